cimport cython
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

cdef enum:
    LEAST_SLOTS = 1 << 10


cdef struct Tally:
    Py_ssize_t count, doublings


@cython.final
cdef class Visited:
    cdef uint64_t* slots  # room for the largest table; open addressing, and 0 marks an empty slot
    cdef Tally* tally
    cdef object store

    cdef bint add(self, uint64_t key) except -1 nogil  # returns whether the key is new


cdef inline uint64_t key_of(Py_ssize_t variable, double value) noexcept nogil:
    cdef uint64_t key
    value += 0.0  # turns -0.0 into 0.0
    memcpy(&key, &value, sizeof(double))
    key = (key ^ (key >> 32)) * 0xD6E8FEB86659FD93ULL + (variable + 1) * 0x9E3779B97F4A7C15ULL
    key = (key ^ (key >> 32)) * 0xD6E8FEB86659FD93ULL
    return key ^ (key >> 32)


cdef inline uint64_t whole_key(const double* x, Py_ssize_t n) noexcept nogil:
    """A solution's key is the sum of its variables', so a change updates it in O(size)."""
    cdef Py_ssize_t v
    cdef uint64_t key = 0
    for v in range(n):
        key += key_of(v, x[v])
    return key


cdef inline uint64_t* slot_for(Visited self, uint64_t key) noexcept nogil:
    cdef Py_ssize_t _, size = LEAST_SLOTS << self.tally.doublings, i = (key >> 1) & (size - 1)
    for _ in range(size):
        if not self.slots[i] or self.slots[i] == key | 1:
            break
        i = (i + 1) & (size - 1)
    return self.slots + i


cdef inline bint was_visited(Visited self, uint64_t key) noexcept nogil:
    return slot_for(self, key)[0] == key | 1
