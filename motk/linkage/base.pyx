"""Linkage, and the abstract model that learns it."""

from libc.stdint cimport uint64_t

from motk.core.arrays cimport doubles, flags, indices
from motk.core.bits cimport count_bits

import numpy as np

cdef enum:
    SHARED_COLOURS = 512  # a graph that needs more is so dense that little would be gained


cdef class Linkage(Sets):
    """Sets of variables that belong together. Each item is an array of indices.

    Parameters
    ----------
    sets : sequence of sequences of int
    parents : sequence of sequences of int, optional
        For each set, the variables that it is conditioned on. They must come from earlier sets.

    Attributes
    ----------
    parents : sequence of ndarray, or None

    Examples
    --------
    >>> [members.tolist() for members in Linkage([[0, 1], [2]])]
    [[0, 1], [2]]
    """

    def __cinit__(self, sets=(), parents=None, *args, str source="sets", **kwargs):
        cdef Py_ssize_t i
        for i in range(self.count):
            if self.offsets[i] == self.offsets[i + 1]:
                raise ValueError(f"{source}: set {i} is empty")
        if parents is not None:
            self.parents = Sets(parents, source=f"{source} (parents)")
            _check_order(self, source)

    def __reduce__(self):
        return _from_flat, (*self.flat(), self.parents)

    @property
    def disjoint(self):
        """Whether no variable is in two sets."""
        return bool(np.bincount(self.storage[1]).max(initial=0) <= 1)

    def completed(self, Py_ssize_t n_variables):
        """Return this linkage with a set of its own for each variable that is in none."""
        cdef Py_ssize_t i, n_present = 0
        present = np.zeros(max(n_variables, self.n_variables), dtype=bool)
        for i in range(self.total_size):
            n_present += not flags(present)[self.variables[i]]
            flags(present)[self.variables[i]] = True
        if n_present == len(present):
            return self
        missing = (~present).nonzero()[0]
        offsets, variables = self.flat()
        offsets = np.append(offsets, self.total_size + 1 + np.arange(len(missing)))
        parents = None if self.parents is None else [*self.parents, *[()] * len(missing)]
        return _from_flat(offsets, np.append(variables, missing), parents)

    def colours(self, Sets terms not None):
        """Return a colour for each set, such that sets of one colour share no term.

        The colouring is greedy, larger sets first (Bouter and Bosman 2022).

        Parameters
        ----------
        terms : sequence of ndarray
            `Context.terms`.

        Returns
        -------
        ndarray
            Whole numbers from 0 up.
        """
        cdef Py_ssize_t first = 0
        readers = terms.inverted(max(self.n_variables, terms.n_variables))
        colours = np.full(self.count, -1, dtype=np.intp)
        left = np.argsort(-np.diff(self.storage[0]), kind="stable")
        while len(left) and first < SHARED_COLOURS:
            _give_colours(self, readers, left, first, indices(colours))
            left, first = left[colours[left] < 0], first + 64
        colours[left] = first + np.arange(len(left))
        return colours


cdef int _give_colours(
    Sets sets, Sets readers, object order, Py_ssize_t first, Py_ssize_t* colours
) except -1:
    """Give each set in turn the least of 64 colours that none of its terms has, if any."""
    cdef Py_ssize_t i, j, k, s
    cdef uint64_t taken, least
    array = np.zeros(readers.n_variables, dtype=np.uint64)
    cdef uint64_t* of_term = <uint64_t*>doubles(array)
    for i in range(len(order)):
        s, taken = indices(order)[i], 0
        for j in range(sets.offsets[s], sets.offsets[s + 1]):
            for k in range(
                readers.offsets[sets.variables[j]], readers.offsets[sets.variables[j] + 1]
            ):
                taken |= of_term[readers.variables[k]]
        least = ~taken & (taken + 1)
        if not least:
            continue
        colours[s] = first + count_bits(least - 1)
        for j in range(sets.offsets[s], sets.offsets[s + 1]):
            for k in range(
                readers.offsets[sets.variables[j]], readers.offsets[sets.variables[j] + 1]
            ):
                of_term[readers.variables[k]] |= least
    return 0


def _from_flat(offsets, variables, parents):
    return Linkage(flat=(offsets, variables), parents=parents)


cdef int _check_order(Linkage linkage, str source) except -1:
    cdef Sets parents = linkage.parents
    cdef Py_ssize_t i, j
    if parents.count != linkage.count:
        raise ValueError(f"{source}: {linkage.count} sets, but parents for {parents.count}")
    seen = set()
    for i in range(linkage.count):
        for j in range(parents.offsets[i], parents.offsets[i + 1]):
            if parents.variables[j] not in seen:
                raise ValueError(
                    f"{source}: parent {parents.variables[j]} of set {i} is in no earlier set"
                )
        for j in range(linkage.offsets[i], linkage.offsets[i + 1]):
            seen.add(linkage.variables[j])
    return 0


cdef class Regions(Linkage):
    """Sets that are drawn given all other variables, from one Gaussian over all of them.

    Attributes
    ----------
    families : sequence of ndarray
        The factors of that Gaussian. Each lists variables of earlier families, which are its
        parents, and then new ones.
    """

    def __cinit__(self, *args, Sets families not None, **kwargs):
        self.families = families

    def __reduce__(self):
        return _regions_from_flat, (self.flat(), self.families)


def _regions_from_flat(flat, families):
    return Regions(flat=flat, families=families)


cdef class LinkageModel(Strategy):
    """Says which variables are varied together.

    Attributes
    ----------
    static : bool
        Whether the answer ignores the solutions. If so, `learn` is called once in a run.
    kind : {"disjoint", "overlapping", "conditional"} or None
        What the sets are like, so that an unsuitable variator is refused at once. With None,
        that is checked on what `learn` returns.
    """

    static = False
    kind = None

    cpdef object learn(self, object X, object rng):
        """Find the linkage of one cluster.

        Parameters
        ----------
        X : ndarray
            The variables of its selected members, as floats in every kind of space.
        rng : numpy.random.Generator

        Returns
        -------
        Linkage, or a sequence of sequences of int
            A variable that is in no set gets a set of its own.
        """
        raise NotImplementedError(f"{type(self).__name__} must override learn")

    def propose_probes(self, population, rng):
        """Return solutions to evaluate before the next generation, or by default None.

        They are charged to the budget and offered to the archive. `accept_probes` gets them back,
        and then this is called again.

        Parameters
        ----------
        population : Solutions
        rng : numpy.random.Generator
        """
        return None

    def accept_probes(self, probes):
        """Take note of the evaluated probes, in their order. One that failed has no finite `F`.

        Parameters
        ----------
        probes : Solutions
        """

    def sample_size(self, n_variables):
        """Return how many solutions a Gaussian with this linkage needs (Bosman 2010)."""
        return round(12 + 8 * n_variables**0.7)
