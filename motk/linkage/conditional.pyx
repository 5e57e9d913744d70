"""Conditional linkage from a graph of interactions (Bouter et al. 2020)."""

cimport cython

from motk.core.arrays cimport indices
from motk.core.sets cimport Sets
from motk.linkage.base cimport Linkage, LinkageModel, Regions

import numpy as np

from motk.core.checks import whole_number

cdef enum:
    LARGEST_TERM = 100  # a larger one is cut into pieces, so that no matrix grows with l
    MOST_PARENTS = 32


@cython.final
cdef class _Collector:
    """Builds sets one variable at a time."""

    cdef object variables, ends
    cdef Py_ssize_t start, length, count  # `start` is that of the open set

    def __cinit__(self):
        self.variables, self.ends = np.zeros(64, np.intp), np.zeros(64, np.intp)

    cdef int add(self, Py_ssize_t v) except -1:
        if self.length == len(self.variables):
            self.variables = np.tile(self.variables, 2)
        indices(self.variables)[self.length] = v
        self.length += 1
        return 0

    cdef int close(self) except -1:
        if self.count + 1 == len(self.ends):
            self.ends = np.tile(self.ends, 2)
        self.count += self.length > self.start
        indices(self.ends)[self.count] = self.start = self.length
        return 0

    cdef tuple flat(self):
        return self.ends[:self.count + 1], self.variables[:self.length]


cdef Sets in_pieces(Sets terms, Py_ssize_t n_variables):
    """Cut large terms into pieces, and add a term for each variable that has none."""
    offsets, variables = Linkage(terms).completed(n_variables).flat()
    places = np.arange(len(variables)) - np.repeat(offsets[:len(offsets) - 1], np.diff(offsets))
    starts = (places % LARGEST_TERM == 0).nonzero()[0]
    return Sets(flat=(np.append(starts, len(variables)), variables))


cdef object breadth_first(Sets terms, Sets readers):
    """Return the terms in an order in which each shares a variable with an earlier one, if any."""
    cdef Py_ssize_t root, i, j, v, k, head = 0, tail = 0
    order = np.empty(terms.count, np.intp)
    marks = np.zeros(terms.count + readers.count, np.intp)
    cdef Py_ssize_t* queue = indices(order)
    cdef Py_ssize_t* queued = indices(marks)
    cdef Py_ssize_t* visited = queued + terms.count
    for root in range(terms.count):
        if not queued[root]:
            queued[root], queue[tail], tail = True, root, tail + 1
        while head < tail:
            for i in range(terms.offsets[queue[head]], terms.offsets[queue[head] + 1]):
                v = terms.variables[i]
                for j in range(readers.offsets[v], 0 if visited[v] else readers.offsets[v + 1]):
                    k = readers.variables[j]
                    if not queued[k]:
                        queued[k], queue[tail], tail = True, k, tail + 1
                visited[v] = True
            head += 1
    return order


cdef int add_parents(
    _Collector families, Sets terms, Sets readers, Py_ssize_t v, Py_ssize_t* last_in
) except -1:
    """Add the neighbours of v that earlier families hold. `last_in` counts families from 1."""
    cdef Py_ssize_t i, j, k, u
    for i in range(readers.offsets[v], readers.offsets[v + 1]):
        k = readers.variables[i]
        for j in range(terms.offsets[k], terms.offsets[k + 1]):
            u = terms.variables[j]
            if families.length - families.start == MOST_PARENTS:
                return 0
            if 0 < last_in[u] <= families.count:
                last_in[u] = families.count + 1
                families.add(u)
    return 0


cdef Sets families_of(Sets terms, Sets readers, object order):
    """Let each term in turn bring its new variables, given their earlier neighbours."""
    cdef Py_ssize_t i, j, k
    cdef _Collector families = _Collector()
    marks = np.zeros(readers.count, np.intp)
    cdef Py_ssize_t* last_in = indices(marks)
    for i in range(terms.count):
        k = indices(order)[i]
        for j in range(terms.offsets[k], terms.offsets[k + 1]):
            if not last_in[terms.variables[j]]:
                add_parents(families, terms, readers, terms.variables[j], last_in)
        for j in range(terms.offsets[k], terms.offsets[k + 1]):
            if not last_in[terms.variables[j]]:
                last_in[terms.variables[j]] = families.count + 1
                families.add(terms.variables[j])
        families.close()
    return Sets(flat=families.flat())


cdef int add_term(
    _Collector regions, Sets terms, Py_ssize_t k, Py_ssize_t* region_of
) except -1:
    cdef Py_ssize_t j
    for j in range(terms.offsets[k], terms.offsets[k + 1]):
        if not region_of[terms.variables[j]]:
            region_of[terms.variables[j]] = regions.count + 1
            regions.add(terms.variables[j])
    return 0


cdef object grow_regions(
    _Collector regions, Sets terms, Sets readers, object seeds, Py_ssize_t size
):
    """Grow disjoint regions around these terms, and return each variable's, counted from 1."""
    cdef Py_ssize_t i, j, v, head
    region_of = np.zeros(readers.count, np.intp)
    for i in range(len(seeds)):
        head = regions.start
        add_term(regions, terms, indices(seeds)[i], indices(region_of))
        while head < regions.length:
            v, head = indices(regions.variables)[head], head + 1
            for j in range(readers.offsets[v], readers.offsets[v + 1]):
                if regions.length - regions.start >= size:
                    break
                add_term(regions, terms, readers.variables[j], indices(region_of))
        regions.close()
    return region_of


def regions_of(Sets terms not None, Py_ssize_t n_variables, Py_ssize_t size):
    """Return regions that tile the graph, and regions around the terms that those cut through."""
    cdef _Collector regions = _Collector()
    terms = in_pieces(terms, n_variables)
    readers = terms.inverted(n_variables)
    order = breadth_first(terms, readers)
    offsets, variables = terms.flat()
    tiles = grow_regions(regions, terms, readers, order, size)[variables]
    starts = offsets[:terms.count]
    cut = np.minimum.reduceat(tiles, starts) < np.maximum.reduceat(tiles, starts)
    grow_regions(regions, terms, readers, order[cut[order]], size)
    return Regions(flat=regions.flat(), families=families_of(terms, readers, order))


cdef class Conditional(LinkageModel):
    """Regions of the graph of a gray-box problem's terms, each drawn given its surroundings.

    It is for terms that overlap and tie their variables tightly. `GaussianMixing` estimates a
    covariance matrix for each term, joins these into one sparse Gaussian, and draws each region
    given the member's other variables. Other variators use the regions as they are.

    Parameters
    ----------
    size : int
        A region takes in neighbouring terms until it has this many variables.

    References
    ----------
    Bouter, Maree, Alderliesten and Bosman (2020). Leveraging conditional linkage models in
    gray-box optimization with the real-valued gene-pool optimal mixing evolutionary algorithm.
    """

    static = True
    kind = "overlapping"

    cdef readonly Py_ssize_t size

    def __init__(self, size=8):
        super().__init__()
        self.size = whole_number("size", size)

    cdef int c_setup(self, object context) except -1:
        if context.terms is None:
            raise ValueError(
                f"{type(self).__name__} linkage needs the terms of a gray-box problem, and "
                "partial=True. For a black box use FitnessBased linkage"
            )
        return 0

    cpdef object learn(self, object X, object rng):
        """Return the regions."""
        if self.context is None:
            raise RuntimeError(f"{type(self).__name__}.setup was not called")
        return regions_of(self.context.terms, self.context.n_variables, self.size)
