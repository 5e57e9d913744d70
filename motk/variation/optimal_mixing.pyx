"""Gene-pool optimal mixing for discrete variables (Luong, La Poutre and Bosman 2014).

Each member walks through Figure 2 of the paper at its own pace. A batch holds the next trial of
every member that has not finished.
"""

from libc.math cimport floor, isfinite, log, log1p
from libc.stdlib cimport qsort
from libc.string cimport memcpy

from motk.archive.base cimport Entry
from motk.core.arrays cimport doubles, indices, ints
from motk.core.batch cimport (
    DOMINATED, ENTERED, Batch, Trial, add_change, drop_last, other_value, trial_scores
)
from motk.core.dominance cimport beats_in, dominates, same_objectives
from motk.core.random cimport below, bitgen_t, shuffle, uniform
from motk.core.sets cimport Sets, checked_indices
from motk.core.solutions cimport Solutions, copy_member, genes_of, new_solutions, scores_of
from motk.variation.base cimport BY_MEMBER, Variator, improves

import math
import operator

import numpy as np

from motk.core.mixed import Choice, Permutation
from motk.core.spaces import Integer
from motk.variation.colouring import coloured_order, colours_of, wants_rounds
from motk.variation.descendants import with_descendants

MUTATIONS = (None, "singleton", "weak", "strong")

cdef enum:
    STALLED_GENERATIONS = 3  # after which a population gives up
    DETOUR = 48              # copies, some of which change nothing and cost nothing
    FULL_BATCH = 1 << 14     # values

cdef enum Mutation:
    NONE
    SINGLETON
    WEAK
    STRONG

cdef enum Phase:
    MIXING
    FORCING
    CLIMBING
    FINISHED

cdef struct Key:
    double value
    Py_ssize_t item

cdef struct Pool:
    # What a cluster offers its members.
    const Py_ssize_t* offsets  # the linkage sets, as in `Sets`
    const int* variables
    const Py_ssize_t* order    # the sets, shuffled
    const Py_ssize_t* colours  # of each set, or NULL
    const Py_ssize_t* donors
    Py_ssize_t n_sets, n_donors
    int objective              # or -1
    Py_ssize_t best            # where the archive last held its best solution in that objective

cdef struct Walk:
    # A member's progress. It visits a shuffled list from a random place with a random stride,
    # which gives each member an order of its own without a list of its own.
    Pool* pool
    Phase phase
    Py_ssize_t length, place, stride, left
    bint changed
    Py_ssize_t detour  # while the member is infeasible on purpose: the copies left to try, plus 1


cdef class OptimalMixing(Variator):
    """MO-GOMEA's variation: copy one linkage set at a time from a donor, and keep what is no worse.

    Donors come from the member's own cluster. A member that this leaves unchanged, and every
    member once the archive has long stood still, then takes its donors from the archive until
    it improves. If it does not, an archived solution replaces it.

    With conditional linkage, each set is copied alone, and together with all that depends on it.

    Under constraints, a promising copy that breaks one stays while further copies try to mend
    it, and a generation that follows one without a gain has at least the weak mutation.

    Parameters
    ----------
    mutation : {None, "singleton", "weak", "strong"}
        With "singleton", a set of one variable gets a random value instead of a donor's. With
        "weak" and "strong", each copied value changes with probability 1 / l or 1 / (the size
        of the set).
    local_search : bool
        Whether each member ends a generation by trying a neighbouring value of every variable.
    forced_improvement : bool
        Whether members draw on the archive. With it, a cluster that pursues one objective also
        takes in the archive's best solution in that objective.
    colouring : bool, optional
        As in `GaussianMixing`. It has no effect under constraints or with `repair`.

    Examples
    --------
    >>> import motk
    >>> algorithm = motk.Builder("mo-gomea").variator(OptimalMixing(local_search=True)).build()
    >>> problem = motk.problems.LOTZ(20)
    >>> len(motk.optimize(problem, algorithm, max_evaluations=50_000, target_igd=0, seed=1).F)
    21
    """

    spaces = (Integer, Choice)
    linkage_kinds = ("disjoint", "overlapping", "conditional")
    needs_linkage = True
    single_objective_clusters = True

    cdef Mutation mutation
    cdef bint local_search, forced_improvement
    cdef object colouring
    cdef dict colours                # for each linkage of this generation, if `in_rounds`
    cdef bint in_rounds, by_member
    cdef Key* keys                   # room for two of each item, or NULL without a permutation
    cdef Walk* walks                 # for each member
    cdef Py_ssize_t* walking         # the members that have not finished
    cdef Py_ssize_t n_walking, n_members
    cdef const double* parents       # the members' variables as the generation began
    cdef const Py_ssize_t* shuffled  # all variables
    cdef const int* places           # all variables in order, with `keys`
    cdef double* mutant              # one row of variables
    cdef double* starts              # each member's scores before its local search
    cdef Py_ssize_t stretch          # generations in which the archive did not improve
    cdef Py_ssize_t longest          # beyond this stretch, every member is forced to improve
    cdef long long entered_before
    cdef bint mutating               # in this generation
    cdef Solutions backups           # each member as it was before its detour
    cdef list storage                # None between generations

    def __init__(
        self, *, mutation=None, local_search=False, forced_improvement=True, colouring=None
    ):
        super().__init__()
        if not (mutation is None or isinstance(mutation, str)) or mutation not in MUTATIONS:
            raise ValueError(f"mutation must be one of {MUTATIONS}, got {mutation!r}")
        self.mutation = MUTATIONS.index(mutation)
        self.local_search, self.forced_improvement = local_search, forced_improvement
        self.colouring = None if colouring is None else bool(colouring)

    def get_state(self):
        return super().get_state() | {"stretch": self.stretch}

    def set_state(self, state):
        state = dict(state)
        self.stretch = state.pop("stretch")
        super().set_state(state)

    cdef int c_join(self, Variator eldest) except -1:
        self.by_member = True
        return BY_MEMBER

    cdef int c_begin(self, object generation) except -1:
        cdef Py_ssize_t i, n = self.batch.population.count, size = self.batch.layout.n_variables
        self.storage, self.n_walking, self.n_members = [], 0, 0
        self.walks = <Walk*>allocate(self, n * sizeof(Walk))
        self.walking = <Py_ssize_t*>allocate(self, n * sizeof(Py_ssize_t))
        self.starts = <double*>allocate(self, n * self.batch.layout.n_scores * sizeof(double))
        self.mutant = <double*>allocate(self, size * sizeof(double))
        self.shuffled, self.keys = shuffled_range(self, size), NULL
        if isinstance(self, KeyMixing):
            self.storage.append(places := np.arange(size, dtype=np.intc))
            self.keys, self.places = <Key*>allocate(self, 2 * size * sizeof(Key)), ints(places)
        cdef double* parents = <double*>allocate(self, n * size * sizeof(double))
        for i in range(n):
            memcpy(parents + i * size, genes_of(self.batch.population, i), size * sizeof(double))
        self.parents, self.entered_before = parents, self.archive.n_entered
        self.longest = 1 + int(math.log10(max(n, 1)))
        cdef bint constrained = self.batch.layout.n_constraints > 0
        self.backups = new_solutions(n if constrained else 0, self.batch.layout)
        # Becoming feasible, or being repaired, can wipe a value out before it has had its chance.
        self.mutating = self.mutation != NONE or (constrained and self.stretch > 0)
        self.in_rounds = not constrained and wants_rounds(self.colouring, generation, size)
        generation.in_rounds = self.in_rounds
        known, self.colours = self.colours or {}, {}
        for cluster in generation.clusters:
            enrol(self, cluster, known)
        self.n_members = n
        return 0

    cdef int c_propose(self, Batch batch) except -1 nogil:
        cdef Py_ssize_t i, kept = 0
        for i in range(self.n_walking):
            if advance(self, batch, self.walking[i]):
                self.walking[kept] = self.walking[i]
                kept += 1
        self.n_walking = kept
        if self.in_rounds:
            propose_rest_of_colours(self, batch)
        if not kept and self.n_members:
            with gil:
                finish_generation(self)
        return 0

    cdef int c_accept(self, Batch batch) except -1 nogil:
        cdef Py_ssize_t t
        cdef Trial* trial
        for t in range(batch.count):
            trial = &batch.trials[t]
            if trial.tag and 0 <= trial.member < self.n_members:
                trial.accepted = judge(self, batch, t)
            else:  # a subclass added it
                trial.accepted = trial.member < 0 or improves(batch, t)
        return 0


cdef class KeyMixing(OptimalMixing):
    """Optimal mixing of permutations, on random keys (Bosman, Luong and Thierens 2016).

    Each item has a key, and their order is the permutation. A trial gives the items of one linkage
    set their keys in a donor. One time in ten, these are squeezed into a short random interval,
    which moves the items as a block. Keys are drawn anew for each trial, in the same order.

    Parameters
    ----------
    forced_improvement : bool
        As in `OptimalMixing`.

    Examples
    --------
    >>> import motk
    >>> problem = motk.FunctionProblem(lambda x: (x[0], x[1]), motk.Permutation(6), 2)
    >>> motk.optimize(problem, "mo-gomea", max_evaluations=300, seed=1).F.tolist()
    [[0.0, 1.0], [1.0, 0.0]]
    """

    spaces = (Permutation,)

    def __init__(self, *, forced_improvement=True):
        super().__init__(forced_improvement=forced_improvement, colouring=False)


cdef int by_value(const void* a, const void* b) noexcept nogil:
    cdef const Key* first = <const Key*>a
    cdef const Key* second = <const Key*>b
    if first.value != second.value:
        return -1 if first.value < second.value else 1
    return -1 if first.item < second.item else 1


cdef void draw_keys(Key* keys, const double* order, Py_ssize_t n, bitgen_t* random) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        keys[i] = Key(0, i)
    for i in range(n):
        if 0 <= order[i] < n:
            keys[<Py_ssize_t>order[i]].value = i + uniform(random)


cdef const double* with_keys_of(
    OptimalMixing mixing, const double* x, const double* donor, const int* items, Py_ssize_t size
) noexcept nogil:
    """Return the order that a member gets if these items take their keys from the donor."""
    cdef Py_ssize_t i, n = mixing.batch.layout.n_variables
    cdef Key* keys = mixing.keys
    cdef bint squeezed = uniform(mixing.random) < 0.1
    cdef double start = below(mixing.random, n), donated
    draw_keys(keys, x, n, mixing.random)
    draw_keys(keys + n, donor, n, mixing.random)
    for i in range(size):
        donated = keys[n + items[i]].value
        keys[items[i]].value = start + donated / n if squeezed else donated
    qsort(keys, n, sizeof(Key), by_value)
    for i in range(n):
        mixing.mutant[i] = keys[i].item
    return mixing.mutant


cdef int finish_generation(OptimalMixing mixing) except -1:
    cdef bint improved = mixing.archive.n_entered != mixing.entered_before
    mixing.stretch = 0 if improved else mixing.stretch + 1
    # With few new values or none, a stalled population only repeats its forced improvements.
    if mixing.mutation == NONE and not mixing.local_search:
        mixing.generation.converged = mixing.stretch > mixing.longest + STALLED_GENERATIONS
    mixing.n_members, mixing.storage, mixing.backups = 0, None, None
    return 0


cdef void* allocate(OptimalMixing mixing, Py_ssize_t n_bytes) except NULL:
    """Return zeros that last as long as the generation."""
    array = np.zeros(n_bytes // 8 + 1)
    mixing.storage.append(array)
    return doubles(array)


cdef Py_ssize_t* shuffled_range(OptimalMixing mixing, Py_ssize_t n) except NULL:
    order = np.arange(n, dtype=np.intp)
    shuffle(mixing.random, indices(order), n)
    mixing.storage.append(order)
    return indices(order)


cdef int enrol(OptimalMixing mixing, object cluster, dict known) except -1:
    """Start the walk of each member of a cluster. `known` has the last generation's colours."""
    cdef Py_ssize_t i, member, n = mixing.batch.population.count
    cdef Sets sets = cluster.linkage
    members = checked_indices(cluster.members, n, "Cluster.members")
    is_donor = np.zeros(n, bool)
    is_donor[checked_indices(cluster.selected, n, "Cluster.selected")] = is_donor[members] = True
    donors = np.ascontiguousarray(is_donor.nonzero()[0])
    objective = -1 if cluster.objective is None else operator.index(cluster.objective)
    if sets is None or not sets.count or sets.n_variables > mixing.batch.layout.n_variables:
        raise ValueError(f"{type(mixing).__name__} needs linkage sets of the problem's variables")
    if not -1 <= objective < mixing.batch.layout.n_objectives:
        raise ValueError(f"a cluster pursues objective {objective}, which the problem lacks")
    if (parents := getattr(sets, "parents", None)) is not None:
        sets = with_descendants(sets, parents)
    mixing.storage += [sets, donors]
    cdef Pool* pool = <Pool*>allocate(mixing, sizeof(Pool))
    pool[0] = Pool(
        sets.offsets, sets.variables, NULL, NULL, indices(donors), sets.count, len(donors),
        objective, 0,
    )
    if mixing.in_rounds:
        mixing.colours |= colours_of([sets], mixing.context.terms, known | mixing.colours)
        mixing.storage.append(order := coloured_order(mixing.colours[sets], mixing.rng))
        pool.order, pool.colours = indices(order), indices(mixing.colours[sets])
    else:
        pool.order = shuffled_range(mixing, sets.count)
    for i in range(len(members)):
        member = indices(members)[i]
        if mixing.walks[member].pool != NULL:
            raise ValueError(f"member {member} is in two clusters' members")
        mixing.walks[member].pool, mixing.walking[mixing.n_walking] = pool, member
        mixing.n_walking += 1
        start_phase(mixing.random, &mixing.walks[member], MIXING, sets.count)
        if mixing.in_rounds:
            mixing.walks[member].stride = 1
    if objective >= 0 and len(members) and mixing.archive.count and mixing.forced_improvement:
        if not mixing.by_member or not below(mixing.random, len(donors)):
            bring_extreme(mixing, pool, members)
    return 0


cdef void bring_extreme(OptimalMixing mixing, Pool* pool, object members) noexcept:
    """Put the archive's best in a cluster's own objective in the place of its worst member.

    That solution may lack only what another population has lost, and this one has.
    """
    cdef Py_ssize_t i, member, worst = indices(members)[0], m = mixing.batch.layout.n_objectives
    cdef Entry* best = elite(mixing, pool)
    cdef const double* scores
    for i in range(len(members)):
        member = indices(members)[i]
        scores = scores_of(mixing.batch.population, member)
        if not beats_in(best.scores, scores, m, pool.objective):
            return
        if beats_in(scores_of(mixing.batch.population, worst), scores, m, pool.objective):
            worst = member
    mixing.archive.copy_to(best, mixing.batch.population, worst)


cdef void start_phase(bitgen_t* random, Walk* walk, Phase phase, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t a = 0, b
    while a != 1:  # a stride with no factor in common with n reaches every place
        walk.stride = 1 + below(random, n)
        a, b = n, walk.stride
        while b:
            a, b = b, a % b
    walk.phase, walk.length, walk.left, walk.changed = phase, n, n, False
    walk.place = below(random, n)


cdef inline Py_ssize_t next_place(Walk* walk) noexcept nogil:
    walk.place += walk.stride
    walk.place -= walk.length if walk.place >= walk.length else 0
    walk.left -= 1
    return walk.place


cdef inline bint advance(OptimalMixing mixing, Batch batch, Py_ssize_t member) except -1 nogil:
    """Add the member's next trial, or return False if it has finished."""
    cdef Walk* walk = &mixing.walks[member]
    while walk.phase != FINISHED:
        if walk.detour:
            if go_on_detour(mixing, batch, member):
                return True
        elif not walk.left or (walk.phase == FORCING and walk.changed):
            end_phase(mixing, batch, member)
        elif walk.phase == CLIMBING:
            if propose_step(mixing, batch, member, mixing.shuffled[next_place(walk)]):
                return True
        elif propose_copy(mixing, batch, member, walk.pool.order[next_place(walk)]):
            return True
    return False


cdef int propose_rest_of_colours(OptimalMixing mixing, Batch batch) except -1 nogil:
    """Add rounds of trials, for as long as members' next sets have the colour of their last."""
    cdef Py_ssize_t i, member, before = -1
    cdef Walk* walk
    while before < batch.count and batch.n_values < FULL_BATCH:
        before = batch.count
        for i in range(mixing.n_walking):
            member = mixing.walking[i]
            walk = &mixing.walks[member]
            while keeps_colour(walk):
                if propose_copy(mixing, batch, member, walk.pool.order[next_place(walk)]):
                    break
    return 0


cdef inline bint keeps_colour(const Walk* walk) noexcept nogil:
    cdef const Pool* pool = walk.pool
    return walk.phase == MIXING and walk.left > 0 and walk.place + 1 < walk.length and (
        pool.colours[pool.order[walk.place]] == pool.colours[pool.order[walk.place + 1]]
    )


cdef bint go_on_detour(OptimalMixing mixing, Batch batch, Py_ssize_t member) except -1 nogil:
    """Try to add a copy that makes the member feasible again. After the last, take it back."""
    cdef Walk* walk = &mixing.walks[member]
    walk.detour -= 1
    if walk.detour:
        return propose_copy(mixing, batch, member, below(mixing.random, walk.pool.n_sets))
    mixing.archive.settle()
    copy_member(mixing.backups, batch.population, member)
    return False


cdef void end_phase(OptimalMixing mixing, Batch batch, Py_ssize_t member) noexcept nogil:
    cdef Walk* walk = &mixing.walks[member]
    cdef Py_ssize_t width = batch.layout.n_scores
    cdef bint can_force = mixing.forced_improvement and mixing.archive.count
    cdef bint stuck = mixing.stretch > mixing.longest or not walk.changed
    if walk.phase == MIXING and can_force and stuck:
        start_phase(mixing.random, walk, FORCING, walk.pool.n_sets)
        return
    if walk.phase == FORCING and can_force and not walk.changed:
        mixing.archive.copy_to(elite(mixing, walk.pool), batch.population, member)
    if walk.phase != CLIMBING and mixing.local_search:
        memcpy(mixing.starts + member * width, scores_of(batch.population, member), 8 * width)
        start_phase(mixing.random, walk, CLIMBING, batch.layout.n_variables)
    else:
        walk.phase = FINISHED


cdef Entry* elite(OptimalMixing mixing, Pool* pool) noexcept nogil:
    """Return a random archived solution, or the best in the cluster's own objective."""
    if pool.objective < 0:
        return mixing.archive.entries[below(mixing.random, mixing.archive.count)]
    return mixing.archive.best_in(pool.objective, &pool.best)


cdef inline const double* donor_for(OptimalMixing mixing, const Walk* walk) noexcept nogil:
    if walk.phase == FORCING and mixing.archive.count:
        return mixing.archive.entry_genes(elite(mixing, walk.pool))
    cdef Py_ssize_t donor = walk.pool.donors[below(mixing.random, walk.pool.n_donors)]
    return mixing.parents + donor * mixing.batch.layout.n_variables


cdef inline bint propose_copy(
    OptimalMixing mixing, Batch batch, Py_ssize_t member, Py_ssize_t chosen
) except -1 nogil:
    """Add a trial with a donor's values in one set, unless they are the member's own."""
    cdef const Walk* walk = &mixing.walks[member]
    cdef const int* variables = walk.pool.variables + walk.pool.offsets[chosen]
    cdef double value
    cdef Py_ssize_t i, v, n = 0, size = walk.pool.offsets[chosen + 1] - walk.pool.offsets[chosen]
    cdef const double* donor = donor_for(mixing, walk)
    cdef const double* x = genes_of(batch.population, member)
    if mixing.keys != NULL:
        donor, variables = with_keys_of(mixing, x, donor, variables, size), mixing.places
        size = batch.layout.n_variables
    cdef Trial* trial = add_change(batch, member, size, walk.pool.objective)
    cdef double* values = batch.values + trial.start
    cdef int* changed = batch.variables + trial.start
    if mixing.mutating and mixing.keys == NULL:
        donor = mutated(mixing, donor, variables, size)
    for i in range(size):  # only what differs is kept, which is all that a gray box pays for
        v = variables[i]
        value = donor[v]
        changed[n], values[n] = v, value
        n += value != x[v]
    if not n:
        drop_last(batch)
        return False
    trial.size = trial.extent = n
    trial.tag, batch.n_values = 1, trial.start + n
    return True


cdef const double* mutated(
    OptimalMixing mixing, const double* donor, const int* variables, Py_ssize_t size
) noexcept nogil:
    """Return a row that holds the donor's values in these variables, after mutation."""
    cdef const double* lower = mixing.batch.bounds.lower
    cdef const double* upper = mixing.batch.bounds.upper
    cdef double* mutant = mixing.mutant
    cdef Py_ssize_t i, v
    if mixing.mutation == SINGLETON:
        if size != 1:
            return donor
        v = variables[0]
        mutant[v] = lower[v] + floor(uniform(mixing.random) * (upper[v] - lower[v] + 1))
        return mutant
    for i in range(size):
        mutant[variables[i]] = donor[variables[i]]
    cdef double place = -1
    cdef Py_ssize_t one_in = size if mixing.mutation == STRONG else mixing.batch.layout.n_variables
    cdef double scale = 1 / log1p(-1.0 / one_in) if one_in > 1 else 0
    while True:  # the gaps between mutations are geometric
        place += 1 + floor(scale * log(1 - uniform(mixing.random)))
        if place >= size:
            return mutant
        v = variables[<Py_ssize_t>place]
        mutant[v] = other_value(mutant[v], lower[v], upper[v], mixing.random)


cdef bint propose_step(
    OptimalMixing mixing, Batch batch, Py_ssize_t member, Py_ssize_t v
) except -1 nogil:
    """Add a trial with a neighbouring value of one variable, unless that is fixed."""
    cdef double value = genes_of(batch.population, member)[v]
    cdef bint can_fall = value > batch.bounds.lower[v], rises = value < batch.bounds.upper[v]
    if not (can_fall or rises):
        return False
    if can_fall and rises:
        rises = below(mixing.random, 2)
    cdef Trial* trial = add_change(batch, member, 1, mixing.walks[member].pool.objective)
    batch.variables[trial.start], batch.values[trial.start] = v, value + (1 if rises else -1)
    if batch.bounds.category[v]:
        batch.values[trial.start] = other_value(value, 0, batch.bounds.upper[v], mixing.random)
    trial.tag = 1
    return True


cdef inline bint judge(OptimalMixing mixing, Batch batch, Py_ssize_t t) except -1 nogil:
    """Return whether to accept a trial, and start or end its member's detour."""
    cdef Py_ssize_t member = batch.trials[t].member, m = batch.layout.n_objectives
    cdef Walk* walk = &mixing.walks[member]
    cdef const double* new = trial_scores(batch, t)
    cdef const double* old = scores_of(batch.population, member)
    if new[m] > 0 and (walk.detour or old[m] == 0):
        if not isfinite(new[m]) or not mixing.archive.is_open(new, member):
            return False  # it would gain nothing even if it were feasible
        if walk.detour:
            return new[m] < old[m]
        copy_member(batch.population, mixing.backups, member)
        walk.detour = DETOUR
        return True
    if walk.detour:
        old = scores_of(mixing.backups, member)
    if not is_acceptable(mixing, batch, t, old):
        return False
    walk.changed, walk.detour = True, 0
    return True


cdef inline bint is_acceptable(
    OptimalMixing mixing, Batch batch, Py_ssize_t t, const double* old
) noexcept nogil:
    cdef const Trial* trial = &batch.trials[t]
    cdef const double* new = trial_scores(batch, t)
    cdef Py_ssize_t m = batch.layout.n_objectives, j = trial.objective
    cdef Phase phase = mixing.walks[trial.member].phase
    if phase == CLIMBING:
        return not dominates(old, new, m) and not dominates(
            mixing.starts + trial.member * batch.layout.n_scores, new, m
        )
    if phase == FORCING and j >= 0:
        return beats_in(new, old, m, j)
    if phase == FORCING:
        return trial.status == ENTERED or dominates(new, old, m)
    if j >= 0:
        return not beats_in(old, new, m, j) and not dominates(old, new, m)
    return trial.status != DOMINATED or dominates(new, old, m) or same_objectives(new, old, m)
