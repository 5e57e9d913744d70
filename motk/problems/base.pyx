"""The abstract problem."""

cimport numpy as cnp
from libc.math cimport INFINITY, NAN, fabs
from libc.string cimport memcpy

from motk.core.arrays cimport doubles
from motk.problems.calls cimport read_vector

import numpy as np

from motk.core.checks import whole_number
from motk.core.criteria import criteria_of, numbered
from motk.core.mixed import Choice
from motk.core.overrides import depth, overrides
from motk.core.rows import require_orders, row_of, rows_of
from motk.core.spaces import Real, Space
from motk.core.warn import warn
from motk.problems.outcome import Outcome, info_of, infos_of
from motk.problems.outputs import as_numbers, as_outputs, as_violation

cnp.import_array()


def _flags(maximize, n_objectives):
    flags = np.asarray(maximize)
    if flags.dtype.kind not in "biu" or not np.isin(flags, (0, 1)).all():
        raise TypeError(f"maximize must be True or False, or one for each objective: {maximize!r}")
    if flags.shape not in ((), (n_objectives,)):
        raise ValueError(f"maximize has {flags.size} flags for {n_objectives} objectives")
    return tuple(np.broadcast_to(flags, n_objectives).astype(bool).tolist())


def _rebuilt(cls, base, args, kwargs):
    problem = base.__new__(cls, *args, **kwargs)
    base.__init__(problem, *args, **kwargs)
    return problem


def _constructed(cls, args, kwargs):
    return cls(*args, **kwargs)


cdef class Problem:
    """What is optimised. Override `evaluate` or `evaluate_batch`.

    Parameters
    ----------
    space : Real, Integer, Binary, Choice, Permutation or Mixed
    n_objectives : int
    n_constraints : int
        A solution is feasible where all constraint values are <= 0.
    maximize : bool or sequence of bool
        For all objectives, or for each.
    equalities : sequence of int or str
        The constraints, by index or name, that must instead be 0 within `tolerance`.
    tolerance : float or sequence of float
        For all equalities, or for each.
    objective_names, constraint_names : sequence of str, optional
        What tables and plots call them. By default ``f0, f1, ...`` and ``g0, g1, ...``.

    Examples
    --------
    >>> import motk
    >>> class Schaffer(motk.Problem):
    ...     def __init__(self):
    ...         super().__init__(motk.Real([-5], [5]), n_objectives=2)
    ...     def evaluate(self, x):
    ...         return x[0] ** 2, (x[0] - 2) ** 2
    >>> Schaffer().evaluate_batch([[1], [2]]).tolist()
    [[1.0, 1.0], [4.0, 0.0]]
    """

    _never_copied = True

    def __cinit__(self, *args, **kwargs):
        self.arguments = (args, kwargs)

    def __init__(
        self, space, n_objectives, *, n_constraints=0, maximize=False, equalities=(),
        tolerance=1e-6, objective_names=None, constraint_names=None,
    ):
        if self.space is not None:
            raise TypeError(f"{type(self).__name__} cannot be initialised twice")
        if not isinstance(space, Space):
            raise TypeError(
                "space must be a motk.Real, Integer, Binary, Choice, Permutation or Mixed, "
                f"got {space!r}"
            )
        self.n_objectives = whole_number("n_objectives", n_objectives)
        self.n_constraints = whole_number("n_constraints", n_constraints, 0)
        self.maximize = _flags(maximize, self.n_objectives)
        criteria = criteria_of(
            space, (self.n_objectives, self.n_constraints), (objective_names, constraint_names),
            equalities, tolerance,
        )
        self.size, self.discrete, self.space = len(space), space.discrete, space
        vars(self).update(_criteria=criteria, _warned=set())
        # A subclass may have attributes of its own under these names.
        for name, value in (vars(criteria) | {"tolerance": tolerance}).items():
            if name != "tolerances" and not hasattr(type(self), name):
                vars(self).setdefault(name, value)

    def evaluate(self, x):
        """Evaluate one solution.

        Parameters
        ----------
        x : ndarray, dict or option
            A fresh array of floats, or of 64-bit integers in a discrete space. A dict in a
            `Mixed` space, and the option itself in a `Choice`.

        Returns
        -------
        array_like or Outcome
            The objectives, or with constraints a pair (objectives, constraints). NaN, infinity
            or None marks a failed evaluation.
        """
        if self.compiled:
            return self.split_outputs(_compiled_rows(self, self.as_rows(x, 1)[None])[0])
        if not self._is_vectorized():
            raise NotImplementedError(f"{type(self).__name__} must override evaluate")
        return self._single(self.evaluate_batch(self._as_batch(x)))

    def evaluate_batch(self, X):
        """Evaluate many solutions. Override this one if your function is vectorised.

        Parameters
        ----------
        X : ndarray or dict
            A row for each solution. In a `Mixed` space, a dict of columns.

        Returns
        -------
        array_like or Outcome
            A row of objectives for each solution, or with constraints a pair of such arrays.
        """
        X = self.as_rows(X, 2)
        if self.compiled and self._evaluates_in_c(False):
            return self.split_outputs(_compiled_rows(self, X))
        if not overrides(self, Problem, "evaluate"):
            raise NotImplementedError(f"{type(self).__name__} must override evaluate")
        return self._returned(*_each(self, self.space.solutions(X)))

    def precheck(self, x):
        """Return cheap constraint values, which must all be <= 0 for `x` to be evaluated. Optional.

        What fails costs no budget, and the values guide the search towards what passes.

        Parameters
        ----------
        x : ndarray, dict or option
            One solution, also if the problem is vectorised.
        """
        return ()

    def repair(self, x, objective):
        """Return a mended solution, which is evaluated and kept in place of `x`. Optional.

        Parameters
        ----------
        x : ndarray, dict or option
            As for `evaluate`, and within the bounds.
        objective : int or None
            The one objective that this trial pursues, if any.
        """
        x = self.as_rows(x, 1).copy()
        if objective is not None and not 0 <= objective < self.n_objectives:
            raise ValueError(f"there is no objective {objective} among {self.n_objectives}")
        if self.repairs:
            self.c_repair(doubles(x), -1 if objective is None else objective)
        return self.space.solutions(x[None])[0]

    def pareto_front(self):
        """Return points of the best known front, a row for each, or None. Optional."""
        return None

    def __repr__(self):
        return (
            f"<{type(self).__name__}: {self.size} variables, {self.n_objectives} objectives, "
            f"{self.n_constraints} constraints>"
        )

    def __reduce__(self):
        # A class written in Python keeps its state in attributes, so its constructor need not
        # run again. A compiled one keeps it where only its constructor can restore it.
        cls = type(self)
        base = next(c for c in cls.__mro__ if "__pyx_vtable__" in vars(c))
        state = self.__getstate__() if overrides(self, Problem, "__getstate__") else vars(self)
        if "_base_arguments" in vars(base):
            return _rebuilt, (cls, base, *self._base_arguments()), state
        return _constructed, (cls, *self.arguments), state

    def _base_arguments(self):
        criteria, m, c = self._criteria, self.n_objectives, self.n_constraints
        keywords = {
            "n_constraints": c, "maximize": self.maximize, "equalities": criteria.equalities,
            "tolerance": criteria.tolerances,
        }
        if criteria.objective_names != numbered("f", m):
            keywords["objective_names"] = criteria.objective_names
        if criteria.constraint_names != numbered("g", c):
            keywords["constraint_names"] = criteria.constraint_names
        return (self.space, self.n_objectives), keywords

    def _require_ready(self):
        if self.space is None:
            name = type(self).__name__
            raise TypeError(f"{name}.__init__ must call super().__init__(space, n_objectives)")

    def _is_vectorized(self):
        return overrides(self, Problem, "evaluate_batch") and (
            depth(self, "evaluate_batch") <= depth(self, "evaluate")
        )

    def _evaluates_in_c(self, bint batches_too=True):
        names = ("evaluate", "evaluate_batch") if batches_too else ("evaluate",)
        return self.compiled and not overrides(self, Problem, *names)

    def _prechecks(self):
        return overrides(self, Problem, "precheck") and callable(self.precheck)

    def _row_function(self):
        return self.evaluate

    def _batch_function(self):
        return self.evaluate_batch

    def _source(self, method):
        """Return how errors name the code that evaluates."""
        return f"{type(self).__name__}.{method}"

    def _argument(self, X, Py_ssize_t ndim):
        """Return a checked copy of one solution or of many, in the form that the space has."""
        X = self.as_rows(X, ndim)
        return self.space.batch(X) if ndim == 2 else self.space.solutions(X[None])[0]

    def _as_batch(self, x):
        return self.space.batch(self.as_rows(x, 1)[None])

    def _read(self, value, tuple rows, method):
        names = self._criteria.objective_names, self._criteria.constraint_names
        m, c = self.n_objectives, self.n_constraints
        return as_outputs(value, rows, m, c, self._source(method), names, self._warned)

    def _returned(self, outputs, info):
        """Return outputs as `evaluate` or `evaluate_batch` would."""
        if not info:
            return self.split_outputs(outputs)
        F, G = np.split(outputs, [self.n_objectives], axis=-1)
        return Outcome(F, G if self.n_constraints else None, info)

    def _single(self, value):
        """Return what `evaluate` would, given what `evaluate_batch` gave for one row."""
        outputs, infos = self._read(value, (1,), "evaluate_batch"), infos_of(value, 1)
        return self._returned(outputs[0], infos and infos[0])

    cdef void c_evaluate(self, const double* x, double* out) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(self.n_objectives + self.n_constraints):
            out[j] = NAN

    cdef void c_repair(self, double* x, int objective) noexcept nogil:
        pass

    cdef int read_outputs(self, object value, double* out, str method) except -1:
        cdef Py_ssize_t m = self.n_objectives, c = self.n_constraints
        if not c:
            if read_vector(value, out, m):
                return 0
        elif type(value) is tuple and len(<tuple>value) == 2:
            if read_vector(value[0], out, m) and read_vector(value[1], out + m, c):
                return 0
        elif type(value) is Outcome and read_vector(value.objectives, out, m):
            if read_vector(value.constraints, out + m, c):
                return 0
        outputs = self._read(value, (), method)
        memcpy(out, doubles(outputs), (m + c) * sizeof(double))
        return 0

    cdef object as_rows(self, object X, Py_ssize_t ndim):
        self._require_ready()
        if not self.space.plain and not isinstance(self.space, Real):
            name = f"what {type(self).__name__} takes"
            X = (row_of if ndim == 1 else rows_of)(X, self.space, name)
        array = np.ascontiguousarray(X, dtype=float)
        if array.ndim != ndim or array.shape[ndim - 1] != self.size:
            expected = f"({self.size},)" if ndim == 1 else f"(any, {self.size})"
            raise ValueError(f"{type(self).__name__} takes shape {expected}, got {np.shape(X)}")
        return array

    cdef object split_outputs(self, object outputs):
        if not self.n_constraints:
            return outputs
        return outputs[..., :self.n_objectives], outputs[..., self.n_objectives:]


cdef class Caller:
    """Calls a problem for the library, and checks what it returns. Workers get a copy of it.

    It takes rows of the encoded space. Outputs are a row for each solution: the objectives in the
    problem's own signs, followed by the constraints.
    """

    def __cinit__(self, Problem problem not None):
        problem._require_ready()
        self.problem = problem

    def __reduce__(self):
        return type(self), (self.problem,)

    @property
    def compiled(self):
        """Whether `c_evaluate` gives what the Python methods would."""
        problem = self.problem
        return problem._evaluates_in_c() and problem.space.plain and not problem._prechecks()

    @property
    def vectorized(self):
        """Whether to call `together` rather than `one_by_one`."""
        return self.problem._is_vectorized()

    @property
    def criteria(self):
        """The names of the outputs, and which are equalities."""
        return self.problem._criteria

    @property
    def prechecks(self):
        """Whether the problem has a precheck."""
        return self.problem._prechecks()

    @property
    def repairs(self):
        """Whether `repaired` is needed, and `c_repair` would not do."""
        problem = self.problem
        return overrides(problem, Problem, "repair") or problem.repairs and not problem.space.plain

    @property
    def function(self):
        """What evaluates one row, unchecked."""
        function, space = self.problem._row_function(), self.problem.space
        if space.plain:
            return function
        return lambda row: function(space.solutions(space.decode(row[None]))[0])

    def typed(self, X):
        """Return the rows of values, as `Result.X` has them."""
        return self.problem.space.decode(X)

    def solutions(self, X):
        """Return a list of each row's `x`."""
        space = self.problem.space
        return [space.decode(x) for x in X] if space.plain else space.solutions(space.decode(X))

    def one_by_one(self, X):
        """Return the outputs of `evaluate`."""
        return _each(self.problem, self.solutions(X))[0]

    def together(self, X):
        """Return the outputs of `evaluate_batch`."""
        return _all(self.problem, X)[0]

    def answers(self, X):
        """Return the outputs, in the way that suits the problem, and each row's info or None."""
        return _all(self.problem, X) if self.vectorized else _each(self.problem, self.solutions(X))

    def read(self, value, Py_ssize_t n, source):
        """Return the same from what somebody else has found for n rows."""
        problem, criteria = self.problem, self.criteria
        names = criteria.objective_names, criteria.constraint_names
        m, c = problem.n_objectives, problem.n_constraints
        return as_outputs(value, (n,), m, c, source, names, problem._warned), infos_of(value, n)

    def warn_once(self, topic, message):
        """Warn, unless this problem has had a warning on the topic."""
        if topic not in self.problem._warned:
            self.problem._warned.add(topic)
            warn(message)

    def violations(self, X):
        """Return for each row the sum of the positive values of `precheck`."""
        problem, source = self.problem, f"the precheck of {type(self.problem).__name__}"
        return np.array(
            [as_violation(problem.precheck(x), source, problem._warned) for x in self.solutions(X)]
        )

    def repaired(self, row, objective):
        """Return the row that `repair` makes of one. It may have to be clipped and rounded."""
        problem, space = self.problem, self.problem.space
        value = problem.repair(row if space.plain else self.solutions(row[None])[0], objective)
        source = f"{type(problem).__name__}.repair"
        if space.plain or isinstance(space, Real):
            mended = as_numbers(value, (problem.size,), source, "variable")
        elif value is None and not isinstance(space, Choice):
            mended = np.array([NAN])
        else:
            mended = row_of(value, space, f"what {source} returns")
        if np.isnan(mended).any():
            raise ValueError(f"{source} must return the mended solution, got {value!r}")
        _doubt_bounds(problem, mended, source)
        if space.snaps:
            require_orders(mended[None], space, source)
        if space.plain:
            return mended
        return space.snapped(space.encode(np.clip(mended, space.lower, space.upper))[None])[0]


cdef tuple _each(Problem problem, list solutions):
    cdef Py_ssize_t i, width = problem.n_objectives + problem.n_constraints
    outputs, function, infos = np.empty((len(solutions), width)), problem._row_function(), []
    for i in range(len(outputs)):
        value = function(solutions[i])
        problem.read_outputs(value, doubles(outputs) + i * width, "evaluate")
        infos.append(info_of(value))
    return outputs, infos if any(infos) else None


cdef tuple _all(Problem problem, object X):
    space = problem.space
    value = problem._batch_function()(space.batch(X if space.plain else space.decode(X)))
    return problem._read(value, (len(X),), "evaluate_batch"), infos_of(value, len(X))


cdef int _doubt_bounds(Problem problem, object mended, object source) except -1:
    """Warn once if a repair has left the bounds by more than rounding explains."""
    cdef Py_ssize_t v
    cdef double x, nearest, width
    space = problem.space
    bounds = np.ascontiguousarray(space.lower, float), np.ascontiguousarray(space.upper, float)
    if source in problem._warned or not len(bounds[0]) == len(bounds[1]) == len(mended):
        return 0
    cdef const double* lower = doubles(bounds[0])
    cdef const double* upper = doubles(bounds[1])
    for v in range(len(mended)):
        x = doubles(mended)[v]
        nearest = min(max(x, lower[v]), upper[v])
        width = upper[v] - lower[v]
        if fabs(x - nearest) > 1e-9 * max(fabs(nearest), width if width < INFINITY else 0):
            problem._warned.add(source)
            warn(
                f"{source} left the bounds: it set {space.columns[v]} to {x}, outside "
                f"[{lower[v]}, {upper[v]}]. Such values are clipped, which may undo the repair"
            )
            break
    return 0


cdef object _compiled_rows(Problem problem, object X):
    cdef Py_ssize_t i, n = len(X), width = problem.n_objectives + problem.n_constraints
    outputs = np.empty((n, width))
    cdef const double* x = doubles(X)
    cdef double* out = doubles(outputs)
    with nogil:
        for i in range(n):
            problem.c_evaluate(x + i * problem.size, out + i * width)
    return outputs
