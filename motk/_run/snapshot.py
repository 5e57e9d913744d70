"""What a callback sees."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from motk._run.best import signs_of
from motk.core.types import Floats, Indices
from motk.engine.search import Search
from motk.generation import Cluster
from motk.linkage.base import Linkage


def _frozen(array: NDArray[Any], dtype: type = float) -> NDArray[Any]:
    result: NDArray[Any] = np.array(array, dtype=dtype)
    result.flags.writeable = False
    return result


@dataclass(frozen=True, eq=False)
class ClusterView:
    """A cluster as it was formed at the start of the generation.

    Attributes
    ----------
    X, F : ndarray
        Its selected members.
    members : ndarray
        The rows of the population that it varied.
    objective : int or None
        The one objective that it pursued.
    linkage : Linkage or None
    multipliers : ndarray or None
        Its variance multipliers at the end of the generation, if the variator has any.
    """

    X: NDArray[Any]
    F: Floats
    members: Indices
    objective: int | None
    linkage: Linkage | None
    multipliers: Floats | None


@dataclass(frozen=True, eq=False)
class PopulationView:
    """The members `X` and `F` of a population, and the one `objective` that it pursues, if any."""

    X: NDArray[Any]
    F: Floats
    objective: int | None


@dataclass(frozen=True, eq=False)
class Snapshot:
    """A run after a generation. The arrays are read-only copies, in the user's own signs.

    Attributes
    ----------
    n_evaluations, n_generations, seconds
        So far.
    X, F : ndarray
        The population that just had its generation.
    clusters : tuple
        Its clusters, each with `X`, `F`, `members`, `objective`, `linkage` and `multipliers`.
    populations : tuple
        All populations that are alive, each with `X`, `F` and `objective`.
    front : ndarray
        The objectives in the archive.
    """

    n_evaluations: float
    n_generations: int
    seconds: float
    X: NDArray[Any]
    F: Floats
    clusters: tuple[ClusterView, ...]
    populations: tuple[PopulationView, ...]
    front: Floats

    def __repr__(self) -> str:
        return (
            f"<Snapshot after {self.n_generations} generations and {self.n_evaluations:g} "
            f"evaluations: {len(self.X)} members in {len(self.clusters)} clusters>"
        )


def take_snapshot(search: Search, maximize: tuple[bool, ...], seconds: float) -> Snapshot:
    """Describe a search that has just completed a generation."""
    latest, signs = search.latest, signs_of(maximize)
    assert latest is not None and latest.generation is not None
    space = search.context.space.declared
    dtype = np.int64 if space.discrete else float

    def view(cluster: Cluster) -> ClusterView:
        multipliers = latest.variator.variance_multipliers(cluster)
        return ClusterView(
            _frozen(space.decode(cluster.X), dtype),
            _frozen(cluster.F * signs),
            _frozen(cluster.members, np.intp),
            cluster.objective,
            cluster.linkage,
            None if multipliers is None else _frozen(multipliers),
        )

    levels = [level for member in search.members for level in member.schedule.levels]
    alive = [each for level in levels for each in level.populations if each.seeded]
    views = {
        each: PopulationView(
            _frozen(space.decode(each.solutions.X), dtype),
            _frozen(each.solutions.F * signs),
            each.objective,
        )
        for each in {latest, *alive}
    }
    return Snapshot(
        search.n_evaluations,
        search.n_generations,
        seconds,
        views[latest].X,
        views[latest].F,
        tuple(view(cluster) for cluster in latest.generation.clusters),
        tuple(views[each] for each in alive),
        _frozen(search.archive.F[: 0 if search.blind else None] * signs),
    )
