"""What the discrete benchmarks share: instances, MO-GOMEA's options, and a cache of runs."""

import argparse
import json
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import motk
from motk.problems import Knapsack, MaxCut
from motk.variation import OptimalMixing

SEEDS = range(1, 12)
BLACK_BOX: dict[str, Any] = {"partial": False, "progress": False}


def _gomea(**options: Any) -> motk.Algorithm:
    return motk.Builder("mo-gomea").variator(OptimalMixing(**options)).build()


ALGORITHMS = {
    "no mutation": _gomea(),
    "singleton": _gomea(mutation="singleton"),
    "weak": _gomea(mutation="weak"),
    "strong": _gomea(mutation="strong"),
    "local search": _gomea(local_search=True),
    "auto": motk.Builder("auto").build(),
}


class Bench:
    """Keeps each finished run in a file, so that an interrupted benchmark goes on from there."""

    def __init__(self, data: Path, cache: Path) -> None:
        self._data, self._cache = data, cache
        self._known: dict[str, Any] = json.loads(cache.read_text()) if cache.exists() else {}

    def cached(self, key: str, compute: Callable[[], Any]) -> Any:
        if key not in self._known:
            self._known[key] = compute()
            self._cache.parent.mkdir(parents=True, exist_ok=True)
            self._cache.with_suffix(".part").write_text(json.dumps(self._known))
            self._cache.with_suffix(".part").replace(self._cache)
        return self._known[key]

    def problem(self, name: str) -> motk.Problem:
        """Return "MAXCUT 25", "knapsack 100 repair", "2KP50-11 constraint", "LOTZ 50" and so on."""
        kind, *words = name.split()
        if kind == "MAXCUT":
            folder, n = self._data / "maxcut", words[0]
            graphs = [folder / f"maxcut_instance_{n}_{k}.txt" for k in (0, 1)]
            return MaxCut.from_files(*graphs, front=folder / f"maxcut_pareto_front_{n}.txt")
        if kind == "knapsack":
            stem, ends = self._data / f"knapsack_zt/knapsack.{words[0]}.2", ("txt", "pareto")
        elif kind.startswith("2KP"):
            stem, ends = self._data / "knapsack_vopt" / kind, ("dat", "min")
        else:
            problem: motk.Problem = getattr(motk.problems, kind)(int(words[0]))
            return problem
        repair = words[-1] == "repair"
        return Knapsack.from_file(f"{stem}.{ends[0]}", repair=repair, front=f"{stem}.{ends[1]}")

    def needed(self, name: str, algorithm: str, most: float, igd: float = 0) -> list[float]:
        """Return each seed's evaluations to this IGD, or infinity. Stops once most have failed."""

        def run(seed: int) -> float:
            limits: dict[str, Any] = {"max_evaluations": int(most), "target_igd": igd}
            result = motk.optimize(problem, ALGORITHMS[algorithm], seed=seed, **limits, **BLACK_BOX)
            return result.n_evaluations if result.stop_reason == "target_igd" else np.inf

        problem, counts = self.problem(name), [np.inf] * len(SEEDS)
        for i, seed in enumerate(SEEDS):
            if 2 * np.isinf(counts[:i]).sum() < len(SEEDS):
                counts[i] = self.cached(
                    f"{name}; {algorithm}; {most}; {igd}; {seed}", partial(run, seed)
                )
        return counts


def thousands(count: float, most: float) -> str:
    """Return a count in thousands, or the limit that it exceeded."""
    if count > most:
        return f"> {most / 1000:,.0f}"
    return f"{count / 1000:,.{1 if count < 100_000 else 0}f}"


def print_row(*cells: object, heading: bool = False) -> None:
    """Print a row of a Markdown table."""
    print("\n" * heading + "| " + " | ".join(map(str, cells)) + " |", flush=True)
    if heading:
        print("|---" * len(cells) + "|")


def run_parts(name: str, parts: dict[str, Callable[[Bench], None]]) -> None:
    """Run the parts that the command line names, or all."""
    parser = argparse.ArgumentParser(prog=f"python -m benchmarks.{name}")
    parser.add_argument("data", type=Path, help="holds maxcut/, knapsack_zt/ and knapsack_vopt/")
    parser.add_argument("--only", nargs="+", choices=list(parts), default=list(parts))
    parser.add_argument("--cache", type=Path, default=Path(f"build/{name}.json"))
    options = parser.parse_args()
    bench = Bench(options.data, options.cache)
    for part in options.only:
        parts[part](bench)
