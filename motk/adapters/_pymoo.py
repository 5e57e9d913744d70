"""Problems written for pymoo."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING, Any

import numpy as np

from motk.adapters._shared import Adapter, space_of
from motk.core.mixed import Choice, Mixed, Permutation
from motk.core.rows import row_of, rows_of
from motk.core.spaces import Integer, Real, Space
from motk.core.warn import warn
from motk.problems.base import Problem

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray

# pymoo's own problems whose vtype does not tell what they are valid on.
_PERMUTATIONS = {"TravelingSalesman", "FlowshopScheduling"}
_BIT_STRINGS = {"ZDT5"}
_TOLERANCE = 1e-4  # pymoo's for equalities


def from_pymoo(
    problem: Any,
    *,
    init: tuple[ArrayLike, ArrayLike] | None = None,
    permutation: bool | None = None,
) -> Problem:
    """Adapt a pymoo problem.

    Constraints, batches and ``pareto_front()`` carry over. Equalities follow the inequalities, and
    have pymoo's tolerance of 1e-4. Named variables (``vars``) become a `Mixed` space.

    Parameters
    ----------
    problem : pymoo.core.problem.Problem
        Used as it is, not copied.
    init : (lower, upper), optional
        Where to start. Required if the problem lacks finite bounds.
    permutation : bool, optional
        Whether solutions are orders of 0 to ``n_var - 1``, which pymoo leaves to the operators.
        By default, only those of pymoo's own tours and flow shops are.

    Returns
    -------
    Problem

    Raises
    ------
    ValueError
        For variables that are neither numbers nor options.
    """
    if not is_pymoo(problem):
        raise TypeError(f"expected a pymoo problem, got {type(problem).__name__}")
    name = f"the pymoo problem {problem.name()}"
    space: Space
    if getattr(problem, "vars", None):
        if permutation:
            raise ValueError(f"{name} has named variables, so it cannot be one permutation")
        space = _named_variables(name, problem.vars, init)
    elif permutation or (permutation is None and _PERMUTATIONS & _pymoo_classes(problem)):
        space = Permutation(problem.n_var)
    else:
        space = space_of(name, *_plain_variables(name, problem), init)
        if permutation is None and _looks_like_orders(space):
            warn(
                f"{name} has the bounds of a permutation, but is searched as whole numbers that "
                "may repeat. Say which it is: motk.adapters.from_pymoo(problem, permutation=True), "
                "or False"
            )
    # A runner of the user's own evaluates a batch in parallel, so it needs the whole batch.
    looped = type(problem.elementwise_runner).__name__ == "LoopedElementwiseEvaluation"
    return (_PymooRows if problem.elementwise and looped else _PymooBatches)(problem, name, space)


def is_pymoo(obj: object) -> bool:
    """Return whether this is a pymoo problem, without importing pymoo."""
    module = sys.modules.get("pymoo.core.problem")
    return module is not None and isinstance(obj, module.Problem)


class _Pymoo(Adapter):
    def __init__(self, source: Any, name: str, space: Space) -> None:
        n_constraints = source.n_ieq_constr + source.n_eq_constr
        super().__init__(
            source,
            name,
            space,
            source.n_obj,
            n_constraints=n_constraints,
            equalities=range(source.n_ieq_constr, n_constraints),
            tolerance=_TOLERANCE,
        )
        self._type = np.int64 if space.discrete else float

    def pareto_front(self) -> Any:
        return self.adapted.pareto_front()

    def _outputs(self, X: NDArray[Any]) -> Any:
        source, space = self.adapted, self.space
        if isinstance(space, Mixed):
            X = np.array([_as_in_pymoo(x, source.vars) for x in space.solutions(X)])
        elif not isinstance(space, Permutation) and _kind(source) != "f":
            X = X.astype(np.bool_ if np.dtype(source.vtype).kind == "b" else np.int64)
        # pymoo's own algorithms ask for all three, and some of its wrappers rely on that.
        out = source.evaluate(X, return_values_of=["F", "G", "H"], return_as_dictionary=True)
        counts = {"G": source.n_ieq_constr, "H": source.n_eq_constr}
        G = [np.reshape(out[key], (len(X), n)) for key, n in counts.items() if n]
        return (out["F"], np.hstack(G)) if G else out["F"]


class _PymooRows(_Pymoo):
    def evaluate(self, x: Any) -> Any:
        outputs = self._outputs(row_of(x, self.space, "x").astype(self._type)[None])
        return (outputs[0][0], outputs[1][0]) if self.n_constraints else outputs[0]


class _PymooBatches(_Pymoo):
    def evaluate_batch(self, X: Any) -> Any:
        return self._outputs(rows_of(X, self.space, "X").astype(self._type))


def _as_in_pymoo(x: dict[str, Any], variables: dict[Any, Any]) -> dict[Any, Any]:
    pairs = zip(variables.items(), x.values(), strict=True)
    return {key: bool(value) if each.vtype is bool else value for (key, each), value in pairs}


def _pymoo_classes(problem: Any) -> set[str]:
    return {kind.__name__ for kind in type(problem).__mro__ if kind.__module__.startswith("pymoo.")}


def _kind(problem: Any) -> str:
    try:
        return "b" if _BIT_STRINGS & _pymoo_classes(problem) else np.dtype(problem.vtype).kind
    except TypeError:
        return "O"


def _looks_like_orders(space: Space) -> bool:
    n, upper = len(space), set(space.upper.tolist())
    return n > 3 and bool(space.integer.all()) and not space.lower.any() and upper in ({n - 1}, {n})


def _plain_variables(name: str, problem: Any) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
    """Return the bounds of a pymoo problem, and which variables are integers."""
    kind = _kind(problem)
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


def _named_variables(
    name: str, variables: dict[str, Any], init: tuple[ArrayLike, ArrayLike] | None
) -> Mixed:
    """`init` has an entry for each variable, of which that of a choice is not read."""
    boxes = [np.broadcast_to(each, len(variables)) for each in (() if init is None else init)]
    parts: dict[str, Space] = {}
    for v, (key, variable) in enumerate(variables.items()):
        vtype = getattr(variable, "vtype", None)
        if getattr(variable, "options", None) is not None:
            parts[str(key)] = Choice(variable.options)
        elif vtype in (float, int, bool):
            low, high = (0, 1) if vtype is bool else variable.bounds
            bounds = np.array(
                [[-np.inf if low is None else low], [np.inf if high is None else high]]
            )
            box = (boxes[0][v], boxes[1][v]) if boxes else None
            one = space_of(name, bounds[0], bounds[1], np.array([vtype is not float]), box)
            parts[str(key)] = (
                Integer(one.lower[0], one.upper[0])
                if one.discrete
                else Real(one.lower[0], one.upper[0], init=one.init, integer=one.integer)
            )
        else:
            raise ValueError(
                f"the variable {key!r} of {name} is a {type(variable).__name__}, which motk does "
                "not support"
            )
    return Mixed(parts)
