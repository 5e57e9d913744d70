# Remembers solutions in a table of fixed size. A newer one may push out an older.

from libc.stdint cimport int64_t, uint32_t, uint64_t

from motk.variation.scouting.moves cimport Change


cdef enum:
    VISITED = 1 << 18


cdef inline uint64_t key_of(Py_ssize_t variable, double value) noexcept nogil:
    cdef uint64_t key = (variable + 1) * 0x9E3779B97F4A7C15ULL
    key += <uint64_t><int64_t>value * 0xD1B54A32D192ED03ULL
    key = (key ^ (key >> 32)) * 0xD6E8FEB86659FD93ULL
    key = (key ^ (key >> 32)) * 0xD6E8FEB86659FD93ULL
    return key ^ (key >> 32)


cdef inline uint64_t whole_key(const double* x, Py_ssize_t n) noexcept nogil:
    """A solution's key is the sum of its variables', so a change updates it in O(size)."""
    cdef Py_ssize_t v
    cdef uint64_t key = 0
    for v in range(n):
        key += key_of(v, x[v])
    return key


cdef inline uint64_t key_after(uint64_t key, const double* x, Change change) noexcept nogil:
    cdef Py_ssize_t i, v
    for i in range(change.size):
        v = change.variables[i]
        key += key_of(v, change.values[i]) - key_of(v, x[v])
    return key


cdef inline bint was_visited(const uint32_t* table, uint64_t key) noexcept nogil:
    return table[key & (VISITED - 1)] == <uint32_t>(key >> 32) | 1


cdef inline void visit(uint32_t* table, uint64_t key) noexcept nogil:
    table[key & (VISITED - 1)] = <uint32_t>(key >> 32) | 1
