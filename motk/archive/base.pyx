"""The elitist archive."""

from libc.math cimport INFINITY
from libc.stdlib cimport free, qsort
from libc.string cimport memcmp, memcpy, memset

from motk.archive.front cimport COVERED, FREE, TWIN, SortedFront
from motk.archive.indicator cimport Listing
from motk.archive.ndtree cimport NDTree
from motk.core.arrays cimport checked, doubles, indices, resized
from motk.core.batch cimport (
    DOMINATED, ENTERED, EVALUATED, OFFERED, UNDOMINATED, trial_at, trial_scores
)
from motk.core.dominance cimport dominates
from motk.core.geometry cimport as_points
from motk.core.sets cimport checked_indices
from motk.core.solutions cimport (
    STALLS, genes_of, new_solutions, same_layout, scores_of, write_row
)

import sys

import numpy as np

from motk.archive.rays import Rays
from motk.archive.staircase import Staircase
from motk.core.checks import whole_number
from motk.core.geometry import extent, leaders, normalised
from motk.core.overrides import overrides
from motk.core.strategy import require_initialised


cdef class Archive(Strategy):
    """Keeps the non-dominated solutions of a run, one for each objective vector.

    While nothing is feasible it keeps those of least violation. A subclass overrides `thin`
    to choose which stay when there are too many, `admits` to turn solutions away, and `prefers`
    to break ties.

    Parameters
    ----------
    capacity : int, optional
        The size above which `thin` is called. By default everything is kept.

    Attributes
    ----------
    n_entered : int
        How many points have entered so far.

    Examples
    --------
    >>> from motk import Solutions
    >>> archive = Archive()
    >>> archive.add(Solutions([[0], [1], [2]], [[1, 2], [2, 1], [2, 2]]))
    >>> archive.F.tolist()
    [[1.0, 2.0], [2.0, 1.0]]
    """

    def __init__(self, capacity=None):
        super().__init__()
        self.limit = sys.maxsize if capacity is None else whole_number("capacity", capacity)

    def __dealloc__(self):
        cdef Py_ssize_t i
        cdef Entry* entry
        for i in range(self.count):
            free(self.entries[i])
        while self.spare_entries != NULL:
            entry, self.spare_entries = self.spare_entries, self.spare_entries.next
            free(entry)
        for i in range(self.n_logs):
            free(self.logs[i].undos)
        free(self.entries)
        free(self.logs)
        free(self.ideal)

    def __len__(self):
        return self.count

    @property
    def capacity(self):
        """The size above which `thin` is called, or None."""
        return None if self.limit == sys.maxsize else self.limit

    @property
    def F(self):
        """A copy of the minimised objectives."""
        cdef Py_ssize_t i, m = self.layout.n_objectives
        F = np.empty((self.count, m))
        for i in range(self.count):
            memcpy(doubles(F) + i * m, self.entries[i].scores, m * sizeof(double))
        return F

    @property
    def X(self):
        """A copy of the variables, in the order of `F`."""
        return self.take(np.arange(self.count)).X

    def take(self, rows):
        """Return a copy of the solutions at these rows of `F`."""
        cdef Py_ssize_t i
        cdef Entry* entry
        rows = checked_indices(rows, self.count, "rows")
        cdef Solutions taken = new_solutions(len(rows), self.layout)
        for i in range(taken.count):
            entry = self.entries[indices(rows)[i]]
            write_row(taken, i, self.entry_genes(entry), entry.scores)
        return taken

    def copy_into(self, Solutions population not None, members, rows):
        """Overwrite these members of a population with the solutions at these rows of `F`."""
        cdef Py_ssize_t i
        members = checked_indices(members, population.count, "members")
        rows = checked_indices(rows, self.count, "rows")
        if len(members) != len(rows):
            raise ValueError(f"got {len(members)} members for {len(rows)} rows")
        self.adopt_layout(&population.layout)
        for i in range(len(rows)):
            self.copy_to(self.entries[indices(rows)[i]], population, indices(members)[i])

    def add(self, Solutions solutions not None):
        """Offer solutions that come from outside a run's batches."""
        self.adopt_layout(&solutions.layout)
        add_rows(self, solutions)
        enforce_limit(self)

    def update(self, Batch batch not None):
        """Offer an evaluated batch. The engine calls this once for each.

        An override must call ``super().update(batch)``.
        """
        batch.require(EVALUATED, "be offered")
        self.adopt_layout(&batch.layout)
        self.c_update(batch)

    def thin(self, F, rng):
        """Choose who stays once the size exceeds `capacity`. The default keeps them far apart.

        Parameters
        ----------
        F : ndarray
            The minimised objectives of all members.
        rng : numpy.random.Generator

        Returns
        -------
        ndarray
            The indices of the rows to keep, at least one.
        """
        F = normalised(F)
        extremes = np.unique(F.argmin(axis=0))[:self.limit]
        return np.union1d(extremes, leaders(F, self.limit - len(extremes), rng, F[extremes]))

    def admits(self, x, f):
        """Decide whether a solution that no member dominates may enter. By default all may.

        The members that it dominates leave in any case. A grid refuses one whose cell is taken.
        The two decisions are asked for each candidate in turn, and must not change the archive.

        Parameters
        ----------
        x, f : ndarray
            Its variables and its minimised objectives.

        Returns
        -------
        bool
        """
        f = as_points([f], self.layout.n_objectives)
        return self.c_admits(doubles(f))

    def prefers(self, x, incumbent):
        """Decide whether a solution replaces the member with the same objectives. By default no.

        Parameters
        ----------
        x, incumbent : ndarray
            The variables of the two.

        Returns
        -------
        bool
        """
        x = as_points([x], self.layout.n_variables)
        return self.deciding and self.twin != NULL and self.c_prefers(self.twin, doubles(x))

    cdef bint c_admits(self, const double* scores) noexcept nogil:
        return True

    cdef bint c_prefers(self, Entry* twin, const double* genes) noexcept nogil:
        return False

    cdef int c_entered(self, Entry* entry) except -1 nogil:
        return 0

    cdef void c_left(self, Entry* entry) noexcept nogil:
        pass

    cdef int c_reset(self) except -1:
        return 0

    cdef const double* entry_genes(self, Entry* entry) noexcept nogil:
        if entry.member >= 0:
            settle_entry(entry, &self.logs[entry.member], self.watched, spare_patch(self))
            self.n_waiting -= 1
        return entry.genes

    cdef void copy_to(self, Entry* entry, Solutions population, Py_ssize_t member) noexcept nogil:
        self.settle()
        write_row(population, member, entry.genes, entry.scores)

    cdef Entry* best_in(self, Py_ssize_t objective, Py_ssize_t* place) noexcept nogil:
        """Return the best in one objective, of at least one entry. `place` is where it last was."""
        cdef Entry** entries = self.entries
        cdef Py_ssize_t i, best = place[0]
        if best >= self.count or entries[best].scores[objective] != self.ideal[objective]:
            best = 0
            for i in range(self.count):
                if entries[i].scores[objective] < entries[best].scores[objective]:
                    best = i
        place[0] = best
        return entries[best]

    cdef bint is_open(self, const double* f, Py_ssize_t hint) except -1 nogil:
        """Whether no entry is at least as good in every objective. Violations are not read."""
        return self.front.probe(f, hint) == FREE

    cdef void settle(self) noexcept nogil:
        cdef Py_ssize_t i = 0
        while self.n_waiting:
            self.entry_genes(self.entries[i])
            i += 1

    cdef int review_prices(self, Solutions population) except -1:
        cdef Py_ssize_t m = self.layout.n_objectives
        if self.indicator is None:
            add_indicator(self)
            span = np.array(np.broadcast_to(extent(population.F)[1], m), dtype=float)
            memcpy(self.indicator.span, doubles(span), m * sizeof(double))
        self.catch_up()
        if self.count:
            self.indicator.review(
                Listing(self.entries, self.count, self.n_entered, self.violation, self.ideal)
            )
            self.indicator.counts.outdated = False
        return 0

    cdef void catch_up(self) noexcept nogil:
        cdef Py_ssize_t i, since = self.indicator.counts.priced
        if since < self.n_entered:
            for i in range(self.count):
                if self.entries[i].serial >= since:
                    self.indicator.offer(self.entries[i].scores)
            self.indicator.counts.priced = self.n_entered
            self.indicator.refresh(self.n_entered - since)

    cdef double price(self, Batch batch, Py_ssize_t t) noexcept nogil:
        if batch.trials[t].status != ENTERED:
            return 0
        self.indicator.counts.priced = self.n_entered
        return self.indicator.offer(trial_scores(batch, t))

    cdef const double* genes_in(self, Py_ssize_t slot) noexcept nogil:
        cdef double* f = self.indicator.F + slot * self.layout.n_objectives
        cdef Entry* entry = self.indicator.holders[slot]  # entries are reused, never freed
        if (
            entry == NULL or not 0 <= entry.position < self.count
            or self.entries[entry.position] != entry
            or memcmp(entry.scores, f, self.layout.n_objectives * sizeof(double))
        ):
            entry = self.indicator.holders[slot] = entry_near(self, f, slot)
            # Or a point that was thinned out would cost a scan each time. Rays need no order.
            if self.layout.n_objectives > 2 and self.count > 1000:
                memcpy(f, entry.scores, self.layout.n_objectives * sizeof(double))
        return self.entry_genes(entry)

    cdef int adopt_layout(self, const Layout* layout) except -1:
        cdef Py_ssize_t m = layout.n_objectives
        if self.deciding:
            raise RuntimeError(f"{type(self).__name__} cannot change while it decides")
        if self.front is not None:
            if not same_layout(layout, &self.layout):
                raise ValueError(f"{type(self).__name__} holds solutions of another shape")
            return 0
        require_initialised(self)
        if not m:
            raise ValueError("the solutions are not initialised")
        self.ideal = <double*>resized(self.ideal, (m + 2 * layout.n_genes) * sizeof(double))
        self.scratch, self.layout = self.ideal + m, layout[0]
        self.python_admits = overrides(self, Archive, "admits")
        self.python_prefers = overrides(self, Archive, "prefers")
        self.breaks_ties |= self.python_prefers
        self.front = SortedFront(m) if m == 2 else NDTree(m)
        remove_all(self)
        return self.c_reset()

    cdef int c_update(self, Batch batch) except -1 nogil:
        cdef Py_ssize_t t
        if self.watched is not batch.population:
            with gil:
                watch(self, batch.population)
        for t in range(batch.count):
            offer_trial(self, batch, t)
        batch.stage = OFFERED
        if self.count > self.limit:
            with gil:
                enforce_limit(self)
        return 0

    cdef int log_change(self, Batch batch, const Trial* trial) except -1 nogil:
        """Call just before a change is written to its member."""
        if self.watched is not batch.population:
            return 0
        cdef Log* log = &self.logs[trial.member]
        cdef const double* genes = genes_of(batch.population, trial.member)
        cdef Py_ssize_t i, needed = log.length + trial.extent
        if log.n_waiting and needed > self.layout.n_genes:
            self.settle()
        if not log.n_waiting:
            return 0
        if needed > log.capacity:
            log.undos = <Undo*>resized(log.undos, 2 * needed * sizeof(Undo))
            log.capacity = 2 * needed
        for i in range(trial.start, trial.start + trial.extent):
            log.undos[log.length] = Undo(batch.variables[i], genes[batch.variables[i]])
            log.length += 1
        return 0


def join_run(Archive archive not None, Solutions like not None, rng):
    """Make the archive one for solutions like these, which thins with the run's generator."""
    archive.adopt_layout(&like.layout)
    archive.rng = rng


def restore(Archive archive not None, Solutions solutions not None, n_entered):
    """Make the archive hold exactly these solutions, in this order, under the state already set."""
    archive.adopt_layout(&solutions.layout)
    remove_all(archive)
    archive.c_reset()
    add_rows(archive, solutions, forced=True)
    archive.n_entered = n_entered


# Gains in hypervolume

def start_pricing(Archive archive not None, Solutions population not None):
    """Measure gains from now on. The population lends its scale to a front without extent."""
    archive.adopt_layout(&population.layout)
    archive.review_prices(population)


def collect_gain(Archive archive not None):
    """Return the normalised hypervolume that has been added since the last call."""
    if archive.indicator is None:
        return 0.0
    archive.review_prices(None)
    gain, archive.indicator.gained[0] = archive.indicator.gained[0], 0
    return gain


def draw_neighbours(Archive archive not None, double reach):
    """Return the rows of a solution in a sparse part of the front and of one near it.

    `reach` runs from 0, for the nearest, to 1, for any. It needs `start_pricing`.
    """
    cdef Indicator front = archive.indicator
    if front is None or not archive.count or not front.counts.n_listed or not 0 <= reach <= 1:
        raise ValueError("the archive has no neighbours to draw")
    cdef Py_ssize_t slot = front.parent(), other = front.neighbour(slot, reach)
    archive.genes_in(slot)
    archive.genes_in(other)
    return front.holders[slot].position, front.holders[other].position


def prices_of(Archive archive not None):
    """Return the state of the indicator, for a checkpoint."""
    if archive.indicator is None:
        return None
    serials = np.array([archive.entries[i].serial for i in range(archive.count)])
    return archive.indicator.store.get_state() | {"serials": serials}


def restore_prices(Archive archive not None, state):
    """Restore what `prices_of` returned, after `restore`."""
    if state is not None:
        add_indicator(archive)
        archive.indicator.store.set_state(state)
        for i in range(archive.count):
            archive.entries[i].serial = state["serials"][i]


cdef int add_indicator(Archive archive) except -1:
    cdef Py_ssize_t m = archive.layout.n_objectives
    rng = generator_of(archive)
    archive.indicator = Staircase(m, 8192, rng) if m == 2 else Rays(m, 2048, rng)
    archive.indicator.counts.priced, archive.indicator.counts.outdated = archive.n_entered, True
    return 0


cdef Entry* entry_near(Archive archive, const double* f, Py_ssize_t hint) noexcept nogil:
    """Return the entry with these objectives, or one that dominates them, or nearly does."""
    cdef Py_ssize_t i, j, best = 0
    cdef double lag, least = INFINITY
    if archive.front.probe(f, hint) == TWIN:
        return archive.front.twin
    for i in range(archive.count):
        lag = 0
        for j in range(archive.layout.n_objectives):
            lag = max(lag, (archive.entries[i].scores[j] - f[j]) / archive.indicator.span[j])
        if lag < least:
            best, least = i, lag
        if not least:
            break
    return archive.entries[best]


# The journal

cdef inline bint can_wait(Batch batch, const Trial* trial) noexcept nogil:
    """Whether waiting beats copying. The patch then fits twice in the gene row."""
    return trial.member >= 0 and 8 * trial.extent + 64 < batch.layout.n_genes


cdef inline void start_waiting(
    Entry* entry, Log* log, Batch batch, const Trial* trial
) noexcept nogil:
    cdef Py_ssize_t i
    cdef Undo* patch = <Undo*>entry.genes
    for i in range(trial.extent):
        patch[i] = Undo(batch.variables[trial.start + i], batch.values[trial.start + i])
    entry.member, entry.mark, entry.patch_size = trial.member, log.length, trial.extent
    log.n_waiting += 1


cdef inline void stop_waiting(Entry* entry, Log* log) noexcept nogil:
    entry.member = -1
    log.n_waiting -= 1
    if not log.n_waiting:
        log.length = 0


cdef inline void settle_entry(
    Entry* entry, Log* log, Solutions population, Undo* spare
) noexcept nogil:
    cdef Py_ssize_t i, n = population.layout.n_genes
    memcpy(spare, entry.genes, entry.patch_size * sizeof(Undo))
    memcpy(entry.genes, genes_of(population, entry.member), n * sizeof(double))
    for i in range(log.length - 1, entry.mark - 1, -1):
        entry.genes[checked(log.undos[i].gene, n)] = log.undos[i].value
    for i in range(entry.patch_size):
        entry.genes[checked(spare[i].gene, n)] = spare[i].value
    stop_waiting(entry, log)


cdef inline Undo* spare_patch(Archive archive) noexcept nogil:
    return <Undo*>(archive.scratch + archive.layout.n_genes)


cdef int watch(Archive archive, Solutions population) except -1:
    cdef Py_ssize_t n = population.count
    archive.settle()
    if n > archive.n_logs:
        archive.logs = <Log*>resized(archive.logs, n * sizeof(Log))
        memset(archive.logs + archive.n_logs, 0, (n - archive.n_logs) * sizeof(Log))
        archive.n_logs = n
    archive.watched = population
    return 0


# Entering and leaving

cdef inline int keep_spare_entry(Archive archive) except -1 nogil:
    """Allocate ahead, so that running out of memory leaves the archive whole."""
    cdef Py_ssize_t n = archive.layout.n_scores + archive.layout.n_genes
    cdef Entry* entry
    if archive.count == archive.entry_capacity:
        archive.entries = <Entry**>resized(
            archive.entries, (2 * archive.count + 16) * sizeof(Entry*)
        )
        archive.entry_capacity = 2 * archive.count + 16
    if archive.spare_entries == NULL:
        entry = <Entry*>resized(NULL, sizeof(Entry) + n * sizeof(double))
        entry.scores = <double*>(entry + 1)
        entry.genes, entry.next = entry.scores + archive.layout.n_scores, NULL
        archive.spare_entries = entry
    return 0


cdef inline void discard(Archive archive, Entry* entry) noexcept nogil:
    archive.c_left(entry)
    if entry.member >= 0:
        stop_waiting(entry, &archive.logs[entry.member])
        archive.n_waiting -= 1
    entry.next, archive.spare_entries = archive.spare_entries, entry


cdef void remove_all(Archive archive) noexcept nogil:
    cdef Py_ssize_t j
    while archive.count:
        archive.count -= 1
        discard(archive, archive.entries[archive.count])
    archive.front.clear()
    archive.violation = INFINITY
    for j in range(archive.layout.n_objectives):
        archive.ideal[j] = INFINITY


cdef int by_position(const void* a, const void* b) noexcept nogil:
    return -1 if (<Entry**>a)[0].position < (<Entry**>b)[0].position else 1


cdef inline void remove_beaten(Archive archive) noexcept nogil:
    """Remove from the last position down, so that the order owes nothing to the index's shape."""
    cdef Entry** beaten = archive.front.beaten
    cdef Py_ssize_t i, j, n = archive.front.n_beaten
    if n > 16:
        qsort(beaten, n, sizeof(Entry*), by_position)
    for i in range(1, n):
        j = i
        while j and beaten[j - 1].position > beaten[j].position:
            beaten[j - 1], beaten[j] = beaten[j], beaten[j - 1]
            j -= 1
    for i in range(n - 1, -1, -1):
        remove_at(archive, beaten[i].position)


cdef inline void remove_at(Archive archive, Py_ssize_t position) noexcept nogil:
    discard(archive, archive.entries[position])
    archive.count -= 1
    archive.entries[position] = archive.entries[archive.count]
    archive.entries[position].position = position


cdef inline void write_scores(Archive archive, Entry* entry, const double* scores) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(archive.layout.n_scores):
        entry.scores[j] = scores[j]
    entry.scores[archive.layout.n_objectives + STALLS] = 0


cdef inline int enlist(Archive archive, Entry* entry) except -1 nogil:
    cdef Py_ssize_t j
    entry.position, archive.entries[archive.count] = archive.count, entry
    archive.count += 1
    for j in range(archive.layout.n_objectives):
        archive.ideal[j] = min(archive.ideal[j], entry.scores[j])
    return archive.c_entered(entry)


cdef inline int probe(Archive archive, const double* scores, Py_ssize_t hint) except -1 nogil:
    cdef double violation = scores[archive.layout.n_objectives]
    if violation > archive.violation or violation == INFINITY:
        return COVERED
    if violation < archive.violation:
        remove_all(archive)
        archive.violation = violation
    return archive.front.probe(scores, hint)


cdef inline int enter(
    Archive archive, const double* scores, bint welcome, Entry** entered
) except -1 nogil:
    """After a probe that gave FREE. The caller supplies the genes of the entry, if there is one."""
    cdef Entry* entry = NULL
    if welcome:
        keep_spare_entry(archive)
        entry = archive.spare_entries
        write_scores(archive, entry, scores)
    archive.front.commit(entry)
    if welcome:
        entry.member, entry.serial, archive.spare_entries = -1, archive.n_entered, entry.next
    remove_beaten(archive)
    entered[0] = entry
    archive.n_entered += welcome
    return enlist(archive, entry) if welcome else 0


cdef bint ask(
    Archive archive, const double* x, const double* other, Entry* twin
) except -1 with gil:
    """Call `prefers` with the twin's variables, or without a twin `admits` with objectives."""
    cdef Py_ssize_t i, n = archive.layout.n_variables, m = archive.layout.n_objectives
    method = "admits" if twin == NULL else "prefers"
    second = np.array([other[i] for i in range(m if twin == NULL else n)])
    archive.deciding, archive.twin = True, twin
    try:
        answer = getattr(archive, method)(np.array([x[i] for i in range(n)]), second)
    finally:
        archive.deciding, archive.twin = False, NULL
    if not isinstance(answer, (bool, np.bool_)):
        raise TypeError(f"{type(archive).__name__}.{method} must return a bool, got {answer!r}")
    return answer


cdef inline bint admitted(Archive archive, const double* x, const double* scores) except -1 nogil:
    return ask(archive, x, scores, NULL) if archive.python_admits else archive.c_admits(scores)


cdef int break_tie(Archive archive, const double* genes, const double* scores) except -1 nogil:
    cdef Entry* twin = archive.front.twin
    archive.entry_genes(twin)
    if ask(archive, genes, twin.genes, twin) if archive.python_prefers else (
        archive.c_prefers(twin, genes)
    ):
        archive.c_left(twin)
        memcpy(twin.genes, genes, archive.layout.n_genes * sizeof(double))
        write_scores(archive, twin, scores)
        archive.c_entered(twin)
    return 0


cdef inline int offer_trial(Archive archive, Batch batch, Py_ssize_t t) except -1 nogil:
    cdef Trial* trial = trial_at(batch, t)
    cdef const double* scores = trial_scores(batch, t)
    cdef Py_ssize_t m = batch.layout.n_objectives
    cdef Entry* entry
    trial.status = DOMINATED
    if trial.member >= 0 and dominates(scores_of(batch.population, trial.member), scores, m):
        return 0
    cdef int verdict = probe(archive, scores, trial.member)
    if verdict == COVERED:
        return 0
    trial.status = UNDOMINATED
    if archive.python_admits if verdict == FREE else archive.breaks_ties:
        batch.write_genes(t, archive.scratch, batch.layout.n_genes)
    if verdict != FREE:
        return break_tie(archive, archive.scratch, scores) if archive.breaks_ties else 0
    enter(archive, scores, admitted(archive, archive.scratch, scores), &entry)
    if entry == NULL:
        return 0
    trial.status = ENTERED
    if can_wait(batch, trial):
        start_waiting(entry, &archive.logs[trial.member], batch, trial)
        archive.n_waiting += 1
    else:
        batch.write_genes(t, entry.genes, batch.layout.n_genes)
    return 0


cdef int add_rows(Archive archive, Solutions solutions, bint forced=False) except -1:
    cdef Py_ssize_t i
    cdef const double* scores
    cdef Entry* entry
    cdef int verdict, welcome
    for i in range(solutions.count):
        scores = scores_of(solutions, i)
        verdict = COVERED if scores[0] == INFINITY else probe(archive, scores, i)
        if verdict == FREE:
            welcome = forced or admitted(archive, genes_of(solutions, i), scores)
            enter(archive, scores, welcome, &entry)
            if entry != NULL:
                memcpy(entry.genes, genes_of(solutions, i), archive.layout.n_genes * sizeof(double))
        elif verdict != COVERED and archive.breaks_ties:
            break_tie(archive, genes_of(solutions, i), scores)
    return 0


cdef object generator_of(Archive archive):
    if archive.rng is None:
        archive.rng = np.random.default_rng(0)
    return archive.rng


cdef int enforce_limit(Archive archive) except -1:
    if archive.count <= archive.limit:
        return 0
    source = f"{type(archive).__name__}.thin"
    kept = archive.thin(archive.F, generator_of(archive))
    kept = checked_indices(kept, archive.count, source)
    if not len(kept):
        raise ValueError(f"{source} must keep at least one solution")
    if archive.indicator is not None:
        archive.indicator.counts.outdated = True
    return keep_only(archive, kept)


cdef int keep_only(Archive archive, object kept) except -1:
    cdef Py_ssize_t i, n = archive.count
    cdef Entry* entry
    for i in range(len(kept)):
        archive.entries[indices(kept)[i]].position = -1
    archive.count = 0
    for i in range(n):
        entry = archive.entries[i]
        if entry.position >= 0:
            discard(archive, entry)
        else:
            archive.c_left(entry)
            entry.position, archive.entries[archive.count] = archive.count, entry
            archive.count += 1
    archive.front.clear()
    archive.c_reset()
    for i in range(archive.layout.n_objectives):
        archive.ideal[i] = INFINITY
    n, archive.count = archive.count, 0
    for i in range(n):
        archive.front.probe(archive.entries[i].scores, i)
        archive.front.commit(archive.entries[i])
        enlist(archive, archive.entries[i])
    return 0
