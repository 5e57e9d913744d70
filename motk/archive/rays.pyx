"""The hypervolume in any number of objectives, in polar coordinates (Deng and Zhang 2019)."""

cimport cython
from libc.math cimport INFINITY, M_PI, exp, lgamma, log, pow, sqrt
from libc.string cimport memcpy, memset

from motk.archive.indicator cimport (
    Indicator, Listing, fill_slot, list_member, margin, scaled, set_range
)
from motk.core.arrays cimport doubles, indices
from motk.core.dominance cimport covers
from motk.core.random cimport below, fill_normal

import numpy as np

cdef enum:
    RAYS = 1024
    FEW = 32  # owners
    SAMPLE = 2048  # archived solutions that compete for new rays


@cython.final
cdef class Rays(Indicator):
    """Each member is the farthest along some rays from the reference point.

    The hypervolume is proportional to the mean m-th power of those lengths, so gains are
    estimated at a cost that does not grow with the front.
    """

    cdef float* slowness     # for each objective and ray, the length per unit of that objective
    cdef float* length       # how far the members reach along each ray
    cdef Py_ssize_t* owner   # the slot that reaches so far, where the length is positive
    cdef Py_ssize_t* owned   # how many rays each slot has
    cdef double cone         # the volume that a ray of length 1 stands for
    cdef double* reviewed    # the archive's n_entered when the rays were drawn

    def __cinit__(self, Py_ssize_t m, Py_ssize_t capacity, rng):
        self.slowness = <float*>doubles(self.store.reals("slowness", m * RAYS, np.float32))
        self.length = <float*>doubles(self.store.reals("length", RAYS, np.float32))
        self.owner = indices(self.store.whole("owner", RAYS, capacity - 1))
        self.owned = indices(self.store.whole("owned", capacity, RAYS))
        self.reviewed = doubles(self.store.reals("reviewed", 1))
        self.cone = exp(m / 2.0 * log(M_PI / 4) - lgamma(m / 2.0 + 1)) / RAYS

    cdef void clear(self) noexcept nogil:
        memset(self.length, 0, RAYS * sizeof(float))
        memset(self.owned, 0, self.capacity * sizeof(Py_ssize_t))
        self.counts.cursor = 0

    cdef bint measure(self, const double* f, float* reach) noexcept nogil:
        """Write how far f reaches along each ray, and return whether it leads or ties on any."""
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
            leads |= reach[k] >= length[k]
        return leads

    cdef double insert(self, const double* f) noexcept nogil:
        cdef float reach[RAYS]
        if not self.measure(f, reach):
            return 0
        cdef Py_ssize_t k, slot = self.free_slot()
        cdef double gain = 0
        fill_slot(self, slot, f)
        for k in range(RAYS):
            if reach[k] > self.length[k] or (
                reach[k] == self.length[k] > 0 and self.displaces(f, self.owner[k])
            ):
                gain += power(reach[k], self.m) - power(self.length[k], self.m)
                self.owned[self.owner[k]] -= self.length[k] > 0
                self.owned[slot] += 1
                self.owner[k], self.length[k] = slot, reach[k]
        return gain * self.cone

    cdef inline bint displaces(self, const double* f, Py_ssize_t slot) noexcept nogil:
        """Whether f takes the rays that it ties on: the archive has dropped what f dominates.

        Where the front has shrunk to about a point the loser stays, since how narrowly it lost is
        the only scale left.
        """
        return self.counts.count > FEW and covers(f, self.F + slot * self.m, self.m)

    cdef Py_ssize_t free_slot(self) noexcept nogil:
        cdef Py_ssize_t _
        for _ in range(self.capacity):
            self.counts.cursor = (self.counts.cursor + 1) % self.capacity
            if not self.owned[self.counts.cursor]:
                break
        return self.counts.cursor

    cdef void refresh(self, Py_ssize_t n_trials) noexcept nogil:
        cdef Py_ssize_t i, count = 0
        for i in range(self.capacity):
            self.members[count] = i
            count += self.owned[i] > 0
        for i in range(count):
            list_member(self, i, self.owned[self.members[i]])
        self.counts.count = self.counts.n_listed = count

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

    cdef int review(self, Listing archive) except -1:
        """Fit the box to the archive and draw new rays, if it has moved or grown enough."""
        cdef Py_ssize_t i, j
        F = np.empty((min(archive.count, 256), self.m))
        for i in range(len(F)):
            j = i * archive.count // len(F)
            memcpy(doubles(F) + i * self.m, archive.entries[j].scores, self.m * sizeof(double))
        F.sort(axis=0)
        cdef const double* usual = doubles(F) + <Py_ssize_t>(0.9 * len(F)) * self.m
        nadir = np.array(F[len(F) - 1])
        cdef bint due = self.counts.outdated or archive.n_entered > 1.3 * self.reviewed[0]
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
        for i in range(self.counts.count):
            worst[0] = max(worst[0], self.F[self.members[i] * self.m + j])
        if usual > best:
            worst[0] = min(worst[0], best + 2 * (usual - best))

    cdef int restock(self, Listing archive) except -1:
        """Let the members and a sample of the archive compete for the rays."""
        cdef Py_ssize_t i, row, n_drawn = min(archive.count, SAMPLE), m = self.m
        cdef Py_ssize_t n_kept = 0
        if n_drawn < archive.count and archive.violation == self.violation[0]:
            n_kept = self.counts.count
        kept = np.empty((n_kept, m))
        cdef double* rows = doubles(kept)
        for i in range(n_kept):
            memcpy(rows + i * m, self.F + self.members[i] * m, m * sizeof(double))
        self.clear()
        self.violation[0], self.reviewed[0] = archive.violation, archive.n_entered
        for i in range(n_kept):
            self.insert(rows + i * m)
        for i in range(n_drawn):
            row = i if n_drawn == archive.count else below(self.random, archive.count)
            self.insert(archive.entries[row].scores)
        self.refresh(0)
        return 0

    cdef Py_ssize_t neighbour(self, Py_ssize_t slot, double reach) noexcept nogil:
        cdef Py_ssize_t _, j, other, found = slot, count = self.counts.count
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
        return margin() / sqrt(1 + 2 * (objective - 1) / margin())
    return min(1 + margin() - objective, 1e6)


cdef inline double power(double base, Py_ssize_t exponent) noexcept nogil:
    cdef Py_ssize_t _
    cdef double result = 1
    for _ in range(exponent):
        result *= base
    return result
