"""Shares a cost among alternatives by what each has lately gained.

This is probability matching (Thierens 2005, GECCO). It serves a run's searches, a portfolio's
emitters and an emitter's moves alike.
"""

cimport cython
from libc.math cimport pow

from motk.core.arrays cimport doubles
from motk.core.random cimport uniform

import numpy as np

cdef double SMALL_GAIN = 0.09  # in normalised hypervolume, from doubling the run


@cython.final
cdef class Allocation:
    """Each of n accounts gets its reserve, and the rest goes by its rate to the power `greed`.

    The rate is (gain + prior) / (cost + doubt * the cost of all), where a usual period gains 1.
    """

    def __cinit__(self, store, name, Py_ssize_t n, prior=1e-6, doubt=0.001, greed=1.8):
        self.array = store.reals(name, (max(n, 1) * sizeof(Account) + sizeof(Trend)) // 8)
        self.trend = <Trend*>doubles(self.array)
        self.accounts, self.n = <Account*>(self.trend + 1), n
        self.prior, self.doubt, self.greed = prior, doubt, greed

    def open(self, i, reserve, memory, trust=1):
        """Let account i take part. `reserve` is an early and a late share."""
        cdef Account* account = account_at(self, i)
        (account.early, account.late), account.memory, account.trust = reserve, memory, trust
        share_out(self)

    def close(self, i):
        """Give account i no more."""
        self.open(i, (0, 0), 0, 0)
        self.waive(i)

    def waive(self, i):
        """Cancel what account i is owed, as it cannot use it."""
        account_at(self, i).owed = min(account_at(self, i).owed, 0)

    def settle(self, i, gain, cost):
        """End a period in which account i alone was at work."""
        charge(self, account_at(self, i) - self.accounts, gain, cost)
        self.c_settle()

    @property
    def shares(self):
        """Each account's share of the next period."""
        return np.array([self.accounts[i].share for i in range(self.n)])

    @property
    def owed(self):
        """How far each account's cost lags behind its shares."""
        return np.array([self.accounts[i].owed for i in range(self.n)])

    cdef void c_settle(self) noexcept nogil:
        cdef Py_ssize_t i
        cdef Account* account
        cdef double kept, gain = 0, cost = 0
        for i in range(self.n):
            gain, cost = gain + self.accounts[i].period.gain, cost + self.accounts[i].period.cost
        if not cost > 0:
            return
        follow_trend(self.trend, gain, cost)
        for i in range(self.n):
            account = self.accounts + i
            kept = 1 - 1 / max(account.memory, 1.0)
            account.past = Effort(
                kept * account.past.gain + account.period.gain / (self.trend.usual_gain or 1),
                kept * account.past.cost + account.period.cost,
                kept * account.past.uses + account.period.uses,
            )
            account.owed += account.share * cost - account.period.cost
            account.period = Effort(0, 0, 0)
        share_out(self)

    cdef Py_ssize_t draw(self, Py_ssize_t n, bitgen_t* random) noexcept nogil:
        cdef Py_ssize_t i
        cdef double ticket = 0
        for i in range(n):
            ticket += self.accounts[i].odds
        ticket *= uniform(random)
        for i in range(n - 1):
            ticket -= self.accounts[i].odds
            if ticket < 0:
                return i
        return n - 1


cdef Account* account_at(Allocation self, Py_ssize_t i) except NULL:
    if not 0 <= i < self.n:
        raise IndexError(f"there is no account {i}")
    return self.accounts + i


cdef void follow_trend(Trend* trend, double gain, double cost) noexcept nogil:
    """Gains shrink by orders of magnitude. They have settled when doubling the run adds little."""
    trend.usual_gain += 0.25 * (gain - trend.usual_gain)
    trend.total_cost += cost
    trend.settled += 0.1 * (1 / (1 + gain * trend.total_cost / cost / SMALL_GAIN) - trend.settled)


cdef inline double reserve_of(const Account* account, const Trend* trend) noexcept nogil:
    return (1 - trend.settled) * account.early + trend.settled * account.late


cdef void share_out(Allocation self) noexcept nogil:
    cdef Py_ssize_t i
    cdef Account* account
    cdef double rate, reserved = 0, total = 1e-300, cost = 1e-12, uses = 1e-12
    for i in range(self.n):
        cost, uses = cost + self.accounts[i].past.cost, uses + self.accounts[i].past.uses
    for i in range(self.n):
        account = self.accounts + i
        rate = (account.past.gain + self.prior) / (account.past.cost / cost + self.doubt)
        account.share = pow(account.trust * rate, self.greed)
        reserved, total = reserved + reserve_of(account, self.trend), total + account.share
    for i in range(self.n):
        account = self.accounts + i
        account.share *= max(1 - reserved, 0.0) / total
        account.share += reserve_of(account, self.trend) / max(reserved, 1.0)
        account.odds = account.share * (account.past.uses + 1) / (account.past.cost + cost / uses)
