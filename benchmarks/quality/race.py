"""Decides which runs of the peers to do."""

from . import cache
from .cases import Case
from .measure import Standing
from .peers import peers_for
from .runs import SEEDS

QUICK_PEERS = ("pygmo-nsga2", "fcmaes-mode")


def _jobs(cases: list[Case], seeds: tuple[int, ...]) -> list[cache.Job]:
    return [
        (c, p, s) for c in cases for p in c.peers or peers_for(c.make().n_objectives) for s in seeds
    ]


def _leaders(case: Case) -> set[str]:
    return {Standing.of(cache.load(case, budget), []).best_peer for budget in case.budgets}


def run_all(cases: list[Case]) -> None:
    """Run every peer with every seed."""
    cache.fill(_jobs(cases, SEEDS))


def run_once(cases: list[Case]) -> None:
    """Run every peer with the first seed."""
    cache.fill(_jobs(cases, SEEDS[:1]))


def run_leaders(cases: list[Case]) -> None:
    """Run slow peers once and quick ones thrice, and further where they are the best so far."""
    cache.fill(_jobs(cases, SEEDS[:1]))
    cache.fill(job for job in _jobs(cases, SEEDS[:3]) if job[1] in QUICK_PEERS)
    for n in (3, len(SEEDS)):
        while cache.fill((c, p, s) for c in cases for p in _leaders(c) for s in SEEDS[:n]):
            pass
