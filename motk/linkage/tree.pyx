"""The linkage tree, learned by UPGMA from mutual information."""

from cpython.pyport cimport PY_SSIZE_T_MAX
from libc.math cimport INFINITY
from libc.stdint cimport uint64_t
from libc.string cimport memcpy, memmove

from motk.core.arrays cimport doubles, indices
from motk.core.random cimport bitgen_t, shuffle, source_of
from motk.linkage.base cimport Linkage, LinkageModel

import numpy as np

from motk.core.memory import require_memory
from motk.core.overrides import overrides
from motk.linkage.filtering import without_superfluous
from motk.linkage.information import column_keys, discrete_information, gaussian_information

cdef enum:
    LANES = 8


cdef struct Forest:
    # The trees that are left fill the first slots, in no order.
    double* similarity  # n x n, between the trees in two slots; -inf on the diagonal
    Py_ssize_t n, n_alive, n_nodes
    Py_ssize_t* node    # the tree in each slot
    Py_ssize_t* sizes   # of the tree in each slot
    Py_ssize_t* ranks   # of the tree in each slot: n times its size, plus a random number below n
    Py_ssize_t* chain
    Py_ssize_t* children  # where the next merge is written


cdef inline double greatest(const double* row, Py_ssize_t n) noexcept nogil:
    """Several running maxima, which the processor updates side by side."""
    cdef double most[LANES]
    cdef Py_ssize_t i, lane
    for lane in range(LANES):
        most[lane] = -INFINITY
    for i in range(n // LANES):
        for lane in range(LANES):
            most[lane] = max(row[LANES * i + lane], most[lane])
    for i in range(n - n % LANES, n):
        most[0] = max(row[i], most[0])
    for lane in range(1, LANES):
        most[0] = max(most[lane], most[0])
    return most[0]


cdef Py_ssize_t most_similar(const Forest* forest, Py_ssize_t a) noexcept nogil:
    """Return a's nearest neighbour. The smaller tree wins a tie, which keeps sets small."""
    cdef const double* row = forest.similarity + a * forest.n
    cdef double most = greatest(row, forest.n_alive)
    cdef Py_ssize_t b, best = a == 0, least = PY_SSIZE_T_MAX
    for b in range(forest.n_alive):
        if row[b] == most and forest.ranks[b] < least and b != a:
            best, least = b, forest.ranks[b]
    return best


cdef void merge(Forest* forest, Py_ssize_t a, Py_ssize_t b) noexcept nogil:
    """Put the union in slot a < b, and move the last tree to slot b."""
    cdef Py_ssize_t c, n = forest.n, new = forest.n_nodes, last = forest.n_alive - 1
    cdef double* s = forest.similarity
    cdef double share = <double>forest.sizes[b] / (forest.sizes[a] + forest.sizes[b])
    forest.children[0], forest.children[1] = forest.node[a], forest.node[b]
    forest.children += 2
    forest.ranks[a] += n * forest.sizes[b]
    forest.sizes[a] += forest.sizes[b]
    forest.node[a], forest.n_alive, forest.n_nodes = new, last, new + 1
    forest.node[b], forest.sizes[b] = forest.node[last], forest.sizes[last]
    forest.ranks[b] = forest.ranks[last]
    for c in range(last + 1):
        s[a * n + c] += share * (s[b * n + c] - s[a * n + c])
    memmove(s + b * n, s + last * n, last * sizeof(double))
    s[a * n + b] = s[a * n + last]
    s[a * n + a], s[b * n + a], s[b * n + b] = -INFINITY, s[a * n + b], -INFINITY
    for c in range(last):
        s[c * n + a], s[c * n + b] = s[a * n + c], s[b * n + c]


cdef void grow(Forest* forest) noexcept nogil:
    """UPGMA in O(n^2) by nearest-neighbour chains (Gronau and Moran 2007)."""
    cdef Py_ssize_t i, a, b, length = 0
    for i in range(forest.n):
        forest.similarity[i * forest.n + i] = -INFINITY
    while forest.n_alive > 1:
        if not length:
            forest.chain[0], length = forest.n_alive - 1, 1
        a = forest.chain[length - 1]
        b = most_similar(forest, a)
        i = length - 2
        while i >= 0 and forest.chain[i] != b:
            i -= 1
        if i < 0:
            forest.chain[length], length = b, length + 1
            continue
        # b comes just before a, unless rounding or a new tie has led the chain in a circle.
        merge(forest, min(a, b), max(a, b))
        length = i
        for i in range(length):
            if forest.chain[i] == forest.n_alive:
                forest.chain[i] = max(a, b)


def tree_from_merges(n, children):
    """Return the n single variables, followed by the union of each pair of earlier sets."""
    cdef Py_ssize_t i, side, child, end, n_leaves = n, n_merges = len(children)
    pairs = np.array(children, dtype=np.intp).reshape(n_merges, 2)
    if n < 1:
        raise ValueError("a tree needs at least one variable")
    offset_array = np.arange(n + n_merges + 1, dtype=np.intp)
    cdef Py_ssize_t* offsets = indices(offset_array)
    cdef const Py_ssize_t* pair = indices(pairs)
    for i in range(n_merges):
        end = 0
        for side in range(2):
            if not 0 <= pair[2 * i + side] < n_leaves + i:
                raise ValueError("a merge must join two earlier sets")
            end += offsets[pair[2 * i + side] + 1] - offsets[pair[2 * i + side]]
        if end > n_leaves:
            raise ValueError("a merge must join disjoint sets")
        offsets[n_leaves + i + 1] = offsets[n_leaves + i] + end
    variables = np.arange(offsets[n_leaves + n_merges], dtype=np.intp)
    cdef Py_ssize_t* out = indices(variables) + n_leaves
    for i in range(2 * n_merges):
        child = pair[i]
        end = offsets[child + 1] - offsets[child]
        memcpy(out, indices(variables) + offsets[child], end * sizeof(Py_ssize_t))
        out += end
    return Linkage(flat=(offset_array, variables))


def upgma(similarity, rng):
    """Return the n - 1 merges of average linkage, as pairs of nodes."""
    similarity = np.array(similarity, dtype=float, order="C")
    n = len(similarity)
    if not n or similarity.shape != (n, n) or not np.abs(similarity).max() < 1e300:
        raise ValueError(f"similarity must be a finite square matrix, got shape {similarity.shape}")
    return _merges(similarity, rng)


cdef object _merges(object similarity, object rng):
    """Overwrites `similarity`, which must be a contiguous square of doubles."""
    cdef Py_ssize_t n = len(similarity)
    children = np.empty((n - 1, 2), np.intp)
    _join(similarity, np.arange(n, dtype=np.intp), np.ones(n, np.intp), children, rng)
    return children


cdef int _join(
    object similarity, object nodes, object sizes, object children, object rng
) except -1:
    """Join trees of these sizes into one, and write the last rows of `children`."""
    cdef Py_ssize_t i, n = len(nodes), n_leaves = len(children) + 1
    rank_array, chain = np.arange(n, dtype=np.intp), np.empty(n, np.intp)
    cdef Py_ssize_t* ranks = indices(rank_array)
    shuffle(source_of(rng), ranks, n)
    for i in range(n):
        ranks[i] += n * indices(sizes)[i]
    cdef Forest forest = Forest(
        doubles(similarity), n, n, 2 * n_leaves - n, indices(nodes), indices(sizes), ranks,
        indices(chain), indices(children) + 2 * (n_leaves - n),
    )
    with nogil:
        grow(&forest)
    return 0


cdef object _discrete_merges(object X, object rng):
    """Nothing is more like a column than its copy, so copies are merged first, in pairs.

    Only one of them is then compared with the rest. A small or converged cluster has few
    distinct columns, so this saves most of the O(l^2) work.
    """
    keys = column_keys(X)
    cdef Py_ssize_t i, start = 0, n = len(keys), n_kinds = 0, n_nodes = n
    order, children = keys.argsort(kind="stable"), np.empty((n - 1, 2), np.intp)
    columns, nodes, sizes = np.empty((3, n), np.intp)
    cdef Py_ssize_t* queue = indices(order)
    cdef const uint64_t* key = <uint64_t*>doubles(keys)
    cdef bitgen_t* source = source_of(rng)
    for i in range(1, n + 1):
        if i < n and key[queue[i]] == key[queue[start]]:
            continue
        indices(columns)[n_kinds], indices(sizes)[n_kinds] = queue[start], i - start
        shuffle(source, queue + start, i - start)
        pair_up(queue + start, i - start, n_nodes, indices(children) + 2 * (n_nodes - n))
        indices(nodes)[n_kinds] = queue[start]
        n_nodes, n_kinds, start = n_nodes + i - start - 1, n_kinds + 1, i
    similarity = discrete_information(np.take(X, columns[:n_kinds], axis=1))
    _join(similarity, nodes[:n_kinds], sizes, children, rng)
    return children


cdef void pair_up(
    Py_ssize_t* nodes, Py_ssize_t n, Py_ssize_t new, Py_ssize_t* children
) noexcept nogil:
    """Merge n nodes into a balanced tree, numbered from `new`, and leave its root in nodes[0]."""
    cdef Py_ssize_t i
    for i in range(2 * n - 2):  # the children are the nodes, then the new nodes as they are made
        children[i] = nodes[i] if i < n else new + i - n
    if n > 1:
        nodes[0] = new + n - 2


MOST_TO_LEARN = 500  # real variables; a learned tree costs O(l^2) for each cluster and generation


cdef class LinkageTree(LinkageModel):
    """A hierarchy of sets, learned for each cluster in each generation.

    It starts from single variables and keeps merging the two sets of greatest mean mutual
    information. It takes O(l^2) time and memory. In a discrete space the set of all variables
    is left out, as mixing it would only copy the donor.

    Parameters
    ----------
    filtered : bool
        Whether to leave out a set whose halves are linked no more than chance explains (a G test
        of their mean mutual information, at 5%), and the halves of a set whose variables all
        determine each other. The MO-GOMEA paper proposes such filtering, after Bosman and Thierens
        (2013). It tends to save evaluations, and takes more time.
    """

    kind = "overlapping"

    cdef bint filtered

    def __init__(self, *, filtered=False):
        super().__init__()
        self.filtered = filtered

    cdef int c_setup(self, object context) except -1:
        n = context.n_variables
        require_memory(
            3 * 8 * n**2,
            f"{type(self).__name__}, which compares all pairs of {n:,} variables,",
            "Use Univariate or BoundedFixedTree linkage.",
        )
        return 0

    def similarity(self, X):
        """Return the symmetric matrix on which variables are merged: their mutual information.

        It comes from correlations in a real space, and from frequencies in a discrete one.
        """
        return discrete_information(X) if _is_discrete(self) else gaussian_information(X)

    cpdef object learn(self, object X, object rng):
        """Return the single variables, followed by the merged sets in the order of merging."""
        if overrides(self, LinkageTree, "similarity"):
            merges = upgma(_checked_similarity(self, X), rng)
        elif _is_discrete(self):
            merges = _discrete_merges(X, rng)
        else:
            merges = _merges(gaussian_information(X), rng)
        n = len(merges) + 1
        if self.filtered:
            tree = tree_from_merges(n, merges)
            return without_superfluous(tree, merges, np.asarray(X), _is_discrete(self))
        return tree_from_merges(n, merges[:n - 2] if _is_discrete(self) else merges)


cdef bint _is_discrete(LinkageTree tree) except -1:
    return tree.context is not None and tree.context.space.discrete


cdef object _checked_similarity(LinkageTree tree, object X):
    n, similarity = X.shape[1], np.asarray(tree.similarity(X), dtype=float)
    if similarity.shape != (n, n) or not np.isfinite(similarity).all():
        raise ValueError(
            f"{type(tree).__name__}.similarity must return a finite {n} x {n} matrix, "
            f"got shape {similarity.shape}"
        )
    return similarity
