"""The abstract problem."""

cimport numpy as cnp
from libc.math cimport NAN
from libc.string cimport memcpy

from motk.core.arrays cimport doubles
from motk.problems.calls cimport read_vector

import numpy as np

from motk.core.checks import whole_number
from motk.core.overrides import depth, overrides
from motk.core.spaces import Space
from motk.problems.outputs import as_outputs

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
    space : Real, Integer or Binary
    n_objectives : int
    n_constraints : int
        A solution is feasible where all constraint values are <= 0.
    maximize : bool or sequence of bool
        For all objectives, or for each.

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

    def __init__(self, space, n_objectives, *, n_constraints=0, maximize=False):
        if self.space is not None:
            raise TypeError(f"{type(self).__name__} cannot be initialised twice")
        if not isinstance(space, Space):
            raise TypeError(f"space must be a motk.Real, Integer or Binary, got {space!r}")
        self.n_objectives = whole_number("n_objectives", n_objectives)
        self.n_constraints = whole_number("n_constraints", n_constraints, 0)
        self.maximize = _flags(maximize, self.n_objectives)
        self.size, self.discrete, self.space = len(space), space.discrete, space

    def evaluate(self, x):
        """Evaluate one solution.

        Parameters
        ----------
        x : ndarray
            A fresh array of floats, or of 64-bit integers in a discrete space.

        Returns
        -------
        array_like
            The objectives, or with constraints a pair (objectives, constraints). NaN, infinity
            or None marks a failed evaluation.
        """
        if self.compiled:
            return self.split_outputs(_compiled_rows(self, self.as_rows(x, 1)[None])[0])
        if not self._is_vectorized():
            raise NotImplementedError(f"{type(self).__name__} must override evaluate")
        return self._single(self.evaluate_batch(self._argument(x, 1)[None]))

    def evaluate_batch(self, X):
        """Evaluate many solutions. Override this one if your function is vectorised.

        Parameters
        ----------
        X : ndarray
            A row for each solution.

        Returns
        -------
        array_like
            A row of objectives for each solution, or with constraints a pair of such arrays.
        """
        X = self.as_rows(X, 2)
        if self.compiled and self._evaluates_in_c(False):
            return self.split_outputs(_compiled_rows(self, X))
        if not overrides(self, Problem, "evaluate"):
            raise NotImplementedError(f"{type(self).__name__} must override evaluate")
        return self.split_outputs(Caller(self).one_by_one(X))

    def repair(self, x, objective):
        """Return a mended solution, which is evaluated and kept in place of `x`. Optional.

        Parameters
        ----------
        x : ndarray
            A fresh array, within the bounds.
        objective : int or None
            The one objective that this trial pursues, if any.
        """
        x = self.as_rows(x, 1).copy()
        if objective is not None and not 0 <= objective < self.n_objectives:
            raise ValueError(f"there is no objective {objective} among {self.n_objectives}")
        if self.repairs:
            self.c_repair(doubles(x), -1 if objective is None else objective)
        return self._typed(x)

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
        keywords = {"n_constraints": self.n_constraints, "maximize": self.maximize}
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

    def _row_function(self):
        return self.evaluate

    def _source(self, method):
        """Return how errors name the code that evaluates."""
        return f"{type(self).__name__}.{method}"

    def _typed(self, X):
        return X.astype(np.int64 if self.discrete else float)

    def _argument(self, X, Py_ssize_t ndim):
        """Return a checked copy of one solution or of many, in the type that the space has."""
        return self._typed(self.as_rows(X, ndim))

    def _single(self, value):
        """Return what `evaluate` would, given what `evaluate_batch` gave for one row."""
        source = self._source("evaluate_batch")
        outputs = as_outputs(value, (1,), self.n_objectives, self.n_constraints, source)
        return self.split_outputs(outputs[0])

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
        outputs = as_outputs(value, (), m, c, self._source(method))
        memcpy(out, doubles(outputs), (m + c) * sizeof(double))
        return 0

    cdef object as_rows(self, object X, Py_ssize_t ndim):
        self._require_ready()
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

    Outputs are a row for each solution: the objectives in the problem's own signs, followed by
    the constraints.
    """

    def __cinit__(self, Problem problem not None):
        problem._require_ready()
        self.problem = problem

    def __reduce__(self):
        return type(self), (self.problem,)

    @property
    def compiled(self):
        """Whether `c_evaluate` gives what the Python methods would."""
        return self.problem._evaluates_in_c()

    @property
    def vectorized(self):
        """Whether to call `together` rather than `one_by_one`."""
        return self.problem._is_vectorized()

    @property
    def function(self):
        """What evaluates one solution, unchecked."""
        return self.problem._row_function()

    def typed(self, X):
        """Return a copy of X in the type that the problem takes."""
        return self.problem._typed(X)

    def one_by_one(self, X):
        """Return the outputs of `evaluate`."""
        cdef Problem problem = self.problem
        cdef Py_ssize_t i, width = problem.n_objectives + problem.n_constraints
        outputs, function = np.empty((len(X), width)), self.function
        for i in range(len(outputs)):
            value = function(problem._typed(X[i]))
            problem.read_outputs(value, doubles(outputs) + i * width, "evaluate")
        return outputs

    def together(self, X):
        """Return the outputs of `evaluate_batch`."""
        problem, source = self.problem, self.problem._source("evaluate_batch")
        value = problem.evaluate_batch(problem._typed(X))
        return as_outputs(value, (len(X),), problem.n_objectives, problem.n_constraints, source)


cdef object _compiled_rows(Problem problem, object X):
    cdef Py_ssize_t i, n = len(X), width = problem.n_objectives + problem.n_constraints
    outputs = np.empty((n, width))
    cdef const double* x = doubles(X)
    cdef double* out = doubles(outputs)
    with nogil:
        for i in range(n):
            problem.c_evaluate(x + i * problem.size, out + i * width)
    return outputs
