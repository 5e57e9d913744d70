"""A problem made from a function."""

from collections.abc import Callable, Sequence
from typing import Any

from numpy.typing import ArrayLike, NDArray

from motk.core.overrides import overrides
from motk.core.spaces import Space
from motk.problems.base import Problem


class FunctionProblem(Problem):
    """A problem whose evaluation is a function.

    Parameters
    ----------
    f : callable
        Takes and returns what `Problem.evaluate` does.
    space, n_objectives, n_constraints, maximize
        As for `Problem`.
    vectorized : bool
        Whether `f` takes and returns what `Problem.evaluate_batch` does instead.

    Examples
    --------
    >>> import motk
    >>> problem = motk.FunctionProblem(lambda x: (x[0], 1 - x[0]), motk.Real([0], [1]), 2)
    >>> motk.optimize(problem, max_evaluations=100, seed=1).n_evaluations
    100
    """

    def __init__(
        self,
        f: Callable[[NDArray[Any]], Any],
        space: Space,
        n_objectives: int,
        *,
        n_constraints: int = 0,
        maximize: bool | Sequence[bool] = False,
        vectorized: bool = False,
    ) -> None:
        if not callable(f):
            raise TypeError(f"f must be a function, got {f!r}")
        super().__init__(space, n_objectives, n_constraints=n_constraints, maximize=maximize)
        self.f = f
        self.vectorized = bool(vectorized)

    def evaluate(self, x: ArrayLike) -> Any:
        """Return what `f` gives for one solution."""
        if not self.vectorized:
            return self.f(self._argument(x, 1))
        return self._single(self.f(self._argument(x, 1)[None]))

    def evaluate_batch(self, X: ArrayLike) -> Any:
        """Return what `f` gives for each row."""
        return self.f(self._argument(X, 2)) if self.vectorized else super().evaluate_batch(X)

    def _is_vectorized(self) -> bool:
        if overrides(self, FunctionProblem, "evaluate", "evaluate_batch"):
            return super()._is_vectorized()
        return self.vectorized

    def _row_function(self) -> Callable[[NDArray[Any]], Any]:
        direct = not self.vectorized and not overrides(self, FunctionProblem, "evaluate")
        return self.f if direct else self.evaluate

    def _source(self, method: str) -> str:
        return f"the objective function {getattr(self.f, '__name__', type(self.f).__name__)}"
