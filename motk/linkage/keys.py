"""The linkage tree of a permutation's items."""

import numpy as np
from numpy.typing import ArrayLike

from motk.core.mixed import Permutation
from motk.core.types import Floats
from motk.linkage.tree import LinkageTree


class KeyTree(LinkageTree):
    """Joins the items of a permutation that keep their order and stay close together.

    Its sets hold items, not places. An item's random key is its place, scaled to [0, 1]. Two items
    are as similar as (1 - H(p)) (1 - d), where H is the binary entropy, p the share of solutions in
    which the one comes first, and d the mean squared difference of their keys (Bosman, Luong and
    Thierens 2016).

    Examples
    --------
    >>> KeyTree().similarity([[0, 1, 2], [2, 0, 1]]).round(2)[0].tolist()
    [1.0, 0.89, 0.0]
    """

    spaces = (Permutation,)

    def __init__(self) -> None:
        super().__init__()

    def similarity(self, X: ArrayLike) -> Floats:
        """Return the symmetric matrix on which items are merged, given rows that are orders."""
        keys = np.argsort(X, axis=1) / np.shape(X)[1]
        p = np.zeros((keys.shape[1], keys.shape[1]))
        for row in keys:
            p += row[:, None] < row
        p = np.clip(p / len(keys), 1e-15, 1 - 1e-15)
        certainty = 1 + p * np.log2(p) + (1 - p) * np.log2(1 - p)
        squares = (keys**2).mean(axis=0)
        distance = squares[:, None] + squares - 2 * np.einsum("si,sj->ij", keys, keys) / len(keys)
        return np.asarray((certainty + certainty.T) / 2 * (1 - distance))
