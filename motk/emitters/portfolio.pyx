"""Shares the evaluations among emitters and algorithms, by the hypervolume that each gains."""

from libc.string cimport memcpy

from motk.core.arrays cimport doubles, indices
from motk.core.batch cimport Batch, Trial, add_solution, bounded, drop_last, trial_at, trial_scores
from motk.core.blind cimport LEAST_BLIND
from motk.core.credit cimport Account, Allocation, charge
from motk.core.random cimport uniform
from motk.core.solutions cimport CONSTRAINTS, Layout, Solutions, genes_of, scores_of
from motk.core.visited cimport Visited, whole_key
from motk.emitters.base cimport STEADY_ROWS, Emitter, draw_anywhere
from motk.variation.base cimport TOGETHER, Variator

import copy

import numpy as np

from motk.core.checks import whole_number
from motk.core.mixed import Mixed, misfit
from motk.core.overrides import overrides
from motk.core.recipe import Recipe, title
from motk.core.spaces import Real, Space
from motk.core.state import Store
from motk.core.strategy import require_initialised
from motk.core.visited import keys_of
from motk.emitters.defaults import default_emitters
from motk.emitters.relay import Relay


cdef enum:
    MOST_EMITTERS = 64
    MOST_BATCHES = 16  # in a generation
    MOST_DEALS = 12


cdef struct Source:
    void* emitter  # borrowed from Portfolio.emitters
    bint python_emit, python_learn, heedless
    bint open          # whether it may have more trials for this batch
    Py_ssize_t n_rows  # in this batch


cdef class Portfolio(Variator):
    """Shares the evaluations among its members, by the hypervolume they have gained lately.

    Each member gets its reserve, and the rest goes by recent gain for each evaluation. All feed one
    archive. Emitters share each batch, never evaluate a solution twice, and end if they can find no
    new one. An algorithm keeps its own parts, populations and partial evaluations, and takes turns
    with the other algorithms and with the emitters as a whole.

    Parameters
    ----------
    emitters : list of motk.emitters.Emitter, Algorithm or str, optional
        The members: emitters, built algorithms and names of presets. By default
        `motk.emitters.default_emitters`.
    batch_size : int
        How many of the emitters' solutions are evaluated together.

    Attributes
    ----------
    emitters : tuple of Emitter
        From `setup` on, the copies that take part in the run.

    Examples
    --------
    >>> import motk
    >>> from motk.emitters import Descent, FrontStep
    >>> portfolio = Portfolio([Descent(), FrontStep("between"), "mo-rv-gomea"])
    >>> algorithm = motk.Builder("auto").variator(portfolio).build()
    >>> motk.optimize(motk.problems.ZDT1(5), algorithm, max_evaluations=200, seed=1).stop_reason
    'max_evaluations'
    """

    spaces = (Real, Mixed)
    linkage_kinds = ()

    cdef readonly tuple emitters
    cdef tuple originals, recipes
    cdef Py_ssize_t n, batch_size, n_sources, batches_left
    cdef Source sources[MOST_EMITTERS]
    cdef Allocation allocation
    cdef Visited visited
    cdef double* shown       # the archive's n_entered when the emitters last heard of it
    cdef object store, gains, origins
    cdef double* spare       # for scores without their violation
    cdef double* gain_of     # each trial of this batch
    cdef Py_ssize_t* row_of  # its row among those of its emitter
    cdef Py_ssize_t first, n_own  # the trials that are the portfolio's
    cdef bint in_hook
    cdef object relay        # shared with its twins in an asynchronous run, or else None
    cdef Py_ssize_t turn     # there: the source that the batch is from, or -1
    cdef Py_ssize_t first_row

    def __init__(self, emitters=None, *, batch_size=32):
        super().__init__()
        if self.originals is not None:
            raise RuntimeError("this Portfolio is already initialised")
        self.batch_size = whole_number("batch_size", batch_size)
        self.originals, self.recipes = ((), ()) if emitters is None else _members(emitters)
        self.emitters = self.originals
        if self.recipes and not self.originals:
            self.spaces = (Space,)

    def __repr__(self):
        names = [*map(repr, self.originals), *[repr(title(each)) for each in self.recipes]]
        emitters = f"[{', '.join(names)}], " if names else ""
        return f"{type(self).__name__}({emitters}batch_size={self.batch_size})"

    @property
    def shares(self):
        """The share of the next batch that each emitter is offered."""
        return self.allocation.shares if self.n_sources else np.empty(0)

    def get_state(self):
        """Return what a checkpoint must keep, between two generations."""
        return super().get_state() | {"_parts": [each.get_state() for each in holders(self)]}

    def set_state(self, state):
        """Restore what `get_state` returned."""
        require_idle(self)
        super().set_state({name: value for name, value in state.items() if name != "_parts"})
        for holder, own in zip(holders(self), state["_parts"], strict=True):
            holder.set_state(own)

    cdef int c_setup(self, object context) except -1:
        cdef Emitter emitter
        require_idle(self)
        originals = self.originals or default_emitters(context)
        emitters = _members([copy.deepcopy(each) for each in originals])[0]
        for emitter in emitters:
            if reason := misfit(emitter, context.space):
                raise ValueError(f"{type(self).__name__} {reason}")
            emitter.attach(context, self.batch_size)
            emitter.setup(context)
        self.n_sources = self.n_own = 0
        self.generation, self.emitters, self.n = None, emitters, context.n_variables
        self.relay, self.first_row = None, 0
        self.store = store = Store()
        self.allocation = Allocation(store, "emitters", len(emitters))
        for e, emitter in enumerate(emitters):
            self.sources[e] = Source(
                <void*>emitter, overrides(emitter, Emitter, "emit"),
                overrides(emitter, Emitter, "learn"), not emitter.heeds_constraints, False, 0,
            )
            reserve = emitter.early_reserve, emitter.late_reserve
            self.allocation.open(e, reserve, emitter.memory, emitter.trust)
        self.visited, self.shown = Visited(store), doubles(store.reals("shown", 1))
        self.spare = doubles(store.reals("spare", context.n_objectives + 2 + context.n_constraints))
        self.gains, self.origins = np.zeros(self.batch_size), np.zeros(self.batch_size, np.intp)
        self.gain_of, self.row_of = doubles(self.gains), indices(self.origins)
        self.n_sources = len(emitters)
        return 0

    cdef list c_searches(self):
        return [self] * bool(self.originals or not self.recipes) + list(self.recipes)

    cdef int c_join(self, Variator eldest) except -1:
        cdef Portfolio first = eldest
        require_idle(self)
        if first.relay is None:
            first.relay = Relay(first.emitters, lambda e: new_copy(first, e))
        self.emitters, self.relay, self.store = first.emitters, first.relay, first.store
        self.spare = first.spare
        self.allocation, self.visited, self.shown = first.allocation, first.visited, first.shown
        self.turn = -1
        for e, emitter in enumerate(self.emitters):
            self.sources[e].emitter = <void*>emitter
        return TOGETHER

    cdef int c_begin(self, object generation) except -1:
        cdef Emitter emitter
        require_idle(self)
        if not self.n_sources or not fits(<Emitter>self.sources[0].emitter, &self.batch.layout):
            raise RuntimeError(f"{type(self).__name__}.setup was not called for this problem")
        self.archive.review_prices(self.batch.population)
        for emitter in self.emitters:
            show_front(self, emitter)
        if not self.visited.tally.count:
            take_stock(self, self.batch.population)
            evaluated = generation.memory.get("evaluated", np.empty((0, 1)))
            for key in keys_of(evaluated).view(np.uint64):
                self.visited.add(key)
        self.batches_left = min(1 + generation.number // 2, MOST_BATCHES)
        self.n_own = 0
        return 0

    cdef int c_propose(self, Batch batch) except -1 nogil:
        cdef Py_ssize_t e
        if self.in_hook:
            with gil:
                require_idle(self)
        self.first, self.n_own = batch.count, 0
        for e in range(self.n_sources):
            self.sources[e].n_rows, self.sources[e].open = 0, True
        if self.batches_left <= 0:
            return 0
        self.batches_left -= 1
        show_news(self)
        if self.archive.count and self.archive.indicator.counts.n_listed:
            if self.relay is None:
                ask_emitters(self, batch)
            else:
                ask_one_emitter(self, batch)
        if not self.n_own:
            fill_at_random(self, batch)
        if not self.n_own:
            self.batches_left = 0
        return 0

    cdef int c_accept(self, Batch batch) except -1 nogil:
        cdef Py_ssize_t e, t, n_own = max(min(self.n_own, batch.count - self.first), 0)
        cdef double gain
        Variator.c_accept(self, batch)
        self.n_own = 0
        for t in range(batch.count):
            gain = self.archive.price(batch, t)
            if 0 <= t - self.first < n_own:
                judge(self, batch, t - self.first, gain)
        self.shown[0] = self.archive.n_entered
        self.archive.indicator.counts.n_trials += n_own
        self.archive.indicator.refresh(n_own)
        if self.relay is None:
            for e in range(self.n_sources):
                (<Emitter>self.sources[e].emitter).c_end_batch()
            settle_accounts(self)
        for e in range(self.n_sources):
            if self.sources[e].python_learn and self.sources[e].n_rows:
                learn_in_python(self, batch, e, n_own)
        if self.relay is not None:
            end_turn(self, n_own)
        return 0


def _members(members):
    """Return the emitters, and the recipes of the algorithms."""
    if not isinstance(members, (list, tuple)) or not all(
        [issubclass(type(each), (Emitter, Recipe, str)) for each in members]
    ):
        raise TypeError(
            "emitters must be a list of motk.emitters.Emitter, built algorithms and names of "
            f"presets, got {members!r}"
        )
    if not 1 <= len(members) <= MOST_EMITTERS:
        raise ValueError(f"a portfolio takes 1 to {MOST_EMITTERS} emitters, got {len(members)}")
    emitters, recipes = [], []
    for each in members:
        if isinstance(each, Emitter):
            require_initialised(each)
            emitters.append(each)
        else:
            recipes.append(Recipe(each, {}) if isinstance(each, str) else each)
    return tuple(emitters), tuple(recipes)


cdef list holders(Portfolio self):
    return [self.store, *self.emitters] if self.n_sources else []


cdef bint fits(Emitter emitter, const Layout* layout) noexcept:
    return (
        emitter.box.n == layout.n_variables and emitter.m == layout.n_objectives
        and emitter.n_constraints == layout.n_constraints
    )


cdef int require_idle(Portfolio self) except -1:
    if self.in_hook:
        raise RuntimeError("an emitter cannot restart the portfolio that it is in")
    return 0


cdef int show_front(Portfolio self, Emitter emitter) except -1:
    emitter.archive, emitter.front = self.archive, self.archive.indicator
    emitter.random = emitter.front.random
    return 0


cdef const double* as_told(Portfolio self, Py_ssize_t e, const double* scores) noexcept nogil:
    """Return the scores that an emitter is to see."""
    cdef Py_ssize_t j, m = self.batch.layout.n_objectives
    if not self.sources[e].heedless or not scores[m] < LEAST_BLIND:
        return scores
    memcpy(self.spare, scores, m * sizeof(double))
    for j in range(m, m + CONSTRAINTS + self.batch.layout.n_constraints):
        self.spare[j] = 0 if j < m + CONSTRAINTS else -1
    return self.spare


cdef int take_stock(Portfolio self, Solutions population) except -1:
    """Start from the first population and from whatever else the archive holds."""
    cdef Emitter emitter
    cdef Py_ssize_t i
    cdef Solutions known = population.join(self.archive.take(np.arange(self.archive.count)))
    for i in range(known.count):
        if self.visited.add(whole_key(genes_of(known, i), self.n)):
            for e, emitter in enumerate(self.emitters):
                emitter.c_observe(genes_of(known, i), as_told(self, e, scores_of(known, i)), True)
    for emitter in self.emitters:
        emitter.c_end_batch()
    self.shown[0] = self.archive.n_entered
    return 0


cdef int show_news(Portfolio self) except -1 nogil:
    """Show the emitters a batch's worth of what other searches have added to the archive."""
    cdef Py_ssize_t i, e, left = self.batch_size
    cdef const double* x
    cdef const double* scores
    self.archive.catch_up()
    for i in range(self.archive.count if self.shown[0] < self.archive.n_entered else 0):
        if left and self.archive.entries[i].serial >= self.shown[0]:
            x, left = self.archive.entry_genes(self.archive.entries[i]), left - 1
            scores = self.archive.entries[i].scores
            self.visited.add(whole_key(x, self.n))
            for e in range(self.n_sources):
                (<Emitter>self.sources[e].emitter).c_observe(x, as_told(self, e, scores), False)
    return 0


cdef void settle_accounts(Portfolio self) noexcept nogil:
    cdef Py_ssize_t e
    cdef Account* account
    self.allocation.c_settle()
    for e in range(self.n_sources):
        account = self.allocation.accounts + e
        account.owed = min(max(account.owed, 0.0), account.share * self.batch_size)


cdef inline double claim(Portfolio self, Py_ssize_t e) noexcept nogil:
    """A search that works in generations declines some batches, and catches up in the next."""
    cdef const Account* account = self.allocation.accounts + e
    return account.share + account.owed / self.batch_size if self.sources[e].open else 0


cdef int ask_emitters(Portfolio self, Batch batch) except -1 nogil:
    """Deal the batch out by the shares, and then again whatever was declined or a repeat."""
    cdef Py_ssize_t _, e, quota, wanted
    cdef double position, total
    for _ in range(MOST_DEALS):
        wanted, total = self.batch_size - self.n_own, 0
        for e in range(self.n_sources):
            total += claim(self, e)
        if not wanted or not total > 0:
            break
        position = uniform(self.random)
        for e in range(self.n_sources):
            position += wanted * claim(self, e) / total
            quota = 0
            while position >= 1 and self.n_own + quota < self.batch_size:
                position, quota = position - 1, quota + 1
            if quota and self.sources[e].python_emit:
                emit_in_python(self, batch, e, quota)
            elif quota:
                emit_in_c(self, batch, e, quota)
    return 0


cdef Emitter new_copy(Portfolio self, Py_ssize_t e):
    cdef Emitter emitter = copy.deepcopy((self.originals or default_emitters(self.context))[e])
    emitter.attach(self.context, self.batch_size)
    emitter.setup(self.context)
    return emitter


cdef int ask_one_emitter(Portfolio self, Batch batch) except -1 with gil:
    """Fill the batch from the first emitter in turn that has anything new."""
    cdef Py_ssize_t e, quota
    cdef Emitter emitter
    for e, emitter in self.relay.offers():
        source = &self.sources[e]
        source.emitter, self.first_row = <void*>emitter, 0
        show_front(self, emitter)
        steady = emitter.steady and not (source.python_emit or source.python_learn)
        if steady:
            self.first_row = emitter.n_emitted = (emitter.n_emitted + 1) % STEADY_ROWS
        quota = max(1, <Py_ssize_t>(self.allocation.accounts[e].share * self.batch_size))
        for _ in range(MOST_DEALS):
            if source.python_emit:
                emit_in_python(self, batch, e, quota)
            else:
                emit_in_c(self, batch, e, 1 if steady else self.batch_size)
            if self.n_own:
                self.turn = e
                self.relay.send(e, None if steady else emitter, self.n_own, self.shares)
                return 0
            if not source.open:
                break
        if not emitter.steady:
            emitter.c_end_batch()
        source.emitter = <void*>self.emitters[e]
    return 0


cdef int end_turn(Portfolio self, Py_ssize_t n_own) except -1 with gil:
    """Release the emitter of an asynchronous batch. Memories fade as with whole batches."""
    cdef Emitter emitter
    if self.turn >= 0:
        emitter = <Emitter>self.sources[self.turn].emitter
        if not emitter.steady:
            emitter.c_end_batch()
        self.relay.release(emitter)
        self.sources[self.turn].emitter, self.turn = <void*>self.emitters[self.turn], -1
    self.relay.n_unsettled += n_own
    if self.relay.n_unsettled >= self.batch_size:
        self.relay.n_unsettled = 0
        self.allocation.c_settle()
        for emitter in self.emitters:
            if emitter.steady:
                emitter.c_end_batch()
    return 0


cdef int emit_in_c(Portfolio self, Batch batch, Py_ssize_t e, Py_ssize_t quota) except -1 nogil:
    cdef Py_ssize_t _, row
    for _ in range(quota):
        row = self.first_row + self.sources[e].n_rows
        if not (<Emitter>self.sources[e].emitter).c_emit(row, add_solution(batch, -1)):
            drop_last(batch)
            self.sources[e].open = False
            break
        keep_if_new(self, batch, e, row)
    return 0


cdef int emit_in_python(
    Portfolio self, Batch batch, Py_ssize_t e, Py_ssize_t quota
) except -1 with gil:
    cdef Py_ssize_t row, n = self.n
    emitter = <object>self.sources[e].emitter
    self.in_hook, self.sources[e].open = True, False
    try:
        X = _checked_rows(emitter.emit(quota, self.rng), quota, n, type(emitter).__name__)
    finally:
        self.in_hook = False
    if batch.count != self.first + self.n_own:
        raise RuntimeError(f"{type(emitter).__name__}.emit must leave the batch alone")
    for row in range(min(len(X), self.batch_size - self.n_own)):
        memcpy(add_solution(batch, -1), doubles(X) + row * n, n * sizeof(double))
        keep_if_new(self, batch, e, row)
    return 0


def _checked_rows(value, most, n, name):
    try:
        X = np.asarray(value)
    except ValueError:
        X = np.asarray(None)
    if X.dtype.kind not in "biuf" or X.ndim != 2 or len(X) > most or X.shape[1] != n:
        got = f"{X.dtype} of shape {X.shape}" if X.ndim else type(value).__name__
        raise ValueError(f"{name}.emit must return up to {most} rows of {n} numbers, got {got}")
    if np.isnan(X).any():
        raise ValueError(f"{name}.emit returned a value that is NaN")
    return np.array(X, dtype=float, order="C")


cdef int fill_at_random(Portfolio self, Batch batch) except -1 nogil:
    cdef Py_ssize_t _
    for _ in range(64 * self.batch_size):
        if self.n_own == (self.batch_size if self.relay is None else 1):
            break
        draw_anywhere(&(<Emitter>self.sources[0].emitter).box, self.random, add_solution(batch, -1))
        keep_if_new(self, batch, -1, 0)
    return 0


cdef int keep_if_new(Portfolio self, Batch batch, Py_ssize_t e, Py_ssize_t row) except -1 nogil:
    """Bring the last trial within the bounds, and withdraw it if it has been evaluated before."""
    cdef Trial* trial = trial_at(batch, batch.count - 1)
    cdef double* x = batch.values + trial.start
    cdef Py_ssize_t v
    cdef bint numbers = True
    for v in range(self.n):
        x[v] = bounded(&batch.bounds, v, x[v])
        numbers &= x[v] == x[v]
    if not numbers or not self.visited.add(whole_key(x, self.n)):
        drop_last(batch)
        return 0
    trial.tag, self.row_of[self.n_own] = e + 1, row
    self.n_own += 1
    if e >= 0:
        self.sources[e].n_rows += 1
    return 0


cdef void judge(Portfolio self, Batch batch, Py_ssize_t own, double gain) noexcept nogil:
    """Tell the emitters how a trial did."""
    cdef Trial* trial = trial_at(batch, self.first + own)
    cdef const double* x = batch.values + trial.start
    cdef const double* scores = trial_scores(batch, self.first + own)
    cdef Py_ssize_t e
    if trial.member >= 0:
        return
    self.gain_of[own] = gain
    trial.accepted = not self.batches_left  # the population shows the latest batch
    for e in range(self.n_sources):
        if e + 1 == trial.tag:
            charge(self.allocation, e, gain, 1)
            (<Emitter>self.sources[e].emitter).c_learn(
                self.row_of[own], x, as_told(self, e, scores), gain
            )
        elif gain > 0:
            (<Emitter>self.sources[e].emitter).c_observe(x, as_told(self, e, scores), False)


cdef int learn_in_python(
    Portfolio self, Batch batch, Py_ssize_t e, Py_ssize_t n_own
) except -1 with gil:
    tags = [batch.trials[t].tag for t in range(self.first, min(self.first + n_own, batch.count))]
    own = np.flatnonzero(np.equal(tags, e + 1))
    rows = own + self.first
    self.in_hook = True
    try:
        violation = batch.violation[rows]
        violation[(violation < LEAST_BLIND) & self.sources[e].heedless] = 0
        emitter = <object>self.sources[e].emitter
        emitter.learn(batch.X[rows], batch.F[rows], violation, self.gains[own])
    finally:
        self.in_hook = False
    return 0
