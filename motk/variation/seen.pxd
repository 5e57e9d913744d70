# Remembers solutions by a 64-bit hash, so that none is evaluated twice.

from libc.stdint cimport uint64_t
from libc.stdlib cimport free
from libc.string cimport memcpy, memset

from motk.core.arrays cimport resized

cdef enum:
    LEAST_SLOTS = 1 << 10
    MOST_DOUBLINGS = 9


cdef struct Tally:
    Py_ssize_t count, doublings


cdef struct Seen:
    uint64_t* slots  # room for the largest table; open addressing, and 0 marks an empty slot
    Tally* tally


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


cdef inline bint add_key(Seen* seen, uint64_t key) noexcept nogil:
    cdef Py_ssize_t _, size = LEAST_SLOTS << seen.tally.doublings, slot = (key >> 1) & (size - 1)
    for _ in range(size):
        if seen.slots[slot] == key:
            return False
        if not seen.slots[slot]:
            break
        slot = (slot + 1) & (size - 1)
    seen.slots[slot] = key
    seen.tally.count += 1
    return True


cdef inline int make_room(Seen* seen) except -1 nogil:
    """Double the table. The largest starts afresh instead, which bounds the memory."""
    cdef Py_ssize_t i, size = LEAST_SLOTS << seen.tally.doublings, n_bytes = size * sizeof(uint64_t)
    cdef uint64_t* old = <uint64_t*>memcpy(resized(NULL, n_bytes), seen.slots, n_bytes)
    memset(seen.slots, 0, n_bytes)
    seen.tally.count = 0
    if seen.tally.doublings < MOST_DOUBLINGS:
        seen.tally.doublings += 1
        for i in range(size):
            if old[i]:
                add_key(seen, old[i])
    free(old)
    return 0


cdef inline bint is_new(Seen* seen, const double* x, Py_ssize_t n) except -1 nogil:
    """Note a solution, and return whether it is the first time."""
    if seen.tally.count >= (LEAST_SLOTS << seen.tally.doublings) // 2:
        make_room(seen)
    return add_key(seen, hash_of(x, n))
