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
    n_objectives, n_constraints : int
    terms : sequence of index arrays, or None
        The variables of each term if the run is gray-box.
    """

    space: Space
    n_objectives: int
    n_constraints: int = 0
    terms: Sets | None = None

    @property
    def n_variables(self) -> int:
        """The number of variables."""
        return len(self.space)
