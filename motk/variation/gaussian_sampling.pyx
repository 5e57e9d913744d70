"""Sampling from a mixture of adapted Gaussians (Bosman 2010, sections 5 to 7)."""

from libc.math cimport expm1, pow

from motk.core.arrays cimport doubles, indices
from motk.core.batch cimport Batch, Bounds, bounded, trial_scores
from motk.core.dominance cimport beats_in
from motk.core.random cimport bitgen_t, source_of
from motk.core.solutions cimport Solutions, scores_of
from motk.variation.base cimport Variator
from motk.variation.gaussian cimport adapted_multiplier, longest_stretch, shift_factor
from motk.variation.gaussian_model cimport DRAWN_AGAIN, ENDS_DRAW, LEFT, Gaussian

import numpy as np

from motk.core.checks import whole_number
from motk.core.geometry import nearest
from motk.core.memory import require_memory
from motk.core.spaces import Real
from motk.variation.factorisation import factorised

cdef enum:
    MOST_HALVINGS = 34  # of an AMS step, which is then under 1e-10 of itself

cdef double CONTRACTED = 1e-10
cdef double NEGLIGIBLE = 1e-12


cdef struct Drawing:
    bitgen_t* source
    const Bounds* bounds
    Py_ssize_t max_rejections
    Py_ssize_t n_draws, n_within  # so far from this Gaussian, and those that fitted unaided


cdef class GaussianSampling(Variator):
    """MAMaLGaM's variation: draw solutions from a Gaussian for each cluster.

    The linkage factorises the Gaussians. A population that pursues one objective runs AMaLGaM.

    Of overlapping sets, such as a `LinkageTree`'s, it uses the largest that the cluster's selection
    can support by the paper's guideline. Where those still overlap, each is conditioned on its
    variables that were drawn before.

    Parameters
    ----------
    ams : bool
        Whether some solutions move along the anticipated shift of their cluster's mean.
    adaptive_variance : bool
        Whether SDR-AVS scales each covariance matrix.
    max_rejections : int
        How often a solution that is out of bounds is drawn again as a whole. After that, each
        variable is drawn and shifted until it fits on its own.
    clip : bool
        Whether a value that is out of bounds moves to the bound instead of being drawn again.
        That is MO-RV-GOMEA's boundary repair, and much faster where optima lie on bounds.
    incremental : bool
        Whether each cluster blends its covariances and its mean shift with its predecessor's, as
        in iAMaLGaM (Bosman 2009), so that small clusters can learn large linkage sets. Unless
        the variables are independent, each cluster then keeps an l x l matrix.
    """

    spaces = (Real,)
    needs_linkage = True
    changes_members = False

    cdef bint ams, adaptive_variance, clip
    cdef readonly bint incremental
    cdef Py_ssize_t max_rejections
    cdef list fitted  # (cluster, Gaussian), in this generation

    def __init__(
        self, *, ams=True, adaptive_variance=True, max_rejections=100, clip=False, incremental=False
    ):
        super().__init__()
        self.ams, self.adaptive_variance = ams, adaptive_variance
        self.clip, self.incremental = clip, incremental
        self.max_rejections = min(whole_number("max_rejections", max_rejections, 0), 10**6)

    cdef int c_begin(self, object generation) except -1:
        self.fitted = []
        return 0

    def fit(self, cluster):
        """Return the cluster's Gaussian: `mean`, `shift`, `multiplier` and `covariance()`."""
        require_generation(self)
        cdef Gaussian gaussian = estimated(self, cluster)
        require_suited(self, gaussian)
        memory, mean = cluster.memory, gaussian.mean
        gaussian.multiplier = memory.get("multiplier", 1.0)
        if gaussian.multiplier < 1:
            mean[:] = elite_of(self, cluster, mean)
        if "mean" in memory:
            np.subtract(mean, memory["mean"], gaussian.shift)
            if self.incremental:
                blend_shift(gaussian, memory)
        memory["mean"] = mean.copy()
        self.fitted.append((cluster, gaussian))
        return gaussian

    def sample(self, Gaussian model not None, n, rng):
        """Return n solutions within the bounds, of which the first few are shifted."""
        require_generation(self)
        require_suited(self, model)
        cdef Py_ssize_t i, count = n, size = model.n_variables
        # Enough to make up half of the cluster's next selection (section 5).
        cdef Py_ssize_t n_shifted = min(count, model.n_selected + 1) // 2 if self.ams else 0
        cdef bitgen_t* source = source_of(rng)
        cdef Drawing drawing = Drawing(source, &self.batch.bounds, self.max_rejections, 0, 0)
        cdef bint whole
        X = np.zeros((count, size))
        for i in range(count):
            if self.clip:
                draw_clipped(model, &drawing, i < n_shifted, doubles(X) + i * size)
                continue
            whole = draw(model, &drawing, doubles(X) + i * size)
            if i < n_shifted and whole:
                shift_whole(model, drawing.bounds, doubles(X) + i * size)
            elif i < n_shifted:
                shift_each(model, drawing.bounds, doubles(X) + i * size)
        if 10 * drawing.n_within < drawing.n_draws and self.adaptive_variance:
            model.multiplier /= 2
        return X

    def variance_multipliers(self, cluster):
        """Return the one multiplier of the cluster's Gaussian."""
        return np.array([cluster.memory.get("multiplier", 1.0)])

    cdef int c_accept(self, Batch batch) except -1 nogil:
        Variator.c_accept(self, batch)
        with gil:
            if self.fitted:
                adapt(self, batch)
        return 0


cdef int require_generation(GaussianSampling sampling) except -1:
    if sampling.generation is None:
        raise RuntimeError(f"{type(sampling).__name__} can fit and sample only in a generation")
    return 0


cdef int require_suited(GaussianSampling sampling, Gaussian gaussian) except -1:
    if gaussian.n_variables != sampling.batch.layout.n_variables:
        raise ValueError(
            f"the model has {gaussian.n_variables} variables, "
            f"and the problem {sampling.batch.layout.n_variables}"
        )
    return 0


cdef Gaussian estimated(GaussianSampling sampling, object cluster):
    X, linkage = np.asarray(cluster.X), cluster.linkage
    cdef Py_ssize_t n = len(X), size = sampling.batch.layout.n_variables
    if linkage is not None and linkage.total_size > size >= linkage.n_variables:
        linkage = factorised(linkage, np.ones(size), largest_supported(n, sampling.incremental))
    if not sampling.incremental or linkage is None:
        return Gaussian(X, linkage)
    widest = linkage.largest + (0 if linkage.parents is None else linkage.parents.largest)
    if widest > 1:
        require_memory(
            2 * 8 * len(sampling.generation.clusters) * int(size)**2,
            f"incremental learning of {size:,} dependent variables",
            "Use Univariate linkage, or incremental=False.",
        )
    # iAMaLGaM's rate, for the variables that are estimated together. It stays below 1, at which
    # the Gaussian would keep no correlations for its successor.
    rate = min(-expm1(-1.1 * pow(n, 1.2) / pow(max(1, widest), 1.6)), 1 - 1e-9)
    gaussian = Gaussian(X, linkage, rate, cluster.memory.get("moments"))
    cluster.memory["moments"] = gaussian.moments
    return gaussian


cdef double largest_supported(Py_ssize_t n_selected, bint incremental) noexcept:
    """Invert the guidelines, which select 35% of 17 + 3 k^1.5 solutions, or of 10 sqrt(k)."""
    cdef double cluster_size = n_selected / 0.35
    if incremental:
        return pow(cluster_size / 10, 2)
    return pow(max(0.0, cluster_size - 17) / 3, 2.0 / 3)


cdef int blend_shift(Gaussian gaussian, object memory) except -1:
    """Average the mean shift over generations, at iAMaLGaM's rate."""
    rate = -expm1(-1.2 * pow(gaussian.n_selected, 0.31) / pow(gaussian.n_variables, 0.5))
    if "shift" in memory:
        gaussian.shift[:] = (1 - rate) * memory["shift"] + rate * gaussian.shift
    memory["shift"] = gaussian.shift.copy()
    return 0


cdef void draw_clipped(Gaussian model, Drawing* drawing, bint shifted, double* x) noexcept nogil:
    cdef Py_ssize_t v
    cdef double step = shift_factor(model.multiplier) if shifted else 0
    model.draw(drawing.source, drawing.bounds, LEFT, x)
    for v in range(model.n_variables):
        x[v] = bounded(drawing.bounds, v, x[v] + step * model.step[v])


cdef bint draw(Gaussian model, Drawing* drawing, double* x) noexcept nogil:
    """Write a solution within the bounds, and return whether it was drawn as a whole."""
    cdef Py_ssize_t _
    # With many variables near a bound no draw fits, and there is no need to learn that again.
    if drawing.n_draws < drawing.max_rejections * (drawing.n_within + 2):
        for _ in range(drawing.max_rejections):
            drawing.n_draws += 1
            if model.draw(drawing.source, drawing.bounds, ENDS_DRAW, x):
                drawing.n_within += 1
                return True
    drawing.n_draws += 1
    drawing.n_within += model.draw(drawing.source, drawing.bounds, DRAWN_AGAIN, x)
    return False


cdef inline double fitting_step(
    const Bounds* bounds, Py_ssize_t v, double value, double shift, double step
) noexcept nogil:
    """Halve a step along the shift until it keeps the variable within its bounds."""
    cdef Py_ssize_t _
    for _ in range(MOST_HALVINGS):
        if bounds.lower[v] <= value + step * shift <= bounds.upper[v]:
            return step
        step /= 2
    return 0


cdef void shift_each(Gaussian model, const Bounds* bounds, double* x) noexcept nogil:
    cdef Py_ssize_t v
    cdef double step
    for v in range(model.n_variables):
        step = fitting_step(bounds, v, x[v], model.step[v], shift_factor(model.multiplier))
        x[v] += step * model.step[v] if step else 0


cdef void shift_whole(Gaussian model, const Bounds* bounds, double* x) noexcept nogil:
    cdef Py_ssize_t v
    cdef double step = shift_factor(model.multiplier)
    for v in range(model.n_variables):
        step = fitting_step(bounds, v, x[v], model.step[v], step)
    for v in range(model.n_variables if step else 0):
        x[v] += step * model.step[v]


cdef Py_ssize_t best_member(Solutions population, Py_ssize_t objective) except -1:
    cdef Py_ssize_t i, best = 0, m = population.layout.n_objectives
    if not 0 <= objective < m:
        raise ValueError(f"a population pursues objective {objective}, which does not exist")
    for i in range(population.count):
        if beats_in(scores_of(population, i), scores_of(population, best), m, objective):
            best = i
    return best


cdef object elite_of(GaussianSampling sampling, object cluster, object fallback):
    """Return the solution around which a contracting Gaussian searches."""
    generation, population = sampling.generation, sampling.batch.population
    if generation.objective is not None:
        return population.X[best_member(population, generation.objective)]
    if not sampling.archive.count:
        return fallback
    row = nearest([cluster.centre], generation.normalise(sampling.archive.F))
    return sampling.archive.take(row).X[0]


cdef int adapt(GaussianSampling sampling, Batch batch) except -1:
    """Apply SDR-AVS to the Gaussians that this batch was drawn from."""
    cdef Py_ssize_t longest
    cdef Gaussian gaussian
    cdef bint stalled, converged = True
    generation, fitted = sampling.generation, sampling.fitted
    sampling.fitted = []
    if generation.objective is None:
        ratios = ratios_by_cluster(fitted, batch, generation)
        longest = longest_stretch(batch.layout.n_variables, batch.layout.n_objectives)
    else:
        ratios = [ratio_in_objective(pair[1], batch, generation.objective) for pair in fitted]
        longest = 25 + batch.layout.n_variables
    for (cluster, gaussian), ratio in zip(fitted, ratios):
        memory = cluster.memory
        # The stretch is the number of generations in a row without an improvement.
        memory["stretch"] = 0 if ratio >= 0 else memory.get("stretch", 0) + 1
        stalled = memory["stretch"] >= longest
        if sampling.adaptive_variance:
            multiplier = adapted_multiplier(gaussian.multiplier, ratio >= 0, ratio, stalled)
            memory["multiplier"] = multiplier
        converged &= stalled and (gaussian.multiplier < CONTRACTED or gaussian.is_point())
        if generation.objective is not None and is_resolved(sampling, cluster):
            generation.converged = True
    generation.converged |= converged
    return 0


cdef bint is_resolved(GaussianSampling sampling, object cluster) except -1:
    """Whether a single-objective search has nothing left to gain on the scale of the front.

    Towards an optimum of 0 it could improve for a thousand generations more, while SDR-AVS
    inflates the variables that the objective ignores until the other objectives overflow.
    """
    objective = sampling.generation.objective
    values = cluster.F[:, objective].tolist()
    spread = max(values) - min(values)
    first_spread = cluster.memory.setdefault("first_spread", spread)
    if not spread < NEGLIGIBLE * first_spread or sampling.batch.population.violation.any():
        return False
    values = sampling.archive.F[:, objective].tolist()
    return bool(values) and spread < NEGLIGIBLE * (max(values) - min(values))


cdef list ratios_by_cluster(list fitted, Batch batch, object generation):
    """Return the mean SDR of the improvements nearest to each cluster, or -1 if there are none."""
    cdef Py_ssize_t i, c, k = len(fitted)
    rows = np.ascontiguousarray((batch.entered & (batch.members < 0)).nonzero()[0])
    if not len(rows):
        return [-1.0] * k
    owners = nearest(generation.normalise(batch.F[rows]), [pair[0].centre for pair in fitted])
    totals = np.zeros((k, 2))
    cdef double* total = doubles(totals)
    for i in range(min(len(rows), len(owners))):
        c = indices(owners)[i]
        total[2 * c] += (<Gaussian>fitted[c][1]).ratio(
            batch.values + batch.trials[indices(rows)[i]].start
        )
        total[2 * c + 1] += 1
    return [total[2 * c] / total[2 * c + 1] if total[2 * c + 1] else -1.0 for c in range(k)]


cdef double ratio_in_objective(Gaussian gaussian, Batch batch, Py_ssize_t objective) except -2:
    """Return the SDR of the mean of the trials that beat every member, or -1 if none does."""
    cdef const double* best = scores_of(batch.population, best_member(batch.population, objective))
    cdef Py_ssize_t t, v, count = 0, m = batch.layout.n_objectives
    average = np.zeros(gaussian.n_variables)
    cdef double* x = doubles(average)
    for t in range(batch.count):
        if batch.trials[t].member < 0 and beats_in(trial_scores(batch, t), best, m, objective):
            count += 1
            for v in range(gaussian.n_variables):
                x[v] += (batch.values[batch.trials[t].start + v] - x[v]) / count
    return gaussian.ratio(x) if count else -1
