"""The linkage tree, learned by UPGMA from mutual information."""

from libc.math cimport INFINITY, log1p
from libc.string cimport memcpy

from motk.core.arrays cimport doubles, indices
from motk.core.geometry cimport as_points
from motk.linkage.base cimport Linkage, LinkageModel

import numpy as np

from motk.core.memory import require_memory


def gaussian_information(X):
    """Return -ln(1 - r^2) / 2 for each pair of columns, and 0 for a constant column."""
    X = as_points(X)
    Z = X / 2 - X[0] / 2
    Z /= np.maximum(np.abs(Z).max(axis=0), 1e-300)
    Z -= Z.mean(axis=0)
    Z /= np.maximum(np.sqrt((Z * Z).sum(axis=0)), 1e-300)
    result = np.ascontiguousarray(Z.T @ Z)
    cdef Py_ssize_t i, j, n = len(result)
    cdef double* r = doubles(result)
    with nogil:
        for i in range(n):
            for j in range(i):
                r[i * n + j] = -0.5 * log1p(-min(r[i * n + j] * r[i * n + j], 1 - 1e-12))
                r[j * n + i] = r[i * n + j]
    return result


cdef struct Forest:
    double* similarity  # n x n, between the trees in two slots
    Py_ssize_t n, n_alive, n_nodes
    Py_ssize_t* alive   # the slots in use, in a random order that breaks ties
    Py_ssize_t* node    # the tree in each slot
    Py_ssize_t* chain
    Py_ssize_t* sizes   # of each node
    Py_ssize_t* children


cdef Py_ssize_t most_similar(const Forest* forest, Py_ssize_t a, Py_ssize_t best) noexcept nogil:
    """Return a's nearest neighbour. `best`, unless it is -1, wins ties so that chains end."""
    cdef const double* row = forest.similarity + a * forest.n
    cdef Py_ssize_t i, b
    cdef double most = row[best] if best >= 0 else -INFINITY
    for i in range(forest.n_alive):
        b = forest.alive[i]
        if row[b] > most and b != a:
            best, most = b, row[b]
    return best


cdef void merge(Forest* forest, Py_ssize_t a, Py_ssize_t b) noexcept nogil:
    cdef Py_ssize_t i, c, kept = 0, n = forest.n, new = forest.n_nodes
    cdef double* s = forest.similarity
    forest.sizes[new] = forest.sizes[forest.node[a]] + forest.sizes[forest.node[b]]
    cdef double share = <double>forest.sizes[forest.node[b]] / forest.sizes[new]
    for i in range(forest.n_alive):
        c = forest.alive[i]
        s[a * n + c] += share * (s[b * n + c] - s[a * n + c])
        s[c * n + a] = s[a * n + c]
        forest.alive[kept] = c
        kept += c != b
    forest.children[2 * (new - n)] = forest.node[a]
    forest.children[2 * (new - n) + 1] = forest.node[b]
    forest.node[a], forest.n_alive = new, kept
    forest.n_nodes += 1


cdef void grow(Forest* forest) noexcept nogil:
    """UPGMA in O(n^2) by nearest-neighbour chains (Gronau and Moran 2007)."""
    cdef Py_ssize_t a, b, before, length = 0
    while forest.n_alive > 1:
        if not length:
            forest.chain[0], length = forest.alive[0], 1
        a = forest.chain[length - 1]
        before = forest.chain[length - 2] if length > 1 else -1
        b = most_similar(forest, a, before)
        if b == before:
            merge(forest, a, b)
            length -= 2
        elif length < forest.n:
            forest.chain[length] = b
            length += 1
        else:  # only rounding can lead a chain in a circle
            merge(forest, a, b)
            length = 0


def tree_from_merges(n, children):
    """Return the n single variables, followed by the union of each pair of earlier sets."""
    cdef Py_ssize_t i, side, child, end, n_leaves = n, n_merges = len(children)
    pairs = np.array(children, dtype=np.intp).reshape(n_merges, 2)
    if n < 1 or ((pairs < 0) | (pairs >= n + np.arange(n_merges)[:, None])).any():
        raise ValueError("a merge must join two earlier sets")
    offset_array = np.arange(n + n_merges + 1)
    cdef Py_ssize_t* offsets = indices(offset_array)
    cdef const Py_ssize_t* pair = indices(pairs)
    for i in range(n_merges):
        end = 0
        for side in range(2):
            end += offsets[pair[2 * i + side] + 1] - offsets[pair[2 * i + side]]
        if end > n_leaves:
            raise ValueError("a merge must join disjoint sets")
        offsets[n_leaves + i + 1] = offsets[n_leaves + i] + end
    variables = np.arange(offsets[n_leaves + n_merges])
    cdef Py_ssize_t* out = indices(variables) + n_leaves
    for i in range(2 * n_merges):
        child = pair[i]
        end = offsets[child + 1] - offsets[child]
        memcpy(out, indices(variables) + offsets[child], end * sizeof(Py_ssize_t))
        out += end
    return Linkage(flat=(offset_array, variables))


def upgma(similarity, rng):
    """Return the n - 1 merges of average linkage, as pairs of nodes. Overwrites `similarity`."""
    similarity = np.require(similarity, float, ["C", "W"])
    cdef Py_ssize_t n = len(similarity)
    if not n or similarity.shape != (n, n) or not -1e300 < similarity.min() <= similarity.max() < 1e300:
        raise ValueError(f"similarity must be a finite square matrix, got shape {similarity.shape}")
    alive = np.random.Generator.permutation(rng, np.arange(n))
    node, chain, sizes = np.arange(n), np.empty(n, np.intp), np.ones(2 * n, np.intp)
    children = np.empty((n - 1, 2), dtype=np.intp)
    cdef Forest forest = Forest(
        doubles(similarity), n, n, n,
        indices(alive), indices(node), indices(chain), indices(sizes), indices(children),
    )
    with nogil:
        grow(&forest)
    return children


cdef class LinkageTree(LinkageModel):
    """A hierarchy of sets, learned for each cluster in each generation.

    It starts from single variables and keeps merging the two sets of greatest mean mutual
    information. It takes O(l^2) time and memory. In a discrete space the set of all variables
    is left out, as mixing it would only copy the donor.
    """

    kind = "overlapping"

    cdef int c_setup(self, object context) except -1:
        n = context.n_variables
        require_memory(
            3 * 8 * n**2,
            f"{type(self).__name__}, which compares all pairs of {n:,} variables,",
            "Use Univariate or BoundedFixedTree linkage.",
        )
        return 0

    def similarity(self, X):
        """Return the symmetric matrix on which variables are merged: their mutual information."""
        return gaussian_information(X)

    cpdef object learn(self, object X, object rng):
        """Return the single variables, followed by the merged sets in the order of merging."""
        n = X.shape[1]
        similarity = np.array(self.similarity(X), dtype=float)
        if similarity.shape != (n, n) or not np.isfinite(similarity).all():
            raise ValueError(
                f"{type(self).__name__}.similarity must return a finite {n} x {n} matrix, "
                f"got shape {similarity.shape}"
            )
        merges = upgma(similarity, rng)
        discrete = self.context is not None and self.context.space.discrete
        return tree_from_merges(n, merges[:n - 2] if discrete else merges)
