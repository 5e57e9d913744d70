"""The parts of an algorithm, as the engine gets them."""

from dataclasses import dataclass

from motk.archive.base import Archive
from motk.clustering.base import Clusterer
from motk.core.strategy import Strategy
from motk.linkage.base import LinkageModel
from motk.registration.base import Registrar
from motk.replacement.base import Replacer
from motk.selection.base import Selector
from motk.variation.base import Variator

ROLES: dict[str, type[Strategy]] = {
    "selector": Selector,
    "clusterer": Clusterer,
    "registrar": Registrar,
    "linkage": LinkageModel,
    "variator": Variator,
    "replacer": Replacer,
    "archive": Archive,
}


@dataclass(frozen=True, kw_only=True)
class Parts:
    """Everything that the engine needs to know of one search."""

    selector: Selector | None
    clusterer: Clusterer | None
    registrar: Registrar | None
    linkage: LinkageModel | None
    variator: Variator
    replacer: Replacer | None
    per_cluster: bool  # whether selection follows clustering
    single_objective: bool  # whether each objective has a population of its own as well
    size: int  # of the first population
    clusters: int
    multistart: bool
    interval: int  # generations of one population for each of the next
    more_clusters: int  # in each next population
    prune: bool
    opens: bool  # whether the other searches wait until it has ended
    reserve: tuple[float, float]  # its least share of the evaluations, early and late


@dataclass(frozen=True)
class Plan:
    """The searches of a run, and the archive that they share."""

    archive: Archive
    searches: tuple[Parts, ...]


def name_of(part: object) -> str:
    """Return the name by which errors refer to a part."""
    return type(part).__name__


def kind_conflict(variator: Variator, model: LinkageModel, kind: str | None) -> str | None:
    """Return why the variator cannot use linkage of this kind, or None. None is no kind yet."""
    if not variator.linkage_kinds:
        return (
            f"the variator {name_of(variator)} uses no linkage, so it cannot work with "
            f"{name_of(model)}"
        )
    if kind is None or kind in variator.linkage_kinds:
        return None
    return (
        f"the variator {name_of(variator)} cannot work with {name_of(model)}: it takes "
        f"{' or '.join(variator.linkage_kinds)} linkage sets, and these are {kind}"
    )
