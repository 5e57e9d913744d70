"""Remembers solutions by 64-bit keys, so that none is evaluated twice."""

cimport cython
from libc.stdlib cimport free
from libc.string cimport memset

from motk.core.arrays cimport doubles, indices, resized
from motk.core.geometry cimport as_points

import sys

import numpy as np

cdef enum:
    MOST_DOUBLINGS = 9


@cython.final
cdef class Visited:
    """A hash table that doubles. The largest starts afresh instead, which bounds the memory."""

    def __cinit__(self, store):
        slots = store.reals("visited", LEAST_SLOTS << MOST_DOUBLINGS, np.uint64)
        self.slots, self.store = <uint64_t*>doubles(slots), store
        self.tally = <Tally*>indices(store.whole("tally", 2, [sys.maxsize, MOST_DOUBLINGS]))

    cdef bint add(self, uint64_t key) except -1 nogil:
        if self.tally.count >= (LEAST_SLOTS << self.tally.doublings) // 2:
            make_room(self)
        cdef uint64_t* slot = slot_for(self, key)
        cdef bint is_new = slot[0] != key | 1
        slot[0] = key | 1
        self.tally.count += is_new
        return is_new


def keys_of(X):
    """Return the key of each row, as a signed number."""
    X = as_points(X)
    cdef Py_ssize_t i, n = X.shape[1]
    keys = np.empty(len(X), np.int64)
    cdef uint64_t* out = <uint64_t*>doubles(keys)
    for i in range(len(X)):
        out[i] = whole_key(doubles(X) + i * n, n)
    return keys


cdef int make_room(Visited self) except -1 nogil:
    cdef Py_ssize_t i, size = LEAST_SLOTS << self.tally.doublings, n_bytes = size * sizeof(uint64_t)
    cdef uint64_t* old = <uint64_t*>memcpy(resized(NULL, n_bytes), self.slots, n_bytes)
    memset(self.slots, 0, n_bytes)
    if self.tally.doublings < MOST_DOUBLINGS:
        self.tally.doublings += 1
        for i in range(size):
            if old[i]:
                slot_for(self, old[i])[0] = old[i]
    else:
        self.tally.count = 0
    free(old)
    return 0
