"""The one place that calls the problem, converts signs, counts evaluations and notes failures."""

cimport cython
cimport numpy as cnp
from libc.limits cimport LLONG_MAX
from libc.string cimport memcpy

from motk.core.arrays cimport doubles
from motk.core.batch cimport EVALUATING, Trial, swap_change, trial_at
from motk.core.geometry cimport as_points
from motk.core.solutions cimport Solutions, genes_of, new_solutions, scores_of
from motk.core.visited cimport whole_key
from motk.problems.calls cimport is_reusable, new_vector

import numpy as np

from motk.engine.evaluation.infos import Infos
from motk.engine.evaluation.screen import Screen, screen_for
from motk.problems.outcome import Outcome, info_of

cnp.import_array()


class DivergenceError(RuntimeError):
    """A replay asked for other evaluations than were recorded."""


@cython.final
cdef class Recording:
    """What a problem written in Python returned, so that a replay need not call it again."""

    def __cinit__(self, rows=None):
        self.recorded = []
        self.replayed = None if rows is None or not len(rows) else as_points(rows)

    def rows(self):
        """Return all that was recorded or replayed."""
        return np.concatenate(self.recorded) if self.recorded else np.empty((0, 1))

    def take_news(self):
        """Return the blocks of rows that have been recorded since the last call."""
        start, self.n_taken = self.n_taken, len(self.recorded)
        return self.recorded[start:]

    def unplayed(self):
        """Return the rows that have yet to be replayed, as replayed."""
        rows, self.replayed = () if self.replayed is None else self.replayed[self.cursor:], None
        return rows

    cdef bint replaying(self) except -1:
        return self.replayed is not None and self.cursor < len(self.replayed)

    cdef object replay(self, Py_ssize_t n, Py_ssize_t width):
        rows = self.replayed[self.cursor:self.cursor + n]
        if rows.shape != (n, width):
            raise DivergenceError
        self.cursor += n
        return rows

    cpdef int record(self, object rows) except -1:
        self.recorded.append(rows)
        return 0


cdef class Evaluator:
    """Evaluates trials whole. Costs are whole numbers, `unit` for each evaluation."""

    def __cinit__(self, Caller caller not None):
        cdef Problem problem = caller.problem
        m, c = problem.n_objectives, problem.n_constraints
        self.caller, self.problem = caller, problem
        self.layout = Layout(problem.size, problem.size, m, c, m + CONSTRAINTS + c)
        self.unit, self.limit, self.trial_limit = 1, LLONG_MAX, LLONG_MAX
        self.compiled = caller.compiled
        self.python_from = LLONG_MAX if self.compiled else 0
        signs = np.append(np.where(problem.maximize, -1.0, 1.0), [-1] * c)
        criteria = caller.criteria
        signs[m:][list(criteria.equalities)] = criteria.tolerances
        self.infos = Infos(criteria, signs[:m])
        self.storage, self.signs = [signs], doubles(signs)
        self.outputs, self.row = self.allocate(m + c), self.allocate(problem.size)

    cdef double* allocate(self, Py_ssize_t n) except NULL:
        array = np.zeros(n)
        self.storage.append(array)
        return doubles(array)

    def blank(self, Py_ssize_t n):
        """Return n solutions of this run's layout, with no contents yet."""
        return new_solutions(n, self.layout)

    @property
    def row_bytes(self):
        """The memory that one solution takes."""
        return 8 * (self.layout.n_genes + self.layout.n_scores)

    cdef void follow(self, Batch batch) noexcept:
        cdef const Trial* trial = batch.trials + batch.n_evaluated
        cdef unsigned long long key = whole_key(batch.values + trial.start, trial.size)
        self.trace = self.trace * 0x9E3779B97F4A7C15ULL + key + <unsigned int>trial.member

    cdef int evaluate(self, Batch batch) except -1 nogil:
        with gil:
            raise NotImplementedError


@cython.final
cdef class WholeEvaluator(Evaluator):
    """For black-box runs."""

    cdef bint vectorized
    cdef object function

    def __cinit__(self, Caller caller):
        self.vectorized, self.function = caller.vectorized, caller.function
        self.screen = screen_for(caller, self.layout.n_scores)

    def leave_c(self):
        """From now on evaluate through Python, so that workers or the caller can do it."""
        self.compiled, self.python_from = False, min(self.python_from, self.n_trials)

    def remember(self):
        """From now on evaluate no solution twice."""
        self.screen = self.screen or Screen(self.caller, self.layout.n_scores)
        self.screen.remembers = True

    def scored(self, X, outputs):
        """Return solutions, given their rows and what the problem gave for each."""
        cdef Py_ssize_t i, n = self.layout.n_variables, m = self.layout.n_objectives
        cdef Py_ssize_t width = m + self.layout.n_constraints
        X, outputs = as_points(X, n), as_points(outputs, width)
        cdef Solutions solutions = new_solutions(min(len(X), len(outputs)), self.layout)
        for i in range(solutions.count):
            memcpy(genes_of(solutions, i), doubles(X) + i * n, n * sizeof(double))
            write_scores(
                scores_of(solutions, i), doubles(outputs) + i * width, self.signs, m, width
            )
        return solutions

    def waiting(self, Batch batch not None, Py_ssize_t most):
        """Return the variables of up to `most` trials that are next, as the problem takes them."""
        cdef Py_ssize_t i, n = self.layout.n_variables
        require_open(self, batch, 0)
        X = np.empty((min(most, batch.count - batch.n_evaluated), n))
        for i in range(len(X)):
            batch.write_genes(batch.n_evaluated + i, doubles(X) + i * n, n)
        return X.astype(np.int64) if self.problem.discrete else X

    def supply(self, Batch batch not None, outputs, paid=None):
        """Complete the next trials, given a row of objectives and constraints for each.

        Those that are not `paid` have been counted elsewhere.
        """
        cdef long long n_failed
        cdef Py_ssize_t i, width = self.layout.n_objectives + self.layout.n_constraints
        outputs = as_points(outputs, width)
        require_open(self, batch, len(outputs))
        if self.recordings is not None:
            (<Recording?>self.recordings[0]).record(outputs)
        for i in range(len(outputs)):
            n_failed = self.n_failed
            if self.recordings is not None or paid is not None:
                self.follow(batch)
            complete(self, batch, doubles(outputs) + i * width, 1)
            if paid is not None and not paid[i]:
                self.spent, self.n_trials = self.spent - 1, self.n_trials - 1
                self.n_failed = n_failed

    cdef int evaluate(self, Batch batch) except -1 nogil:
        if self.compiled:
            return evaluate_in_c(self, batch)
        with gil:
            return evaluate_in_python(self, batch)


cdef int require_open(Evaluator evaluator, Batch batch, Py_ssize_t n) except -1:
    if (
        batch.stage != EVALUATING or batch.n_evaluated + n > batch.count
        or batch.layout.n_scores != evaluator.layout.n_scores
        or batch.layout.n_genes != evaluator.layout.n_genes
    ):
        raise RuntimeError("the batch is not waiting for these evaluations")
    return 0


cdef int evaluate_in_c(Evaluator evaluator, Batch batch) except -1 nogil:
    cdef const Trial* trial
    cdef double* x
    while batch.n_evaluated < batch.count:
        if not can_pay(evaluator, 1):
            return BUDGET
        trial = trial_at(batch, batch.n_evaluated)
        if trial.member < 0:
            evaluator.problem.c_evaluate(batch.values + trial.start, evaluator.outputs)
        else:
            x = genes_of(batch.population, trial.member)
            swap_change(batch, trial, x)
            evaluator.problem.c_evaluate(x, evaluator.outputs)
            swap_change(batch, trial, x)
        complete(evaluator, batch, evaluator.outputs, 1)
        if coarse_clock() > evaluator.deadline:
            return DEADLINE
    return RUNNING


cdef int evaluate_in_python(WholeEvaluator evaluator, Batch batch) except -1:
    cdef Py_ssize_t n = min(
        batch.count - batch.n_evaluated,
        evaluator.limit - evaluator.spent,
        evaluator.trial_limit - evaluator.n_trials,
    )
    cdef Py_ssize_t stop = batch.n_evaluated + n
    cdef Recording recording = None if evaluator.recordings is None else evaluator.recordings[0]
    if n <= 0:
        return BUDGET
    if recording is not None and recording.replaying():
        width = evaluator.layout.n_objectives + evaluator.layout.n_constraints
        evaluator.supply(batch, recording.replay(n, width))
    elif evaluator.asking:
        return ASKING
    elif evaluator.vectorized:
        X = evaluator.waiting(batch, n)
        outputs, infos = evaluator.caller.answers(X)
        evaluator.infos.add(X, outputs, infos)
        evaluator.supply(batch, outputs)
    else:
        call_row_by_row(evaluator, batch, n, recording)
    if batch.n_evaluated < stop:
        return DEADLINE
    return RUNNING if stop == batch.count else BUDGET


cdef int call_row_by_row(
    WholeEvaluator evaluator, Batch batch, Py_ssize_t n, Recording recording
) except -1:
    cdef Problem problem = evaluator.problem
    cdef Py_ssize_t done = 0, width = problem.n_objectives + problem.n_constraints
    cdef double* out = evaluator.outputs
    function, x = evaluator.function, None
    outputs = None if recording is None else np.empty((n, width))
    try:
        while done < n:
            if recording is not None:
                out = doubles(outputs) + done * width
            if done and is_reusable(x, problem.size):
                batch.write_genes(batch.n_evaluated, doubles(x), problem.size)
            else:
                batch.write_genes(batch.n_evaluated, evaluator.row, problem.size)
                x = new_vector(evaluator.row, problem.size, problem.discrete)
            value = function(x)
            problem.read_outputs(value, out, "evaluate")
            if type(value) is not tuple and isinstance(value, Outcome) and value.info is not None:
                row = new_vector(out, width, False)
                evaluator.infos.add(evaluator.waiting(batch, 1), row[None], [info_of(value)])
            value = None  # it may refer to x
            if recording is not None:
                evaluator.follow(batch)
            complete(evaluator, batch, out, 1)
            done += 1
            if coarse_clock() > evaluator.deadline:
                break
    finally:
        if recording is not None:
            recording.record(outputs[:done].copy())
    return 0
