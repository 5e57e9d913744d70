"""Decides which runs of the peers to do."""

from . import cache
from .cases import Case
from .measure import Standing
from .peers import peers_for
from .runs import SEEDS

QUICK_PEERS = ("pygmo-nsga2", "fcmaes-mode")


def _all_jobs(cases: list[Case]) -> list[cache.Job]:
    return [(c, p, s) for c in cases for p in peers_for(c.make().n_objectives) for s in SEEDS]


def _leaders(case: Case) -> set[str]:
    return {Standing.of(cache.load(case, budget), []).best_peer for budget in case.budgets}


def run_all(cases: list[Case], workers: int) -> None:
    """Run every peer with every seed."""
    cache.fill(_all_jobs(cases), workers)


def run_leaders(cases: list[Case], workers: int) -> None:
    """Run each slow peer once, and with the other seeds only where it is the best so far."""
    cache.fill((j for j in _all_jobs(cases) if j[1] in QUICK_PEERS or j[2] == SEEDS[0]), workers)
    while cache.fill(((c, p, s) for c in cases for p in _leaders(c) for s in SEEDS), workers):
        pass
