"""Problems whose objectives are a function of sums of small terms."""

cimport numpy as cnp
from libc.math cimport NAN
from libc.stdlib cimport free, malloc
from libc.string cimport memcpy

from motk.core.arrays cimport doubles, indices
from motk.core.geometry cimport as_points
from motk.core.sets cimport checked_indices
from motk.problems.calls cimport new_vector, read_vector
from motk.problems.sums cimport add_term, clear_sums, seal_sums, value_of

import operator

import numpy as np

from motk.core.checks import whole_number
from motk.core.overrides import depth, overrides
from motk.problems.outcome import Outcome
from motk.problems.outputs import as_numbers

cnp.import_array()

HOOKS = ("term", "term_batch", "combine", "combine_batch")


cdef class GrayBoxProblem(Problem):
    """A problem that can be evaluated in part. Override `term` or `term_batch`, and `combine`.

    Each term reads a few variables and adds a number to each of `n_sums` sums. The objectives
    and constraints are a function of the sums. After a change, only the terms that read a
    changed variable are computed again.

    Parameters
    ----------
    space, n_objectives, n_constraints, maximize, equalities, tolerance
        As for `Problem`.
    objective_names, constraint_names
        As for `Problem`.
    terms : sequence of sequences of int
        The variables that each term reads.
    n_sums : int

    Examples
    --------
    >>> import motk
    >>> class Spheres(motk.GrayBoxProblem):
    ...     def __init__(self, n):
    ...         space = motk.Real([-5] * n, [5] * n)
    ...         super().__init__(space, 2, terms=[(i,) for i in range(n)], n_sums=2)
    ...     def term(self, k, values):
    ...         return values[0] ** 2, (values[0] - 1) ** 2
    >>> Spheres(3).evaluate([0, 1, 2]).tolist()
    [5.0, 2.0]
    """

    def __init__(
        self, space, n_objectives, *, terms, n_sums, n_constraints=0, maximize=False, equalities=(),
        tolerance=1e-6, objective_names=None, constraint_names=None,
    ):
        cdef Sets sets = Sets(terms, source="terms")
        cdef Py_ssize_t k, width = whole_number("n_sums", n_sums)
        if not sets.count:
            raise ValueError("terms must hold at least one term")
        for k in range(sets.count):
            if not term_size(sets, k):
                raise ValueError(f"term {k} reads no variable. Add constants in combine")
        Problem.__init__(
            self, space, n_objectives, n_constraints=n_constraints, maximize=maximize,
            equalities=equalities, tolerance=tolerance, objective_names=objective_names,
            constraint_names=constraint_names,
        )
        if sets.n_variables > self.size:
            k = next(k for k, term in enumerate(sets) if term.max() >= self.size)
            raise ValueError(
                f"term {k} reads variable {sets[k].max()}, but the space has {self.size} variables"
            )
        self.term_sets, self.width = sets, width
        vars(self).setdefault("terms", sets)
        vars(self).setdefault("n_sums", width)

    def term(self, k, values):
        """Compute one term.

        Parameters
        ----------
        k : int
        values : ndarray
            The values of the variables ``terms[k]``, in that order.

        Returns
        -------
        array_like
            What the term adds to each sum.
        """
        self._require_ready()
        k, values = operator.index(k), np.array(values, dtype=float, order="C")
        if not 0 <= k < self.term_sets.count or values.shape != (term_size(self.term_sets, k),):
            raise ValueError(f"there is no term {k} with values of shape {values.shape}")
        if self.compiled:
            out = np.empty(self.width)
            self.c_term(k, doubles(values), doubles(out))
            return out
        if not self._terms_are_vectorized():
            raise NotImplementedError(f"{type(self).__name__} must override term")
        return TermCaller(self).terms([k], values, True)[0]

    def term_batch(self, k, values):
        """Compute many terms of one size. Override this one for speed.

        Parameters
        ----------
        k : ndarray
            The index of each term. An index may repeat.
        values : ndarray
            A row for each term, with the values of its variables.

        Returns
        -------
        array_like
            A row for each term, with what it adds to each sum.
        """
        if not self.compiled and not overrides(self, GrayBoxProblem, "term"):
            raise NotImplementedError(f"{type(self).__name__} must override term")
        return TermCaller(self).terms(k, np.ravel(values), False)

    def combine(self, sums):
        """Return what `Problem.evaluate` would, from an array of the sums.

        By default the sums are the objectives, followed by the constraints.
        """
        sums = self._as_sums([sums])
        if not self.compiled and self._combine_is_vectorized():
            return self.split_outputs(TermCaller(self).combined(sums, True)[0])
        return self.split_outputs(_default_combine(self, sums)[0])

    def combine_batch(self, sums):
        """Return what `Problem.evaluate_batch` would, from a row of sums for each solution."""
        sums = self._as_sums(sums)
        if overrides(self, GrayBoxProblem, "combine"):
            return self.split_outputs(TermCaller(self).combined(sums, False))
        return self.split_outputs(_default_combine(self, sums))

    def evaluate(self, x):
        """Compute all terms, and combine their sums."""
        if self._terms_are_in_c():
            return Problem.evaluate(self, x)
        x = self.as_rows(x, 1)
        cdef Py_ssize_t j, k
        terms = TermCaller(self).terms(
            np.arange(self.term_sets.count), x[self.term_sets.storage[1]],
            self._terms_are_vectorized(),
        )
        room, totals = np.zeros(3 * self.width), np.empty(self.width)
        for k in range(self.term_sets.count):
            add_term(<Sum*>doubles(room), doubles(terms) + k * self.width, self.width, 1)
        for j in range(self.width):
            doubles(totals)[j] = value_of(<Sum*>doubles(room) + j)
        if not np.isfinite(totals).all():
            return self.split_outputs(np.full(self.n_objectives + self.n_constraints, np.nan))
        return self.split_outputs(
            TermCaller(self).combined(totals[None], self._combine_is_vectorized())[0]
        )

    def _base_arguments(self):
        args, keywords = Problem._base_arguments(self)
        return args, keywords | {"terms": self.term_sets, "n_sums": self.width}

    def _require_ready(self):
        if self.term_sets is None:
            raise TypeError(
                f"{type(self).__name__}.__init__ must call "
                "super().__init__(space, n_objectives, terms=..., n_sums=...)"
            )

    def _evaluates_in_c(self, bint batches_too=True):
        names = ("evaluate", "evaluate_batch") if batches_too else ("evaluate",)
        return self.compiled and not overrides(self, GrayBoxProblem, *names, *HOOKS)

    def _terms_are_in_c(self):
        return self.compiled and not overrides(self, GrayBoxProblem, *HOOKS)

    def _terms_are_vectorized(self):
        return overrides(self, GrayBoxProblem, "term_batch") and (
            depth(self, "term_batch") <= depth(self, "term")
        )

    def _combine_is_vectorized(self):
        """The default `combine_batch` counts, unless it has to call an override of `combine`."""
        return depth(self, "combine_batch") <= depth(self, "combine")

    def _as_sums(self, sums):
        self._require_ready()
        return as_points(sums, self.width)

    cdef void c_term(self, Py_ssize_t k, const double* values, double* out) noexcept nogil:
        cdef Py_ssize_t j
        for j in range(self.width):
            out[j] = NAN

    cdef void c_combine(self, const double* sums, double* out) noexcept nogil:
        cdef Py_ssize_t j, n = self.n_objectives + self.n_constraints
        for j in range(n):
            out[j] = sums[j] if n == self.width else NAN

    cdef void sum_terms(self, const double* x, Sum* sums, double* spare) noexcept nogil:
        cdef Py_ssize_t k
        clear_sums(sums, self.width)
        for k in range(self.term_sets.count):
            gather(self.term_sets, k, x, spare + self.width)
            self.c_term(k, spare + self.width, spare)
            add_term(sums, spare, self.width, 1)
        seal_sums(sums, self.width)

    cdef void c_evaluate(self, const double* x, double* out) noexcept nogil:
        cdef Py_ssize_t j
        cdef double* spare = <double*>malloc(
            (4 * self.width + self.term_sets.largest) * sizeof(double)
        )
        if spare == NULL:
            Problem.c_evaluate(self, x, out)
            return
        self.sum_terms(x, <Sum*>spare, spare + 3 * self.width)
        for j in range(self.width):
            spare[3 * self.width + j] = value_of(<Sum*>spare + j)
        self.c_combine(spare + 3 * self.width, out)
        free(spare)


cdef class TermCaller(Caller):
    """Calls the terms of a gray-box problem too, and combines their sums."""

    def __cinit__(self, GrayBoxProblem problem):
        self.gray, self.variables = problem, problem.term_sets

    @property
    def known_terms(self):
        """The terms' variables, or None if a subclass has put another evaluation over them."""
        bypassed = depth(self.gray, "evaluate", "evaluate_batch") < depth(self.gray, *HOOKS) and (
            self.gray.compiled or overrides(self.gray, GrayBoxProblem, *HOOKS)
        )
        return None if bypassed else self.variables

    @property
    def terms_compiled(self):
        """Whether `c_term` and `c_combine` give what the Python methods would."""
        return self.gray._terms_are_in_c()

    @property
    def terms_vectorized(self):
        """Whether to call `term_batch` rather than `term`."""
        return self.gray._terms_are_vectorized()

    @property
    def combine_vectorized(self):
        """Whether to call `combine_batch` rather than `combine`."""
        return self.gray._combine_is_vectorized()

    def terms(self, ks, values, bint vectorized):
        """Return a row for each term, given all their values one after another."""
        ks = checked_indices(ks, self.variables.count, "the terms to compute")
        values = np.ascontiguousarray(values, dtype=float)
        cdef Py_ssize_t i, total = 0, largest = 0, n = len(ks)
        for i in range(n):
            total += term_size(self.variables, indices(ks)[i])
            largest = max(largest, term_size(self.variables, indices(ks)[i]))
        if values.shape != (total,):
            raise ValueError(f"these terms read {total} values, got shape {values.shape}")
        if not vectorized or not n:
            return _terms_singly(self.gray, ks, values)
        if total == n * largest:
            return _terms_together(self.gray, ks, values.reshape(n, largest))
        return _terms_by_size(self.gray, ks, values)

    def combined(self, sums, bint vectorized):
        """Return the outputs for each row of sums."""
        cdef GrayBoxProblem problem = self.gray
        sums = as_points(sums, problem.width)
        cdef Py_ssize_t i, n = len(sums), m = problem.n_objectives, c = problem.n_constraints
        if vectorized:
            source = _source(problem, "combine_batch")
            value = problem.combine_batch(sums.copy())
            _doubt_info(self, value, source)
            return self.read(value, n, source)[0]
        outputs, combine = np.empty((n, m + c)), problem.combine
        for i in range(n):
            value = combine(new_vector(doubles(sums) + i * problem.width, problem.width, False))
            problem.read_outputs(value, doubles(outputs) + i * (m + c), "combine")
            if type(value) is not tuple:
                _doubt_info(self, value, _source(problem, "combine"))
        return outputs

    def guarded_term(self, Py_ssize_t k, values, double around, double blank):
        """Return what `c_term` leaves in an output full of `blank`, and if it wrote outside it.

        The memory before and after `values` holds `around`.
        """
        if not self.gray.compiled or not 0 <= k < self.variables.count:
            raise ValueError(f"{type(self.gray).__name__} has no compiled term {k}")
        cdef Py_ssize_t size = term_size(self.variables, k), width = self.gray.width, margin = 64
        given, out = np.full(size + 2 * margin, around), np.full(width + 2 * margin, blank)
        given[margin:margin + size] = values
        self.gray.c_term(k, doubles(given) + margin, doubles(out) + margin)
        written = out[margin:margin + width].copy()
        out[margin:margin + width] = blank
        return written, bool((out != blank).any())


def caller_of(problem):
    """Return the caller that suits the problem."""
    return TermCaller(problem) if isinstance(problem, GrayBoxProblem) else Caller(problem)


def is_compiled(GrayBoxProblem problem not None):
    """Return whether the problem has compiled terms, which a subclass may have overridden."""
    return problem.compiled


cdef str _source(GrayBoxProblem problem, str method):
    return f"{type(problem).__name__}.{method}"


cdef int _doubt_info(TermCaller caller, object value, str source) except -1:
    if isinstance(value, Outcome) and value.info:
        caller.warn_once("info", f"{source} gave info, which a gray-box problem does not keep")
    return 0


cdef object _default_combine(GrayBoxProblem problem, object sums):
    cdef Py_ssize_t i, n = problem.n_objectives + problem.n_constraints
    if not problem.compiled and n != problem.width:
        raise NotImplementedError(
            f"{type(problem).__name__} must override combine, to turn {problem.width} sums "
            f"into {n} objectives and constraints"
        )
    outputs = np.empty((len(sums), n))
    for i in range(len(sums)):
        problem.c_combine(doubles(sums) + i * problem.width, doubles(outputs) + i * n)
    return outputs


cdef object _terms_singly(GrayBoxProblem problem, object ks, object values):
    cdef Py_ssize_t i, size, width = problem.width
    cdef const double* start = doubles(values)
    outputs, term = np.empty((len(ks), width)), problem.term
    for i in range(len(ks)):
        size = term_size(problem.term_sets, indices(ks)[i])
        value = term(indices(ks)[i], new_vector(start, size, problem.discrete))
        if not read_vector(value, doubles(outputs) + i * width, width):
            source = f"{_source(problem, 'term')}, for term {indices(ks)[i]},"
            value = as_numbers(value, (width,), source, "number")
            memcpy(doubles(outputs) + i * width, doubles(value), width * sizeof(double))
        start += size
    return outputs


cdef object _terms_together(GrayBoxProblem problem, object ks, object values):
    shape = (len(ks), problem.width)
    value = problem.term_batch(ks, values.astype(np.int64 if problem.discrete else float))
    return checked_terms(problem, value, shape)


cdef object checked_terms(GrayBoxProblem problem, object value, tuple shape):
    if type(value) is np.ndarray and value.shape == shape and value.dtype == float:
        return value.copy()
    return as_numbers(value, shape, _source(problem, "term_batch"), "number")


cdef object _terms_by_size(GrayBoxProblem problem, object ks, object values):
    offsets = problem.term_sets.storage[0]
    sizes = offsets[ks + 1] - offsets[ks]
    starts, outputs = sizes.cumsum() - sizes, np.empty((len(ks), problem.width))
    for size in np.bincount(sizes).nonzero()[0]:
        rows = (sizes == size).nonzero()[0]
        outputs[rows] = _terms_together(
            problem, ks[rows], values[starts[rows, None] + np.arange(size)]
        )
    return outputs
