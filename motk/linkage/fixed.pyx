"""Linkage that is known before the run."""

from motk.linkage.base cimport Linkage, LinkageModel

import numpy as np

from motk.core.memory import require_memory


cdef class Univariate(LinkageModel):
    """Every variable on its own."""

    static = True
    kind = "disjoint"

    cpdef object learn(self, object X, object rng):
        """Return a set for each variable."""
        return Linkage(np.arange(X.shape[1])[:, None])

    def sample_size(self, n_variables):
        """Return 10 sqrt(l)."""
        return round(10 * n_variables**0.5)


cdef class Full(LinkageModel):
    """All variables in one set."""

    static = True
    kind = "disjoint"

    cdef int c_setup(self, object context) except -1:
        n = context.n_variables
        if not context.space.discrete:
            require_memory(
                3 * 8 * n**2,
                f"{type(self).__name__} linkage, with a covariance matrix of {n:,} variables,",
                "Use Univariate or BoundedFixedTree linkage.",
            )
        return 0

    cpdef object learn(self, object X, object rng):
        """Return the one set."""
        return Linkage(np.arange(X.shape[1])[None, :])

    def sample_size(self, n_variables):
        """Return 17 + 3 l^1.5."""
        return round(17 + 3 * n_variables**1.5)


cdef class Fixed(LinkageModel):
    """The sets that you give. A variable that is in none gets a set of its own.

    Parameters
    ----------
    sets : sequence of sequences of int
        They may overlap if the variator mixes.
    """

    static = True

    def __init__(self, sets):
        super().__init__()
        self.sets = sets if isinstance(sets, Linkage) else Linkage(sets, source="Fixed's sets")
        if not len(self.sets):
            raise ValueError("Fixed needs at least one set")
        if self.sets.parents is not None:
            self.kind = "conditional"
        else:
            self.kind = "disjoint" if self.sets.disjoint else "overlapping"
        self.arguments = ((self.sets,), {}) if type(self) is Fixed else self.arguments

    cdef int c_setup(self, object context) except -1:
        if self.sets.n_variables > context.n_variables:
            raise ValueError(
                f"{type(self).__name__} linkage names variable {self.sets.n_variables - 1}, "
                f"but the problem has {context.n_variables} variables"
            )
        return 0

    cpdef object learn(self, object X, object rng):
        """Return the sets."""
        return self.sets

    def sample_size(self, n_variables):
        """Return the greater of the sizes for the largest set and for univariate linkage."""
        return round(max(17 + 3 * self.sets.largest**1.5, 10 * n_variables**0.5))
