"""Problems written for pymoo or pygmo as motk problems, and motk as a sampler for Optuna.

`motk.optimize` adapts problems by itself. None of these libraries is imported until it is needed.
"""

from typing import TYPE_CHECKING, Any

from motk.adapters._pygmo import from_pygmo, is_pygmo
from motk.adapters._pymoo import from_pymoo, is_pymoo
from motk.adapters._shared import Adapter
from motk.problems.base import Problem

if TYPE_CHECKING:
    from motk.adapters._optuna.sampler import OptunaSampler
else:

    def __getattr__(name: str) -> Any:
        if name != "OptunaSampler":
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        from motk.adapters._optuna.sampler import OptunaSampler

        return OptunaSampler

    def __dir__() -> list[str]:
        return [*globals(), "OptunaSampler"]


__all__ = ["OptunaSampler", "from_pygmo", "from_pymoo"]


def as_problem(obj: object) -> Problem:
    """Return a motk problem as it is, and adapt a problem of pymoo or pygmo."""
    if isinstance(obj, Problem):
        return obj
    if is_pymoo(obj):
        return from_pymoo(obj)
    if is_pygmo(obj):
        return from_pygmo(obj)
    if isinstance(obj, type):
        found = f"the class {obj.__name__}; call it to make an instance"
    elif callable(obj):
        found = "a function; wrap it as motk.FunctionProblem(f, space, n_objectives)"
    else:
        found = type(obj).__name__
    raise TypeError(f"expected a motk.Problem, or a problem of pymoo or pygmo, got {found}")


def lineage(problem: Problem) -> list[str]:
    """Return the problem's name, followed by those of its bases."""
    if isinstance(problem, Adapter):
        return [problem.name]
    return [cls.__name__ for cls in type(problem).__mro__ if cls is not object]
