"""Sampling of discrete variables with the frequencies that they have in a cluster."""

from motk.core.arrays cimport doubles
from motk.core.geometry cimport as_points
from motk.core.random cimport below, bitgen_t, source_of
from motk.core.sets cimport Sets
from motk.variation.base cimport Variator

import numpy as np

from motk.core.mixed import Choice
from motk.core.spaces import Integer
from motk.variation.factorisation import factorised


cdef class FrequencySampling(Variator):
    """Draws each linkage set as often as the cluster's selected members have its values.

    With univariate linkage or none this is UMDA, and with `DecisionTreeNetwork` it is hBOA.
    A set with parents is drawn from the members that agree on them, or from all if none does.
    A linkage that has a method ``sample(n, rng)`` draws the solutions itself.

    Of overlapping sets, such as a `LinkageTree`'s, it uses the largest whose values have no more
    combinations than the cluster has selected members. Where those still overlap, each is
    conditioned on its variables that were drawn before.

    A value that no selected member has is never drawn, so a population has converged once each
    cluster has selected only copies of one solution.
    """

    spaces = (Integer, Choice)
    changes_members = False

    cdef int c_begin(self, object generation) except -1:
        generation.converged = all([uniform_rows(cluster.X) for cluster in generation.clusters])
        return 0

    def sample(self, model, Py_ssize_t n, rng):
        """Return `n` solutions drawn from the cluster `model`."""
        linkage, X = model.linkage, as_points(model.X)
        if hasattr(linkage, "sample"):
            return linkage.sample(n, rng)
        if not len(X):
            raise ValueError("cannot sample from a cluster without selected members")
        if linkage is None:
            return marginals(X, Sets(np.arange(X.shape[1])[:, None]), n, rng)
        if linkage.total_size > X.shape[1] >= linkage.n_variables:
            n_values = 1 + np.count_nonzero(np.diff(np.sort(X, axis=0), axis=0), axis=0)
            linkage = factorised(linkage, np.log(n_values), np.log(len(X)))
        drawn = marginals(X, linkage, n, rng)
        if linkage.parents is not None:
            for variables, parents in zip(linkage, linkage.parents, strict=True):
                if len(parents):
                    donors = agreeing(X[:, parents], drawn[:, parents], rng)
                    drawn[:, variables] = X[:, variables][donors]
        return drawn


cdef bint uniform_rows(object X) except -1:
    X = as_points(X)
    cdef Py_ssize_t i, n = X.shape[1]
    cdef const double* x = doubles(X)
    for i in range(n, len(X) * n):
        if x[i] != x[i - n]:
            return False
    return True


cdef object marginals(object X, Sets sets, Py_ssize_t n, object rng):
    """Return n rows, with each set copied from a random row of X."""
    cdef bitgen_t* source = source_of(rng)
    cdef Py_ssize_t i, j, s, size = X.shape[1], count = len(X)
    if sets is None or sets.n_variables > size:
        raise ValueError(f"the linkage names a variable outside [0, {size})")
    result = np.zeros((n, size))
    cdef double* out = doubles(result)
    cdef const double* x = doubles(X)
    cdef const double* donor
    with nogil:
        for i in range(n):
            for s in range(sets.count):
                donor = x + below(source, count) * size
                for j in range(sets.offsets[s], sets.offsets[s + 1]):
                    out[i * size + sets.variables[j]] = donor[sets.variables[j]]
    return result


cdef object agreeing(object known, object wanted, object rng):
    """Return, for each wanted row, a random equal row of `known`, or any if there is none."""
    keys = np.unique(np.concatenate([known, wanted]), axis=0, return_inverse=True)[1].ravel()
    have, need = np.split(keys, [len(known)])
    order = have.argsort(kind="stable")
    start, stop = have[order].searchsorted(need), have[order].searchsorted(need, "right")
    found = start < stop
    return order[rng.integers(np.where(found, start, 0), np.where(found, stop, len(known)))]
