"""The one place that calls the problem, converts signs, counts evaluations and notes failures."""

cimport cython
cimport numpy as cnp
from libc.limits cimport LLONG_MAX

from motk.core.arrays cimport doubles
from motk.core.batch cimport EVALUATING, Trial, swap_change, trial_at
from motk.core.geometry cimport as_points
from motk.core.solutions cimport genes_of, new_solutions
from motk.problems.calls cimport is_reusable, new_vector

import numpy as np

from motk.engine.evaluation.infos import Infos
from motk.engine.evaluation.screen import screen_for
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

    cdef bint replaying(self) except -1:
        return self.replayed is not None and self.cursor < len(self.replayed)

    cdef object replay(self, Py_ssize_t n, Py_ssize_t width):
        rows = self.replayed[self.cursor:self.cursor + n]
        if rows.shape != (n, width):
            raise DivergenceError
        self.cursor += n
        return rows

    cdef int record(self, object rows) except -1:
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

    def cancel(self):
        """Give up the evaluations that workers have under way."""

    cdef int evaluate(self, Batch batch) except -1 nogil:
        with gil:
            raise NotImplementedError


@cython.final
cdef class WholeEvaluator(Evaluator):
    """For black-box runs."""

    cdef bint vectorized
    cdef object function
    cdef object under_way  # the workers' results, or None

    def __cinit__(self, Caller caller):
        self.vectorized, self.function = caller.vectorized, caller.function
        self.screen = screen_for(caller, self.layout.n_scores)

    def leave_c(self):
        """From now on evaluate through Python, so that workers or the caller can do it."""
        self.compiled, self.python_from = False, min(self.python_from, self.n_trials)

    def cancel(self):
        """Give up the evaluations that workers have under way."""
        under_way, self.under_way = self.under_way, None
        if under_way is not None:
            under_way.close()

    def waiting(self, Batch batch not None, Py_ssize_t most):
        """Return the variables of up to `most` trials that are next, as the problem takes them."""
        cdef Py_ssize_t i, n = self.layout.n_variables
        require_open(self, batch, 0)
        X = np.empty((min(most, batch.count - batch.n_evaluated), n))
        for i in range(len(X)):
            batch.write_genes(batch.n_evaluated + i, doubles(X) + i * n, n)
        return X.astype(np.int64) if self.problem.discrete else X

    def supply(self, Batch batch not None, outputs):
        """Complete the next trials, given a row of objectives and constraints for each."""
        cdef Py_ssize_t i, width = self.layout.n_objectives + self.layout.n_constraints
        outputs = as_points(outputs, width)
        require_open(self, batch, len(outputs))
        if self.recordings is not None:
            (<Recording?>self.recordings[0]).record(outputs)
        for i in range(len(outputs)):
            complete(self, batch, doubles(outputs) + i * width, 1)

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
    elif evaluator.workers is not None:
        collect_from_workers(evaluator, batch, n)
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
            complete(evaluator, batch, out, 1)
            done += 1
            if coarse_clock() > evaluator.deadline:
                break
    finally:
        if recording is not None:
            recording.record(outputs[:done].copy())
    return 0


cdef int collect_from_workers(WholeEvaluator evaluator, Batch batch, Py_ssize_t n) except -1:
    """Results may be left under way at the deadline, to be collected by the next call."""
    cdef Py_ssize_t stop = batch.n_evaluated + n
    if evaluator.under_way is None:
        X, workers = evaluator.waiting(batch, n), evaluator.workers
        parts = np.array_split(X, min(n, workers.count) if evaluator.vectorized else n)
        method = "together" if evaluator.vectorized else "one_by_one"
        evaluator.under_way = workers.map(method, [(part,) for part in parts], idle=True)
    while batch.n_evaluated < stop:
        outputs = next(evaluator.under_way)
        if outputs is not None:
            evaluator.supply(batch, outputs)
        if batch.n_evaluated < stop and coarse_clock() > evaluator.deadline:
            return 0
    evaluator.cancel()
    return 0
