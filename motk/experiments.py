"""Repeated seeded runs, their statistics, and the search for the least population size."""

from __future__ import annotations

import contextlib
import dataclasses
import functools
import numbers
import operator
from collections.abc import Callable, Generator, Iterable, Iterator
from typing import TYPE_CHECKING, Any

import numpy as np

from motk.core.checks import real_number, whole_number
from motk.engine.evaluation.workers import Workers
from motk.optimizer import optimize

if TYPE_CHECKING:
    from numpy.typing import NDArray

    from motk.builder import Algorithm
    from motk.problems.base import Problem
    from motk.result import Result

__all__ = ["Runs", "bisect_clusters", "bisect_population", "repeat"]

_SMALLEST = 4


@dataclasses.dataclass(frozen=True, eq=False, repr=False)
class Runs:
    """The results of runs that differ only in their seed.

    Attributes
    ----------
    results : tuple of Result
        In the order of the seeds.
    succeeded : tuple of bool
        Whether each run succeeded.
    """

    results: tuple[Result, ...]
    succeeded: tuple[bool, ...]

    def __repr__(self) -> str:
        text = f"Runs: {sum(self.succeeded)} of {len(self.results)} succeeded"
        if not self.results:
            return text
        low, *_, high = self.deciles()
        return (
            f"{text}; evaluations: median {self.median():,.0f}, deciles {low:,.0f} to {high:,.0f}"
        )

    @property
    def success_rate(self) -> float:
        """The share of the runs that succeeded, from 0 to 1."""
        return sum(self.succeeded) / max(len(self.succeeded), 1)

    @property
    def successes(self) -> Runs:
        """The runs that succeeded, for statistics that leave out the others."""
        results = tuple(r for r, ok in zip(self.results, self.succeeded, strict=True) if ok)
        return Runs(results, (True,) * len(results))

    def median(self, measure: str | Callable[[Result], float] = "n_evaluations") -> float:
        """Compute the fifth of the `deciles`."""
        return float(self.deciles(measure)[4])

    def deciles(
        self, measure: str | Callable[[Result], float] = "n_evaluations"
    ) -> NDArray[np.float64]:
        """Compute the 10th, 20th, ..., 90th percentiles of a measure, failed runs included.

        Parameters
        ----------
        measure : str or callable
            A numeric attribute of `motk.Result`, or a function of a result.

        Returns
        -------
        ndarray of shape (9,)
            Interpolated linearly between runs; NaN if there are no runs.
        """
        function = operator.attrgetter(measure) if isinstance(measure, str) else measure
        values = np.sort([float(function(result)) for result in self.results])
        if len(values) == 0 or np.isnan(values[-1]):
            return np.full(9, np.nan)
        # numpy.quantile gives NaN next to an infinite value, such as the IGD of an empty front.
        below, tenths = np.divmod(np.arange(1, 10) * (len(values) - 1), 10)
        low, high = values[below], values[below + (tenths > 0)]
        with np.errstate(invalid="ignore"):
            return np.where(low == high, low, ((10 - tenths) * low + tenths * high) / 10)


def repeat(
    problem: Problem,
    algorithm: str | Algorithm = "auto",
    *,
    seeds: int | Iterable[int] = 10,
    workers: Any = 1,
    success: Callable[[Result], bool] | None = None,
    **options: Any,
) -> Runs:
    """Run an algorithm once for each seed.

    Parameters
    ----------
    problem : Problem
        What to solve.
    algorithm : str or Algorithm
        A preset's name, or what `motk.Builder` built.
    seeds : int or iterable of int
        The seeds, or a number n for the seeds 1 to n.
    workers : int, concurrent.futures.Executor or distributed.Client
        Where whole runs execute in parallel. The results do not depend on it.
    success : callable, optional
        Tells from a result whether its run succeeded. By default, a run succeeds by reaching
        ``target_igd``, or if none is given, by finding a feasible solution.
    **options
        Passed to `motk.optimize`, such as ``max_evaluations`` and ``target_igd``.

    Returns
    -------
    Runs

    Examples
    --------
    >>> import motk
    >>> from motk.experiments import repeat
    >>> runs = repeat(motk.problems.ZDT1(5), seeds=3, target_igd=0.1, max_evaluations=50_000)
    >>> runs.success_rate
    1.0
    """
    chosen = _seeds(seeds)
    with _runner(_Job(problem, lambda _: algorithm, options), workers) as run:
        results = tuple(run(0, chosen))
    if success is None:
        success = _is_feasible if options.get("target_igd") is None else _reached_target
    return Runs(results, tuple(bool(success(result)) for result in results))


def bisect_population(
    problem: Problem,
    algorithm: Callable[[int], Algorithm],
    *,
    seeds: int | Iterable[int] = 10,
    start: int = 16,
    smallest: int = _SMALLEST,
    largest: int = 65_536,
    tolerance: float = 0.1,
    workers: Any = 1,
    success: Callable[[Result], bool] | None = None,
    **options: Any,
) -> tuple[int, Runs]:
    """Find the least population size with which every run succeeds.

    The size is doubled until all runs succeed, or halved until one fails, and the interval between
    failure and success is then bisected. A size is given up at its first failed run.

    Parameters
    ----------
    problem, seeds, workers
        As for `repeat`.
    algorithm : callable
        Takes a population size and returns the algorithm, such as
        ``lambda size: motk.Builder("umda").population(size).build()``.
    start, smallest, largest : int
        The first size to try, and the limits of the search.
    tolerance : float
        The search ends when a size that failed is within this fraction of one that succeeded.
    success : callable, optional
        Tells from a result whether its run succeeded. By default, a run succeeds by reaching
        ``target_igd``, which is then required; 0 asks for the whole front.
    **options
        Passed to `motk.optimize`. ``max_evaluations`` may be a function of the size, to allow
        each size the same number of generations.

    Returns
    -------
    size : int
        The least size that succeeded.
    runs : Runs
        The runs with that size.

    Raises
    ------
    RuntimeError
        If a run fails with the size `largest`.

    References
    ----------
    M. Pelikan, K. Sastry and D. E. Goldberg, "Multiobjective hBOA, clustering, and scalability",
    IlliGAL report 2005005. The paper asks for ten successes of ten, and averages ten bisections.
    """
    if not callable(algorithm):
        raise TypeError(f"algorithm must be a function of the population size, got {algorithm!r}")
    smallest = whole_number("smallest", smallest)
    largest = whole_number("largest", largest, smallest)
    size = min(max(whole_number("start", start), smallest), largest)
    tolerance = real_number("tolerance", tolerance, 0, 1)
    if success is None and options.get("target_igd") is None:
        raise ValueError("bisection needs target_igd or success, to tell when a run succeeds")
    chosen = _seeds(seeds)
    failed, found = 0, None
    with _runner(_Job(problem, algorithm, options), workers) as run:
        while True:
            runs = _all_succeed(run(size, chosen), success or _reached_target)
            if runs is None:
                failed = size
            else:
                found = size, runs
            if found is None:
                if size == largest:
                    raise _NoSize(f"no population size up to {largest:,} succeeds in all runs")
                size = min(2 * size, largest)
            elif found[0] == smallest or found[0] - failed <= max(1, tolerance * found[0]):
                return found
            else:
                size = max((failed + found[0]) // 2, smallest)


def bisect_clusters(
    problem: Problem,
    algorithm: Callable[[int, int], Algorithm],
    clusters: Iterable[int] = (1, 3, 5, 7, 10),
    **options: Any,
) -> dict[int, tuple[int, Runs]]:
    """Bisect for the least population size with each of several numbers of clusters.

    Neither that size nor its cost is monotonic in the number of clusters, so all are tried.

    Parameters
    ----------
    problem : Problem
    algorithm : callable
        Takes a population size and a number of clusters, and returns the algorithm, such as
        ``lambda size, k: motk.Builder("mo-gomea").population(size, clusters=k).build()``.
    clusters : iterable of int
        The numbers of clusters. No population is tried that has fewer members than clusters.
    **options
        As for `bisect_population`.

    Returns
    -------
    dict
        What `bisect_population` returns, for each number of clusters with which some size up to
        ``largest`` succeeds.

    References
    ----------
    N. H. Luong, H. La Poutre and P. A. N. Bosman, "Multi-objective gene-pool optimal mixing
    evolutionary algorithms", GECCO 2014. The default numbers of clusters are the paper's.
    """
    if not callable(algorithm):
        raise TypeError(
            f"algorithm must be a function of the size and number of clusters, got {algorithm!r}"
        )
    if not isinstance(clusters, Iterable):
        raise TypeError(f"clusters must list the numbers of clusters to try, got {clusters!r}")
    counts = [whole_number("clusters", k) for k in clusters]
    smallest = whole_number("smallest", options.pop("smallest", _SMALLEST))
    if "largest" in options:
        whole_number("largest", options["largest"], max([smallest, *counts]))
    seeds, found = _seeds(options.pop("seeds", 10)), {}
    for k in counts:
        sized = functools.partial(_with_clusters, algorithm, k)
        with contextlib.suppress(_NoSize):
            found[k] = bisect_population(
                problem, sized, seeds=seeds, smallest=max(smallest, k), **options
            )
    return found


def _with_clusters(algorithm: Callable[[int, int], Algorithm], k: int, size: int) -> Algorithm:
    return algorithm(size, k)


class _NoSize(RuntimeError):
    """No population size succeeds, as opposed to an error in a run."""


class _Job:
    """What the runs of an experiment share, so that a worker receives it once."""

    def __init__(
        self, problem: Problem, algorithm: Callable[[int], str | Algorithm], options: dict[str, Any]
    ) -> None:
        if "seed" in options:
            raise TypeError("an experiment takes seeds, not seed")
        if options.get("checkpoint") is not None:
            raise TypeError("the runs of an experiment cannot share one checkpoint")
        self._problem = problem
        self._algorithm = algorithm
        self._options = {"progress": False, **options}

    def run(self, size: int, seed: int) -> Result:
        options = dict(self._options)
        if callable(budget := options.get("max_evaluations")):
            options["max_evaluations"] = budget(size)
        return optimize(self._problem, self._algorithm(size), seed=seed, **options)


@contextlib.contextmanager
def _runner(
    job: _Job, workers: Any
) -> Iterator[Callable[[int, list[int]], Generator[Result, None, None]]]:
    if workers == 1:
        yield lambda size, seeds: (job.run(size, seed) for seed in seeds)
        return
    with contextlib.closing(Workers(job, workers)) as pool:
        yield lambda size, seeds: pool.map("run", [(size, seed) for seed in seeds])


def _all_succeed(
    results: Generator[Result, None, None], success: Callable[[Result], bool]
) -> Runs | None:
    kept = []
    with contextlib.closing(results):
        for result in results:
            if not success(result):
                return None
            kept.append(result)
    return Runs(tuple(kept), (True,) * len(kept))


def _reached_target(result: Result) -> bool:
    return result.stop_reason == "target_igd"


def _is_feasible(result: Result) -> bool:
    return bool(result.feasible.any())


def _seeds(seeds: Any) -> list[int]:
    try:
        listed = range(1, int(seeds) + 1) if isinstance(seeds, numbers.Integral) else seeds
        chosen = [operator.index(seed) for seed in listed]
    except TypeError:
        raise TypeError(f"seeds must be a number of runs or whole numbers, got {seeds!r}") from None
    if not chosen:
        raise ValueError(f"seeds must give at least one run, got {seeds!r}")
    return chosen
