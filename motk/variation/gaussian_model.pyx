"""The factorised Gaussian of one cluster."""

cimport cython
from libc.math cimport hypot, sqrt
from libc.stdlib cimport free

from motk.core.arrays cimport doubles, resized
from motk.core.batch cimport bounded
from motk.core.geometry cimport as_points
from motk.core.linalg cimport cholesky, dot, solve_upper, standardise
from motk.core.random cimport fill_normal, uniform
from motk.variation.gaussian cimport deviation_ratio

import numpy as np

cdef enum:
    MOST_DRAWS = 100


@cython.final
cdef class Gaussian:
    """The maximum-likelihood Gaussian of the rows of X under a factorisation.

    A linkage set whose covariance matrix is singular gets independent variables.

    With a `rate` below 1 it is learned incrementally: its covariances are that share of X's, and
    the rest of those in `earlier`, the `moments` of its predecessor. The first has X's variances
    and no correlation for a predecessor.

    Attributes
    ----------
    mean, shift : ndarray
        The mean, and how far it has moved since the last generation. Both can be written to.
    multiplier : float
        What the estimated covariance matrix is multiplied by.
    """

    def __cinit__(self, X, Linkage linkage not None, double rate=1, earlier=None):
        X = as_points(X)
        cdef Py_ssize_t v, n = len(X), size = X.shape[1]
        if not n or linkage.n_variables > size:
            raise ValueError("a Gaussian needs solutions, and linkage that suits their variables")
        if not 0 < rate <= 1:
            raise ValueError(f"the learning rate must be in (0, 1], got {rate}")
        self.linkage = linkage if linkage.total_size == size else linkage.completed(size)
        self.n_variables, self.n_selected, self.multiplier = size, n, 1
        # A blend has full rank, however few the solutions.
        cdef Py_ssize_t support = n if rate == 1 else size + 1
        cdef Py_ssize_t room = list_factors(self, support)
        self.storage, units = np.zeros(6 * size + room), np.empty((size, n))
        self.centre = doubles(self.storage)
        self.step, self.deviation = self.centre + size, self.centre + 2 * size
        self.offsets, self.given = self.centre + 3 * size, self.centre + 4 * size
        self.noise = self.centre + 5 * size
        for v in range(size):
            self.deviation[v] = standardise(
                doubles(X) + v, n, size, doubles(units) + v * n, self.centre + v
            )
        if rate < 1:
            blend(self, doubles(units), rate, earlier, room > 0)
        if room:
            estimate_factors(self, doubles(units), support, self.centre + 6 * size)

    def __dealloc__(self):
        free(self.factors)

    @property
    def mean(self):
        return self.storage[:self.n_variables]

    @property
    def shift(self):
        return self.storage[self.n_variables:2 * self.n_variables]

    @property
    def moments(self):
        """The standard deviations, and the lower triangle of blended correlations or None."""
        return self.storage[2 * self.n_variables:3 * self.n_variables].copy(), self.correlations

    def covariance(self):
        """Return the covariance matrix that is sampled from, multiplier included."""
        cdef Py_ssize_t f, i, j, n = self.n_variables
        cdef const Factor* factor
        loadings = np.eye(n)  # of each variable on n independent standard normal variates
        for f in range(self.n_factors):
            factor = &self.factors[f]
            for i in range(factor.size if factor.weights != NULL else 0):
                row = np.zeros(n)
                for j in range(factor.n_parents):
                    row += factor.weights[i * factor.n_parents + j] * loadings[factor.parents[j]]
                for j in range(i + 1):
                    row[factor.variables[j]] += factor.root[i * factor.size + j]
                loadings[factor.variables[i]] = row
        loadings *= self.storage[2 * n:3 * n, None]
        return self.multiplier * loadings @ loadings.T

    cdef bint draw(
        self, bitgen_t* source, const Bounds* bounds, Outside outside, double* x
    ) noexcept nogil:
        """Write a solution, and return whether every value was taken as it was first drawn."""
        cdef Py_ssize_t f, i, v
        cdef const Factor* factor
        cdef double expected, spread, width, offset, value, scale = sqrt(self.multiplier)
        cdef double* noise = self.noise
        cdef bint within = True
        for f in range(self.n_factors):
            factor = &self.factors[f]
            gather_parents(self, factor)
            for i in range(factor.size):
                v, expected, spread = factor.variables[i], 0, 1
                if factor.weights != NULL:
                    expected = dot(factor.root + i * factor.size, noise, i)
                    expected += explained(self, factor, i) if factor.n_parents else 0
                    spread = factor.root[i * factor.size + i]
                noise[i] = next_normal(self, source)
                width, offset = scale * self.deviation[v], expected + spread * noise[i]
                value = self.centre[v] + width * offset
                if not bounds.lower[v] <= value <= bounds.upper[v] and outside != LEFT:
                    if outside == ENDS_DRAW:
                        return False
                    value = self.centre[v] + width * expected
                    value = redraw(source, bounds, v, value, width * spread, noise + i)
                    offset, within = (value - self.centre[v]) / width if width > 0 else 0, False
                x[v], self.offsets[v] = value, offset
        return within

    cdef double ratio(self, const double* x) noexcept nogil:
        """Return the most standard deviations by which x lies from the mean along any axis."""
        cdef Py_ssize_t f, i, v
        cdef const Factor* factor
        cdef double largest = 0
        for v in range(self.n_variables):
            self.offsets[v] = (
                (x[v] - self.centre[v]) / self.deviation[v] if self.deviation[v] > 0 else 0
            )
        for f in range(self.n_factors):
            factor = &self.factors[f]
            if factor.weights == NULL:
                for i in range(factor.size):
                    largest = max(largest, abs(self.offsets[factor.variables[i]]))
                continue
            gather_parents(self, factor)
            for i in range(factor.size):
                self.noise[i] = self.offsets[factor.variables[i]] - explained(self, factor, i)
            largest = max(largest, deviation_ratio(factor.root, self.noise, factor.size))
        return largest / sqrt(self.multiplier)

    cdef bint is_point(self) noexcept nogil:
        """Whether every draw is the mean."""
        cdef Py_ssize_t v
        for v in range(self.n_variables):
            if self.deviation[v] or self.step[v]:
                return False
        return True


cdef inline double next_normal(Gaussian gaussian, bitgen_t* source) noexcept nogil:
    if not gaussian.n_stocked:
        fill_normal(source, gaussian.stock, STOCK)
        gaussian.n_stocked = STOCK
    gaussian.n_stocked -= 1
    return gaussian.stock[gaussian.n_stocked]


cdef inline void gather_parents(Gaussian gaussian, const Factor* factor) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(factor.n_parents):
        gaussian.given[j] = gaussian.offsets[factor.parents[j]]


cdef inline double explained(Gaussian gaussian, const Factor* factor, Py_ssize_t i) noexcept nogil:
    """Return the offset that the gathered parents predict for the factor's variable i."""
    return dot(factor.weights + i * factor.n_parents, gaussian.given, factor.n_parents)


cdef double redraw(
    bitgen_t* source, const Bounds* bounds, Py_ssize_t v, double mean, double deviation,
    double* noise,
) noexcept nogil:
    """Draw one variable until it is within its bounds, and at last uniformly."""
    cdef Py_ssize_t _
    cdef double value
    # Earlier variables can put the conditional mean so far out that no draw would ever fit.
    mean = bounded(bounds, v, mean)
    for _ in range(MOST_DRAWS):
        fill_normal(source, noise, 1)
        value = mean + deviation * noise[0]
        if bounds.lower[v] <= value <= bounds.upper[v]:
            return value
    noise[0], value = 0, uniform(source)
    return bounded(bounds, v, (1 - value) * bounds.lower[v] + value * bounds.upper[v])


cdef int blend(
    Gaussian gaussian, const double* units, double rate, object earlier, bint correlated
) except -1:
    """Replace the sample's moments by their blend with the earlier ones (Bosman 2009).

    Deviations and correlations are kept apart, since a variance can overflow or underflow.
    """
    cdef Py_ssize_t a, b, size = gaussian.n_variables, n = gaussian.n_selected
    deviations, correlations = gaussian.moments if earlier is None else earlier
    shares = np.zeros((2, size))  # of each blended deviation: the earlier one's and the sample's
    shares[0] = deviations
    cdef double* old = doubles(shares)
    cdef double* new = old + size
    for a in range(size):
        old[a], new[a] = sqrt(1 - rate) * old[a], sqrt(rate) * gaussian.deviation[a]
        gaussian.deviation[a] = hypot(old[a], new[a])
        if gaussian.deviation[a] > 0:
            old[a], new[a] = old[a] / gaussian.deviation[a], new[a] / gaussian.deviation[a]
    if not correlated and correlations is None:
        return 0
    gaussian.correlations = np.eye(size)
    if correlations is not None:
        gaussian.correlations[:] = correlations
    cdef double* r = doubles(gaussian.correlations)
    for a in range(size):
        for b in range(a + 1):
            r[a * size + b] *= old[a] * old[b]
            r[a * size + b] += new[a] * new[b] * dot(units + a * n, units + b * n, n)
    return 0


cdef inline Py_ssize_t room_for(const Factor* factor, Py_ssize_t support) noexcept nogil:
    """Return the size of a factor's matrices, or 0 unless it has 2 to `support` - 1 variables."""
    cdef Py_ssize_t joint = factor.size + factor.n_parents
    return factor.size * joint if 1 < joint < support else 0


cdef Py_ssize_t list_factors(Gaussian gaussian, Py_ssize_t support) except -1:
    """Point each factor at its variables, and return the room that their matrices need."""
    cdef Linkage linkage = gaussian.linkage
    cdef Py_ssize_t f, room = 0
    cdef Factor* factor
    gaussian.factors = <Factor*>resized(NULL, linkage.count * sizeof(Factor))
    gaussian.n_factors = linkage.count
    for f in range(linkage.count):
        factor = &gaussian.factors[f]
        factor[0] = Factor(
            linkage.offsets[f + 1] - linkage.offsets[f], 0,
            linkage.variables + linkage.offsets[f], NULL, NULL, NULL,
        )
        if linkage.parents is not None:
            factor.n_parents = linkage.parents.offsets[f + 1] - linkage.parents.offsets[f]
            factor.parents = linkage.parents.variables + linkage.parents.offsets[f]
        room += room_for(factor, support)
    return room


cdef int estimate_factors(
    Gaussian gaussian, const double* units, Py_ssize_t support, double* room
) except -1:
    cdef Py_ssize_t f, widest = gaussian.linkage.largest
    cdef Factor* factor
    if gaussian.linkage.parents is not None:
        widest += gaussian.linkage.parents.largest
    widest = min(widest, support)
    cdef const double* blended = NULL
    if gaussian.correlations is not None:
        blended = doubles(gaussian.correlations)
    cdef double* joint = <double*>resized(NULL, widest * widest * sizeof(double))
    for f in range(gaussian.n_factors):
        factor = &gaussian.factors[f]
        if room_for(factor, support):
            correlate_jointly(
                factor, units, gaussian.n_selected, blended, gaussian.n_variables, joint
            )
            if cholesky(joint, factor.n_parents + factor.size):
                factor.weights, factor.root = room, room + factor.size * factor.n_parents
                condition(factor, joint)
            room += room_for(factor, support)
    free(joint)
    return 0


cdef void correlate_jointly(
    const Factor* factor, const double* units, Py_ssize_t n, const double* blended,
    Py_ssize_t size, double* joint,
) noexcept nogil:
    """Write the upper triangle of the correlations of the parents, followed by the set."""
    cdef Py_ssize_t i, j, a, b, p = factor.n_parents, k = p + factor.size
    for i in range(k):
        a = factor.parents[i] if i < p else factor.variables[i - p]
        for j in range(i + 1):
            b = factor.parents[j] if j < p else factor.variables[j - p]
            if blended == NULL:
                joint[j * k + i] = dot(units + a * n, units + b * n, n)
            else:
                joint[j * k + i] = blended[max(a, b) * size + min(a, b)]


cdef void condition(Factor* factor, const double* joint) noexcept nogil:
    """From the joint Cholesky factor [[A, B], [0, C]], the weights are A^-1 B and the root is C."""
    cdef Py_ssize_t i, j, size = factor.size, p = factor.n_parents, k = p + size
    for i in range(size):
        for j in range(p):
            factor.weights[i * p + j] = joint[j * k + p + i]
        solve_upper(joint, k, factor.weights + i * p, p)
        for j in range(i + 1):
            factor.root[i * size + j] = factor.root[j * size + i] = joint[(p + j) * k + p + i]
