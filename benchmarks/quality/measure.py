"""The measure: hypervolume, with the objectives scaled by the pooled front of all contestants."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import moocore
import numpy as np

from .cases import Array
from .runs import Fronts, nondominated

REFERENCE = 1.1  # in every objective; the pooled front spans 0 to 1
STORE = Path(__file__).parent / "scores.json"


def hypervolume(F: Array, ideal: list[float], nadir: list[float]) -> float:
    """Return the hypervolume of `F` where `ideal` is scaled to 0 and `nadir` to 1."""
    if len(F) == 0:
        return 0.0
    span = np.subtract(nadir, ideal)
    scaled = (F - ideal) / np.where(span > 0, span, 1)
    reference = np.full(len(ideal), REFERENCE)
    if len(ideal) > 4:
        inside = scaled[(scaled < REFERENCE).all(axis=1)]
        return float(moocore.hv_approx(inside, ref=reference, nsamples=8192)) if len(inside) else 0
    return float(moocore.hypervolume(scaled, ref=reference))


@dataclass(frozen=True)
class Standing:
    """The pooled front of one case at one budget, and each peer's hypervolume for each seed."""

    ideal: list[float]
    nadir: list[float]
    pooled: float
    peers: dict[str, list[float]]

    @classmethod
    def of(cls, peers: Fronts, own: list[Array], known: Any = None) -> "Standing":
        """Pool the peers' fronts with the optimiser's own, unless the box is known."""
        pool = nondominated(np.vstack([F for runs in peers.values() for F in runs] + own))
        box = known or (pool.min(axis=0).tolist(), pool.max(axis=0).tolist())
        scores = {name: [hypervolume(F, *box) for F in runs] for name, runs in peers.items()}
        return cls(box[0], box[1], hypervolume(pool, *box), scores)

    @property
    def best_peer(self) -> str:
        """The peer with the greatest median."""
        return max(self.peers, key=lambda name: float(np.median(self.peers[name])))

    def volume_ratio(self, own: list[Array]) -> float:
        """Return the median hypervolume over that of the best peer."""
        score = float(np.median([hypervolume(F, self.ideal, self.nadir) for F in own]))
        peer = float(np.median(self.peers[self.best_peer]))
        return score / peer if peer else np.inf if score else 1.0

    def distance_ratio(self, own: list[Array]) -> float:
        """Return the median's distance to the pooled hypervolume, over that of the best peer."""
        score = np.median([hypervolume(F, self.ideal, self.nadir) for F in own])
        distance = max(self.pooled - float(score), 0.0)
        peer_distance = self.pooled - float(np.median(self.peers[self.best_peer]))
        if peer_distance > 0:
            return distance / peer_distance
        return np.inf if distance > 0 else 1.0


def load_standings() -> dict[str, Standing]:
    """Return the stored standings, by "case@budget"."""
    stored = json.loads(STORE.read_text()) if STORE.exists() else {}
    return {key: Standing(**fields) for key, fields in stored.items()}


def save_standings(standings: dict[str, Standing]) -> None:
    """Store the standings, a line for each."""
    lines = [f"{json.dumps(key)}: {json.dumps(asdict(s))}" for key, s in standings.items()]
    STORE.write_text("{\n" + ",\n".join(lines) + "\n}\n")
