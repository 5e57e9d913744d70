"""Validated indices, and lists of sets of variables in flat arrays."""

cimport numpy as cnp
from libc.limits cimport INT_MAX

from motk.core.arrays cimport indices, ints

import operator

import numpy as np

cnp.import_array()
cdef object INTC = np.dtype(np.intc)


cdef object copied_indices(object value, str source):
    if (
        cnp.PyArray_CheckExact(value)
        and cnp.PyArray_NDIM(value) == 1 and cnp.PyArray_TYPE(value) == cnp.NPY_INTP
        and cnp.PyArray_ISNOTSWAPPED(value)
    ):
        return cnp.PyArray_NewCopy(value, cnp.NPY_CORDER)
    try:
        array = np.asarray(value)
    except ValueError:
        array = np.asarray(None)
    if array.ndim != 1 or (array.dtype.kind not in "iu" and array.size):
        got = f"{array.dtype} of shape {array.shape}" if array.ndim else type(value).__name__
        raise TypeError(f"{source} must give a 1-D array of integer indices, got {got}")
    return np.array(array, dtype=np.intp, order="C")


cpdef object checked_indices(object value, Py_ssize_t n, str source, Py_ssize_t least=0):
    """Return a private copy of `value` as indices in [least, n). `source` is named in errors."""
    cdef Py_ssize_t i
    array = copied_indices(value, source)
    cdef const Py_ssize_t* items = indices(array)
    for i in range(len(array)):
        if not least <= items[i] < n:
            raise ValueError(f"{source} gave the index {items[i]}, outside [{least}, {n})")
    return array


def _flattened(sets, str source):
    if isinstance(sets, Sets):
        return sets.flat()
    if isinstance(sets, np.ndarray) and sets.ndim == 2:
        return np.arange(len(sets) + 1) * sets.shape[1], sets.ravel()
    offsets, variables = [0], []
    try:
        for members in sets:
            variables.extend(members.tolist() if isinstance(members, np.ndarray) else members)
            offsets.append(len(variables))
    except TypeError as error:
        raise TypeError(
            f"{source} must give a sequence of sequences of variable indices: {error}"
        ) from None
    return offsets, variables


cdef class Sets:
    """An immutable sequence of sets of variables. Each item is an array of indices."""

    def __cinit__(self, sets=(), *args, flat=None, str source="sets", **kwargs):
        cdef Py_ssize_t i
        offsets, variables = _flattened(sets, source) if flat is None else flat
        variables = checked_indices(variables, INT_MAX, source).astype(INTC)
        offsets = checked_indices(offsets, len(variables) + 1, source)
        if not _rises_to(offsets, len(variables)):
            raise ValueError(f"{source}: the offsets must rise from 0 to {len(variables)}")
        self.storage = (offsets, variables)
        self.offsets, self.variables = indices(offsets), ints(variables)
        self.count, self.total_size = len(offsets) - 1, len(variables)
        for i in range(self.count):
            self.largest = max(self.largest, self.offsets[i + 1] - self.offsets[i])
        for i in range(self.total_size):
            self.n_variables = max(self.n_variables, self.variables[i] + 1)
        if self.largest > 1:
            _refuse_repeats(self, source)

    def __len__(self):
        return self.count

    def __getitem__(self, index):
        cdef Py_ssize_t i = operator.index(index)
        if not -self.count <= i < self.count:
            raise IndexError(f"there is no set {i} among {self.count}")
        if i < 0:
            i += self.count
        return self.storage[1][self.offsets[i]:self.offsets[i + 1]].astype(np.intp)

    def __iter__(self):
        return map(self.__getitem__, range(self.count))

    def __repr__(self):
        return f"<{type(self).__name__}: {self.count} sets, the largest of size {self.largest}>"

    def __reduce__(self):
        return _from_flat, self.flat()

    def flat(self):
        """Return (offsets, variables): set i is ``variables[offsets[i]:offsets[i + 1]]``."""
        return self.storage[0].copy(), self.storage[1].astype(np.intp)

    def inverted(self, Py_ssize_t n_variables):
        """Return, for each variable, the sets that hold it."""
        offsets, variables = self.flat()
        owners = np.repeat(np.arange(self.count), np.diff(offsets))
        ends = np.cumsum(np.bincount(variables, minlength=n_variables))
        return Sets(flat=(np.append(0, ends), owners[np.argsort(variables, kind="stable")]))


def _from_flat(offsets, variables):
    return Sets(flat=(offsets, variables))


cdef bint _rises_to(object offsets, Py_ssize_t total) except -1:
    cdef Py_ssize_t i, n = len(offsets)
    cdef const Py_ssize_t* items = indices(offsets)
    for i in range(1, n):
        if items[i] < items[i - 1]:
            return False
    return n > 0 and items[0] == 0 and items[n - 1] == total


cdef int _refuse_repeats(Sets sets, str source) except -1:
    cdef Py_ssize_t i, j
    array = np.zeros(sets.n_variables, dtype=np.intp)
    cdef Py_ssize_t* last_seen = indices(array)
    for i in range(sets.count):
        for j in range(sets.offsets[i], sets.offsets[i + 1]):
            if last_seen[sets.variables[j]] == i + 1:
                raise ValueError(f"{source}: set {i} repeats variable {sets.variables[j]}")
            last_seen[sets.variables[j]] = i + 1
    return 0
