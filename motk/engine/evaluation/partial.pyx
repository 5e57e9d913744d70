"""Partial evaluation of compiled gray-box problems.

A touched term is computed twice, before and after the change, which is quicker than fetching
a stored value and keeps solutions small.
"""

cimport cython
from libc.limits cimport LLONG_MAX
from libc.math cimport INFINITY, NAN
from libc.string cimport memcpy

from motk.core.arrays cimport doubles, indices
from motk.core.batch cimport swap_change
from motk.core.sets cimport checked_indices
from motk.core.solutions cimport STALLS, genes_of, scores_of
from motk.engine.evaluation.evaluator cimport (
    BUDGET, DEADLINE, RUNNING, can_pay, coarse_clock, complete, write_scores
)
from motk.problems.graybox cimport TermCaller, gather
from motk.problems.sums cimport add_term, add_to

import numpy as np

cdef enum:
    LONE_RUN = 64


cdef class PartialEvaluator(Evaluator):
    """A term costs as many units as it reads variables."""

    def __cinit__(self, TermCaller caller):
        cdef GrayBoxProblem problem = caller.gray
        self.gray, self.terms, self.width = problem, problem.term_sets, problem.width
        self.readers, self.unit = self.terms.inverted(problem.size), self.terms.total_size
        self.first_sum = self.layout.n_scores
        self.layout.n_scores += 3 * self.width
        self.found = <int*>self.allocate(self.terms.count)
        self.seen = <char*>self.allocate(self.terms.count // 8 + 1)
        self.spare = self.allocate(self.width + self.terms.largest)

    @property
    def n_sums(self):
        """How many numbers a term gives."""
        return self.width

    def all_read(self, ks, Py_ssize_t size):
        """Return whether each of these terms reads this many variables."""
        cdef Py_ssize_t i
        ks = checked_indices(ks, self.terms.count, "terms")
        for i in range(len(ks)):
            if term_size(self.terms, indices(ks)[i]) != size:
                return False
        return True

    def compute_terms(self, ks, rows):
        """Return what terms of one size add to the sums, given a row of values for each."""
        raise NotImplementedError

    cdef int look_ahead(self, Batch batch, const Trial* later, Py_ssize_t n) except -1 nogil:
        return 0


@cython.final
cdef class CompiledPartial(PartialEvaluator):
    """For a gray-box problem in Cython."""

    cdef int* lone_term     # for each variable, its only term if that reads no other, or else -1
    cdef double* exchanged  # for each fresh trial of a run, its term before and after the change
    cdef double* combined   # and its outputs
    cdef int fresh[LONE_RUN]  # the trials of the run that bring a new value
    cdef Py_ssize_t n_fresh

    def __cinit__(self, TermCaller caller):
        cdef GrayBoxProblem problem = caller.gray
        cdef Py_ssize_t v, k
        if not problem.compiled:
            raise TypeError(f"{type(problem).__name__} is not compiled")
        self.compiled, self.python_from = True, LLONG_MAX
        self.lone_term = <int*>self.allocate(problem.size)
        self.exchanged = self.allocate(LONE_RUN * 2 * self.width)
        self.combined = self.allocate(LONE_RUN * (problem.n_objectives + problem.n_constraints))
        for v in range(problem.size):
            self.lone_term[v] = -1
            if term_size(self.readers, v) == 1:
                k = self.readers.variables[self.readers.offsets[v]]
                self.lone_term[v] = k if term_size(self.terms, k) == 1 else -1

    def compute_terms(self, ks, rows):
        """Return what terms of one size add to the sums, given a row of values for each."""
        ks = checked_indices(ks, self.terms.count, "terms")
        rows = np.ascontiguousarray(rows, dtype=float)
        cdef Py_ssize_t i, n = len(ks), size = rows.size // max(n, 1)
        if not self.all_read(ks, size):
            raise ValueError(f"these terms do not read {size} variables each")
        terms = np.empty((n, self.width))
        for i in range(n):
            self.gray.c_term(
                indices(ks)[i], doubles(rows) + i * size, doubles(terms) + i * self.width
            )
        return terms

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
    Sum* sums, double* term, const double* changed, Py_ssize_t width
) noexcept nogil:
    """Replace a term in the sums, write their totals over it, and say if they are reliable."""
    cdef Py_ssize_t j
    cdef Sum total
    cdef bint reliable = True
    for j in range(width):
        total = sums[j]
        if term[j] != changed[j]:
            add_to(&total, -term[j])
            add_to(&total, changed[j])
        sums[j], term[j] = total, total.high + total.low
        reliable &= is_reliable(&total)
    return reliable


cdef inline Py_ssize_t find_lone(CompiledPartial self, Batch batch, Py_ssize_t most) noexcept nogil:
    """Count the next trials that each change one lone variable, and list those with a new value.

    Bounds and converged variables produce many others. Those just keep their member's scores.
    """
    cdef const Trial* trials = batch.trials + batch.n_evaluated
    cdef const double* old
    cdef double* scores = trial_scores(batch, batch.n_evaluated)
    cdef Py_ssize_t v, t = 0, n_fresh = 0, m = self.layout.n_objectives
    cdef Py_ssize_t stride = self.layout.n_scores
    while t < most and trials[t].size == 1 and trials[t].member >= 0:
        v = batch.variables[trials[t].start]
        if self.lone_term[v] < 0:
            break
        old = scores_of(batch.population, trials[t].member)
        copy_scores(scores + t * stride, old, stride)
        scores[t * stride + m + STALLS] = 0
        self.fresh[n_fresh] = t
        n_fresh += (old[m] == INFINITY) | (
            batch.values[trials[t].start] != genes_of(batch.population, trials[t].member)[v]
        )
        t += 1
    self.n_fresh = n_fresh
    return t


cdef inline void copy_scores(double* out, const double* scores, Py_ssize_t n) noexcept nogil:
    if n == 10:  # two objectives and two sums: a copy of known length needs no call
        memcpy(out, scores, 10 * sizeof(double))
    else:
        memcpy(out, scores, n * sizeof(double))


cdef inline void change_lone_terms(CompiledPartial self, Batch batch) noexcept nogil:
    """Compute each listed trial's term, before and after its change."""
    cdef const Trial* trial
    cdef Py_ssize_t i, v, width = self.width
    cdef double* out = self.exchanged
    for i in range(self.n_fresh):
        trial = batch.trials + batch.n_evaluated + self.fresh[i]
        v = batch.variables[trial.start]
        self.gray.c_term(self.lone_term[v], genes_of(batch.population, trial.member) + v, out)
        self.gray.c_term(self.lone_term[v], batch.values + trial.start, out + width)
        out += 2 * width


cdef inline Py_ssize_t exchange_terms(
    CompiledPartial self, Batch batch, Py_ssize_t width
) noexcept nogil:
    """Update the listed trials' sums, and count them up to the first that is not reliable."""
    cdef Py_ssize_t i, stride = self.layout.n_scores
    cdef double* sums = trial_scores(batch, batch.n_evaluated) + self.first_sum
    cdef double* term = self.exchanged
    for i in range(self.n_fresh):
        if not exchange_term(<Sum*>(sums + self.fresh[i] * stride), term, term + width, width):
            return i
        term += 2 * width
    return self.n_fresh


cdef inline bint evaluate_lone(CompiledPartial self, Batch batch) noexcept nogil:
    """Evaluate a run of changes to variables that have a term to themselves, if one is next.

    Each step is a loop of its own, so that the processor overlaps the trials.
    """
    cdef Py_ssize_t i, width = self.width, m = self.layout.n_objectives
    cdef Py_ssize_t n_outputs = m + self.layout.n_constraints, stride = self.layout.n_scores
    cdef Py_ssize_t n_failed = 0, n = min(
        <long long>LONE_RUN, batch.count - batch.n_evaluated, self.limit - self.spent,
        self.trial_limit - self.n_trials,
    )
    n = find_lone(self, batch, n)
    change_lone_terms(self, batch)
    cdef Py_ssize_t done = (
        exchange_terms(self, batch, 2) if width == 2 else exchange_terms(self, batch, width)
    )
    n = self.fresh[done] if done < self.n_fresh else n
    cdef double* first = trial_scores(batch, batch.n_evaluated)
    cdef double* outputs = self.combined
    cdef double* scores
    for i in range(done):
        self.gray.c_combine(self.exchanged + 2 * width * i, outputs + n_outputs * i)
    for i in range(done):
        scores = first + self.fresh[i] * stride
        if m == 2 and n_outputs == 2:
            n_failed += write_scores(scores, outputs + 2 * i, self.signs, 2, 2)
        else:
            n_failed += write_scores(scores, outputs + n_outputs * i, self.signs, m, n_outputs)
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
