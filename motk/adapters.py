"""Problems written for pymoo or pygmo, as motk problems.

`motk.optimize` applies these by itself. Neither library is imported unless the problem already
came from it.
"""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING, Any

import numpy as np

from motk.core.spaces import Binary, Integer, Real
from motk.problems.base import Problem

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

__all__ = ["from_pygmo", "from_pymoo"]

# pymoo declares these as integer problems, but they are only valid on permutations.
_PYMOO_PERMUTATIONS = {"TravelingSalesman", "FlowshopScheduling"}


def as_problem(obj: object) -> Problem:
    """Return a motk problem as it is, and adapt a problem of pymoo or pygmo."""
    if isinstance(obj, Problem):
        return obj
    if _is_pymoo(obj):
        return from_pymoo(obj)
    if _is_pygmo(obj):
        return from_pygmo(obj)
    if isinstance(obj, type):
        found = f"the class {obj.__name__}; call it to make an instance"
    elif callable(obj):
        found = "a function; wrap it as motk.FunctionProblem(f, space, n_objectives)"
    else:
        found = type(obj).__name__
    raise TypeError(f"expected a motk.Problem, or a problem of pymoo or pygmo, got {found}")


def from_pymoo(problem: Any, *, init: tuple[ArrayLike, ArrayLike] | None = None) -> Problem:
    """Adapt a pymoo problem with real, integer or binary variables.

    Inequality constraints, batches and ``pareto_front()`` carry over. A problem with named
    variables (``vars``) still receives dicts; the columns of ``X`` follow their order.

    Parameters
    ----------
    problem : pymoo.core.problem.Problem
        Used as it is, not copied.
    init : (lower, upper), optional
        Where to start. Required if the problem lacks finite bounds.

    Returns
    -------
    Problem

    Raises
    ------
    ValueError
        For equality constraints, ``Choice`` variables, permutations and other types of variable.
    """
    if not _is_pymoo(problem):
        raise TypeError(f"expected a pymoo problem, got {type(problem).__name__}")
    name = f"the pymoo problem {problem.name()}"
    _refuse_equalities(name, problem.n_eq_constr)
    if _PYMOO_PERMUTATIONS & {kind.__name__ for kind in type(problem).__mro__}:
        raise ValueError(f"{name} is over permutations, which motk does not support")
    describe = _named_variables if getattr(problem, "vars", None) else _plain_variables
    space = _space(name, *describe(name, problem), init)
    # A runner of the user's own evaluates a batch in parallel, so it needs the whole batch.
    looped = type(problem.elementwise_runner).__name__ == "LoopedElementwiseEvaluation"
    return (_PymooRows if problem.elementwise and looped else _PymooBatches)(problem, space)


def from_pygmo(problem: Any, *, init: tuple[ArrayLike, ArrayLike] | None = None) -> Problem:
    """Adapt a pygmo problem with real or integer variables, or both.

    Inequality constraints and ``batch_fitness`` carry over. The tolerances ``c_tol`` are
    subtracted from the constraints, so that both libraries agree on what is feasible.

    Parameters
    ----------
    problem : pygmo.problem, or a user-defined problem
        One of pygmo's own, or any object with ``fitness`` and ``get_bounds``. It is not copied.
    init : (lower, upper), optional
        Where to start. Required if the problem lacks finite bounds.

    Returns
    -------
    Problem

    Raises
    ------
    ValueError
        For equality constraints.
    """
    if not _is_pygmo(problem):
        raise TypeError(f"expected a pygmo problem, got {type(problem).__name__}")
    if not hasattr(problem, "fitness"):  # pygmo's compiled problems show no methods until wrapped.
        problem = sys.modules["pygmo"].problem(problem)
    name = f"the pygmo problem {_ask(problem, 'get_name', type(problem).__name__)}"
    _refuse_equalities(name, _ask(problem, "get_nec", 0))
    lower, upper = (np.asarray(bound, dtype=np.float64) for bound in problem.get_bounds())
    integer = np.arange(lower.size) >= lower.size - _ask(problem, "get_nix", 0)
    space = _space(name, lower, upper, integer, init)
    batches = _ask(problem, "has_batch_fitness", hasattr(problem, "batch_fitness"))
    return (_PygmoBatches if batches else _PygmoRows)(problem, space)


class _Pymoo(Problem):
    def __init__(self, source: Any, space: Real | Integer | Binary) -> None:
        super().__init__(space, source.n_obj, n_constraints=source.n_ieq_constr)
        self._source = source

    def __repr__(self) -> str:
        return f"from_pymoo({self._source.name()})"

    def pareto_front(self) -> Any:
        return self._source.pareto_front()

    def _outputs(self, X: NDArray[Any]) -> list[NDArray[np.float64]]:
        source = self._source
        if variables := getattr(source, "vars", None):
            named = [zip(variables.items(), x, strict=True) for x in X.tolist()]
            X = np.array([{name: v.vtype(value) for (name, v), value in row} for row in named])
        elif source.vtype is not None and np.dtype(source.vtype).kind == "b":
            X = X.astype(np.bool_)
        wanted = ["F", "G"] if source.n_ieq_constr else ["F"]
        out = source.evaluate(X, return_values_of=wanted, return_as_dictionary=True)
        return [out[key] for key in wanted]


class _PymooRows(_Pymoo):
    def evaluate(self, x: NDArray[Any]) -> Any:
        F, *G = self._outputs(x[None, :])
        return (F[0], G[0][0]) if G else F[0]


class _PymooBatches(_Pymoo):
    def evaluate_batch(self, X: NDArray[Any]) -> Any:
        F, *G = self._outputs(X)
        return (F, G[0]) if G else F


class _Pygmo(Problem):
    def __init__(self, source: Any, space: Real | Integer | Binary) -> None:
        n_objectives, n_constraints = _ask(source, "get_nobj", 1), _ask(source, "get_nic", 0)
        super().__init__(space, n_objectives, n_constraints=n_constraints)
        self._source = source
        self._width = n_objectives + n_constraints
        self._tolerances = np.asarray(getattr(source, "c_tol", 0.0), dtype=np.float64)

    def __repr__(self) -> str:
        return f"from_pygmo({_ask(self._source, 'get_name', type(self._source).__name__)})"

    def _split(self, returned: ArrayLike, rows: tuple[int, ...]) -> Any:
        """Split pygmo's one vector into objectives and constraints."""
        values = np.asarray(returned, dtype=np.float64)
        expected = int(np.prod(rows)) * self._width
        if values.shape != (expected,):
            raise ValueError(
                f"expected {expected} objectives and constraints in one vector from {self!r}, "
                f"got shape {values.shape}"
            )
        F, G = np.split(values.reshape(*rows, self._width), [self.n_objectives], axis=-1)
        return (F, G - self._tolerances) if self.n_constraints else F


class _PygmoRows(_Pygmo):
    def evaluate(self, x: NDArray[Any]) -> Any:
        returned = self._source.fitness(x.astype(np.float64))
        return None if returned is None else self._split(returned, ())


class _PygmoBatches(_Pygmo):
    def evaluate_batch(self, X: NDArray[Any]) -> Any:
        return self._split(self._source.batch_fitness(X.astype(np.float64).ravel()), (len(X),))


def _is_pymoo(obj: object) -> bool:
    module = sys.modules.get("pymoo.core.problem")
    return module is not None and isinstance(obj, module.Problem)


def _is_pygmo(obj: object) -> bool:
    if isinstance(obj, type):
        return False
    if hasattr(obj, "fitness") and hasattr(obj, "get_bounds"):
        return True
    return type(obj).__module__.partition(".")[0] == "pygmo"


def _ask(problem: Any, method: str, default: Any) -> Any:
    """Call one of the methods that pygmo lets a problem leave out."""
    return getattr(problem, method)() if hasattr(problem, method) else default


def _refuse_equalities(name: str, count: int) -> None:
    if count:
        raise ValueError(
            f"{name} has equality constraints ({count}), which motk does not support; "
            "write h(x) = 0 as the inequality abs(h(x)) - tolerance <= 0"
        )


def _plain_variables(name: str, problem: Any) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
    """Return the bounds of a pymoo problem, and which variables are integers."""
    try:
        kind = np.dtype(problem.vtype).kind
    except TypeError:
        kind = "O"
    if kind not in "fiub":
        raise ValueError(
            f"{name} has variables of type {problem.vtype}, which motk does not support"
        )
    if problem.n_var < 1:
        raise ValueError(f"{name} does not state its number of variables, n_var")
    widest = (0, 1) if kind == "b" else (-np.inf, np.inf)
    lower, upper = (
        np.broadcast_to(default if bound is None else bound, problem.n_var).astype(np.float64)
        for bound, default in zip((problem.xl, problem.xu), widest, strict=True)
    )
    return lower, upper, np.full(problem.n_var, kind != "f")


def _named_variables(name: str, problem: Any) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
    """Return the same for a problem that lists its variables in ``vars``."""
    lower, upper, integer = [], [], []
    for key, variable in problem.vars.items():
        vtype = getattr(variable, "vtype", None)
        if vtype not in (float, int, bool):
            raise ValueError(
                f"the variable {key!r} of {name} is a {type(variable).__name__}, which motk does "
                "not support; use an Integer that indexes the options"
            )
        low, high = (0, 1) if vtype is bool else variable.bounds
        lower.append(-np.inf if low is None else low)
        upper.append(np.inf if high is None else high)
        integer.append(vtype is not float)
    return np.array(lower, np.float64), np.array(upper, np.float64), np.array(integer)


def _space(
    name: str,
    lower: NDArray[np.float64],
    upper: NDArray[np.float64],
    integer: NDArray[np.bool_],
    init: tuple[ArrayLike, ArrayLike] | None,
) -> Real | Integer | Binary:
    lower = np.where(integer, np.ceil(lower), lower)
    upper = np.where(integer, np.floor(upper), upper)
    if init is None and not (np.isfinite(lower).all() and np.isfinite(upper).all()):
        raise ValueError(
            f"{name} lacks finite bounds; give it some, or adapt it with the function in "
            "motk.adapters and pass init=(lower, upper)"
        )
    if init is not None or not integer.all():
        return Real(lower, upper, init=init, integer=integer if integer.any() else None)
    if (lower == 0).all() and (upper == 1).all():
        return Binary(len(lower))
    return Integer(lower.astype(np.int64), upper.astype(np.int64))
