# cython: boundscheck=False, wraparound=False, cdivision=True
"""Simulated annealing for MAXCUT in one objective, with nothing around it."""

from libc.math cimport exp
from libc.stdint cimport uint64_t

import numpy as np


def anneal(graph, Py_ssize_t n_sweeps):
    """Return the cut that it ends with, given the symmetric weights as a CSR matrix."""
    sides = np.random.default_rng(1).choice([-1.0, 1.0], graph.shape[0])
    cdef const int[::1] starts = graph.indptr.astype(np.intc), ends = graph.indices.astype(np.intc)
    cdef const double[::1] weights = graph.data
    cdef double[::1] side = sides, gain = sides * (graph @ sides)
    cdef Py_ssize_t sweep, v, j
    cdef uint64_t state = 1
    cdef double heat
    for sweep in range(n_sweeps):
        heat = 2 - 1.9 * sweep / n_sweeps
        for v in range(side.shape[0]):
            state = state * 6364136223846793005ULL + 1442695040888963407ULL
            if gain[v] >= 0 or (state >> 11) * 2.0**-53 < exp(gain[v] / heat):
                side[v], gain[v] = -side[v], -gain[v]
                for j in range(starts[v], starts[v + 1]):
                    gain[ends[j]] += 2 * weights[j] * side[v] * side[ends[j]]
    return (graph.sum() - sides @ (graph @ sides)) / 4
