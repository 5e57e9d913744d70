"""The inner loop: propose, repair, evaluate, offer to the archive, accept, commit."""

cimport cython
cimport numpy as cnp
from libc.math cimport INFINITY
from libc.stdlib cimport free
from libc.string cimport memcpy, memmove

from motk.archive.base cimport Archive
from motk.core.arrays cimport doubles, flags, indices, resized
from motk.core.blind cimport LEAST_BLIND
from motk.core.batch cimport (
    EVALUATED, EVALUATING, OFFERED, PROPOSING, Batch, Bounds, Trial, bounded, trial_at,
    trial_scores,
)
from motk.core.geometry cimport as_points
from motk.core.solutions cimport (
    Solutions, genes_of, new_solutions, rescore, same_layout, scores_of, write_row
)
from motk.engine.evaluation.evaluator cimport (
    BUDGET, DEADLINE, FINISHED, MARK, RUNNING, Evaluator, coarse_clock
)
from motk.engine.evaluation.partial cimport PartialEvaluator
from motk.problems.calls cimport new_vector
from motk.variation.base cimport Variator

import numpy as np

from motk.core.overrides import overrides
from motk.engine.evaluation.requests import TermRequests

cnp.import_array()


@cython.final
cdef class BatchLoop:
    """Drives one population's batches. It can stop within a batch, and go on from there."""

    cdef Variator variator
    cdef Batch batch
    cdef Archive archive
    cdef Evaluator evaluator
    cdef bint python_propose, python_accept, python_update, python_repair
    cdef bint snaps             # whether the space has more to say of a row than its bounds
    cdef bint seeding           # whether the trials are the first population
    cdef double* offspring      # the genes and scores of each accepted new solution
    cdef Py_ssize_t n_offspring, offspring_capacity
    cdef Py_ssize_t* changed_in  # for each member, the last batch that changed it
    cdef Py_ssize_t n_batches
    cdef readonly long long cost  # of the batches since `start`
    cdef long long spent_before   # the batch under way
    cdef readonly object terms    # the variator's requests for single terms, or None
    cdef PartialEvaluator partial  # the evaluator, if there are `terms`
    # In rounds, the batch shows one round. The later ones wait in its array, beyond its count.
    cdef bint in_rounds
    cdef Py_ssize_t next_trial, n_later
    cdef Py_ssize_t* tried_in  # for each member, the last round that it was in
    cdef Py_ssize_t n_rounds
    cdef object sifted            # while the batch holds only what the screen has let through
    cdef bytes all_trials         # the whole batch's, meanwhile
    cdef readonly bint rejecting  # whether a trial since `start` has failed the precheck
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
        self.python_repair = evaluator.caller.repairs
        self.snaps = evaluator.problem.space.snaps
        if isinstance(evaluator, PartialEvaluator) and not (
            self.python_repair or evaluator.problem.repairs
        ):
            self.terms, self.partial = TermRequests(evaluator), evaluator
        self.storage = np.zeros(2 * batch.population.count, dtype=np.intp)
        self.changed_in = indices(self.storage)
        self.tried_in = self.changed_in + batch.population.count

    def __dealloc__(self):
        free(self.offspring)

    def start(self, seeds=None):
        """Prepare for a generation, or to evaluate the rows `seeds` and accept them all."""
        self.batch.clear()
        self.n_offspring, self.cost, self.seeding = 0, 0, seeds is not None
        self.in_rounds, self.n_later = False, 0
        self.sifted, self.rejecting = None, False
        if self.seeding:
            self.batch.add(seeds)
            prepare(self)

    def supply(self, outputs, paid):
        """Complete the batch, when others may have been evaluated since it was proposed."""
        self.spent_before = self.evaluator.spent
        self.evaluator.supply(self.batch, outputs, paid)

    def finish(self):
        """Return the new solutions that were accepted. Members may be overwritten after this."""
        cdef Py_ssize_t i, n_genes = self.batch.layout.n_genes
        cdef Solutions solutions = new_solutions(self.n_offspring, self.batch.layout)
        self.archive.settle()
        for i in range(self.n_offspring):
            write_row(solutions, i, offspring_row(self, i), offspring_row(self, i) + n_genes)
        return solutions

    @property
    def evaluating(self):
        """Whether a batch or a request waits for evaluations."""
        return self.batch.stage == EVALUATING or is_requesting(self)

    @property
    def between_batches(self):
        """Whether no batch is under way."""
        return self.batch.stage == PROPOSING and not is_requesting(self)

    def unarchived(self):
        """Return the evaluated trials that the archive has not yet seen."""
        cdef Batch batch = self.batch
        cdef Py_ssize_t t, n = batch.n_evaluated if batch.stage != OFFERED else 0
        cdef Solutions rows = new_solutions(n, batch.layout)
        for t in range(n):
            batch.write_genes(t, genes_of(rows, t), batch.layout.n_genes)
            memcpy(scores_of(rows, t), trial_scores(batch, t), 8 * batch.layout.n_scores)
        return rows

    def release(self):
        """Free what only a generation under way needs."""
        self.batch.release()
        self.n_offspring = 0
        if self.batch.values == NULL:  # it was large; small arrays are kept, to spare page faults
            free(self.offspring)
            self.offspring, self.offspring_capacity = NULL, 0

    def run(self, double seconds, long long mark):
        """Process batches until there is a reason to stop, and return that `Halt`."""
        cdef int halt = RUNNING
        self.evaluator.deadline = coarse_clock() + seconds
        if not self.seeding and self.variator.generation is not None:
            self.in_rounds = self.variator.generation.in_rounds
        while halt == RUNNING:
            if self.batch.stage == PROPOSING and is_requesting(self):
                halt = answer(self, mark)
                continue
            if not self.evaluator.compiled or self.python_update or self.python_repair or (
                self.python_propose or self.python_accept
            ):
                halt = process(self, mark)
            else:
                with nogil:
                    halt = process(self, mark)
            halt = RUNNING if halt == FINISHED and is_requesting(self) else halt
        return halt


cdef bint is_requesting(BatchLoop loop) except -1:
    return loop.terms is not None and bool(loop.terms.pending)


cdef int answer(BatchLoop loop, long long mark) except -1:
    cdef long long before = loop.evaluator.spent
    if not loop.terms.answer_some():
        return BUDGET
    loop.cost += loop.evaluator.spent - before
    if loop.evaluator.spent >= mark and not is_requesting(loop):
        return MARK
    return DEADLINE if coarse_clock() > loop.evaluator.deadline else RUNNING


cdef int process(BatchLoop loop, long long mark) except -1 nogil:
    cdef int halt
    while True:
        if loop.batch.stage == PROPOSING and not propose(loop):
            return FINISHED
        if loop.batch.stage == EVALUATING:
            if loop.n_later and loop.partial is not None and not loop.partial.n_ahead:
                loop.partial.look_ahead(
                    loop.batch, loop.batch.trials + loop.next_trial, loop.n_later
                )
            halt = loop.evaluator.evaluate(loop.batch)
            if loop.batch.n_evaluated < loop.batch.count:
                return halt
            if loop.sifted is not None:
                with gil:
                    restore_free_trials(loop)
            if loop.batch.layout.n_constraints or loop.rejecting:
                lend_objectives(loop.batch, loop.archive)
            loop.batch.stage = EVALUATED
        if loop.batch.stage == EVALUATED:
            offer(loop)
        accept(loop)
        commit(loop)
        if loop.n_later:
            begin_round(loop)
            if loop.partial is not None and loop.partial.n_ahead:
                continue  # a pause would leave terms that are computed and not counted
        else:
            loop.batch.clear()
            if loop.evaluator.spent >= mark:
                return MARK
        if loop.evaluator.screen is not None:
            with gil:
                if loop.evaluator.screen.exhausted:
                    return DEADLINE
        if coarse_clock() > loop.evaluator.deadline:
            return DEADLINE


cdef int blame(object part, str fault) except -1:
    """A function without the GIL that held these objects would take the GIL on every call."""
    raise RuntimeError(f"{type(part).__name__}.{fault}")


cdef inline int require_begun(BatchLoop loop) except -1 nogil:
    if loop.variator.generation is None or loop.variator.batch is not loop.batch:
        with gil:
            blame(loop.variator, "begin must call super().begin(generation)")
    return 0


cdef bint propose(BatchLoop loop) except -1 nogil:
    loop.batch.clear()
    if loop.seeding:
        return False
    require_begun(loop)
    if loop.python_propose:
        with gil:
            if loop.variator.propose(loop.batch) is not None:
                raise TypeError(
                    f"{type(loop.variator).__name__}.propose must return nothing, and add its "
                    "trials with batch.add or batch.change"
                )
    else:
        loop.variator.c_propose(loop.batch)
    if loop.batch.count and loop.terms is not None and loop.python_propose:
        with gil:
            if is_requesting(loop):
                blame(loop.variator, "propose must either add trials or request terms, not both")
    if not loop.batch.count:
        return False
    prepare(loop)
    return True


cdef int prepare(BatchLoop loop) except -1 nogil:
    cdef Py_ssize_t t
    if loop.snaps:
        with gil:
            snap(loop.batch, loop.evaluator.problem.space)
    for t in range(loop.batch.count):
        if not bring_within_bounds(loop.batch, trial_at(loop.batch, t)):
            with gil:
                raise ValueError(f"{type(loop.variator).__name__} proposed a value that is NaN")
    loop.next_trial, loop.n_later = 0, loop.batch.count
    return begin_round(loop)


cdef inline Py_ssize_t round_length(BatchLoop loop) noexcept nogil:
    """Count the later trials up to the first whose member has had its turn."""
    cdef const Trial* trials = loop.batch.trials + loop.next_trial
    cdef Py_ssize_t t
    loop.n_rounds += 1
    for t in range(loop.n_later):
        if trials[t].member >= 0:
            if loop.tried_in[trials[t].member] == loop.n_rounds:
                return t
            loop.tried_in[trials[t].member] = loop.n_rounds
    return loop.n_later


cdef int begin_round(BatchLoop loop) except -1 nogil:
    """Make the next round the batch's trials. An ordinary batch is one round."""
    cdef Py_ssize_t t, n = round_length(loop) if loop.in_rounds else loop.n_later
    if loop.next_trial:
        memmove(loop.batch.trials, loop.batch.trials + loop.next_trial, n * sizeof(Trial))
    loop.batch.count, loop.batch.n_evaluated, loop.batch.stage = n, 0, PROPOSING
    loop.next_trial += n
    loop.n_later -= n
    if loop.python_repair or loop.evaluator.problem.repairs:
        for t in range(loop.batch.count):
            repair(loop, t)
    if loop.evaluator.screen is not None:
        with gil:
            hide_free_trials(loop)
    loop.batch.stage, loop.spent_before = EVALUATING, loop.evaluator.spent
    return 0


cdef int hide_free_trials(BatchLoop loop) except -1:
    """Leave in the batch only what has to be evaluated, so that no evaluator sees the rest."""
    cdef Batch batch = loop.batch
    cdef Py_ssize_t i, t
    loop.sifted = loop.evaluator.screen.sift(batch.X)
    loop.all_trials = (<char*>batch.trials)[:batch.count * sizeof(Trial)]
    for i, t in enumerate(loop.sifted.paid):
        batch.trials[i] = batch.trials[t]
    batch.count = len(loop.sifted.paid)
    return 0


cdef int restore_free_trials(BatchLoop loop) except -1:
    cdef Batch batch = loop.batch
    cdef Py_ssize_t size = batch.layout.n_scores * sizeof(double)
    cdef Py_ssize_t n = len(loop.all_trials) // sizeof(Trial)
    paid = (<char*>batch.scores)[:batch.count * size] if n else b""
    cdef bytes scores = loop.evaluator.screen.complete(loop.sifted, paid)
    if len(scores) != n * size:
        raise RuntimeError("the batch has changed while it was evaluated")
    if n:
        memcpy(batch.trials, <char*>loop.all_trials, n * sizeof(Trial))
        memcpy(batch.scores, <char*>scores, n * size)
    batch.count = batch.n_evaluated = n
    loop.rejecting |= len(loop.sifted.violations) > 0
    loop.sifted = loop.all_trials = None
    return 0


cdef void lend_objectives(Batch batch, Archive archive) noexcept nogil:
    """While the archive would take a trial that has only a violation, give it finite objectives."""
    cdef Py_ssize_t j, t, m = batch.layout.n_objectives
    if archive.violation < LEAST_BLIND:
        return
    cdef const double* lender = NULL
    for t in range(batch.count):
        lender = trial_scores(batch, t) if trial_scores(batch, t)[m] < LEAST_BLIND else lender
    for t in range(batch.count):
        if LEAST_BLIND <= trial_scores(batch, t)[m] < INFINITY:
            for j in range(m):
                trial_scores(batch, t)[j] = 0 if lender == NULL else lender[j]


cdef int snap(Batch batch, object space) except -1:
    cdef Py_ssize_t t
    X = batch.X
    if np.isnan(X).any():
        return 0
    rows = as_points(space.snapped(X), batch.layout.n_variables)
    for t in (rows != X).any(axis=1).nonzero()[0]:
        rewrite(batch, t, doubles(rows) + t * batch.layout.n_variables)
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


cdef int repair(BatchLoop loop, Py_ssize_t t) except -1 nogil:
    """Let the problem mend trial t. A change grows to cover whatever was mended."""
    cdef Py_ssize_t n = loop.batch.layout.n_variables
    cdef double* x = loop.evaluator.row
    loop.batch.write_genes(t, x, n)
    if loop.python_repair:
        with gil:
            repair_in_python(loop.evaluator, x, trial_at(loop.batch, t).objective)
    else:
        loop.evaluator.problem.c_repair(x, trial_at(loop.batch, t).objective)
    rewrite(loop.batch, t, x)
    bring_within_bounds(loop.batch, trial_at(loop.batch, t))
    return 0


cdef int repair_in_python(Evaluator evaluator, double* x, int objective) except -1:
    cdef Py_ssize_t n = evaluator.layout.n_variables
    row = new_vector(x, n, evaluator.problem.discrete)
    row = as_points(evaluator.caller.repaired(row, None if objective < 0 else objective)[None], n)
    memcpy(x, doubles(row), n * sizeof(double))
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


cdef int offer(BatchLoop loop) except -1 nogil:
    if not loop.python_update:
        return loop.archive.c_update(loop.batch)
    with gil:
        loop.archive.update(loop.batch)
        if loop.batch.stage != OFFERED:
            blame(loop.archive, "update must call super().update(batch)")
    return 0


cdef int accept(BatchLoop loop) except -1 nogil:
    cdef Py_ssize_t t
    if loop.seeding:
        for t in range(loop.batch.count):
            loop.batch.trials[t].accepted = True
        return 0
    require_begun(loop)
    if not loop.python_accept:
        return loop.variator.c_accept(loop.batch)
    with gil:
        return accept_in_python(loop.variator, loop.batch)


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


cdef inline double* offspring_row(BatchLoop loop, Py_ssize_t i) noexcept nogil:
    return loop.offspring + i * (loop.batch.layout.n_genes + loop.batch.layout.n_scores)


cdef int keep_offspring(BatchLoop loop, Py_ssize_t t) except -1 nogil:
    cdef Py_ssize_t n_genes = loop.batch.layout.n_genes, n_scores = loop.batch.layout.n_scores
    cdef Py_ssize_t capacity = 2 * loop.n_offspring + loop.batch.count
    if loop.n_offspring == loop.offspring_capacity:
        loop.offspring = <double*>resized(
            loop.offspring, capacity * (n_genes + n_scores) * sizeof(double)
        )
        loop.offspring_capacity = capacity
    cdef double* row = offspring_row(loop, loop.n_offspring)
    loop.batch.write_genes(t, row, n_genes)
    memcpy(row + n_genes, trial_scores(loop.batch, t), n_scores * sizeof(double))
    loop.n_offspring += 1
    return 0


cdef inline int change_member(BatchLoop loop, Batch batch, Py_ssize_t t) except -1 nogil:
    cdef const Trial* trial = trial_at(batch, t)
    cdef double* genes = genes_of(batch.population, trial.member)
    cdef Py_ssize_t i
    if loop.changed_in[trial.member] == loop.n_batches:
        batch.clear()
        with gil:
            raise ValueError(
                f"{type(loop.variator).__name__}.accept took two changes to one member in one batch"
            )
    loop.changed_in[trial.member] = loop.n_batches
    if loop.archive.n_waiting and (
        trial.extent > 1 or genes[batch.variables[trial.start]] != batch.values[trial.start]
    ):
        loop.archive.log_change(batch, trial)
    for i in range(trial.start, trial.start + trial.extent):
        genes[batch.variables[i]] = batch.values[i]
    rescore(batch.population, trial.member, trial_scores(batch, t))
    return 0


cdef int commit(BatchLoop loop) except -1 nogil:
    cdef Py_ssize_t t
    loop.n_batches += 1
    loop.cost += loop.evaluator.spent - loop.spent_before
    for t in range(loop.batch.count):
        if not loop.batch.trials[t].accepted:
            continue
        if loop.batch.trials[t].member < 0:
            keep_offspring(loop, t)
        else:
            change_member(loop, loop.batch, t)
    return 0
