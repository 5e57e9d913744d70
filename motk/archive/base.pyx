"""The elitist archive."""

from libc.math cimport INFINITY
from libc.stdlib cimport free, qsort
from libc.string cimport memcpy, memset

from motk.archive.front cimport COVERED, FREE, SortedFront
from motk.archive.journal cimport Undo, can_wait, settle_entry, start_waiting, stop_waiting
from motk.archive.ndtree cimport NDTree
from motk.core.arrays cimport doubles, indices, resized
from motk.core.batch cimport (
    DOMINATED, ENTERED, EVALUATED, OFFERED, UNDOMINATED, trial_at, trial_scores
)
from motk.core.dominance cimport dominates
from motk.core.sets cimport checked_indices
from motk.core.solutions cimport genes_of, new_solutions, same_layout, scores_of, write_row

import sys

import numpy as np

from motk.core.checks import whole_number
from motk.core.geometry import leaders, normalised


cdef class Archive(Strategy):
    """Keeps the non-dominated solutions of a run, one for each objective vector.

    While nothing is feasible it keeps those of least violation. A subclass overrides `thin`
    to choose which stay when there are too many.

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

    def _join_run(self, Solutions like not None, rng):
        self.adopt_layout(&like.layout)
        self.rng = rng

    def _settle(self):
        self.settle()

    def _restore(self, Solutions solutions not None, n_entered):
        """Hold exactly these solutions, in this order, under the state already set."""
        self.adopt_layout(&solutions.layout)
        remove_all(self)
        self.c_reset()
        add_rows(self, solutions, forced=True)
        self.n_entered = n_entered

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

    cdef void settle(self) noexcept nogil:
        cdef Py_ssize_t i = 0
        while self.n_waiting:
            self.entry_genes(self.entries[i])
            i += 1

    cdef int adopt_layout(self, const Layout* layout) except -1:
        cdef Py_ssize_t m = layout.n_objectives
        if self.front is not None:
            if not same_layout(layout, &self.layout):
                raise ValueError(f"{type(self).__name__} holds solutions of another shape")
            return 0
        self._require_initialised()
        if not m:
            raise ValueError("the solutions are not initialised")
        self.ideal = <double*>resized(self.ideal, (m + 2 * layout.n_genes) * sizeof(double))
        self.scratch, self.layout = self.ideal + m, layout[0]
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
    entry.scores[archive.layout.n_objectives + 1] = 0  # the stall counter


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
    Archive archive, const double* scores, bint admitted, Entry** entered
) except -1 nogil:
    """After a probe that gave FREE. The caller supplies the genes of the entry, if there is one."""
    cdef Entry* entry = NULL
    if admitted:
        keep_spare_entry(archive)
        entry = archive.spare_entries
        write_scores(archive, entry, scores)
    archive.front.commit(entry)
    if admitted:
        entry.member, archive.spare_entries = -1, entry.next
    remove_beaten(archive)
    entered[0] = entry
    archive.n_entered += admitted
    return enlist(archive, entry) if admitted else 0


cdef int break_tie(Archive archive, const double* genes, const double* scores) except -1 nogil:
    cdef Entry* twin = archive.front.twin
    archive.entry_genes(twin)
    if archive.c_prefers(twin, genes):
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
    if verdict != FREE:
        if archive.breaks_ties:
            batch.write_genes(t, archive.scratch, batch.layout.n_genes)
            break_tie(archive, archive.scratch, scores)
        return 0
    enter(archive, scores, archive.c_admits(scores), &entry)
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
    cdef int verdict
    for i in range(solutions.count):
        scores = scores_of(solutions, i)
        verdict = probe(archive, scores, i)
        if verdict == FREE:
            enter(archive, scores, forced or archive.c_admits(scores), &entry)
            if entry != NULL:
                memcpy(entry.genes, genes_of(solutions, i), archive.layout.n_genes * sizeof(double))
        elif verdict != COVERED and archive.breaks_ties:
            break_tie(archive, genes_of(solutions, i), scores)
    return 0


cdef int enforce_limit(Archive archive) except -1:
    if archive.count <= archive.limit:
        return 0
    if archive.rng is None:
        archive.rng = np.random.default_rng(0)
    source = f"{type(archive).__name__}.thin"
    kept = archive.thin(archive.F, archive.rng)
    kept = checked_indices(kept, archive.count, source)
    if not len(kept):
        raise ValueError(f"{source} must keep at least one solution")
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
