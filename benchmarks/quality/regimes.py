"""Cases far from the ordinary: few evaluations, many variables or objectives, wide barriers."""

from functools import partial
from typing import Any

import numpy as np

from .cases import Array, Case, Problem, bbob_problem, pymoo_problem

FEW, LONG = (50, 100, 200), (20_000,)


def _unconstrained(F: Array) -> tuple[Array, Array]:
    return F, np.empty((len(F), 0))


def _turned(Z: Array, rng: np.random.Generator) -> Array:
    """Rotate rows by a few reflections, which couples all variables at a cost of O(l)."""
    for normal in rng.standard_normal((8, Z.shape[1])):
        Z = np.roll(Z - 2 * np.outer(Z @ normal, normal) / (normal @ normal), 1, axis=1)
        spectrum = np.fft.fft(Z, norm="ortho")
        Z = spectrum.real - spectrum.imag
    return Z


def moved_zdt(n: int, shape: str) -> Problem:
    """ZDT1 with its optimum inside the box, and kinked, smooth, rotated or rugged around it."""
    centre = np.random.default_rng(n).uniform(0.2, 0.8, n - 1)

    def evaluate(X: Array) -> tuple[Array, Array]:
        Z = X[:, 1:] - centre
        Z = _turned(Z, np.random.default_rng(1)) if shape == "rotated" else Z
        distances = np.abs(Z) if shape in ("kinked", "rotated") else 4 * Z**2
        if shape == "rugged":
            distances += 0.1 * (1 - np.cos(10 * np.pi * Z))
        g = 1 + 9 * distances.mean(axis=1)
        return _unconstrained(np.column_stack([X[:, 0], g - np.sqrt(X[:, 0] * g)]))

    return Problem(np.zeros(n), np.ones(n), 2, 0, evaluate)


def bowls(n: int, condition: float) -> Problem:
    """Two rotated ellipsoids, or with a condition of 1 two spheres."""
    centres = np.random.default_rng(n).uniform(-3, 3, (2, n))
    weights = np.geomspace(1, condition, n)

    def evaluate(X: Array) -> tuple[Array, Array]:
        turned = [_turned(X - centre, np.random.default_rng(2)) for centre in centres]
        return _unconstrained(np.column_stack([Z**2 @ weights for Z in turned]))

    return Problem(np.full(n, -5.0), np.full(n, 5.0), 2, 0, evaluate)


def moved(name: str, m: int, inverted: bool = False) -> Problem:
    """A DTLZ problem whose distance variables have their optima off the centre."""
    source = pymoo_problem(name, n_var=m + 9, n_obj=m)
    best = np.random.default_rng(m).uniform(0.25, 0.75, 10)

    def evaluate(X: Array) -> tuple[Array, Array]:
        X = X.copy()
        X[:, -10:] = np.abs(X[:, -10:] - best) if name == "dtlz7" else X[:, -10:] - best + 0.5
        F = source.evaluate(X)[0]
        radius = np.linalg.norm(F, axis=1, keepdims=True)
        return _unconstrained(radius - F / radius if inverted else F)

    return Problem(source.lower, source.upper, m, 0, evaluate)


def barred(concave: bool, barriers: tuple[tuple[float, float, float], ...]) -> Problem:
    """LIR-CMOP5 to 8 (Fan et al. 2019): infeasible ellipses lie across the way to the front."""
    n, angle = 30, -np.pi / 4

    def evaluate(X: Array) -> tuple[Array, Array]:
        phase = 0.5 * np.pi * X[:, :1] * np.arange(1, n + 1) / n
        first = ((X - np.sin(phase))[:, 2::2] ** 2).sum(axis=1)
        second = ((X - np.cos(phase))[:, 1::2] ** 2).sum(axis=1)
        shape = 1 - X[:, 0] ** (2 if concave else 0.5)
        F, G = np.column_stack([X[:, 0] + 10 * first, shape + 10 * second]) + 0.7057, []
        for centre, a, b in barriers:
            u, v = (F - centre).T
            along, across = (
                u * np.cos(angle) - v * np.sin(angle),
                u * np.sin(angle) + v * np.cos(angle),
            )
            G.append(0.1 - (along / a) ** 2 - (across / b) ** 2)
        return F, np.column_stack(G)

    return Problem(np.zeros(n), np.ones(n), 2, len(barriers), evaluate)


def _few() -> list[Case]:
    keys = [(2, 2, 6), (41, 2, 7), (11, 3, 8), (21, 5, 9), (33, 5, 10), (47, 5, 6), (20, 10, 7)]
    makers = {f"f{f:02}-d{d}": partial(bbob_problem, f, d, i) for f, d, i in [*keys, (4, 20, 8)]}
    makers |= {
        "spheres-d10": partial(bowls, 10, 1),
        "zdt1-d6": partial(moved_zdt, 6, "kinked"),
        "dtlz2-m3": partial(moved, "dtlz2", 3),
        "wfg4-m2": partial(pymoo_problem, "wfg4", n_var=6, n_obj=2),
        "welded_beam": partial(pymoo_problem, "welded_beam"),
        "osy": partial(pymoo_problem, "osy"),
    }
    peers = ("optuna-tpe", "optuna-gp")
    longer = ("f02-d2", "f21-d5", "spheres-d10")  # GPSampler takes five minutes for each
    return [
        Case(f"few-{name}", "few", FEW[: 2 + (name in longer)], make, peers)
        for name, make in makers.items()
    ]


def _large() -> list[Case]:
    shapes = {100: ("kinked", "rugged"), 200: ("kinked", "rotated"), 500: ("smooth", "rugged")}
    makers = {
        f"zdt1-{shape}-d{n}": partial(moved_zdt, n, shape)
        for n, own in (shapes | {2000: ("kinked", "rotated")}).items()
        for shape in own
    }
    makers |= {f"bowls-d{n}": partial(bowls, n, c) for n, c in ((100, 1e4), (500, 100), (2000, 10))}
    peers = ("pygmo-nsga2", "fcmaes-mode", "pymoo-nsga2")
    return [Case(f"large-{name}", "large", LONG, make, peers) for name, make in makers.items()]


def _many() -> list[Case]:
    keys = [("dtlz2", 5), ("dtlz4", 5), ("dtlz2", 8), ("dtlz4", 10), ("dtlz2", 15)]
    cases: list[tuple[str, Any, list[Any], list[Any]]]
    cases = [(f"{name}-m{m}", partial(moved, name, m), [0] * m, [1] * m) for name, m in keys]
    cases += [
        (f"inverted-m{m}", partial(moved, "dtlz2", m, True), [0] * m, [1] * m) for m in (5, 8)
    ]
    cases += [("dtlz7-m5", partial(moved, "dtlz7", 5), [0, 0, 0, 0, 3.2], [0.86] * 4 + [10])]
    for name, m in ("wfg2", 5), ("wfg4", 8), ("wfg9", 5):
        make = partial(pymoo_problem, name, n_var=2 * m + 8, n_obj=m)
        cases.append((f"{name}-m{m}", make, [0] * m, list(range(2, 2 * m + 1, 2))))
    peers = ("pymoo-rvea", "pymoo-nsga3")
    return [Case(f"many-{name}", "many", LONG, make, peers, box) for name, make, *box in cases]


def _barriers() -> list[Case]:
    three = ((1.2, 2, 6), (2.25, 2.5, 12), (3.5, 2.5, 10))
    makers = {
        "lir-cmop5": partial(barred, False, ((1.6, 2, 4), (2.5, 2, 8))),
        "lir-cmop6": partial(barred, True, ((1.8, 2, 8), (2.8, 2, 8))),
        "lir-cmop7": partial(barred, False, three),
    }
    makers |= {name: partial(pymoo_problem, name) for name in ("mw1", "mw5", "mw9", "mw11")}
    peers = ("pymoo-nsga2", "pymoo-ctaea")
    return [Case(f"barred-{name}", "barred", LONG, make, peers) for name, make in makers.items()]


def regime_cases() -> list[Case]:
    """Return the cases of all four groups."""
    return _few() + _large() + _many() + _barriers()
