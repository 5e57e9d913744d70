"""Simulated binary crossover (Deb and Agrawal 1995) and polynomial mutation, within bounds."""

from libc.math cimport copysignf, fabs, fabsf, pow
from libc.stdint cimport int32_t, uint32_t, uint64_t

from motk.core.random cimport random_bits, uniform

cdef enum:
    BLOCK = 64  # variables, whose coins are the bits of one random number


cdef union Single:
    float value
    int32_t bits


cdef inline float power(float base, float exponent) noexcept nogil:
    """Return base ** exponent to about six digits, but at least 2^-60. It must be under 2^60.

    Unlike the C library's it has no branches, so compilers run a loop of it on vectors.
    """
    cdef Single x
    x.value = base
    cdef int32_t twos = (x.bits - 0x3F3504F3) >> 23  # which leaves x within sqrt(2) of 1
    x.bits -= twos * (1 << 23)
    cdef float z = (x.value - <float>1) / (x.value + <float>1), zz = z * z
    cdef float y = exponent * (twos + z * (<float>2.8853901 + zz * (  # log2 by artanh's series
        <float>0.96179669 + zz * (<float>0.57707802 + zz * <float>0.41219858)
    )))
    x.value = y
    x.bits = min(<uint32_t>x.bits, <uint32_t>0xC2700000U)  # the bits of -60
    twos = <int32_t>(x.value + <float>64.5) - 64
    y = (x.value - twos) * <float>0.69314718
    x.bits = (twos + 127) << 23
    return x.value * (<float>1 + y * (<float>1 + y * (<float>0.5 + y * (  # exp by its series
        <float>0.16666667 + y * (<float>0.041666667 + y * (<float>0.0083333333 + y * <float>0.0014))
    ))))


cdef inline void find_spreads(
    float* spreads, const float* quantiles, Py_ssize_t n, float order
) noexcept nogil:
    """Turn the inverse of each greatest spread factor into a quantile of those up to it."""
    cdef Py_ssize_t i
    cdef float mass, root = <float>1 / order
    for i in range(n):
        mass = quantiles[i] * (<float>2 - power(spreads[i], order))
        spreads[i] = power(<float>1 - fabsf(<float>1 - mass), copysignf(root, <float>1 - mass))


cdef void simulated_binary(const Genome* genome, double* a, double* b, double order) noexcept nogil:
    cdef Py_ssize_t chosen[BLOCK]
    cdef Py_ssize_t v, count, block
    cdef uint64_t coins
    for block in range((genome.n + BLOCK - 1) // BLOCK):
        # Listing the variables first spares the processor a guess at each coin.
        coins, count = random_bits(genome.random), 0
        for v in range(BLOCK * block, min(BLOCK * block + BLOCK, genome.n)):
            chosen[count] = v
            count += coins & (a[v] / 2 != b[v] / 2)
            coins >>= 1
        blend(genome, chosen, count, a, b, order)


cdef double polynomial(const Genome* genome, Py_ssize_t v, double x, double order) noexcept nogil:
    cdef double u = 2 * uniform(genome.random)
    cdef bint down = u < 1
    cdef double room = x - genome.lower[v] if down else genome.upper[v] - x
    cdef double beyond = pow(1 - min(1, room / genome.width[v]), order)
    u = u if down else 2 - u
    cdef double step = (1 - pow(u + (1 - u) * beyond, 1 / order)) * genome.width[v]
    step = max(step, 1) if genome.integer[v] else step
    return within(genome, v, x - step if down else x + step)


cdef inline double within(const Genome* genome, Py_ssize_t v, double x) noexcept nogil:
    return min(max(x, genome.lower[v]), genome.upper[v])


cdef inline void blend(
    const Genome* genome, const Py_ssize_t* chosen, Py_ssize_t n, double* a, double* b, float order
) noexcept nogil:
    """Cross these variables. Spread factors are random, so single precision is ample for them."""
    cdef float spreads[2 * BLOCK]  # downwards and upwards
    cdef float quantiles[2 * BLOCK]
    cdef double children[2]
    cdef double half_gap, middle
    cdef Py_ssize_t i, v
    cdef uint64_t bits = 0
    for i in range(n):
        v = chosen[i]
        half_gap, middle = fabs(a[v] / 2 - b[v] / 2), a[v] / 2 + b[v] / 2
        spreads[2 * i] = half_gap / max(middle - genome.lower[v], half_gap)
        spreads[2 * i + 1] = half_gap / max(genome.upper[v] - middle, half_gap)
        bits = bits >> 32 if i & 1 else random_bits(genome.random)
        quantiles[2 * i] = quantiles[2 * i + 1] = <int32_t>(bits & 0xFFFFFF) * <float>(0.5**24)
    find_spreads(spreads, quantiles, 2 * n, order)
    bits = random_bits(genome.random)
    for i in range(n):
        v = chosen[i]
        half_gap, middle = fabs(a[v] / 2 - b[v] / 2), a[v] / 2 + b[v] / 2
        children[0] = within(genome, v, middle - half_gap * spreads[2 * i])
        children[1] = within(genome, v, middle + half_gap * spreads[2 * i + 1])
        a[v], b[v] = children[(bits >> i) & 1], children[(~bits >> i) & 1]
