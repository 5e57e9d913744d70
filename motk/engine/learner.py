"""Calls the linkage model, and checks what it returns."""

import numpy as np

from motk.core.solutions import Solutions
from motk.core.types import Floats
from motk.engine.parts import kind_conflict, name_of
from motk.linkage.base import Linkage, LinkageModel
from motk.variation.base import Variator


class Learner:
    """Serves all populations of a search, so that a static model is built once."""

    def __init__(self, model: LinkageModel, variator: Variator, seed: int) -> None:
        self.model, self._variator, self._seed = model, variator, seed
        self._static: Linkage | None = None
        self._probing = False

    def learn(self, X: Floats, rng: np.random.Generator) -> Linkage:
        """Return the linkage of a cluster with these selected members."""
        if not self.model.static:
            return self._checked(X, rng)
        if self._static is None:
            # A generator of its own lets a resumed run build the same sets again.
            self._static = self._checked(X, np.random.default_rng([self._seed, 1]))
        return self._static

    def probes(self, population: Solutions, rng: np.random.Generator) -> Floats | None:
        """Return the solutions that the model wants evaluated first, if any."""
        if self._probing or (wanted := self.model.propose_probes(population, rng)) is None:
            return None
        n = population.X.shape[1]
        try:
            X = np.array(wanted, dtype=float)
        except (TypeError, ValueError):
            X = np.empty(0)
        if X.ndim != 2 or X.shape[1] != n or np.isnan(X).any():
            raise ValueError(
                f"{name_of(self.model)}.propose_probes must return None, or rows of {n} numbers"
            )
        self._probing = len(X) > 0
        return X if len(X) else None

    def accept_probes(self, probes: Solutions) -> None:
        """Give the model its probes. Until then, it is asked for no others."""
        self._probing = False
        self.model.accept_probes(probes)

    def _checked(self, X: Floats, rng: np.random.Generator) -> Linkage:
        source, n = f"{name_of(self.model)}.learn", X.shape[1]
        view = X.view()
        view.flags.writeable = False
        linkage = self.model.learn(view, rng)
        if not isinstance(linkage, Linkage):
            linkage = Linkage(linkage, source=source)
        if not len(linkage):
            raise ValueError(f"{source} must return at least one set")
        if linkage.n_variables > n:
            raise ValueError(f"{source} gave variable {linkage.n_variables - 1}, outside [0, {n})")
        kind = None if linkage.parents is None else "conditional"
        if kind is None and "overlapping" not in self._variator.linkage_kinds:
            kind = "disjoint" if linkage.disjoint else "overlapping"
        if reason := kind_conflict(self._variator, self.model, kind):
            raise ValueError(reason)
        return linkage.completed(n)
