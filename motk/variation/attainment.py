"""Goal attainment (Gembicki and Haimes 1975) by the method of multipliers.

To minimise the greatest of several goals reaches any point of a front, concave or not. Here that
maximum, and the constraints, are smoothed into an augmented Lagrangian around the latest
multipliers, which both the model of a step and its line search use (Gill and Robinson 2012).
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from motk.core import least_distance
from motk.core.types import Floats

_GOAL_SOFTNESS = 0.25  # of a gap; from about 1.4 on, the middle of a quarter circle would be lost
_CONSTRAINT_SOFTNESS = 0.1  # about the share of a violation that a step leaves


@dataclass(eq=False)
class Aim:
    """A place on the front. Its values are the goals, followed by the constraints."""

    mixture: Floats  # turns the outputs into the values
    anchor: Floats  # the outputs at which all values are 0
    n_goals: int
    multipliers: Floats  # those of the goals sum to 1
    softness: Floats  # the inverse of each value's penalty
    margin: Floats  # by which each constraint is tightened

    @classmethod
    def towards(cls, anchor: Floats, span: Floats, end: int, size: float, blend: float) -> Self:
        """Aim at one objective's end, or with -1 at a gap of this size, in spans."""
        m, c = len(span), len(anchor) - len(span)
        goals = (np.eye(m) + blend) / span
        goals = goals if end < 0 else goals[end : end + 1]
        n = len(goals)
        mixture = np.zeros((n + c, m + c))
        mixture[:n, :m], mixture[n:, m:] = goals, np.eye(c)
        multipliers, softness = np.zeros(n + c), np.full(n + c, _GOAL_SOFTNESS * size)
        multipliers[:n] = 1 / n
        return cls(mixture, anchor, n, multipliers, softness, np.zeros(n + c))

    def merit(self, outputs: Floats) -> tuple[Floats, float]:
        """Return the merit's slope in each value, and the merit, which is infinite on failure."""
        return self._solve(outputs, 0.0)

    def best_multipliers(self, outputs: Floats, coupling: Floats) -> Floats:
        """Return the u for which a step that lowers the values by ``coupling @ u`` is best.

        This also fits the constraints' penalties to how far a step can move each.
        """
        reach = coupling.diagonal()[self.n_goals :]
        self.softness[self.n_goals :] = np.where(reach > 0, _CONSTRAINT_SOFTNESS * reach, np.inf)
        return self._solve(outputs, coupling)[0]

    def follow(
        self, before: Floats, after: Floats, foreseen: Floats, multipliers: Floats, length: float
    ) -> None:
        """Take note of a step, given the outputs and the change that its model gave the values."""
        self.multipliers = self.multipliers + length * (multipliers - self.multipliers)
        # Aiming inside by this step's error, and by a part of its effect, keeps the next feasible.
        error = np.abs(self.mixture @ (after - before) - foreseen) + 0.1 * np.abs(foreseen)
        self.margin[self.n_goals :] = error[self.n_goals :]

    def _solve(self, outputs: Floats, coupling: Floats | float) -> tuple[Floats, float]:
        """Maximise over the multipliers, as a least-distance problem."""
        n, values = self.n_goals, self.mixture @ (outputs - self.anchor) + self.margin
        if not np.isfinite(values.sum() + np.sum(coupling)):
            return np.full(len(values), np.nan), np.inf
        if len(values) == 1:
            return self.multipliers, float(values[0])
        live = self.softness < np.inf  # a constraint that nothing moves is left out
        softness, worst = np.where(live, self.softness, 1), values[:n].max()
        gains = np.where(live, values + softness * self.multipliers, 0)
        gains[:n] -= worst
        curvature, is_goal = coupling + np.diag(softness), np.arange(len(values)) < n
        # A stiff extra dimension holds the goals' multipliers to a sum of 1.
        stiffness = 1e6 * curvature.diagonal()[:n].sum()
        rows = np.empty((len(values), len(values) + 1))
        try:
            rows[:, :-1], rows[:, -1] = np.linalg.cholesky(curvature), np.sqrt(stiffness) * is_goal
        except np.linalg.LinAlgError:
            return np.full(len(values), np.nan), np.inf
        u = least_distance.solve(rows, gains + stiffness * is_goal)[1]
        u[:n] /= u[:n].sum()
        rest = (softness * self.multipliers) @ self.multipliers
        merit = float(worst + u @ gains - (u @ curvature @ u + rest) / 2)
        return u, merit if np.isfinite(merit) else np.inf
