"""Copies archived solutions into the population."""

from motk.core.arrays cimport flags, indices
from motk.core.sets cimport checked_indices
from motk.core.solutions cimport Solutions
from motk.replacement.base cimport Replacer

import numpy as np

from motk.core.checks import real_number
from motk.core.geometry import groups_of, leaders, nearest


cdef class Elites(Replacer):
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

    def __init__(self, fraction=0.35, *, equal_shares=False):
        super().__init__()
        self.fraction = real_number("fraction", fraction, 0, 1)
        self.equal_shares = bool(equal_shares)
        self._places = np.empty(0, dtype=np.intp)

    def prepare(self, generation):
        """Copy the elites in, and lower the number of offspring by as many."""
        population, places = generation.population, np.empty(0, dtype=np.intp)
        if generation.objective is not None:
            # Migration would only disturb a single-objective search (Bosman 2010, section 7).
            order = np.lexsort((population.F[:, generation.objective], population.violation))
            places = order[:min(1, len(population) - 1)]
        elif len(generation.archive):
            choose = _in_equal_shares if self.equal_shares else _by_members
            places, elites = choose(generation, self.fraction)
            generation.archive.copy_into(population, places, elites)
        self._places = places
        generation.n_offspring = max(1, len(population) - len(places))

    cpdef object replace(self, Solutions parents, Solutions offspring, object rng):
        """Put the offspring in the places that hold no elite."""
        cdef Py_ssize_t i, n = len(parents), child = n, end = n + len(offspring)
        survivors, held = np.arange(n, dtype=np.intp), marked([self._places], n)
        for i in range(n):
            if child < end and not flags(held)[i]:
                indices(survivors)[i] = child
                child += 1
        return survivors


cdef object marked(list groups, Py_ssize_t n):
    """Return whether each of n members is in any of the groups."""
    cdef Py_ssize_t i
    result = np.zeros(n, dtype=bool)
    for group in groups:
        rows = checked_indices(group, n, "a group of members")
        for i in range(len(rows)):
            flags(result)[indices(rows)[i]] = True
    return result


def _spread_elites(generation, quotas):
    """Return, for each cluster, up to its quota of the archive's rows that are nearest to it."""
    F = generation.normalise(generation.archive.F)
    owners = nearest(F, [cluster.centre for cluster in generation.clusters])
    return [
        rows[leaders(F.take(rows, 0), quota, generation.rng)] if len(rows) else rows
        for rows, quota in zip(groups_of(owners, len(quotas)), quotas)
    ]


def _by_members(generation, fraction):
    groups, ranks = [each.members for each in generation.clusters], generation.population.ranks()
    elites = _spread_elites(generation, [int(fraction * len(members)) for members in groups])
    places = [
        members[(-ranks[members]).argsort(kind="stable")[:len(rows)]]
        for members, rows in zip(groups, elites)
    ]
    return np.concatenate(places), np.concatenate(elites)


def _in_equal_shares(generation, fraction):
    n, k = len(generation.population), len(generation.clusters)
    elites = np.concatenate(_spread_elites(generation, [int(fraction * n / k)] * k))
    selected = marked([cluster.selected for cluster in generation.clusters], n)
    return selected.argsort(kind="stable")[:len(elites)], elites
