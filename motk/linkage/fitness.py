"""Linkage from differences in fitness (Olieman, Bouter and Bosman 2021).

Two groups of variables interact if moving one changes the effect of moving the other. The groups
are halved level by level, and only halves of groups that interacted are tested, so a sparse graph
takes O(l log l) evaluations where all pairs would take l^2 / 2.
"""

import numpy as np

from motk.core.checks import whole_number
from motk.core.context import Context
from motk.core.sets import Sets
from motk.core.solutions import Solutions
from motk.core.spaces import Real
from motk.core.types import Floats, Indices
from motk.linkage.base import Linkage, LinkageModel
from motk.linkage.bounded import BoundedFixedTree
from motk.linkage.conditional import regions_of
from motk.linkage.tree import MOST_TO_LEARN, LinkageTree

_ROUNDING = 1e-12  # of the objectives' values
_DENSE = 10  # interactions for each variable
_MOST_VALUES = 1 << 21  # in one batch of probes
_REDRAWS = 16  # of a step that came out as 0


class FitnessBased(LinkageModel):
    """`Conditional` linkage for a black box, whose graph is found by probing the objectives.

    The probes are made once, before the first generation, and cost about ten evaluations for each
    variable of a sparse problem. They start from one solution, so they miss variables that
    interact only elsewhere, or only in a constraint. If most pairs seem to interact, as under noise
    or when a sum passes through a curved function, it gives what ``"mo-rv-gomea"`` would: a tree.

    Parameters
    ----------
    size : int
        As in `Conditional`.

    Attributes
    ----------
    edges : ndarray or None
        The pairs of variables that interact. None until they are known, or if they are too many.

    Examples
    --------
    >>> import motk
    >>> algorithm = motk.Builder("mo-rv-gomea").linkage(FitnessBased()).build()
    >>> options = {"max_evaluations": 200_000, "target_igd": 0.01, "partial": False, "seed": 1}
    >>> motk.optimize(motk.problems.SoREB(11), algorithm, **options).stop_reason
    'target_igd'
    """

    spaces = (Real,)
    kind = "overlapping"

    def __init__(self, size: int = 8) -> None:
        super().__init__()
        self.size = whole_number("size", size)

    def setup(self, context: Context) -> None:
        """Forget any graph."""
        super().setup(context)
        self._n = context.n_variables
        self.edges: Indices | None = None
        self._ends: Floats | None = None  # each probe takes each variable from one of two rows
        self._linkage: Linkage | None = None
        self._tree = LinkageTree() if self._n <= MOST_TO_LEARN else BoundedFixedTree()
        self._tree.setup(context)
        self._width = 1 << (self._n - 1).bit_length()  # of a group
        self._descend(np.empty((0, 2), np.intp))

    def _descend(self, linked: Indices) -> None:
        """List the next level's probes: no group, each group, and the pairs that may interact."""
        self._width //= 2
        self._F = np.empty((0, 0))
        if not self._width:
            self.edges = linked
            return
        groups = np.arange(-(-self._n // self._width))
        halves = 2 * linked[:, None] + [[0, 0], [0, 1], [1, 0], [1, 1]]
        pairs = np.vstack([groups[::2, None] + [0, 1], halves.reshape(-1, 2)])
        singles = np.append(-1, groups)[:, None].repeat(2, axis=1)
        self._groups = np.vstack([singles, pairs[pairs[:, 1] < len(groups)]])

    def propose_probes(self, population: Solutions, rng: np.random.Generator) -> Floats | None:
        """Return the next probes, until the graph is known or has proved dense."""
        if self.context is None:
            raise RuntimeError(f"{type(self).__name__}.setup was not called")
        if not self._width:
            return None
        if self._ends is None:
            base = population.X[population.violation.argmin()]
            others = self.context.space.sample(_REDRAWS, rng)
            self._ends = np.array([base, others[(others != base).argmax(axis=0), range(self._n)]])
        due = self._groups[len(self._F) :][: 1 + _MOST_VALUES // self._n]
        group = np.arange(self._n) // self._width
        moved = (group == due[:, :1]) | (group == due[:, 1:])
        probes: Floats = np.where(moved, self._ends[1], self._ends[0])
        return probes

    def accept_probes(self, probes: Solutions) -> None:
        """Once a level is complete, find its groups that interact. A failure counts as that."""
        F = self._F = np.vstack([self._F, probes.F]) if len(self._F) else probes.F.copy()
        if len(F) < len(self._groups):
            return
        is_pair = self._groups[:, 0] != self._groups[:, 1]
        pairs = self._groups[is_pair]
        first, second = F[1 + pairs.T]
        with np.errstate(invalid="ignore", over="ignore"):
            excess = np.abs((F[is_pair] - first) - (second - F[0]))
            error = _ROUNDING * (np.abs([F[is_pair], first, second]).sum(axis=0) + np.abs(F[0]))
        linked = pairs[~(np.isfinite(error) & (excess <= error)).all(axis=1)]
        if len(linked) > self._n * min(_DENSE, 0.4 * (self._n - 1)):
            self._width = 0
        else:
            self._descend(linked)

    def learn(self, X: Floats, rng: np.random.Generator) -> Linkage:
        """Return the regions of the graph, or without one a tree."""
        if self._linkage is None and self.edges is not None:
            self._linkage = regions_of(_cliques(self.edges, self._n), self._n, self.size)
        elif self._linkage is None and self._tree.static:
            self._linkage = self._tree.learn(X, np.random.default_rng(0))  # the same on resuming
        return self._tree.learn(X, rng) if self._linkage is None else self._linkage


def _cliques(edges: Indices, n: int) -> Sets:
    """Cover the edges with maximal cliques, which stand for the unknown terms."""
    neighbours: list[set[int]] = [set() for _ in range(n)]
    for a, b in edges.tolist():
        neighbours[a].add(b)
        neighbours[b].add(a)
    uncovered = [set(each) for each in neighbours]
    cliques = [[v] for v in range(n) if not neighbours[v]]
    for v in range(n):
        while uncovered[v]:
            clique, common = [v], neighbours[v]
            while common:
                clique.append(min(common & uncovered[v] or common))
                common = common & neighbours[clique[-1]]
            for member in clique:
                uncovered[member].difference_update(clique)
            cliques.append(clique)
    return Sets(cliques)
