"""Estimates a cluster's Gaussians for optimal mixing, and carries its memory over."""

from libc.string cimport memcmp, memcpy

from motk.core.arrays cimport doubles, indices
from motk.core.geometry cimport as_points
from motk.core.sets cimport Sets, checked_indices
from motk.core.solutions cimport Layout, Solutions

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


cdef object remembered(dict memory, str key, Py_ssize_t n):
    values = np.ascontiguousarray(memory[key], float)
    if values.shape != (n,):
        raise ValueError(f"Cluster.memory[{key!r}] must hold {n} numbers, got {values.shape}")
    return values


cdef inline bint same_sets(Sets a, Sets b) noexcept:
    return (
        a.count == b.count and a.total_size == b.total_size
        and not memcmp(a.offsets, b.offsets, a.count * sizeof(Py_ssize_t))
        and not memcmp(a.variables, b.variables, a.total_size * sizeof(int))
    )


cdef object inherited_multipliers(dict memory, Sets linkage):
    cdef Sets old
    if "multipliers" not in memory:
        multipliers, memory["sets"] = np.ones(linkage.count), linkage.flat()
    else:
        old = Sets(flat=memory["sets"])
        multipliers = remembered(memory, "multipliers", old.count)
        if same_sets(old, linkage):
            multipliers = multipliers.copy()
        else:
            multipliers = multipliers.take(closest_sets(linkage, old))
            memory["sets"] = linkage.flat()
    memory["multipliers"] = multipliers.view()  # a view cannot be resized under the model
    return multipliers


cdef int estimate_shift(Model* model, dict memory, Py_ssize_t n, double* shift) except -1:
    cdef Py_ssize_t v
    mean = np.empty(n)
    memcpy(doubles(mean), model.mean, n * sizeof(double))
    old = remembered(memory, "mean", n) if "mean" in memory else mean
    for v in range(n):
        shift[v] = model.mean[v] - doubles(old)[v]
    memory["mean"], model.shift = mean, shift
    return 0


cdef void centre(
    const double* X, Py_ssize_t n, Py_ssize_t n_variables, const double* mean, double* centred
) noexcept nogil:
    cdef Py_ssize_t i, v
    for v in range(n_variables):
        for i in range(n):
            centred[v * n + i] = X[i * n_variables + v] - mean[v]


cdef object build_model(Model* model, object cluster, object population, object order):
    """Fill in the model, and return what owns its arrays. `order` permutes the sets."""
    cdef Sets linkage = cluster.linkage
    cdef Layout layout = (<Solutions?>population).layout
    X = as_points(cluster.X, layout.n_variables)
    cdef Py_ssize_t size = layout.n_variables, n = len(X)
    if linkage is None or linkage.n_variables > size or not n:
        raise ValueError("a cluster needs selected members, and linkage that suits the problem")
    members = checked_indices(cluster.members, len(population), "Cluster.members")
    order = checked_indices(order, linkage.count, "the order of the sets")
    objective = -1 if cluster.objective is None else cluster.objective
    if not -1 <= objective < layout.n_objectives:
        raise ValueError(f"a cluster pursues objective {objective}, which does not exist")
    cdef Py_ssize_t k = min(linkage.largest, n), n_centred = n * size if linkage.largest > 1 else 0
    room = np.zeros(3 * size + n_centred + max(k * k, n))
    cdef double* mean = doubles(room)
    model.mean, model.deviation, model.centred = mean, mean + size, mean + 3 * size
    model.factor = mean + 3 * size + n_centred
    estimate_moments(doubles(X), n, size, mean, mean + size)
    centre(doubles(X), n, size if n_centred else 0, mean, mean + 3 * size)
    estimate_shift(model, cluster.memory, size, mean + 2 * size)
    multipliers = inherited_multipliers(cluster.memory, linkage)
    model.objective, model.n_selected, model.multipliers = objective, n, doubles(multipliers)
    model.members, model.n_members = indices(members), len(members)
    model.offsets, model.variables = linkage.offsets, linkage.variables
    model.order, model.n_sets, model.current = indices(order), len(order), -1
    return linkage, members, order, multipliers, room
