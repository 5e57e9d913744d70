"""A problem made from a function."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from motk.core.overrides import overrides
from motk.core.spaces import Space
from motk.problems.base import Problem


class FunctionProblem(Problem):
    """A problem whose evaluation is a function.

    Parameters
    ----------
    f : callable
        Takes and returns what `Problem.evaluate` does.
    space, n_objectives, n_constraints, maximize, equalities, tolerance
        As for `Problem`.
    objective_names, constraint_names
        As for `Problem`.
    vectorized : bool
        Whether `f` takes and returns what `Problem.evaluate_batch` does instead.
    precheck : callable, optional
        Takes and returns what `Problem.precheck` does.

    Examples
    --------
    >>> import motk
    >>> problem = motk.FunctionProblem(lambda x: (x[0], 1 - x[0]), motk.Real([0], [1]), 2)
    >>> motk.optimize(problem, max_evaluations=100, seed=1).n_evaluations
    100
    """

    def __init__(
        self,
        f: Callable[[Any], Any],
        space: Space,
        n_objectives: int,
        *,
        n_constraints: int = 0,
        maximize: bool | Sequence[bool] = False,
        vectorized: bool = False,
        equalities: Iterable[int | str] = (),
        tolerance: float | Sequence[float] = 1e-6,
        precheck: Callable[[Any], Any] | None = None,
        objective_names: Sequence[str] | None = None,
        constraint_names: Sequence[str] | None = None,
    ) -> None:
        if not callable(f):
            raise TypeError(f"f must be a function, got {f!r}")
        if precheck is not None and not callable(precheck):
            raise TypeError(f"precheck must be a function of one solution, got {precheck!r}")
        super().__init__(
            space,
            n_objectives,
            n_constraints=n_constraints,
            maximize=maximize,
            equalities=equalities,
            tolerance=tolerance,
            objective_names=objective_names,
            constraint_names=constraint_names,
        )
        self.f, self._precheck = f, precheck
        self.vectorized = bool(vectorized)

    def evaluate(self, x: Any) -> Any:
        """Return what `f` gives for one solution."""
        if not self.vectorized:
            return self.f(self._argument(x, 1))
        return self._single(self.f(self._as_batch(x)))

    def evaluate_batch(self, X: Any) -> Any:
        """Return what `f` gives for each row."""
        return self.f(self._argument(X, 2)) if self.vectorized else super().evaluate_batch(X)

    def precheck(self, x: Any) -> Any:
        """Return what the function `precheck` gives for one solution."""
        return () if self._precheck is None else self._precheck(x)

    def _prechecks(self) -> bool:
        if overrides(self, FunctionProblem, "precheck"):
            return super()._prechecks()
        return self._precheck is not None

    def _is_vectorized(self) -> bool:
        if overrides(self, FunctionProblem, "evaluate", "evaluate_batch"):
            return super()._is_vectorized()
        return self.vectorized

    def _row_function(self) -> Callable[[Any], Any]:
        direct = not self.vectorized and not overrides(self, FunctionProblem, "evaluate")
        return self.f if direct else self.evaluate

    def _batch_function(self) -> Callable[[Any], Any]:
        direct = self.vectorized and not overrides(self, FunctionProblem, "evaluate_batch")
        return self.f if direct else self.evaluate_batch

    def _source(self, method: str) -> str:
        return f"the objective function {getattr(self.f, '__name__', type(self.f).__name__)}"
