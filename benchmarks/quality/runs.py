"""One run of a contestant, reduced to the front of all points it evaluated."""

from collections.abc import Callable
from dataclasses import replace

import moocore
import numpy as np

from .cases import Array, Case, Problem

SEEDS = (1, 2, 3, 4, 5)

Fronts = dict[str, list[Array]]  # for each contestant, a front for each seed

# (problem, budget, seed). What it returns is ignored: the problem records every evaluation.
Contestant = Callable[[Problem, int, int], object]


def nondominated(F: Array) -> Array:
    """Return the distinct rows that no other row dominates."""
    return np.asarray(F[moocore.is_nondominated(F)]) if len(F) else F


def run(contestant: Contestant, case: Case, seed: int) -> dict[int, Array]:
    """Return, for each budget, the front of the feasible points evaluated within it."""
    problem = case.make()
    objectives: list[Array] = []
    constraints: list[Array] = []

    def record(X: Array) -> tuple[Array, Array]:
        F, G = problem.evaluate(X)
        objectives.append(F.copy())
        constraints.append(G.copy())
        return F, G

    contestant(replace(problem, evaluate=record), max(case.budgets), seed)
    F, G = np.concatenate(objectives), np.concatenate(constraints)
    valid = np.asarray(np.isfinite(F).all(axis=1) & (G <= 0).all(axis=1))
    return {budget: nondominated(F[:budget][valid[:budget]]) for budget in case.budgets}
