"""Archives that keep one solution in each cell of a grid over the objectives."""

from libc.math cimport floor
from libc.stdlib cimport free
from libc.string cimport memcpy, memset

from motk.core.arrays cimport doubles, indices, resized
from motk.core.dominance cimport covers
from motk.core.geometry cimport as_points

import numpy as np

from motk.core.checks import whole_number
from motk.core.geometry import extent


cdef inline uint64_t hash_cell(const double* f, const double* grid, Py_ssize_t m) noexcept nogil:
    cdef Py_ssize_t j
    cdef uint64_t bits, cell = 0
    cdef double position
    for j in range(m):
        position = floor((f[j] - grid[j]) * grid[m + j]) + 0.0
        memcpy(&bits, &position, sizeof(double))
        cell = (cell ^ bits ^ (bits >> 32)) * 0x9E3779B97F4A7C15ULL
        cell ^= cell >> 29
    return cell


cdef inline Entry** bucket_of(GridArchive archive, uint64_t cell) noexcept nogil:
    return &archive.buckets[cell & (archive.n_buckets - 1)]


cdef int grow_buckets(GridArchive archive) except -1 nogil:
    cdef Py_ssize_t i, n = max(4096, 4 * archive.n_buckets), n_old = archive.n_buckets
    cdef Entry** old = archive.buckets
    cdef Entry* entry
    archive.buckets = <Entry**>memset(resized(NULL, n * sizeof(Entry*)), 0, n * sizeof(Entry*))
    archive.n_buckets = n
    for i in range(n_old):
        while old[i] != NULL:
            entry, old[i] = old[i], old[i].next
            entry.next = bucket_of(archive, entry.cell)[0]
            bucket_of(archive, entry.cell)[0] = entry
    free(old)
    return 0


cdef class GridArchive(Archive):
    """An incumbent keeps its cell unless it is dominated or the newcomer is a new extreme.

    The attribute `_grid` holds the grid's origin and its cells per unit, or None. It takes
    effect at the next `c_reset`.
    """

    _grid = None

    def __dealloc__(self):
        free(self.origin)
        free(self.buckets)

    def get_state(self):
        return super().get_state() | {"_grid": self._grid if self.active else None}

    cdef uint64_t cell_of(self, const double* scores) noexcept nogil:
        return hash_cell(scores, self.origin, self.layout.n_objectives)

    cdef int c_reset(self) except -1:
        cdef Py_ssize_t m = self.layout.n_objectives
        self.active = False
        if self._grid is None:
            return 0
        grid = np.array(np.broadcast_to(self._grid, (2, m)), dtype=float, order="C")
        self.origin = <double*>resized(self.origin, 2 * m * sizeof(double))
        memcpy(self.origin, doubles(grid), 2 * m * sizeof(double))
        if not self.n_buckets:
            grow_buckets(self)
        memset(self.buckets, 0, self.n_buckets * sizeof(Entry*))
        self.active = True
        return 0

    cdef bint c_admits(self, const double* scores) noexcept nogil:
        cdef Py_ssize_t j, m = self.layout.n_objectives
        self.active &= self.count >= self.least
        if not self.active:
            return True
        cdef uint64_t cell = self.cell_of(scores)
        cdef const Entry* entry = bucket_of(self, cell)[0]
        while entry != NULL and (entry.cell != cell or covers(scores, entry.scores, m)):
            entry = entry.next
        if entry == NULL:
            return True
        for j in range(m):
            if scores[j] <= self.ideal[j]:
                return True
        return False

    cdef int c_entered(self, Entry* entry) except -1 nogil:
        if self.active:
            entry.cell = self.cell_of(entry.scores)
            entry.next = bucket_of(self, entry.cell)[0]
            bucket_of(self, entry.cell)[0] = entry
            if self.count > self.n_buckets:
                grow_buckets(self)
        return 0

    cdef void c_left(self, Entry* entry) noexcept nogil:
        if not self.active:
            return
        cdef Entry** link = bucket_of(self, entry.cell)
        while link[0] != NULL and link[0] != entry:
            link = &link[0].next
        if link[0] != NULL:
            link[0] = entry.next


cdef object first_in_each_cell(object F, object grid):
    cdef Py_ssize_t i, slot, count = 0, n = len(F), m = F.shape[1]
    cdef Py_ssize_t size = 2 ** int(n).bit_length() * 2
    table_array, rows = np.zeros(size, dtype=np.uint64), np.empty(n, dtype=np.intp)
    cdef uint64_t* table = <uint64_t*>doubles(table_array)
    cdef uint64_t cell
    for i in range(n):
        cell = hash_cell(doubles(F) + i * m, doubles(grid), m) | 1
        slot = (cell >> 1) & (size - 1)
        while table[slot] and table[slot] != cell:
            slot = (slot + 1) & (size - 1)
        if not table[slot]:
            table[slot], indices(rows)[count] = cell, i
            count += 1
    return rows[:count]


cdef class AdaptiveGrid(GridArchive):
    """The adaptive archive of Luong and Bosman (2012).

    It keeps everything up to 1.25 times the target size. It then lays the grid on which
    0.75 times the target remain, and drops the grid when the size falls below that.
    The best solution in each objective always stays.

    Parameters
    ----------
    target_size : int
    """

    def __init__(self, target_size=1000):
        size = whole_number("target_size", target_size)
        super().__init__(size + size // 4)
        self.least = size - size // 4

    def thin(self, F, rng):
        """Bisect on the number of cells for each objective, and keep one solution in each."""
        F = as_points(F)
        origin, scale = extent(F)
        low, high, kept, grid = 0.5, 2.0**40, None, None
        while high > 1.01 * low:
            cells = (low * high) ** 0.5
            with np.errstate(over="ignore"):
                trial_grid = np.array([origin, np.minimum(cells / scale, 1e308)])
            rows = first_in_each_cell(F, trial_grid)
            if len(rows) < self.least:
                low = cells
            else:
                high, kept, grid = cells, rows, trial_grid
        if kept is None or len(kept) + F.shape[1] > self.limit:
            # No grid has about the right number of cells, as happens with many objectives.
            self._grid = None
            return _spread(F, self.least, rng)
        self._grid = grid
        return np.union1d(kept, F.argmin(axis=0))


def _spread(F, n, rng):
    return Archive(n).thin(F, rng)


cdef class HypercubeGrid(GridArchive):
    """Keeps one solution in each cell of a fixed grid (Bosman 2010).

    The grid depends on the scale of the objectives. `AdaptiveGrid` does not.

    Parameters
    ----------
    width : float or array_like
        The side of a cell, for all objectives or for each.
    """

    def __init__(self, width=0.001):
        super().__init__()
        widths = np.array(width, dtype=float, ndmin=1)
        if widths.ndim != 1 or not widths.size or not (np.isfinite(widths) & (widths > 0)).all():
            raise ValueError(f"width must be positive, or one such for each objective: {width!r}")
        self._grid = np.array([0 * widths, 1 / widths])

    cdef int c_setup(self, object context) except -1:
        if self._grid.shape[1] not in (1, context.n_objectives):
            raise ValueError(
                f"{type(self).__name__} has {self._grid.shape[1]} widths "
                f"for {context.n_objectives} objectives"
            )
        return 0

    cdef bint c_admits(self, const double* scores) noexcept nogil:
        """The paper's rule, with no exception for extremes."""
        if not self.active:
            return True
        cdef uint64_t cell = self.cell_of(scores)
        cdef const Entry* entry = bucket_of(self, cell)[0]
        while entry != NULL:
            if entry.cell == cell and not covers(scores, entry.scores, self.layout.n_objectives):
                return False
            entry = entry.next
        return True
