"""Traces the front of BD2, which has no closed form.

The front has concave stretches, which no weighted sum reaches. Each of its points minimises
Rosenbrock's function on a sphere, so Newton's method follows that minimum as the sphere grows.
"""

from functools import lru_cache

import numpy as np

from motk.core.types import Floats

_MOST_STEPS = 30


def _rosenbrock(x: Floats) -> float:
    return float(np.sum(100 * (x[1:] - x[:-1] ** 2) ** 2 + (1 - x[:-1]) ** 2))


def _derivatives(x: Floats) -> tuple[Floats, Floats]:
    """Return the gradient of Rosenbrock's function, and the three bands of its Hessian."""
    head, off = x[:-1], x[1:] - x[:-1] ** 2
    gradient, bands = np.zeros(len(x)), np.zeros((3, len(x)))
    gradient[:-1] = -400 * head * off - 2 * (1 - head)
    gradient[1:] += 200 * off
    bands[1, :-1] = 800 * head**2 - 400 * off + 2
    bands[1, 1:] += 200
    bands[0, 1:] = bands[2, :-1] = -400 * head
    return gradient, bands


def _minimum_on_sphere(x: Floats, radius: float) -> Floats:
    """Solve gradient + price * x = 0 on the sphere, starting in the direction of x."""
    from scipy.linalg import solve_banded

    for _ in range(_MOST_STEPS):
        x = x * (radius / np.linalg.norm(x))
        gradient, bands = _derivatives(x)
        price = -(gradient @ x) / radius**2
        bands[1] += price
        sides = np.column_stack([gradient + price * x, x])
        free, outward = solve_banded((1, 1), bands, sides, check_finite=False).T
        step = outward * (x @ free) / (x @ outward) - free
        x = x + step
        if np.abs(step).max() < 1e-6 * radius:  # the error left is about the square of this
            break
    return x * (radius / float(np.linalg.norm(x)))


@lru_cache(maxsize=8)
def bd2_front(n_variables: int, n_points: int) -> Floats:
    """Return points evenly spaced along the front."""
    # The front has a ripple for each variable, and falls steeply near f0 = 0.
    f0 = np.union1d(np.linspace(0, 1, 1000 + 20 * n_variables), np.geomspace(1e-9, 0.1, 400))
    f1 = np.ones(len(f0))
    x: Floats = np.append(np.ones(n_variables - 1), 0)  # the steepest descent from the origin
    for i in range(1, len(f0)):
        x = _minimum_on_sphere(x, np.sqrt(n_variables * f0[i]))
        f1[i] = _rosenbrock(x) / (n_variables - 1)
    length = np.append(0, np.hypot(np.diff(f0), np.diff(f1)).cumsum())
    stations = np.linspace(0, length[-1], n_points)
    return np.column_stack([np.interp(stations, length, f) for f in (f0, f1)])
