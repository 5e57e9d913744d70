"""The contestants' whole fronts, a file for each run. They are too large for git."""

import sys
import time
from collections.abc import Iterable
from multiprocessing import Pool
from pathlib import Path

import numpy as np

from .cases import Array, Case
from .contestants import VARIANTS
from .peers import PEERS, SPECIALISTS
from .runs import SEEDS, Fronts, run

CACHE = Path(__file__).parent / "cache"

Job = tuple[Case, str, int]  # a case, a contestant and a seed


def _path(case: Case, name: str, seed: int) -> Path:
    return CACHE / case.name / f"{name}.{seed}.npz"


def _run_and_save(job: Job) -> None:
    case, name, seed = job
    path = _path(*job)
    start = time.process_time()
    fronts = run((PEERS | SPECIALISTS | VARIANTS)[name], case, seed)
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_suffix(".part")
    with partial.open("wb") as file:
        np.savez(file, allow_pickle=False, **{str(b): front for b, front in fronts.items()})
    partial.replace(path)
    print(f"{case.name} {name} seed {seed}: {time.process_time() - start:.1f} s", file=sys.stderr)


def fill(jobs: Iterable[Job]) -> int:
    """Do the runs that are missing, on all cores, and return their number."""
    missing = [job for job in jobs if not _path(*job).exists()]
    missing.sort(key=lambda job: job[2])  # so that an interrupted job still covers every case
    with Pool() as pool:
        list(pool.imap_unordered(_run_and_save, missing))
    return len(missing)


def forget(jobs: Iterable[Job]) -> None:
    """Delete these runs."""
    for job in jobs:
        _path(*job).unlink(missing_ok=True)


def fronts_of(case: Case, name: str, budget: int, seeds: tuple[int, ...] = SEEDS) -> list[Array]:
    """Return one contestant's cached fronts."""
    fronts = []
    for path in (_path(case, name, seed) for seed in seeds):
        if path.exists():
            with np.load(path) as file:
                fronts.append(file[str(budget)])
    return fronts


def load(case: Case, budget: int) -> Fronts:
    """Return the cached fronts of each peer that has any."""
    return {
        peer: fronts for peer in case.peers or PEERS if (fronts := fronts_of(case, peer, budget))
    }
