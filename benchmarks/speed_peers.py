"""The peers' side of the speed benchmarks."""

from collections.abc import Callable
from typing import Any

import moocore
import numpy as np
import pygmo
from fcmaes import modecpp
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.optimize import minimize
from pymoo.problems.functional import FunctionalProblem
from scipy.optimize import Bounds

import motk
from benchmarks.timing import TARGET_IGD, timed
from motk.core.types import Floats

POPULATION = 100
Objective = Callable[[Floats], Any]


def _nsga2(n_variables: int, generations: int, seed: int) -> Any:
    """Return pygmo's NSGA-II with the settings of motk's "nsga-ii"."""
    return pygmo.algorithm(
        pygmo.nsga2(generations, cr=0.9, eta_c=20, m=1 / n_variables, eta_m=20, seed=seed)
    )


def pygmo_zdt1_seconds(n_variables: int, generations: int, seed: int) -> float:
    """Return the time of one unbroken run on pygmo's compiled ZDT1."""

    def run() -> None:
        population = pygmo.population(pygmo.zdt(1, n_variables), POPULATION, seed=seed)
        _nsga2(n_variables, generations, seed).evolve(population)

    return timed(run)[1]


def pygmo_zdt1_generations(n_variables: int, seed: int, most: int) -> tuple[int, float]:
    """Return the generations until all populations pooled reach the target, and their IGD."""
    reference = motk.problems.ZDT1(n_variables).pareto_front()
    population = pygmo.population(pygmo.zdt(1, n_variables), POPULATION, seed=seed)
    algorithm, pool = _nsga2(n_variables, 1, seed), population.get_f()
    generations, igd = 0, np.inf
    while generations < most and igd > TARGET_IGD:
        population, generations = algorithm.evolve(population), generations + 1
        pool = moocore.filter_dominated(np.concatenate([pool, population.get_f()]))
        if generations % (1 + generations // 50) == 0 or generations == most:
            igd = motk.indicators.igd(pool, reference)
    return generations, igd


def with_pygmo(f: Objective, n_variables: int, evaluations: int) -> None:
    class Adapter:
        fitness = staticmethod(f)

        def get_bounds(self) -> tuple[list[int], list[int]]:
            return [0] * n_variables, [1] * n_variables

        def get_nobj(self) -> int:
            return 2

    population = pygmo.population(Adapter(), POPULATION, seed=1)
    _nsga2(n_variables, evaluations // POPULATION - 1, 1).evolve(population)


def with_fcmaes(f: Objective, n_variables: int, evaluations: int) -> None:
    bounds = Bounds(np.zeros(n_variables), np.ones(n_variables))
    rng = np.random.default_rng(1)
    modecpp.minimize(f, 2, 0, bounds, max_evaluations=evaluations, workers=1, rg=rng)


def with_pymoo(f: Objective, n_variables: int, evaluations: int) -> None:
    class Adapter(FunctionalProblem):  # type: ignore[misc]
        def _evaluate(self, x: Floats, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
            out["F"] = np.array(f(x))

    minimize(Adapter(n_variables, [f, f], xl=0, xu=1), NSGA2(), ("n_eval", evaluations), seed=1)


CALLERS = {
    "fcmaes' MODE": with_fcmaes,
    "pygmo's NSGA-II": with_pygmo,
    "pymoo's NSGA-II": with_pymoo,
}
