"""Local search from archived solutions, in turns with another variator.

The search goes in rounds. For a round it borrows the first few places of the population, so that
its trials are changes to members, which a gray-box problem evaluates in part. A scout in each
place sets out from an archived solution, and climbs a weighted sum of the objectives. A short
round is a few moves of any kind. An excursion is a kick, and then a climb to a local optimum.
"""

from libc.math cimport INFINITY, fabs, isfinite, log
from libc.stdint cimport uint32_t, uint64_t
from libc.string cimport memcpy

from motk.archive.front cimport FREE, Entry
from motk.core.arrays cimport doubles, indices
from motk.core.batch cimport ENTERED, Batch, Trial, add_change, trial_scores
from motk.core.random cimport below, uniform
from motk.core.solutions cimport Solutions, genes_of, new_solutions, scores_of
from motk.variation.base cimport Variator
from motk.variation.elites cimport best_in, copy_member
from motk.variation.scouting.ledger cimport (
    BLEND, DIFFERENCE, EXCHANGE, EXTREME, JUMP, LEAP, N_MOVES, N_STARTS, STEP, WEIGHTED, Kind,
    Ledger, charge, draw, far_share, gain_from, let_time_pass, partner_share, set_odds
)
from motk.variation.scouting.moves cimport (
    WIDEST_SEARCH, Change, Move, Site, change_of, copy_move, exchange, follow, group, jump, leap,
    log_uniform, reach_of, scatter, shift
)
from motk.variation.scouting.slopes cimport Slopes, foresee, learn_slopes
from motk.variation.scouting.survey cimport SAMPLE, Survey, add_point, apart, take_survey
from motk.variation.scouting.visited cimport VISITED, key_after, visit, was_visited, whole_key

import numpy as np

from motk.core.overrides import overrides
from motk.core.spaces import Binary, Integer

cdef enum:
    N_SCOUTS = 8
    ROUNDS_ALONE = 16  # in a generation without a partner
    CANDIDATES = 32    # among which screening chooses
    MATES = 4          # the same for recombination, whose moves take longer to make
    WITNESSES = 32     # archived solutions, at most, that one move looks at


cdef struct Scout:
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
    random, or takes differences from other archived solutions. Each kind of move, and the
    partner, gets evaluations by how far it has lately pushed the front.

    Parameters
    ----------
    partner : Variator, optional
        Varies the population between rounds of local search. Without one, use a small
        population of fixed size, which only supplies the first solutions.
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

    spaces = (Integer,)
    linkage_kinds = ()

    cdef bint screening, recombination, excursions
    cdef Variator other  # the partner, as it was at set-up
    cdef bint python_propose, python_accept
    cdef object price_array
    cdef double overhead  # the cost of looking at one variable; nothing beside a black box

    # Shared by all populations, through Generation.memory.
    cdef Ledger* ledger
    cdef uint32_t* visited
    cdef double* strides
    cdef Slopes slopes

    # For one generation.
    cdef const double* prices
    cdef Survey survey
    cdef Py_ssize_t* extremes  # where the archive last held its best solution in each objective
    cdef double* forecast
    cdef Py_ssize_t n_scouts, rounds_left
    cdef bint running
    cdef list storage

    # For one round.
    cdef bint in_round, on_excursion
    cdef Py_ssize_t steps_left
    cdef Scout scouts[N_SCOUTS]
    cdef double start_odds[<int>N_STARTS]
    cdef double move_odds[<int>N_MOVES]
    cdef Solutions lent  # the members whose places the scouts have

    def __init__(self, partner=None, *, screening=True, recombination=True, excursions=True):
        super().__init__()
        self.partner = partner
        self.screening, self.recombination, self.excursions = screening, recombination, excursions
        if partner is None:
            return
        if not isinstance(partner, Variator):
            raise TypeError(f"the partner must be an instance of motk.Variator, got {partner!r}")
        partner._require_initialised()
        if not issubclass(Binary, partner.spaces):
            raise ValueError(f"the partner {type(partner).__name__} works on no discrete space")
        self.spaces = (Integer,) if issubclass(Integer, partner.spaces) else (Binary,)
        for name in ("linkage_kinds", "needs_linkage", "single_objective_clusters"):
            setattr(self, name, getattr(partner, name))

    cdef int c_setup(self, object context) except -1:
        self.other, self.price_array = self.partner, _prices(context)
        self.overhead = 0 if context.terms is None else 0.25 / context.terms.total_size
        if self.other is not None:
            self.other.setup(context)
            self.python_propose = overrides(self.other, Variator, "propose")
            self.python_accept = overrides(self.other, Variator, "accept")
        return 0

    cdef int c_begin(self, object generation) except -1:
        self.storage, self.running, self.in_round = [self.price_array], False, False
        self.prices, self.rounds_left = doubles(self.price_array), ROUNDS_ALONE
        self.n_scouts = min(N_SCOUTS, self.batch.population.count)
        self.lent = new_solutions(self.n_scouts, self.batch.layout)
        recall(self, generation.memory.setdefault("LocalSearch", {}))
        make_room(self, generation.scale)
        take_survey(&self.survey, self.archive, self.random)
        if self.other is not None:
            self.other.begin(generation)
        self.running = True
        return 0

    cdef int c_propose(self, Batch batch) except -1 nogil:
        cdef Py_ssize_t before = batch.count
        if self.running and not search(self, batch) and self.other is not None:
            ask_partner(self, batch)
        self.running &= batch.count > before
        return 0

    cdef int c_accept(self, Batch batch) except -1 nogil:
        cdef Py_ssize_t t
        if self.running and not self.in_round and self.other is not None:
            let_partner_judge(self, batch)
        else:
            Variator.c_accept(self, batch)
        keep_accounts(self, batch)
        for t in range(batch.count):
            if is_scouting(self, &batch.trials[t]):
                judge(self, batch, t)
        return 0


def _prices(context):
    """Return the share of an evaluation that a change to each variable costs."""
    n, terms = context.n_variables, context.terms
    if terms is None:
        return np.ones(n)
    offsets, variables = terms.flat()
    sizes = np.diff(offsets)
    return np.maximum(np.bincount(variables, np.repeat(sizes, sizes), n)[:n], 1) / len(variables)


cdef void* kept(LocalSearch self, object memory, str name, Py_ssize_t n, object dtype) except NULL:
    """Return the array of this name, which starts as zeros."""
    array = np.require(memory[name], dtype, "CWAE") if name in memory else np.zeros(n, dtype)
    if array.shape != (n,):
        raise ValueError(f"Generation.memory holds the {name} of another problem's local search")
    memory[name] = array
    self.storage.append(array)
    return doubles(array)


cdef int recall(LocalSearch self, object memory) except -1:
    cdef Py_ssize_t m = self.batch.layout.n_objectives, n = self.batch.layout.n_variables
    cdef Py_ssize_t width = m + self.batch.layout.n_constraints
    self.ledger = <Ledger*>kept(self, memory, "ledger", sizeof(Ledger) // sizeof(double), float)
    self.visited = <uint32_t*>kept(self, memory, "visited", VISITED, np.uint32)
    self.strides = <double*>kept(self, memory, "strides", n, float)
    self.slopes = Slopes(<double*>kept(self, memory, "slopes", n * width, float), m, width)
    return 0


cdef int make_room(LocalSearch self, object scale) except -1:
    cdef Py_ssize_t i, m = self.batch.layout.n_objectives
    room, extremes = np.zeros((2 + N_SCOUTS + 2 * SAMPLE + 2, m)), np.zeros(m, np.intp)
    room[1] = np.reciprocal(np.maximum(scale, 1e-300))
    self.storage += [room, extremes]
    cdef double* rows = doubles(room)
    self.survey = Survey(m, 0, INFINITY, rows + (2 + N_SCOUTS) * m, rows, rows + m)
    self.extremes, self.forecast = indices(extremes), self.survey.points + 2 * SAMPLE * m
    for i in range(N_SCOUTS):
        self.scouts[i].weights = rows + (2 + i) * m
    return 0


# The partner

cdef inline bint is_ready(Variator partner, Batch batch) noexcept nogil:
    """If it is not, its Python methods say why."""
    return partner.batch is batch and partner.generation is not None


cdef int ask_partner(LocalSearch self, Batch batch) except -1 nogil:
    if is_ready(self.other, batch) and not self.python_propose:
        return self.other.c_propose(batch)
    with gil:
        return ask_in_python(self.other, batch)


cdef int ask_in_python(Variator partner, Batch batch) except -1:
    if partner.propose(batch) is not None:
        raise TypeError(f"{type(partner).__name__}.propose must return nothing")
    return 0


cdef int let_partner_judge(LocalSearch self, Batch batch) except -1 nogil:
    if is_ready(self.other, batch) and not self.python_accept:
        return self.other.c_accept(batch)
    with gil:
        return judge_in_python(self.other, batch)


cdef int judge_in_python(Variator partner, Batch batch) except -1:
    cdef Py_ssize_t t
    accepted = np.asarray(partner.accept(batch))
    if accepted.dtype != bool or accepted.shape != (batch.count,):
        raise TypeError(f"{type(partner).__name__}.accept must return a bool for each trial")
    for t in range(batch.count):
        batch.trials[t].accepted = accepted[t]
    return 0


# Rounds

cdef bint search(LocalSearch self, Batch batch) except -1 nogil:
    """Add the scouts' next trials, or return False if it is the partner's turn."""
    if self.in_round:
        if propose_moves(self, batch):
            return True
        end_round(self)
    if self.rounds_left <= 0 if self.other is None else self.ledger.credit < 0:
        return False
    if not self.archive.count:
        return False
    start_round(self)
    if propose_moves(self, batch):
        return True
    end_round(self)
    self.ledger.credit, self.ledger.far_credit = -N_SCOUTS, 0  # there is nothing new nearby
    return False


cdef void start_round(LocalSearch self) noexcept nogil:
    cdef Py_ssize_t i, n = self.batch.layout.n_variables
    cdef double sweep = n * (self.ledger.near.cost + 1e-9) / (self.ledger.near.uses + 1e-9)
    self.on_excursion = self.excursions and self.ledger.far_credit > N_SCOUTS * sweep
    take_survey(&self.survey, self.archive, self.random)
    set_odds(self.ledger.starts, N_STARTS, self.start_odds)
    set_odds(self.ledger.moves, N_MOVES, self.move_odds)
    for i in range(self.n_scouts):
        copy_member(self.batch.population, self.lent, i)
        send_out(self, i)
    # Sending scouts out costs O(l), so rounds last longer where there are more variables.
    self.steps_left = 1 + <Py_ssize_t>log_uniform(self.random, 8) + self.batch.layout.n_genes // 32
    if self.on_excursion:
        self.steps_left = 6 * n
    self.in_round = True
    self.rounds_left -= 1


cdef void end_round(LocalSearch self) noexcept nogil:
    cdef Py_ssize_t i
    self.archive.settle()
    for i in range(self.n_scouts):
        copy_member(self.lent, self.batch.population, i)
    self.in_round = False


cdef void send_out(LocalSearch self, Py_ssize_t i) noexcept nogil:
    """Give a scout weights, and an archived solution to start from."""
    cdef Scout* scout = &self.scouts[i]
    cdef Py_ssize_t n = self.batch.layout.n_variables
    scout.start = draw(self.start_odds, N_STARTS, self.random)
    scout.objective = below(self.random, self.survey.m) if scout.start == EXTREME else -1
    self.archive.copy_to(choose_start(self, scout), self.batch.population, i)
    scout.key = whole_key(genes_of(self.batch.population, i), n)
    scout.cursor, scout.patience, scout.kicked = below(self.random, n), n, False
    visit(self.visited, scout.key)


cdef Entry* choose_start(LocalSearch self, Scout* scout) noexcept nogil:
    cdef const Survey* survey = &self.survey
    cdef Py_ssize_t i, j, n = self.archive.count
    cdef Entry* entry = any_entry(self)
    cdef Entry* rival
    cdef double weight
    for j in range(survey.m):
        if scout.start == EXTREME:
            weight = j == scout.objective
        elif scout.start == WEIGHTED:
            weight = -log(1 - uniform(self.random))
        else:  # the better the solution is in an objective, the more that one counts
            weight = 1 - (entry.scores[j] - survey.origin[j]) * survey.per_unit[j]
        scout.weights[j] = max(weight, 1e-3) * survey.per_unit[j]
    if scout.start == EXTREME:
        return best_in(self.archive, scout.objective, &self.extremes[scout.objective])
    for i in range(min(n, SAMPLE) if scout.start == WEIGHTED else 0):
        rival = self.archive.entries[i] if n <= SAMPLE else any_entry(self)
        entry = rival if rise(scout, entry.scores, rival.scores, survey.m) < 0 else entry
    return entry


cdef inline Entry* any_entry(LocalSearch self) noexcept nogil:
    return self.archive.entries[below(self.random, self.archive.count)]


cdef inline double rise(
    const Scout* scout, const double* old, const double* new, Py_ssize_t m
) noexcept nogil:
    """Return how much worse the scout's weighted sum gets."""
    cdef Py_ssize_t j
    cdef double total = 0
    for j in range(m):
        total += scout.weights[j] * (new[j] - old[j])
    return total


# Moves

cdef bint propose_moves(LocalSearch self, Batch batch) except -1 nogil:
    """Add a trial for each scout that finds a solution that has not been evaluated."""
    cdef Py_ssize_t i, choice, before = batch.count
    cdef Move move
    cdef Trial* trial
    if self.steps_left <= 0 or not self.archive.count:
        return False
    self.steps_left -= 1
    for i in range(self.n_scouts):
        choice = roam(self, i, &move) if self.on_excursion else explore(self, i, &move)
        if choice < 0:
            continue
        trial = add_change(batch, i, move.size, self.scouts[i].objective)
        trial.tag = choice + 1
        memcpy(batch.variables + trial.start, move.variables, move.size * sizeof(int))
        memcpy(batch.values + trial.start, move.values, move.size * sizeof(double))
        visit(self.visited, key_of_move(self, i, change_of(&move)))
    return batch.count > before


cdef inline Site site_of(LocalSearch self, Py_ssize_t i) noexcept nogil:
    cdef const double* x = genes_of(self.batch.population, i)
    return Site(x, self.batch.layout.n_variables, &self.batch.bounds, self.strides, self.random)


cdef inline uint64_t key_of_move(LocalSearch self, Py_ssize_t i, Change change) noexcept nogil:
    return key_after(self.scouts[i].key, genes_of(self.batch.population, i), change)


cdef inline bint is_new(LocalSearch self, Py_ssize_t i, const Move* move) noexcept nogil:
    return move.size and not was_visited(self.visited, key_of_move(self, i, change_of(move)))


cdef inline Py_ssize_t next_variable(Scout* scout, Py_ssize_t n) noexcept nogil:
    scout.cursor = scout.cursor + 1 if scout.cursor + 1 < n else 0
    return scout.cursor


cdef Py_ssize_t roam(LocalSearch self, Py_ssize_t i, Move* move) noexcept nogil:
    """Find an excursion's next move, and return 0, or -1 once the scout is at the top."""
    cdef Scout* scout = &self.scouts[i]
    cdef Site site = site_of(self, i)
    cdef Py_ssize_t v
    while scout.patience > 0:
        move.size, scout.patience = 0, scout.patience - 1
        if scout.kicked:
            v = next_variable(scout, site.n)
            shift(move, &site, v, reach_of(&site, v))
        else:
            scatter(move, &site, 2 + <Py_ssize_t>log_uniform(self.random, 0.5 * site.n))
        if is_new(self, i, move):
            return 0
    return -1


cdef Py_ssize_t explore(LocalSearch self, Py_ssize_t i, Move* move) except -2 nogil:
    """Find a short round's next move, and return its account, or -1 if there is none."""
    cdef Py_ssize_t attempt, choice, n_choices = N_MOVES if self.recombination else 2 * BLEND
    for attempt in range(8):
        if attempt == 4:
            send_out(self, i)
        choice = draw(self.move_odds, n_choices, self.random)
        if choice % 2 and self.screening:
            if screen_moves(self, i, <Kind>(choice // 2), move):
                return choice
        elif first_move(self, i, <Kind>(choice // 2), move):
            return choice
    return -1


cdef bint first_move(LocalSearch self, Py_ssize_t i, Kind kind, Move* move) noexcept nogil:
    cdef Site site = site_of(self, i)
    cdef Py_ssize_t _
    for _ in range(min(2 * site.n, 512) if kind == STEP else 8 if kind < BLEND else MATES):
        make_move(self, i, &site, kind, move)
        if is_new(self, i, move):
            return True
    return False


cdef bint screen_moves(LocalSearch self, Py_ssize_t i, Kind kind, Move* best) except -1 nogil:
    """Choose by forecast: the least violation, then a place in the archive, then the weights."""
    cdef Site site = site_of(self, i)
    cdef const double* scores = scores_of(self.batch.population, i)
    cdef Py_ssize_t _, m = self.survey.m
    cdef double value, least = INFINITY, violation = INFINITY
    cdef bint enters, best_enters = False
    cdef Move move
    best.size = 0
    for _ in range(min(2 * site.n, CANDIDATES) if kind < BLEND else MATES):
        make_move(self, i, &site, kind, &move)
        if not is_new(self, i, &move):
            continue
        foresee(&self.slopes, change_of(&move), site.x, scores, self.forecast)
        value = rise(&self.scouts[i], scores, self.forecast, m)
        if best.size and self.forecast[m] > violation:
            continue
        if best_enters and self.forecast[m] == violation and not value < least:
            continue  # it cannot win, and asking the archive is dear with many objectives
        enters = isfinite(value) and self.archive.front.probe(self.forecast, i) == FREE
        if not best.size or self.forecast[m] < violation or (
            enters if enters != best_enters else value < least
        ):
            least, violation, best_enters = value, self.forecast[m], enters
            copy_move(best, &move)
    return best.size > 0


cdef inline void make_move(
    LocalSearch self, Py_ssize_t i, const Site* site, Kind kind, Move* move
) noexcept nogil:
    move.size = 0
    if kind == STEP:
        shift(move, site, next_variable(&self.scouts[i], site.n), 1)
    elif kind == LEAP:
        leap(move, site)
    elif kind == EXCHANGE:
        exchange(move, site)
    elif kind == JUMP:
        jump(move, site)
    else:
        recombine(self, site, neighbour(self, scores_of(self.batch.population, i)), kind, move)


cdef void recombine(
    LocalSearch self, const Site* site, Entry* mate, Kind kind, Move* move
) noexcept nogil:
    cdef const double* donor = self.archive.entry_genes(mate)
    cdef const double* others[WITNESSES]
    cdef Py_ssize_t i, n
    if kind == BLEND:  # from half the way back to all the way there
        follow(move, site, site.x, donor, 1.5 * uniform(self.random) - 0.5)
    elif kind == DIFFERENCE:  # what leads from one neighbour on the front to another
        others[0] = self.archive.entry_genes(neighbour(self, mate.scores))
        follow(move, site, donor, others[0], 1 - uniform(self.random) ** 2)
    else:
        n = min(<Py_ssize_t>log_uniform(self.random, WITNESSES), WITNESSES)
        for i in range(n):
            others[i] = self.archive.entry_genes(any_entry(self))
        group(move, site, donor, others, n)


cdef Entry* neighbour(LocalSearch self, const double* scores) noexcept nogil:
    """Return the nearest other point among a random number of archived ones."""
    cdef Entry* nearest = NULL
    cdef Entry* entry
    cdef Py_ssize_t _
    cdef double distance, least = INFINITY
    for _ in range(<Py_ssize_t>log_uniform(self.random, min(self.archive.count, WITNESSES))):
        entry = any_entry(self)
        distance = apart(&self.survey, entry.scores, scores)
        if nearest == NULL or 0 < distance < least:
            nearest, least = entry, distance if distance > 0 else INFINITY
    return nearest


# Verdicts

cdef inline bint is_scouting(LocalSearch self, const Trial* trial) noexcept nogil:
    """A subclass may have added trials of its own."""
    return self.in_round and 0 < trial.tag <= N_MOVES and 0 <= trial.member < self.n_scouts


cdef void judge(LocalSearch self, Batch batch, Py_ssize_t t) noexcept nogil:
    cdef Trial* trial = &batch.trials[t]
    cdef Scout* scout = &self.scouts[trial.member]
    cdef const double* new = trial_scores(batch, t)
    cdef const double* old = scores_of(batch.population, trial.member)
    cdef const double* x = genes_of(batch.population, trial.member)
    cdef Py_ssize_t i, start = trial.start
    cdef Change change = Change(trial.size, batch.variables + start, batch.values + start)
    cdef uint64_t key = key_of_move(self, trial.member, change)
    cdef Py_ssize_t m = self.survey.m
    cdef double loss = new[m] - old[m] if new[m] != old[m] else rise(scout, old, new, m)
    cdef bint is_kick = self.on_excursion and not scout.kicked
    visit(self.visited, key)  # a repair may have led elsewhere
    learn_slopes(&self.slopes, change, x, old, new)
    for i in range(change.size if loss < 0 else 0):
        self.strides[change.variables[i]] = fabs(change.values[i] - x[change.variables[i]])
    trial.accepted, scout.kicked = loss <= 0 or is_kick, True
    if trial.accepted:
        scout.key = key
    if loss < 0 or is_kick:
        scout.patience = batch.layout.n_variables


cdef void keep_accounts(LocalSearch self, Batch batch) noexcept nogil:
    cdef Ledger* ledger = self.ledger
    cdef const Trial* trial
    cdef Py_ssize_t t, n = batch.layout.n_variables
    cdef double gain, cost, share = partner_share(ledger, n), far = far_share(ledger)
    for t in range(batch.count):
        trial, gain = &batch.trials[t], 0
        cost = cost_of(self, batch, trial)
        if trial.status == ENTERED:
            gain = gain_from(ledger, add_point(&self.survey, trial_scores(batch, t), self.random))
        if not is_scouting(self, trial):
            charge(&ledger.partner, gain, cost)
            ledger.credit += (1 - share) * cost
            continue
        cost += self.overhead * effort(trial.tag - 1, n)
        ledger.credit -= share * cost
        ledger.far_credit += (far - self.on_excursion) * cost
        charge(&ledger.far if self.on_excursion else &ledger.near, gain, cost)
        if not self.on_excursion:
            charge(&ledger.moves[trial.tag - 1], gain, cost)
            charge(&ledger.starts[self.scouts[trial.member].start], gain, cost)
    let_time_pass(ledger, batch.count, n)


cdef inline Py_ssize_t effort(Py_ssize_t choice, Py_ssize_t n) noexcept nogil:
    """Return about how many variables it takes to find a move, which can outweigh a term."""
    if choice // 2 < BLEND:
        return 8 * CANDIDATES if choice % 2 else 32
    return (MATES if choice % 2 else 1) * (8 * WITNESSES + min(n, WIDEST_SEARCH))


cdef inline double cost_of(LocalSearch self, Batch batch, const Trial* trial) noexcept nogil:
    """Return about what the trial cost. A term that reads two changed variables counts twice."""
    cdef Py_ssize_t i = trial.start
    cdef double cost = trial.member < 0
    while cost < 1 and i < trial.start + trial.size:
        cost += self.prices[batch.variables[i]]
        i += 1
    return min(cost, 1)
