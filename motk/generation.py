"""What variators and replacers are told about a generation."""

from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike

from motk.archive.base import Archive
from motk.core.batch import Batch
from motk.core.geometry import rescaled
from motk.core.solutions import Solutions
from motk.core.types import Floats, Indices
from motk.linkage.base import Linkage


@dataclass(eq=False, slots=True, kw_only=True)
class Cluster:
    """A part of the population that has a model of its own.

    Attributes
    ----------
    population : Solutions
        The population that the indices refer to.
    selected : ndarray
        The members to learn from. Clusters may overlap in these, and a member may repeat.
    members : ndarray
        The members to vary. Each member is in one cluster, and a cluster may have none.
    X, F : ndarray
        The variables and minimised objectives of the selected members, as they were selected.
    centre : ndarray
        The mean of `F`, normalised as by `Generation.normalise`.
    objective : int or None
        The one objective that this cluster pursues, or None for all.
    linkage : Linkage or None
        What the linkage model learned from `X`.
    memory : dict
        Passed on to the cluster that succeeds this one, and saved in checkpoints.
    """

    population: Solutions
    selected: Indices
    X: Floats
    F: Floats
    centre: Floats
    members: Indices = field(default_factory=lambda: np.empty(0, dtype=np.intp))
    objective: int | None = None
    linkage: Linkage | None = None
    memory: dict[str, Any] = field(default_factory=dict)


class Terms(Protocol):
    """The single terms of a gray-box problem, for a variator."""

    n_sums: int
    vectorized: bool  # whether `term_batch` computes them, so that many in one call are cheaper

    @property
    def spent(self) -> float:
        """The evaluations that the whole run has used."""

    def request(self, k: ArrayLike, values: ArrayLike) -> Floats:
        """Ask for terms of one size, given a row of values within the bounds for each.

        A `Variator.propose` that makes requests adds no trials. It is called again once they are
        answered, and the arrays that this returned then hold what each term adds to each sum.
        A term costs what it does within a trial. A request for none lets a variator pause in a
        long computation, so that the run heeds its limits.
        """

    def combine(self, sums: ArrayLike) -> Floats:
        """Return the minimised objectives and the constraints for each row of sums, at no cost.

        An equality is given as the distance by which it is beyond its tolerance.
        """


@dataclass(eq=False, slots=True, kw_only=True)
class Generation:
    """One generation of one population, as variators and replacers see it.

    Attributes
    ----------
    number : int
        How many generations this population has finished.
    population : Solutions
        A live view: it changes as trials are accepted.
    clusters : list of Cluster
    archive : Archive
        The best solutions of the whole run.
    rng : numpy.random.Generator
        The run's only source of randomness.
    batch : Batch
        The batch that `Variator.propose` will be given.
    origin, scale : ndarray
        The least value and the range of each objective in the population.
    n_offspring : int
        How many new solutions to make. A replacer that keeps places lowers it.
    objective : int or None
        The one objective that the whole population pursues, or None for all.
    memory : dict
        One for the whole run: all populations share it, and checkpoints save it. Under "evaluated"
        a search may leave rows that a `Portfolio` is not to evaluate again.
    terms : object or None
        In a gray-box run without `repair`, it offers single terms: ``request(k, values)``,
        ``combine(sums)``, ``n_sums``, ``vectorized``, and the evaluations the run has ``spent``.
    earlier : Solutions or None
        In a population's first generation, if more solutions competed for its places than it has:
        all of them. They are `x0`, known solutions and random ones. Later, those that have come
        from outside the run since its last generation.
    in_rounds : bool
        A variator sets this in `begin` to propose several changes to a member at once. A round
        ends before a member recurs. Each round is evaluated, passed to `accept` and written to
        the members before the next. Rounds that share no term share a call of `term_batch`.
    converged : bool
        A variator sets this to end the population after this generation.
    """

    number: int
    population: Solutions
    clusters: list[Cluster]
    archive: Archive
    rng: np.random.Generator
    batch: Batch
    origin: Floats
    scale: Floats
    n_offspring: int
    objective: int | None = None
    memory: dict[str, Any] = field(default_factory=dict)
    terms: Terms | None = None
    earlier: Solutions | None = None
    in_rounds: bool = False
    converged: bool = False

    def normalise(self, F: Floats) -> Floats:
        """Return objectives scaled so that the population spans [0, 1] in each."""
        return rescaled(F, self.origin, self.scale)
