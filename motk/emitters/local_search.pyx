"""Local search from archived solutions.

The search goes in rounds. For a round it borrows the first few places of the population, so that
its trials are changes to members, which a gray-box problem evaluates in part. A hill climber in
each place sets out from an archived solution, on a weighted sum of the objectives. A short round
is a few moves of any kind. An excursion is a kick, and then a climb to a local optimum.
"""

from libc.math cimport INFINITY, fabs, isfinite, log
from libc.stdint cimport uint64_t
from libc.string cimport memcpy

from motk.archive.base cimport Entry, scaled
from motk.core.arrays cimport doubles, flags, indices
from motk.core.batch cimport Batch, Trial, add_change, trial_scores
from motk.core.credit cimport Allocation, Effort, charge
from motk.core.random cimport below, uniform
from motk.core.solutions cimport (
    Layout, Solutions, copy_member, genes_of, new_solutions, scores_of
)
from motk.core.visited cimport Visited, key_of, was_visited, whole_key
from motk.emitters.moves cimport (
    WIDEST_SEARCH, Change, Move, Origin, Slopes, change_of, copy_move, exchange, follow, foresee,
    group, jump, leap, learn_slopes, log_uniform, reach_of, scatter, shift
)
from motk.variation.base cimport TOGETHER, Variator

import copy

import numpy as np

from motk.core.mixed import Choice
from motk.core.recipe import Recipe
from motk.core.spaces import Binary, Integer, categories_of
from motk.core.state import Store
from motk.core.strategy import require_initialised

_PARTNERS_NEEDS = ("linkage_kinds", "needs_linkage", "single_objective_clusters")


cdef enum Start:  # where a climber sets out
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
    N_CLIMBERS = 8
    N_ROUNDS = 16    # in a generation
    CANDIDATES = 32  # among which screening chooses
    MATES = 4        # the same for recombination, whose moves take longer to make
    WITNESSES = 32   # archived solutions, at most, that one move looks at
    SAMPLE = 128     # archived solutions among which the best for some weights is sought


cdef struct Climber:
    double* weights
    uint64_t key
    Py_ssize_t start
    int objective        # the one that it pursues, or -1
    Py_ssize_t cursor    # of its sweep over the variables
    Py_ssize_t patience  # on an excursion: the variables to try before it has reached the top
    bint kicked


cdef class LocalSearch(Variator):
    """Improves archived solutions by small moves, and avoids what it has already evaluated.

    A move steps or leaps in one variable, trades two against each other, changes several at
    random, or takes differences from other archived solutions. Each kind of move gets evaluations
    by the hypervolume that it has lately gained. The method joins Pareto local search (Paquete et
    al. 2004) with iterated local search on weighted sums (Lourenco et al. 2003).

    Parameters
    ----------
    partner : Variator, optional
        Runs beside the local search, with the algorithm's other parts, as in a `Portfolio`.
        Without one, use a small population of fixed size, which only supplies the first solutions.
    screening : bool
        Whether a linear model of recent trials may choose among several random moves.
    recombination : bool
        Whether moves may draw on other archived solutions.
    excursions : bool
        Whether to kick solutions out of their local optima, and climb from there.

    Examples
    --------
    >>> import motk
    >>> algorithm = motk.Builder().variator(LocalSearch()).population(8).build()
    >>> problem = motk.problems.LOTZ(20)
    >>> len(motk.optimize(problem, algorithm, max_evaluations=5000, target_igd=0, seed=1).F)
    21
    """

    spaces = (Integer, Choice)
    linkage_kinds = ()

    cdef bint screening, recombination, excursions
    cdef double overhead  # the cost of looking at one variable; nothing beside a black box
    cdef const double* prices
    cdef Py_ssize_t* extremes  # where the archive last held its best solution in each objective
    cdef double* forecast
    cdef object store, storage

    # What it learns.
    cdef Allocation starts, moves
    cdef Allocation rounds  # short ones and excursions
    cdef Visited visited
    cdef double* strides
    cdef double* n_trials  # in all, and since the accounts were settled
    cdef Slopes slopes
    cdef bint joined  # whether it shares all that with twins, and has one climber

    # For one generation, and for one round.
    cdef Py_ssize_t n_climbers, rounds_left
    cdef bint in_round, on_excursion
    cdef Py_ssize_t steps_left, n_made
    cdef Climber climbers[N_CLIMBERS]
    cdef Solutions lent  # the members whose places the climbers have

    def __init__(self, partner=None, *, screening=True, recombination=True, excursions=True):
        super().__init__()
        self.partner = partner
        self.screening, self.recombination, self.excursions = screening, recombination, excursions
        if partner is None:
            return
        if not isinstance(partner, Variator):
            raise TypeError(f"the partner must be an instance of motk.Variator, got {partner!r}")
        require_initialised(partner)
        if not issubclass(Binary, partner.spaces):
            raise ValueError(f"the partner {type(partner).__name__} works on no discrete space")
        kinds = (Integer if issubclass(Integer, partner.spaces) else Binary, Choice)
        self.spaces = tuple([kind for kind in kinds if issubclass(kind, partner.spaces)])
        for name in _PARTNERS_NEEDS:
            setattr(self, name, getattr(partner, name))

    def get_state(self):
        """Return what a checkpoint must keep, between two generations."""
        return super().get_state() | {"_arrays": self.store and self.store.get_state()}

    def set_state(self, state):
        """Restore what `get_state` returned."""
        super().set_state({name: value for name, value in state.items() if name != "_arrays"})
        if self.store is not None:
            self.store.set_state(state["_arrays"])

    cdef list c_searches(self):
        if self.partner is None:
            return [self]
        alone = copy.deepcopy(self)
        alone.partner = None
        for name in _PARTNERS_NEEDS:
            setattr(alone, name, getattr(LocalSearch, name))
        return [self.partner, Recipe(None, standing_alone(alone))]

    cdef int c_setup(self, object context) except -1:
        cdef Py_ssize_t i, n = context.n_variables, m = context.n_objectives
        cdef Py_ssize_t width = m + context.n_constraints
        self.overhead = 0 if context.terms is None else 0.25 / context.terms.total_size
        self.storage = _prices(context), np.zeros(m, np.intp), np.zeros((N_CLIMBERS + 2) * m)
        self.prices, self.extremes = doubles(self.storage[0]), indices(self.storage[1])
        for i in range(N_CLIMBERS):
            self.climbers[i].weights = doubles(self.storage[2]) + i * m
        self.forecast = doubles(self.storage[2]) + N_CLIMBERS * m
        self.store = store = Store()
        self.visited, self.n_trials = Visited(store), doubles(store.reals("n_trials", 2))
        self.strides = doubles(store.reals("strides", n))
        category, tolerances = categories_of(context.space, n), np.full(width, -1.0)
        tolerances[m:][list(context.equalities)] = context.tolerances
        self.storage += category, tolerances
        table = store.reals("slopes", n * width)
        self.slopes = Slopes(doubles(table), m, width, flags(category), doubles(tolerances))
        self.starts = _allocation(store, "starts", [0.02] * N_STARTS, 0.2, 0.02)
        self.moves = _allocation(store, "moves", [0.005] * N_MOVES, 0.2, 0.02)
        self.rounds = _allocation(store, "rounds", [0.3, 0], 0.05, 0.3)
        return 0

    cdef int c_join(self, Variator eldest) except -1:
        cdef LocalSearch first = eldest
        self.store, self.visited, self.n_trials = first.store, first.visited, first.n_trials
        self.strides, self.slopes.table, self.joined = first.strides, first.slopes.table, True
        self.starts, self.moves, self.rounds = first.starts, first.moves, first.rounds
        return TOGETHER

    cdef int c_begin(self, object generation) except -1:
        cdef const Layout* layout = &self.batch.layout
        cdef Py_ssize_t m = layout.n_objectives
        if (self.slopes.m, self.slopes.width) != (m, m + layout.n_constraints):
            raise RuntimeError(f"{type(self).__name__}.setup was not called for this problem")
        self.rounds_left, self.in_round = N_ROUNDS, False
        self.n_climbers = min(1 if self.joined else N_CLIMBERS, self.batch.population.count)
        self.lent = new_solutions(self.n_climbers, self.batch.layout)
        return self.archive.review_prices(self.batch.population)

    cdef int c_propose(self, Batch batch) except -1 nogil:
        self.archive.catch_up()
        if self.in_round and not propose_moves(self, batch):
            end_round(self)
        if not self.in_round and self.rounds_left > 0 and self.archive.count:
            start_round(self)
            if not propose_moves(self, batch):  # there is nothing new nearby
                end_round(self)
                self.rounds_left = 0
                if self.on_excursion:  # or else what has been saved for one is needed all the more
                    self.rounds.accounts[True].owed = 0
        return 0

    cdef int c_accept(self, Batch batch) except -1 nogil:
        cdef Py_ssize_t t
        cdef double gain
        Variator.c_accept(self, batch)
        for t in range(batch.count):
            gain = self.archive.price(batch, t)
            if is_own(self, &batch.trials[t]):
                keep_accounts(self, batch, &batch.trials[t], gain)
                judge(self, batch, t)
        return 0


def standing_alone(search):
    """Return the choices of a local search that runs beside other searches."""
    return {"variator": search, "multistart": False, "size": N_CLIMBERS, "reserve": (0.3, 0.3)}


def _allocation(store, name, reserves, prior, doubt):
    allocation = Allocation(store, name, len(reserves), prior, doubt, greed=1)
    for i, reserve in enumerate(reserves):
        allocation.open(i, (reserve, reserve), 1)
    return allocation


def _prices(context):
    """Return the share of an evaluation that a change to each variable costs."""
    n, terms = context.n_variables, context.terms
    if terms is None:
        return np.ones(n)
    offsets, variables = terms.flat()
    sizes = np.diff(offsets)
    return np.maximum(np.bincount(variables, np.repeat(sizes, sizes), n)[:n], 1) / len(variables)


# Rounds

cdef int start_round(LocalSearch self) except -1 nogil:
    cdef Py_ssize_t i, n = self.batch.layout.n_variables
    cdef const Effort* usual = &self.rounds.accounts[False].past
    cdef double sweep = n * (usual.cost + 1e-9) / (usual.uses + 1e-9)
    self.on_excursion = self.excursions and self.rounds.accounts[True].owed > N_CLIMBERS * sweep
    for i in range(self.n_climbers):
        copy_member(self.batch.population, self.lent, i)
        send_out(self, i)
    # Sending climbers out costs O(l), so rounds last longer where there are more variables.
    self.steps_left = 1 + <Py_ssize_t>log_uniform(self.random, 8) + self.batch.layout.n_genes // 32
    if self.joined:  # Its twins move the archive on meanwhile.
        self.steps_left = 1 + self.batch.layout.n_genes // 128
    if self.on_excursion:
        self.steps_left = 6 * n
    self.in_round, self.n_made = True, 0
    self.rounds_left -= 1
    return 0


cdef void end_round(LocalSearch self) noexcept nogil:
    cdef Py_ssize_t i
    self.archive.settle()
    for i in range(self.n_climbers):
        copy_member(self.lent, self.batch.population, i)
    self.in_round = False
    self.archive.indicator.refresh(self.n_made)
    self.n_trials[0] += self.n_made
    self.n_trials[1] += self.n_made
    if not self.joined or self.n_trials[1] >= 4 * N_CLIMBERS:
        settle(self, self.rounds)
        settle(self, self.moves)
        settle(self, self.starts)
        self.n_trials[1] = 0


cdef int send_out(LocalSearch self, Py_ssize_t i) except -1 nogil:
    """Give a climber weights, and an archived solution to start from."""
    cdef Climber* climber = &self.climbers[i]
    cdef Py_ssize_t n = self.batch.layout.n_variables
    climber.start = self.starts.draw(N_STARTS, self.random)
    climber.objective = below(self.random, self.slopes.m) if climber.start == EXTREME else -1
    self.archive.copy_to(choose_start(self, climber), self.batch.population, i)
    climber.key = whole_key(genes_of(self.batch.population, i), n)
    climber.cursor, climber.patience, climber.kicked = below(self.random, n), n, False
    return self.visited.add(climber.key)


cdef Entry* choose_start(LocalSearch self, Climber* climber) noexcept nogil:
    cdef Py_ssize_t i, j, n = self.archive.count
    cdef Entry* entry = any_entry(self)
    cdef Entry* rival
    cdef double weight
    for j in range(self.slopes.m):
        if climber.start == EXTREME:
            weight = j == climber.objective
        elif climber.start == WEIGHTED:
            weight = -log(1 - uniform(self.random))
        else:  # the better the solution is in an objective, the more that one counts
            weight = 1 - scaled(self.archive.indicator, entry.scores, j)
        climber.weights[j] = max(weight, 1e-3) / self.archive.indicator.span[j]
    if climber.start == EXTREME:
        return self.archive.best_in(climber.objective, &self.extremes[climber.objective])
    for i in range(min(n, SAMPLE) if climber.start == WEIGHTED else 0):
        rival = self.archive.entries[i] if n <= SAMPLE else any_entry(self)
        entry = rival if rise(climber, entry.scores, rival.scores, self.slopes.m) < 0 else entry
    return entry


cdef inline Entry* any_entry(LocalSearch self) noexcept nogil:
    return self.archive.entries[below(self.random, self.archive.count)]


cdef inline double rise(
    const Climber* climber, const double* old, const double* new, Py_ssize_t m
) noexcept nogil:
    """Return how much worse the climber's weighted sum gets."""
    cdef Py_ssize_t j
    cdef double total = 0
    for j in range(m):
        total += climber.weights[j] * (new[j] - old[j])
    return total


# Moves

cdef bint propose_moves(LocalSearch self, Batch batch) except -1 nogil:
    """Add a trial for each climber that finds a solution that has not been evaluated."""
    cdef Py_ssize_t i, choice, before = batch.count
    cdef Move move
    cdef Trial* trial
    if self.steps_left <= 0 or not self.archive.count:
        return False
    self.steps_left -= 1
    for i in range(self.n_climbers):
        choice = roam(self, i, &move) if self.on_excursion else explore(self, i, &move)
        if choice < 0:
            continue
        trial = add_change(batch, i, move.size, self.climbers[i].objective)
        trial.tag = choice + 1
        memcpy(batch.variables + trial.start, move.variables, move.size * sizeof(int))
        memcpy(batch.values + trial.start, move.values, move.size * sizeof(double))
        self.visited.add(key_of_move(self, i, change_of(&move)))
    return batch.count > before


cdef inline Origin origin_of(LocalSearch self, Py_ssize_t i) noexcept nogil:
    cdef const double* x = genes_of(self.batch.population, i)
    return Origin(x, self.batch.layout.n_variables, &self.batch.bounds, self.strides, self.random)


cdef inline uint64_t key_of_move(LocalSearch self, Py_ssize_t i, Change change) noexcept nogil:
    cdef Py_ssize_t k, v
    cdef uint64_t key = self.climbers[i].key
    for k in range(change.size):
        v = change.variables[k]
        key += key_of(v, change.values[k]) - key_of(v, genes_of(self.batch.population, i)[v])
    return key


cdef inline bint is_new(LocalSearch self, Py_ssize_t i, const Move* move) noexcept nogil:
    return move.size and not was_visited(self.visited, key_of_move(self, i, change_of(move)))


cdef inline Py_ssize_t next_variable(Climber* climber, Py_ssize_t n) noexcept nogil:
    climber.cursor = climber.cursor + 1 if climber.cursor + 1 < n else 0
    return climber.cursor


cdef Py_ssize_t roam(LocalSearch self, Py_ssize_t i, Move* move) noexcept nogil:
    """Find an excursion's next move, and return 0, or -1 once the climber is at the top."""
    cdef Climber* climber = &self.climbers[i]
    cdef Origin origin = origin_of(self, i)
    cdef Py_ssize_t v
    while climber.patience > 0:
        move.size, climber.patience = 0, climber.patience - 1
        if climber.kicked:
            v = next_variable(climber, origin.n)
            shift(move, &origin, v, reach_of(&origin, v))
        else:
            scatter(move, &origin, 2 + <Py_ssize_t>log_uniform(self.random, 0.5 * origin.n))
        if is_new(self, i, move):
            return 0
    return -1


cdef Py_ssize_t explore(LocalSearch self, Py_ssize_t i, Move* move) except -2 nogil:
    """Find a short round's next move, and return its account, or -1 if there is none."""
    cdef Py_ssize_t attempt, choice, n_choices = N_MOVES if self.recombination else 2 * BLEND
    for attempt in range(8):
        if attempt == 4:
            send_out(self, i)
        choice = self.moves.draw(n_choices, self.random)
        if choice % 2 and self.screening:
            if screen_moves(self, i, <Kind>(choice // 2), move):
                return choice
        elif first_move(self, i, <Kind>(choice // 2), move):
            return choice
    return -1


cdef bint first_move(LocalSearch self, Py_ssize_t i, Kind kind, Move* move) noexcept nogil:
    cdef Origin origin = origin_of(self, i)
    cdef Py_ssize_t _
    for _ in range(min(2 * origin.n, 512) if kind == STEP else 8 if kind < BLEND else MATES):
        make_move(self, i, &origin, kind, move)
        if is_new(self, i, move):
            return True
    return False


cdef bint screen_moves(LocalSearch self, Py_ssize_t i, Kind kind, Move* best) except -1 nogil:
    """Choose by forecast: the least violation, then a place in the archive, then the weights."""
    cdef Origin origin = origin_of(self, i)
    cdef const double* scores = scores_of(self.batch.population, i)
    cdef Py_ssize_t _, m = self.slopes.m
    cdef double value, least = INFINITY, violation = INFINITY
    cdef bint enters, best_enters = False
    cdef Move move
    best.size = 0
    for _ in range(min(2 * origin.n, CANDIDATES) if kind < BLEND else MATES):
        make_move(self, i, &origin, kind, &move)
        if not is_new(self, i, &move):
            continue
        foresee(&self.slopes, change_of(&move), origin.x, scores, self.forecast)
        value = rise(&self.climbers[i], scores, self.forecast, m)
        if best.size and self.forecast[m] > violation:
            continue
        if best_enters and self.forecast[m] == violation and not value < least:
            continue  # it cannot win, and asking the archive is dear with many objectives
        enters = isfinite(value) and self.archive.is_open(self.forecast, i)
        if not best.size or self.forecast[m] < violation or (
            enters if enters != best_enters else value < least
        ):
            least, violation, best_enters = value, self.forecast[m], enters
            copy_move(best, &move)
    return best.size > 0


cdef inline void make_move(
    LocalSearch self, Py_ssize_t i, const Origin* origin, Kind kind, Move* move
) noexcept nogil:
    move.size = 0
    if kind == STEP:
        shift(move, origin, next_variable(&self.climbers[i], origin.n), 1)
    elif kind == LEAP:
        leap(move, origin)
    elif kind == EXCHANGE:
        exchange(move, origin)
    elif kind == JUMP:
        jump(move, origin)
    else:
        recombine(self, origin, neighbour(self, scores_of(self.batch.population, i)), kind, move)


cdef void recombine(
    LocalSearch self, const Origin* origin, Entry* mate, Kind kind, Move* move
) noexcept nogil:
    cdef const double* donor = self.archive.entry_genes(mate)
    cdef const double* others[WITNESSES]
    cdef Py_ssize_t i, n
    if kind == BLEND:  # from half the way back to all the way there
        follow(move, origin, origin.x, donor, 1.5 * uniform(self.random) - 0.5)
    elif kind == DIFFERENCE:  # what leads from one neighbour on the front to another
        others[0] = self.archive.entry_genes(neighbour(self, mate.scores))
        follow(move, origin, donor, others[0], 1 - uniform(self.random) ** 2)
    else:
        n = min(<Py_ssize_t>log_uniform(self.random, WITNESSES), WITNESSES)
        for i in range(n):
            others[i] = self.archive.entry_genes(any_entry(self))
        group(move, origin, donor, others, n)


cdef Entry* neighbour(LocalSearch self, const double* scores) noexcept nogil:
    """Return the nearest other point among a random number of archived ones."""
    cdef Entry* nearest = NULL
    cdef Entry* entry
    cdef Py_ssize_t _, j
    cdef double distance, least = INFINITY
    for _ in range(<Py_ssize_t>log_uniform(self.random, min(self.archive.count, WITNESSES))):
        entry, distance = any_entry(self), 0
        for j in range(self.slopes.m):
            distance += ((entry.scores[j] - scores[j]) / self.archive.indicator.span[j]) ** 2
        if nearest == NULL or 0 < distance < least:
            nearest, least = entry, distance if distance > 0 else INFINITY
    return nearest


# Verdicts

cdef inline bint is_own(LocalSearch self, const Trial* trial) noexcept nogil:
    """A subclass may have added trials of its own."""
    return self.in_round and 0 < trial.tag <= N_MOVES and 0 <= trial.member < self.n_climbers


cdef int judge(LocalSearch self, Batch batch, Py_ssize_t t) except -1 nogil:
    cdef Trial* trial = &batch.trials[t]
    cdef Climber* climber = &self.climbers[trial.member]
    cdef const double* new = trial_scores(batch, t)
    cdef const double* old = scores_of(batch.population, trial.member)
    cdef const double* x = genes_of(batch.population, trial.member)
    cdef Py_ssize_t i, start = trial.start
    cdef Change change = Change(trial.size, batch.variables + start, batch.values + start)
    cdef uint64_t key = key_of_move(self, trial.member, change)
    cdef Py_ssize_t m = self.slopes.m
    cdef double loss = new[m] - old[m] if new[m] != old[m] else rise(climber, old, new, m)
    cdef bint is_kick = self.on_excursion and not climber.kicked
    self.visited.add(key)  # a repair may have led elsewhere
    learn_slopes(&self.slopes, change, x, old, new)
    for i in range(change.size if loss < 0 else 0):
        self.strides[change.variables[i]] = fabs(change.values[i] - x[change.variables[i]])
    trial.accepted, climber.kicked = loss <= 0 or is_kick, True
    if trial.accepted:
        climber.key = key
    if loss < 0 or is_kick:
        climber.patience = batch.layout.n_variables
    return 0


cdef void keep_accounts(
    LocalSearch self, Batch batch, const Trial* trial, double gain
) noexcept nogil:
    cdef double cost = cost_of(self, batch, trial)
    cost += self.overhead * effort(trial.tag - 1, batch.layout.n_variables)
    self.n_made += 1
    charge(self.rounds, self.on_excursion, gain, cost)
    if not self.on_excursion:
        charge(self.moves, trial.tag - 1, gain, cost)
        charge(self.starts, self.climbers[trial.member].start, gain, cost)


cdef void settle(LocalSearch self, Allocation allocation) noexcept nogil:
    """Accounts remember two sweeps over the variables, and a tenth of the run."""
    cdef Py_ssize_t i
    cdef double horizon = 100 + 2 * self.batch.layout.n_variables + 0.1 * self.n_trials[0]
    for i in range(allocation.n):
        allocation.accounts[i].memory = 1 + horizon / max(self.n_trials[1], 1.0)
    allocation.c_settle()


cdef inline Py_ssize_t effort(Py_ssize_t choice, Py_ssize_t n) noexcept nogil:
    """Return about how many variables it takes to find a move, which can outweigh a term."""
    if choice // 2 < BLEND:
        return 8 * CANDIDATES if choice % 2 else 32
    return (MATES if choice % 2 else 1) * (8 * WITNESSES + min(n, WIDEST_SEARCH))


cdef inline double cost_of(LocalSearch self, Batch batch, const Trial* trial) noexcept nogil:
    """Return about what the trial cost. A term that reads two changed variables counts twice."""
    cdef Py_ssize_t i = trial.start
    cdef double cost = 0
    while cost < 1 and i < trial.start + trial.size:
        cost += self.prices[batch.variables[i]]
        i += 1
    return min(cost, 1)
