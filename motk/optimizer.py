"""Runs an algorithm on a problem."""

from __future__ import annotations

import os
from collections.abc import Callable
from typing import Any, Literal, NoReturn

from numpy.typing import ArrayLike

from motk._assembly.plan import plan_of
from motk._run import arguments
from motk._run.best import best_front, signs_of
from motk._run.checkpoint import Checkpoint
from motk._run.course import Course, Setting
from motk._run.desk import Desk
from motk._run.driver import Driver
from motk._run.known import known_of
from motk._run.log import Log
from motk._run.snapshot import Snapshot
from motk.adapters import as_problem, lineage
from motk.builder import Algorithm, as_algorithm
from motk.core.checks import one_of, real_number, whole_number
from motk.core.recipe import title
from motk.core.warn import warn
from motk.engine.evaluation.workers import Workers
from motk.engine.search import NO_LIMIT
from motk.problems.base import Problem
from motk.problems.graybox import caller_of
from motk.result import Result, is_saved_result


class Optimizer:
    """A run that can be stopped, inspected and continued, or driven by `ask` and `tell`.

    Parameters
    ----------
    problem, algorithm, seed, partial, x0, workers, checkpoint, callback, progress
        As for `optimize`.
    asynchronous, timeout, on_error, log, known
        As for `optimize`.
    patience : float, optional
        For each `run` that is given none, and for `tell`, which shows it in `stop_reason`.

    Attributes
    ----------
    problem : Problem
    seed : int

    Examples
    --------
    >>> import motk
    >>> optimizer = motk.Optimizer(motk.problems.ZDT1(5), seed=1, partial=False)
    >>> optimizer.run(max_evaluations=100).n_evaluations
    100
    >>> optimizer.run(max_evaluations=250).n_evaluations
    250
    """

    def __init__(
        self,
        problem: Problem | Any,
        algorithm: str | Algorithm = "auto",
        *,
        seed: int | None = None,
        partial: bool = True,
        x0: ArrayLike | Result | None = None,
        workers: Any = 1,
        checkpoint: str | os.PathLike[str] | None = None,
        callback: Callable[[Snapshot], object] | None = None,
        progress: bool | None = None,
        asynchronous: bool = False,
        timeout: float | None = None,
        on_error: Literal["raise", "skip"] = "raise",
        log: str | os.PathLike[str] | None = None,
        known: Any = None,
        patience: float | None = None,
    ) -> None:
        self.problem: Problem = as_problem(problem)
        caller, recipe = caller_of(self.problem), as_algorithm(algorithm)
        if callback is not None and not callable(callback):
            raise TypeError(f"callback must be a function of one Snapshot, got {callback!r}")
        timeout = None if timeout is None else real_number("timeout", timeout, strict=True)
        skip = one_of("on_error", on_error, ("raise", "skip")) == "skip"
        asynchronous = arguments.flag("asynchronous", asynchronous)
        arguments.require_distinct(checkpoint, log, known)
        whole = {"timeout": timeout, "on_error": skip, "log": log, "known": known}
        setting = Setting(
            problem=self.problem,
            lineage=lineage(self.problem),
            title=title(recipe),
            plan_for=lambda context: plan_of(recipe, context),
            partial=arguments.keeps_partial(
                self.problem, partial, asynchronous=asynchronous, **whole
            ),
            asynchronous=asynchronous,
            seed=arguments.checked_seed(seed),
            seed_given=seed is not None,
            x0=arguments.starting_points(x0, self.problem.space),
            known=known_of(Result.load(known) if is_saved_result(known) else known, caller),
        )
        parallel = arguments.is_parallel(workers) or timeout is not None
        pool = Workers(caller, workers, timeout, skip) if parallel else None
        self._title, self._progress = setting.title, progress
        self._patience = arguments.patience_of(patience)
        self._course = Course(
            setting,
            None if checkpoint is None else Checkpoint(checkpoint),
            None if log is None else Log(log, caller),
        )
        self._driver = Driver(self._course, pool, timeout, skip, callback)
        self._desk = Desk(self._course)
        self.seed: int = self._course.seed

    def __reduce__(self) -> NoReturn:
        raise TypeError("an Optimizer cannot be pickled or copied: keep it with checkpoint=path")

    @property
    def n_evaluations(self) -> int | float:
        """The evaluations so far. Partial evaluations count as fractions."""
        return self._course.search.n_evaluations

    def run(
        self,
        *,
        max_evaluations: float | None = None,
        max_seconds: float | None = None,
        target_igd: float | None = None,
        patience: float | None = None,
    ) -> Result:
        """Go on until a limit is reached. The limits are totals, over all calls and resumptions.

        Parameters
        ----------
        max_evaluations, max_seconds, target_igd, patience
            As for `optimize`. One besides `target_igd` is required.
        """
        patience = self._patience if patience is None else patience
        arguments.require_limit(max_evaluations, max_seconds, patience)
        target = None if target_igd is None else real_number("target_igd", target_igd)
        with self._driver.working(running=True):
            self.seed = self._course.seed
            self._desk.clear()
            self._driver.aim(max_evaluations, target, patience)
            self._driver.run(max_evaluations, max_seconds, self._progress)
        return self.result()

    def ask(self, n: int | None = None) -> Any:
        """Return the solutions to evaluate next, a row for each. Pass their values to `tell`.

        Asking again before telling gives the same rows, or with `asynchronous` new ones. A
        gray-box problem is treated as a black box, as with ``partial=False``. For a `Mixed` or
        `Choice` space, they come as a list of what the objective would get.

        Parameters
        ----------
        n : int, optional
            The most rows to return. By default all that can be evaluated side by side, or with
            `asynchronous` one.
        """
        asynchronous = self._course.feed.asynchronous
        most = whole_number("n", n) if n is not None else 1 if asynchronous else NO_LIMIT
        with self._driver.working(save=asynchronous):
            self.seed = self._course.seed
            self._driver.prepare_rows(most)
            return self._desk.hand_out(most)

    def tell(self, F: ArrayLike | Any, G: ArrayLike | None = None, X: Any = None) -> None:
        """Give the values of rows from `ask`. If it is refused, nothing has changed.

        Parameters
        ----------
        F : array_like
            A row of objectives for each, in the problem's own signs. NaN marks a failure.
            Or an `Outcome` for each, or one for all, which then holds the constraints too.
        G : array_like, optional
            A row of constraint values for each, if the problem has constraints.
        X : array_like, optional
            The rows that these are for: any that were asked, in any order. By default all of the
            last `ask`.
        """
        told = self._desk.read(F, G, X)
        with self._driver.working() as moved:
            if moved:
                told = self._desk.read(F, G, self._desk.follow(X, self._driver.prepare_rows))
            self._driver.aim(None, None, self._patience)
            self._driver.take(lambda: self._desk.hand_in(*told))

    def result(self) -> Result:
        """Return all that has been found so far. This works after an exception too."""
        course = self._course
        with self._driver.lock:
            search, seconds = course.search, course.elapsed()
            front, n_failed = best_front(search, self.problem.maximize), search.n_failed
            if n_failed and not len(front.F):
                raise RuntimeError(
                    f"all {n_failed} evaluations failed: {self._driver.cause_of_failures}"
                )
            if search.blind and not len(front.F):
                nearest = search.evaluator.caller.solutions(search.archive.X[:1])[0]
                raise RuntimeError(
                    f"no solution has passed the precheck. The nearest was x = {nearest!r}"
                )
            minimised = front.F * signs_of(self.problem.maximize)
            result = Result(
                **front._asdict(),
                n_evaluations=search.n_evaluations,
                n_failed=n_failed,
                n_generations=search.n_generations,
                seconds=seconds,
                seed=course.seed,
                stop_reason=course.stop_reason,
                history=course.monitor.history(search, minimised, seconds),
                maximize=self.problem.maximize,
                algorithm=self._title,
                space=self.problem.space,
                objective_names=search.evaluator.caller.criteria.objective_names,
                constraint_names=search.evaluator.caller.criteria.constraint_names,
            )
        if not front.feasible.all():
            warn("no feasible solution was found, so the result holds the least violating")
        return result


def optimize(
    problem: Problem | Any,
    algorithm: str | Algorithm = "auto",
    *,
    max_evaluations: float | None = None,
    max_seconds: float | None = None,
    target_igd: float | None = None,
    seed: int | None = None,
    partial: bool = True,
    x0: ArrayLike | Result | None = None,
    workers: Any = 1,
    checkpoint: str | os.PathLike[str] | None = None,
    callback: Callable[[Snapshot], object] | None = None,
    progress: bool | None = None,
    asynchronous: bool = False,
    timeout: float | None = None,
    on_error: Literal["raise", "skip"] = "raise",
    log: str | os.PathLike[str] | None = None,
    known: Any = None,
    patience: float | None = None,
) -> Result:
    """Find the Pareto front of a problem.

    Parameters
    ----------
    problem : Problem
        Or a problem of pymoo or pygmo.
    algorithm : str or Algorithm
        The name of a preset, or what `Builder.build` returned.
    max_evaluations, max_seconds : float, optional
        One of these or `patience` is required. A partial evaluation counts as the sizes of the
        terms that it computes over the sizes of all terms.
    target_igd : float, optional
        Stop once the IGD against ``problem.pareto_front()`` is at most this.
    seed : int, optional
        The same seed gives the same result. By default one is drawn, and kept in the result.
    partial : bool
        With False, a gray-box problem is treated as a black box.
    x0 : array_like or Result, optional
        One or more solutions to start from. They are evaluated first.
    workers : int or concurrent.futures.Executor
        How many processes evaluate (-1 for all cores), or an executor or Dask client that does.
    checkpoint : path, optional
        Where to save the run as it goes. If the file exists, the run resumes from it.
    callback : callable, optional
        Gets a `Snapshot` after each generation, and returns True to stop the run.
    progress : bool, optional
        Whether to show a progress bar. By default, at a terminal and in notebooks.
    asynchronous : bool
        Whether a free worker gets a new solution at once. The seed then no longer decides all.
    timeout : float, optional
        The seconds after which an evaluation is ended, and counts as failed. It runs in a process
        of its own, also with one worker.
    on_error : {"raise", "skip"}
        With "skip", an exception or a dead worker counts as a failed evaluation.
    log : path, optional
        A CSV file, to which a line is added for each evaluation as it ends.
    known : Result, path, table or (X, F[, G]), optional
        Solutions whose values are trusted, such as those of a log. They cost no budget, and are
        not evaluated again.
    patience : float, optional
        Stop once the front has not improved noticeably for this many evaluations.

    Examples
    --------
    >>> import motk
    >>> result = motk.optimize(motk.problems.ZDT1(50), target_igd=0.01, max_seconds=60, seed=1)
    >>> result.stop_reason
    'target_igd'
    """
    arguments.require_limit(max_evaluations, max_seconds, patience)
    optimizer = Optimizer(
        problem,
        algorithm,
        seed=seed,
        partial=partial,
        x0=x0,
        workers=workers,
        checkpoint=checkpoint,
        callback=callback,
        progress=progress,
        asynchronous=asynchronous,
        timeout=timeout,
        on_error=on_error,
        log=log,
        known=known,
        patience=patience,
    )
    return optimizer.run(
        max_evaluations=max_evaluations, max_seconds=max_seconds, target_igd=target_igd
    )
