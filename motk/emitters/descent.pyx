"""Sequential quadratic programming on finite differences, towards one place on the front."""

from libc.math cimport INFINITY, NAN, fabs, isfinite, pow, sqrt
from libc.string cimport memcpy, memset

from motk.core.arrays cimport doubles, indices
from motk.core.blind cimport LEAST_BLIND
from motk.core.least_distance cimport Program, least_distance, new_program
from motk.core.linalg cimport add_multiple, cholesky, dot, multiply, solve_transposed, solve_upper
from motk.core.random cimport below, uniform
from motk.core.sets cimport checked_indices
from motk.core.solutions cimport CONSTRAINTS
from motk.emitters.base cimport Emitter, change_category, log_uniform
from motk.archive.base cimport resolution

import numpy as np

from motk.core.mixed import Mixed
from motk.core.spaces import Real


cdef enum Phase:
    IDLE
    SAMPLING  # random points, of which the best becomes the start
    OPENING   # the start and its differences
    DIFFERENCES
    LINE

cdef enum:
    N_STEPS = 4  # tried at once along a line
    MOST_NARROWED = 3  # times that the first line is shortened, each to a 23rd

cdef double STEP_RATIO = 0.35


cdef struct Counts:
    Py_ssize_t phase
    Py_ssize_t sent  # of this phase's probes


cdef struct Run:
    double iteration
    double slow      # iterations in a row that gained little
    double progress  # the merit gained in this descent
    double longest   # the first of the step lengths
    double retreated  # whether they have been shortened
    double coarse    # whether the finite differences are the larger ones
    double reach     # of the samples, as a share of the way to a random point
    double blend     # how much of every objective each goal has
    double sampled   # the merit of the best
    double warm      # whether the Hessian has been learned
    double violation  # at the start, if that is the only goal; else 0
    double narrowed  # how often the first line has been shortened to fit a feasible region


cdef class Descent(Emitter):
    """Quasi-Newton descent on finite differences, for smooth problems and constraints.

    It is sequential quadratic programming with damped BFGS updates (Powell 1978) on a goal
    attainment problem (Gembicki and Haimes 1975).
    Each descent aims at an end of the front or at a gap in it, and some start from the best of
    a few random points. A step costs l + 4 evaluations. It leaves whole numbers as they are,
    and may begin by changing a category. An equality is two constraints, one for each side.
    While no solution is feasible and there is no equality, its goal is the violation itself.

    Parameters
    ----------
    reserve : float or (float, float)
        As for `Emitter`.
    """

    spaces = (Real, Mixed)

    cdef Py_ssize_t n_equalities  # whose other sides follow the constraints
    cdef Py_ssize_t* equal        # their indices among the goals and constraints
    cdef double* slack            # how far from 0 it lets each be
    cdef Py_ssize_t d, c, k     # continuous variables, constraints, objectives plus constraints
    cdef Py_ssize_t* variables  # the continuous ones; vectors over them are in widths
    cdef Counts* counts
    cdef Run* run
    cdef Py_ssize_t* probe_of   # each row of the batch
    cdef double* x
    cdef double* best_sample
    cdef double* values         # at x: the goals, of which the greatest counts, then constraints
    cdef double* probes         # the same for each probe, and NaN until it is known
    cdef double* weights        # 1 for the objectives that are goals, else 0
    cdef double* anchor         # the objectives at which all goals are 0
    cdef double* units          # of the objectives
    cdef double* jacobian       # k x d
    cdef double* multipliers    # k
    cdef double* penalties      # k; only those of constraints are used
    cdef double* hessian        # of the Lagrangian
    cdef double* step
    cdef double* gradient       # of the Lagrangian, before the step
    cdef double* factor
    cdef double* work
    cdef Program program
    cdef object scratch
    cdef bint seeks_feasibility

    def __init__(self, *, reserve=(0.1, 0.07)):
        super().__init__(reserve=reserve)
        self.trust = 3  # other emitters collect much of what its precise points make possible

    cdef int c_attach(self) except -1:
        cdef Py_ssize_t v, m = self.m
        variables = np.array(
            [
                v for v in range(self.box.n)
                if self.box.lower[v] < self.box.upper[v] and not self.box.integer[v]
            ],
            dtype=np.intp,
        )
        equal = m + checked_indices(self.equalities[0], self.n_constraints, "the equalities")
        slack = np.resize(self.equalities[1], len(equal)) / 4.0
        self.seeks_feasibility = self.heeds_constraints and not len(equal)
        self.n_equalities, self.equal, self.slack = len(equal), indices(equal), doubles(slack)
        cdef Py_ssize_t d = len(variables), n_probes = d + N_STEPS
        cdef Py_ssize_t k = m + self.n_constraints + self.n_equalities
        store, self.d, self.c, self.k = self.store, d, self.n_constraints, k
        self.scratch, self.variables = [variables, equal, slack], indices(variables)
        self.counts = <Counts*>indices(store.whole("counts", 2, [LINE, n_probes]))
        self.run = <Run*>doubles(store.reals("run", sizeof(Run) // sizeof(double)))
        self.probe_of = indices(store.whole("probe_of", self.batch_size, n_probes - 1))
        self.x = doubles(store.reals("x", 2 * self.box.n))
        self.best_sample = self.x + self.box.n
        self.probes = doubles(store.reals("probes", n_probes * k))
        self.weights = doubles(store.reals("aim", 3 * m))
        self.anchor, self.units = self.weights + m, self.weights + 2 * m
        self.jacobian = doubles(store.reals("jacobian", k * d))
        self.values = doubles(store.reals("values", 3 * k))
        self.multipliers, self.penalties = self.values + k, self.values + 2 * k
        self.hessian = doubles(store.reals("hessian", d * d))
        self.step = doubles(store.reals("step", 2 * d))
        self.gradient = self.step + d
        self.scratch += [np.zeros((d + 2) * d), new_program(&self.program, d + 1, k + 2 * d)]
        self.factor = doubles(self.scratch[3])
        self.work = self.factor + d * d
        return 0

    cdef bint c_emit(self, Py_ssize_t row, double* x) noexcept nogil:
        if not self.d:
            return False
        if self.counts.phase == IDLE:
            start(self)
        cdef Py_ssize_t probe = self.counts.sent
        if probe >= n_probes(self):
            return False
        self.probe_of[row], self.counts.sent = probe, probe + 1
        memcpy(x, self.x, self.box.n * sizeof(double))
        if self.counts.phase == LINE:
            advance(self, x, step_length(self, probe))
        elif self.counts.phase == SAMPLING:
            stray(self, x)
        elif probe < self.d:
            x[self.variables[probe]] = displaced(self, self.variables[probe])
        return True

    cdef void c_learn(
        self, Py_ssize_t row, const double* x, const double* scores, double gain
    ) noexcept nogil:
        cdef Py_ssize_t i, m = self.m
        cdef double* values = self.probes + self.probe_of[row] * self.k
        if scores[m] < LEAST_BLIND:
            find_goals(self, scores, values)
            if self.run.violation:
                values[0] = scores[m] / self.run.violation
            memcpy(values + m, scores + m + CONSTRAINTS, self.c * sizeof(double))
            for i in range(self.n_equalities):
                values[m + self.c + i] = -values[self.equal[i]] - self.slack[i]
                values[self.equal[i]] -= self.slack[i]
        if self.counts.phase == SAMPLING and merit(self, values) < self.run.sampled:
            self.run.sampled = merit(self, values)
            memcpy(self.best_sample, x, self.box.n * sizeof(double))

    cdef int c_end_batch(self) except -1 nogil:
        if self.counts.phase == IDLE or self.counts.sent < n_probes(self):
            return 0
        if self.counts.phase == SAMPLING:
            enter(self, end_sampling(self))
        else:
            enter(self, end_line(self) if self.counts.phase == LINE else end_differences(self))
        return 0


cdef inline Py_ssize_t n_probes(Descent self) noexcept nogil:
    if self.counts.phase == SAMPLING:
        return self.d + N_STEPS
    return N_STEPS if self.counts.phase == LINE else self.d + (self.counts.phase == OPENING)


cdef void enter(Descent self, Phase phase) noexcept nogil:
    cdef Py_ssize_t i
    self.counts.phase, self.counts.sent = phase, 0
    for i in range(n_probes(self) * self.k):
        self.probes[i] = NAN


cdef inline double within(Descent self, Py_ssize_t v, double value) noexcept nogil:
    return min(max(value, self.box.lower[v]), self.box.upper[v])


cdef inline double displaced(Descent self, Py_ssize_t v) noexcept nogil:
    cdef double h = (1e-4 if self.run.coarse else 1e-7) * self.box.width[v]
    h = max(h, 1e-12 * fabs(self.x[v]))
    return within(self, v, self.x[v] + (h if self.x[v] + h <= self.box.upper[v] else -h))


cdef inline double step_length(Descent self, Py_ssize_t probe) noexcept nogil:
    return self.run.longest * pow(STEP_RATIO, probe)


cdef void advance(Descent self, double* x, double length) noexcept nogil:
    cdef Py_ssize_t i, v
    for i in range(self.d):
        v = self.variables[i]
        x[v] = within(self, v, x[v] + length * self.step[i] * self.box.width[v])


cdef void find_goals(Descent self, const double* f, double* goals) noexcept nogil:
    """Each goal has a little of every objective, so that its minimum is not dominated."""
    cdef Py_ssize_t j, m = self.m
    cdef double total = 0
    for j in range(m):
        goals[j] = (f[j] - self.anchor[j]) / self.units[j]
        total += goals[j]
    total *= self.run.blend
    for j in range(m):
        goals[j] = self.weights[j] * goals[j] + total


cdef double worst_goal(Descent self, const double* values) noexcept nogil:
    cdef Py_ssize_t j
    cdef double worst = -INFINITY
    for j in range(self.m):
        if self.weights[j] > 0:
            worst = max(worst, values[j])
    return worst


cdef double penalty(Descent self, const double* values) noexcept nogil:
    cdef Py_ssize_t j
    cdef double total = 0
    for j in range(self.m, self.k):
        total += self.penalties[j] * max(values[j], 0.0)
    return total


cdef inline double merit(Descent self, const double* values) noexcept nogil:
    return worst_goal(self, values) + penalty(self, values) if isfinite(values[0]) else INFINITY


cdef void aim_at_end(Descent self) noexcept nogil:
    """Keep some objectives as goals, and start from the member that is best in them."""
    cdef Py_ssize_t i, j, slot, best = 0, m = self.m, n = self.box.n, n_goals = 1
    cdef double least = INFINITY
    if uniform(self.random) < 0.7:
        n_goals += below(self.random, m - 1)
    for j in range(m):
        self.weights[(self.front.counts.n_ends + j) % m] = j < n_goals
        self.anchor[j] = self.front.ideal[j]
    self.front.counts.n_ends += 1
    for i in range(self.front.counts.count):
        slot = self.front.members[i]
        find_goals(self, self.front.F + slot * m, self.values)
        if worst_goal(self, self.values) < least:
            best, least = slot, worst_goal(self, self.values)
    memcpy(self.x, self.archive.genes_in(best), n * sizeof(double))


cdef void aim_at_gap(Descent self) noexcept nogil:
    """Make all objectives goals, and start halfway between two neighbours."""
    cdef Py_ssize_t i, j, v, m = self.m, n = self.box.n, slot = self.front.parent()
    cdef Py_ssize_t other = self.front.neighbour(slot, 0)
    for j in range(m):
        self.weights[j] = 1
        self.anchor[j] = self.front.F[slot * m + j] / 2 + self.front.F[other * m + j] / 2
    memcpy(self.x, self.archive.genes_in(slot), n * sizeof(double))
    for i in range(self.d):
        v = self.variables[i]
        self.x[v] = self.x[v] / 2 + self.archive.genes_in(other)[v] / 2


cdef bint aim_at_feasibility(Descent self) noexcept nogil:
    """Make the violation the only goal, and return True, if it is the turn of that.

    Towards a small feasible region, the objectives would pull every step aside. But where the last
    such descent did not halve the violation, they may lead out of its local minimum.
    """
    cdef Py_ssize_t j
    cdef double least = self.front.violation[0]
    cdef bint stuck = 0 < self.run.violation < 2 * least
    self.run.violation = 0
    if stuck or not self.seeks_feasibility or not 0 < least < LEAST_BLIND:
        return False
    self.run.violation, self.run.warm = least, False
    for j in range(self.m):
        self.weights[j] = j == 0
    memcpy(self.x, self.archive.genes_in(self.front.parent()), self.box.n * sizeof(double))
    return True


cdef void stray(Descent self, double* x) noexcept nogil:
    """Move x towards a random point, to find other basins."""
    cdef Py_ssize_t i, v
    cdef double target
    for i in range(self.d):
        v = self.variables[i]
        target = self.box.start[v] + uniform(self.random) * self.box.width[v]
        x[v] = within(self, v, x[v] + self.run.reach * (target - x[v]))


cdef void start(Descent self) noexcept nogil:
    cdef Py_ssize_t m = self.m, rounds = self.front.counts.n_ends // m
    cdef bint end = not rounds or uniform(self.random) < 0.4
    memcpy(self.units, self.front.span, m * sizeof(double))
    cdef bint far = rounds >= 2 and uniform(self.random) < (0.5 if end else 0.4)
    # From afar, any basin will do for a gap, and an end may lie many spans from the known one.
    self.run.blend = (0.0005 if far else 0.004) if end else (0.6 if far else 0.1)
    if aim_at_feasibility(self):
        far = False
    elif end:
        aim_at_end(self)
        self.run.warm = False
    else:
        aim_at_gap(self)
    while self.box.n_categories and rounds and uniform(self.random) < 0.4:
        change_category(&self.box, self.random, self.x)
    memset(self.penalties, 0, self.k * sizeof(double))
    self.run.iteration = self.run.slow = self.run.progress = self.run.narrowed = 0
    if far:
        self.run.warm, self.run.sampled = False, INFINITY
        self.run.reach = log_uniform(self.random, 0.45, 1)
        enter(self, SAMPLING)
    else:
        enter(self, open_nearby(self))


cdef Phase end_sampling(Descent self) noexcept nogil:
    if self.run.sampled == INFINITY:
        return IDLE
    memcpy(self.x, self.best_sample, self.box.n * sizeof(double))
    return open_nearby(self)


cdef Phase open_nearby(Descent self) noexcept nogil:
    """A known point cannot be evaluated again, so the descent opens at one nearby."""
    cdef Py_ssize_t v = self.variables[below(self.random, self.d)]
    self.x[v] += (displaced(self, v) - self.x[v]) * uniform(self.random)
    return OPENING


cdef Phase end_differences(Descent self) noexcept nogil:
    cdef Py_ssize_t i, j, v, d = self.d, k = self.k
    cdef double slope, h
    if self.counts.phase == OPENING:
        memcpy(self.values, self.probes + d * k, k * sizeof(double))
    if not isfinite(self.values[0]):
        return IDLE
    for i in range(d):
        v = self.variables[i]
        h = (displaced(self, v) - self.x[v]) / self.box.width[v]
        for j in range(k):
            slope = (self.probes[i * k + j] - self.values[j]) / h
            self.jacobian[j * d + i] = slope if isfinite(slope) else 0
    if self.run.iteration:
        update_hessian(self)
    elif not self.run.warm:
        guess_hessian(self)
    memcpy(self.factor, self.hessian, d * d * sizeof(double))
    if not cholesky(self.factor, d) or not find_step(self):
        return give_up(self)
    self.run.longest, self.run.retreated = 1 / STEP_RATIO, False
    return LINE


cdef Phase give_up(Descent self) noexcept nogil:
    """If not even the first step worked, the cause may be rounding or noise in the problem."""
    self.run.warm = False
    if not self.run.iteration:
        self.run.coarse = not self.run.coarse
    return IDLE


cdef void set_hessian(Descent self, double curvature) noexcept nogil:
    cdef Py_ssize_t i
    memset(self.hessian, 0, self.d * self.d * sizeof(double))
    for i in range(self.d):
        self.hessian[i * self.d + i] = curvature


cdef void guess_hessian(Descent self) noexcept nogil:
    """Choose the curvature at which the first step crosses a good part of the box.

    A violation starts at 1 and ends at 0, so there the step goes as far as its slope says.
    """
    cdef Py_ssize_t j, d = self.d
    cdef double steepest = 0
    for j in range(self.m):
        if self.weights[j] > 0:
            steepest = max(steepest, dot(self.jacobian + j * d, self.jacobian + j * d, d))
    cdef double curvature = steepest if self.run.violation else sqrt(steepest / d) / 0.3
    set_hessian(self, curvature if steepest > 0 else 1)


cdef void lagrangian_gradient(Descent self, double* out) noexcept nogil:
    cdef Py_ssize_t j
    memset(out, 0, self.d * sizeof(double))
    for j in range(self.k):
        add_multiple(out, self.multipliers[j], self.jacobian + j * self.d, self.d)


cdef void update_hessian(Descent self) noexcept nogil:
    """BFGS with Powell's damping, which keeps the matrix positive definite."""
    cdef Py_ssize_t i, d = self.d
    cdef double* s = self.step
    cdef double* y = self.work
    cdef double* Bs = self.work + d
    lagrangian_gradient(self, y)
    add_multiple(y, -1, self.gradient, d)
    cdef double sy = dot(s, y, d)
    self.run.warm = True
    for i in range(d):
        Bs[i] = dot(self.hessian + i * d, s, d)
    cdef double sBs = dot(s, Bs, d), share
    if sy < 0.2 * sBs:
        share = 0.8 * sBs / (sBs - sy)
        multiply(y, share, d)
        add_multiple(y, 1 - share, Bs, d)
        sy = 0.2 * sBs
    for i in range(d):
        add_multiple(self.hessian + i * d, y[i] / sy, y, d)
        add_multiple(self.hessian + i * d, -Bs[i] / sBs, Bs, d)


cdef void pose_program(Descent self) noexcept nogil:
    """Minimise t + s'Bs / 2, where t bounds the linearised goals, as a least-distance problem.

    With B = U'U the unknowns are Us and a multiple of t, shifted so that the square stands in
    for the linear term.
    """
    cdef Py_ssize_t i, j, v, d = self.d, m = self.m
    cdef double* rows = self.program.rows
    cdef double* offsets = self.program.offsets
    cdef double* row
    cdef double reach = 0, worst = worst_goal(self, self.values)
    memset(rows, 0, self.program.n_rows * (d + 1) * sizeof(double))
    for j in range(self.k):
        row = rows + j * (d + 1)
        if j >= m or self.weights[j] > 0:
            memcpy(row, self.jacobian + j * d, d * sizeof(double))
        # Aiming just inside a constraint makes the last steps feasible.
        offsets[j] = self.values[j] + 1e-6 * sqrt(dot(row, row, d))
        solve_transposed(self.factor, d, row, d)
        reach = max(reach, 10 * dot(row, row, d)) if j < m else reach
    for i in range(self.n_equalities):
        offsets[self.equal[i]] = self.values[self.equal[i]]
        offsets[m + self.c + i] = self.values[m + self.c + i]
    reach = reach if reach > 0 else 1
    for j in range(m):
        if self.weights[j] > 0:
            rows[j * (d + 1) + d], offsets[j] = -sqrt(reach), self.values[j] - worst + reach
    for i in range(d):
        j, v = self.k + 2 * i, self.variables[i]
        row = rows + j * (d + 1)
        row[i] = 1
        solve_transposed(self.factor, d, row, d)
        add_multiple(row + d + 1, -1, row, d)
        offsets[j] = max((self.x[v] - self.box.upper[v]) / self.box.width[v], -1e3)
        offsets[j + 1] = max((self.box.lower[v] - self.x[v]) / self.box.width[v], -1e3)


cdef bint find_step(Descent self) noexcept nogil:
    cdef Py_ssize_t i, j, other, d = self.d
    cdef double total = 0
    pose_program(self)
    least_distance(&self.program)
    memcpy(self.step, self.program.z, d * sizeof(double))
    solve_upper(self.factor, d, self.step, d)
    for i in range(d):  # so that rounding does not leave a variable just short of its bound
        if self.program.multipliers[self.k + 2 * i] or self.program.multipliers[self.k + 2 * i + 1]:
            self.step[i] *= 1 + 1e-6
    for j in range(self.m):
        total += self.program.multipliers[j]
    for j in range(self.k):
        self.multipliers[j] = self.program.multipliers[j] / max(total, 1.0)
        self.penalties[j] = (self.penalties[j] + self.multipliers[j]) / 2
        self.penalties[j] = max(self.penalties[j], 1.5 * self.multipliers[j])
    for i in range(self.n_equalities):
        j, other = self.equal[i], self.m + self.c + i
        self.penalties[j] = self.penalties[other] = max(self.penalties[j], self.penalties[other])
    lagrangian_gradient(self, self.gradient)
    return 1e-20 < dot(self.step, self.step, d) < INFINITY


cdef bint breaks_unforeseen(Descent self, Py_ssize_t probe) noexcept nogil:
    """Return whether a probe breaks a constraint that holds at x and has no penalty yet."""
    cdef Py_ssize_t j
    for j in range(self.m, self.k):
        if self.values[j] <= 0 < self.probes[probe * self.k + j] and not self.penalties[j]:
            return True
    return False


cdef bint overshoots(Descent self, Py_ssize_t probe) noexcept nogil:
    """Return whether the constraints make a probe worse than x, or would if they had penalties."""
    cdef const double* values = self.probes + probe * self.k
    cdef double gain = max(worst_goal(self, self.values) - worst_goal(self, values), 0.0)
    cdef double loss = penalty(self, values) - penalty(self, self.values)
    return loss > gain or breaks_unforeseen(self, probe)


cdef bint narrow(Descent self) noexcept nogil:
    """Shorten the first line if even its shortest step overshoots, and return whether so.

    The first step suits the box. From so far outside a small feasible region the way back is long,
    and deep inside one the constraints' slopes give no warning.
    """
    cdef double ratio = step_length(self, N_STEPS)
    if self.run.narrowed >= MOST_NARROWED or not overshoots(self, N_STEPS - 1):
        return False
    self.run.narrowed += 1
    multiply(self.hessian, 1 / ratio, self.d * self.d)
    multiply(self.step, ratio, self.d)
    return True


cdef void discard_unforeseen(Descent self) noexcept nogil:
    """Count as failed each probe that breaks a constraint for which its merit has no penalty."""
    cdef Py_ssize_t probe
    for probe in range(N_STEPS):
        if breaks_unforeseen(self, probe):
            self.probes[probe * self.k] = NAN


cdef Phase end_line(Descent self) noexcept nogil:
    cdef Py_ssize_t probe, best = 0, k = self.k
    if not (self.run.iteration or self.run.retreated or self.n_equalities):
        if narrow(self):
            return LINE
        if self.run.narrowed:
            discard_unforeseen(self)
    for probe in range(1, N_STEPS):
        if merit(self, self.probes + probe * k) < merit(self, self.probes + best * k):
            best = probe
    cdef double gain = merit(self, self.values) - merit(self, self.probes + best * k)
    if not gain > 0:
        if self.run.retreated:
            return give_up(self)
        self.run.longest, self.run.retreated = step_length(self, N_STEPS) / 2, True
        return LINE
    return DIFFERENCES if take_step(self, step_length(self, best), self.probes + best * k) else IDLE


cdef bint take_step(Descent self, double length, const double* values) noexcept nogil:
    """Return whether the descent goes on."""
    cdef double gain = merit(self, self.values) - merit(self, values)
    advance(self, self.x, length)
    multiply(self.step, length, self.d)
    memcpy(self.values, values, self.k * sizeof(double))
    self.run.iteration += 1
    self.run.progress += gain
    cdef double small = max(0.003 * self.run.progress, 0.008 * resolution(self.front))
    if self.run.violation:
        if not self.front.violation[0]:
            return False
        small = 0.02 * merit(self, values)
    self.run.slow = self.run.slow + 1 if gain < small else 0
    if self.run.slow > (2 if penalty(self, self.values) > 0 else 0):
        return False
    return self.run.iteration < 30 + 3 * self.d
