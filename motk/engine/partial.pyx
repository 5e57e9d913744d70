"""Partial evaluation of gray-box problems.

A compiled problem computes a touched term twice, before and after the change, which is quicker
than fetching a stored value and keeps solutions small. A problem in Python is called once for
each touched term, and the terms' values are kept behind each solution's variables.
"""

cimport cython
from libc.math cimport NAN, isfinite
from libc.string cimport memcpy, memmove

from motk.core.arrays cimport doubles, indices
from motk.core.batch cimport Batch, Trial, swap_change, trial_at, trial_scores
from motk.core.geometry cimport as_points
from motk.core.sets cimport Sets
from motk.core.solutions cimport genes_of, scores_of
from motk.engine.evaluator cimport (
    BUDGET, DEADLINE, RUNNING, Evaluator, Tape, can_pay, coarse_clock, complete, write_scores
)
from motk.problems.graybox cimport GrayBoxProblem, gather, term_size
from motk.problems.sums cimport (
    Sum, add_term, add_to, clear_sums, is_reliable, seal_sums, value_of
)

import numpy as np

from motk.core.overrides import overrides
from motk.problems.graybox import HOOKS

cdef enum:
    LONE_RUN = 64


cdef class PartialEvaluator(Evaluator):
    """A term costs as many units as it reads variables."""

    cdef GrayBoxProblem gray
    cdef Sets terms, readers    # each term's variables, and each variable's terms
    cdef Py_ssize_t width       # the number of sums
    cdef Py_ssize_t first_sum   # in a row of scores
    cdef const int* touched     # the terms that the last trial looked up touches
    cdef Py_ssize_t n_touched
    cdef int* found
    cdef char* seen
    cdef double* spare          # one value for each sum, then one term's variables

    def __cinit__(self, GrayBoxProblem problem):
        self.gray, self.terms, self.width = problem, problem.term_sets, problem.width
        self.readers, self.unit = self.terms.inverted(problem.size), self.terms.total_size
        self.first_sum = self.layout.n_scores
        self.layout.n_scores += 3 * self.width
        self.found = <int*>self.allocate(self.terms.count)
        self.seen = <char*>self.allocate(self.terms.count // 8 + 1)
        self.spare = self.allocate(self.width + self.terms.largest)


cdef inline long long find_terms(
    PartialEvaluator self, Batch batch, const Trial* trial
) noexcept nogil:
    """Set `touched` to the terms that read a changed variable, and return their cost."""
    cdef const Py_ssize_t* offsets = self.readers.offsets
    cdef Py_ssize_t i, j, k, v, n = 0
    cdef long long cost = 0
    if trial.member < 0:
        for k in range(self.terms.count):
            self.found[k] = k
        self.touched, self.n_touched = self.found, self.terms.count
        return self.unit
    if trial.size == 1:
        v = batch.variables[trial.start]
        self.touched, n = self.readers.variables + offsets[v], offsets[v + 1] - offsets[v]
    else:
        self.touched = self.found
        for i in range(trial.start, trial.start + trial.size):
            for j in range(offsets[batch.variables[i]], offsets[batch.variables[i] + 1]):
                k = self.readers.variables[j]
                if not self.seen[k]:
                    self.seen[k], self.found[n] = True, k
                    n += 1
        for i in range(n):
            self.seen[self.found[i]] = False
    self.n_touched = n
    for i in range(n):
        cost += term_size(self.terms, self.touched[i])
    return cost


cdef inline Sum* inherit_sums(PartialEvaluator self, Batch batch, Py_ssize_t t) noexcept nogil:
    cdef Py_ssize_t j
    cdef Sum* sums = <Sum*>(trial_scores(batch, t) + self.first_sum)
    cdef const double* old = scores_of(batch.population, trial_at(batch, t).member)
    for j in range(self.width):
        sums[j] = (<const Sum*>(old + self.first_sum))[j]
    return sums


cdef inline bint all_reliable(const Sum* sums, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t j
    cdef bint reliable = True
    for j in range(n):
        reliable &= is_reliable(&sums[j])
    return reliable


cdef inline bint read_sums(const Sum* sums, Py_ssize_t n, double* totals) noexcept nogil:
    """Return whether all are finite."""
    cdef Py_ssize_t j
    cdef bint finite = True
    for j in range(n):
        totals[j] = value_of(&sums[j])
        finite &= isfinite(totals[j]) != 0
    return finite


@cython.final
cdef class CompiledPartial(PartialEvaluator):
    """For a gray-box problem in Cython."""

    cdef int* lone_term     # for each variable, its only term if that reads no other, or else -1
    cdef double* exchanged  # for each trial of a run, its term before and after the change
    cdef double* combined   # and its outputs

    def __cinit__(self, GrayBoxProblem problem):
        cdef Py_ssize_t v, k
        self.lone_term = <int*>self.allocate(problem.size)
        self.exchanged = self.allocate(LONE_RUN * 2 * self.width)
        self.combined = self.allocate(LONE_RUN * (problem.n_objectives + problem.n_constraints))
        for v in range(problem.size):
            k = self.readers.variables[self.readers.offsets[v]] if term_size(self.readers, v) else -1
            lone = term_size(self.readers, v) == 1 and term_size(self.terms, k) == 1
            self.lone_term[v] = k if lone else -1

    cdef int evaluate(self, Batch batch) except -1 nogil:
        cdef const Trial* trial
        cdef Sum* sums
        cdef long long cost, checked_at = self.spent
        while batch.n_evaluated < batch.count:
            trial = trial_at(batch, batch.n_evaluated)
            if (
                trial.size == 1 and trial.member >= 0
                and self.lone_term[batch.variables[trial.start]] >= 0 and evaluate_lone(self, batch)
            ):
                continue
            sums = <Sum*>(trial_scores(batch, batch.n_evaluated) + self.first_sum)
            cost = find_terms(self, batch, trial) if trial.member >= 0 else self.unit
            if not can_pay(self, cost):
                return BUDGET
            if cost == self.unit or not update_sums(self, batch, trial):
                cost = self.unit
                if not can_pay(self, cost):
                    return BUDGET
                refresh_sums(self, batch, trial, sums)
            if read_sums(sums, self.width, self.spare):
                self.gray.c_combine(self.spare, self.outputs)
            else:
                self.outputs[0] = NAN
            complete(self, batch, self.outputs, cost)
            if self.spent - checked_at >= self.unit:
                checked_at = self.spent
                if coarse_clock() > self.deadline:
                    return DEADLINE
        return RUNNING


cdef inline bint exchange_term(
    const Sum* old, Sum* sums, double* term, const double* changed, Py_ssize_t width
) noexcept nogil:
    """Replace a term in the sums, write their totals over it, and say if they are reliable."""
    cdef Py_ssize_t j
    cdef Sum total
    cdef bint reliable = True
    for j in range(width):
        total = old[j]
        if term[j] != changed[j]:
            add_to(&total, -term[j])
            add_to(&total, changed[j])
        sums[j], term[j] = total, total.high + total.low
        reliable &= is_reliable(&total)
    return reliable


cdef inline Py_ssize_t change_lone_terms(
    CompiledPartial self, Batch batch, Py_ssize_t most, Py_ssize_t width
) noexcept nogil:
    """Compute the terms of the next trials, for as long as each changes one lone variable."""
    cdef const Trial* trials = batch.trials + batch.n_evaluated
    cdef const int* variables = batch.variables
    cdef Py_ssize_t t, v
    cdef double* out = self.exchanged
    for t in range(most):
        if trials[t].size != 1 or trials[t].member < 0:
            return t
        v = variables[trials[t].start]
        if self.lone_term[v] < 0:
            return t
        self.gray.c_term(self.lone_term[v], genes_of(batch.population, trials[t].member) + v, out)
        self.gray.c_term(self.lone_term[v], batch.values + trials[t].start, out + width)
        out += 2 * width
    return most


cdef inline Py_ssize_t exchange_terms(
    CompiledPartial self, Batch batch, Py_ssize_t n, Py_ssize_t width
) noexcept nogil:
    """Update the sums of the next n trials, up to the first whose sums are not reliable."""
    cdef const Trial* trials = batch.trials + batch.n_evaluated
    cdef Py_ssize_t t, stride = self.layout.n_scores
    cdef double* sums = trial_scores(batch, batch.n_evaluated) + self.first_sum
    cdef const double* old = batch.population.score_data + self.first_sum
    cdef double* term = self.exchanged
    for t in range(n):
        if not exchange_term(
            <const Sum*>(old + trials[t].member * stride), <Sum*>sums, term, term + width, width
        ):
            return t
        sums, term = sums + stride, term + 2 * width
    return n


cdef inline bint evaluate_lone(CompiledPartial self, Batch batch) noexcept nogil:
    """Evaluate a run of changes to variables that have a term to themselves, if one is next.

    Each step is a loop of its own, so that the processor overlaps the trials.
    """
    cdef Py_ssize_t t, width = self.width, m = self.layout.n_objectives
    cdef Py_ssize_t n_outputs = m + self.layout.n_constraints, stride = self.layout.n_scores
    cdef Py_ssize_t n_failed = 0, n = min(
        <long long>LONE_RUN, batch.count - batch.n_evaluated, self.limit - self.spent,
        self.trial_limit - self.n_trials,
    )
    n = change_lone_terms(self, batch, max(n, 0), width)
    n = exchange_terms(self, batch, n, 2) if width == 2 else exchange_terms(self, batch, n, width)
    cdef double* scores = trial_scores(batch, batch.n_evaluated)
    cdef double* outputs = self.combined
    for t in range(n):
        self.gray.c_combine(self.exchanged + 2 * width * t, outputs + n_outputs * t)
    for t in range(n):
        if m == 2 and n_outputs == 2:
            n_failed += write_scores(scores + t * stride, outputs + 2 * t, self.signs, 2, 2)
        else:
            n_failed += write_scores(
                scores + t * stride, outputs + n_outputs * t, self.signs, m, n_outputs
            )
    self.n_failed += n_failed
    self.spent += n
    self.n_trials += n
    batch.n_evaluated += n
    return n > 0


cdef inline void add_touched(
    PartialEvaluator self, const double* x, Sum* sums, double sign
) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(self.n_touched):
        gather(self.terms, self.touched[i], x, self.spare + self.width)
        self.gray.c_term(self.touched[i], self.spare + self.width, self.spare)
        add_term(sums, self.spare, self.width, sign)


cdef inline bint update_sums(PartialEvaluator self, Batch batch, const Trial* trial) noexcept nogil:
    """Return False if the sums have lost too many digits, or are not finite."""
    cdef Sum* sums = inherit_sums(self, batch, batch.n_evaluated)
    cdef double* x = genes_of(batch.population, trial.member)
    add_touched(self, x, sums, -1)
    swap_change(batch, trial, x)
    add_touched(self, x, sums, 1)
    swap_change(batch, trial, x)
    return all_reliable(sums, self.width)


cdef void refresh_sums(
    PartialEvaluator self, Batch batch, const Trial* trial, Sum* sums
) noexcept nogil:
    if trial.member < 0:
        self.gray.sum_terms(batch.values + trial.start, sums, self.spare)
        return
    cdef double* x = genes_of(batch.population, trial.member)
    swap_change(batch, trial, x)
    self.gray.sum_terms(x, sums, self.spare)
    swap_change(batch, trial, x)


@cython.final
cdef class PythonPartial(PartialEvaluator):
    """For a gray-box problem in Python. Trials are evaluated in groups, all or none."""

    cdef bint terms_vectorized, combine_vectorized, combine_is_default

    def __cinit__(self, GrayBoxProblem problem):
        self.compiled, self.python_from = False, 0
        self.layout.n_genes += self.terms.count * self.width
        self.terms_vectorized = problem._terms_are_vectorized()
        self.combine_vectorized = problem._combine_is_vectorized()
        self.combine_is_default = not overrides(problem, GrayBoxProblem, "combine", "combine_batch")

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
    ks, values = np.empty(n_terms, dtype=np.intp), np.empty(total)
    list_terms(self, batch, n, indices(ks), doubles(values))
    terms, totals = compute_terms(self, ks, values), np.empty((n, self.width))
    costs, finite = np.empty(n, dtype=np.intp), []
    cdef const double* term = doubles(terms)
    for t in range(n):
        indices(costs)[t] = find_terms(self, batch, trial_at(batch, first + t))
        if store_terms(self, batch, first + t, term, doubles(totals) + t * self.width):
            finite.append(t)
        term += self.n_touched * self.width
    outputs = compute_outputs(self, totals, finite)
    if self.tapes is not None:
        (<Tape?>self.tapes[0]).record(outputs)
        (<Tape?>self.tapes[1]).record(terms)
    cdef Py_ssize_t n_outputs = self.layout.n_objectives + self.layout.n_constraints
    for t in range(n):
        complete(self, batch, doubles(outputs) + t * n_outputs, indices(costs)[t])
    return n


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
    if self.tapes is not None and (<Tape?>self.tapes[1]).replaying():
        return (<Tape>self.tapes[1]).replay(len(ks), self.width)
    if self.workers is None or not len(ks):
        terms = self.gray._term_outputs(ks, values, self.terms_vectorized)
    else:
        offsets = self.terms.storage[0]
        ends = (offsets[ks + 1] - offsets[ks]).cumsum()
        parts = np.array_split(ks, min(len(ks), self.workers.count))
        cuts = ends[np.cumsum([len(part) for part in parts]) - 1]
        calls = [(*pair, self.terms_vectorized) for pair in zip(parts, np.split(values, cuts))]
        terms = np.concatenate(list(self.workers.map("_term_outputs", calls)))
    return with_shape(terms, len(ks), self.width)


cdef object compute_outputs(PythonPartial self, object totals, list finite):
    """Combine the rows of sums that are finite. The others have failed."""
    cdef Py_ssize_t n = len(totals), width = self.layout.n_objectives + self.layout.n_constraints
    if self.tapes is not None and (<Tape?>self.tapes[0]).replaying():
        return (<Tape>self.tapes[0]).replay(n, width)
    if len(finite) < n:
        outputs = np.full((n, width), np.nan)
        if finite:
            outputs[finite] = compute_outputs(self, totals[finite], finite)
        return outputs
    if self.combine_is_default:
        return with_shape(self.gray._default_outputs(totals), n, width)
    return with_shape(self.gray._combine_outputs(totals, self.combine_vectorized), n, width)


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


def partial_evaluator(GrayBoxProblem problem not None):
    """Return the evaluator that suits the problem."""
    in_c = problem.compiled and not overrides(problem, GrayBoxProblem, *HOOKS)
    cdef Evaluator evaluator = CompiledPartial(problem) if in_c else PythonPartial(problem)
    evaluator.compiled = in_c
    return evaluator
