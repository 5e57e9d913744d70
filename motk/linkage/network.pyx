"""hBOA's Bayesian network, with a decision tree for each variable (Pelikan 2005)."""

cimport cython
from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport log2
from libc.stdint cimport uint64_t
from libc.stdlib cimport free
from libc.string cimport memset

from motk.core.arrays cimport checked, doubles, indices, ints, resized
from motk.core.bits cimport count_common
from motk.core.geometry cimport as_points
from motk.core.random cimport below, bitgen_t, source_of
from motk.linkage.base cimport Linkage, LinkageModel

import numpy as np

from motk.core.checks import real_number
from motk.core.memory import require_memory
from motk.core.mixed import Choice
from motk.core.sets import Sets
from motk.core.spaces import Integer

cdef enum:
    MOST_TESTS = 7  # on one variable; if it has more values, neighbouring ones share a class
    BLOCK = 256     # solutions that are sampled together, so that they stay in the cache


cdef struct Node:
    int variable  # whose tree it is in
    int test      # that splits it; in a leaf, the best one to split by, or -1
    int children  # the child that fails the test, followed by the one that passes; 0 in a leaf
    int size      # the solutions that reach it
    int above[MOST_TESTS]  # how many of them pass each test on the tree's own variable


@cython.final
cdef class Classes:
    """The values that each variable takes, in rising classes.

    Between two classes is a test, x > threshold. Variable v has the tests first[v] to
    first[v + 1] - 1, and its class c is number first[v] + v + c. Class k holds the values
    pool[starts[k]:starts[k + 1]], with repeats.
    """

    cdef Py_ssize_t n_variables, n_tests
    cdef const Py_ssize_t* first
    cdef const Py_ssize_t* owner  # the variable of each test
    cdef const Py_ssize_t* starts
    cdef const double* thresholds
    cdef const double* pool
    cdef tuple storage


cdef Classes classes_of(object X):
    low, high = X.min(axis=0), X.max(axis=0)
    if not np.isfinite(high - low).all():
        raise ValueError("a network can only be learned from finite values")
    if ((X == low) | (X == high)).all():
        n_tests = (low < high).astype(np.intp)
        pool = np.column_stack([low, high])[np.column_stack([low == low, low < high])]
        thresholds, sizes = low[low < high], np.ones(len(pool), dtype=np.intp)
    else:
        pool = np.sort(X.T)
        cuts = [_cuts(values) for values in pool]
        n_tests = np.array([len(each) for each in cuts])
        thresholds = np.concatenate([pool[v, each - 1] for v, each in enumerate(cuts)])
        sizes = np.concatenate([np.diff([0, *each, len(X)]) for each in cuts])
    cdef Classes classes = Classes.__new__(Classes)
    first, owner, starts, thresholds, pool = classes.storage = (
        np.append(0, n_tests.cumsum()).astype(np.intp),
        np.arange(len(low), dtype=np.intp).repeat(n_tests),
        np.append(0, sizes.cumsum()).astype(np.intp),
        np.ascontiguousarray(thresholds),
        np.ascontiguousarray(pool),
    )
    classes.first, classes.owner, classes.starts = indices(first), indices(owner), indices(starts)
    classes.thresholds, classes.pool = doubles(thresholds), doubles(pool)
    classes.n_variables, classes.n_tests = len(low), len(owner)
    return classes


def _cuts(values):
    """Return where sorted values pass from one class to the next."""
    steps = np.diff(values).nonzero()[0] + 1
    if len(steps) <= MOST_TESTS:
        return steps
    quantiles = np.arange(1, MOST_TESTS + 1) * len(values) // (MOST_TESTS + 1)
    return np.unique(steps.take(steps.searchsorted(quantiles), mode="clip"))


cdef struct Candidate:
    double gain
    Py_ssize_t leaf


@cython.final
cdef class Forest:
    """The trees. Node v is the root for variable v, and a set of solutions is an array of bits."""

    cdef Classes classes
    cdef Node* nodes
    cdef Py_ssize_t n_nodes, capacity

    # The rest serves only while the trees grow.
    cdef Py_ssize_t words, reach_words, n_candidates
    cdef uint64_t* masks         # for each node, the solutions that reach it
    cdef Candidate* candidates   # the leaves that gain by a split
    cdef uint64_t* passing       # for each test, the solutions that pass it
    cdef uint64_t* reach         # for each variable, itself and all that depend on it
    cdef uint64_t* spare         # one set of solutions
    cdef Py_ssize_t* tests       # those that the leaf being scored may use
    cdef int* counts             # MOST_TESTS + 1 rows, with a column for each of `tests`
    cdef double* log_factorial
    cdef double penalty          # for each parameter

    def __dealloc__(self):
        free(self.nodes)
        free(self.masks)
        free(self.candidates)

    cdef int reserve(self, Py_ssize_t n) except -1 nogil:
        if n > self.capacity:
            self.nodes = <Node*>resized(self.nodes, 2 * n * sizeof(Node))
            self.masks = <uint64_t*>resized(self.masks, 2 * n * self.words * sizeof(uint64_t))
            self.candidates = <Candidate*>resized(self.candidates, 2 * n * sizeof(Candidate))
            self.capacity = 2 * n
        return 0

    cdef inline bint reaches(self, Py_ssize_t a, Py_ssize_t b) noexcept nogil:
        return (self.reach[a * self.reach_words + (b >> 6)] >> (b & 63)) & 1

    cdef void link(self, Py_ssize_t parent, Py_ssize_t child) noexcept nogil:
        cdef Py_ssize_t a, w, words = self.reach_words
        if self.reaches(parent, child):
            return
        for a in range(self.classes.n_variables):
            if self.reaches(a, parent):
                for w in range(words):
                    self.reach[a * words + w] |= self.reach[child * words + w]

    cdef void pack(self, const double* X, Py_ssize_t n) noexcept nogil:
        cdef Py_ssize_t i, t, w, stride = self.classes.n_variables
        cdef uint64_t word
        for w in range(self.words):
            for t in range(self.classes.n_tests):
                word = 0
                for i in range(64 * w, min(64 * w + 64, n)):
                    word |= <uint64_t>(
                        X[i * stride + self.classes.owner[t]] > self.classes.thresholds[t]
                    ) << (i & 63)
                self.passing[t * self.words + w] = word

    cdef void add_leaf(self, Py_ssize_t variable) noexcept nogil:
        """Add the node whose mask has been written."""
        cdef Py_ssize_t t, zero = 0, first = self.classes.first[variable]
        cdef Py_ssize_t n_own = self.classes.first[variable + 1] - first
        cdef Node* node = self.nodes + checked(self.n_nodes, self.capacity)
        cdef const uint64_t* mask = self.masks + self.n_nodes * self.words
        node.variable, node.test, node.children = variable, -1, 0
        for t in range(n_own):
            self.tests[t] = first + t
        count_common(mask, self.passing, self.words, self.tests, n_own, node.above)
        count_common(mask, mask, self.words, &zero, 1, &node.size)
        self.n_nodes += 1
        self.consider(self.n_nodes - 1)

    cdef void consider(self, Py_ssize_t leaf) noexcept nogil:
        """Find the leaf's best split that closes no cycle, and list it if it gains."""
        cdef Node* node = self.nodes + leaf
        cdef Py_ssize_t n_own = self.classes.first[node.variable + 1] - (
            self.classes.first[node.variable]
        )
        cdef double to_beat = n_own * self.penalty + score(
            self.log_factorial, node.size, node.above, n_own
        )
        if to_beat >= 0:  # which no score exceeds
            return
        cdef Py_ssize_t i, best = -1, n = self.count_tests(leaf, n_own)
        cdef double total, greatest = to_beat
        for i in range(n):
            # With the constant, the compiler unrolls the loops for bits.
            total = split_score(self.log_factorial, node, self.counts + i, n, 1) if (
                n_own == 1
            ) else split_score(self.log_factorial, node, self.counts + i, n, n_own)
            if total > greatest:
                greatest, best = total, i
        if best >= 0:
            node.test = self.tests[best]
            self.candidates[self.n_candidates] = Candidate(greatest - to_beat, leaf)
            self.n_candidates += 1

    cdef Py_ssize_t count_tests(self, Py_ssize_t leaf, Py_ssize_t n_own) noexcept nogil:
        """Fill `tests` and `counts`, and return the number of tests.

        One that is already on the leaf's path needs no exclusion, since it cannot gain.
        """
        cdef Py_ssize_t t, w, n = 0, variable = self.nodes[leaf].variable, words = self.words
        cdef const uint64_t* mask = self.masks + leaf * words
        cdef const uint64_t* own = self.passing + self.classes.first[variable] * words
        for t in range(self.classes.n_tests):
            self.tests[n] = t
            n += not self.reaches(variable, self.classes.owner[t])
        count_common(mask, self.passing, words, self.tests, n, self.counts)
        for t in range(n_own):
            for w in range(words):
                self.spare[w] = mask[w] & own[t * words + w]
            count_common(self.spare, self.passing, words, self.tests, n, self.counts + (t + 1) * n)
        return n

    cdef int take_best(self) except -1 nogil:
        """Apply the best split of all, or score its leaf anew if it would now close a cycle."""
        cdef Py_ssize_t i, w, side, best = 0, words = self.words
        cdef double gain = self.candidates[0].gain
        for i in range(1, self.n_candidates):
            if self.candidates[i].gain > gain:
                gain, best = self.candidates[i].gain, i
        cdef Py_ssize_t leaf = self.candidates[best].leaf
        self.n_candidates -= 1
        self.candidates[best] = self.candidates[self.n_candidates]
        cdef Py_ssize_t variable = self.nodes[leaf].variable, test = self.nodes[leaf].test
        if self.reaches(variable, self.classes.owner[test]):
            self.consider(leaf)
            return 0
        self.link(self.classes.owner[test], variable)
        self.reserve(self.n_nodes + 2)
        self.nodes[leaf].children = self.n_nodes
        for side in range(2):
            for w in range(words):
                self.masks[self.n_nodes * words + w] = self.masks[leaf * words + w] & (
                    self.passing[test * words + w] ^ <uint64_t>(side - 1)
                )
            self.add_leaf(variable)
        return 0

    cdef int grow(self, Py_ssize_t n) except -1 nogil:
        cdef Py_ssize_t i, v, words = self.words, steps = 0
        self.log_factorial[0] = 0
        for i in range(1, n + MOST_TESTS + 1):
            self.log_factorial[i] = self.log_factorial[i - 1] + log2(i)
        self.reserve(self.classes.n_variables)
        while self.n_nodes < self.classes.n_variables or self.n_candidates:
            if self.n_nodes < self.classes.n_variables:
                v = self.n_nodes
                self.reach[v * self.reach_words + (v >> 6)] = 1ULL << (v & 63)
                memset(self.masks + v * words, 255, words * sizeof(uint64_t))
                self.masks[(v + 1) * words - 1] >>= 64 * words - n
                self.add_leaf(v)
            else:
                self.take_best()
            steps += self.classes.n_tests * words
            if steps > 1 << 24:
                steps = 0
                with gil:
                    PyErr_CheckSignals()
        return 0

    cdef void draw(
        self, Py_ssize_t at, double** rows, Py_ssize_t n, bitgen_t* source
    ) noexcept nogil:
        """Send the rows down from a node, and give each a value from its leaf."""
        cdef const Node* node = self.nodes + checked(at, self.n_nodes)
        cdef Py_ssize_t i, parent, failed = 0
        cdef double threshold
        cdef double* row
        if not n or not node.children:
            draw_at_leaf(self.classes, node, rows, n, source)
            return
        parent, threshold = self.classes.owner[node.test], self.classes.thresholds[node.test]
        for i in range(n):
            row = rows[i]
            rows[i] = rows[failed]
            rows[failed] = row
            failed += row[parent] <= threshold
        self.draw(node.children, rows, failed, source)
        self.draw(node.children + 1, rows + failed, n - failed, source)


cdef inline double score(
    const double* log_factorial, int size, const int* above, Py_ssize_t n_own
) noexcept nogil:
    """The Bayesian-Dirichlet score of a leaf; for a bit, log2(m0! m1! / (m0 + m1 + 1)!)."""
    cdef double total = log_factorial[n_own] - log_factorial[size + n_own]
    cdef Py_ssize_t t
    for t in range(n_own):
        total += log_factorial[size - above[t]]
        size = above[t]
    return total + log_factorial[size]


cdef inline double split_score(
    const double* log_factorial, const Node* node, const int* counts, Py_ssize_t stride,
    Py_ssize_t n_own,
) noexcept nogil:
    cdef int passed[MOST_TESTS]
    cdef int failed[MOST_TESTS]
    cdef Py_ssize_t t
    for t in range(n_own):
        passed[t] = counts[(t + 1) * stride]
        failed[t] = node.above[t] - passed[t]
    if counts[0] == 0 or counts[0] == node.size:
        return -1e300
    return score(log_factorial, counts[0], passed, n_own) + score(
        log_factorial, node.size - counts[0], failed, n_own
    )


cdef inline void draw_at_leaf(
    Classes classes, const Node* leaf, double** rows, Py_ssize_t n, bitgen_t* source
) noexcept nogil:
    cdef Py_ssize_t i, t, k, u, start, width, v = leaf.variable
    cdef Py_ssize_t n_own = classes.first[v + 1] - classes.first[v]
    cdef bint certain = not n_own or not leaf.above[0] or leaf.above[n_own - 1] == leaf.size
    for i in range(n):
        u = 0 if certain else below(source, leaf.size)
        k = classes.first[v] + v
        for t in range(n_own):
            k += u < leaf.above[t]
        start = classes.starts[k]
        width = classes.starts[k + 1] - start
        rows[i][v] = classes.pool[start + (below(source, width) if width > 1 else 0)]


cdef class Network(Linkage):
    """Single variables in topological order, with their parents and their decision trees."""

    cdef Forest forest

    @property
    def n_leaves(self):
        """The number of leaves in all trees."""
        return (grown(self).n_nodes + self.count) // 2

    def sample(self, Py_ssize_t n, rng):
        """Return `n` solutions drawn from the network."""
        cdef Forest forest = grown(self)
        cdef bitgen_t* source = source_of(rng)
        cdef double* rows[BLOCK]
        cdef Py_ssize_t i, block, size
        result = np.empty((n, self.count))
        cdef double* x = doubles(result)
        with nogil:
            for block in range((n + BLOCK - 1) // BLOCK):
                size = min(<Py_ssize_t>BLOCK, n - block * BLOCK)
                for i in range(size):
                    rows[i] = x + (block * BLOCK + i) * self.count
                for i in range(self.count):
                    forest.draw(self.variables[i], rows, size, source)
        return result


cdef Forest grown(Network network):
    if network.forest is None:
        raise TypeError("only DecisionTreeNetwork.learn can make a Network")
    return network.forest


cdef Network network_of(Forest forest):
    cdef Py_ssize_t i, count = 0, n = forest.classes.n_variables
    descendants = np.empty(n, dtype=np.intc)
    everyone = np.full(forest.reach_words, 2**64 - 1, np.uint64)
    variables = np.arange(n, dtype=np.intp)
    count_common(
        <uint64_t*>doubles(everyone), forest.reach, forest.reach_words, indices(variables), n,
        ints(descendants),
    )
    order = (-descendants).argsort(kind="stable")  # a parent has more of them than its child
    position, edges = order.argsort(), np.empty(forest.n_nodes, dtype=np.intp)
    for i in range(forest.n_nodes):
        if forest.nodes[i].children:
            indices(edges)[count] = (
                indices(position)[forest.nodes[i].variable] * n
                + forest.classes.owner[forest.nodes[i].test]
            )
            count += 1
    children, parents = np.divmod(np.unique(edges[:count]), n)
    offsets = children.searchsorted(np.arange(n + 1))
    cdef Network network = Network(order[:, None], Sets(flat=(offsets, parents)))
    network.forest = forest
    return network


cdef class DecisionTreeNetwork(LinkageModel):
    """hBOA's Bayesian network, in which each variable depends on others through a decision tree.

    Each tree starts as one leaf. The split that gains most over all trees is applied while any
    gains more than its penalty of log2(N) / 2 for each new parameter.

    A split tests whether a variable exceeds a threshold. Where a variable of an `Integer` space
    has over eight values, the trees see eight ranges that are about equally common.

    Parameters
    ----------
    penalty : float
        Multiplies that penalty. The copies that tournaments make look like evidence, so a
        penalty above 1 gives smaller networks with fewer chance dependencies.

    Examples
    --------
    >>> import numpy as np
    >>> X = np.array([[0, 0, 0], [0, 0, 1], [1, 1, 0], [1, 1, 1]] * 5)
    >>> network = DecisionTreeNetwork().learn(X, np.random.default_rng(1))
    >>> sum(len(parents) for parents in network.parents)
    1
    """

    kind = "conditional"
    spaces = (Integer, Choice)

    def __init__(self, penalty=1.0):
        super().__init__()
        self.penalty = real_number("penalty", penalty, 0, 1e9, strict=True)

    cdef int c_setup(self, object context) except -1:
        n = context.n_variables
        require_memory(n**2 / 8, f"a network of {n:,} variables", "Use Univariate linkage.")
        return 0

    cpdef object learn(self, object X, object rng):
        """Return the network: a `Linkage` with parents, and a method ``sample(n, rng)``."""
        X = as_points(X)
        cdef Py_ssize_t n = len(X), n_variables = X.shape[1]
        if not 0 < n < 2**30:
            raise ValueError(f"a network cannot be learned from {n} solutions")
        cdef Forest forest = Forest.__new__(Forest)
        forest.classes, forest.penalty = classes_of(X), self.penalty * log2(n) / 2
        forest.words, forest.reach_words = (n + 63) // 64, (n_variables + 63) // 64
        cdef Py_ssize_t n_tests = forest.classes.n_tests
        sets = np.empty((n_tests + 1, forest.words), dtype=np.uint64)
        reach = np.zeros((n_variables, forest.reach_words), dtype=np.uint64)
        tests, counts = np.empty(n_tests + 1, np.intp), np.empty((MOST_TESTS + 1, n_tests), np.intc)
        table = np.empty(n + MOST_TESTS + 1)
        forest.spare, forest.reach = <uint64_t*>doubles(sets), <uint64_t*>doubles(reach)
        forest.passing, forest.log_factorial = forest.spare + forest.words, doubles(table)
        forest.tests, forest.counts = indices(tests), ints(counts)
        cdef const double* x = doubles(X)
        with nogil:
            forest.pack(x, n)
            forest.grow(n)
            free(forest.masks)
            forest.masks = NULL
        return network_of(forest)
