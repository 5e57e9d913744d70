"""A linkage tree that is built once, from what is known of the problem."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from motk.core.checks import whole_number
from motk.core.sets import Sets
from motk.core.types import Floats
from motk.linkage.base import Linkage, LinkageModel
from motk.linkage.tree import tree_from_merges

_Ties = dict[int, dict[int, float]]  # for each tree, the summed ties to each neighbouring tree
_ALL_PAIRS = 16  # a larger term ties each variable to only as many of its others


def _pairs(terms: Sets) -> Iterator[tuple[int, int, float]]:
    """Yield the pairs of variables that share a term. A small term ties them more closely."""
    offsets, variables = (array.tolist() for array in terms.flat())
    for start, stop in pairwise(offsets):
        for i in range(start + 1, stop):
            for j in range(max(start, i - _ALL_PAIRS), i):
                yield variables[i], variables[j], 1 / (stop - start - 1)


class _Forest:
    """Trees of variables, merged in rounds so that they stay balanced."""

    def __init__(self, n: int, max_size: int, rng: np.random.Generator) -> None:
        self.sizes = [1] * n
        self.roots = set(range(n))
        self.merges: list[tuple[int, int]] = []
        self.max_size, self.rng = max_size, rng

    def merge(self, a: int, b: int) -> int:
        self.merges.append((a, b))
        self.sizes.append(self.sizes[a] + self.sizes[b])
        self.roots -= {a, b}
        self.roots.add(len(self.sizes) - 1)
        return len(self.sizes) - 1

    def fits(self, a: int, b: int) -> bool:
        return self.sizes[a] + self.sizes[b] <= self.max_size

    def shuffled(self, trees: set[int]) -> list[int]:
        return [int(tree) for tree in self.rng.permutation(sorted(trees))]

    def merge_tied(self, ties: _Ties) -> _Ties:
        """Pair trees, the greatest mean tie first, and return the ties that are left."""
        rank = {tree: i for i, tree in enumerate(self.shuffled(set(ties)))}
        pairs = sorted(
            (-tie / (self.sizes[a] * self.sizes[b]), rank[a], rank[b], a, b)
            for a, neighbours in ties.items()
            for b, tie in neighbours.items()
            if rank[a] < rank[b] and self.fits(a, b)
        )
        closest: dict[int, float] = {}
        parent: dict[int, int] = {}
        for key, _, _, a, b in pairs:
            # A tree whose closest neighbour is taken waits, rather than join a distant one.
            near = key <= min(closest.setdefault(a, key), closest.setdefault(b, key)) / 2
            if near and a not in parent and b not in parent:
                parent[a] = parent[b] = self.merge(a, b)
        left: _Ties = {}
        for _, _, _, a, b in pairs:
            if (new_a := parent.get(a, a)) != (new_b := parent.get(b, b)):
                _tie(left, new_a, new_b, ties[a][b])
        return left

    def merge_at_random(self) -> None:
        """Merge neighbours in a random order, until no two fit together."""
        trees = self.shuffled(self.roots)
        while len(trees) > 1:
            merged, waiting = [], None
            for tree in trees:
                if waiting is None:
                    waiting = tree
                elif self.fits(waiting, tree):
                    merged.append(self.merge(waiting, tree))
                    waiting = None
                else:
                    waiting = min(waiting, tree, key=self.sizes.__getitem__)
            trees = merged if waiting is None else [waiting, *merged]


def _tie(ties: _Ties, a: int, b: int, strength: float) -> None:
    total = ties.setdefault(a, {}).get(b, 0.0) + strength
    ties[a][b] = ties.setdefault(b, {})[a] = total


class BoundedFixedTree(LinkageModel):
    """A hierarchy of sets of bounded size, built once and without an l x l matrix.

    Variables that share terms of a gray-box problem are merged first. What remains, or
    everything if no terms are known, is merged in a random order.

    Parameters
    ----------
    max_size : int
        The size of the largest set.
    """

    static = True
    kind = "overlapping"

    def __init__(self, max_size: int = 100) -> None:
        super().__init__()
        self.max_size = whole_number("max_size", max_size)

    def learn(self, X: Floats, rng: np.random.Generator) -> Linkage:
        """Return the single variables, followed by the merged sets in the order of merging."""
        n, context = X.shape[1], self.context
        discrete = context is not None and context.space.discrete
        forest = _Forest(n, min(self.max_size, n - 1 if discrete else n), rng)
        ties: _Ties = {}
        if context is not None and context.terms is not None:
            for a, b, strength in _pairs(context.terms):
                _tie(ties, a, b, strength)
        while ties:
            ties = forest.merge_tied(ties)
        forest.merge_at_random()
        return tree_from_merges(n, forest.merges)
