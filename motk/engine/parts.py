"""The parts of an algorithm, and which of them can work together."""

from dataclasses import dataclass

from motk.archive.base import Archive
from motk.clustering.base import Clusterer
from motk.core.spaces import Space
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
    """Everything that the engine needs to know of an algorithm, for one problem."""

    selector: Selector | None
    clusterer: Clusterer | None
    registrar: Registrar | None
    linkage: LinkageModel | None
    variator: Variator
    replacer: Replacer | None
    archive: Archive
    per_cluster: bool  # whether selection follows clustering
    single_objective: bool  # whether each objective has a population of its own as well
    size: int  # of the first population
    clusters: int
    multistart: bool
    interval: int  # generations of one population for each of the next
    more_clusters: int  # in each next population
    prune: bool


def name_of(part: object) -> str:
    """Return the name by which errors refer to a part."""
    return type(part).__name__


def require_kind(variator: Variator, model: LinkageModel, kind: str | None) -> None:
    """Refuse linkage that the variator cannot use. A kind of None is not yet known."""
    if not variator.linkage_kinds:
        raise ValueError(
            f"the variator {name_of(variator)} uses no linkage, so it cannot work with "
            f"{name_of(model)}"
        )
    if kind is not None and kind not in variator.linkage_kinds:
        raise ValueError(
            f"the variator {name_of(variator)} cannot work with {name_of(model)}: it takes "
            f"{' or '.join(variator.linkage_kinds)} linkage sets, and these are {kind}"
        )


def require_common_space(first: Strategy, second: Strategy) -> None:
    """Refuse two parts that work on no space in common."""
    if not any(issubclass(a, b) or issubclass(b, a) for a in first.spaces for b in second.spaces):
        raise ValueError(
            f"{name_of(first)} works on {_spaces(first)} spaces and {name_of(second)} on "
            f"{_spaces(second)} spaces, so they cannot work together"
        )


def require_space(part: Strategy, space: Space, algorithm: str) -> None:
    """Refuse a part that does not work on this space."""
    if not isinstance(space, part.spaces):
        raise ValueError(
            f"{algorithm} cannot solve a problem on a {name_of(space)} space: its "
            f"{name_of(part)} works on {_spaces(part)} spaces only"
        )


def _spaces(part: Strategy) -> str:
    return " and ".join(space.__name__ for space in part.spaces)
