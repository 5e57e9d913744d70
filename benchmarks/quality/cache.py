"""The peers' whole fronts, a file for each run. They are too large for git."""

import time
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from .cases import Array, Case
from .peers import PEERS
from .runs import SEEDS, Fronts, run

CACHE = Path(__file__).parent / "cache"

Job = tuple[Case, str, int]  # a case, a peer and a seed


def _path(case: Case, peer: str, seed: int) -> Path:
    return CACHE / case.name / f"{peer}.{seed}.npz"


def _run_and_save(job: Job) -> None:
    case, peer, seed = job
    path = _path(*job)
    start = time.process_time()
    fronts = run(PEERS[peer], case, seed)
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(".part")
    with partial.open("wb") as file:
        np.savez(file, allow_pickle=False, **{str(b): front for b, front in fronts.items()})
    partial.replace(path)
    print(f"{case.name} {peer} seed {seed}: {time.process_time() - start:.1f} s", flush=True)


def fill(jobs: Iterable[Job]) -> int:
    """Do the runs that are missing, and return their number."""
    missing = [job for job in jobs if not _path(*job).exists()]
    missing.sort(key=lambda job: job[2])  # so that an interrupted job still covers every case
    for job in missing:
        _run_and_save(job)
    return len(missing)


def load(case: Case, budget: int) -> Fronts:
    """Return each peer's cached fronts."""
    fronts: dict[str, list[Array]] = {}
    for peer in PEERS:
        for path in (_path(case, peer, seed) for seed in SEEDS):
            if path.exists():
                with np.load(path) as file:
                    fronts.setdefault(peer, []).append(file[str(budget)])
    return fronts
