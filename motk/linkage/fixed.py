"""Linkage that is known before the run."""

import math
from collections.abc import Iterable
from typing import SupportsIndex

import numpy as np

from motk.core.context import Context
from motk.core.memory import require_memory
from motk.core.strategy import copy_with
from motk.core.types import Floats
from motk.linkage.base import Linkage, LinkageModel


class Univariate(LinkageModel):
    """Every variable on its own."""

    static = True
    kind = "disjoint"

    def learn(self, X: Floats, rng: np.random.Generator) -> Linkage:
        """Return a set for each variable."""
        return Linkage(np.arange(X.shape[1])[:, None])

    def sample_size(self, n_variables: int) -> int:
        """Return 10 sqrt(l)."""
        return round(10 * math.sqrt(n_variables))


class Full(LinkageModel):
    """All variables in one set."""

    static = True
    kind = "disjoint"

    def setup(self, context: Context) -> None:
        """Refuse a problem that these sets do not suit."""
        super().setup(context)
        n = context.n_variables
        if not context.space.discrete:
            require_memory(
                3 * 8 * n**2,
                f"{type(self).__name__} linkage, with a covariance matrix of {n:,} variables,",
                "Use Univariate or BoundedFixedTree linkage.",
            )

    def learn(self, X: Floats, rng: np.random.Generator) -> Linkage:
        """Return the one set."""
        return Linkage(np.arange(X.shape[1])[None, :])

    def sample_size(self, n_variables: int) -> int:
        """Return 17 + 3 l^1.5."""
        return round(17 + 3 * math.pow(n_variables, 1.5))


class Fixed(LinkageModel):
    """The sets that you give. A variable that is in none gets a set of its own.

    Parameters
    ----------
    sets : sequence of sequences of int
        They may overlap if the variator mixes.
    """

    static = True

    def __init__(self, sets: Iterable[Iterable[SupportsIndex]]) -> None:
        super().__init__()
        self.sets = sets if isinstance(sets, Linkage) else Linkage(sets, source="Fixed's sets")
        if not len(self.sets):
            raise ValueError("Fixed needs at least one set")
        if self.sets.parents is not None:
            self.kind = "conditional"
        else:
            self.kind = "disjoint" if self.sets.disjoint else "overlapping"
        if type(self) is Fixed:
            copy_with(self, self.sets)  # an iterator cannot be read twice

    def setup(self, context: Context) -> None:
        """Refuse a problem that these sets do not suit."""
        super().setup(context)
        if self.sets.n_variables > context.n_variables:
            raise ValueError(
                f"{type(self).__name__} linkage names variable {self.sets.n_variables - 1}, "
                f"but the problem has {context.n_variables} variables"
            )

    def learn(self, X: Floats, rng: np.random.Generator) -> Linkage:
        """Return the sets."""
        return self.sets

    def sample_size(self, n_variables: int) -> int:
        """Return the greater of the sizes for the largest set and for univariate linkage."""
        return round(max(17 + 3 * math.pow(self.sets.largest, 1.5), 10 * math.sqrt(n_variables)))
