"""Estimates a cluster's Gaussians for optimal mixing, and carries its memory over."""

from libc.stdint cimport uint64_t
from libc.string cimport memcmp, memcpy

from motk.core.arrays cimport doubles, indices
from motk.core.bits cimport count_bits
from motk.core.geometry cimport as_points
from motk.core.linalg cimport add_multiple, cholesky, solve_transposed
from motk.core.sets cimport Sets, checked_indices
from motk.core.solutions cimport Layout, Solutions
from motk.linkage.base cimport Linkage

import numpy as np

cdef enum:
    FEW_SELECTED = 64  # up to which combining the selected solutions is cheap for any set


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


cdef object as_bits(Sets sets, Py_ssize_t n_words):
    cdef Py_ssize_t i, j
    array = np.zeros(sets.count * n_words, dtype=np.uint64)
    cdef uint64_t* words = <uint64_t*>doubles(array)
    for i in range(sets.count):
        for j in range(sets.offsets[i], sets.offsets[i + 1]):
            words[i * n_words + (sets.variables[j] >> 6)] |= 1ULL << (sets.variables[j] & 63)
    return array


cdef object closest_sets(Sets new, Sets old):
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
    cdef Linkage linkage = cluster.linkage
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
    cdef Sets parents = linkage.parents
    cdef Py_ssize_t widest = linkage.largest + (0 if parents is None else parents.largest)
    cdef Py_ssize_t k = min(widest, n), n_centred = n * size if widest > 1 else 0
    room = np.zeros(3 * size + n_centred + n + (1 if parents is None else 2) * k * k)
    cdef double* mean = doubles(room)
    model.mean, model.deviation, model.centred = mean, mean + size, mean + 3 * size
    model.noise = mean + 3 * size + n_centred
    model.factor = model.noise + n
    model.joint = model.factor + k * k
    estimate_moments(doubles(X), n, size, mean, mean + size)
    centre(doubles(X), n, size if n_centred else 0, mean, mean + 3 * size)
    estimate_shift(model, cluster.memory, size, mean + 2 * size)
    multipliers = inherited_multipliers(cluster.memory, linkage)
    model.objective, model.n_selected, model.multipliers = objective, n, doubles(multipliers)
    model.members, model.n_members = indices(members), len(members)
    model.offsets, model.variables = linkage.offsets, linkage.variables
    model.parent_offsets = NULL
    if parents is not None:
        model.parent_offsets, model.parents = parents.offsets, parents.variables
    model.order, model.n_sets, model.current = indices(order), len(order), -1
    return linkage, members, order, multipliers, room


cdef inline const double* differences_of(const Model* model, Py_ssize_t i) noexcept nogil:
    """Count the parents first, and then the set."""
    cdef Py_ssize_t v = model.given[i] if i < model.n_given else model.chosen[i - model.n_given]
    return model.centred + v * model.n_selected


cdef bint factorise(const Model* model, double* factor) noexcept nogil:
    """Write the Cholesky factor for the parents and the set, if the selection gives one."""
    cdef Py_ssize_t i, j, s, k = model.n_given + model.size, n = model.n_selected
    cdef const double* a
    cdef const double* b
    cdef double total
    if k >= n:
        return False
    for i in range(k):
        a = differences_of(model, i)
        for j in range(i + 1):
            b, total = differences_of(model, j), 0
            for s in range(n):
                total += a[s] * b[s]
            factor[j * k + i] = total / n
    return cholesky(factor, k)


cdef void estimate_set(Model* model) noexcept nogil:
    cdef Py_ssize_t i, p = model.n_given, k = model.size, n = model.n_selected
    if p and factorise(model, model.joint):
        for i in range(k):
            memcpy(model.factor + i * k, model.joint + (p + i) * (p + k) + p, k * sizeof(double))
        model.form = FACTORED
        return
    model.n_given = 0  # parents that determine the set would leave it nothing to try
    if factorise(model, model.factor):
        model.form = FACTORED
    else:
        model.form = SPANNED if k >= n or n <= FEW_SELECTED else DIAGONAL


cdef void add_regression(
    const Model* model, const double* x, double weight, double* out
) noexcept nogil:
    cdef Py_ssize_t i, p = model.n_given, k = p + model.size
    for i in range(p):
        model.noise[i] = x[model.given[i]] - model.mean[model.given[i]]
    solve_transposed(model.joint, k, model.noise, p)
    for i in range(p):
        add_multiple(out, weight * model.noise[i], model.joint + i * k + p, model.size)


cdef void draw_spanned(const Model* model, bitgen_t* random, double* out) noexcept nogil:
    cdef Py_ssize_t i, s, n = model.n_selected
    cdef const double* differences
    cdef double total, weight = 1 / sqrt(n)
    fill_normal(random, model.noise, n)
    for i in range(model.size):
        differences, total = model.centred + model.chosen[i] * n, 0
        for s in range(n):
            total += model.noise[s] * differences[s]
        out[i] = weight * total
