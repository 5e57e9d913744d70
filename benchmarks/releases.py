"""Processor time beside another release of motk, and of a portfolio of one beside its member."""

import argparse
import json
import os
import subprocess
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import motk
from motk.problems import ZDT1, GenMED, SoREB, TrapInverseTrap


def octant() -> motk.Problem:
    """Three objectives, whose front holds tens of thousands of a run's solutions."""

    def f(X: Any) -> Any:
        radius = 1 + ((X[:, 3:] - 0.4) ** 2).sum(axis=1, keepdims=True)
        return radius * (X[:, :3] + 1e-9) / np.linalg.norm(X[:, :3] + 1e-9, axis=1, keepdims=True)

    return motk.FunctionProblem(f, motk.Real([0] * 10, 1), 3, vectorized=True)


ROUNDS = 9  # each seed counts with its best, since a shared machine only ever adds time
WHOLE_FRONT = {"max_evaluations": 10**7, "target_igd": 0}
CASES: dict[str, tuple[str, Callable[[], motk.Problem], dict[str, Any]]] = {
    "gray ZDT1, 5,000": ("mo-rv-gomea", lambda: ZDT1(5000), {"max_evaluations": 1000}),
    "gray SoREB, 161": ("mo-rv-gomea", lambda: SoREB(161), {"max_evaluations": 20_000}),
    "genMED, 40": ("mo-rv-gomea", lambda: GenMED(40), {"partial": False}),
    "ZDT1, 30": ("mamalgam-x", lambda: ZDT1(30), {"partial": False}),
    "ZDT1, 10": ("nsga-ii", lambda: ZDT1(10), {"partial": False}),
    "genMED, 10": ("auto", lambda: GenMED(10), {"partial": False, "max_evaluations": 50_000}),
    "octant, 10": ("auto", octant, {}),
    "traps, 50": ("mohboa", lambda: TrapInverseTrap(50), {"max_evaluations": 50_000}),
    "traps, 400": ("mo-gomea", lambda: TrapInverseTrap(400), WHOLE_FRONT | {"partial": False}),
    "gray traps, 400": ("mo-gomea", lambda: TrapInverseTrap(400), WHOLE_FRONT),
}


def measure(name: str, wrapped: bool) -> list[tuple[float, float]]:
    """Return the seconds and the evaluations of each of five seeds."""
    preset, make, options = CASES[name]
    algorithm: Any = preset
    if wrapped:
        algorithm = motk.Builder().variator(motk.variation.Portfolio([preset])).build()
    problem, options = make(), {"max_evaluations": 100_000, "progress": False} | options
    motk.optimize(problem, algorithm, max_evaluations=300, progress=False)  # imports what it needs
    runs = []
    for seed in range(1, 6):
        start = time.process_time()
        result = motk.optimize(problem, algorithm, seed=seed, **options)
        runs.append((time.process_time() - start, result.n_evaluations))
    return runs


def in_process(folder: Path, name: str, wrapped: bool = False) -> Any:
    command = [sys.executable, __file__, str(folder), "--case", name, *["--wrapped"] * wrapped]
    environment = os.environ | {"PYTHONPATH": str(folder), "PYTHONSAFEPATH": "1"}
    return json.loads(subprocess.check_output(command, env=environment))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("other", type=Path, help="from pip install --no-deps --target")
    parser.add_argument("--case", help=argparse.SUPPRESS)
    parser.add_argument("--wrapped", action="store_true", help=argparse.SUPPRESS)
    options, here = parser.parse_args(), Path(motk.__file__).parents[1]
    if options.case:
        print(json.dumps(measure(options.case, options.wrapped)))
        return
    print("| preset | problem | time | evaluations | time in a portfolio of one |")
    for name, (preset, _, _) in CASES.items():
        sides = (options.other, False), (here, False), (here, True)
        rounds = [[in_process(path, name, wrap) for path, wrap in sides] for _ in range(ROUNDS)]
        other, ours, wrapped = np.min(rounds, axis=0).sum(axis=1)
        ratios = [*ours / other, wrapped[0] / ours[0]]
        print(f"| {preset} | {name} |", *(f"{ratio:.2f} |" for ratio in ratios), flush=True)


if __name__ == "__main__":
    main()
