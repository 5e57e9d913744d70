"""The abstract emitter."""

from libc.string cimport memcpy

from motk.core.arrays cimport doubles, flags, indices

import numpy as np

from motk.core.box import widths
from motk.core.checks import reserve_of, whole_number
from motk.core.overrides import overrides
from motk.core.spaces import Real
from motk.core.state import Store

_WIDEST = 1e150  # so that the square of a step is finite


cdef class Emitter(Strategy):
    """A source of new solutions within a `Portfolio`. A subclass overrides `emit`.

    Parameters
    ----------
    reserve : float or (float, float)
        The share of the evaluations that it is offered whatever it has gained. A search that
        takes long to pay off needs more. Of a pair, the first holds while the front moves
        quickly and the second once it has settled. Reserves that exceed 1 in all are scaled.

    Attributes
    ----------
    spaces : tuple of type
        By default only `Real`. Add `Mixed` for one that heeds ``context.space.kinds``.
    heeds_constraints : bool
        Set it to False on an instance, and that one is told that every solution is feasible. It
        can then cross infeasible regions that stop the others.

    Examples
    --------
    >>> class Midpoint(Emitter):
    ...     def emit(self, n, rng):
    ...         return (self.parents(n) + self.parents(n)) / 2
    """

    spaces = (Real,)
    heeds_constraints = True

    def __init__(self, *, reserve=0.02):
        super().__init__()
        self.trust, self.memory = 1, SHORT_MEMORY
        self.early_reserve, self.late_reserve = reserve_of(reserve)

    def emit(self, n, rng):
        """Return up to `n` new solutions, a row for each.

        They are clipped and rounded, and repeats are dropped, before they are evaluated.

        Parameters
        ----------
        n : int
        rng : numpy.random.Generator
        """
        cdef Py_ssize_t count = 0
        require_front(self)
        X = np.empty((min(whole_number("n", n, 0), self.batch_size), self.box.n))
        while count < len(X) and self.c_emit(count, doubles(X) + count * self.box.n):
            count += 1
        return X[:count]

    def learn(self, X, F, violation, gain):
        """Hear how the solutions from `emit` did. The default does nothing.

        Parameters
        ----------
        X, F, violation : ndarray
            Their variables as evaluated, their minimised objectives and their violations.
        gain : ndarray
            The normalised hypervolume that each added to the front.
        """

    def parents(self, n):
        """Return the variables of `n` solutions of the front, mostly from its sparse parts."""
        cdef Py_ssize_t i, size = self.box.n
        X = np.empty((whole_number("n", n, 0), size))
        require_front(self)
        for i in range(len(X)):
            memcpy(doubles(X) + i * size, self.archive.genes_in(self.front.parent()), 8 * size)
        return X

    def get_state(self):
        """Return what a checkpoint must keep, between two generations."""
        arrays = None if self.store is None else self.store.get_state()
        return super().get_state() | {"_arrays": arrays}

    def set_state(self, state):
        """Restore what `get_state` returned."""
        super().set_state({name: value for name, value in state.items() if name != "_arrays"})
        if self.store is not None:
            self.store.set_state(state["_arrays"])

    cdef int attach(self, object context, Py_ssize_t batch_size) except -1:
        if self.m:
            raise ValueError(f"this {type(self).__name__} is already in a portfolio")
        self.box_arrays = _box_of(context.space, context.n_variables)
        free, n_categories, lower, upper, start, width, integer = self.box_arrays
        self.box = Box(
            len(lower), len(free) - n_categories, n_categories, indices(free), doubles(lower),
            doubles(upper), doubles(start), doubles(width), flags(integer),
        )
        self.equalities = context.equalities, context.tolerances
        self.batch_size, self.store = batch_size, Store()
        self.n_constraints = whole_number("n_constraints", context.n_constraints, 0)
        self.m = whole_number("n_objectives", context.n_objectives)
        try:
            return self.c_attach()
        except BaseException:
            self.m = 0
            raise

    cdef int c_attach(self) except -1:
        if not overrides(self, Emitter, "emit"):
            raise TypeError(f"{type(self).__name__} must override emit")
        return 0

    cdef bint c_emit(self, Py_ssize_t row, double* x) noexcept nogil:
        return False

    cdef void c_learn(
        self, Py_ssize_t row, const double* x, const double* scores, double gain
    ) noexcept nogil:
        pass

    cdef void c_observe(self, const double* x, const double* scores, bint first) noexcept nogil:
        pass

    cdef int c_end_batch(self) except -1 nogil:
        return 0


cdef int require_front(Emitter emitter) except -1:
    if emitter.front is None or not emitter.front.counts.n_listed or not emitter.archive.count:
        raise RuntimeError(f"{type(emitter).__name__} works only within a running Portfolio")
    return 0


cdef tuple _box_of(object space, Py_ssize_t n):
    lower, upper, start, stop = [
        np.array(np.broadcast_to(each, n), dtype=float)
        for each in (space.lower, space.upper, *space.init)
    ]
    integer = np.array(np.broadcast_to(space.integer, n), dtype=bool)
    unordered, is_category = space.unordered[:n], space.kinds[:n] == "category"
    numbers = ((lower < upper) & ~unordered).nonzero()[0]
    categories = ((lower < upper) & is_category).nonzero()[0]
    free = [*numbers, *categories] if len(numbers) or unordered.any() else [0]
    width = np.minimum(widths(space) * (lower < upper) + integer, _WIDEST)
    start = np.where(start < stop, start / 2 + stop / 2, start) - width / 2
    return np.array(free, dtype=np.intp), len(categories), lower, upper, start, width, integer
