"""One run of the chain, from hot to frozen."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from motk.core.types import Floats
from motk.variation.annealing.chain import Chain
from motk.variation.annealing.response import Response

_LEAST_WEIGHT = 1e-3  # so that an end of the front is not dominated
_SOFTNESS = 4  # the least lag, in typical moves, that multiplies a weight by e
_MOST_STAGES = 16
_FAILURE = 1e3  # what a failed term costs, in typical moves
_AT_ONCE = 1 << 21  # variables that are swept between two pauses


@dataclass(eq=False, kw_only=True)
class Course:
    """What a run of the chain pursues. Objectives count in `units`, and energies in typical moves.

    Without a `target` the energy is a weighted sum. With one, the weights adjust themselves so
    that the chain travels to the part of the front that lies there, even if that is concave: this
    is the exponential method of multipliers for a Tchebycheff distance. Constraints have an
    augmented Lagrangian. Multipliers are updated between stages of a few sweeps.
    """

    weights: Floats
    units: Floats  # raised to a typical move when it starts
    target: Floats | None
    multipliers: Floats  # of the constraints; updated in place
    n_sweeps: int
    heat: float  # the first temperature
    stiffness: float  # of the penalties

    def run(self, chain: Chain, model: Response, rng: np.random.Generator) -> Iterator[None]:
        """Move the chain from where it stands, with a pause after each stage."""
        m = len(self.weights)
        model.update(chain, moved=False)
        self._calibrate(chain, model)
        place = start = model.outputs[:m] / self.units
        way = np.zeros(m) if self.target is None else self.target / self.units - start
        softness = np.inf if self.target is None else max(abs(way).max(), _SOFTNESS * self._size)
        stages = self._stages(model, chain)
        for i, temperatures in enumerate(stages):
            if i:
                model.update(chain)
            f, g = np.split(np.nan_to_num(model.outputs), [m])
            pushes = g * self._scales * self.stiffness
            if i:
                self.weights = _tilted(self.weights, (f / self.units - place) / softness)
                np.maximum(self.multipliers + pushes, 0, out=self.multipliers)
            place = start + way * min(1, 1.5 * (i + 1) / len(stages))
            shares = _tilted(self.weights, (f / self.units - place) / softness)
            energy = self._energy(model, shares, softness, self.multipliers + pushes)
            chain.sweep(temperatures, *energy, len(g), rng)
            yield

    def _calibrate(self, chain: Chain, model: Response) -> None:
        """Measure a typical move in each objective, in their weighted sum and in constraints."""
        m, weights = len(self.weights), np.maximum(self.weights, _LEAST_WEIGHT)
        self.units = np.maximum(self.units, chain.typical_changes(model.slopes[:m]))
        self.units[self.units == 0] = 1
        self.weights = weights / weights.sum()
        directions = np.vstack([self.weights / self.units @ model.slopes[:m], model.slopes[m:]])
        sizes = chain.typical_changes(directions)
        sizes[sizes == 0] = 1
        self._size, self._scales = sizes[0], 1 / sizes[1:]

    def _energy(
        self, model: Response, shares: Floats, softness: float, pulls: Floats
    ) -> tuple[Floats, Floats, Floats]:
        """Return the slopes, forms and offsets of `Chain.sweep`, with the constraints first.

        `shares` and `pulls` are the energy's slopes in the objectives and in the constraints.
        """
        m, root = len(shares), self.stiffness**0.5
        slopes = model.slopes[:m] / self.units[:, None]
        gradient = shares @ slopes
        forms = [model.slopes[m:] * (root * self._scales)[:, None]]
        if self.target is not None:
            forms.append((slopes - gradient) * np.sqrt(shares / (softness * self._size))[:, None])
        if model.bends.any():
            factors = np.append(shares / (self.units * self._size), pulls.clip(0) * self._scales)
            bends = factors @ model.bends
            forms.append(np.diag(np.sqrt(bends.clip(0)))[bends > 0])
        gradient /= self._size
        gradient[model.n_sums :] = _FAILURE
        offsets = np.zeros(sum(map(len, forms)))
        offsets[: len(pulls)] = pulls / root
        return gradient, np.concatenate(forms), offsets

    def _stages(self, model: Response, chain: Chain) -> list[Floats]:
        """Return the temperatures of each stage's sweeps. They fall evenly, and end with two 0s."""
        temperatures = self.heat * np.arange(self.n_sweeps - 2, -2, -1).clip(0) / self.n_sweeps
        plain = model.linear and self.target is None and not len(self.multipliers)
        count = 1 if plain else min(_MOST_STAGES, 1 + int(self.n_sweeps**0.5))
        count = max(count, self.n_sweeps * len(chain) // _AT_ONCE)
        return np.array_split(temperatures, min(count, self.n_sweeps))


def _tilted(weights: Floats, lags: Floats) -> Floats:
    """Shift weight to the objectives that lag."""
    factors = np.exp((lags - lags.mean()).clip(-1, 1))
    tilted: Floats = np.maximum(weights * factors, _LEAST_WEIGHT)
    tilted /= tilted.sum()
    return tilted
