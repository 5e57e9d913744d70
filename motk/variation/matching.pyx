"""Matches the sets of a newly learned linkage with those of the one before."""

from libc.stdint cimport uint64_t

from motk.core.arrays cimport doubles, indices
from motk.core.bits cimport count_bits
from motk.core.sets cimport Sets

import numpy as np


cdef object as_bits(Sets sets, Py_ssize_t n_words):
    cdef Py_ssize_t i, j
    array = np.zeros(sets.count * n_words, dtype=np.uint64)
    cdef uint64_t* words = <uint64_t*>doubles(array)
    for i in range(sets.count):
        for j in range(sets.offsets[i], sets.offsets[i + 1]):
            words[i * n_words + (sets.variables[j] >> 6)] |= 1ULL << (sets.variables[j] & 63)
    return array


def closest_sets(Sets new not None, Sets old not None):
    """Return, for each new set, the old set with the greatest intersection over union."""
    cdef Py_ssize_t _, i, j, w, size, other, common, best_common, best_union
    cdef Py_ssize_t n_words = (max(new.n_variables, old.n_variables) + 63) // 64
    new_array, old_array = as_bits(new, n_words), as_bits(old, n_words)
    result = np.zeros(new.count, dtype=np.intp)
    cdef const uint64_t* a = <uint64_t*>doubles(new_array)
    cdef const uint64_t* b = <uint64_t*>doubles(old_array)
    cdef Py_ssize_t* closest = indices(result)
    with nogil:
        for i in range(new.count):
            size, best_common, best_union = new.offsets[i + 1] - new.offsets[i], 0, 1
            # Trees start with the same single variables, so look at the same position first.
            j = i % max(old.count, 1) - 1
            for _ in range(old.count):
                j = j + 1 if j + 1 < old.count else 0
                other = old.offsets[j + 1] - old.offsets[j]
                if min(size, other) * best_union <= best_common * max(size, other):
                    continue
                common = 0
                for w in range(n_words):
                    common += count_bits(a[i * n_words + w] & b[j * n_words + w])
                if common * best_union > best_common * (size + other - common):
                    closest[i], best_common, best_union = j, common, size + other - common
                    if best_common == best_union:
                        break
    return result
