# A running sum that can be updated indefinitely without drifting.

from libc.math cimport fabs


cdef struct Sum:
    double high, low  # the value is high + low; `low` collects what rounding takes from `high`
    double drift      # 2^53 times a bound on what rounding has taken from `low`


cdef inline void add_to(Sum* total, double value) noexcept nogil:
    cdef double high = total.high + value, taken = high - total.high
    total.low += (total.high - (high - taken)) + (value - taken)
    total.high = high
    total.drift += fabs(total.low)


cdef inline double value_of(const Sum* total) noexcept nogil:
    # Once `high` is infinite, `low` is NaN.
    return total.high + total.low if total.low == total.low else total.high


cdef inline bint is_reliable(const Sum* total) noexcept nogil:
    """Whether the sum is finite and good to ten digits."""
    return total.drift <= 1e6 * fabs(total.high + total.low)


cdef inline void clear_sums(Sum* sums, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(n):
        sums[j] = Sum(0, 0, 0)


cdef inline void add_term(Sum* sums, const double* term, Py_ssize_t n, double sign) noexcept nogil:
    cdef Py_ssize_t j
    for j in range(n):
        if term[j] != 0:
            add_to(&sums[j], sign * term[j])


cdef inline void seal_sums(Sum* sums, Py_ssize_t n) noexcept nogil:
    """End a fresh summation, which is by definition exact."""
    cdef Py_ssize_t j
    for j in range(n):
        sums[j].drift = 0
