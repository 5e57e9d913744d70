"""What the speed benchmarks share."""

import importlib
import time
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np

import motk

T = TypeVar("T")
TARGET_IGD = 1e-3


def timed(function: Callable[..., T], *args: Any, **kwargs: Any) -> tuple[T, float]:
    """Return what the call returns, and the CPU seconds that it takes."""
    start = time.process_time()
    value = function(*args, **kwargs)
    return value, time.process_time() - start


def seconds_per_draw() -> float:
    """Return the least time for one variate of NumPy's bulk `standard_normal`."""
    rng, out = np.random.default_rng(0), np.empty(100_000)
    return min(timed(rng.standard_normal, out=out)[1] for _ in range(50)) / len(out)


def to_target(
    problem: motk.Problem, algorithm: str | motk.Algorithm, seed: int, most: float, partial: bool
) -> tuple[float, float]:
    """Return the evaluations and the CPU seconds to the target IGD, infinite beyond `most`."""
    optimizer, seconds = timed(
        motk.Optimizer, problem, algorithm, seed=seed, partial=partial, progress=False
    )
    elapsed = 0.0
    while seconds < most:  # max_seconds counts the time that other processes take, too
        limit = elapsed + most - seconds
        result, more = timed(optimizer.run, target_igd=TARGET_IGD, max_seconds=limit)
        seconds, elapsed = seconds + more, result.seconds
        if result.stop_reason == "target_igd":
            return result.n_evaluations, seconds
        if result.stop_reason != "max_seconds":
            break
    return np.inf, np.inf


def compiled(name: str) -> Any:
    """Return a Cython module of this folder, which is compiled on first use."""
    importlib.import_module("pyximport").install(setup_args={"include_dirs": [np.get_include()]})
    return importlib.import_module(f"benchmarks.{name}")
