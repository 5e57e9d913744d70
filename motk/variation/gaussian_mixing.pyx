"""Gene-pool optimal mixing for real variables (Bouter, Luong, Witteveen, Alderliesten and
Bosman 2017). The figures named here are that paper's.
"""

from libc.math cimport exp, sqrt
from libc.stdlib cimport free

from motk.core.arrays cimport doubles, flags, indices, resized
from motk.core.batch cimport (
    DOMINATED, ENTERED, Batch, Trial, add_change, bounded, drop_last, trial_scores
)
from motk.core.dominance cimport dominates
from motk.core.prefetch cimport prefetch
from motk.core.random cimport below, bitgen_t, fill_normal, shuffle
from motk.core.solutions cimport Solutions, genes_of, scores_of, stall_of, write_row
from motk.variation.base cimport BY_MEMBER, Variator, improves
from motk.variation.gaussian cimport (
    adapted_multiplier, longest_stretch, shift_factor, shifted_count
)
from motk.variation.mixing_model cimport (
    DIAGONAL, REGION, SPANNED, Form, Model, add_regression, build_model, choose_set, draw,
    draw_region, estimate_set, ratio_of,
)

import numpy as np

from motk.core.geometry import nearest
from motk.core.spaces import Real
from motk.variation.colouring import coloured_order, colours_of, wants_rounds

cdef enum Phase:
    MIXING
    SHIFTING
    FORCING
    FINISHED

cdef enum:
    FORCING_ROUNDS = 4  # alpha = 1/2, 1/4, 1/8, 1/16
    NEAR_SETS = 64
    MANY_SETS = 1024
    FULL_BATCH = 1 << 14  # values

CONTRACTED = 1e-10


cdef object mixing_order(Py_ssize_t n_sets, bitgen_t* random):
    """Return a random order. Among many sets it keeps neighbours together, for the cache."""
    cdef Py_ssize_t b, i, n, start = 0, width = n_sets if n_sets <= MANY_SETS else NEAR_SETS
    order, blocks = np.empty(n_sets, np.intp), np.arange((n_sets + width - 1) // max(width, 1))
    shuffle(random, indices(blocks), len(blocks))
    for b in range(len(blocks)):
        n = min(width, n_sets - width * indices(blocks)[b])
        for i in range(n):
            indices(order)[start + i] = width * indices(blocks)[b] + i
        shuffle(random, indices(order) + start, n)
        start += n
    return order


cdef class GaussianMixing(Variator):
    """MO-RV-GOMEA's variation: resample one linkage set at a time, and keep what improves.

    Each set of each cluster has a Gaussian with its own variance multiplier. A set that has
    parents is drawn given the member's values for them. After all sets, some members move along
    the shift of the cluster's mean. A member that has long been stuck is then drawn towards an
    archived solution.

    Parameters
    ----------
    ams : bool
        Whether to apply the anticipated mean shift.
    adaptive_variance : bool
        Whether to adapt the multipliers by SDR-AVS.
    forced_improvement : bool
    incremental : bool, optional
        Whether each covariance matrix and the mean shift are running estimates over generations
        (Scholman, Alderliesten and Bosman 2025), so that small clusters can learn them. The
        multipliers then follow the share of draws that are kept. By default they are for the
        regions of `Conditional` and `FitnessBased` linkage.
    colouring : bool, optional
        Whether, in a gray-box run, sets that share no term are mixed one after another, and have
        their terms computed together (Bouter and Bosman 2022). By default they are if the problem
        has a `term_batch` and at least 32 variables.
    """

    spaces = (Real,)
    linkage_kinds = ("disjoint", "overlapping", "conditional")
    needs_linkage = True
    single_objective_clusters = True

    cdef bint ams, adaptive_variance, forced_improvement
    cdef object incremental, colouring
    cdef dict colours                 # for each linkage of this generation, if `in_rounds`
    cdef bint skips_repeats, in_rounds, by_member
    cdef Model* models
    cdef Py_ssize_t n_models, n_steps, step
    cdef Py_ssize_t first_step        # of the batch. A tag counts clusters, then steps from this.
    cdef Phase phase
    cdef Py_ssize_t stretch, longest  # generations in which the archive did not improve
    cdef bint archive_improved
    cdef unsigned char* improved      # for each member
    cdef double* spare
    cdef Solutions donors             # for each cluster, while forcing
    cdef list storage

    def __init__(
        self, *, ams=True, adaptive_variance=True, forced_improvement=True, incremental=None,
        colouring=None,
    ):
        super().__init__()
        self.incremental = None if incremental is None else bool(incremental)
        self.colouring, self.colours = None if colouring is None else bool(colouring), {}
        self.ams, self.adaptive_variance = ams, adaptive_variance
        self.forced_improvement = forced_improvement

    def __dealloc__(self):
        free(self.models)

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
        cdef Py_ssize_t c
        cdef Solutions population = self.batch.population
        clusters = list(generation.clusters)
        improved, spare = np.zeros(population.count, bool), np.empty(population.layout.n_variables)
        self.storage, self.n_models, self.n_steps = [improved, spare], 0, 0
        self.improved, self.spare = flags(improved), doubles(spare)
        self.models = <Model*>resized(self.models, len(clusters) * sizeof(Model))
        self.in_rounds = generation.in_rounds = wants_rounds(self.colouring, generation, len(spare))
        orders = order_sets(self, [cluster.linkage for cluster in clusters])
        for c, cluster in enumerate(clusters):
            order = orders[cluster.linkage]
            self.storage.append(
                build_model(&self.models[c], cluster, population, order, self.incremental)
            )
            if self.in_rounds:
                self.models[c].colours = indices(self.colours[cluster.linkage])
            self.n_steps = max(self.n_steps, self.models[c].n_sets)
        self.n_models, self.phase, self.step = len(clusters), MIXING, 0
        self.archive_improved = False
        self.longest = longest_stretch(len(spare), population.layout.n_objectives)
        # Bounds and converged variables often reproduce the member. A partial evaluation of that
        # is charged, as in the paper, but a whole evaluation is too dear.
        self.skips_repeats = self.context.terms is None
        return 0

    cdef int c_propose(self, Batch batch) except -1 nogil:
        cdef Py_ssize_t before = batch.count
        while batch.count == before and self.phase != FINISHED:
            if self.phase == MIXING:
                propose_mixing(self, batch)
            elif self.phase == SHIFTING:
                propose_shifts(self, batch)
            else:
                propose_forcing(self, batch)
        return 0

    cdef int c_accept(self, Batch batch) except -1 nogil:
        cdef Py_ssize_t t, m = batch.layout.n_objectives
        cdef Trial* trial
        for t in range(batch.count):
            trial = &batch.trials[t]
            if trial.member < 0:
                trial.accepted = True
                continue
            if self.phase == FORCING and self.step:
                trial.accepted = dominates(
                    trial_scores(batch, t), scores_of(batch.population, trial.member), m
                )
            else:
                trial.accepted = improves(batch, t)
            self.improved[trial.member] |= trial.accepted
            if self.in_rounds and trial.tag > 0:
                return_to_set(self, trial.tag - 1)
            if trial.accepted and trial.tag > 0 and self.n_models:
                self.models[(trial.tag - 1) % self.n_models].n_accepted += 1
            if trial.status == ENTERED and trial.accepted:
                note_improvement(self, batch, trial)
        return 0


cdef dict order_sets(GaussianMixing mixing, list linkages):
    """Return an order of the sets for each linkage."""
    if mixing.in_rounds:
        mixing.colours = colours_of(linkages, mixing.context.terms, mixing.colours or {})
        return {key: coloured_order(each, mixing.rng) for key, each in mixing.colours.items()}
    return {each: mixing_order(len(each), mixing.random) for each in dict.fromkeys(linkages)}


cdef inline void return_to_set(GaussianMixing mixing, Py_ssize_t index) noexcept nogil:
    """Make current again the set that a trial of this round was drawn for."""
    cdef Model* model = &mixing.models[index % max(mixing.n_models, 1)]
    cdef Py_ssize_t step = mixing.first_step + index // max(mixing.n_models, 1)
    if mixing.n_models and step < model.n_sets and model.current != model.order[step]:
        adapt(mixing, model)
        choose_set(model, step)
        if model.size > 1 or model.n_given or model.incremental:
            estimate_set(model)


cdef inline void note_improvement(
    GaussianMixing mixing, Batch batch, const Trial* trial
) noexcept nogil:
    mixing.archive_improved, mixing.stretch = True, 0
    if trial.tag <= 0 or not mixing.n_models:
        return
    cdef Model* model = &mixing.models[(trial.tag - 1) % mixing.n_models]
    if model.current >= 0 and trial.size == model.size:
        model.n_improved += 1
        model.ratio_sum += ratio_of(
            model, genes_of(batch.population, trial.member), batch.values + trial.start,
            mixing.spare,
        )


cdef inline double by_success(GaussianMixing mixing, const Model* model) noexcept nogil:
    """Return a multiplier with which about a quarter of the draws are kept (Rechenberg 1973).

    SDR-AVS never goes below 1 while the archive improves, which is too wide for an estimate that
    lags behind a contracting cluster.
    """
    cdef double multiplier = model.multipliers[model.current]
    if mixing.stretch >= mixing.longest:
        return 0.9 * multiplier
    multiplier *= exp(0.4 * (<double>model.n_accepted / max(model.n_members, 1) - 0.25))
    return max(0.3, min(multiplier, 12.0))


cdef inline void adapt(GaussianMixing mixing, Model* model) noexcept nogil:
    """Figure 5, for the set that was mixed last."""
    if model.current < 0 or not mixing.adaptive_variance or mixing.by_member > model.n_members:
        pass
    elif model.incremental:
        model.multipliers[model.current] = by_success(mixing, model)
    else:
        model.multipliers[model.current] = adapted_multiplier(
            model.multipliers[model.current],
            model.n_improved > 0,
            model.ratio_sum / max(model.n_improved, 1),
            mixing.stretch >= mixing.longest,
        )
    model.current = -1


cdef inline void finish_trial(
    GaussianMixing mixing, Batch batch, const Trial* trial
) noexcept nogil:
    """Repair the last trial at the bounds, and withdraw it if that leaves a repeat."""
    cdef const double* x = genes_of(batch.population, trial.member)
    cdef Py_ssize_t i, v
    cdef double value
    cdef bint differs = False
    for i in range(trial.start, trial.start + trial.size):
        v, value = batch.variables[i], batch.values[i]
        batch.values[i] = bounded(&batch.bounds, v, value) if value == value else x[v]
        differs |= batch.values[i] != x[v]
    if mixing.skips_repeats and not differs:
        drop_last(batch)


cdef inline Py_ssize_t shifted_among(GaussianMixing mixing, Py_ssize_t n) noexcept nogil:
    return n and below(mixing.random, 100) < shifted_count(100) if mixing.by_member else (
        shifted_count(n)
    )


cdef inline int tag_of(GaussianMixing mixing, Py_ssize_t c) noexcept nogil:
    return 1 + c + mixing.n_models * (mixing.step - mixing.first_step)


cdef inline int mix_set(GaussianMixing mixing, Batch batch, Py_ssize_t c) except -1 nogil:
    """Figure 4: one trial for each member of cluster c."""
    cdef const Model* model = &mixing.models[c]
    cdef Py_ssize_t i, j, v, n = model.n_members
    cdef Py_ssize_t n_shifted = shifted_among(mixing, n) if mixing.ams else 0
    cdef Py_ssize_t turn = below(mixing.random, n)
    cdef double multiplier = model.multipliers[model.current], scale = sqrt(multiplier), reach
    cdef Trial* trial
    cdef const double* x
    cdef double* values
    cdef Form form
    cdef double far = shift_factor(max(multiplier, 1.0) if model.incremental else multiplier)
    for i in range(n):
        turn = turn + 1 if turn + 1 < n else 0
        reach = far if turn < n_shifted else 0
        # A singular Gaussian never leaves the span of the selection, so some draws must.
        form = DIAGONAL if model.form == SPANNED and (n - turn) % 5 == 1 else model.form
        trial = add_change(batch, model.members[i], model.size, model.objective)
        trial.tag, values = tag_of(mixing, c), batch.values + trial.start
        for j in range(model.size):
            batch.variables[trial.start + j] = model.chosen[j]
        x = genes_of(batch.population, trial.member)
        if form == REGION:
            draw_region(model, mixing.random, x, scale, reach, values)
        else:
            draw(model, mixing.random, form, values)
            for j in range(model.size):
                v = model.chosen[j]
                values[j] = model.mean[v] + scale * values[j] + reach * model.shift[v]
            if model.n_given:
                add_regression(model, x, 1, values)
        finish_trial(mixing, batch, trial)
    return 0


cdef inline int mix_variable(GaussianMixing mixing, Batch batch, Py_ssize_t c) except -1 nogil:
    """`mix_set` for one variable, where repeats are kept: the step that large runs consist of."""
    cdef const Model* model = &mixing.models[c]
    cdef Py_ssize_t i, n = model.n_members, v = model.chosen[0], turn = below(mixing.random, n)
    cdef double multiplier = model.multipliers[model.current], mean = model.mean[v]
    cdef double scale = sqrt(multiplier) * model.deviation[v]
    cdef int tag = tag_of(mixing, c)
    batch.reserve(n, n)
    cdef Py_ssize_t start = batch.n_values
    cdef double* values = batch.values + start
    cdef Trial* trials = batch.trials + batch.count
    fill_normal(mixing.random, values, n)
    for i in range(n):
        trials[i] = Trial(
            start + i, model.members[i], 1, 1, model.objective, tag, DOMINATED, False
        )
        batch.variables[start + i], values[i] = v, mean + scale * values[i]
    for i in range(turn, turn + (shifted_count(n) if mixing.ams else 0)):
        values[i if i < n else i - n] += shift_factor(multiplier) * model.shift[v]
    batch.count += n
    batch.n_values += n
    return 0


cdef inline void fetch_ahead(GaussianMixing mixing, Batch batch, const Model* model) noexcept nogil:
    """Start loading a line of each member that a later block of sets will read."""
    cdef Py_ssize_t i, ahead = mixing.step + NEAR_SETS
    if model.n_sets <= MANY_SETS or ahead >= model.n_sets:
        return
    cdef Py_ssize_t v = model.variables[model.offsets[model.order[ahead]]]
    for i in range(0 if v & 7 else model.n_members):  # a line holds eight variables
        prefetch(genes_of(batch.population, model.members[i]) + v)


cdef inline bint keeps_colour(const Model* model, Py_ssize_t step) noexcept nogil:
    return step >= model.n_sets or (
        model.colours[model.order[step]] == model.colours[model.order[step - 1]]
    )


cdef int propose_mixing(GaussianMixing mixing, Batch batch) except -1 nogil:
    """Take one step, or in rounds those up to the end of a colour."""
    cdef Py_ssize_t c
    cdef bint goes_on = True
    mixing.first_step = mixing.step
    while goes_on:
        take_step(mixing, batch)
        goes_on = mixing.in_rounds and mixing.step < mixing.n_steps and batch.n_values < FULL_BATCH
        for c in range(mixing.n_models if mixing.in_rounds else 0):
            mixing.models[c].current = -1  # it adapts once its round has been judged
            goes_on &= keeps_colour(&mixing.models[c], mixing.step)
    return 0


cdef inline int take_step(GaussianMixing mixing, Batch batch) except -1 nogil:
    cdef Py_ssize_t c
    cdef Model* model
    for c in range(mixing.n_models):
        model = &mixing.models[c]
        adapt(mixing, model)
        if mixing.step < model.n_sets:
            choose_set(model, mixing.step)
            if model.size > 1 or model.n_given or model.incremental:
                estimate_set(model)
            if model.size > 1 or model.n_given or model.incremental or mixing.skips_repeats:
                mix_set(mixing, batch, c)
            else:
                mix_variable(mixing, batch, c)
            fetch_ahead(mixing, batch, model)
    mixing.step += 1
    if mixing.step > mixing.n_steps:
        mixing.phase = SHIFTING
    return 0


cdef int propose_shifts(GaussianMixing mixing, Batch batch) except -1 nogil:
    """Figure 6: move some members along the mean shift in all variables."""
    cdef Py_ssize_t c, i, v, first, member, n_variables = batch.layout.n_variables
    cdef const Model* model
    cdef const Trial* trial
    cdef const double* x
    cdef double reach
    for c in range(mixing.n_models if mixing.ams else 0):
        model = &mixing.models[c]
        first = below(mixing.random, model.n_members)
        reach = shift_factor(2 if model.incremental else 1)  # a running shift is shorter
        for i in range(shifted_among(mixing, model.n_members)):
            member = model.members[(first + i) % model.n_members]
            trial = add_change(batch, member, n_variables, model.objective)
            x = genes_of(batch.population, member)
            for v in range(n_variables):
                batch.variables[trial.start + v] = v
                batch.values[trial.start + v] = x[v] + reach * model.shift[v]
            finish_trial(mixing, batch, trial)
    mixing.phase, mixing.step = FORCING, 0
    return 0


cdef inline bint is_stuck(GaussianMixing mixing, Py_ssize_t member) noexcept nogil:
    return (
        not mixing.improved[member]
        and stall_of(mixing.batch.population, member)[0] >= mixing.longest
    )


cdef int propose_forcing(GaussianMixing mixing, Batch batch) except -1 nogil:
    """Figure 7: one step towards its cluster's donor for each stuck member."""
    cdef Py_ssize_t c, i, j, v
    cdef Model* model
    cdef const Trial* trial
    cdef const double* x
    cdef double alpha
    if not mixing.step:
        with gil:
            choose_donors(mixing)
    if mixing.donors is None or mixing.step == FORCING_ROUNDS * mixing.n_steps:
        with gil:
            return finish_generation(mixing)
    for c in range(mixing.n_models):
        model = &mixing.models[c]
        if mixing.step >= FORCING_ROUNDS * model.n_sets:
            continue
        alpha = 0.5 ** (1 + mixing.step // model.n_sets)
        choose_set(model, mixing.step % model.n_sets)
        for i in range(model.n_members):
            if is_stuck(mixing, model.members[i]):
                trial = add_change(batch, model.members[i], model.size, model.objective)
                x = genes_of(batch.population, trial.member)
                for j in range(model.size):
                    v = batch.variables[trial.start + j] = model.chosen[j]
                    batch.values[trial.start + j] = x[v] + (1 - alpha) * (
                        genes_of(mixing.donors, c)[v] - x[v]
                    )
                finish_trial(mixing, batch, trial)
    mixing.step += 1
    return 0


cdef int choose_donors(GaussianMixing mixing) except -1:
    """Take the archived solution nearest to each cluster's centre, if any member is stuck."""
    cdef Py_ssize_t i
    cdef bint needed = False
    mixing.donors = None
    for i in range(mixing.batch.population.count):
        needed |= is_stuck(mixing, i)
    if needed and mixing.forced_improvement and mixing.archive.count:
        generation = mixing.generation
        centres = [cluster.centre for cluster in generation.clusters]
        rows = nearest(centres, generation.normalise(mixing.archive.F))
        mixing.donors = mixing.archive.take(np.resize(rows, mixing.n_models))
    return 0


cdef int finish_generation(GaussianMixing mixing) except -1:
    cdef Solutions population = mixing.batch.population, donors = mixing.donors
    cdef Py_ssize_t c, i, member
    cdef const Model* model
    cdef double largest = 0
    mixing.archive.settle()
    for c in range(mixing.n_models):
        model = &mixing.models[c]
        for i in range(model.n_members):
            member = model.members[i]
            if donors is not None and is_stuck(mixing, member):
                write_row(population, member, genes_of(donors, c), scores_of(donors, c))
            elif mixing.improved[member]:
                stall_of(population, member)[0] = 0
            else:
                stall_of(population, member)[0] += 1
        for i in range(model.n_sets):
            largest = max(largest, model.multipliers[i])
    mixing.stretch += not mixing.archive_improved
    mixing.phase, mixing.donors = FINISHED, None
    mixing.generation.converged = largest < CONTRACTED
    return 0
