"""A gray-box problem, a selector and a mixing variator, compiled against motk."""

from motk.core.batch cimport Batch, Trial, add_change
from motk.core.dominance cimport dominates
from motk.core.random cimport below, uniform
from motk.core.solutions cimport Solutions, genes_of, scores_of
from motk.problems.graybox cimport GrayBoxProblem
from motk.selection.base cimport Selector
from motk.variation.base cimport Variator

import numpy as np

import motk


cdef class Spheres(GrayBoxProblem):
    """Half the squared distances to the first two unit vectors."""

    def __init__(self, n):
        space = motk.Real([-np.inf] * n, np.inf, init=(0, 1))
        super().__init__(space, 2, terms=[[i] for i in range(n)], n_sums=2)
        self.compiled = True

    cdef void c_term(self, Py_ssize_t k, const double* values, double* out) noexcept nogil:
        cdef double a = values[0] - (k == 0), b = values[0] - (k == 1)
        out[0], out[1] = a * a, b * b

    cdef void c_combine(self, const double* sums, double* out) noexcept nogil:
        out[0], out[1] = sums[0] / 2, sums[1] / 2


cdef class LeastDominated(Selector):
    """Selects the half of the solutions that the fewest others dominate."""

    fraction = 0.5

    cpdef object select(self, Solutions solutions, object rng):
        cdef Py_ssize_t i, j, n = len(solutions), m = solutions.layout.n_objectives
        cdef Py_ssize_t[::1] beaten = np.zeros(n, dtype=np.intp)
        for i in range(n):
            for j in range(n):
                beaten[i] += dominates(scores_of(solutions, j), scores_of(solutions, i), m)
        return np.argsort(beaten, kind="stable")[:(n + 1) // 2]


cdef class DifferentialMixing(Variator):
    """Moves one variable at a time, along the difference between two random members."""

    spaces = (motk.Real,)
    linkage_kinds = ()

    cdef Py_ssize_t variable

    cdef int c_begin(self, object generation) except -1:
        self.variable = 0
        return 0

    cdef int c_propose(self, Batch batch) except -1 nogil:
        cdef Py_ssize_t member, v = self.variable, n = batch.population.count
        cdef double step
        cdef Trial* trial
        if v == batch.layout.n_variables:
            return 0  # a batch without trials ends the generation
        for member in range(n):
            step = genes_of(batch.population, below(self.random, n))[v]
            step -= genes_of(batch.population, below(self.random, n))[v]
            trial = add_change(batch, member, 1, -1)  # of one variable, for all objectives
            batch.variables[trial.start] = v
            batch.values[trial.start] = (
                genes_of(batch.population, member)[v] + uniform(self.random) * step
            )
        self.variable += 1
        return 0
