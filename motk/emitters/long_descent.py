"""Descent on finite differences, at a cost that is linear in the number of variables."""

from typing import Any

import numpy as np

from motk.core.box import widths
from motk.core.context import Context
from motk.core.lbfgs import InverseHessian
from motk.core.mixed import Mixed
from motk.core.spaces import Real
from motk.core.types import Floats
from motk.emitters.base import Emitter

_DIFFERENCE = 1e-6  # of a variable's width
_COARSE = 0.1, 0.3  # the same, between which every other descent begins, to look across ripples
_LENGTHS = 2.0 ** np.arange(2, -6, -1)  # tried along each direction
_MEMORY = 10  # pairs
_SLOW = 0.01  # of a descent's gain so far, below which a step ends it


class LongDescent(Emitter):
    """Descends on a weighted sum of the objectives, in hundreds or thousands of variables.

    A step costs l + 24 evaluations. It tries three directions: that of L-BFGS, that of a secant in
    each variable alone, and Rprop's (Riedmiller and Braun 1993), which copes with kinks. Every
    other descent begins with wide differences, which look across ripples. From an infeasible
    solution it descends on the violation. It leaves whole numbers as they are.

    Parameters
    ----------
    reserve : float or (float, float)
        As for `Emitter`.
    """

    spaces = (Real, Mixed)
    _best: tuple[Floats, Floats]  # the line's best solution so far, and its values

    def __init__(self, *, reserve: float | tuple[float, float] = (0.5, 0.2)) -> None:
        super().__init__(reserve=reserve)

    def setup(self, context: Context) -> None:
        """Prepare for a run."""
        super().setup(context)
        space = context.space
        self._free = (~space.integer & (space.lower < space.upper)).nonzero()[0]
        self._widths = np.minimum(widths(space), 1e150)[self._free]
        self._bounds = space.lower[self._free], space.upper[self._free]
        self._hessian = InverseHessian.empty(len(self._free), _MEMORY)
        self._phase, self._n_descents, self._sent = "idle", 0, 0

    def get_state(self) -> dict[str, Any]:
        """Return what a checkpoint must keep, between two generations."""
        return super().get_state() | {"_matrix": vars(self._hessian)}

    def set_state(self, state: dict[str, Any]) -> None:
        """Restore what `get_state` returned."""
        super().set_state({name: value for name, value in state.items() if name != "_matrix"})
        self._hessian = InverseHessian(**state["_matrix"])

    def emit(self, n: int, rng: np.random.Generator) -> Floats:
        """Return the next differences, or the next steps along the directions."""
        if not len(self._free):
            return np.empty((0, self.context.n_variables))
        if self._phase != "idle" and self._sent >= self._size:
            with np.errstate(all="ignore"):
                self._phase = self._end_line() if self._phase == "line" else self._aim(rng)
            self._sent = 0
        if self._phase == "idle":
            self._start(rng)
        probes = np.arange(self._sent, min(self._sent + n, self._size))
        self._sent += len(probes)
        X = np.tile(self._x, (len(probes), 1))
        if self._phase == "line":
            X[:, self._free] = self._line[probes]
        else:
            moved = probes[probes < len(self._free)]
            X[np.arange(len(moved)), self._free[moved]] += self._nudges[moved]
        return X

    def learn(self, X: Floats, F: Floats, violation: Floats, gain: Floats) -> None:
        """Note the values. A row that a repair has changed tells nothing of the slopes."""
        values = np.column_stack([F, violation])
        if self._phase == "line":
            merits = self._merits(values)
            best = np.lexsort(merits.T)[0]
            if tuple(merits[best, ::-1]) < tuple(self._merits(self._best[1][None])[0, ::-1]):
                self._best = X[best].copy(), values[best]
            return
        moved = (self._x != X)[:, self._free]
        alone = moved.sum(axis=1) <= 1
        self._probed[np.where(moved.any(axis=1), moved.argmax(axis=1), -1)[alone]] = values[alone]

    @property
    def _size(self) -> int:
        return len(self._line) if self._phase == "line" else len(self._free) + (not self._gained)

    def _merits(self, values: Floats) -> Floats:
        """Return the weighted sum and the violation of each row."""
        with np.errstate(all="ignore"):
            return np.column_stack([values[:, :-1] @ self._weights, values[:, -1]])

    def _start(self, rng: np.random.Generator) -> None:
        """Begin next to a solution of the front, which could not be evaluated again."""
        x, self._coarse = self.parents(1)[0], 0.0
        v = rng.integers(len(self._free))
        x[self._free[v]] += self._nudges_at(x)[v] * rng.random()
        self._coarse = rng.uniform(*_COARSE) * (self._n_descents % 2)
        self._gained, self._weights = 0.0, np.empty(0)
        self._strides = np.full(len(self._free), 0.15)
        self._gradient = self._step = np.zeros(len(self._free))
        self._phase = self._move_to(x, np.full(self.context.n_objectives + 1, np.nan))

    def _nudges_at(self, x: Floats) -> Floats:
        h = max(abs(self._coarse), _DIFFERENCE) * self._widths
        h = np.maximum(h, 1e-12 * np.abs(x[self._free])) * (-1 if self._coarse < 0 else 1)
        moved = x[self._free] + h
        return np.where((self._bounds[0] <= moved) & (moved <= self._bounds[1]), h, -h)

    def _move_to(self, x: Floats, values: Floats) -> str:
        self._x, self._nudges, self._sent = x, self._nudges_at(x), 0
        self._probed = np.full((len(self._free) + 1, len(values)), np.nan)
        self._probed[-1] = values
        return "differences"

    def _aim(self, rng: np.random.Generator) -> str:
        """Turn the differences into the steps to try. Vectors are in the variables' widths."""
        values, x = self._probed[-1], self._x[self._free]
        slopes = (self._probed[:-1] - values) * (self._widths / self._nudges)[:, None]
        slopes[~np.isfinite(slopes)] = 0
        if not len(self._weights):
            sizes = np.abs(slopes[:, :-1]).sum(axis=0)
            tilt = np.exp(rng.standard_normal(len(sizes)) * min(self._n_descents // 2, 2))
            self._weights, self._n_descents = (
                tilt / np.where(sizes > 0, sizes, 1),
                self._n_descents + 1,
            )
            self._hessian.forget(0)
        gradient = slopes[:, -1] if values[-1] > 0 else slopes[:, :-1] @ self._weights
        gradient[np.where(gradient > 0, x <= self._bounds[0], x >= self._bounds[1])] = 0
        if not gradient.any():
            return "idle"
        steps = -(_LENGTHS[:, None, None] * self._directions(gradient)).reshape(-1, len(x))
        self._line = np.clip(x + np.nan_to_num(steps) * self._widths, *self._bounds)
        self._gradient, self._best = gradient, (self._x, values)
        return "line"

    def _directions(self, gradient: Floats) -> Floats:
        change, turned = gradient - self._gradient, gradient * self._gradient < 0
        if self._gained:
            self._hessian.update(self._step, change)
            self._strides = np.where(
                turned, np.abs(self._step) / 2, (self._strides + np.abs(self._step)) * 0.45
            )
        signed = self._strides * np.sign(gradient)
        typical = np.quantile(np.abs(gradient[gradient != 0]), 0.7)
        newton = self._hessian.times(gradient) if self._hessian.count else 0.2 * gradient / typical
        secant = np.where(self._step * change > 0, gradient * self._step / change, signed)
        limit = np.maximum(4 * np.abs(self._step), self._strides)
        return np.array([newton * (gradient != 0), np.clip(secant, -limit, limit), signed])

    def _end_line(self) -> str:
        (x, values), merits = self._best, self._merits(np.array([self._probed[-1], self._best[1]]))
        infeasible = merits[0, 1] > 0
        gain = merits[0, int(infeasible)] - merits[1, int(infeasible)]
        if not gain > _SLOW * self._gained or (infeasible and not merits[1, 1]):
            return "idle"
        self._gained, self._step = self._gained + gain, (x - self._x)[self._free] / self._widths
        self._coarse *= -0.85
        return self._move_to(x, values)
