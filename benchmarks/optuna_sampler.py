"""OptunaSampler beside the sampler that Optuna chooses by itself, in the same studies."""

import argparse
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import optuna

import motk

from .mixed import designs
from .mixed.peers import suggested
from .quality.cases import Array, Problem, bbob_problem, pymoo_problem
from .quality.measure import Standing
from .quality.runs import nondominated

Objective = Callable[[optuna.Trial], list[float]]
BUDGETS = (100, 300, 600)


def _finish(trial: optuna.Trial, F: Any, G: Any) -> list[float]:
    for i, value in enumerate(G):
        trial.set_constraint(f"g{i}", float(value))
    return [float(value) for value in F]


def of_box(problem: Problem) -> Objective:
    """Ask for a float for each variable."""

    def objective(trial: optuna.Trial) -> list[float]:
        bounds = enumerate(zip(problem.lower, problem.upper, strict=True))
        F, G = problem.evaluate(np.array([[trial.suggest_float(f"x{v}", *b) for v, b in bounds]]))
        return _finish(trial, F[0], G[0])

    return objective


def of_design(problem: Any) -> Objective:
    """Ask for each part of a `Mixed` space."""

    def objective(trial: optuna.Trial) -> list[float]:
        values = problem.f(suggested(trial, problem.space))
        return _finish(trial, *(values if problem.n_constraints else (values, ())))

    return objective


def network(trial: optuna.Trial) -> list[float]:
    """A formula in the shape of a tuned network's error and size, with conditional parameters."""
    n = trial.suggest_int("layers", 1, 4)
    units = np.array([trial.suggest_int(f"units{i}", 4, 512, log=True) for i in range(n)])
    if trial.suggest_categorical("optimiser", ["sgd", "adam"]) == "sgd":
        best_rate, misfit = -1.4, 2 * (trial.suggest_float("momentum", 0, 1) - 0.85) ** 2
    else:
        best_rate, misfit = -3.1, 0.05 + (trial.suggest_float("beta", 0.5, 1) - 0.93) ** 2
    misfit += 0.1 * (np.log10(trial.suggest_float("rate", 1e-6, 1, log=True)) - best_rate) ** 2
    misfit += (trial.suggest_float("dropout", 0, 0.8, step=0.05) - 0.05 * n) ** 2
    size = np.append(20, units[:-1]) @ units + units[-1]
    return [float(np.log(misfit + 3 / np.sqrt(units).sum() + 0.3 / n)), float(np.log(size))]


def studies() -> Iterator[tuple[str, Objective, int]]:
    """Yield a name, an objective and its number of values."""
    for f, d, i in (7, 5, 11), (26, 5, 12), (36, 10, 13), (52, 10, 14):
        yield f"bbob-biobj f{f}, l = {d}", of_box(bbob_problem(f, d, i)), 2
    yield "WFG6, l = 8", of_box(pymoo_problem("wfg6", n_var=8, n_obj=2)), 2
    yield "car side impact", of_box(pymoo_problem("carside")), 3
    for design in designs.welded_beam, designs.coil_spring:
        yield design.__name__.replace("_", " "), of_design(design()), 2
    yield "bbob-biobj-mixint f20, l = 5", of_design(designs.coco(20, 5, 2)), 2
    yield "a network, conditional", network, 2


def run(sampler: Any, objective: Objective, m: int) -> tuple[list[Array], float]:
    """Return the feasible front at each budget, and the processor seconds of the study."""
    study, start = (
        optuna.create_study(directions=["minimize"] * m, sampler=sampler),
        time.process_time(),
    )
    study.optimize(objective, BUDGETS[-1])
    seconds, trials = time.process_time() - start, study.get_trials(deepcopy=False)
    F = np.array([each.values for each in trials])
    feasible = np.array([max(each.constraints.values(), default=0) <= 0 for each in trials])
    return [nondominated(F[:n][feasible[:n]]) for n in BUDGETS], seconds


def main() -> None:
    """Print the ratios of the median hypervolumes, and of the times."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    seeds = range(1, parser.parse_args().seeds + 1)
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    default: Any = type(optuna.create_study(directions=["minimize"] * 2).sampler)
    print(f"Optuna {optuna.__version__} chooses {default.__name__}\n")
    print(f"| study | {' | '.join(f'{n} trials' for n in BUDGETS)} | time |\n{'|---' * 5}|")
    for name, objective, m in studies():
        own, peer = (
            [run(make(seed=seed), objective, m) for seed in seeds]
            for make in (motk.adapters.OptunaSampler, default)
        )
        cells = []
        for k in range(len(BUDGETS)):
            fronts = [each[k] for each, _ in own]
            standing = Standing.of({"peer": [each[k] for each, _ in peer]}, fronts)
            cells.append(f"{standing.volume_ratio(fronts):.2f}")
        share = sum(seconds for _, seconds in own) / sum(seconds for _, seconds in peer)
        print(f"| {name} | {' | '.join(cells)} | {share:.2f} |", flush=True)


if __name__ == "__main__":
    main()
