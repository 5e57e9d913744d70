"""Finds candidates on the models, and chooses those that are expected to add most hypervolume."""

import numpy as np

from motk.core.types import Floats, Indices
from motk.variation.surrogate.coding import Coding
from motk.variation.surrogate.model import Model

_N_DESCENDED, _N_STEPS, _N_SCATTERED = 20, 10, 50
_N_RAYS, _N_DRAWS = 48, 8
# From the front's worst values to the reference point, in its extents, for two objectives and for
# more. It is wide so that the front is lengthened.
_MARGINS = 1.0, 0.4


class Chooser:
    """Works on objectives scaled to the front, which is the rows X with objectives F."""

    def __init__(
        self, model: Model, coding: Coding, X: Floats, F: Floats, spread: Floats, feasible: bool
    ) -> None:
        self._model, self._coding, self._X, self._feasible = model, coding, X, feasible
        self._ideal = F.min(axis=0)
        # A front of few points says little about the true one's extent.
        self._span = np.maximum(np.ptp(F, axis=0), 15 * spread / len(F) ** 2)
        self._F = (F - self._ideal) / self._span

    def candidates(self, rng: np.random.Generator) -> Floats:
        """Return rows: the ends of descents on the models, and others scattered about the front."""
        coding, n = self._coding, _N_DESCENDED + _N_SCATTERED
        first, second, weights = self._aims(n, rng)
        X = coding.relabelled(self._X[first], rng)
        U, d = coding.points(X), coding.n_numbers
        share = rng.uniform(0.2, 0.8, (n, 1)) * (weights.min(axis=1, keepdims=True) > 0)
        U[:, :d] += share * (coding.points(self._X[second])[:, :d] - U[:, :d])
        anchors = self._F[first] + share * (self._F[second] - self._F[first])
        reach = np.exp(rng.uniform(np.log(0.02), np.log(1.5), (n, 1)))
        moved = rng.random((n, d)) < rng.random((n, 1)) ** 2 + 1 / max(d, 1)
        noise = reach * moved * rng.standard_normal((n, d))
        noise[:_N_DESCENDED] *= 0.2
        U[:, :d] = np.clip(U[:, :d] + noise, coding.lower, coding.upper)
        far = np.arange(n) % 5 == 1
        U[far, :d] = np.clip(rng.uniform(-1, 1, (far.sum(), d)), coding.lower, coding.upper)
        reach[:_N_DESCENDED:8] = 4  # some may cross the whole box
        own = slice(_N_DESCENDED)
        if d:
            U[own] = self._descended(U[own], anchors[own], weights[own], np.sqrt(reach[own]))
        return coding.rows(X, U)

    def _aims(self, n: int, rng: np.random.Generator) -> tuple[Indices, Indices, Floats]:
        """Return pairs of rows around gaps in the front, or its ends, and the goals' weights."""
        F, m = self._F, self._F.shape[1]
        distances = ((F[:, None] - F) ** 2).sum(axis=2)
        near = distances.argsort(axis=1)[:, 1 : 2 * m] if len(F) > 1 else np.zeros((1, 1), int)
        gaps = np.take_along_axis(distances, near, 1).ravel() + 1e-12
        first, rank = np.divmod(rng.choice(len(gaps), n, p=gaps / gaps.sum()), near.shape[1])
        weights = np.ones((n, m))
        ends = np.arange(n) % 4 == 0
        weights[ends] = rng.random((ends.sum(), m)) < rng.random((ends.sum(), 1)) * (m > 2)
        weights[ends, rng.integers(m, size=ends.sum())] = 1
        first[ends] = (weights[ends] @ F.T).argmin(axis=1)
        return first, near[first, rank], weights

    def _descended(self, U: Floats, anchors: Floats, weights: Floats, reach: Floats) -> Floats:
        """Minimise a smooth maximum of each point's goals within its reach, by Rprop."""
        coding, m, d = self._coding, self._model.m, self._coding.n_numbers
        low, high = (
            np.maximum(U[:, :d] - reach, coding.lower),
            np.minimum(U[:, :d] + reach, coding.upper),
        )
        steps, last = np.tile(reach / 4, d), np.zeros((len(U), d))
        offsets = (self._ideal / self._span + anchors).T - np.log(weights.T + 1e-300) * 1e3
        for _ in range(_N_STEPS):
            values, gradients = self._model.slopes(U)
            goals = values[:m] / self._span[:, None] - offsets
            pulls = np.exp(8 * (goals - goals.max(axis=0)))
            pulls = (pulls / pulls.sum(axis=0) + 0.01) / self._span[:, None]
            pulls = np.concatenate([pulls, np.clip(200 * (values[m:] + 0.01), 0, 30)])
            signs = np.sign((pulls[:, :, None] * gradients[:, :, :d]).sum(axis=0))
            steps *= np.where(signs * last < 0, 0.45, 1.2)
            U[:, :d], last = np.clip(U[:, :d] - steps * signs, low, high), signs
        return U

    def best(self, U: Floats, n_pending: int, n: int, rng: np.random.Generator) -> list[int]:
        """Choose up to n of the points, of which the first are already being evaluated."""
        m = self._model.m
        normals = rng.standard_normal((_N_DRAWS // 2, m))
        F, log_chance = self._model.draws(U, np.concatenate([normals, -normals]))
        rays = np.abs(rng.standard_normal((_N_RAYS, m))) + 1e-9
        if m == 2:
            angles = (np.arange(_N_RAYS) + rng.random()) * np.pi / 2 / _N_RAYS + 1e-9
            rays = np.column_stack([np.cos(angles), np.sin(angles)]) + 1e-6
        rays /= np.linalg.norm(rays, axis=1, keepdims=True)
        margin = _MARGINS[m > 2]
        reach = _volumes((F - self._ideal[:, None]) / self._span[:, None] - margin, rays)
        covered = (
            _volumes(self._F.T[None] - margin, rays).max(axis=1, keepdims=True) * self._feasible
        )
        if n_pending:
            covered = np.maximum(covered, reach[:, :n_pending].max(axis=1, keepdims=True))
        chosen: list[int] = []
        taken = np.arange(len(U)) < n_pending
        for _ in range(min(n, len(U) - n_pending)):
            lead = (reach - covered).transpose(1, 0, 2).reshape(len(U), -1)
            gain = np.maximum(lead, 0).mean(axis=1)
            # Where nothing promises a gain, what comes closest is chosen.
            closest = np.exp(np.clip(lead.max(axis=1), -50, 0))
            merit = np.log(gain + 1e-9 * closest) + log_chance
            chosen.append(int(np.where(taken, -np.inf, merit).argmax()))
            taken |= np.abs(U - U[chosen[-1]]).max(axis=1) < 1e-9
            covered = np.maximum(covered, reach[:, chosen[-1:]])
            if taken.all():
                break
        return chosen


def _volumes(F: Floats, rays: Floats) -> Floats:
    """Return the volume that each draw of each point dominates along each ray."""
    room, rays = (1 - np.clip(F, -4, 1e6)).astype(np.float32), rays.astype(np.float32)
    lengths = room[:, 0, :, None] / rays[:, 0]
    for j in range(1, rays.shape[1]):
        np.minimum(lengths, room[:, j, :, None] / rays[:, j], out=lengths)
    return np.asarray(lengths * np.abs(lengths) ** (min(rays.shape[1], 3) - 1))
