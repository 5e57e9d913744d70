"""Copies archived solutions into the population."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from motk.core.checks import real_number
from motk.core.geometry import groups_of, leaders, nearest
from motk.core.solutions import Solutions
from motk.core.types import Indices
from motk.replacement.base import Replacer

if TYPE_CHECKING:
    from motk.generation import Generation


class Elites(Replacer):
    """Copies archived solutions over each cluster's worst members.

    This happens before variation. An archived solution belongs to the cluster with the nearest
    centre, and a cluster takes ones that lie far apart. Offspring then replace all other members.
    A population that pursues one objective takes nothing from the archive, and keeps its best.

    Parameters
    ----------
    fraction : float
        The greatest share of a cluster's members to overwrite.
    equal_shares : bool
        Whether every cluster counts as an equal part of the population, as in MAMaLGaM-X.
        Its elites may then take the place of any member, unselected ones first.
    """

    compares = False

    def __init__(self, fraction: float = 0.35, *, equal_shares: bool = False) -> None:
        super().__init__()
        self.fraction = real_number("fraction", fraction, 0, 1)
        self.equal_shares = bool(equal_shares)
        self._places = np.empty(0, dtype=np.intp)

    def prepare(self, generation: Generation) -> None:
        """Copy the elites in, and lower the number of offspring by as many."""
        population, places = generation.population, np.empty(0, dtype=np.intp)
        if generation.objective is not None:
            # Migration would only disturb a single-objective search (Bosman 2010, section 7).
            order = np.lexsort((population.F[:, generation.objective], population.violation))
            places = order[: min(1, len(population) - 1)]
        elif len(generation.archive):
            choose = _in_equal_shares if self.equal_shares else _by_members
            places, elites = choose(generation, self.fraction)
            generation.archive.copy_into(population, places, elites)
        self._places = places
        generation.n_offspring = max(1, len(population) - len(places))

    def replace(
        self, parents: Solutions, offspring: Solutions, rng: np.random.Generator
    ) -> Indices:
        """Put the offspring in the places that hold no elite."""
        n = len(parents)
        survivors, free = np.arange(n, dtype=np.intp), np.ones(n, dtype=bool)
        free[self._places] = False
        places = free.nonzero()[0][: len(offspring)]
        survivors[places] = np.arange(n, n + len(places))
        return survivors


def _spread_elites(generation: Generation, quotas: list[int]) -> list[Indices]:
    """Return, for each cluster, up to its quota of the archive's rows that are nearest to it."""
    F = generation.normalise(generation.archive.F)
    owners = nearest(F, [cluster.centre for cluster in generation.clusters])
    return [
        rows[leaders(F.take(rows, 0), quota, generation.rng)] if len(rows) else rows
        for rows, quota in zip(groups_of(owners, len(quotas)), quotas, strict=True)
    ]


def _by_members(generation: Generation, fraction: float) -> tuple[Indices, Indices]:
    groups, ranks = [each.members for each in generation.clusters], generation.population.ranks()
    elites = _spread_elites(generation, [int(fraction * len(members)) for members in groups])
    places = [
        members[(-ranks[members]).argsort(kind="stable")[: len(rows)]]
        for members, rows in zip(groups, elites, strict=True)
    ]
    return np.concatenate(places), np.concatenate(elites)


def _in_equal_shares(generation: Generation, fraction: float) -> tuple[Indices, Indices]:
    n, k = len(generation.population), len(generation.clusters)
    elites = np.concatenate(_spread_elites(generation, [int(fraction * n / k)] * k))
    selected = np.zeros(n, dtype=bool)
    for cluster in generation.clusters:
        selected[cluster.selected] = True
    return selected.argsort(kind="stable")[: len(elites)], elites
