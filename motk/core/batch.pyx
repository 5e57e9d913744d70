"""The trials that a variator proposes in one step."""

cimport cython
from libc.stdlib cimport free
from libc.string cimport memcpy

from motk.core.arrays cimport doubles, flags, indices, resized
from motk.core.sets cimport checked_indices
from motk.core.solutions cimport CONSTRAINTS, genes_of

import operator

import numpy as np

from motk.core.spaces import categories_of

FARTHEST = 1e150  # stands in for an infinite bound
cdef Py_ssize_t KEPT_VALUES = 1 << 17  # larger arrays are freed between generations


@cython.final
cdef class Batch:
    """Trials to evaluate together: new solutions, or changes to a few variables of members.

    Values are clipped to the bounds, and rounded for whole-number variables, before they are
    evaluated. A batch is valid only during the call that receives it.

    Attributes
    ----------
    population : Solutions
        The members, which stay unchanged until `Variator.accept` has returned.
    """

    def __cinit__(self, Solutions population not None, space):
        lower = np.array(space.lower, dtype=float, order="C")
        upper = np.array(space.upper, dtype=float, order="C")
        integer = np.array(space.integer, dtype=bool, order="C")
        n = population.layout.n_variables
        if not n or not lower.shape == upper.shape == integer.shape == (n,):
            raise ValueError(f"{space!r} does not suit {population!r}")
        lower[lower == -np.inf], upper[upper == np.inf] = -FARTHEST, FARTHEST
        self.storage = (lower, upper, integer, category := categories_of(space, len(lower)))
        self.bounds = Bounds(doubles(lower), doubles(upper), flags(integer), flags(category))
        self.population, self.layout, self.discrete = population, population.layout, space.discrete

    def __dealloc__(self):
        free(self.trials)
        free(self.scores)
        free(self.values)
        free(self.variables)

    cdef int reserve(self, Py_ssize_t n_trials, Py_ssize_t n_values) except -1 nogil:
        """Make room for this many more."""
        cdef Py_ssize_t n
        if self.count + n_trials > self.trial_capacity:
            n = max(self.count + n_trials, 2 * self.trial_capacity)
            self.trials = <Trial*>resized(self.trials, n * sizeof(Trial))
            self.scores = <double*>resized(self.scores, n * self.layout.n_scores * sizeof(double))
            self.trial_capacity = n
        if self.n_values + n_values > self.value_capacity:
            n = max(self.n_values + n_values, 2 * self.value_capacity)
            self.values = <double*>resized(self.values, n * sizeof(double))
            self.variables = <int*>resized(self.variables, n * sizeof(int))
            self.value_capacity = n
        return 0

    cdef void clear(self) noexcept nogil:
        self.count = self.n_evaluated = self.n_values = 0
        self.stage = PROPOSING

    cdef void release(self) noexcept nogil:
        self.clear()
        if self.value_capacity > KEPT_VALUES:
            free(self.values)
            free(self.variables)
            self.values, self.variables, self.value_capacity = NULL, NULL, 0

    cdef void write_genes(self, Py_ssize_t t, double* out, Py_ssize_t n) noexcept nogil:
        """Write the first n genes of the solution that trial t stands for."""
        cdef const Trial* trial = trial_at(self, t)
        cdef Py_ssize_t i
        if trial.member < 0:
            memcpy(out, self.values + trial.start, n * sizeof(double))
            return
        memcpy(out, genes_of(self.population, trial.member), n * sizeof(double))
        for i in range(trial.start, trial.start + trial.extent):
            if self.variables[i] < n:
                out[self.variables[i]] = self.values[i]

    cdef int require(self, Stage stage, str action) except -1:
        if self.stage < stage or (stage == PROPOSING and self.stage != stage):
            when = "while it is proposed" if stage == PROPOSING else "once it is evaluated"
            raise RuntimeError(f"a batch can {action} only {when}")
        return 0

    def __len__(self):
        return self.count

    def add(self, X, objective=None):
        """Propose new solutions. Those accepted become the generation's offspring.

        Parameters
        ----------
        X : array_like
            A row of variables for each.
        objective : int, optional
            The one objective that they pursue, for the problem's `repair`.
        """
        cdef Py_ssize_t i, n = self.layout.n_variables
        cdef int aim = _objective_index(self, objective)
        rows = np.ascontiguousarray(X, dtype=float)
        if rows.ndim != 2 or rows.shape[1] != n:
            raise ValueError(f"Batch.add takes shape (any, {n}), got {np.shape(X)}")
        self.require(PROPOSING, "take trials")
        self.reserve(len(rows), len(rows) * self.layout.n_genes)
        for i in range(len(rows)):
            memcpy(add_solution(self, aim), doubles(rows) + i * n, n * sizeof(double))

    def change(self, member, variables, values, objective=None):
        """Propose new values for some variables of a member. A gray-box run pays for only those.

        Parameters
        ----------
        member : int
            A row of the population. At most one change to it may be accepted in a batch.
        variables, values : array_like
            Distinct indices, and a value for each.
        objective : int, optional
            The one objective by which the default `Variator.accept` judges the change.
        """
        cdef Py_ssize_t i, row = operator.index(member)
        cdef int aim = _objective_index(self, objective)
        if not 0 <= row < self.population.count:
            raise ValueError(f"Batch.change got member {row}, outside [0, {len(self.population)})")
        variables = checked_indices(variables, self.layout.n_variables, "Batch.change's variables")
        values = np.ascontiguousarray(values, dtype=float)
        if values.shape != variables.shape or not len(variables):
            raise ValueError(
                "Batch.change takes one or more variables and a value for each, "
                f"got shapes {variables.shape} and {values.shape}"
            )
        if len(variables) > 1 and len(set(variables.tolist())) < len(variables):
            raise ValueError("Batch.change got the same variable twice")
        self.require(PROPOSING, "take trials")
        cdef const Trial* trial = add_change(self, row, len(variables), aim)
        for i in range(trial.size):
            self.variables[trial.start + i] = indices(variables)[i]
            self.values[trial.start + i] = doubles(values)[i]

    @property
    def members(self):
        """The member that each trial changes, or -1 for a new solution."""
        return np.array([self.trials[t].member for t in range(self.count)], dtype=np.intp)

    @property
    def X(self):
        """A copy of all variables of each trial."""
        cdef Py_ssize_t t, n = self.layout.n_variables
        rows = np.empty((self.count, n))
        for t in range(len(rows)):
            self.write_genes(t, doubles(rows) + t * n, n)
        return rows

    @property
    def F(self):
        """The minimised objectives of each trial, infinite where it failed."""
        return _columns(self, 0, self.layout.n_objectives)

    @property
    def G(self):
        """The constraint values of each trial."""
        return _columns(self, self.layout.n_objectives + CONSTRAINTS, self.layout.n_constraints)

    @property
    def violation(self):
        """The sum of each trial's positive constraint values."""
        return _columns(self, self.layout.n_objectives, 1)[:, 0]

    @property
    def dominated(self):
        """Whether the archive, or the member that it changes, dominates each trial."""
        return _with_status(self, DOMINATED)

    @property
    def entered(self):
        """Whether each trial added a point to the archive."""
        return _with_status(self, ENTERED)


cdef int _objective_index(Batch batch, object objective) except -2:
    if objective is None:
        return -1
    if not 0 <= operator.index(objective) < batch.layout.n_objectives:
        raise ValueError(f"there is no objective {objective} among {batch.layout.n_objectives}")
    return objective


cdef object _columns(Batch batch, Py_ssize_t first, Py_ssize_t n):
    cdef Py_ssize_t t
    batch.require(EVALUATED, "give scores")
    result = np.empty((batch.count, n))
    for t in range(batch.count):
        memcpy(doubles(result) + t * n, trial_scores(batch, t) + first, n * sizeof(double))
    return result


cdef object _with_status(Batch batch, Status status):
    cdef Py_ssize_t t
    batch.require(OFFERED, "give the archive's verdicts")
    result = np.empty(batch.count, dtype=bool)
    for t in range(batch.count):
        flags(result)[t] = batch.trials[t].status == status
    return result
