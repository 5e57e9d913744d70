# For variators that put other solutions in the places of members.

from motk.archive.base cimport Archive
from motk.archive.front cimport Entry
from motk.core.solutions cimport Solutions, genes_of, scores_of, write_row


cdef inline void copy_member(Solutions source, Solutions target, Py_ssize_t i) noexcept nogil:
    write_row(target, i, genes_of(source, i), scores_of(source, i))


cdef inline Entry* best_in(Archive archive, Py_ssize_t j, Py_ssize_t* place) noexcept nogil:
    """Return the best entry in objective j, of at least one. `place` says where it last was."""
    cdef Entry** entries = archive.entries
    cdef Py_ssize_t i, best = place[0]
    if best >= archive.count or entries[best].scores[j] != archive.ideal[j]:
        best = 0
        for i in range(archive.count):
            best = i if entries[i].scores[j] < entries[best].scores[j] else best
    place[0] = best
    return entries[best]
