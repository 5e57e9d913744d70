"""The runs that releases have recorded. Add to them, but never change one."""

import hashlib
import math

import numpy as np

import motk
from motk.clustering import BalancedLeaders
from motk.emitters import CovarianceAdaptation, Descent, FrontStep
from motk.problems import LOTZ, ZDT1, GenMED, Knapsack, TrapInverseTrap, ZeromaxOnemax
from motk.variation import Crossover, LocalSearch, OptimalMixing, Portfolio

REAL_PRESETS = ("mamalgam-x", "mamalgam-x+", "sdr-avs-midea", "mo-rv-gomea", "nsga-ii")
DISCRETE_PRESETS = ("mo-gomea", "mohboa", "umda", "nsga-ii")


def _distances(x, m):
    """Squared distances to m unit vectors, summed in an order that no processor changes."""
    distances = [0.0] * m
    for i, value in enumerate(x.tolist()):
        for j in range(m):
            distances[j] += (value - (i == j)) * (value - (i == j))
    return distances


def spheres(n, m=2):
    return motk.FunctionProblem(lambda x: _distances(x, m), motk.Real([-1] * n, 2), m)


def constrained(n):
    def evaluate(x):
        return _distances(x, 2), [0.25 - x[2]]

    return motk.FunctionProblem(evaluate, motk.Real([-1] * n, 2), 2, n_constraints=1)


def integers(n, m=2):
    def evaluate(x):
        return [int(np.abs(x - 2 * j).sum()) for j in range(m)]

    return motk.FunctionProblem(evaluate, motk.Integer([-2] * n, 6), m)


def knapsack(n):
    items = np.arange(2 * n).reshape(2, n)
    profits, weights = 10 + items * 37 % 53, 10 + items * 29 % 47
    return Knapsack(profits, weights, weights.sum(axis=1) // 2)


class Chain(motk.GrayBoxProblem):
    """Neighbours should be alike, and all should be near 0 for one objective, 1 for the other."""

    def __init__(self, space):
        super().__init__(space, 2, terms=[[i, i + 1] for i in range(len(space) - 1)], n_sums=2)

    def term(self, k, values):
        a, b = values.tolist()
        return a * a + (a - b) * (a - b), (a - 1) * (a - 1) + (a - b) * (a - b)

    def combine(self, sums):
        return sums


def design(order):
    """Named parts of every kind, a constraint and info."""
    parts = {
        "rate": motk.Real(1e-3, 1, log=True),
        "sheet": motk.Real(0, 2, step=0.25),
        "metal": motk.Choice(["steel", None, 3]),
    }

    def evaluate(x):
        cost = x["rate"] + x["sheet"] + (x["metal"] is None) + (x["order"][0] if order else 0)
        return motk.Outcome((cost, 2 - x["rate"] - x["sheet"]), [x["sheet"] - 1.5], {"n": 1})

    space = motk.Mixed(parts | ({"order": motk.Permutation(4)} if order else {}))
    return motk.FunctionProblem(evaluate, space, 2, n_constraints=1)


def _with(variator, preset="auto"):
    return motk.Builder(preset).variator(variator).build()


BLACK = {"partial": False}
# Each has a problem, an algorithm, a budget that ends within a batch, and further options.
CHECKPOINTS = {
    "auto-real": (spheres(4), "auto", 301, {}),
    "auto-real-compiled": (ZDT1(5), "auto", 301, BLACK),
    "auto-three-objectives": (spheres(4, 3), "auto", 237, {}),
    "auto-constrained": (constrained(4), "auto", 301, {}),
    "auto-first-sample": (spheres(4), "auto", 23, {}),
    "auto-gray-compiled": (ZDT1(8), "auto", 301, {}),
    "auto-gray-python": (Chain(motk.Real([-1] * 6, 2)), "auto", 301, {}),
    "auto-large": (ZDT1(100), "auto", 137, BLACK),
    "auto-binary": (LOTZ(16), "auto", 301, BLACK),
    "auto-integer": (integers(6), "auto", 301, {}),
    "auto-knapsack": (knapsack(20), "auto", 301, {}),
    "auto-discrete-gray-compiled": (TrapInverseTrap(20), "auto", 151, {}),
    "auto-discrete-gray-python": (Chain(motk.Binary(12)), "auto", 101, {}),
    "auto-asked": (spheres(4), "auto", 301, {"asked": True}),
    "auto-asked-gray": (ZDT1(5), "auto", 301, {"asked": True}),
    "auto-asked-binary": (LOTZ(16), "auto", 151, {"asked": True}),
    "auto-population": (spheres(4), motk.Builder("auto").population(20).build(), 151, {}),
    "auto-linkage": (
        spheres(4),
        motk.Builder("auto").linkage(motk.linkage.Univariate()).build(),
        301,
        {},
    ),
    "auto-opening": (design(order=False), "auto", 37, {}),
    "auto-mixed": (design(order=True), "auto", 237, {}),
    "auto-asynchronous": (spheres(4), "auto", 401, {"asynchronous": True}),
    "portfolio": (spheres(4), _with(Portfolio(batch_size=8)), 301, {}),
    "portfolio-emitters": (
        spheres(4),
        _with(Portfolio([Descent(), FrontStep("between"), CovarianceAdaptation()]), None),
        301,
        {},
    ),
    "local-search": (LOTZ(16), _with(LocalSearch(OptimalMixing()), "mo-gomea"), 301, BLACK),
    "local-search-crossover": (integers(6), _with(LocalSearch(Crossover()), "nsga-ii"), 301, {}),
    "mo-rv-gomea-gray": (ZDT1(8), "mo-rv-gomea", 301, {}),
    "mo-gomea-gray": (TrapInverseTrap(20), "mo-gomea", 151, {}),
    "nsga-ii-binary": (LOTZ(16), "nsga-ii", 351, BLACK),
    **{name: (spheres(3), name, 451, {}) for name in REAL_PRESETS},
    **{name: (LOTZ(12), name, 351, BLACK) for name in DISCRETE_PRESETS[:-1]},
}


def advance(optimizer, budget, asked):
    """Run up to the budget, by `ask` and `tell` if `asked`."""
    if not asked:
        return optimizer.run(max_evaluations=budget)
    while (left := budget - optimizer.n_evaluations) > 0:
        optimizer.tell([optimizer.problem.evaluate(x) for x in optimizer.ask(left)])
    return optimizer.result()


def open_run(name, path, seed=None):
    """Return the optimizer of one of CHECKPOINTS, its budget and whether it is asked."""
    problem, algorithm, budget, options = CHECKPOINTS[name]
    own = {key: value for key, value in options.items() if key != "asked"}
    optimizer = motk.Optimizer(problem, algorithm, seed=seed, checkpoint=path, **own)
    return optimizer, budget, options.get("asked", False)


_REAL = {
    "zdt1-black": (ZDT1(12), 6000, False),
    "genmed-gray": (GenMED(8), 3000, True),
    "chain-gray": (Chain(motk.Real([-1] * 5, 2)), 1500, True),
    "constrained": (constrained(4), 2500, False),
    "three-objectives": (spheres(4, 3), 2500, False),
}
_DISCRETE = {
    "lotz-black": (LOTZ(30), 4000, False),
    "trap-gray": (TrapInverseTrap(30), 4000, True),
    "onemax-gray": (ZeromaxOnemax(40), 2000, True),
    "knapsack": (knapsack(30), 4000, True),
    "three-objectives": (integers(6, 3), 2000, False),
}
SEEDED = {
    f"{preset} {kind} {name}": (preset, *case)
    for kind, presets, cases in (
        ("real", REAL_PRESETS, _REAL),
        ("discrete", DISCRETE_PRESETS, _DISCRETE),
    )
    for preset in presets
    for name, case in cases.items()
}
# BalancedKLeaderMeans takes its order from NumPy's argpartition, and SimulatedBinary its values
# from the C library's pow. Both depend on the processor, so three presets also run without.
_WITH_ARGPARTITION = ("mamalgam-x", "mamalgam-x+", "mo-gomea")
PROCESSOR_BOUND = {
    name
    for name, (preset, *_) in SEEDED.items()
    if preset in _WITH_ARGPARTITION or name.startswith("nsga-ii real")
}
SEEDED |= {
    f"{name}, by leaders": (motk.Builder(preset).clusterer(BalancedLeaders(False)).build(), *case)
    for name, (preset, *case) in SEEDED.items()
    if preset in _WITH_ARGPARTITION
}


def _digest(*parts):
    data = b"".join(np.ascontiguousarray(part, dtype="<f8").tobytes() for part in parts)
    return hashlib.sha256(data).hexdigest()[:16]


def processor():
    """Return a digest of how this machine partitions and raises to powers."""
    values = np.arange(1, 50_001) * 7919 % 10_007 / 10_007
    orders = [values[:n].round(2).argpartition(n // 3) for n in (20, 100, 1000)]
    return _digest(*orders, [math.pow(value, 1 / 21) for value in values.tolist()])


def digest(name):
    """Return a digest of every bit of the result of one of SEEDED."""
    preset, problem, budget, partial = SEEDED[name]
    result = motk.optimize(problem, preset, max_evaluations=budget, partial=partial, seed=1)
    return _digest(result.X, result.F, result.G, [result.n_evaluations, result.n_generations])
