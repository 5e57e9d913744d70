"""Copies archived solutions into the population."""

from motk.core.solutions cimport Solutions
from motk.replacement.base cimport Replacer

import numpy as np

from motk.core.checks import real_number
from motk.core.geometry import leaders, nearest


cdef class Elites(Replacer):
    """Before variation, each cluster's most dominated members give way to archived solutions.

    An archived solution belongs to the cluster with the nearest centre, and a cluster takes
    ones that lie far apart. Offspring then replace all other members. A population that
    pursues one objective takes nothing from the archive, and keeps its own best member.

    Parameters
    ----------
    fraction : float
        The greatest share of a cluster's members to overwrite.
    """

    compares = False

    def __init__(self, fraction=0.35):
        super().__init__()
        self.fraction = real_number("fraction", fraction, 0, 1)
        self._places = np.empty(0, dtype=np.intp)

    def prepare(self, generation):
        """Copy the elites in, and lower the number of offspring by as many."""
        archive, population, clusters = generation.archive, generation.population, generation.clusters
        self._places = np.empty(0, dtype=np.intp)
        if generation.objective is not None:
            # Migration would only disturb a single-objective search (Bosman 2010, section 7).
            order = np.lexsort((population.F[:, generation.objective], population.violation))
            self._places = order[:min(1, len(population) - 1)]
            generation.n_offspring = len(population) - len(self._places)
            return
        if not len(archive):
            return
        F, ranks = generation.normalise(archive.F), population.ranks()
        owners = nearest(F, [cluster.centre for cluster in clusters])
        places, elites = [], []
        for index, cluster in enumerate(clusters):
            members, rows = cluster.members, (owners == index).nonzero()[0]
            n = min(len(rows), int(self.fraction * len(members)))
            elites.append(rows[leaders(F[rows], n, generation.rng)])
            places.append(members[(-ranks[members]).argsort(kind="stable")[:n]])
        self._places = np.concatenate(places)
        archive.copy_into(population, self._places, np.concatenate(elites))
        generation.n_offspring = max(1, len(population) - len(self._places))

    cpdef object replace(self, Solutions parents, Solutions offspring, object rng):
        """Put the offspring in the places that hold no elite."""
        survivors = np.arange(len(parents))
        if len(offspring):
            places = np.delete(survivors, self._places)[:len(offspring)]
            survivors[places] = len(parents) + np.arange(len(places))
        return survivors
