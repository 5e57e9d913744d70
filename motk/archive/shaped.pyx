"""An archive for many objectives, where even poor solutions are seldom dominated."""

from libc.math cimport pow

from motk.archive.base cimport Archive
from motk.core.arrays cimport doubles
from motk.core.geometry cimport as_points

import numpy as np

from motk.archive.grid import AdaptiveGrid
from motk.archive.surface import fitted_surface
from motk.core.checks import real_number, whole_number

cdef enum:
    FIRST_FIT = 300  # solutions
    WITNESSES = 400

cdef double NEAR = 0.8  # the cosine of the widest angle at which a solution is a neighbour


cdef class ShapedArchive(Archive):
    """Drops solutions that lag behind their neighbours, though nothing dominates them.

    Whenever it has grown by a quarter, it fits a surface of constant p-norm to its members. If a
    fifth of them lie close to one and hardly any before it, a solution is refused that lies far
    behind it and has a neighbour on it. Any other front is kept whole. The best solution in each
    objective always stays.

    Parameters
    ----------
    target_size : int
        Beyond which it is also thinned, as an `AdaptiveGrid` is.
    lag : float
        How far behind the surface a solution may lie, as a share of its distance from the best
        values of all objectives.
    """

    cdef Py_ssize_t target_size
    cdef double lag
    cdef object surface, witnesses  # None, or as `fitted_surface` gives it and unit vectors on it
    cdef const double* shape
    cdef const double* directions
    cdef double* work
    cdef Py_ssize_t n_witnesses, width

    def __init__(self, target_size=10_000, *, lag=0.05):
        self.target_size = whole_number("target_size", target_size)
        super().__init__(min(FIRST_FIT, self.target_size + self.target_size // 4))
        self.lag = real_number("lag", lag, strict=True)

    def get_state(self):
        return super().get_state() | {"_fit": [self.limit, self.surface, self.witnesses]}

    def set_state(self, state):
        super().set_state({name: value for name, value in state.items() if name != "_fit"})
        self.limit = whole_number("the limit", state["_fit"][0])
        adopt(self, state["_fit"][1], state["_fit"][2])

    def thin(self, F, rng):
        """Fit the surface anew, and keep what does not lag behind it."""
        F = as_points(F)
        cdef Py_ssize_t i, m = F.shape[1]
        adopt(self, None, None)
        with np.errstate(all="ignore"):
            if (surface := fitted_surface(F)) is not None:
                G = (F - surface[:m]) / surface[m:2 * m]
                on = G[np.abs(np.linalg.norm(G, surface[2 * m], axis=1) - 1) < self.lag / 2]
                on = on[::1 + len(on) // WITNESSES]
                adopt(self, surface, on / np.linalg.norm(on, axis=1, keepdims=True))
        kept = [i for i in range(len(F)) if not lags(self, doubles(F) + i * m, m)]
        kept = np.union1d(np.array(kept, np.intp), F.argmin(axis=0))
        if len(kept) > self.target_size:
            kept = kept[AdaptiveGrid(self.target_size).thin(F[kept], rng)]
        self.limit = min(len(kept) + FIRST_FIT, self.target_size) * 5 // 4
        return kept

    cdef bint c_admits(self, const double* scores) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(self.layout.n_objectives):
            if scores[j] < self.ideal[j]:
                return True
        return not lags(self, scores, self.layout.n_objectives)


cdef int adopt(ShapedArchive self, object surface, object witnesses) except -1:
    self.surface, self.witnesses, self.n_witnesses = None, None, 0
    if surface is not None and len(witnesses):
        witnesses = np.array(as_points(witnesses))
        self.width = m = witnesses.shape[1]
        surface = np.concatenate([np.reshape(surface[:2 * m + 1], 2 * m + 1), np.zeros(m)])
        self.surface, self.witnesses, self.n_witnesses = surface, witnesses, len(witnesses)
        self.shape, self.directions = doubles(surface), doubles(witnesses)
        self.work = doubles(surface) + 2 * self.width + 1
    return 0


cdef bint lags(ShapedArchive self, const double* f, Py_ssize_t m) noexcept nogil:
    if not self.n_witnesses or m != self.width:
        return False
    cdef Py_ssize_t i, j
    cdef double power = self.shape[2 * m], total = 0, length = 0, along
    for j in range(m):
        self.work[j] = max((f[j] - self.shape[j]) / self.shape[m + j], 0.0)
        total, length = total + pow(self.work[j], power), length + self.work[j] * self.work[j]
    for i in range(self.n_witnesses if total > pow(1 + self.lag, power) else 0):
        along = 0
        for j in range(m):
            along += self.work[j] * self.directions[i * m + j]
        if along * along > NEAR * NEAR * length:
            return True
    return False
