"""Partial evaluation of gray-box problems written in Python.

The problem is called once for each touched term, so the terms' values are kept behind each
solution's variables.
"""

cimport cython
cimport numpy as cnp
from libc.string cimport memcpy, memmove

from motk.core.arrays cimport doubles, indices
from motk.core.batch cimport Batch, Trial, swap_change, trial_at, trial_scores
from motk.core.geometry cimport as_points
from motk.core.sets cimport checked_indices
from motk.core.solutions cimport genes_of
from motk.engine.evaluation.evaluator cimport (
    BUDGET, DEADLINE, RUNNING, Recording, coarse_clock, complete
)
from motk.engine.evaluation.partial cimport (
    PartialEvaluator, all_reliable, find_terms, inherit_sums, read_sums
)
from motk.problems.graybox cimport GrayBoxProblem, TermCaller, checked_terms, gather, term_size
from motk.problems.sums cimport Sum, add_term, clear_sums, seal_sums

import numpy as np

from motk.core.overrides import overrides

cnp.import_array()


@cython.final
cdef class PythonPartial(PartialEvaluator):
    """For a gray-box problem in Python. Trials are evaluated in groups, all or none."""

    cdef bint terms_vectorized, combine_vectorized, combine_is_default
    cdef bint direct  # whether the listed values already are the rows that `term_batch` takes

    def __cinit__(self, TermCaller caller):
        cdef GrayBoxProblem problem = caller.gray
        self.compiled, self.python_from = False, 0
        self.layout.n_genes += self.terms.count * self.width
        self.terms_vectorized = caller.terms_vectorized
        self.combine_vectorized = caller.combine_vectorized
        self.combine_is_default = not overrides(problem, GrayBoxProblem, "combine", "combine_batch")
        self.direct = self.terms_vectorized and not problem.discrete and (
            self.terms.total_size == self.terms.count * self.terms.largest
        )

    def compute_terms(self, ks, rows):
        """Return what terms of one size add to the sums, given a row of values for each."""
        ks = checked_indices(ks, self.terms.count, "terms")
        values = np.ascontiguousarray(rows, dtype=float).ravel()
        if not self.all_read(ks, len(values) // max(len(ks), 1)):
            raise ValueError(f"these terms do not read {len(values)} variables")
        terms = compute_terms(self, ks, values)
        if self.recordings is not None:
            (<Recording?>self.recordings[1]).record(terms)
        return terms

    cdef int evaluate(self, Batch batch) except -1 nogil:
        with gil:
            while batch.n_evaluated < batch.count:
                if not evaluate_group(self, batch):
                    return BUDGET
                if coarse_clock() > self.deadline:
                    return DEADLINE
        return RUNNING


cdef Py_ssize_t evaluate_group(PythonPartial self, Batch batch) except -1:
    """Return how many trials were evaluated."""
    cdef Py_ssize_t t, first = batch.n_evaluated, n = 0, n_terms = 0
    cdef bint together = self.terms_vectorized or self.workers is not None
    cdef long long cost, total = 0
    while first + n < batch.count and (not n or (together and total < 1 << 18)):
        cost = find_terms(self, batch, trial_at(batch, first + n))
        if self.spent + total + cost > self.limit or self.n_trials + n >= self.trial_limit:
            break
        n, n_terms, total = n + 1, n_terms + self.n_touched, total + cost
    if not n:
        return 0
    ks, values = new_array(n_terms, 0, cnp.NPY_INTP), new_array(total, 0, cnp.NPY_DOUBLE)
    list_terms(self, batch, n, indices(ks), doubles(values))
    terms, totals = compute_terms(self, ks, values), new_array(n, self.width, cnp.NPY_DOUBLE)
    costs, finite = new_array(n, 0, cnp.NPY_INTP), []
    cdef const double* term = doubles(terms)
    for t in range(n):
        indices(costs)[t] = find_terms(self, batch, trial_at(batch, first + t))
        if store_terms(self, batch, first + t, term, doubles(totals) + t * self.width):
            finite.append(t)
        term += self.n_touched * self.width
    outputs = compute_outputs(self, totals, finite)
    if self.recordings is not None:
        (<Recording?>self.recordings[0]).record(outputs)
        (<Recording?>self.recordings[1]).record(terms)
    cdef Py_ssize_t n_outputs = self.layout.n_objectives + self.layout.n_constraints
    for t in range(n):
        complete(self, batch, doubles(outputs) + t * n_outputs, indices(costs)[t])
    return n


cdef inline object new_array(Py_ssize_t rows, Py_ssize_t columns, int kind):
    """Like numpy.empty, which takes longer than a small batch's sums. No columns gives a vector."""
    cdef cnp.npy_intp[2] shape = [rows, columns]
    return cnp.PyArray_SimpleNew(2 if columns else 1, shape, kind)


cdef void list_terms(
    PartialEvaluator self, Batch batch, Py_ssize_t n, Py_ssize_t* ks, double* values
) noexcept:
    """Write the terms that the next n trials touch, and the values that those read."""
    cdef Py_ssize_t t, i
    cdef Trial* trial
    cdef double* x
    for t in range(batch.n_evaluated, batch.n_evaluated + n):
        trial = trial_at(batch, t)
        find_terms(self, batch, trial)
        x = batch.values + trial.start
        if trial.member >= 0:
            x, trial.extent = genes_of(batch.population, trial.member), trial.size
            swap_change(batch, trial, x)
        for i in range(self.n_touched):
            ks[i] = self.touched[i]
            gather(self.terms, ks[i], x, values)
            values += term_size(self.terms, ks[i])
        ks += self.n_touched
        if trial.member >= 0:
            swap_change(batch, trial, x)


cdef object compute_terms(PythonPartial self, object ks, object values):
    if self.recordings is not None and (<Recording?>self.recordings[1]).replaying():
        return (<Recording>self.recordings[1]).replay(len(ks), self.width)
    if self.direct and self.workers is None and len(ks):
        return call_term_batch(self, ks, values)
    if self.workers is None or not len(ks):
        terms = self.caller.terms(ks, values, self.terms_vectorized)
    else:
        offsets = self.terms.storage[0]
        ends = (offsets[ks + 1] - offsets[ks]).cumsum()
        parts = np.array_split(ks, min(len(ks), self.workers.count))
        cuts = ends[np.cumsum([len(part) for part in parts]) - 1]
        calls = [(*pair, self.terms_vectorized) for pair in zip(parts, np.split(values, cuts))]
        terms = np.concatenate(list(self.workers.map("terms", calls)))
    return with_shape(terms, len(ks), self.width)


cdef object call_term_batch(PythonPartial self, object ks, object values):
    """Do what `TermCaller.terms` would, without its checks and conversions of the arguments."""
    cdef Py_ssize_t i, j, n = len(ks), width = self.width
    rows = new_array(n, self.terms.largest, cnp.NPY_DOUBLE)
    memcpy(doubles(rows), doubles(values), n * self.terms.largest * sizeof(double))
    value = self.gray.term_batch(ks, rows)
    if not is_table(value, n, width):
        return with_shape(checked_terms(self.gray, value, (n, width)), n, width)
    terms = new_array(n, width, cnp.NPY_DOUBLE)
    for j in range(width):
        for i in range(n):
            doubles(terms)[i * width + j] = (<double*>cnp.PyArray_GETPTR2(value, i, j))[0]
    return terms


cdef inline bint is_table(object value, Py_ssize_t n, Py_ssize_t width) except -1:
    return (
        cnp.PyArray_CheckExact(value) and cnp.PyArray_NDIM(value) == 2
        and cnp.PyArray_TYPE(value) == cnp.NPY_DOUBLE and cnp.PyArray_ISBEHAVED_RO(value)
        and cnp.PyArray_DIM(value, 0) == n and cnp.PyArray_DIM(value, 1) == width
    )


cdef object compute_outputs(PythonPartial self, object totals, list finite):
    """Combine the rows of sums that are finite. The others have failed."""
    cdef Py_ssize_t n = len(totals), width = self.layout.n_objectives + self.layout.n_constraints
    if self.recordings is not None and (<Recording?>self.recordings[0]).replaying():
        return (<Recording>self.recordings[0]).replay(n, width)
    if len(finite) < n:
        outputs = np.full((n, width), np.nan)
        if finite:
            outputs[finite] = compute_outputs(self, totals[finite], finite)
        return outputs
    if self.combine_is_default and not self.gray.compiled and width == self.width:
        return totals
    return with_shape(self.caller.combined(totals, self.combine_vectorized), n, width)


cdef object with_shape(object rows, Py_ssize_t n, Py_ssize_t width):
    rows = as_points(rows, width)
    if len(rows) != n:
        raise ValueError(f"expected {n} rows from the problem, got {len(rows)}")
    return rows


cdef bint store_terms(
    PartialEvaluator self, Batch batch, Py_ssize_t t, const double* terms, double* totals
) except -1:
    """Make the touched terms part of trial t, update its sums, and say if they are finite."""
    cdef Trial* trial = trial_at(batch, t)
    cdef Py_ssize_t i, j, at, width = self.width, first = self.layout.n_variables
    cdef Sum* sums = <Sum*>(trial_scores(batch, t) + self.first_sum)
    if trial.member < 0:
        memcpy(batch.values + trial.start + first, terms, self.n_touched * width * sizeof(double))
        sum_stored(self, terms, sums)
        return read_sums(sums, width, totals)
    at = lengthen(batch, trial, self.n_touched * width)
    cdef double* genes = genes_of(batch.population, trial.member)
    inherit_sums(self, batch, t)
    for i in range(self.n_touched):
        add_term(sums, genes + first + self.touched[i] * width, width, -1)
        add_term(sums, terms + i * width, width, 1)
        for j in range(width):
            batch.variables[at] = first + self.touched[i] * width + j
            batch.values[at] = terms[i * width + j]
            at += 1
    if not all_reliable(sums, width):
        swap_change(batch, trial, genes)
        sum_stored(self, genes + first, sums)
        swap_change(batch, trial, genes)
    return read_sums(sums, width, totals)


cdef Py_ssize_t lengthen(Batch batch, Trial* trial, Py_ssize_t extra) except -1:
    """Move a change to the end of the batch's arrays, and return where its extra room starts."""
    batch.reserve(0, trial.size + extra)
    cdef Py_ssize_t start = batch.n_values
    memmove(batch.values + start, batch.values + trial.start, trial.size * sizeof(double))
    memmove(batch.variables + start, batch.variables + trial.start, trial.size * sizeof(int))
    trial.start, trial.extent = start, trial.size + extra
    batch.n_values += trial.extent
    return start + trial.size


cdef void sum_stored(PartialEvaluator self, const double* terms, Sum* sums) noexcept:
    cdef Py_ssize_t k
    clear_sums(sums, self.width)
    for k in range(self.terms.count):
        add_term(sums, terms + k * self.width, self.width, 1)
    seal_sums(sums, self.width)
