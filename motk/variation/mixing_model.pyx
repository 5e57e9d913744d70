"""Estimates a cluster's Gaussians for optimal mixing, and carries its memory over."""

from motk.core.arrays cimport doubles, indices
from motk.core.geometry cimport as_points
from motk.core.sets cimport Sets, checked_indices
from motk.core.solutions cimport Solutions

import numpy as np

from motk.variation.matching import closest_sets


cdef void estimate_moments(
    const double* X, Py_ssize_t n, Py_ssize_t n_variables, double* mean, double* deviation
) noexcept nogil:
    """Sum differences from the first row, so that a constant variable has no variance at all."""
    cdef Py_ssize_t i, v
    cdef double difference
    for i in range(1, n):
        for v in range(n_variables):
            mean[v] += X[i * n_variables + v] - X[v]
    for v in range(n_variables):
        mean[v] = X[v] + mean[v] / n
    for i in range(n):
        for v in range(n_variables):
            difference = X[i * n_variables + v] - mean[v]
            deviation[v] += difference * difference
    for v in range(n_variables):
        deviation[v] = sqrt(deviation[v] / n)


cdef object inherited_multipliers(dict memory, Sets linkage):
    offsets, variables = linkage.storage
    old, old_sets = memory.get("multipliers"), memory.get("sets")
    if old is None:
        multipliers = np.ones(linkage.count)
    elif np.array_equal(old_sets[0], offsets) and np.array_equal(old_sets[1], variables):
        multipliers = np.array(old, dtype=float).reshape(linkage.count)
    else:
        partners = closest_sets(linkage, Sets(flat=old_sets))
        multipliers = np.array(old, dtype=float).ravel()[partners]
    memory["multipliers"], memory["sets"] = multipliers, (offsets.copy(), variables.copy())
    return multipliers


cdef object build_model(Model* model, object cluster, object population, object order):
    """Fill in the model, and return what owns its arrays. `order` permutes the sets."""
    cdef Sets linkage = cluster.linkage
    cdef Py_ssize_t n_variables = (<Solutions?>population).layout.n_variables
    X = as_points(cluster.X, n_variables)
    if linkage is None or linkage.n_variables > n_variables or not len(X):
        raise ValueError("a cluster needs selected members, and linkage that suits the problem")
    members = checked_indices(cluster.members, len(population), "Cluster.members")
    order = checked_indices(order, linkage.count, "the order of the sets")
    mean, deviation = np.zeros(n_variables), np.zeros(n_variables)
    estimate_moments(doubles(X), len(X), n_variables, doubles(mean), doubles(deviation))
    shift = (mean - cluster.memory.get("mean", mean)).astype(float).reshape(n_variables)
    cluster.memory["mean"] = mean.copy()
    multipliers = inherited_multipliers(cluster.memory, linkage)
    k = min(linkage.largest, len(X))
    centred = np.subtract(X.T, mean[:, None], order="C") if linkage.largest > 1 else mean
    factor = np.empty(max(k * k, len(X)))
    objective = -1 if cluster.objective is None else cluster.objective
    if not -1 <= objective < population.F.shape[1]:
        raise ValueError(f"a cluster pursues objective {objective}, which does not exist")

    model.objective, model.n_selected = objective, len(X)
    model.members, model.n_members = indices(members), len(members)
    model.offsets, model.variables = linkage.offsets, linkage.variables
    model.order, model.n_sets, model.current = indices(order), len(order), -1
    model.mean, model.deviation, model.shift = doubles(mean), doubles(deviation), doubles(shift)
    model.multipliers, model.centred = doubles(multipliers), doubles(centred)
    model.factor = doubles(factor)
    return linkage, members, order, mean, deviation, shift, multipliers, centred, factor
