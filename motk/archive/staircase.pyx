"""The hypervolume in two objectives."""

cimport cython
from libc.math cimport pow
from libc.string cimport memcpy, memmove

from motk.archive.indicator cimport (
    Indicator, Listing, count_below, fill_slot, list_member, margin, set_range
)
from motk.core.arrays cimport doubles, indices
from motk.core.geometry cimport is_marker
from motk.core.random cimport below, uniform

import numpy as np


@cython.final
cdef class Staircase(Indicator):
    """Two objectives: the members are sorted, and gains are exact."""

    cdef double* f0         # of the members, rising
    cdef double* f1         # falling
    cdef Py_ssize_t* spare  # spare[count:] are the free slots
    cdef double* marked     # for each objective, whether a value has been seen that is a marker

    def __cinit__(self, Py_ssize_t m, Py_ssize_t capacity, rng):
        self.f0 = doubles(self.store.reals("f0", capacity))
        self.f1 = doubles(self.store.reals("f1", capacity))
        spare = self.store.whole("spare", capacity, capacity - 1)
        spare[:] = np.arange(capacity)
        self.spare, self.marked = indices(spare), doubles(self.store.reals("marked", 2))

    cdef void clear(self) noexcept nogil:
        memcpy(self.spare, self.members, self.counts.count * sizeof(Py_ssize_t))
        self.counts.count = 0
        self.marked[0] = self.marked[1] = False

    cdef int review(self, Listing archive) except -1:
        cdef Py_ssize_t i
        if self.counts.outdated:
            self.clear()
            self.violation[0] = archive.violation
            for i in range(archive.count):
                self.insert(archive.entries[i].scores)
            self.refresh(self.capacity)
        return 0

    cdef double insert(self, const double* f) noexcept nogil:
        cdef Py_ssize_t count = self.counts.count, first = count_below(self.f0, count, f[0])
        if first and self.f1[first - 1] <= f[1] or self.is_far(f, 0) or self.is_far(f, 1):
            return 0
        if first < count and self.f0[first] == f[0] and self.f1[first] <= f[1]:
            return 0
        cdef Py_ssize_t end = first
        cdef double gain = 0, left = f[0], right
        cdef double top = self.f1[first - 1] if first else self.beyond(f, 1)
        while end < count and self.f1[end] >= f[1]:
            gain += self.area(self.f0[end] - left, top - f[1])
            left, top = self.f0[end], self.f1[end]
            end += 1
        right = self.f0[end] if end < count else self.beyond(f, 0)
        gain += self.area(right - left, top - f[1])
        if first and self.is_twin(f, first - 1, first - 2, end):
            first -= 1
            if not self.beats_twin(f, first, first - 1, end):
                return gain
        elif end < count and self.is_twin(f, end, first - 1, end + 1):
            end += 1
            if not self.beats_twin(f, end - 1, first - 1, end):
                return gain
        if end > first or count < self.capacity:
            self.splice(first, end, f)
        return gain

    cdef inline bint is_far(self, const double* f, Py_ssize_t j) noexcept nogil:
        return self.marked[j] and f[j] - self.ideal[j] > 1e4 * self.span[j]

    cdef void drop_markers(self) noexcept nogil:
        """Leave out the points at either end whose values only mark bad designs."""
        cdef Py_ssize_t k, n = self.counts.count
        for k in range(1, min(n - 1, 9)):
            if is_marker(self.f0[0], self.f0[n - k - 1], n - k, self.f0[n - k]):
                self.marked[0] = True
                self.remove(n - k, n)
                break
        n = self.counts.count
        for k in range(1, min(n - 1, 9)):
            if is_marker(self.f1[n - 1], self.f1[k], n - k, self.f1[k - 1]):
                self.marked[1] = True
                self.remove(0, k)
                break

    cdef void remove(self, Py_ssize_t first, Py_ssize_t end) noexcept nogil:
        cdef Py_ssize_t after = self.counts.count - end
        memcpy(self.spare + first + after, self.members + first, (end - first) * sizeof(Py_ssize_t))
        memmove(self.f0 + first, self.f0 + end, after * sizeof(double))
        memmove(self.f1 + first, self.f1 + end, after * sizeof(double))
        memmove(self.members + first, self.members + end, after * sizeof(Py_ssize_t))
        self.counts.count = first + after

    cdef inline double distance(self, const double* f, Py_ssize_t i) noexcept nogil:
        if not 0 <= i < self.counts.count:
            return 1
        return abs(f[0] - self.f0[i]) / self.span[0] + abs(f[1] - self.f1[i]) / self.span[1]

    cdef inline bint is_twin(
        self, const double* f, Py_ssize_t i, Py_ssize_t before, Py_ssize_t after
    ) noexcept nogil:
        """Two members side by side would each seem to contribute nothing, so only one stays."""
        cdef double others = min(self.distance(f, before), self.distance(f, after), 0.01)
        return self.distance(f, i) < 0.1 * others

    cdef inline bint beats_twin(
        self, const double* f, Py_ssize_t i, Py_ssize_t before, Py_ssize_t after
    ) noexcept nogil:
        cdef double top = self.f1[before] if before >= 0 else self.beyond(f, 1)
        cdef double right = self.f0[after] if after < self.counts.count else self.beyond(f, 0)
        return self.area(right - f[0], top - f[1]) > self.area(right - self.f0[i], top - self.f1[i])

    cdef inline double area(self, double width, double height) noexcept nogil:
        return max(width / self.span[0], 0.0) * max(height / self.span[1], 0.0)

    cdef inline double beyond(self, const double* f, Py_ssize_t j) noexcept nogil:
        """The reference point, moved out as far as it takes to reward a new extreme."""
        return max(f[j], self.ideal[j] + self.span[j]) + margin() * self.span[j]

    cdef void splice(self, Py_ssize_t first, Py_ssize_t end, const double* f) noexcept nogil:
        """Put the solution in place of the members from `first` up to `end`."""
        cdef Py_ssize_t after = self.counts.count - end, kept = first + after
        memcpy(self.spare + kept, self.members + first, (end - first) * sizeof(Py_ssize_t))
        if end != first + 1:
            memmove(self.f0 + first + 1, self.f0 + end, after * sizeof(double))
            memmove(self.f1 + first + 1, self.f1 + end, after * sizeof(double))
            memmove(self.members + first + 1, self.members + end, after * sizeof(Py_ssize_t))
        self.f0[first], self.f1[first], self.members[first] = f[0], f[1], self.spare[kept]
        fill_slot(self, self.spare[kept], f)
        self.counts.count = kept + 1

    cdef inline double room(self, Py_ssize_t i) noexcept nogil:
        """The area between the neighbours of member i."""
        cdef Py_ssize_t before = max(i - 1, 0), after = min(i + 1, self.counts.count - 1)
        return self.area(self.f0[after] - self.f0[before], self.f1[before] - self.f1[after])

    cdef void thin(self) noexcept nogil:
        """Drop every other one of the members that have less room than the average."""
        cdef Py_ssize_t i, kept = 0, count = self.counts.count, n_free = 0
        cdef double mean = 0
        for i in range(count):
            self.odds[i] = self.room(i)
            mean += self.odds[i] / count
        for i in range(count):
            if i % 2 and i < count - 1 and self.odds[i] <= mean:
                n_free += 1
                self.spare[count - n_free] = self.members[i]
            else:
                self.f0[kept], self.f1[kept] = self.f0[i], self.f1[i]
                self.members[kept] = self.members[i]
                kept += 1
        self.counts.count = kept

    cdef void refresh(self, Py_ssize_t n_trials) noexcept nogil:
        self.counts.n_stale += n_trials
        if not self.counts.count or 16 * self.counts.n_stale < self.counts.count:
            return
        if self.counts.count == self.capacity:
            self.thin()
        self.drop_markers()
        cdef Py_ssize_t i, last = self.counts.count - 1
        cdef double total = 0
        set_range(self, 0, self.f0[0], self.f0[last])
        set_range(self, 1, self.f1[last], self.f1[0])
        for i in range(last + 1):
            self.odds[i] = self.contribution(i)
            total += self.odds[i]
        # Only the ends can lengthen the front, which their room does not show.
        self.odds[0] += 0.05 * total
        self.odds[last] += 0.05 * total
        for i in range(last + 1):
            list_member(self, i, self.odds[i] + 1e-300)
        self.counts.n_listed, self.counts.n_stale = last + 1, 0

    cdef Py_ssize_t neighbour(self, Py_ssize_t slot, double reach) noexcept nogil:
        cdef Py_ssize_t count = self.counts.count
        if count < 2:
            return self.members[0]
        cdef Py_ssize_t i = min(count_below(self.f0, count, self.F[2 * slot]), count - 1)
        cdef Py_ssize_t most = <Py_ssize_t>pow(count, reach) if reach else 1
        if most == 1 and 0 < i < count - 1:
            return self.members[self.across_gap(i)]
        cdef Py_ssize_t first = max(i - most, 0), last = min(i + most, count - 1)
        cdef Py_ssize_t _, other, found = -1
        # Members that contribute much have usually converged further than those around them.
        for _ in range(min(most, 6)):
            other = first + below(self.random, last - first)
            other += other >= i
            if found < 0 or self.contribution(other) > self.contribution(found):
                found = other
        return self.members[found]

    cdef inline double contribution(self, Py_ssize_t i) noexcept nogil:
        if i == 0 or i == self.counts.count - 1:
            return self.room(i)
        return self.area(self.f0[i + 1] - self.f0[i], self.f1[i - 1] - self.f1[i])

    cdef inline Py_ssize_t across_gap(self, Py_ssize_t i) noexcept nogil:
        """Draw one of the two adjacent members, by the area of the gap."""
        cdef double left = self.area(self.f0[i] - self.f0[i - 1], self.f1[i - 1] - self.f1[i])
        cdef double right = self.area(self.f0[i + 1] - self.f0[i], self.f1[i] - self.f1[i + 1])
        return i - 1 if uniform(self.random) * (left + right) < left else i + 1
