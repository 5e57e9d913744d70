# Shares the evaluations of a local search by what each choice has gained lately.

from motk.core.random cimport bitgen_t, uniform


cdef enum Start:  # where a scout sets out
    EXTREME
    WEIGHTED
    ANYWHERE
    N_STARTS

cdef enum Kind:  # of move
    STEP
    LEAP
    EXCHANGE
    JUMP
    BLEND  # this and the next two draw on other archived solutions
    DIFFERENCE
    GROUP
    N_KINDS

cdef enum:
    N_MOVES = 2 * N_KINDS  # each kind plain, then screened


cdef struct Account:
    double gain, cost, uses  # all fade


cdef struct Ledger:
    # All doubles, since it lives in an array. Costs are in evaluations.
    Account starts[N_STARTS]
    Account moves[N_MOVES]
    Account near, far, partner  # short rounds, excursions, and the other variator
    double n_trials, usual_lead
    double credit      # what the local search may spend before the partner's next turn
    double far_credit  # what has been saved for the next excursion


cdef inline double gain_from(Ledger* ledger, double lead) noexcept nogil:
    """Leads shrink by orders of magnitude in a run, so each counts relative to recent ones."""
    ledger.usual_lead += 0.05 * (lead - ledger.usual_lead)
    return lead / ledger.usual_lead if lead > 0 else 0


cdef inline void charge(Account* account, double gain, double cost) noexcept nogil:
    account[0] = Account(account.gain + gain, account.cost + cost, account.uses + 1)


cdef inline void fade(Account* accounts, Py_ssize_t n, double kept) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        accounts[i].gain *= kept
        accounts[i].cost *= kept
        accounts[i].uses *= kept


cdef inline void let_time_pass(Ledger* ledger, Py_ssize_t n_trials, Py_ssize_t n) noexcept nogil:
    """The ledger remembers two sweeps over the n variables, and a tenth of the run."""
    ledger.n_trials += n_trials
    cdef double horizon = 100 + 2 * n + 0.1 * ledger.n_trials, kept = horizon / (horizon + n_trials)
    fade(ledger.starts, N_STARTS, kept)
    fade(ledger.moves, N_MOVES, kept)
    fade(&ledger.near, 1, kept)
    fade(&ledger.far, 1, kept)
    fade(&ledger.partner, 1, kept)


cdef inline double partner_share(const Ledger* ledger, Py_ssize_t n) noexcept nogil:
    """The local search has the benefit of the doubt for ten sweeps, and the partner after that.

    A population pays back late, so its least share grows from 5% to 45% whatever it gains.
    """
    cdef double sweeps = ledger.n_trials / n, cost = ledger.near.cost + ledger.far.cost + 1e-9
    cdef double own = (ledger.near.gain + ledger.far.gain + 1 / (1 + (sweeps / 10) ** 2)) / cost
    cdef double other = ledger.partner.gain / (ledger.partner.cost + 0.02 * cost)
    other += 0.3 / (cost + ledger.partner.cost)
    return min(max(other / (other + own), 0.05 + 0.4 * sweeps / (sweeps + 500)), 0.7)


cdef inline double far_share(const Ledger* ledger) noexcept nogil:
    """Return the excursions' share of the local search, which grows as short rounds run dry."""
    cdef double near = ledger.near.gain / (ledger.near.cost + 1e-9)
    cdef double far = (ledger.far.gain + 0.1) / (ledger.far.cost + 0.3 * ledger.near.cost + 1e-9)
    return min(far / (far + near), 0.7)


cdef inline void set_odds(const Account* accounts, Py_ssize_t n, double* odds) noexcept nogil:
    """Write running sums of odds, under which each choice's costs follow its gain per cost.

    Each rate is relative to the mean, and drawn towards it by half a gain. A reserve is added,
    so that no choice dies out.
    """
    cdef Py_ssize_t i
    cdef double rate, running = 0, gain = 1e-9, cost = 1e-9, uses = 1e-9
    for i in range(n):
        gain, cost, uses = gain + accounts[i].gain, cost + accounts[i].cost, uses + accounts[i].uses
    for i in range(n):
        rate = (accounts[i].gain + 0.5) / (accounts[i].cost * gain / cost + 0.5)
        running += (rate + 0.07) * (accounts[i].uses + 1) / (accounts[i].cost + cost / uses)
        odds[i] = running


cdef inline Py_ssize_t draw(const double* odds, Py_ssize_t n, bitgen_t* random) noexcept nogil:
    cdef double ticket = uniform(random) * odds[n - 1]
    cdef Py_ssize_t i = 0
    while i < n - 1 and odds[i] <= ticket:
        i += 1
    return i
