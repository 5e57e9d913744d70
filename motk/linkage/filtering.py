"""Finds the superfluous sets of a linkage tree."""

import numpy as np
from numpy.typing import NDArray

from motk.core.types import Floats, Indices
from motk.linkage.base import Linkage
from motk.linkage.information import discrete_information, gaussian_information

_SIGNIFICANCE = 0.05
_FULL_STRENGTH = 1 - 1e-6


def without_superfluous(tree: Linkage, merges: Indices, X: Floats, discrete: bool) -> Linkage:
    """Return the tree without chance merges, and without the halves of inseparable sets.

    `tree` has the single variables and then a set for each merge, whose variables are those of
    its first half followed by those of its second. A discrete tree loses its root in any case.
    """
    from scipy.special import chdtri  # which takes longer to import than all of motk

    offsets, variables = tree.flat()
    n, sizes, order = X.shape[1], np.diff(offsets), variables[offsets[-2] :]
    if discrete:
        information = discrete_information(X[:, order])
        freedom = np.count_nonzero(np.diff(np.sort(X[:, order], axis=0), axis=0), axis=0)
    else:
        information, freedom = gaussian_information(X[:, order]), np.ones(n)
    # In the order of the root's variables, every set is a range.
    starts = order.argsort(kind="stable")[variables[offsets[:-1]]]
    ranges = starts[merges.T], (starts + sizes)[merges.T]
    strength = _block_means(information, *ranges)
    entropy = _range_means(information.diagonal(), *ranges).max(axis=0)
    inseparable = (strength >= _FULL_STRENGTH * entropy) & (strength > 0)
    # The G test: between independent variables, 2 N times the information is chi-squared.
    degrees = np.maximum(1, _range_means(freedom, *ranges).prod(axis=0))
    distinct, which = np.unique(degrees, return_inverse=True)
    significant = 2 * len(X) * strength > chdtri(distinct, _SIGNIFICANCE)[which]
    if discrete:
        inseparable[-1:] = significant[-1:] = False
    kept = np.append(np.ones(n, dtype=bool), significant | inseparable)
    kept[merges[inseparable]] = False
    return Linkage(flat=(np.append(0, sizes[kept].cumsum()), variables[kept.repeat(sizes)]))


def _range_means(values: NDArray[np.number], starts: Indices, ends: Indices) -> Floats:
    sums = np.append(0.0, values.cumsum())
    means: Floats = (sums[ends] - sums[starts]) / (ends - starts)
    return means


def _block_means(matrix: Floats, starts: Indices, ends: Indices) -> Floats:
    """Return the mean of each block, whose rows and columns are the two ranges of a merge."""
    sums = np.zeros((len(matrix) + 1, len(matrix) + 1))
    np.cumsum(matrix, axis=1, out=sums[1:, 1:]).cumsum(axis=0, out=sums[1:, 1:])
    (top, left), (bottom, right) = starts, ends
    totals = (sums[bottom, right] - sums[bottom, left]) - (sums[top, right] - sums[top, left])
    means: Floats = totals / ((bottom - top) * (right - left))
    return means
