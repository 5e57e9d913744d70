"""What asynchrony costs in evaluations, and what it gains in time.

    python -m benchmarks.asynchronous quality [--algorithms auto nsga-ii] [--workers 16]
    python -m benchmarks.asynchronous optuna

Both run on a simulated clock, so their figures do not depend on the machine.
"""

import argparse
import heapq
import itertools
import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

import motk

Floats = NDArray[np.float64]
Duration = Callable[[Floats, np.random.Generator], float]


class Case(NamedTuple):
    """A problem whose front spans the unit square, with the hypervolume of that front."""

    space: Any
    f: Callable[[NDArray[Any]], tuple[float, float]]
    front: Floats
    budgets: tuple[int, ...]

    @property
    def problem(self) -> motk.Problem:
        return motk.FunctionProblem(self.f, self.space, 2)

    def gap(self, F: Floats) -> float:
        """Return the share of the front's hypervolume that is missing."""
        best = motk.indicators.hypervolume(self.front, [1.1, 1.1])
        return 1 - motk.indicators.hypervolume(F, [1.1, 1.1]) / best


def _cases() -> dict[str, Case]:
    rng, t = np.random.default_rng(5), np.linspace(0, 1, 20_001)
    a, b = rng.uniform(-3, 3, (2, 10))
    turn = np.linalg.qr(rng.standard_normal((10, 10)))[0] * np.logspace(0, 1.5, 10)
    inside, mask, order = rng.uniform(0.2, 0.8, 12), rng.integers(0, 2, 60), rng.permutation(30)

    def spheres(x: Floats) -> tuple[float, float]:
        return (x - a) @ (x - a) / ((a - b) @ (a - b)), (x - b) @ (x - b) / ((a - b) @ (a - b))

    def ellipsoids(x: Floats) -> tuple[float, float]:
        u, v, w = (x - a) @ turn, (x - b) @ turn, (a - b) @ turn
        return u @ u / (w @ w), v @ v / (w @ w)

    def zdt1(x: Floats) -> tuple[float, float]:
        g = 1 + 9 * np.abs(x - inside)[1:].mean()
        return x[0], g * (1 - math.sqrt(x[0] / g))

    def lotz(x: NDArray[Any]) -> tuple[float, float]:
        z = (x ^ mask[:30])[order]
        return 1 - np.cumprod(z).sum() / 30, 1 - np.cumprod(1 - z[::-1]).sum() / 30

    weights = rng.uniform(1, 10, (2, 60))

    def linear(x: NDArray[Any]) -> tuple[float, float]:
        z = x ^ mask
        return weights[0] @ z / weights[0].sum(), weights[1] @ (1 - z) / weights[1].sum()

    def traps(x: NDArray[Any]) -> tuple[float, float]:
        ones = (x ^ mask[:30])[order].reshape(6, 5).sum(axis=1)
        first, second = np.where(ones == 5, 5, 4 - ones), np.where(ones == 0, 5, ones - 1)
        return 1 - first.sum() / 30, 1 - second.sum() / 30

    ranked = weights[:, np.argsort(weights[0] / weights[1])]
    hull = np.cumsum(np.pad(ranked / ranked.sum(axis=1, keepdims=True), [(0, 0), (1, 0)]), axis=1)
    hull = np.column_stack([t, 1 - np.interp(t, *hull)])
    box, convex = motk.Real([-5] * 10, 5), np.column_stack([t**2, (1 - t) ** 2])
    steps, blocks = np.arange(31) / 30, np.arange(7) / 30
    return {
        "spheres": Case(box, spheres, convex, (1000, 3000)),
        "ellipsoids": Case(box, ellipsoids, convex, (1000, 3000)),
        "ZDT1, moved": Case(motk.Real([0] * 12, 1), zdt1, convex ** [1, 0.5], (1000, 3000)),
        "linear": Case(motk.Binary(60), linear, hull, (1000, 3000)),
        "LOTZ": Case(motk.Binary(30), lotz, np.column_stack([steps, 1 - steps]), (1000, 3000)),
        "traps": Case(
            motk.Binary(30), traps, np.column_stack([blocks, 0.2 - blocks]), (1000, 3000)
        ),
    }


CASES = _cases()


def lognormal(f: Floats, rng: np.random.Generator) -> float:
    """Return a run time with sigma 1."""
    return rng.lognormal()


def slow_end(f: Floats, rng: np.random.Generator) -> float:
    """Return one that is also ten times as long at one end of the front."""
    return rng.lognormal() * (10 if 2 * f[0] < f[1] else 1)


class Clock:
    """Workers on a simulated clock."""

    def __init__(self, case: Case, duration: Duration, seed: int) -> None:
        self._case, self._duration, self._rng = case, duration, np.random.default_rng(seed)
        self._running: list[tuple[float, int, Any, Floats]] = []
        self._serials, self.now = itertools.count(), 0.0

    def __len__(self) -> int:
        return len(self._running)

    def start(self, x: NDArray[Any], tag: Any) -> None:
        f = np.array(self._case.f(x))
        end = self.now + self._duration(f, self._rng)
        heapq.heappush(self._running, (end, next(self._serials), tag, f))

    def finish(self) -> tuple[Any, Floats]:
        self.now, _, tag, f = heapq.heappop(self._running)
        return tag, f


def simulated(
    case: Case, algorithm: str, workers: int, duration: Duration, seed: int
) -> list[tuple[float, float]]:
    """Return the time and the gap of an asynchronous run, at each of the case's budgets."""
    optimizer = motk.Optimizer(case.problem, algorithm, seed=seed, asynchronous=True)
    clock, found = Clock(case, duration, seed), []
    for n in range(1, case.budgets[-1] + 1):
        for x in optimizer.ask(workers - len(clock)):
            clock.start(x, x)
        x, f = clock.finish()
        optimizer.tell(f, X=x)
        if n in case.budgets:
            found.append((clock.now, case.gap(optimizer.result().F)))
    return found


def _synchronous(case: Case, algorithm: str, seed: int) -> list[float]:
    optimizer = motk.Optimizer(case.problem, algorithm, seed=seed)
    return [case.gap(optimizer.run(max_evaluations=n).F) for n in case.budgets]


def _suits(case: Case, algorithm: str) -> bool:
    try:
        motk.Optimizer(case.problem, algorithm)
    except ValueError:
        return False
    return True


def quality(algorithms: list[str], workers: int, seeds: range) -> None:
    """Print the median gaps of asynchronous runs, over those of synchronous ones."""
    print("| algorithm | problem | evaluations | synchronous gap | log-normal | one slow end |")
    print("|---|---|---|---|---|---|")
    for algorithm, (name, case) in itertools.product(algorithms, CASES.items()):
        if _suits(case, algorithm):
            usual = np.median([_synchronous(case, algorithm, seed) for seed in seeds], axis=0)
            gaps = [
                np.median([simulated(case, algorithm, workers, d, seed) for seed in seeds], axis=0)
                for d in (lognormal, slow_end)
            ]
            for i, n in enumerate(case.budgets):
                ratios = [f"{(each[i, 1] + 1e-9) / (usual[i] + 1e-9):.2f}" for each in gaps]
                print("", algorithm, name, n, f"{usual[i]:.2g}", *ratios, "", sep=" | ", flush=True)


def _optuna_gap(case: Case, sampler: str, workers: int, seconds: float, seed: int) -> float:
    import optuna

    optuna.logging.set_verbosity(optuna.logging.ERROR)
    options = {"constant_liar": True} if sampler == "TPE" else {}
    made = getattr(optuna.samplers, f"{sampler}Sampler")(seed=seed, **options)
    study, space = optuna.create_study(directions=["minimize"] * 2, sampler=made), case.space
    clock, F = Clock(case, lognormal, seed), []
    while clock.now < seconds:
        while len(clock) < workers:
            trial = study.ask()
            x = [
                trial.suggest_categorical(str(v), [0, 1])
                if space.discrete
                else trial.suggest_float(str(v), space.lower[v], space.upper[v])
                for v in range(len(space))
            ]
            clock.start(np.array(x), trial)
        trial, f = clock.finish()
        study.tell(trial, f.tolist())
        F.append(f)
    return case.gap(np.array(F))


def beside_optuna(workers: int, seeds: range) -> None:
    """Print the median gaps after the time of 1,000 evaluations. Optuna's own time is free."""
    print("| problem | motk | NSGA-II | TPE |\n|---|---|---|---|")
    for name, whole in CASES.items():
        case, gaps = whole._replace(budgets=(1000,)), []
        for seed in seeds:
            ((seconds, own),) = simulated(case, "auto", workers, lognormal, seed)
            peers = [_optuna_gap(case, each, workers, seconds, seed) for each in ("NSGAII", "TPE")]
            gaps.append([own, *peers])
        print("", name, *(f"{gap:.2g}" for gap in np.median(gaps, 0)), "", sep=" | ", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("table", choices=("quality", "optuna"))
    parser.add_argument("--algorithms", nargs="+", default=["auto"])
    parser.add_argument("--workers", type=int, default=16)
    parser.add_argument("--seeds", type=int, default=11)
    options = parser.parse_args()
    seeds = range(1, options.seeds + 1)
    if options.table == "quality":
        quality(options.algorithms, options.workers, seeds)
    else:
        beside_optuna(options.workers, seeds)


if __name__ == "__main__":
    main()
