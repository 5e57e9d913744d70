"""NSGA-II from pymoo and pygmo, at their defaults, on a coupled problem's whole objective."""

from typing import Any

import numpy as np
import pygmo
from pymoo.algorithms.moo.nsga2 import NSGA2
from pymoo.core.problem import ElementwiseProblem
from pymoo.optimize import minimize

from benchmarks.coupled_problems import Coupled
from motk.core.types import Floats

POPULATION = 100


def with_pymoo(problem: Coupled, evaluations: int, seed: int) -> Floats:
    class Adapter(ElementwiseProblem):  # type: ignore[misc]
        def _evaluate(self, x: Floats, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
            out["F"] = problem.objectives(x)

    space = problem.space
    adapter = Adapter(n_var=len(space), n_obj=2, xl=space.lower, xu=space.upper)
    return np.array(minimize(adapter, NSGA2(POPULATION), ("n_eval", evaluations), seed=seed).F)


def with_pygmo(problem: Coupled, evaluations: int, seed: int) -> Floats:
    class Adapter:
        def fitness(self, x: Floats) -> Floats:
            return problem.objectives(x)

        def get_bounds(self) -> tuple[Floats, Floats]:
            return problem.space.lower, problem.space.upper

        def get_nobj(self) -> int:
            return 2

    algorithm = pygmo.algorithm(pygmo.nsga2(evaluations // POPULATION - 1, seed=seed))
    return np.array(algorithm.evolve(pygmo.population(Adapter(), POPULATION, seed=seed)).get_f())
