"""Models of a problem's objectives and constraints, on the scales that suit them."""

from typing import Any

import numpy as np

from motk.core.geometry import extent
from motk.core.types import Floats
from motk.variation.surrogate.process import Process, first_settings

_EAGER, _SETTLED = 40, 120  # points; the settings take two steps for each fit, then one, then none


class Model:
    """Each output is modelled as it is or by a logarithm, whichever is likelier.

    Y has a row for each of m objectives and then for each constraint. `memory` carries what was
    learned from one fit to the next.
    """

    def __init__(self, Z: Floats, Y: Floats, m: int, memory: dict[str, Any]) -> None:
        self.m, (k, n) = m, Y.shape
        low, span = (each[:, None] for each in extent(Y.T))
        Y = np.minimum(Y, low + 2 * span)  # A value that only marks a bad design is merely bad.
        # An objective bends just below its least value, and a constraint at 0.
        self._origin = np.where(np.arange(k)[:, None] < m, low, 0)
        unit = np.median(np.abs(Y - self._origin), axis=1, keepdims=True)
        self._unit = np.where(unit > 0, unit, span) * np.where(np.arange(k)[:, None] < m, 0.3, 1)
        Y = np.clip((Y - self._origin) / self._unit, -1e100, 1e100)
        if "settings" not in memory or len(memory["bent"]) != k:
            memory.update(settings=first_settings(k, Z.shape[1]), bent=np.zeros(k, bool), at=0)
            memory["n_fits"] = 0
        if 1.6 * memory["at"] <= n and memory["at"] < _SETTLED / 2 and n > Z.shape[1] + 3:
            memory["at"] = n
            self._choose_scales(Z, Y, memory)
        self._bent = memory["bent"][:, None]
        V, self._mean, self._spread = _standardised(np.where(self._bent, _bend(Y), Y))
        if n <= _EAGER:
            memory["settings"] = Process(Z, V, memory["settings"]).improved(memory["settings"])
        self._process = Process(Z, V, memory["settings"])
        if n <= _SETTLED or memory["n_fits"] < 8:
            memory["settings"] = self._process.improved(memory["settings"])
        memory["n_fits"] += 1

    @staticmethod
    def _choose_scales(Z: Floats, Y: Floats, memory: dict[str, Any]) -> None:
        """Give the other scale a few steps to prove itself."""
        found = []
        for bent, n_steps in (memory["bent"], 0), (~memory["bent"], 3 if len(Z) < 100 else 1):
            V, _, spread = _standardised(np.where(bent[:, None], _bend(Y), Y))
            settings = memory["settings"].copy()
            if n_steps:
                settings[1:] = first_settings(len(Y), Z.shape[1])[1:] * 2
            for _ in range(n_steps):
                settings = Process(Z, V, settings).improved(settings)
            stretch = len(Z) * np.log(spread[:, 0]) + bent * np.log1p(np.abs(Y)).sum(axis=1)
            found.append((Process(Z, V, settings).evidence() - stretch, settings))
        better = found[1][0] > found[0][0]
        memory["bent"] = memory["bent"] ^ better
        memory["settings"] = np.where(better[:, None], found[1][1], found[0][1])

    def _objectives(self, V: Floats) -> tuple[Floats, Floats]:
        """Return the objectives for standardised values, and their slopes in those."""
        m = self.m
        V = self._mean[:m] + self._spread[:m] * V
        rising = self._bent[:m] & (V > 0)
        grown = np.exp(np.where(rising, np.minimum(V, 250), 0))
        F = self._origin[:m] + self._unit[:m] * np.where(rising, grown - 1, V)
        return F, self._unit[:m] * self._spread[:m] * grown

    def slopes(self, U: Floats) -> tuple[Floats, Floats]:
        """Return the predicted outputs and their gradients. Constraints are in their spreads."""
        V, gradient = self._process.slopes(U)
        V[: self.m], factor = self._objectives(V[: self.m])
        gradient[: self.m] *= factor[:, :, None]
        V[self.m :] += self._mean[self.m :] / self._spread[self.m :]
        return V, gradient

    def draws(self, U: Floats, normals: Floats) -> tuple[Floats, Floats]:
        """Return objectives for each row of normal numbers, and the log chance to be feasible."""
        m, (mean, deviation) = self.m, self._process.predict(U)
        F = self._objectives(mean[:m] + deviation[:m] * normals[:, :, None])[0]
        z = (mean[m:] + self._mean[m:] / self._spread[m:]) / deviation[m:]
        return F, -np.logaddexp(0, 1.7 * z).sum(axis=0)  # a logistic curve is close to the normal


def _bend(Y: Floats) -> Floats:
    return np.asarray(np.sign(Y) * np.log1p(np.abs(Y)))


def _standardised(Y: Floats) -> tuple[Floats, Floats, Floats]:
    mean, spread = Y.mean(axis=1, keepdims=True), Y.std(axis=1, keepdims=True)
    spread = np.where(spread > 0, spread, 1)
    return (Y - mean) / spread, mean, spread
