# Remembers solutions by a 64-bit hash, so that none is evaluated twice.

from libc.stdint cimport uint64_t
from libc.string cimport memcpy, memset


cdef struct Seen:
    uint64_t* slots      # open addressing; 0 marks an empty one
    Py_ssize_t capacity  # a power of two
    Py_ssize_t* count    # one number


cdef inline uint64_t hash_of(const double* x, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t v
    cdef uint64_t bits, key = 0x243F6A8885A308D3ULL
    cdef double value
    for v in range(n):
        value = x[v] + 0.0  # turns -0.0 into 0.0
        memcpy(&bits, &value, sizeof(double))
        key = (key ^ bits ^ (bits >> 32)) * 0x9E3779B97F4A7C15ULL
        key ^= key >> 29
    return key | 1


cdef inline bint is_new(Seen* seen, const double* x, Py_ssize_t n) noexcept nogil:
    """Note a solution. The table starts afresh when it is half full, which bounds the memory."""
    cdef uint64_t key = hash_of(x, n)
    cdef Py_ssize_t _, slot = (key >> 1) & (seen.capacity - 1)
    if 2 * seen.count[0] >= seen.capacity:
        memset(seen.slots, 0, seen.capacity * sizeof(uint64_t))
        seen.count[0] = 0
    for _ in range(seen.capacity):
        if seen.slots[slot] == key:
            return False
        if not seen.slots[slot]:
            break
        slot = (slot + 1) & (seen.capacity - 1)
    seen.slots[slot] = key
    seen.count[0] += 1
    return True
