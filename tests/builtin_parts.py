"""Finds the built-in strategies, so that a new one is tested without being listed."""

import inspect
import itertools

import numpy as np

import motk

MODULES = {
    "selector": (motk.selection, motk.Selector),
    "clusterer": (motk.clustering, motk.Clusterer),
    "registrar": (motk.registration, motk.Registrar),
    "linkage": (motk.linkage, motk.LinkageModel),
    "variator": (motk.variation, motk.Variator),
    "replacer": (motk.replacement, motk.Replacer),
    "archive": (motk.archive, motk.Archive),
}
ARGUMENTS = {"Fixed": ([[0, 1], [1, 2]],), "Surrogate": (30,)}

GRAY_ONLY = {"Annealing", "Conditional", "QuasiNewton"}


def _concrete(module, base):
    members = [getattr(module, name) for name in module.__all__]
    classes = [each for each in members if inspect.isclass(each) and issubclass(each, base)]
    return [each for each in classes if each is not base or base is motk.Archive]


ROLE_OF = {cls: role for role, pair in MODULES.items() for cls in _concrete(*pair)}
BUILT_IN = list(ROLE_OF)
VARIATORS = [cls for cls in BUILT_IN if ROLE_OF[cls] == "variator"]


def name(value):
    return getattr(value, "__name__", None)


def make(cls, subclass=None):
    return (subclass or cls)(*ARGUMENTS.get(cls.__name__, ()))


def problems():
    yield motk.problems.ZDT1(6)
    yield motk.problems.ZeromaxOnemax(12)
    yield motk.FunctionProblem(
        lambda X: np.column_stack([(X**2).sum(axis=1), ((X - 3) ** 2).sum(axis=1)]),
        motk.Integer([0] * 6, [3] * 6),
        2,
        vectorized=True,
    )
    yield motk.FunctionProblem(
        lambda X: np.column_stack([X @ np.arange(8) ** 2, np.abs(X - np.arange(8)).sum(axis=1)]),
        motk.Permutation(8),
        2,
        vectorized=True,
    )


def suits(part, problem):
    gray = isinstance(problem, motk.GrayBoxProblem)
    needs_terms = GRAY_ONLY & {cls.__name__ for cls in type(part).__mro__}
    return problem.space.suits(part.spaces) and (gray or not needs_terms)


def problem_for(*parts):
    """Return a small problem that all these parts work on, or None."""
    return next((p for p in problems() if all(suits(part, p) for part in parts)), None)


class Jitter(motk.Variator):
    """Works in any space and with any linkage."""

    def sample(self, model, n, rng):
        X = model.X[rng.integers(len(model.X), size=n)]
        return X + 0.3 * rng.standard_normal(X.shape)


class Singles(motk.LinkageModel):
    """Promises no kind, so that `build` has no reason to refuse it."""

    def learn(self, X, rng):
        return [[i] for i in range(X.shape[1])]


def builder_with(**parts):
    """Return a builder of these parts, completed with ones that suit everything."""
    parts = {"clusterer": motk.clustering.BalancedLeaders(), "variator": Jitter()} | parts
    if parts["variator"].needs_linkage:
        parts.setdefault("linkage", Singles())
    builder = motk.Builder().population(20, clusters=3)
    for role, part in parts.items():
        getattr(builder, role)(part)
    return builder


def run_with(problem=None, evaluations=300, **parts):
    algorithm = builder_with(**parts).build()
    problem = problem or problem_for(*parts.values())
    return motk.optimize(problem, algorithm, max_evaluations=evaluations, seed=1)


def pairs():
    """Return all pairs of built-in strategies in different roles."""
    return [(a, b) for a, b in itertools.combinations(BUILT_IN, 2) if ROLE_OF[a] != ROLE_OF[b]]


def spying(cls, methods, calls):
    """Return a subclass whose methods count their calls and defer to `super()`."""

    def spy(method):
        def override(self, *args, **kwargs):
            calls[method] += 1
            return getattr(super(subclass, self), method)(*args, **kwargs)

        return override

    subclass = type("Spy", (cls,), {method: spy(method) for method in methods})
    return subclass


def sized_problems():
    classes = [getattr(motk.problems, each) for each in motk.problems.__all__]
    classes = [each for each in classes if inspect.isclass(each)]
    return [each for each in classes if not {"from_file", "from_files"} & set(dir(each))]


def instance(cls, subclass=None):
    return (subclass or cls)(11 if cls.__name__ == "SoREB" else 10)
