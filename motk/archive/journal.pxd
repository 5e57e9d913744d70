# Lets a change to a member enter the archive in O(variables changed).
#
# The entry keeps only the change (its patch), inside its own gene row, and waits. The journal logs
# the old values of that member's later changes. To settle the entry, copy the member, undo the
# log back to the entry's mark, and apply the patch. Most entries are dominated before that.

from libc.string cimport memcpy

from motk.archive.front cimport Entry
from motk.core.arrays cimport checked
from motk.core.batch cimport Batch, Trial
from motk.core.solutions cimport Solutions, genes_of


cdef struct Undo:
    Py_ssize_t gene
    double value


cdef struct Log:
    Undo* undos
    Py_ssize_t length, capacity
    Py_ssize_t n_waiting  # entries that depend on this member; the log is empty if none do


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
