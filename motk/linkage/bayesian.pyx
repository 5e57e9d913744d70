"""Greedy learning of a Gaussian Bayesian network."""

from libc.math cimport pow, sqrt
from libc.stdint cimport uint64_t

from motk.core.arrays cimport doubles, indices
from motk.core.geometry cimport as_points
from motk.core.linalg cimport dot, standardise
from motk.core.sets cimport Sets
from motk.linkage.base cimport Linkage, LinkageModel

import numpy as np

from motk.core.checks import whole_number
from motk.core.memory import require_memory
from motk.core.spaces import Real

# A variable with less of its variance unexplained is, up to rounding, a function of the others.
cdef double DETERMINED = 1e-12


cdef struct Network:
    Py_ssize_t size, most_parents, words
    double least_gain      # that pays for an arc
    double* correlations   # size x size
    double* gains          # child x parent: the share of the unexplained variance an arc removes
    double* basis          # most_parents x size, and then two rows: room for `score_arcs`
    Py_ssize_t* parents    # size x most_parents
    Py_ssize_t* n_parents
    Py_ssize_t* best       # for each child, the parent of greatest gain when last looked at, or -1
    uint64_t* descendants  # for each variable, `words` words of bits; each is its own descendant


cdef inline bint descends(const Network* net, Py_ssize_t v, Py_ssize_t ancestor) noexcept nogil:
    return net.descendants[ancestor * net.words + (v >> 6)] >> (v & 63) & 1


cdef void choose_parent(Network* net, Py_ssize_t child) noexcept nogil:
    cdef Py_ssize_t v
    cdef const double* gains = net.gains + child * net.size
    cdef double greatest = net.least_gain
    net.best[child] = -1
    for v in range(net.size if net.n_parents[child] < net.most_parents else 0):
        if gains[v] > greatest and not descends(net, v, child):
            greatest, net.best[child] = gains[v], v


cdef void score_arcs(Network* net, Py_ssize_t child) noexcept nogil:
    """Find the child's squared partial correlation with each variable, given its parents."""
    cdef Py_ssize_t i, j, v, parent, n = net.size
    cdef double* shared = net.basis + net.most_parents * n  # the covariance with the child
    cdef double* left = shared + n                          # the unexplained variance
    cdef double* axis
    cdef double weight
    for v in range(n):
        shared[v], left[v] = net.correlations[child * n + v], 1
    for i in range(net.n_parents[child]):  # Gram-Schmidt, on covariances
        parent, axis = net.parents[child * net.most_parents + i], net.basis + i * n
        for v in range(n):
            axis[v] = net.correlations[parent * n + v]
        for j in range(i):
            weight = net.basis[j * n + parent]
            for v in range(n):
                axis[v] -= weight * net.basis[j * n + v]
        weight = 1 / sqrt(left[parent])
        for v in range(n):
            axis[v] *= weight
        weight = axis[child]
        for v in range(n):
            shared[v] -= weight * axis[v]
            left[v] -= axis[v] * axis[v]
    cdef double* gains = net.gains + child * n
    for v in range(n):
        gains[v] = shared[v] * shared[v] / (left[v] * left[child])
    for v in range(n):
        if not (left[v] > DETERMINED and left[child] * (1 - gains[v]) > DETERMINED):
            gains[v] = 0
    choose_parent(net, child)


cdef void add_arc(Network* net, Py_ssize_t parent, Py_ssize_t child) noexcept nogil:
    cdef Py_ssize_t v, w
    net.parents[child * net.most_parents + net.n_parents[child]] = parent
    net.n_parents[child] += 1
    for v in range(net.size):
        if descends(net, parent, v):
            for w in range(net.words):
                net.descendants[v * net.words + w] |= net.descendants[child * net.words + w]
    score_arcs(net, child)


cdef void grow(Network* net) noexcept nogil:
    """Add the arc of greatest gain that closes no cycle, while one pays for itself."""
    cdef Py_ssize_t v, child
    cdef double greatest
    for v in range(net.size):
        net.descendants[v * net.words + (v >> 6)] = <uint64_t>1 << (v & 63)
        score_arcs(net, v)
    while True:
        child, greatest = -1, 0
        for v in range(net.size):
            if net.best[v] >= 0 and net.gains[v * net.size + net.best[v]] > greatest:
                child, greatest = v, net.gains[v * net.size + net.best[v]]
        if child < 0:
            return
        if descends(net, net.best[child], child):
            choose_parent(net, child)
        else:
            add_arc(net, net.best[child], child)


cdef void correlate_columns(
    const double* X, Py_ssize_t n, Py_ssize_t size, double* units, double* correlations
) noexcept nogil:
    cdef Py_ssize_t a, b
    cdef double mean
    for a in range(size):
        standardise(X + a, n, size, units + a * n, &mean)
        for b in range(a + 1):
            correlations[a * size + b] = correlations[b * size + a] = dot(
                units + a * n, units + b * n, n
            )


cdef Linkage as_linkage(const Network* net):
    """Order the variables by their number of ancestors, which puts parents first."""
    cdef Py_ssize_t i, j, v, n = net.size
    n_ancestors, offsets = np.zeros(n, dtype=np.intp), np.zeros(n + 1, dtype=np.intp)
    parents = np.empty(n * net.most_parents, dtype=np.intp)
    for v in range(n):
        for i in range(n if net.n_parents[v] else 0):
            indices(n_ancestors)[v] += descends(net, v, i)
    order = n_ancestors.argsort(kind="stable")
    cdef Py_ssize_t* starts = indices(offsets)
    for i in range(n):
        v = indices(order)[i]
        starts[i + 1] = starts[i] + net.n_parents[v]
        for j in range(net.n_parents[v]):
            indices(parents)[starts[i] + j] = net.parents[v * net.most_parents + j]
    cdef Linkage linkage = Linkage(flat=(np.arange(n + 1), order))
    linkage.parents = Sets(flat=(offsets, parents[:starts[n]]))
    return linkage


cdef class BayesianFactorization(LinkageModel):
    """Conditions each real variable on a few others, learned anew for every cluster.

    Starting from independent variables, it adds the arc that most improves the Bayesian
    information criterion of a Gaussian, until none does. That takes O(l^2) time and memory.

    Parameters
    ----------
    max_parents : int
        The most variables that one may be conditioned on.
    """

    spaces = (Real,)
    kind = "conditional"

    def __init__(self, max_parents=5):
        super().__init__()
        self.max_parents = whole_number("max_parents", max_parents, 0)

    cdef int c_setup(self, object context) except -1:
        require_memory(
            2 * 8 * context.n_variables**2,
            f"{type(self).__name__} of {context.n_variables:,} variables",
            "Use Univariate linkage.",
        )
        return 0

    cpdef object learn(self, object X, object rng):
        """Return a set for each variable with its parents, in an order fit for sampling."""
        X = as_points(X)
        cdef Py_ssize_t n = len(X), size = X.shape[1], words = (size + 63) // 64
        if not n:
            raise ValueError(f"{type(self).__name__} needs at least one solution to learn from")
        cdef Py_ssize_t most = max(0, min(self.max_parents, size - 1, n - 2))
        units, numbers = np.empty(size * n), np.empty((2 * size + most + 2) * size)
        links, bits = np.zeros((most + 2) * size, np.intp), np.zeros(size * words, np.uint64)
        # An arc gains -n/2 ln(1 - r^2) in log-likelihood, and its one parameter costs ln(n) / 2.
        cdef Network net = Network(
            size, most, words, 1 - pow(n, -1.0 / n),
            doubles(numbers), doubles(numbers) + size * size, doubles(numbers) + 2 * size * size,
            indices(links) + 2 * size, indices(links), indices(links) + size,
            <uint64_t*>doubles(bits),
        )
        correlate_columns(doubles(X), n, size, doubles(units), net.correlations)
        with nogil:
            grow(&net)
        return as_linkage(&net)
