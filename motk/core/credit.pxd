cimport cython

from motk.core.random cimport bitgen_t


cdef struct Effort:
    double gain, cost, uses


cdef struct Account:
    Effort period  # since the last `settle`
    Effort past    # faded, and with each gain relative to the usual one of its time
    double share   # of the next period's cost
    double odds    # of being drawn: its share over the cost of one use
    double owed    # what its shares came to, less what it spent
    double early, late  # its reserve while gains come quickly, and once they have settled
    double memory  # in periods; 0 while the account is closed
    double trust   # multiplies its rate


cdef struct Trend:
    double usual_gain, total_cost
    double settled  # from 0 to 1


@cython.final
cdef class Allocation:
    cdef Account* accounts
    cdef Trend* trend
    cdef Py_ssize_t n
    cdef double prior, doubt, greed
    cdef object array

    cdef void c_settle(self) noexcept nogil
    # Returns one of the first n accounts, so that their costs will follow their shares.
    cdef Py_ssize_t draw(self, Py_ssize_t n, bitgen_t* random) noexcept nogil


cdef inline void charge(Allocation self, Py_ssize_t i, double gain, double cost) noexcept nogil:
    cdef Effort* period = &self.accounts[i].period
    period[0] = Effort(period.gain + min(gain, 1e100), period.cost + cost, period.uses + 1)
