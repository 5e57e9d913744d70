"""Shares the evaluations among emitters, by the hypervolume that each has gained lately."""

from libc.math cimport pow
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from motk.core.arrays cimport doubles, indices
from motk.core.batch cimport (
    DOMINATED, Batch, Trial, add_solution, bounded, drop_last, trial_at, trial_scores
)
from motk.core.random cimport uniform
from motk.core.solutions cimport Layout, Solutions, genes_of, scores_of
from motk.emitters.base cimport Emitter, draw_anywhere
from motk.emitters.frontier cimport Frontier, new_frontier
from motk.variation.base cimport Variator
from motk.variation.seen cimport LEAST_SLOTS, MOST_DOUBLINGS, Seen, Tally, is_new

import copy
import sys

import numpy as np

from motk.core.checks import whole_number
from motk.core.geometry import extent
from motk.core.overrides import overrides
from motk.core.spaces import Real
from motk.emitters._store import Store
from motk.emitters.defaults import default_emitters

cdef enum:
    MOST_EMITTERS = 64
    MOST_BATCHES = 16  # in a generation
    MOST_DEALS = 12

cdef double GREED = 1.8        # the power of an emitter's rate of gain that its share follows
cdef double SMALL_GAIN = 0.09  # in normalised hypervolume, from doubling the run


cdef struct Account:
    double gain, spent  # both fade
    double share        # of the next batch
    double owed         # what it declined of its earlier shares, in batches


cdef struct Pace:
    double usual_gain  # of a batch
    double n_batches
    double settled     # from 0, while the front moves quickly, to 1


cdef struct Seat:
    void* emitter  # borrowed from Portfolio.emitters
    bint python_emit, python_learn
    bint open          # whether it may have more trials for this batch
    Py_ssize_t n_rows  # in this batch
    double gain        # of this batch


cdef class Portfolio(Variator):
    """Shares each batch among emitters, by the hypervolume they have gained lately.

    Each emitter gets its reserve, and the rest goes by recent gain for each evaluation. No
    solution is evaluated twice, and the population ends if no new one can be found.

    Parameters
    ----------
    emitters : list of motk.emitters.Emitter, optional
        By default `motk.emitters.default_emitters`.
    batch_size : int
        How many solutions are evaluated together. It bounds how many workers can be kept busy.

    Attributes
    ----------
    emitters : tuple of Emitter
        From `setup` on, the copies that take part in the run.

    Examples
    --------
    >>> import motk
    >>> from motk.emitters import Descent, FrontStep
    >>> portfolio = Portfolio([Descent(), FrontStep("between")])
    >>> algorithm = motk.Builder("auto").variator(portfolio).build()
    >>> motk.optimize(motk.problems.ZDT1(5), algorithm, max_evaluations=200, seed=1).stop_reason
    'max_evaluations'
    """

    spaces = (Real,)
    linkage_kinds = ()

    cdef readonly tuple emitters
    cdef tuple originals
    cdef Py_ssize_t batch_size, n_seats, batches_left
    cdef Seat seats[MOST_EMITTERS]
    cdef Account* accounts
    cdef Pace* pace
    cdef Frontier frontier
    cdef Seen seen
    cdef object store, gains, origins
    cdef double* gain_of     # each trial of this batch
    cdef Py_ssize_t* row_of  # its row among those of its emitter
    cdef Py_ssize_t first, n_own  # the trials that are the portfolio's
    cdef bint in_hook

    def __init__(self, emitters=None, *, batch_size=32):
        super().__init__()
        if self.originals is not None:
            raise RuntimeError("this Portfolio is already initialised")
        self.batch_size = whole_number("batch_size", batch_size)
        self.emitters = self.originals = () if emitters is None else _checked_emitters(emitters)

    def __repr__(self):
        emitters = f"{list(self.originals)}, " if self.originals else ""
        return f"{type(self).__name__}({emitters}batch_size={self.batch_size})"

    @property
    def shares(self):
        """The share of the next batch that each emitter is offered."""
        return np.array([self.accounts[e].share for e in range(self.n_seats)])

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
        frontier = new_frontier(context.n_variables, context.n_objectives)
        originals = self.originals or default_emitters()
        emitters = _checked_emitters([copy.deepcopy(each) for each in originals])
        for emitter in emitters:
            emitter.attach(frontier, context, self.batch_size)
            emitter.setup(context)
        self.n_seats = self.n_own = 0
        self.generation, self.emitters, self.frontier = None, emitters, frontier
        for e, emitter in enumerate(emitters):
            self.seats[e] = Seat(
                <void*>emitter, overrides(emitter, Emitter, "emit"),
                overrides(emitter, Emitter, "learn"), False, 0, 0,
            )
        self.store = store = Store()
        self.accounts = <Account*>doubles(store.reals("accounts", 4 * len(emitters)))
        self.pace = <Pace*>doubles(store.reals("pace", 3))
        self.seen = Seen(
            <uint64_t*>doubles(store.reals("seen", LEAST_SLOTS << MOST_DOUBLINGS, np.uint64)),
            <Tally*>indices(store.whole("tally", 2, [sys.maxsize, MOST_DOUBLINGS])),
        )
        self.gains, self.origins = np.zeros(self.batch_size), np.zeros(self.batch_size, np.intp)
        self.gain_of, self.row_of = doubles(self.gains), indices(self.origins)
        self.n_seats = len(emitters)
        return 0

    cdef int c_begin(self, object generation) except -1:
        require_idle(self)
        if not self.n_seats or not fits(<Emitter>self.seats[0].emitter, &self.batch.layout):
            raise RuntimeError(f"{type(self).__name__}.setup was not called for this problem")
        self.frontier.rng, self.frontier.random = self.rng, self.random
        if not self.seen.tally.count:
            take_stock(self, self.batch.population)
        self.frontier.review(self.archive)
        self.batches_left = min(1 + generation.number // 2, MOST_BATCHES)
        self.n_own = 0
        return 0

    cdef int c_propose(self, Batch batch) except -1 nogil:
        cdef Py_ssize_t e
        if self.in_hook:
            with gil:
                require_idle(self)
        self.first, self.n_own = batch.count, 0
        for e in range(self.n_seats):
            self.seats[e].n_rows, self.seats[e].gain, self.seats[e].open = 0, 0, True
        if self.batches_left <= 0:
            return 0
        self.batches_left -= 1
        if self.frontier.census.n_listed:
            share_out(self)
            ask_emitters(self, batch)
        if not self.n_own:
            fill_at_random(self, batch)
        if not self.n_own:
            self.batches_left = 0
        return 0

    cdef int c_accept(self, Batch batch) except -1 nogil:
        cdef Py_ssize_t e, t, n_own = max(min(self.n_own, batch.count - self.first), 0)
        Variator.c_accept(self, batch)
        self.n_own = 0
        for t in range(n_own):
            judge(self, batch, t)
        self.frontier.census.n_trials += n_own
        self.frontier.refresh(n_own)
        for e in range(self.n_seats):
            (<Emitter>self.seats[e].emitter).c_end_batch()
        settle_accounts(self)
        for e in range(self.n_seats):
            if self.seats[e].python_learn and self.seats[e].n_rows:
                learn_in_python(self, batch, e, n_own)
        return 0


def _checked_emitters(emitters):
    if not isinstance(emitters, (list, tuple)) or not all(
        [issubclass(type(each), Emitter) for each in emitters]
    ):
        raise TypeError(f"emitters must be a list of motk.emitters.Emitter, got {emitters!r}")
    if not 1 <= len(emitters) <= MOST_EMITTERS:
        raise ValueError(f"a portfolio takes 1 to {MOST_EMITTERS} emitters, got {len(emitters)}")
    for each in emitters:
        each._require_initialised()
    return tuple(emitters)


cdef list holders(Portfolio self):
    return [self.store, self.frontier.store, *self.emitters] if self.n_seats else []


cdef bint fits(Emitter emitter, const Layout* layout) noexcept:
    return (
        emitter.frontier.n == layout.n_variables and emitter.frontier.m == layout.n_objectives
        and emitter.n_constraints == layout.n_constraints
    )


cdef int require_idle(Portfolio self) except -1:
    if self.in_hook:
        raise RuntimeError("an emitter cannot restart the portfolio that it is in")
    return 0


cdef int take_stock(Portfolio self, Solutions population) except -1:
    """Start from the first population and from whatever else the archive holds."""
    cdef Emitter emitter
    cdef Py_ssize_t i, m = self.frontier.m
    cdef Solutions known = population.join(self.archive.take(np.arange(self.archive.count)))
    span = np.array(np.broadcast_to(extent(known.F)[1], m), dtype=float)
    memcpy(self.frontier.span, doubles(span), m * sizeof(double))
    for i in range(known.count):
        if is_new(&self.seen, genes_of(known, i), self.frontier.n):
            self.frontier.offer(genes_of(known, i), scores_of(known, i))
            for emitter in self.emitters:
                emitter.c_observe(genes_of(known, i), scores_of(known, i), True)
    self.frontier.refresh(known.count)
    for emitter in self.emitters:
        emitter.c_end_batch()
    return 0


cdef void share_out(Portfolio self) noexcept nogil:
    """Each emitter gets its reserve, and the rest goes by its gain for each trial."""
    cdef Py_ssize_t e
    cdef double reserves[MOST_EMITTERS]
    cdef double rate, reserved = 0, total = 0
    cdef Account* account
    for e in range(self.n_seats):
        account = self.accounts + e
        rate = (<Emitter>self.seats[e].emitter).trust * (account.gain + 1e-9) / (account.spent + 1)
        account.share = pow(rate, GREED)
        reserves[e] = reserve_of(<Emitter>self.seats[e].emitter, self.pace.settled)
        reserved, total = reserved + reserves[e], total + account.share
    for e in range(self.n_seats):
        account = self.accounts + e
        account.share *= max(1 - reserved, 0.0) / total
        account.share += reserves[e] / max(reserved, 1.0)


cdef inline double reserve_of(Emitter emitter, double settled) noexcept nogil:
    return (1 - settled) * emitter.early_reserve + settled * emitter.late_reserve


cdef void keep_pace(Pace* pace, double gain) noexcept nogil:
    """The front has settled when doubling the run at this pace would gain little."""
    pace.usual_gain += 0.25 * (gain - pace.usual_gain)
    pace.n_batches += 1
    pace.settled += 0.1 * (1 / (1 + gain * pace.n_batches / SMALL_GAIN) - pace.settled)


cdef void settle_accounts(Portfolio self) noexcept nogil:
    """Gains shrink by orders of magnitude in a run, so they count relative to recent ones."""
    cdef Py_ssize_t e
    cdef double kept, used, total = 0
    cdef Account* account
    for e in range(self.n_seats):
        total += self.seats[e].gain
    keep_pace(self.pace, total)
    for e in range(self.n_seats):
        account, kept = self.accounts + e, 1 - 1 / (<Emitter>self.seats[e].emitter).memory
        account.gain *= kept
        if self.pace.usual_gain > 0:
            account.gain += self.seats[e].gain / self.pace.usual_gain
        account.spent = kept * account.spent + self.seats[e].n_rows
        used = <double>self.seats[e].n_rows / self.batch_size
        account.owed = min(max(account.owed + account.share - used, 0.0), account.share)


cdef inline double claim(Portfolio self, Py_ssize_t e) noexcept nogil:
    """A search that works in generations declines some batches, and catches up in the next."""
    return self.accounts[e].share + self.accounts[e].owed if self.seats[e].open else 0


cdef int ask_emitters(Portfolio self, Batch batch) except -1 nogil:
    """Deal the batch out by the shares, and then again whatever was declined or a repeat."""
    cdef Py_ssize_t _, e, quota, wanted
    cdef double position, total
    for _ in range(MOST_DEALS):
        wanted, total = self.batch_size - self.n_own, 0
        for e in range(self.n_seats):
            total += claim(self, e)
        if not wanted or not total > 0:
            break
        position = uniform(self.random)
        for e in range(self.n_seats):
            position += wanted * claim(self, e) / total
            quota = 0
            while position >= 1 and self.n_own + quota < self.batch_size:
                position, quota = position - 1, quota + 1
            if quota and self.seats[e].python_emit:
                emit_in_python(self, batch, e, quota)
            elif quota:
                emit_in_c(self, batch, e, quota)
    return 0


cdef int emit_in_c(Portfolio self, Batch batch, Py_ssize_t e, Py_ssize_t quota) except -1 nogil:
    cdef Py_ssize_t _, row
    for _ in range(quota):
        row = self.seats[e].n_rows
        if not (<Emitter>self.seats[e].emitter).c_emit(row, add_solution(batch, -1)):
            drop_last(batch)
            self.seats[e].open = False
            break
        keep_if_new(self, batch, e, row)
    return 0


cdef int emit_in_python(
    Portfolio self, Batch batch, Py_ssize_t e, Py_ssize_t quota
) except -1 with gil:
    cdef Py_ssize_t row, n = self.frontier.n
    emitter = self.emitters[e]
    self.in_hook, self.seats[e].open = True, False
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
        if self.n_own == self.batch_size:
            break
        draw_anywhere(&(<Emitter>self.seats[0].emitter).box, self.random, add_solution(batch, -1))
        keep_if_new(self, batch, -1, 0)
    return 0


cdef int keep_if_new(Portfolio self, Batch batch, Py_ssize_t e, Py_ssize_t row) except -1 nogil:
    """Bring the last trial within the bounds, and withdraw it if it has been evaluated before."""
    cdef Trial* trial = trial_at(batch, batch.count - 1)
    cdef double* x = batch.values + trial.start
    cdef Py_ssize_t v
    cdef bint numbers = True
    for v in range(self.frontier.n):
        x[v] = bounded(&batch.bounds, v, x[v])
        numbers &= x[v] == x[v]
    if not numbers or not is_new(&self.seen, x, self.frontier.n):
        drop_last(batch)
        return 0
    trial.tag, self.row_of[self.n_own] = e + 1, row
    self.n_own += 1
    if e >= 0:
        self.seats[e].n_rows += 1
    return 0


cdef void judge(Portfolio self, Batch batch, Py_ssize_t own) noexcept nogil:
    """Price a trial, and tell the emitters."""
    cdef Trial* trial = trial_at(batch, self.first + own)
    cdef const double* x = batch.values + trial.start
    cdef const double* scores = trial_scores(batch, self.first + own)
    cdef Py_ssize_t e
    cdef double gain = 0
    if trial.member >= 0:
        return
    if trial.status != DOMINATED:
        gain = self.frontier.offer(x, scores)
    self.gain_of[own] = gain = gain if gain < 1e100 else 1e100
    trial.accepted = not self.batches_left  # the population shows the latest batch
    for e in range(self.n_seats):
        if e + 1 == trial.tag:
            self.seats[e].gain += gain
            (<Emitter>self.seats[e].emitter).c_learn(self.row_of[own], x, scores, gain)
        elif gain > 0:
            (<Emitter>self.seats[e].emitter).c_observe(x, scores, False)


cdef int learn_in_python(
    Portfolio self, Batch batch, Py_ssize_t e, Py_ssize_t n_own
) except -1 with gil:
    tags = [batch.trials[t].tag for t in range(self.first, min(self.first + n_own, batch.count))]
    own = np.flatnonzero(np.equal(tags, e + 1))
    rows = own + self.first
    self.in_hook = True
    try:
        self.emitters[e].learn(batch.X[rows], batch.F[rows], batch.violation[rows], self.gains[own])
    finally:
        self.in_hook = False
    return 0
