"""Turns overlapping linkage sets into a product of distributions, which can be sampled."""

import heapq

import numpy as np
from numpy.typing import NDArray

from motk.core.types import Floats
from motk.linkage.base import Linkage


def factorised(linkage: Linkage, costs: Floats, budget: float) -> Linkage:
    """Return disjoint sets for all variables, each with the parents that it is conditioned on.

    A set is used only if the `costs` of its variables sum to at most `budget`, which is how a
    caller says what its sample can support. Of a tree, the largest such subtrees remain. Sets
    that overlap without nesting each give the variables that no earlier set has, conditioned on
    their others. Disjoint linkage, and linkage with parents, is returned as it is.
    """
    if linkage.parents is not None or linkage.disjoint:
        return linkage
    offsets, variables = linkage.flat()
    supported = np.add.reduceat(costs[variables], offsets[:-1]) <= budget + 1e-9
    sets, holders = _maximal(offsets, variables, supported)
    if all(len(held) == 1 for held in holders.values()):
        return Linkage(sets).completed(len(costs))
    return _conditioned(sets, holders).completed(len(costs))


def _maximal(
    offsets: NDArray[np.intp], variables: NDArray[np.intp], usable: NDArray[np.bool_]
) -> tuple[list[list[int]], dict[int, set[int]]]:
    """Return the usable sets that lie in no other, largest first, and which hold each variable."""
    order = (-np.diff(offsets)).argsort(kind="stable")
    starts, flat = offsets.tolist(), variables.tolist()
    sets: list[list[int]] = []
    holders: dict[int, set[int]] = {}
    for i in order[usable[order]].tolist():
        members = flat[starts[i] : starts[i + 1]]
        if members[0] in holders and holders[members[0]].intersection(
            *(holders.get(v, ()) for v in members[1:])
        ):
            continue
        for v in members:
            holders.setdefault(v, set()).add(len(sets))
        sets.append(members)
    return sets, holders


def _conditioned(sets: list[list[int]], holders: dict[int, set[int]]) -> Linkage:
    """Take next the set with the most variables drawn, as in a maximum cardinality search.

    If the sets form a junction tree, as a chain does, no dependency is lost in this order.
    """
    n_drawn, queue = [0] * len(sets), [(0, s) for s in range(len(sets))]
    drawn: set[int] = set()
    factors, parents = [], []
    while queue:
        s = heapq.heappop(queue)[1]
        if n_drawn[s] == len(sets[s]):
            continue
        factors.append([v for v in sets[s] if v not in drawn])
        parents.append([v for v in sets[s] if v in drawn])
        drawn.update(factors[-1])
        for v in factors[-1]:
            for other in holders[v]:
                n_drawn[other] += 1
                heapq.heappush(queue, (-n_drawn[other], other))
    return Linkage(factors, parents)
