"""A working copy of the front, which prices new solutions in hypervolume and supplies parents."""

cimport cython
from libc.math cimport INFINITY, M_PI, exp, lgamma, log, pow, sqrt
from libc.string cimport memcpy, memmove, memset

from motk.core.arrays cimport checked, doubles, indices
from motk.core.random cimport below, fill_normal, uniform

import sys

import numpy as np

from motk.emitters._store import Store

cdef enum:
    STAIRS = 8192  # the most members with two objectives
    RAYS = 1024
    SAMPLE = 2048  # archived solutions that compete for new rays

cdef double MARGIN = 0.2  # from the worst objectives to the reference point, in spans


cdef class Frontier:
    """What the forms for two and for more objectives share."""

    def __cinit__(self, Py_ssize_t n, Py_ssize_t m, Py_ssize_t capacity):
        if min(n, m) < 1 or capacity < 2 * RAYS:
            raise ValueError("a frontier is made by a Portfolio")
        self.n, self.m, self.capacity = n, m, capacity
        self.store = store = Store()
        many = sys.maxsize // 2
        limits = [capacity, capacity, many, capacity - 1, many, many]
        self.census = <Census*>indices(store.whole("census", 6, limits))
        self.X = doubles(store.reals("X", capacity * n))
        self.F = doubles(store.reals("F", capacity * m))
        self.tries = doubles(store.reals("tries", capacity))
        self.members = indices(store.whole("members", capacity, capacity - 1))
        self.listed = indices(store.whole("listed", capacity, capacity - 1))
        self.odds = doubles(store.reals("odds", capacity))
        box = store.reals("box", 2 * m + 1)
        box[m:], box[2 * m] = 1, INFINITY
        self.ideal = doubles(box)
        self.span, self.violation = self.ideal + m, self.ideal + 2 * m

    cdef double offer(self, const double* x, const double* scores) noexcept nogil:
        cdef double violation = scores[self.m], before = self.violation[0]
        if violation > before or violation == INFINITY:
            return 0
        if violation == before:
            return self.insert(x, scores)
        self.clear()
        self.violation[0] = violation
        memcpy(self.ideal, scores, self.m * sizeof(double))
        self.insert(x, scores)
        return 1 - violation / before

    cdef Py_ssize_t parent(self) noexcept nogil:
        cdef Py_ssize_t n = self.census.n_listed
        cdef double drawn = uniform(self.random) * self.odds[n - 1]
        cdef Py_ssize_t slot = self.listed[min(count_below(self.odds, n, drawn), n - 1)]
        self.tries[slot] += 1
        return slot

    cdef void refresh(self, Py_ssize_t n_trials) noexcept nogil:
        pass

    cdef int review(self, Archive archive) except -1:
        return 0

    cdef Py_ssize_t neighbour(self, Py_ssize_t slot, double reach) noexcept nogil:
        return slot

    cdef double insert(self, const double* x, const double* f) noexcept nogil:
        return 0

    cdef void clear(self) noexcept nogil:
        pass


cdef inline Py_ssize_t count_below(const double* keys, Py_ssize_t n, double key) noexcept nogil:
    """Return how many of n rising keys are less than `key`."""
    cdef Py_ssize_t half, found = 0
    while n > 1:
        half = n >> 1
        found = found + half if keys[found + half] < key else found
        n -= half
    return found + (n > 0 and keys[found] < key)


cdef inline void fill_slot(
    Frontier self, Py_ssize_t slot, const double* x, const double* f
) noexcept nogil:
    memcpy(self.X + checked(slot, self.capacity) * self.n, x, self.n * sizeof(double))
    memcpy(self.F + slot * self.m, f, self.m * sizeof(double))
    self.tries[slot] = 0


cdef inline void list_member(Frontier self, Py_ssize_t i, double room) noexcept nogil:
    """Members are drawn by the room around them, and less the more often they have been."""
    cdef Py_ssize_t slot = self.members[i]
    self.listed[i] = slot
    self.odds[i] = (self.odds[i - 1] if i else 0) + room / (1 + 0.1 * self.tries[slot])


cdef inline void set_range(Frontier self, Py_ssize_t j, double low, double high) noexcept nogil:
    """A front without extent keeps the last span, which at least has the right unit."""
    self.ideal[j] = low
    if 0 < high - low < INFINITY:
        self.span[j] = high - low


@cython.final
cdef class Staircase(Frontier):
    """Two objectives: the members are sorted, and gains are exact."""

    cdef double* f0         # of the members, rising
    cdef double* f1         # falling
    cdef Py_ssize_t* spare  # spare[count:] are the free slots

    def __cinit__(self, Py_ssize_t n, Py_ssize_t m, Py_ssize_t capacity):
        self.f0 = doubles(self.store.reals("f0", capacity))
        self.f1 = doubles(self.store.reals("f1", capacity))
        spare = self.store.whole("spare", capacity, capacity - 1)
        spare[:] = np.arange(capacity)
        self.spare = indices(spare)

    cdef void clear(self) noexcept nogil:
        memcpy(self.spare, self.members, self.census.count * sizeof(Py_ssize_t))
        self.census.count = 0

    cdef double insert(self, const double* x, const double* f) noexcept nogil:
        cdef Py_ssize_t count = self.census.count, first = count_below(self.f0, count, f[0])
        if first and self.f1[first - 1] <= f[1]:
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
            self.splice(first, end, x, f)
        return gain

    cdef inline double distance(self, const double* f, Py_ssize_t i) noexcept nogil:
        if not 0 <= i < self.census.count:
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
        cdef double right = self.f0[after] if after < self.census.count else self.beyond(f, 0)
        return self.area(right - f[0], top - f[1]) > self.area(right - self.f0[i], top - self.f1[i])

    cdef inline double area(self, double width, double height) noexcept nogil:
        return max(width / self.span[0], 0.0) * max(height / self.span[1], 0.0)

    cdef inline double beyond(self, const double* f, Py_ssize_t j) noexcept nogil:
        """The reference point, moved out as far as it takes to reward a new extreme."""
        return max(f[j], self.ideal[j] + self.span[j]) + MARGIN * self.span[j]

    cdef void splice(
        self, Py_ssize_t first, Py_ssize_t end, const double* x, const double* f
    ) noexcept nogil:
        """Put the solution in place of the members from `first` up to `end`."""
        cdef Py_ssize_t after = self.census.count - end, kept = first + after
        memcpy(self.spare + kept, self.members + first, (end - first) * sizeof(Py_ssize_t))
        if end != first + 1:
            memmove(self.f0 + first + 1, self.f0 + end, after * sizeof(double))
            memmove(self.f1 + first + 1, self.f1 + end, after * sizeof(double))
            memmove(self.members + first + 1, self.members + end, after * sizeof(Py_ssize_t))
        self.f0[first], self.f1[first], self.members[first] = f[0], f[1], self.spare[kept]
        fill_slot(self, self.spare[kept], x, f)
        self.census.count = kept + 1

    cdef inline double room(self, Py_ssize_t i) noexcept nogil:
        """The area between the neighbours of member i."""
        cdef Py_ssize_t before = max(i - 1, 0), after = min(i + 1, self.census.count - 1)
        return self.area(self.f0[after] - self.f0[before], self.f1[before] - self.f1[after])

    cdef void thin(self) noexcept nogil:
        """Drop every other one of the members that have less room than the average."""
        cdef Py_ssize_t i, kept = 0, count = self.census.count, n_free = 0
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
        self.census.count = kept

    cdef void refresh(self, Py_ssize_t n_trials) noexcept nogil:
        self.census.n_stale += n_trials
        if not self.census.count or 16 * self.census.n_stale < self.census.count:
            return
        if self.census.count == self.capacity:
            self.thin()
        cdef Py_ssize_t i, last = self.census.count - 1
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
        self.census.n_listed, self.census.n_stale = last + 1, 0

    cdef Py_ssize_t neighbour(self, Py_ssize_t slot, double reach) noexcept nogil:
        cdef Py_ssize_t count = self.census.count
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
        if i == 0 or i == self.census.count - 1:
            return self.room(i)
        return self.area(self.f0[i + 1] - self.f0[i], self.f1[i - 1] - self.f1[i])

    cdef inline Py_ssize_t across_gap(self, Py_ssize_t i) noexcept nogil:
        """Draw one of the two adjacent members, by the area of the gap."""
        cdef double left = self.area(self.f0[i] - self.f0[i - 1], self.f1[i - 1] - self.f1[i])
        cdef double right = self.area(self.f0[i + 1] - self.f0[i], self.f1[i] - self.f1[i + 1])
        return i - 1 if uniform(self.random) * (left + right) < left else i + 1


@cython.final
cdef class Rays(Frontier):
    """Any number of objectives: each member is the farthest along some rays from the reference.

    The hypervolume is proportional to the mean m-th power of those lengths, so gains are
    estimated at a cost that does not grow with the front.
    """

    cdef float* slowness     # for each objective and ray, the length per unit of that objective
    cdef float* length       # how far the members reach along each ray
    cdef Py_ssize_t* owner   # the slot that reaches so far, where the length is positive
    cdef Py_ssize_t* owned   # how many rays each slot has
    cdef double cone         # the volume that a ray of length 1 stands for
    cdef double* reviewed    # the archive's n_entered when the rays were drawn

    def __cinit__(self, Py_ssize_t n, Py_ssize_t m, Py_ssize_t capacity):
        self.slowness = <float*>doubles(self.store.reals("slowness", m * RAYS, np.float32))
        self.length = <float*>doubles(self.store.reals("length", RAYS, np.float32))
        self.owner = indices(self.store.whole("owner", RAYS, capacity - 1))
        self.owned = indices(self.store.whole("owned", capacity, RAYS))
        self.reviewed = doubles(self.store.reals("reviewed", 1))
        self.cone = exp(m / 2.0 * log(M_PI / 4) - lgamma(m / 2.0 + 1)) / RAYS

    cdef void clear(self) noexcept nogil:
        memset(self.length, 0, RAYS * sizeof(float))
        memset(self.owned, 0, self.capacity * sizeof(Py_ssize_t))
        self.census.cursor = 0

    cdef bint measure(self, const double* f, float* reach) noexcept nogil:
        """Write how far f reaches along each ray, and return whether it leads on any."""
        cdef Py_ssize_t j, k
        cdef int leads = 0
        cdef float depth
        cdef const float* slowness
        cdef const float* length = self.length
        for k in range(RAYS):
            reach[k] = 1e30
        for j in range(self.m):
            depth = <float>depth_of(scaled(self, f, j))
            slowness = self.slowness + j * RAYS
            for k in range(RAYS):
                reach[k] = min(reach[k], depth * slowness[k])
        for k in range(RAYS):
            leads |= reach[k] > length[k]
        return leads

    cdef double insert(self, const double* x, const double* f) noexcept nogil:
        cdef float reach[RAYS]
        if not self.measure(f, reach):
            return 0
        cdef Py_ssize_t k, slot = self.free_slot()
        cdef double gain = 0
        fill_slot(self, slot, x, f)
        for k in range(RAYS):
            if reach[k] > self.length[k]:
                gain += power(reach[k], self.m) - power(self.length[k], self.m)
                self.owned[self.owner[k]] -= self.length[k] > 0
                self.owned[slot] += 1
                self.owner[k], self.length[k] = slot, reach[k]
        return gain * self.cone

    cdef Py_ssize_t free_slot(self) noexcept nogil:
        cdef Py_ssize_t _
        for _ in range(self.capacity):
            self.census.cursor = (self.census.cursor + 1) % self.capacity
            if not self.owned[self.census.cursor]:
                break
        return self.census.cursor

    cdef void refresh(self, Py_ssize_t n_trials) noexcept nogil:
        cdef Py_ssize_t i, count = 0
        for i in range(self.capacity):
            self.members[count] = i
            count += self.owned[i] > 0
        for i in range(count):
            list_member(self, i, self.owned[self.members[i]])
        self.census.count = self.census.n_listed = count

    cdef void draw_rays(self, double* direction) noexcept nogil:
        cdef Py_ssize_t j, k
        cdef double norm
        for k in range(RAYS):
            fill_normal(self.random, direction, self.m)
            if k < 0.08 * RAYS:  # along the axes, to keep the best in each objective
                for j in range(self.m):
                    direction[j] = 1 if j == k % self.m else 1e-3
            norm = 0
            for j in range(self.m):
                norm += direction[j] * direction[j]
            for j in range(self.m):
                self.slowness[j * RAYS + k] = <float>(sqrt(norm) / max(abs(direction[j]), 1e-9))

    cdef int review(self, Archive archive) except -1:
        """Fit the box to the archive and draw new rays, if it has moved or grown enough."""
        cdef Py_ssize_t i, j
        if not archive.count:
            return 0
        F = np.empty((min(archive.count, 256), self.m))
        for i in range(len(F)):
            j = i * archive.count // len(F)
            memcpy(doubles(F) + i * self.m, archive.entries[j].scores, self.m * sizeof(double))
        F.sort(axis=0)
        cdef const double* usual = doubles(F) + <Py_ssize_t>(0.9 * len(F)) * self.m
        nadir = np.array(F[len(F) - 1])
        cdef bint due = not self.census.count or archive.n_entered > 1.3 * self.reviewed[0]
        for j in range(self.m):
            self.find_nadir(doubles(nadir) + j, j, archive.ideal[j], usual[j])
            due |= abs(scaled(self, archive.ideal, j)) > 0.1
            due |= abs(scaled(self, doubles(nadir), j) - 1) > 0.1 and nadir[j] > archive.ideal[j]
        if due:
            for j in range(self.m):
                set_range(self, j, archive.ideal[j], nadir[j])
            self.draw_rays(doubles(F))
            self.restock(archive)
        return 0

    cdef void find_nadir(
        self, double* worst, Py_ssize_t j, double best, double usual
    ) noexcept nogil:
        """Widen `worst` to the members, then cut off the outliers that nothing dominates."""
        cdef Py_ssize_t i
        for i in range(self.census.count):
            worst[0] = max(worst[0], self.F[self.members[i] * self.m + j])
        if usual > best:
            worst[0] = min(worst[0], best + 2 * (usual - best))

    cdef int restock(self, Archive archive) except -1:
        """Let the members and a sample of the archive compete for the rays."""
        cdef Py_ssize_t i, row, n_drawn = min(archive.count, SAMPLE), width = self.n + self.m
        cdef Py_ssize_t n_kept = 0
        if n_drawn < archive.count and archive.violation == self.violation[0]:
            n_kept = self.census.count
        kept = np.empty((n_kept, width))
        cdef double* rows = doubles(kept)
        for i in range(n_kept):
            row = self.members[i]
            memcpy(rows + i * width, self.X + row * self.n, self.n * sizeof(double))
            memcpy(rows + i * width + self.n, self.F + row * self.m, self.m * sizeof(double))
        self.clear()
        self.violation[0], self.reviewed[0] = archive.violation, archive.n_entered
        for i in range(n_kept):
            self.insert(rows + i * width, rows + i * width + self.n)
        for i in range(n_drawn):
            row = i if n_drawn == archive.count else below(self.random, archive.count)
            self.insert(archive.entry_genes(archive.entries[row]), archive.entries[row].scores)
        self.refresh(0)
        return 0

    cdef Py_ssize_t neighbour(self, Py_ssize_t slot, double reach) noexcept nogil:
        cdef Py_ssize_t _, j, other, found = slot, count = self.census.count
        cdef double step, distance, least = INFINITY
        # The nearest of a sample stands in for a search, which would cost more than it gains.
        for _ in range(1 + <Py_ssize_t>pow(min(count, 48), 1 - reach)):
            other, distance = self.members[below(self.random, count)], 0
            for j in range(self.m):
                step = (self.F[other * self.m + j] - self.F[slot * self.m + j]) / self.span[j]
                distance += step * step
            if distance < least and other != slot:
                found, least = other, distance
        return found


cdef inline double depth_of(double objective) noexcept nogil:
    """The distance from the reference point. It stays positive, so that a new region counts."""
    if objective > 1:
        return MARGIN / sqrt(1 + 2 * (objective - 1) / MARGIN)
    return min(1 + MARGIN - objective, 1e6)


cdef inline double power(double base, Py_ssize_t exponent) noexcept nogil:
    cdef Py_ssize_t _
    cdef double result = 1
    for _ in range(exponent):
        result *= base
    return result


cdef Frontier new_frontier(Py_ssize_t n, Py_ssize_t m):
    return Staircase(n, m, STAIRS) if m == 2 else Rays(n, m, 2 * RAYS)
