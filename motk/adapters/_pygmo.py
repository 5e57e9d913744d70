"""Problems written for pygmo."""

from __future__ import annotations

import sys
from typing import TYPE_CHECKING, Any

import numpy as np

from motk.adapters._shared import Adapter, space_of
from motk.core.spaces import Space
from motk.problems.base import Problem

if TYPE_CHECKING:
    from numpy.typing import ArrayLike, NDArray


def from_pygmo(problem: Any, *, init: tuple[ArrayLike, ArrayLike] | None = None) -> Problem:
    """Adapt a pygmo problem with real or integer variables, or both.

    Constraints and ``batch_fitness`` carry over. The tolerances ``c_tol`` are subtracted from the
    inequalities, so that both libraries agree on what is feasible. An equality keeps its own,
    or gets 1e-6 in place of 0.

    Parameters
    ----------
    problem : pygmo.problem, or a user-defined problem
        One of pygmo's own, or any object with ``fitness`` and ``get_bounds``. It is not copied.
    init : (lower, upper), optional
        Where to start. Required if the problem lacks finite bounds.

    Returns
    -------
    Problem
    """
    if not is_pygmo(problem):
        raise TypeError(f"expected a pygmo problem, got {type(problem).__name__}")
    if not hasattr(problem, "fitness"):  # pygmo's compiled problems show no methods until wrapped.
        try:
            problem = sys.modules["pygmo"].problem(problem)
        except NotImplementedError:
            raise TypeError(f"expected a pygmo problem, got a {type(problem).__name__}") from None
    name = f"the pygmo problem {_ask(problem, 'get_name', type(problem).__name__)}"
    lower, upper = (np.asarray(bound, dtype=np.float64) for bound in problem.get_bounds())
    integer = np.arange(lower.size) >= lower.size - _ask(problem, "get_nix", 0)
    space = space_of(name, lower, upper, integer, init)
    batches = _ask(problem, "has_batch_fitness", hasattr(problem, "batch_fitness"))
    return (_PygmoBatches if batches else _PygmoRows)(problem, name, space)


def is_pygmo(obj: object) -> bool:
    """Return whether pygmo would take this as a problem, without importing pygmo."""
    if isinstance(obj, type):
        return False
    if hasattr(obj, "fitness") and hasattr(obj, "get_bounds"):
        return True
    return type(obj).__module__.partition(".")[0] == "pygmo"


class _Pygmo(Adapter):
    def __init__(self, source: Any, name: str, space: Space) -> None:
        n_objectives, n_equalities = _ask(source, "get_nobj", 1), _ask(source, "get_nec", 0)
        n_constraints = n_equalities + _ask(source, "get_nic", 0)
        tolerances = np.full(n_constraints, getattr(source, "c_tol", 0.0), dtype=np.float64)
        super().__init__(
            source,
            name,
            space,
            n_objectives,
            n_constraints=n_constraints,
            equalities=range(n_equalities),
            tolerance=[each or 1e-6 for each in tolerances[:n_equalities]],
        )
        tolerances[:n_equalities] = 0
        self._width, self._tolerances = n_objectives + n_constraints, tolerances

    def _split(self, returned: ArrayLike, rows: tuple[int, ...]) -> Any:
        """Split pygmo's one vector into objectives and constraints."""
        values = np.asarray(returned, dtype=np.float64)
        expected = int(np.prod(rows)) * self._width
        if values.shape != (expected,):
            raise ValueError(
                f"expected {expected} objectives and constraints in one vector from {self.name}, "
                f"got shape {values.shape}"
            )
        F, G = np.split(values.reshape(*rows, self._width), [self.n_objectives], axis=-1)
        return (F, G - self._tolerances) if self.n_constraints else F


class _PygmoRows(_Pygmo):
    def evaluate(self, x: NDArray[Any]) -> Any:
        returned = self.adapted.fitness(x.astype(np.float64))
        return None if returned is None else self._split(returned, ())


class _PygmoBatches(_Pygmo):
    def evaluate_batch(self, X: NDArray[Any]) -> Any:
        return self._split(self.adapted.batch_fitness(X.astype(np.float64).ravel()), (len(X),))


def _ask(problem: Any, method: str, default: Any) -> Any:
    """Call one of the methods that pygmo lets a problem leave out."""
    return getattr(problem, method)() if hasattr(problem, method) else default
