"""Partial evaluation of gray-box problems written in Python.

The problem is called once for each touched term, so the terms' values are kept behind each
solution's variables.
"""

cimport cython
cimport numpy as cnp
from libc.string cimport memcpy, memmove

from motk.core.arrays cimport doubles, flags, indices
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

cdef enum:
    MOST_VALUES = 1 << 18  # in one call, so that limits and Ctrl-C are heeded in between


@cython.final
cdef class PythonPartial(PartialEvaluator):
    """For a gray-box problem in Python. Trials are evaluated in groups, all or none."""

    cdef bint terms_vectorized, combine_vectorized, combine_is_default
    cdef bint direct  # whether the listed values already are the rows that `term_batch` takes
    cdef Batch foreseen  # whose next `n_ahead` trials have their terms in `ahead`
    cdef object ahead
    cdef object claims   # a bit for each member and term, all clear between two calls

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

    cdef int look_ahead(self, Batch batch, const Trial* later, Py_ssize_t n) except -1 nogil:
        with gil:
            if calls_together(self) and not is_replaying(self):
                compute_ahead(self, batch, later, n)
        return 0


cdef inline bint calls_together(PythonPartial self) noexcept:
    return self.terms_vectorized or self.workers is not None


cdef inline bint is_replaying(PythonPartial self) except -1:
    return self.recordings is not None and (<Recording?>self.recordings[1]).replaying()


cdef inline const Trial* upcoming(Batch batch, const Trial* later, Py_ssize_t t) noexcept:
    return batch.trials + t if t < batch.count else later + (t - batch.count)


cdef bint claim_terms(PythonPartial self, Py_ssize_t member) noexcept:
    """Mark the touched terms of a member, and return whether all were free."""
    cdef unsigned char* claims = flags(self.claims)
    cdef Py_ssize_t i, bit
    cdef bint free = True
    for i in range(self.n_touched if member >= 0 else 0):
        bit = member * self.terms.count + self.touched[i]
        free &= not claims[bit >> 3] & (1 << (bit & 7))
        claims[bit >> 3] |= 1 << (bit & 7)
    return free


cdef void clear_claims(PythonPartial self, Py_ssize_t member) noexcept:
    cdef Py_ssize_t i
    for i in range(self.n_touched if member >= 0 else 0):
        flags(self.claims)[(member * self.terms.count + self.touched[i]) >> 3] = 0


cdef int compute_ahead(
    PythonPartial self, Batch batch, const Trial* later, Py_ssize_t n_later
) except -1:
    """Go as far as the budget pays, and no two changes to one member share a term.

    Up to there, a trial's terms do not depend on which of the earlier trials are accepted.
    """
    cdef Py_ssize_t t, first = batch.n_evaluated, stop = 0, n_terms = 0
    cdef Py_ssize_t n_bytes = batch.population.count * self.terms.count // 8 + 1
    cdef long long cost, total = 0
    if self.claims is None or len(self.claims) < n_bytes:
        self.claims = np.zeros(n_bytes, np.uint8)
    while stop < batch.count + n_later and total < MOST_VALUES:
        cost = find_terms(self, batch, upcoming(batch, later, stop))
        if not claim_terms(self, upcoming(batch, later, stop).member):
            break
        if stop >= first:
            if not can_pay_for(self, stop - first + 1, total + cost):
                break
            n_terms, total = n_terms + self.n_touched, total + cost
        stop += 1
    for t in range(min(stop + 1, batch.count + n_later)):
        find_terms(self, batch, upcoming(batch, later, t))
        clear_claims(self, upcoming(batch, later, t).member)
    if stop > batch.count:
        self.ahead = terms_of_trials(self, batch, later, stop, n_terms, total)
        self.foreseen, self.n_ahead = batch, stop - first
    return 0


cdef inline bint can_pay_for(PythonPartial self, Py_ssize_t n_trials, long long cost) noexcept:
    return self.spent + cost <= self.limit and self.n_trials + n_trials <= self.trial_limit


cdef Py_ssize_t evaluate_group(PythonPartial self, Batch batch) except -1:
    """Return how many trials were evaluated."""
    cdef Py_ssize_t t, first = batch.n_evaluated, n = 0, n_terms = 0
    cdef bint ready = self.n_ahead and self.foreseen is batch
    cdef Py_ssize_t most = self.n_ahead if ready else batch.count if calls_together(self) else 1
    cdef long long cost, total = 0
    while n < min(most, batch.count - first) and total < MOST_VALUES:
        cost = find_terms(self, batch, trial_at(batch, first + n))
        if not can_pay_for(self, n + 1, total + cost):
            break
        n, n_terms, total = n + 1, n_terms + self.n_touched, total + cost
    if not n:
        return 0
    if ready:
        terms = with_shape(self.ahead[:n_terms], n_terms, self.width)
    else:
        terms = terms_of_trials(self, batch, NULL, first + n, n_terms, total)
    totals = new_array(n, self.width, cnp.NPY_DOUBLE)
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
        if self.recordings is not None:
            self.follow(batch)
        complete(self, batch, doubles(outputs) + t * n_outputs, indices(costs)[t])
    if ready:
        self.n_ahead, self.ahead = self.n_ahead - n, self.ahead[n_terms:]
    return n


cdef inline object new_array(Py_ssize_t rows, Py_ssize_t columns, int kind):
    """Like numpy.empty, which takes longer than a small batch's sums. No columns gives a vector."""
    cdef cnp.npy_intp[2] shape = [rows, columns]
    return cnp.PyArray_SimpleNew(2 if columns else 1, shape, kind)


cdef object terms_of_trials(
    PythonPartial self, Batch batch, const Trial* later, Py_ssize_t stop, Py_ssize_t n_terms,
    Py_ssize_t n_values,
):
    """Compute the terms that the next trials touch, up to trial `stop`."""
    cdef Py_ssize_t t, i
    cdef Trial trial
    cdef double* x
    listed, read = new_array(n_terms, 0, cnp.NPY_INTP), new_array(n_values, 0, cnp.NPY_DOUBLE)
    cdef Py_ssize_t* ks = indices(listed)
    cdef double* values = doubles(read)
    for t in range(batch.n_evaluated, stop):
        trial = upcoming(batch, later, t)[0]
        find_terms(self, batch, &trial)
        x = batch.values + trial.start
        if trial.member >= 0:
            x, trial.extent = genes_of(batch.population, trial.member), trial.size
            swap_change(batch, &trial, x)
        for i in range(self.n_touched):
            ks[i] = self.touched[i]
            gather(self.terms, ks[i], x, values)
            values += term_size(self.terms, ks[i])
        ks += self.n_touched
        if trial.member >= 0:
            swap_change(batch, &trial, x)
    return compute_terms(self, listed, read)


cdef object compute_terms(PythonPartial self, object ks, object values):
    if is_replaying(self):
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
