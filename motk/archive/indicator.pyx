"""The hypervolume of an archive, which prices its new points and says where it is sparse."""

from libc.string cimport memcpy

from motk.core.arrays cimport doubles, indices
from motk.core.random cimport source_of, uniform

import sys

import numpy as np

from motk.core.state import Store


cdef class Indicator:
    """What the forms for two and for more objectives share. It holds objectives alone."""

    def __cinit__(self, Py_ssize_t m, Py_ssize_t capacity, rng):
        if m < 1 or capacity < 2048:
            raise ValueError("an indicator is made by an archive")
        self.m, self.capacity, self.rng, self.random = m, capacity, rng, source_of(rng)
        self.store = store = Store()
        many = sys.maxsize // 2
        limits = [capacity, capacity, many, capacity - 1, many, many, many, 1]
        self.counts = <Counts*>indices(store.whole("counts", 8, limits))
        self.F = doubles(store.reals("F", capacity * m))
        self.tries = doubles(store.reals("tries", capacity))
        self.members = indices(store.whole("members", capacity, capacity - 1))
        self.listed = indices(store.whole("listed", capacity, capacity - 1))
        self.odds = doubles(store.reals("odds", capacity))
        box = store.reals("box", 2 * m + 2)
        box[m:2 * m], box[2 * m] = 1, INFINITY
        self.ideal = doubles(box)
        self.span, self.violation = self.ideal + m, self.ideal + 2 * m
        self.gained = self.violation + 1
        self.holder_array = np.zeros(capacity, np.intp)
        self.holders = <Entry**>indices(self.holder_array)

    cdef double offer(self, const double* scores) noexcept nogil:
        cdef double gain, violation = scores[self.m], before = self.violation[0]
        if violation > before or violation == INFINITY:
            return 0
        if violation < before:
            self.clear()
            self.violation[0] = violation
            memcpy(self.ideal, scores, self.m * sizeof(double))
        gain = self.insert(scores)
        gain = 1 - violation / before if violation < before else gain if gain < 1e100 else 1e100
        self.gained[0] += gain
        return gain

    cdef Py_ssize_t parent(self) noexcept nogil:
        cdef Py_ssize_t n = self.counts.n_listed
        cdef double drawn = uniform(self.random) * self.odds[n - 1]
        cdef Py_ssize_t slot = self.listed[min(count_below(self.odds, n, drawn), n - 1)]
        self.tries[slot] += 1
        return slot

    cdef Py_ssize_t neighbour(self, Py_ssize_t slot, double reach) noexcept nogil:
        return slot

    cdef void refresh(self, Py_ssize_t n_trials) noexcept nogil:
        pass

    cdef int review(self, Listing archive) except -1:
        return 0

    cdef double insert(self, const double* f) noexcept nogil:
        return 0

    cdef void clear(self) noexcept nogil:
        pass
