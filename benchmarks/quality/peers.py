"""The peers, at their defaults. Where a library has none, the choice is explained in place."""

import importlib
import warnings
from functools import partial
from math import comb
from typing import Any

import numpy as np

from .cases import Array, Problem
from .runs import Contestant

POPULATION = 100  # pymoo's default; pygmo has none
KERNELS = 10
PENALTY = 1e9


def _penalised(problem: Problem, X: Array) -> Array:
    """Rank infeasible points last, by violation, for the peers that take no constraints."""
    F, G = problem.evaluate(X)
    violation = np.maximum(G, 0).sum(axis=1, keepdims=True)
    penalised = np.where(violation > 0, PENALTY * (1 + violation), F)
    return np.nan_to_num(penalised, nan=1e30, posinf=1e30)


def _directions(m: int) -> Array:
    """Return about POPULATION directions, or with many objectives twice as many."""
    from pymoo.util.ref_dirs import get_reference_directions as grid

    if m <= 5:
        return np.asarray(grid("das-dennis", m, n_partitions={2: 99, 3: 12}.get(m, 6)))
    outer, inner = (3, 2) if m <= 10 else (2, 1)  # Deb and Jain's two layers
    layers = [
        grid("das-dennis", m, n_partitions=n, scaling=s) for n, s in ((outer, 1), (inner, 0.5))
    ]
    return np.asarray(grid("multi-layer", *layers))


def pymoo(name: str, problem: Problem, budget: int, seed: int) -> None:
    """Run the algorithm of this name."""
    kind = getattr(importlib.import_module(f"pymoo.algorithms.moo.{name.lower()}"), name)
    algorithm = kind() if name == "NSGA2" else kind(ref_dirs=_directions(problem.n_objectives))
    from pymoo.core.problem import Problem as PymooProblem
    from pymoo.optimize import minimize

    class Adapter(PymooProblem):  # type: ignore[misc]
        def _evaluate(self, X: Array, out: dict[str, Array], *args: Any, **kwargs: Any) -> None:
            out["F"], G = problem.evaluate(X)
            if problem.n_constraints:
                out["G"] = G

    adapter = Adapter(
        n_var=len(problem.lower),
        n_obj=problem.n_objectives,
        n_ieq_constr=problem.n_constraints,
        xl=problem.lower,
        xu=problem.upper,
    )
    minimize(adapter, algorithm, ("n_eval", budget), seed=seed)


def optuna(name: str, problem: Problem, budget: int, seed: int) -> None:
    """Run the sampler of this name."""
    library = importlib.import_module("optuna")

    def objective(trial: Any) -> list[float]:
        bounds = enumerate(zip(problem.lower, problem.upper, strict=True))
        F, G = problem.evaluate(np.array([[trial.suggest_float(f"x{v}", *b) for v, b in bounds]]))
        trial.set_user_attr("G", G[0].tolist())
        return list(F[0])

    constraints = (lambda trial: trial.user_attrs["G"]) if problem.n_constraints else None
    library.logging.set_verbosity(library.logging.ERROR)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        sampler = getattr(library.samplers, name)(seed=seed, constraints_func=constraints)
        study = library.create_study(
            directions=["minimize"] * problem.n_objectives, sampler=sampler
        )
        study.optimize(objective, budget)


def _pygmo_population(problem: Problem, size: int, seed: int) -> Any:
    import pygmo

    class Adapter:
        def fitness(self, x: Array) -> Array:
            return self.batch_fitness(x)

        def batch_fitness(self, flat: Array) -> Array:
            return _penalised(problem, flat.reshape(-1, len(problem.lower))).ravel()

        def get_bounds(self) -> tuple[Array, Array]:
            return problem.lower, problem.upper

        def get_nobj(self) -> int:
            return problem.n_objectives

    return pygmo.population(Adapter(), size, seed=seed)


def pygmo_nsga2(problem: Problem, budget: int, seed: int) -> None:
    import pygmo

    algorithm = pygmo.nsga2(gen=budget // POPULATION, seed=seed)
    algorithm.set_bfe(pygmo.bfe(pygmo.member_bfe()))
    pygmo.algorithm(algorithm).evolve(_pygmo_population(problem, POPULATION, seed))


def pygmo_moead(problem: Problem, budget: int, seed: int) -> None:
    import pygmo

    # The default weights form a simplex grid: take the smallest with at least POPULATION points.
    m = problem.n_objectives
    size = next(s for h in range(POPULATION) if (s := comb(h + m - 1, m - 1)) >= POPULATION)
    algorithm = pygmo.moead(gen=budget // size, seed=seed)
    pygmo.algorithm(algorithm).evolve(_pygmo_population(problem, size, seed))


def fcmaes_mode(problem: Problem, budget: int, seed: int) -> None:
    from fcmaes.modecpp import MODE_C
    from scipy.optimize import Bounds

    bounds = Bounds(problem.lower, problem.upper)
    rng = np.random.default_rng(seed)
    mode = MODE_C(problem.n_objectives, problem.n_constraints, bounds, rg=rng)
    while budget > 0:
        X = np.array(mode.ask())
        mode.tell(np.nan_to_num(np.hstack(problem.evaluate(X)), nan=1e30, posinf=1e30))
        budget -= len(X)


def _reference_point(problem: Problem, rng: np.random.Generator) -> Array:
    """Return the worst objectives of a random sample, which counts towards the budget."""
    X = rng.uniform(problem.lower, problem.upper, (POPULATION, len(problem.lower)))
    F, _ = problem.evaluate(X)
    return np.asarray(F[np.isfinite(F).all(axis=1)].max(axis=0))


def como_cma_es(problem: Problem, budget: int, seed: int) -> None:
    """Run in the unit cube from random means with step size 0.2, restarting once all stop."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        import comocma

        rng = np.random.default_rng(seed)
        options: dict[str, object] = {"verbose": -9, "verb_log": 0, "seed": seed}
        reference = problem.nadir
        if reference is None:  # COCO's optima are interior, so its runs need no bound handling
            reference = _reference_point(problem, rng)
            options["bounds"] = [0, 1]
        moes = None
        while budget > 0:
            if moes is None or moes.stop():
                means = rng.uniform(0.1, 0.9, (KERNELS, len(problem.lower))).tolist()
                kernels = comocma.get_cmas(means, 0.2, inopts=dict(options))
                moes = comocma.Sofomore(kernels, list(reference), opts={"archive": False})
            U = moes.ask("all")
            X = problem.lower + np.clip(U, 0, 1) * (problem.upper - problem.lower)
            moes.tell(U, _penalised(problem, X).tolist())
            budget -= len(U)


PEERS: dict[str, Contestant] = {  # the quickest first
    "pygmo-nsga2": pygmo_nsga2,
    "fcmaes-mode": fcmaes_mode,
    "pygmo-moead": pygmo_moead,
    "como-cma-es": como_cma_es,
    "pymoo-nsga2": partial(pymoo, "NSGA2"),
}
SPECIALISTS: dict[str, Contestant] = {
    "pymoo-nsga3": partial(pymoo, "NSGA3"),
    "pymoo-rvea": partial(pymoo, "RVEA"),
    "pymoo-ctaea": partial(pymoo, "CTAEA"),
    "optuna-tpe": partial(optuna, "TPESampler"),
    "optuna-gp": partial(optuna, "GPSampler"),  # which needs PyTorch
}


def peers_for(n_objectives: int) -> list[str]:
    """Return the names of the peers that accept this many objectives."""
    return [name for name in PEERS if n_objectives == 2 or name != "como-cma-es"]
