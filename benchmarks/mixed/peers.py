"""The peers, at their defaults. Each gets a space, a function of x, and the sizes of its output."""

import warnings
from collections.abc import Callable
from functools import lru_cache
from typing import Any

import motk

Function = Callable[[Any], tuple[Any, Any]]  # returns objectives and constraints
Contestant = Callable[[motk.Problem, Function, int, int], object]  # with a budget and a seed


def _grid(part: Any) -> tuple[float, float, float]:
    """Return the bounds of one number, and its step or 0."""
    return part.lower[0], part.upper[0], 1 if part.discrete else part.step[0]


def pymoo_mixed(problem: Any, f: Function, budget: int, seed: int) -> None:
    """MixedVariableGA with NSGA-II's survival, as pymoo's manual has it. Steps are integers."""
    from pymoo.algorithms.moo.nsga2 import RankAndCrowding
    from pymoo.core import variable
    from pymoo.core.mixed import MixedVariableGA
    from pymoo.core.problem import ElementwiseProblem
    from pymoo.optimize import minimize

    variables, grids = {}, {}
    for name, part in problem.space.parts.items():
        low, high, step = _grid(part)
        if isinstance(part, motk.Choice):
            variables[name] = variable.Choice(options=list(part.options))
        elif step:
            variables[name] = variable.Integer(bounds=(0, round((high - low) / step)))
            grids[name] = low, step
        else:
            variables[name] = variable.Real(bounds=(low, high))

    class Adapter(ElementwiseProblem):  # type: ignore[misc]
        def _evaluate(self, x: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
            x = x | {name: low + step * x[name] for name, (low, step) in grids.items()}
            out["F"], G = f({name: x[name] for name in variables})
            if problem.n_constraints:
                out["G"] = G

    adapter = Adapter(vars=variables, n_obj=2, n_ieq_constr=problem.n_constraints)
    minimize(adapter, MixedVariableGA(survival=RankAndCrowding()), ("n_eval", budget), seed=seed)


def suggested(trial: Any, space: motk.Mixed) -> dict[str, Any]:
    """Return the solution that an Optuna trial suggests."""

    def suggest(name: str, part: Any) -> Any:
        low, high, step = _grid(part)
        if isinstance(part, motk.Choice):
            return trial.suggest_categorical(name, part.options)
        if part.discrete:
            return trial.suggest_int(name, int(low), int(high))
        return trial.suggest_float(name, low, high, step=step or None)

    return {name: suggest(name, part) for name, part in space.parts.items()}


def optuna_nsga2(problem: Any, f: Function, budget: int, seed: int) -> None:
    """NSGAIISampler, spared two scans of all trials at each trial, which decide nothing.

    It keeps each generation's parents, and always has a constraint, if need be one that holds.
    """
    import optuna

    def objective(trial: Any) -> Any:
        F, G = f(suggested(trial, problem.space))
        trial.set_user_attr("G", list(G) or [0.0])
        return list(F)

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        sampler: Any = optuna.samplers.NSGAIISampler(
            seed=seed, constraints_func=lambda trial: trial.user_attrs["G"]
        )
        sampler.get_parent_population = lru_cache(2)(sampler.get_parent_population)
        optuna.create_study(directions=["minimize"] * 2, sampler=sampler).optimize(
            objective, budget
        )


def pymoo_orders(problem: motk.Problem, f: Function, budget: int, seed: int) -> None:
    """NSGA-II with order crossover and inversion. `f` takes a batch."""
    from pymoo.algorithms.moo.nsga2 import NSGA2
    from pymoo.core.problem import Problem
    from pymoo.operators.crossover.ox import OrderCrossover
    from pymoo.operators.mutation.inversion import InversionMutation
    from pymoo.operators.sampling.rnd import PermutationRandomSampling
    from pymoo.optimize import minimize

    class Adapter(Problem):  # type: ignore[misc]
        def _evaluate(self, X: Any, out: dict[str, Any], *args: Any, **kwargs: Any) -> None:
            out["F"] = f(X)[0]

    n = len(problem.space)
    algorithm = NSGA2(
        sampling=PermutationRandomSampling(),
        crossover=OrderCrossover(),
        mutation=InversionMutation(),
    )
    adapter = Adapter(n_var=n, n_obj=problem.n_objectives, xl=0, xu=n - 1, vtype=int)
    minimize(adapter, algorithm, ("n_eval", budget), seed=seed)
