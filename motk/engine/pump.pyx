"""The inner loop: propose, repair, evaluate, offer to the archive, accept, commit."""

cimport cython
cimport numpy as cnp
from libc.stdlib cimport free
from libc.string cimport memcpy

from motk.archive.base cimport Archive
from motk.core.arrays cimport doubles, flags, indices, resized
from motk.core.batch cimport (
    EVALUATED, EVALUATING, OFFERED, PROPOSING, Batch, Bounds, Trial, bounded, trial_at,
    trial_scores,
)
from motk.core.solutions cimport (
    Solutions, genes_of, new_solutions, same_layout, scores_of, write_row
)
from motk.engine.evaluator cimport DEADLINE, FINISHED, MARK, Evaluator, coarse_clock
from motk.problems.base cimport Problem
from motk.problems.calls cimport new_vector
from motk.variation.base cimport Variator

import numpy as np

from motk.core.overrides import overrides
from motk.problems.outputs import as_numbers

cnp.import_array()


@cython.final
cdef class Pump:
    """Drives one population's batches. It can stop within a batch, and go on from there."""

    cdef Variator variator
    cdef Batch batch
    cdef Archive archive
    cdef Evaluator evaluator
    cdef bint python_propose, python_accept, python_update, python_repair
    cdef bint seeding           # whether the trials are the first population
    cdef double* offspring      # the genes and scores of each accepted new solution
    cdef Py_ssize_t n_offspring, offspring_capacity
    cdef Py_ssize_t* changed_in  # for each member, the last batch that changed it
    cdef Py_ssize_t n_batches
    cdef object storage

    def __cinit__(
        self, Variator variator not None, Batch batch not None, Archive archive not None,
        Evaluator evaluator not None,
    ):
        if not same_layout(&batch.layout, &evaluator.layout):
            raise ValueError("the batch belongs to another run")
        archive.adopt_layout(&batch.layout)
        self.variator, self.batch = variator, batch
        self.archive, self.evaluator = archive, evaluator
        self.python_propose = overrides(variator, Variator, "propose")
        self.python_accept = overrides(variator, Variator, "accept")
        self.python_update = overrides(archive, Archive, "update")
        self.python_repair = overrides(evaluator.problem, Problem, "repair")
        self.storage = np.zeros(batch.population.count, dtype=np.intp)
        self.changed_in = indices(self.storage)

    def __dealloc__(self):
        free(self.offspring)

    def start(self, seeds=None):
        """Prepare for a generation, or to evaluate the rows `seeds` and accept them all."""
        self.batch.clear()
        self.n_offspring, self.seeding = 0, seeds is not None
        if self.seeding:
            self.batch.add(seeds)
            prepare(self)

    def finish(self):
        """Return the new solutions that were accepted."""
        cdef Py_ssize_t i, n_genes = self.batch.layout.n_genes
        cdef Solutions solutions = new_solutions(self.n_offspring, self.batch.layout)
        for i in range(self.n_offspring):
            write_row(solutions, i, offspring_row(self, i), offspring_row(self, i) + n_genes)
        return solutions

    def release(self):
        """Free what only a generation under way needs."""
        self.batch.release()
        self.n_offspring = 0
        if self.batch.values == NULL:  # it was large; small arrays are kept, to spare page faults
            free(self.offspring)
            self.offspring, self.offspring_capacity = NULL, 0

    def run(self, double seconds, long long mark):
        """Process batches until there is a reason to stop, and return that `Halt`."""
        cdef int halt
        self.evaluator.deadline = coarse_clock() + seconds
        if not self.evaluator.compiled or (
            self.python_propose or self.python_accept or self.python_update or self.python_repair
        ):
            return process(self, mark)
        with nogil:
            halt = process(self, mark)
        return halt


cdef int process(Pump pump, long long mark) except -1 nogil:
    cdef int halt
    while True:
        if pump.batch.stage == PROPOSING and not propose(pump):
            return FINISHED
        if pump.batch.stage == EVALUATING:
            halt = pump.evaluator.evaluate(pump.batch)
            if pump.batch.n_evaluated < pump.batch.count:
                return halt
            pump.batch.stage = EVALUATED
        if pump.batch.stage == EVALUATED:
            offer(pump)
        accept(pump)
        commit(pump)
        if pump.evaluator.spent >= mark:
            return MARK
        if coarse_clock() > pump.evaluator.deadline:
            return DEADLINE


cdef int blame(object part, str fault) except -1:
    """A function without the GIL that held these objects would take the GIL on every call."""
    raise RuntimeError(f"{type(part).__name__}.{fault}")


cdef inline int require_begun(Pump pump) except -1 nogil:
    if pump.variator.generation is None or pump.variator.batch is not pump.batch:
        with gil:
            blame(pump.variator, "begin must call super().begin(generation)")
    return 0


cdef bint propose(Pump pump) except -1 nogil:
    pump.batch.clear()
    if pump.seeding:
        return False
    require_begun(pump)
    if pump.python_propose:
        with gil:
            if pump.variator.propose(pump.batch) is not None:
                raise TypeError(
                    f"{type(pump.variator).__name__}.propose must return nothing, and add its "
                    "trials with batch.add or batch.change"
                )
    else:
        pump.variator.c_propose(pump.batch)
    if pump.batch.count:
        prepare(pump)
    return pump.batch.count > 0


cdef int prepare(Pump pump) except -1 nogil:
    cdef Py_ssize_t t
    for t in range(pump.batch.count):
        if not bring_within_bounds(pump.batch, trial_at(pump.batch, t)):
            with gil:
                raise ValueError(f"{type(pump.variator).__name__} proposed a value that is NaN")
    if pump.python_repair or pump.evaluator.problem.repairs:
        for t in range(pump.batch.count):
            repair(pump, t)
    pump.batch.stage = EVALUATING
    return 0


cdef inline bint bring_within_bounds(Batch batch, const Trial* trial) noexcept nogil:
    """Return whether all values are numbers."""
    cdef double* values = batch.values + trial.start
    cdef Py_ssize_t i
    cdef const int* variables = batch.variables + trial.start
    cdef Bounds bounds = batch.bounds
    cdef bint numbers = True, whole = trial.member < 0
    if trial.size == 1 and not whole:
        values[0] = bounded(&bounds, variables[0], values[0])
        return values[0] == values[0]
    for i in range(trial.size):
        values[i] = bounded(&bounds, i if whole else variables[i], values[i])
        numbers &= values[i] == values[i]
    return numbers


cdef int repair(Pump pump, Py_ssize_t t) except -1 nogil:
    """Let the problem mend trial t. A change grows to cover whatever was mended."""
    cdef Py_ssize_t n = pump.batch.layout.n_variables
    cdef double* x = pump.evaluator.row
    pump.batch.write_genes(t, x, n)
    if pump.python_repair:
        with gil:
            repair_in_python(pump.evaluator.problem, x, trial_at(pump.batch, t).objective)
    else:
        pump.evaluator.problem.c_repair(x, trial_at(pump.batch, t).objective)
    rewrite(pump.batch, t, x)
    bring_within_bounds(pump.batch, trial_at(pump.batch, t))
    return 0


cdef int repair_in_python(Problem problem, double* x, int objective) except -1:
    value = problem.repair(
        new_vector(x, problem.size, problem.discrete), None if objective < 0 else objective
    )
    source = f"{type(problem).__name__}.repair"
    mended = as_numbers(value, (problem.size,), source, "variable")
    if np.isnan(mended).any():
        raise ValueError(f"{source} must return the mended solution, got {value!r}")
    memcpy(x, doubles(mended), problem.size * sizeof(double))
    return 0


cdef int rewrite(Batch batch, Py_ssize_t t, const double* x) except -1 nogil:
    cdef Py_ssize_t v, n = batch.layout.n_variables
    cdef Trial* trial = trial_at(batch, t)
    if trial.member < 0:
        memcpy(batch.values + trial.start, x, n * sizeof(double))
        return 0
    batch.reserve(0, n)
    cdef const double* old = genes_of(batch.population, trial.member)
    cdef Py_ssize_t first = batch.variables[trial.start]
    trial.start = batch.n_values
    for v in range(n):
        if x[v] != old[v] or v == first:  # so that a change is never empty
            batch.variables[batch.n_values], batch.values[batch.n_values] = v, x[v]
            batch.n_values += 1
    trial.size = trial.extent = batch.n_values - trial.start
    return 0


cdef int offer(Pump pump) except -1 nogil:
    if not pump.python_update:
        return pump.archive.c_update(pump.batch)
    with gil:
        pump.archive.update(pump.batch)
        if pump.batch.stage != OFFERED:
            blame(pump.archive, "update must call super().update(batch)")
    return 0


cdef int accept(Pump pump) except -1 nogil:
    cdef Py_ssize_t t
    if pump.seeding:
        for t in range(pump.batch.count):
            pump.batch.trials[t].accepted = True
        return 0
    require_begun(pump)
    if not pump.python_accept:
        return pump.variator.c_accept(pump.batch)
    with gil:
        return accept_in_python(pump.variator, pump.batch)


cdef int accept_in_python(Variator variator, Batch batch) except -1:
    cdef Py_ssize_t t
    value = variator.accept(batch)
    try:
        accepted = np.array(value, order="C")
    except ValueError:
        accepted = np.array(None)
    if accepted.dtype != bool or accepted.shape != (batch.count,):
        got = f"{accepted.dtype} of shape {accepted.shape}" if accepted.ndim else repr(value)
        raise TypeError(
            f"{type(variator).__name__}.accept must return a bool for each of the "
            f"{batch.count} trials, got {got}"
        )
    for t in range(batch.count):
        batch.trials[t].accepted = flags(accepted)[t] != 0
    return 0


cdef inline double* offspring_row(Pump pump, Py_ssize_t i) noexcept nogil:
    return pump.offspring + i * (pump.batch.layout.n_genes + pump.batch.layout.n_scores)


cdef int keep_offspring(Pump pump, Py_ssize_t t) except -1 nogil:
    cdef Py_ssize_t n_genes = pump.batch.layout.n_genes, n_scores = pump.batch.layout.n_scores
    cdef Py_ssize_t capacity = 2 * pump.n_offspring + pump.batch.count
    if pump.n_offspring == pump.offspring_capacity:
        pump.offspring = <double*>resized(
            pump.offspring, capacity * (n_genes + n_scores) * sizeof(double)
        )
        pump.offspring_capacity = capacity
    cdef double* row = offspring_row(pump, pump.n_offspring)
    pump.batch.write_genes(t, row, n_genes)
    memcpy(row + n_genes, trial_scores(pump.batch, t), n_scores * sizeof(double))
    pump.n_offspring += 1
    return 0


cdef inline int change_member(Pump pump, Batch batch, Py_ssize_t t) except -1 nogil:
    cdef const Trial* trial = trial_at(batch, t)
    cdef double* genes = genes_of(batch.population, trial.member)
    cdef double* scores = scores_of(batch.population, trial.member)
    cdef double* new = trial_scores(batch, t)
    cdef Py_ssize_t i
    if pump.changed_in[trial.member] == pump.n_batches:
        batch.clear()
        with gil:
            raise ValueError(
                f"{type(pump.variator).__name__}.accept took two changes to one member in one batch"
            )
    pump.changed_in[trial.member] = pump.n_batches
    if pump.archive.n_waiting and (
        trial.extent > 1 or genes[batch.variables[trial.start]] != batch.values[trial.start]
    ):
        pump.archive.log_change(batch, trial)
    for i in range(trial.start, trial.start + trial.extent):
        genes[batch.variables[i]] = batch.values[i]
    cdef double stall = scores[batch.layout.n_objectives + 1]
    memcpy(scores, new, batch.layout.n_scores * sizeof(double))
    scores[batch.layout.n_objectives + 1] = stall
    return 0


cdef int commit(Pump pump) except -1 nogil:
    cdef Py_ssize_t t
    pump.n_batches += 1
    for t in range(pump.batch.count):
        if not pump.batch.trials[t].accepted:
            continue
        if pump.batch.trials[t].member < 0:
            keep_offspring(pump, t)
        else:
            change_member(pump, pump.batch, t)
    pump.batch.clear()
    return 0
