"""The limited-memory BFGS matrix, in the compact form of Byrd, Nocedal and Schnabel (1994)."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from motk.core.types import Floats


@dataclass(eq=False)
class InverseHessian:
    """H = scale I + W' middle W, where the rows of W are recent steps and changes of gradient."""

    pairs: Floats  # W: each step is followed by its change, and the oldest is overwritten
    products: Floats  # of each row of W with each change, as far as that is no older
    middle: Floats
    count: int = 0  # of the pairs ever added
    scale: float = 0.0

    @classmethod
    def empty(cls, n: int, memory: int) -> Self:
        """Return a matrix for n variables that keeps this many pairs."""
        return cls(np.zeros((2 * memory, n)), np.zeros((2 * memory, memory)), np.zeros((0, 0)))

    def forget(self, scale: float) -> None:
        """Start again from this multiple of the identity."""
        self.count, self.scale, self.middle = 0, scale, np.zeros((0, 0))

    def update(self, step: Floats, change: Floats) -> bool:
        """Learn a pair and return True, unless its curvature is not clearly positive."""
        curvature, length, slope = step @ change, step @ step, change @ change
        if not (np.isfinite(length * slope) and curvature > 1e-8 * np.sqrt(length * slope) > 0):
            return False
        place, unit = self.count % self.products.shape[1], 1 / np.sqrt(curvature)
        np.multiply(step, unit, out=self.pairs[2 * place])
        np.multiply(change, unit, out=self.pairs[2 * place + 1])
        self.count, self.scale = self.count + 1, float(curvature / slope)
        n = min(self.count, self.products.shape[1])
        self.products[: 2 * n, place] = self.pairs[: 2 * n] @ self.pairs[2 * place + 1]
        self.products[2 * place + 1, :n] = self.products[1 : 2 * n : 2, place]
        age = (place - np.arange(n)) % n
        inverse = np.linalg.inv(self.products[: 2 * n : 2, :n] * (age[:, None] >= age))
        inner = np.eye(n) + self.scale * self.products[1 : 2 * n : 2, :n]
        self.middle = np.zeros((2 * n, 2 * n))
        self.middle[::2, ::2] = inverse.T @ inner @ inverse
        self.middle[1::2, ::2] = -self.scale * inverse
        self.middle[::2, 1::2] = -self.scale * inverse.T
        return True

    def times(self, rows: Floats) -> Floats:
        """Return H times each row."""
        W = self.pairs[: len(self.middle)]
        return self.scale * rows + (rows @ W.T @ self.middle) @ W
