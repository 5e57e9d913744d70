"""The problems of the comparison, and one run of a peer on one of them."""

import sys
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import motk

from ..quality.cases import Array
from ..quality.runs import nondominated
from . import designs, orders, peers

CACHE = Path(__file__).parent / "cache"
COCO = ((1, 10), (14, 5), (28, 5), (46, 5), (55, 10), (73, 5))  # functions and dimensions


@dataclass(frozen=True)
class Case:
    """A problem, its budgets, and the peers that it is compared with."""

    name: str
    make: Callable[[], motk.Problem]
    budgets: tuple[int, ...]
    peers: Mapping[str, peers.Contestant]


def cases(data: Path) -> Iterator[Case]:
    """Yield the mixed problems, and then those over permutations."""
    both, budgets = {"pymoo": peers.pymoo_mixed, "optuna": peers.optuna_nsga2}, (2000, 20_000)
    for function, dimension in COCO:
        make = partial(designs.coco, function, dimension)
        yield Case(f"mixint-f{function}-d{dimension}", make, budgets, both)
    for design in designs.PUBLISHED:
        yield Case(design.__name__, design, budgets, both)
    one = {"pymoo": peers.pymoo_orders}
    yield Case("kroAB100", partial(orders.kro_ab, data), (100_000,), one)
    for path in sorted((data / "mqap").glob("KC[23]0*.dat")):
        yield Case(path.stem, partial(orders.assignment, data, path.stem), (20_000,), one)
    yield Case("flow-shop-50x10", partial(orders.flow_shop, 50, 10, 1), (20_000,), one)


def _run(case: Case, peer: str, budget: int, seed: int) -> Array:
    """Return the objectives of each evaluation in turn, with NaN where it was infeasible."""
    problem, rows = case.make(), []
    assert isinstance(problem, motk.FunctionProblem)

    def f(x: Any) -> tuple[Any, Any]:
        F, G = problem.f(x) if problem.n_constraints else (problem.f(x), ())
        rows.append(np.atleast_2d(F) * (1 if max(G, default=0) <= 0 else np.nan))
        return F, G

    case.peers[peer](problem, f, budget, seed)
    return np.concatenate(rows)


def peer_front(case: Case, peer: str, budget: int, seed: int) -> Array:
    """Return the front of all that a peer evaluated within a budget. Runs are cached."""
    path = CACHE / f"{case.name}.{peer}.{seed}.npy"
    if not path.exists():
        start = time.process_time()
        CACHE.mkdir(exist_ok=True)
        np.save(path, _run(case, peer, case.budgets[-1], seed))
        print(f"{path.stem}: {time.process_time() - start:.1f} s", file=sys.stderr)
    F = np.load(path)[:budget]
    return nondominated(F[np.isfinite(F).all(axis=1)])
