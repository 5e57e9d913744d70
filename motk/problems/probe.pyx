"""Calls a compiled problem on guarded arrays, to see what it reads and writes."""

from motk.core.arrays cimport doubles
from motk.problems.graybox cimport GrayBoxProblem, term_size

import numpy as np

cdef enum:
    MARGIN = 64


def is_compiled(GrayBoxProblem problem not None):
    """Return whether the problem has compiled terms."""
    return problem.compiled and problem.term_sets is not None


def guarded_term(
    GrayBoxProblem problem not None, Py_ssize_t k, values, double around, double blank
):
    """Return what `c_term` leaves in an output full of `blank`, and whether it wrote outside it.

    The memory before and after `values` holds `around`.
    """
    if not is_compiled(problem) or not 0 <= k < problem.term_sets.count:
        raise ValueError(f"{type(problem).__name__} has no compiled term {k}")
    cdef Py_ssize_t size = term_size(problem.term_sets, k), width = problem.width
    given, out = np.full(size + 2 * MARGIN, around), np.full(width + 2 * MARGIN, blank)
    given[MARGIN:MARGIN + size] = values
    problem.c_term(k, doubles(given) + MARGIN, doubles(out) + MARGIN)
    written = out[MARGIN:MARGIN + width].copy()
    out[MARGIN:MARGIN + width] = blank
    return written, bool((out != blank).any())
