"""Problems with mixed variables: COCO's, and engineering designs with categories.

Where a design was published with one objective, its second is a quantity that the original
constrains or adds to the first. Options are listed in an order that tells nothing.
"""

import math
from typing import Any

import numpy as np

import motk

Values = dict[str, Any]

# The allowed stress, the moduli of elasticity and of shear, and the prices of weld and bar.
MATERIALS = {
    "cast iron": (8e3, 14e6, 6e6, 0.0489, 0.0224),
    "brass": (8e3, 16e6, 6e6, 0.5584, 0.2566),
    "steel": (30e3, 30e6, 12e6, 0.1047, 0.0481),
    "aluminium": (5e3, 10e6, 4e6, 0.5235, 0.2405),
}
WIRES = (
    "0.009 0.0095 0.0104 0.0118 0.0128 0.0132 0.014 0.015 0.0162 0.0173 0.018 0.02 0.023 0.025 "
    "0.028 0.032 0.035 0.041 0.047 0.054 0.063 0.072 0.08 0.092 0.105 0.12 0.135 0.148 0.162 "
    "0.177 0.192 0.207 0.225 0.244 0.263 0.283 0.307 0.331 0.362 0.394 0.4375 0.5"
)
PROFILES = (0.083, 0.139, 0.380, 0.080, 0.133, 0.363, 0.086, 0.136, 0.360, 0.092, 0.138, 0.369)
SECTIONS = (
    "1.62 1.8 1.99 2.13 2.38 2.62 2.63 2.88 2.93 3.09 3.13 3.38 3.47 3.55 3.63 3.84 3.87 3.88 "
    "4.18 4.22 4.49 4.59 4.8 4.97 5.12 5.74 7.22 7.97 11.5 13.5 13.9 14.2 15.5 16 16.9 18.8 19.9 "
    "22 22.9 26.5 30 33.5"
)


def _catalogue(sizes: str) -> motk.Choice:
    return motk.Choice(np.random.default_rng(0).permutation(np.array(sizes.split(), dtype=float)))


def welded_beam() -> motk.Problem:
    """Cost against deflection, with four materials and two kinds of weld."""

    def f(x: Values) -> Any:
        stress, E, G, weld_price, bar_price = MATERIALS[x["material"]]
        h, length, t, b, around = x["h"], x["l"], x["t"], x["b"], x["weld"] == "four sides"
        seam = length + around * t
        area, radius = math.sqrt(2) * h * seam, math.hypot(length, h + t) / 2
        polar = math.sqrt(2) * h * length * ((h + t) ** 2 / 4 + length**2 / 12)
        polar += around * math.sqrt(2) * h * t * ((h + length) ** 2 / 4 + t**2 / 12)
        radius = max(radius, around * math.hypot(t, h + length) / 2)
        direct, twist = 6000 / area, 6000 * (14 + length / 2) * radius / polar
        shear = math.sqrt(direct**2 + twist**2 + direct * twist * length / radius)
        buckling = 4.013 * t * b**3 * math.sqrt(E * G) / 1176 * (1 - t / 56 * math.sqrt(E / G))
        cost = (1 + weld_price) * seam * h**2 + bar_price * t * b * (14 + length)
        deflection = 4 * 6000 * 14**3 / (E * t**3 * b)
        bending = 6 * 6000 * 14 / (t**2 * b)
        limits = shear / (0.577 * stress), bending / stress, 2 - buckling / 6000, deflection / 0.25
        return (cost, deflection), [each - 1 for each in limits]

    space = {
        "weld": motk.Choice(["two sides", "four sides"]),
        "material": motk.Choice(list(MATERIALS)),
        "h": motk.Real(0.0625, 2, step=0.0625),
        "l": motk.Real(0.0625, 20),
        "t": motk.Real(2, 20, step=0.0625),
        "b": motk.Real(0.0625, 2, step=0.0625),
    }
    return motk.FunctionProblem(f, motk.Mixed(space), 2, n_constraints=4)


def coil_spring() -> motk.Problem:
    """Volume against stress, with a catalogue of 42 wires."""

    def f(x: Values) -> Any:
        n, D, d = x["coils"], x["diameter"], x["wire"]
        correction = (4 * D / d - 1) / (4 * D / d - 4) + 0.615 * d / D
        stiffness = 11.5e6 * d**4 / (8 * n * D**3)
        stress = 8000 * correction * D / (math.pi * d**3)
        length = 1000 / stiffness + 1.05 * (n + 2) * d
        limits = stress / 189e3, length / 14, 0.2 / d, 3 * d / D, 50 / stiffness, stiffness / 560
        return (math.pi**2 * D * d**2 * (n + 2) / 4, stress), [each - 1 for each in limits]

    space = {"coils": motk.Integer(1, 70), "diameter": motk.Real(0.6, 3), "wire": _catalogue(WIRES)}
    return motk.FunctionProblem(f, motk.Mixed(space), 2, n_constraints=6)


def cantilever() -> motk.Problem:
    """Deflection against volume, with twelve profiles."""

    def f(x: Values) -> Any:
        length, area = x["length"], x["area"]
        return length**3 / (3 * area**2 * x["profile"]), length * area

    space = {"length": motk.Real(10, 20), "area": motk.Real(1, 2), "profile": motk.Choice(PROFILES)}
    return motk.FunctionProblem(f, motk.Mixed(space), 2)


def ten_bar_truss() -> motk.Problem:
    """Weight against displacement, with a catalogue of 42 sections for each bar."""
    nodes = 360.0 * np.array([[2, 1], [2, 0], [1, 1], [1, 0], [0, 1], [0, 0]])
    bars = np.array(
        [[4, 2], [2, 0], [5, 3], [3, 1], [2, 3], [0, 1], [4, 3], [5, 2], [2, 1], [3, 0]]
    )
    spans = nodes[bars[:, 1]] - nodes[bars[:, 0]]
    lengths = np.linalg.norm(spans, axis=1)
    stretch = np.zeros((10, 6, 2))
    stretch[range(10), bars[:, 1]] = spans / lengths[:, None]
    stretch[range(10), bars[:, 0]] = -spans / lengths[:, None]
    B, loads = stretch[:, :4].reshape(10, 8), np.array([0, 0, 0, -100, 0, 0, 0, -100])

    def f(x: Values) -> Any:
        areas = np.array(list(x.values()))
        moves = np.linalg.solve(B.T * (1e4 * areas / lengths) @ B, loads)
        stress = np.abs(1e4 * (B @ moves) / lengths).max()
        return (0.1 * areas @ lengths, np.abs(moves).max()), [stress / 25 - 1]

    space = {f"bar {i}": _catalogue(SECTIONS) for i in range(10)}
    return motk.FunctionProblem(f, motk.Mixed(space), 2, n_constraints=1)


def coco(function: int, dimension: int, instance: int = 1) -> motk.Problem:
    """A function of bbob-biobj-mixint. Its real variables lie in [-5, 5], as its optima do."""
    import cocoex

    options = f"dimensions:{dimension} function_indices:{function}"
    suite = cocoex.Suite("bbob-biobj-mixint", f"instances:{instance}", options)
    source = suite.get_problem(0)
    space = {
        f"v{v}": motk.Integer(0, upper)
        if v < source.number_of_integer_variables
        else motk.Real(-5, 5)
        for v, upper in enumerate(source.upper_bounds)
    }

    def f(x: Values, owner: Any = suite) -> Any:  # the suite must outlive its problem
        return source(list(x.values()))

    return motk.FunctionProblem(f, motk.Mixed(space), 2)


def assets(n: int = 120, seed: int = 0) -> tuple[motk.Problem, Any, Any]:
    """Return and risk of weights that must sum to 1; and the means and covariance behind them."""
    rng = np.random.default_rng(seed)
    loadings = rng.normal(0.05, 0.08, (n, 4))
    covariance = loadings @ loadings.T + np.diag(rng.uniform(0.05, 0.3, n) ** 2)
    means = 0.3 * np.sqrt(np.diag(covariance)) + rng.normal(0, 0.02, n)
    problem = motk.FunctionProblem(
        lambda w: ((w @ covariance @ w, -means @ w), [w.sum() - 1]),
        motk.Real([0] * n, 1),
        2,
        n_constraints=1,
        equalities=[0],
    )
    return problem, means, covariance


PUBLISHED = (welded_beam, coil_spring, cantilever, ten_bar_truss)
