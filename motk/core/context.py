"""What strategies are told about a run."""

from dataclasses import dataclass

from motk.core.sets import Sets
from motk.core.spaces import Space


@dataclass(frozen=True)
class Context:
    """What a strategy may know of the problem.

    Attributes
    ----------
    space : Space
        As it is searched: a variable with `log` is its logarithm, one with a `step` the count of
        steps, and a `Choice` the index of its option. `space.kinds` has each variable's kind.
    n_objectives, n_constraints : int
    terms : sequence of index arrays, or None
        The variables of each term if the run is gray-box.
    equalities : tuple of int
        The constraints that must be 0, each within its entry in `tolerances`.
    tolerances : tuple of float
    """

    space: Space
    n_objectives: int
    n_constraints: int = 0
    terms: Sets | None = None
    equalities: tuple[int, ...] = ()
    tolerances: tuple[float, ...] = ()

    @property
    def n_variables(self) -> int:
        """The number of variables."""
        return len(self.space)
