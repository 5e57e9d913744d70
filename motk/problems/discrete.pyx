"""Benchmark problems in binary variables. All their objectives are maximised."""

from motk.core.arrays cimport doubles, ints
from motk.problems.base cimport Problem
from motk.problems.graybox cimport GrayBoxProblem

import os

import numpy as np

from motk.core.checks import whole_number
from motk.core.memory import require_memory
from motk.core.spaces import Binary
from motk.problems.readers import read_front, read_knapsack, read_maxcut

cdef enum:
    ORDER = 5           # of a trap
    MOST_TABULATED = 512  # the vertices of a graph whose weights are kept in a matrix


def _line(n, low=0):
    """Return the n + 1 whole points from (low, low + n) to (low + n, low)."""
    steps = np.arange(n + 1.0)
    return low + np.column_stack([steps, n - steps])


def _flag(name, value):
    if not isinstance(value, (bool, np.bool_)):
        raise TypeError(f"{name} must be True or False, got {value!r}")
    return bool(value)


def _table(name, values, ndim):
    """Return a private array of finite numbers. A missing first axis is added."""
    try:
        array = np.array(values, dtype=float, order="C", ndmin=ndim)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an array of numbers: {error}") from None
    if array.ndim != ndim or not array.size:
        raise ValueError(f"{name} must be a non-empty {ndim}-D array, got shape {array.shape}")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} must be finite")
    return array


def _read_if_path(front, n_objectives):
    return read_front(front, n_objectives) if isinstance(front, (str, os.PathLike)) else front


def _checked_front(front, n_objectives):
    if front is None:
        return None
    front = _table("front", front, 2)
    if front.shape[1] != n_objectives:
        raise ValueError(f"the front has {front.shape[1]} objectives, the instance {n_objectives}")
    return front


cdef inline double dot(const double* a, const double* b, Py_ssize_t n) noexcept nogil:
    """Four partial sums, which the processor adds side by side."""
    cdef double p = 0, q = 0, r = 0, s = 0
    cdef Py_ssize_t i
    for i in range(n // 4):
        p += a[4 * i] * b[4 * i]
        q += a[4 * i + 1] * b[4 * i + 1]
        r += a[4 * i + 2] * b[4 * i + 2]
        s += a[4 * i + 3] * b[4 * i + 3]
    for i in range(n - n % 4, n):
        p += a[i] * b[i]
    return (p + q) + (r + s)


cdef class ZeromaxOnemax(GrayBoxProblem):
    """The number of zeros against the number of ones. Every solution is on the front.

    Examples
    --------
    >>> ZeromaxOnemax(4).evaluate([1, 0, 1, 1]).tolist()
    [1.0, 3.0]
    """

    def __init__(self, n_variables=50):
        space = Binary(n_variables)
        super().__init__(space, 2, terms=np.arange(len(space))[:, None], n_sums=1, maximize=True)
        self.compiled = True

    cdef void c_term(self, Py_ssize_t k, const double* values, double* out) noexcept nogil:
        out[0] = values[0]

    cdef void c_combine(self, const double* sums, double* out) noexcept nogil:
        out[0], out[1] = self.size - sums[0], sums[0]

    cdef void c_evaluate(self, const double* x, double* out) noexcept nogil:
        out[1] = dot(x, x, self.size)
        out[0] = self.size - out[1]

    def pareto_front(self):
        """Return all l + 1 points of the front."""
        return _line(self.size)


cdef class TrapInverseTrap(GrayBoxProblem):
    """Deceptive traps of five variables: one objective wants all ones, the other all zeros.

    A block with u ones adds 4 - u to the first objective, but 5 if u = 5. It adds u - 1 to the
    second, but 5 if u = 0.

    Parameters
    ----------
    n_variables : int
        A multiple of five.
    shuffled : bool
        Whether the variables of a block are scattered, rather than next to each other.
    seed : int
        Decides how they are scattered. `terms` lists the blocks.

    Examples
    --------
    >>> TrapInverseTrap(10).evaluate([1, 1, 1, 1, 1, 0, 0, 0, 0, 1]).tolist()
    [8.0, 4.0]
    """

    def __init__(self, n_variables=50, shuffled=False, *, seed=0):
        n = whole_number("the number of variables", n_variables, ORDER)
        if n % ORDER:
            raise ValueError(f"TrapInverseTrap needs a multiple of {ORDER} variables, got {n}")
        rng = np.random.default_rng(whole_number("seed", seed, 0))
        order = rng.permutation(n) if _flag("shuffled", shuffled) else np.arange(n)
        super().__init__(Binary(n), 2, terms=order.reshape(-1, ORDER), n_sums=2, maximize=True)
        self.compiled = True

    cdef void c_term(self, Py_ssize_t k, const double* values, double* out) noexcept nogil:
        cdef double ones = values[0] + values[1] + values[2] + values[3] + values[4]
        out[0], out[1] = trap(ones), trap(ORDER - ones)

    cdef void c_evaluate(self, const double* x, double* out) noexcept nogil:
        cdef const int* v = self.term_sets.variables
        cdef Py_ssize_t full = 0, empty = 0, n = self.term_sets.count
        cdef double ones, total = 0
        for _ in range(n):
            ones = (x[v[0]] + x[v[1]]) + (x[v[2]] + x[v[3]]) + x[v[4]]
            total += ones
            full += ones >= ORDER
            empty += ones <= 0
            v += ORDER
        out[0] = (ORDER - 1) * n - total + (ORDER + 1) * full
        out[1] = total - n + (ORDER + 1) * empty

    def pareto_front(self):
        """Return all l / 5 + 1 points of the front."""
        return _line(self.size // ORDER, (ORDER - 1) * (self.size // ORDER))


cdef inline double trap(double ones) noexcept nogil:
    return ORDER - 1 - ones + (ORDER + 1) * (ones >= ORDER)  # without a branch to mispredict


cdef class LOTZ(Problem):
    """The number of leading ones against the number of trailing zeros.

    It is a black box: one variable can change what every other contributes.

    Examples
    --------
    >>> LOTZ(6).evaluate([1, 1, 0, 1, 1, 0]).tolist()
    [2.0, 1.0]
    """

    def __init__(self, n_variables=50):
        super().__init__(Binary(n_variables), 2, maximize=True)
        self.compiled = True

    cdef void c_evaluate(self, const double* x, double* out) noexcept nogil:
        cdef Py_ssize_t ones = 0, zeros = 0
        while ones < self.size and x[ones] > 0:
            ones += 1
        while zeros < self.size and x[self.size - 1 - zeros] <= 0:
            zeros += 1
        out[0], out[1] = ones, zeros

    def pareto_front(self):
        """Return all l + 1 points of the front."""
        return _line(self.size)


cdef class MaxCut(GrayBoxProblem):
    """Split a graph's vertices in two. Each objective weighs the edges between the two sides.

    Parameters
    ----------
    n_vertices : int
    edges : array_like of int, shape (n_edges, 2)
        The ends of each edge, counted from 0.
    weights : array_like, shape (n_edges, n_objectives)
    front : array_like, optional
        What `pareto_front` returns.

    Examples
    --------
    >>> MaxCut(3, [(0, 1), (1, 2)], [(4, 1), (2, 7)]).evaluate([0, 0, 1]).tolist()
    [2.0, 7.0]
    """

    cdef const double* weights  # a row for each edge
    cdef const double* table    # see `_tabulated`; NULL for other graphs
    cdef object storage, front

    def __init__(self, n_vertices, edges, weights, *, front=None):
        n, edges = whole_number("the number of vertices", n_vertices, 2), np.array(edges)
        if edges.ndim != 2 or edges.shape[1] != 2 or edges.dtype.kind not in "iu" or not len(edges):
            raise ValueError(
                f"edges must hold one or more pairs of vertices, got {edges.dtype} of shape "
                f"{edges.shape}"
            )
        bad = ((edges < 0) | (edges >= n)).any(axis=1) | (edges[:, 0] == edges[:, 1])
        if bad.any():
            raise ValueError(
                f"edge {bad.argmax()} must join two different vertices from 0 to {n - 1}, "
                f"got {edges[bad.argmax()].tolist()}"
            )
        weights = _table("weights", weights, 2)
        if len(weights) != len(edges):
            raise ValueError(
                f"weights must have a row for each of the {len(edges)} edges, got shape "
                f"{weights.shape}"
            )
        m = weights.shape[1]
        front, table = _checked_front(front, m), _tabulated(n, edges, weights)
        super().__init__(Binary(n), m, terms=edges, n_sums=m, maximize=True)
        self.storage, self.front = (weights, table), front
        self.weights, self.table = doubles(weights), NULL if table is None else doubles(table)
        self.compiled = True

    @classmethod
    def from_files(cls, *paths, front=None):
        """Read a graph for each objective.

        Parameters
        ----------
        *paths : str or path-like
            Files with a line ``vertices edges``, then a line ``i j weight`` for each edge.
            Vertices are counted from 1.
        front : str, path-like or array_like, optional
            The best known front, or a file with a line for each of its points.
        """
        n_vertices, edges, weights = read_maxcut(*paths)
        if not len(edges):
            raise ValueError(f"{os.fspath(paths[0])}, line 1: the graph has no edges")
        return cls(n_vertices, edges, weights, front=_read_if_path(front, weights.shape[1]))

    cdef void c_term(self, Py_ssize_t k, const double* values, double* out) noexcept nogil:
        cdef double cut = (values[0] - values[1]) * (values[0] - values[1])
        cdef Py_ssize_t j
        for j in range(self.width):
            out[j] = cut * self.weights[k * self.width + j]

    cdef void c_evaluate(self, const double* x, double* out) noexcept nogil:
        if self.table == NULL:
            cut_by_edges(self, x, out)
        else:
            cut_by_table(self, x, out)

    def pareto_front(self):
        """Return the front that was given, or None."""
        return None if self.front is None else self.front.copy()


cdef object _tabulated(object n, object edges, object weights):
    """Return T, such that the cut around a side S is the sum of T[i, j] over j <= i in S.

    T[i, i] weighs all edges at i, and T[i, j] takes back those within S. This reads a quarter of
    the edges of a complete graph. The subtraction is exact only for whole weights, so other
    graphs, and sparse ones, get None. Objectives are kept in pairs, which one instruction adds.
    """
    whole = (weights == np.rint(weights)).all() and np.abs(weights).sum() < 2.0**50
    if n > MOST_TABULATED or 16 * len(edges) < n * n or not whole:
        return None
    m = weights.shape[1]
    require_memory(16.0 * n * n * m, "the graph's table of weights", "Use fewer objectives.")
    table, low, high = np.zeros((n, n, m + m % 2)), edges.min(axis=1), edges.max(axis=1)
    for rows, columns, factor in ((low, low, 1), (high, high, 1), (high, low, -2)):
        np.add.at(table[:, :, :m], (rows, columns), factor * weights)
    return np.ascontiguousarray(table.reshape(n, n, -1, 2).transpose(2, 0, 1, 3))


cdef void cut_by_edges(MaxCut graph, const double* x, double* out) noexcept nogil:
    cdef const int* ends = graph.term_sets.variables
    cdef Py_ssize_t j, k
    cdef double total, gap
    for j in range(graph.width):
        total = 0
        for k in range(graph.term_sets.count):
            gap = x[ends[2 * k]] - x[ends[2 * k + 1]]
            total += gap * gap * graph.weights[k * graph.width + j]
        out[j] = total


cdef void cut_by_table(MaxCut graph, const double* x, double* out) noexcept nogil:
    cdef int side[MOST_TABULATED + 1]
    cdef double pair[2]
    cdef Py_ssize_t i, j, n = graph.size, count = 0
    cdef bint smaller = 2 * dot(x, x, n) <= n
    for i in range(n):
        side[count] = i
        count += (x[i] > 0) == smaller
    for j in range((graph.width + 1) // 2):
        sum_within(graph.table + 2 * j * n * n, n, side, count, pair)
        for i in range(min(2, graph.width - 2 * j)):
            out[2 * j + i] = pair[i]


cdef void sum_within(
    const double* table, Py_ssize_t n, const int* side, Py_ssize_t count, double* out
) noexcept nogil:
    """Sum the table's pairs over a side, four rows at a time. Above the diagonal it is zero."""
    cdef double sums[4][2]
    cdef const double* rows[4]
    cdef Py_ssize_t i, j, r, column
    for r in range(4):
        sums[r][0] = sums[r][1] = 0
    for i in range(count % 4):
        for j in range(i + 1):
            sums[0][0] += table[2 * (side[i] * n + side[j])]
            sums[0][1] += table[2 * (side[i] * n + side[j]) + 1]
    for i in range(count % 4, count, 4):
        for r in range(4):
            rows[r] = table + 2 * n * side[i + r]
        for j in range(i + 4):
            column = 2 * side[j]
            for r in range(4):
                sums[r][0] += rows[r][column]
                sums[r][1] += rows[r][column + 1]
    for j in range(2):
        out[j] = sums[0][j] + sums[1][j] + sums[2][j] + sums[3][j]


cdef class Knapsack(GrayBoxProblem):
    """Choose items for the greatest profits ``profits @ x``, with ``weights @ x <= capacities``.

    The constraint values are ``weights @ x - capacities``.

    Parameters
    ----------
    profits : array_like, shape (n_objectives, n_items)
    weights : array_like, shape (n_constraints, n_items) or (n_items,)
    capacities : array_like, shape (n_constraints,), or float
    repair : bool
        Whether a choice that does not fit is mended before it is evaluated, by dropping the
        items of least profit for their weight. A trial that pursues one objective goes by that
        objective's profits, and any other by each item's best ratio.
    front : array_like, optional
        What `pareto_front` returns.

    Examples
    --------
    >>> problem = Knapsack([(6, 1, 3), (1, 8, 3)], weights=(2, 2, 2), capacities=4, repair=True)
    >>> problem.repair([1, 1, 1], None).tolist(), problem.repair([1, 1, 1], 0).tolist()
    ([1, 1, 0], [1, 0, 1])
    """

    cdef const double* rows  # the profits, then the weights
    cdef const double* capacities
    cdef const int* drop_orders  # a row for all objectives, then one for each
    cdef object storage, front

    def __init__(self, profits, weights, capacities, *, repair=False, front=None):
        profits, weights = _table("profits", profits, 2), _table("weights", weights, 2)
        capacities, repairs = _table("capacities", capacities, 1), _flag("repair", repair)
        (m, n), c = profits.shape, len(capacities)
        if weights.shape != (c, n):
            raise ValueError(
                f"weights must have shape {(c, n)}, for {c} capacities and {n} items, got "
                f"{weights.shape}"
            )
        if (weights < 0).any() or (capacities < 0).any():
            raise ValueError("weights and capacities must not be negative")
        front, rows = _checked_front(front, m), np.vstack([profits, weights])
        orders = _drop_orders(profits, weights, capacities)
        super().__init__(
            Binary(n), m, terms=np.arange(n)[:, None], n_sums=m + c, n_constraints=c, maximize=True
        )
        self.storage, self.front = (rows, capacities, orders), front
        self.rows, self.capacities = doubles(rows), doubles(capacities)
        self.drop_orders, self.repairs, self.compiled = ints(orders), repairs, True

    @classmethod
    def from_file(cls, path, *, repair=False, front=None):
        """Read an instance in Zitzler and Thiele's compact format, or in vOptLib's.

        Parameters
        ----------
        path : str or path-like
        repair : bool
        front : str, path-like or array_like, optional
            The best known front, or a file with a line for each of its points.
        """
        instance = read_knapsack(path)
        return cls(*instance, repair=repair, front=_read_if_path(front, len(instance[0])))

    cdef void c_term(self, Py_ssize_t k, const double* values, double* out) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(self.width):
            out[j] = values[0] * self.rows[j * self.size + k]

    cdef void c_combine(self, const double* sums, double* out) noexcept nogil:
        cdef Py_ssize_t j, m = self.n_objectives
        for j in range(self.width):
            out[j] = sums[j] if j < m else sums[j] - self.capacities[j - m]

    cdef void c_evaluate(self, const double* x, double* out) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(self.width):
            out[j] = dot(self.rows + j * self.size, x, self.size)
        self.c_combine(out, out)

    cdef void c_repair(self, double* x, int objective) noexcept nogil:
        # Dropping for one knapsack after another, in one order, drops the same as for all at once.
        cdef const int* order = self.drop_orders + (objective + 1) * self.size
        cdef const double* weights
        cdef Py_ssize_t j, i = 0
        cdef double load
        for j in range(self.n_constraints):
            weights = self.rows + (self.n_objectives + j) * self.size
            load = dot(weights, x, self.size)
            while load > self.capacities[j] and i < self.size:
                load -= weights[order[i]] * x[order[i]]
                x[order[i]] = 0
                i += 1
                if load <= self.capacities[j]:  # rounding must not leave it a hair too heavy
                    load = dot(weights, x, self.size)

    def pareto_front(self):
        """Return the front that was given, or None."""
        return None if self.front is None else self.front.copy()


def _drop_orders(profits, weights, capacities):
    """Return the items by rising profit for their weight: the best ratio, then each objective's."""
    with np.errstate(divide="ignore", invalid="ignore", over="ignore"):
        if len(weights) != len(profits):  # then no knapsack belongs to one objective
            weights = np.nansum(weights / capacities[:, None], axis=0)
        ratios = np.where(weights == 0, np.inf, profits / weights)
    ratios = np.vstack([ratios.max(axis=0), ratios])
    return np.argsort(ratios, axis=1, kind="stable").astype(np.intc, order="C")
