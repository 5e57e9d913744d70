"""The tuning set: a sample of COCO's bbob-biobj, and classic problems from pymoo."""

import itertools
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]


@dataclass(frozen=True)
class Problem:
    """A box and a vectorised function X -> (F, G), minimised, feasible where G <= 0."""

    lower: Array
    upper: Array
    n_objectives: int
    n_constraints: int
    evaluate: Callable[[Array], tuple[Array, Array]]
    nadir: Array | None = None  # COCO publishes it. Only COMO-CMA-ES may read it.


@dataclass(frozen=True)
class Case:
    """A problem with its budgets. One run serves them all, as prefixes."""

    name: str
    group: str
    budgets: tuple[int, ...]
    make: Callable[[], Problem]
    peers: tuple[str, ...] | None = None  # by default, all the general ones that take it
    box: Sequence[Any] | None = None  # the true front's ideal and nadir, in place of the pooled


def bbob_problem(function: int, dimension: int, instance: int) -> Problem:
    import cocoex

    suite = cocoex.Suite(
        "bbob-biobj",
        f"instances: {instance}",
        f"dimensions: {dimension} function_indices: {function}",
    )
    coco = suite.get_problem(0)

    def evaluate(X: Array) -> tuple[Array, Array]:
        return np.array([coco(x) for x in X]), np.empty((len(X), 0))

    # COCO's own box is [-100, 100], but the optima of both objectives lie within [-5, 5].
    bound = np.full(dimension, 5.0)
    return Problem(-bound, bound, 2, 0, evaluate, np.array(coco.largest_fvalues_of_interest))


def pymoo_problem(name: str, **options: int) -> Problem:
    from pymoo.problems import get_problem

    problem = get_problem(name, **options)

    def evaluate(X: Array) -> tuple[Array, Array]:
        with np.errstate(all="ignore"):
            F, G = problem.evaluate(X, return_values_of=["F", "G"])
        return F, G

    lower, upper = np.array(problem.xl, dtype=float), np.array(problem.xu, dtype=float)
    return Problem(lower, upper, problem.n_obj, problem.n_ieq_constr, evaluate)


def _bbob_case(function: int, d: int, instance: int, long: bool) -> Case:
    budgets = (1000 * d, 5000 * d) if long else (1000 * d,)
    make = partial(bbob_problem, function, d, instance)
    return Case(f"f{function:02}-d{d}-i{instance}", "bbob", budgets, make)


def _bbob_cases(full: bool) -> list[Case]:
    if full:
        every = itertools.product(range(1, 56), (5, 20), range(6, 11))
        return [_bbob_case(f, d, i, True) for f, d, i in every]
    # The functions are the ordered pairs of ten base functions, so a stride meets all ten.
    strides = {5: range(1, 56, 3), 20: range(2, 56, 6)}
    keys = [(f, d, 6 + k % 5) for d, fs in strides.items() for k, f in enumerate(fs)]
    # The peers' longest runs cost most, so the sample has them for every other function.
    cases = [_bbob_case(f, d, i, d == 5 or k % 2 == 0) for k, (f, d, i) in enumerate(keys)]
    cases += [_bbob_case(f, 5, 6 + k % 5, True) for k, f in enumerate(range(3, 56, 6))]
    return cases + [_bbob_case(f, 20, 6 + k, False) for k, f in enumerate(range(5, 56, 12))]


def _classic_cases() -> list[Case]:
    def case(label: str, name: str, **options: int) -> Case:
        make = partial(pymoo_problem, name, **options)
        return Case(label, "classic", (2000, 10_000), make)

    fixed = ("kursawe", "welded_beam", "truss2d", "carside", "osy", "tnk")
    cases = [case(name, name) for name in fixed]
    scalable = [f"dtlz{k}" for k in range(1, 8)] + [f"wfg{k}" for k in range(1, 10)]
    for name, m in itertools.product(scalable, (2, 3)):
        n = 7 if name == "dtlz1" else 12
        cases.append(case(f"{name}-m{m}", name, n_var=n, n_obj=m))
    return [*cases, case("dtlz2-m4", "dtlz2", n_var=12, n_obj=4)]


def tuning_cases(full: bool = False) -> list[Case]:
    """Return the classic problems and a systematic sample of bbob-biobj, or all of it."""
    return _classic_cases() + _bbob_cases(full)
