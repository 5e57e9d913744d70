"""Estimates a cluster's Gaussians for optimal mixing, and carries its memory over."""

from libc.stdint cimport uint64_t
from libc.string cimport memcmp, memcpy

from motk.core.arrays cimport doubles, indices
from motk.core.bits cimport count_bits
from motk.core.geometry cimport as_points
from motk.core.linalg cimport add_multiple, cholesky, solve_transposed, solve_upper
from motk.core.sets cimport Sets, checked_indices
from motk.core.solutions cimport Layout, Solutions
from motk.linkage.base cimport Linkage, Regions
from motk.variation.markov_field cimport build_field, factorise_block, pull_on

import numpy as np

from motk.core.memory import require_memory

cdef enum:
    FEW_SELECTED = 64  # up to which combining the selected solutions is cheap for any set
    LARGE_ESTIMATE = 1 << 24  # numbers, from which on it is checked that they fit

cdef double SHIFT_RATE = 0.22  # at which a running mean shift follows the latest
cdef double SHIFT_WEIGHT = 0.3  # of that shift in a running covariance, as in CMA's rank-one update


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
    if model.incremental:
        trend = remembered(memory, "shift", n).copy() if "shift" in memory else np.zeros(n)
        for v in range(n):
            doubles(trend)[v] += SHIFT_RATE * (shift[v] - doubles(trend)[v])
            shift[v] = doubles(trend)[v]
        memory["shift"] = trend
    return 0


cdef void centre(
    const double* X, Py_ssize_t n, Py_ssize_t n_variables, const double* mean, double* centred
) noexcept nogil:
    cdef Py_ssize_t i, v
    for v in range(n_variables):
        for i in range(n):
            centred[v * n + i] = X[i * n_variables + v] - mean[v]


cdef Sets with_parents(Linkage linkage):
    """Return each set's parents, followed by the set."""
    if linkage.parents is None:
        return linkage
    (offsets, variables), (ends, parents) = linkage.flat(), linkage.parents.flat()
    places = np.repeat(offsets[:linkage.count], np.diff(ends))
    return Sets(flat=(offsets + ends, np.insert(variables, places, parents)))


cdef object matrix_starts(Sets sets):
    return np.append(0, np.cumsum(np.diff(sets.storage[0]) ** 2))


cdef object inherited_covariances(dict memory, Sets families, object starts):
    """Return the last estimate for each family. That of a new one starts with NaN."""
    cdef Py_ssize_t f, g, k
    cdef Sets old = Sets(flat=memory["families"]) if "covariances" in memory else None
    if old is not None and same_sets(old, families):
        return remembered(memory, "covariances", starts[families.count]).copy()
    covariances, memory["families"] = np.full(starts[families.count], np.nan), families.flat()
    if old is None or not old.count:
        return covariances
    old_starts, closest = matrix_starts(old), closest_sets(families, old)
    known = remembered(memory, "covariances", old_starts[old.count])
    for f in range(families.count):
        g, k = indices(closest)[f], families.offsets[f + 1] - families.offsets[f]
        if k == old.offsets[g + 1] - old.offsets[g] and not memcmp(
            families.variables + families.offsets[f], old.variables + old.offsets[g],
            k * sizeof(int),
        ):
            memcpy(
                doubles(covariances) + indices(starts)[f], doubles(known) + indices(old_starts)[g],
                k * k * sizeof(double),
            )
    return covariances


cdef inline double covariance_of(const Model* model, Py_ssize_t u, Py_ssize_t v) noexcept nogil:
    cdef Py_ssize_t s, n = model.n_selected
    cdef double total = 0
    for s in range(n):
        total += model.centred[u * n + s] * model.centred[v * n + s]
    return total / n


cdef void update_covariance(
    const Model* model, const int* family, Py_ssize_t k, double* matrix
) noexcept nogil:
    """Move the estimate towards this generation's. A new one starts as a diagonal matrix."""
    cdef Py_ssize_t i, j, n = model.n_selected
    cdef bint is_new = matrix[0] != matrix[0]
    cdef double latest, rate = n / (n + 0.6 * k * (k + 1)) if model.incremental else 1
    for i in range(k):
        for j in range(i, k):
            latest = covariance_of(model, family[i], family[j])
            if is_new:
                matrix[i * k + j] = latest if i == j else 0
            latest += SHIFT_WEIGHT * model.shift[family[i]] * model.shift[family[j]]
            matrix[i * k + j] = (1 - rate) * matrix[i * k + j] + rate * latest


cdef object estimate_covariances(Model* model, dict memory, Linkage linkage, Py_ssize_t size):
    """Update the running estimates, and return what owns the arrays that the model gets."""
    cdef Py_ssize_t f
    cdef Sets families = (<Regions>linkage).families if model.has_field else with_parents(linkage)
    if families.n_variables > size:
        raise ValueError("a cluster needs linkage that suits the problem")
    starts = matrix_starts(families)
    if starts[families.count] > LARGE_ESTIMATE:
        require_memory(
            16 * int(starts[families.count]),
            "one cluster's running covariance matrices",
            "Use smaller linkage sets, or incremental=False.",
        )
    covariances = inherited_covariances(memory, families, starts)
    for f in range(families.count):
        update_covariance(
            model, families.variables + families.offsets[f],
            families.offsets[f + 1] - families.offsets[f],
            doubles(covariances) + indices(starts)[f],
        )
    memory["covariances"] = covariances.view()
    if model.has_field:
        return build_field(&model.field, families, doubles(covariances), size)
    model.covariances, model.starts = doubles(covariances), indices(starts)
    return covariances, starts


cdef object build_model(
    Model* model, object cluster, object population, object order, object incremental
):
    """Fill in the model, and return what owns its arrays. `order` permutes the sets."""
    cdef Linkage linkage = cluster.linkage
    cdef Layout layout = (<Solutions?>population).layout
    model.has_field = isinstance(linkage, Regions)
    model.incremental = model.has_field if incremental is None else incremental
    cdef bint running = model.incremental or model.has_field
    X = as_points(cluster.X, layout.n_variables)
    cdef Py_ssize_t size = layout.n_variables, n = len(X)
    if linkage is None or linkage.n_variables > size or not n:
        raise ValueError("a cluster needs selected members, and linkage that suits the problem")
    members = checked_indices(cluster.members, len(population), "Cluster.members")
    if model.incremental and len(members):  # mixing has selected these, too
        X = np.concatenate([X, population.take(members).X])
        n = len(X)
    order = checked_indices(order, linkage.count, "the order of the sets")
    objective = -1 if cluster.objective is None else cluster.objective
    if not -1 <= objective < layout.n_objectives:
        raise ValueError(f"a cluster pursues objective {objective}, which does not exist")
    cdef Sets parents = linkage.parents
    cdef Py_ssize_t widest = linkage.largest + (0 if parents is None else parents.largest)
    cdef Py_ssize_t k = widest if running else min(widest, n)
    cdef Py_ssize_t n_centred = n * size if running or widest > 1 else 0
    room = np.zeros(3 * size + n_centred + max(n, k) + (1 if parents is None else 2) * k * k)
    cdef double* mean = doubles(room)
    model.mean, model.deviation, model.centred = mean, mean + size, mean + 3 * size
    model.noise = mean + 3 * size + n_centred
    model.factor = model.noise + max(n, k)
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
    model.covariances = NULL
    estimates = estimate_covariances(model, cluster.memory, linkage, size) if running else None
    return linkage, members, order, multipliers, room, estimates


cdef inline Py_ssize_t variable_at(const Model* model, Py_ssize_t i) noexcept nogil:
    """Count the parents first, and then the set."""
    return model.given[i] if i < model.n_given else model.chosen[i - model.n_given]


cdef bint factorise(const Model* model, double* factor) noexcept nogil:
    """Write the Cholesky factor for the parents and the set, if the estimate has one."""
    cdef Py_ssize_t i, j, k = model.n_given + model.size
    if model.covariances != NULL:
        if model.starts[model.current + 1] - model.starts[model.current] != k * k:
            return False
        memcpy(factor, model.covariances + model.starts[model.current], k * k * sizeof(double))
        return cholesky(factor, k)
    if k >= model.n_selected:
        return False
    for i in range(k):
        for j in range(i + 1):
            factor[j * k + i] = covariance_of(model, variable_at(model, i), variable_at(model, j))
    return cholesky(factor, k)


cdef void estimate_set(Model* model) noexcept nogil:
    cdef Py_ssize_t i, p = model.n_given, k = model.size, n = model.n_selected
    if model.has_field:
        model.n_given = 0
        if factorise_block(&model.field, model.chosen, k, model.factor):
            model.form = REGION
        return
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


cdef void draw_region(
    const Model* model, bitgen_t* random, const double* x, double scale, double reach, double* out
) noexcept nogil:
    cdef Py_ssize_t i, k = model.size
    pull_on(&model.field, model.chosen, k, x, model.mean, model.shift, reach, out)
    solve_transposed(model.factor, k, out, k)
    fill_normal(random, model.noise, k)
    add_multiple(out, scale, model.noise, k)
    solve_upper(model.factor, k, out, k)
    for i in range(k):
        out[i] += x[model.chosen[i]]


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
