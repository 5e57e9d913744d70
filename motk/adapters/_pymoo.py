"""Problems written for pymoo."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING, Any

import numpy as np

from motk.adapters._shared import Adapter, refuse_equalities, space_of
from motk.core.spaces import Space
from motk.problems.base import Problem

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

# pymoo's own problems whose vtype does not tell what they are valid on.
_PERMUTATIONS = {"TravelingSalesman", "FlowshopScheduling"}
_BIT_STRINGS = {"ZDT5"}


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
    if not is_pymoo(problem):
        raise TypeError(f"expected a pymoo problem, got {type(problem).__name__}")
    name = f"the pymoo problem {problem.name()}"
    refuse_equalities(name, problem.n_eq_constr)
    if _PERMUTATIONS & _pymoo_classes(problem):
        raise ValueError(f"{name} is over permutations, which motk does not support")
    describe = _named_variables if getattr(problem, "vars", None) else _plain_variables
    space = space_of(name, *describe(name, problem), init)
    # A runner of the user's own evaluates a batch in parallel, so it needs the whole batch.
    looped = type(problem.elementwise_runner).__name__ == "LoopedElementwiseEvaluation"
    return (_PymooRows if problem.elementwise and looped else _PymooBatches)(problem, name, space)


def is_pymoo(obj: object) -> bool:
    """Return whether this is a pymoo problem, without importing pymoo."""
    module = sys.modules.get("pymoo.core.problem")
    return module is not None and isinstance(obj, module.Problem)


class _Pymoo(Adapter):
    def __init__(self, source: Any, name: str, space: Space) -> None:
        super().__init__(source, name, space, source.n_obj, source.n_ieq_constr)

    def pareto_front(self) -> Any:
        return self.adapted.pareto_front()

    def _outputs(self, X: NDArray[Any]) -> list[NDArray[np.float64]]:
        source = self.adapted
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


def _pymoo_classes(problem: Any) -> set[str]:
    return {kind.__name__ for kind in type(problem).__mro__ if kind.__module__.startswith("pymoo.")}


def _plain_variables(name: str, problem: Any) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
    """Return the bounds of a pymoo problem, and which variables are integers."""
    try:
        kind = "b" if _BIT_STRINGS & _pymoo_classes(problem) else np.dtype(problem.vtype).kind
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
