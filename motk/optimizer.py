"""Runs an algorithm on a problem."""

from __future__ import annotations

import math
import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any, NoReturn

from numpy.typing import ArrayLike

from motk._assembly.plan import plan_of
from motk._run import arguments
from motk._run.best import best_front, best_objectives, signs_of
from motk._run.checkpoint import Checkpoint
from motk._run.identity import difference, identity
from motk._run.interrupts import Interrupts
from motk._run.monitor import Monitor
from motk._run.progress import Progress
from motk._run.snapshot import Snapshot, take_snapshot
from motk.adapters import as_problem, lineage
from motk.builder import Algorithm, as_algorithm
from motk.core.checks import real_number, whole_number
from motk.core.mixed import Choice, Mixed
from motk.core.recipe import title
from motk.core.warn import warn
from motk.engine.evaluation.evaluator import WholeEvaluator
from motk.engine.evaluation.workers import Workers
from motk.engine.search import NO_LIMIT, Event, Search, context_of
from motk.problems.base import Problem
from motk.problems.graybox import caller_of
from motk.problems.outcome import holds_outcomes
from motk.result import Result

_SLICE = 0.05  # seconds of compiled work between two looks at Ctrl-C, the clock and the bar
_STOPS = {Event.BUDGET: "max_evaluations", Event.CONVERGED: "converged", Event.ASKING: "ask"}


class Optimizer:
    """A run that can be stopped, inspected and continued, or driven by `ask` and `tell`.

    Parameters
    ----------
    problem, algorithm, seed, partial, x0, workers, checkpoint, callback, progress
        As for `optimize`.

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
    ) -> None:
        self.problem: Problem = as_problem(problem)
        self.seed = arguments.checked_seed(seed)
        self._context = context_of(self.problem, partial)
        if callback is not None and not callable(callback):
            raise TypeError(f"callback must be a function of one Snapshot, got {callback!r}")
        self._algorithm = as_algorithm(algorithm)
        self._x0 = arguments.starting_points(x0, self.problem.space)
        self._workers = (
            Workers(caller_of(self.problem), workers) if arguments.is_parallel(workers) else None
        )
        self._callback, self._progress = callback, progress
        self._monitor = Monitor(self.problem)
        self._seconds, self._stop_reason = 0.0, "not_started"
        self._started: float | None = None  # when the call that is under way began
        self._n_asked, self._driven, self._warned = 0, False, False
        self._lock, self._interrupts = threading.RLock(), Interrupts()
        self._checkpoint = None if checkpoint is None else Checkpoint(checkpoint)
        stored = None if self._checkpoint is None else self._checkpoint.read()
        if self._checkpoint is None or stored is None:
            self._start()
        else:
            self._resume(self._checkpoint, stored, seed)

    def __reduce__(self) -> NoReturn:
        raise TypeError("an Optimizer cannot be pickled or copied: keep it with checkpoint=path")

    @property
    def n_evaluations(self) -> int | float:
        """The evaluations so far. Partial evaluations count as fractions."""
        return self._search.n_evaluations

    def run(
        self,
        *,
        max_evaluations: float | None = None,
        max_seconds: float | None = None,
        target_igd: float | None = None,
    ) -> Result:
        """Go on until a limit is reached. The limits are totals, over all calls and resumptions.

        Parameters
        ----------
        max_evaluations, max_seconds, target_igd
            As for `optimize`. One of the first two is required.
        """
        arguments.require_limit(max_evaluations, max_seconds)
        with self._working(), ExitStack() as stack:
            target = None if target_igd is None else real_number("target_igd", target_igd)
            self._monitor.aim_at(target)
            evaluator = self._search.evaluator
            evaluator.limit = arguments.cost_limit(max_evaluations, evaluator.unit)
            evaluator.asking, self._n_asked = False, 0
            bar = Progress(self._progress, max_evaluations, max_seconds, self.n_evaluations)
            stack.callback(bar.close)
            bar.update(self.n_evaluations, self._elapsed(), len(self._search.archive))
            if self._workers is not None:
                stack.callback(self._workers.close)
                stack.callback(evaluator.cancel)
                evaluator.workers = self._workers
                if isinstance(evaluator, WholeEvaluator):
                    evaluator.leave_c()
            reason = None if self._reached(target) else self._advance(max_seconds or math.inf, bar)
            bar.update(self.n_evaluations, self._elapsed(), len(best_objectives(self._search)))
            self._stop_reason = "target_igd" if reason is None or self._reached(target) else reason
        return self.result()

    def ask(self, n: int | None = None) -> Any:
        """Return the solutions to evaluate next, a row for each. Pass their values to `tell`.

        Asking again before telling gives the same rows. A gray-box problem is treated as a
        black box, as with ``partial=False``. For a `Mixed` or `Choice` space, they come as a list
        of what the objective would get.

        Parameters
        ----------
        n : int, optional
            The most rows to return. By default, all that can be evaluated side by side.
        """
        most = NO_LIMIT if n is None else whole_number("n", n)
        with self._working(save=False):
            evaluator = self._hand_over()
            while (reason := self._advance(math.inf, None)) != "ask":
                if reason == "converged":
                    raise RuntimeError("the population has converged: there is nothing to ask")
            assert self._search.active is not None
            X = evaluator.waiting(self._search.active.batch, most)
            self._n_asked, self._stop_reason = len(X), "ask"
        named = isinstance(self.problem.space, Mixed | Choice)
        return evaluator.caller.solutions(X) if named else evaluator.caller.typed(X)

    def tell(self, F: ArrayLike | Any, G: ArrayLike | None = None) -> None:
        """Give the values of the rows from `ask`. If it is refused, nothing has changed.

        Parameters
        ----------
        F : array_like
            A row of objectives for each, in the problem's own signs. NaN marks a failure.
            Or an `Outcome` for each, or one for all, which then holds the constraints too.
        G : array_like, optional
            A row of constraint values for each, if the problem has constraints.
        """
        c, caller = self.problem.n_constraints, self._search.evaluator.caller
        if not self._n_asked:
            raise RuntimeError("tell needs a call of ask before it")
        whole = G is None and holds_outcomes(F)
        if F is None or (not whole and (G is None) == bool(c)):
            needed = f"F and G, for {c} constraints" if c else "F, and no G without constraints"
            raise ValueError(f"tell takes {needed}")
        outputs, infos = caller.read(
            F if G is None else (F, G), self._n_asked, "the caller of tell"
        )
        with self._working():
            assert self._search.active is not None
            evaluator, batch = self._hand_over(), self._search.active.batch
            evaluator.infos.add(evaluator.waiting(batch, len(outputs)), outputs, infos)
            evaluator.supply(batch, outputs)
            self._n_asked = 0
            self._stop_reason = self._advance(math.inf, None) or "ask"

    def result(self) -> Result:
        """Return all that has been found so far. This works after an exception too."""
        with self._lock:
            search, seconds = self._search, self._elapsed()
            front, n_failed = best_front(search, self.problem.maximize), search.evaluator.n_failed
            if n_failed and not len(front.F):
                raise RuntimeError(
                    f"all {n_failed} evaluations failed: each gave NaN, infinity or None"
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
                seed=self.seed,
                stop_reason=self._stop_reason,
                history=self._monitor.history(search, minimised, seconds),
                maximize=self.problem.maximize,
                algorithm=title(self._algorithm),
                space=self.problem.space,
                objective_names=search.evaluator.caller.criteria.objective_names,
                constraint_names=search.evaluator.caller.criteria.constraint_names,
            )
        if not front.feasible.all():
            warn("no feasible solution was found, so the result holds the least violating")
        return result

    def _new_search(self) -> Search:
        plan = plan_of(self._algorithm, self._context)
        return Search(self.problem, self._context, plan, self.seed, self._x0)

    def _start(self) -> None:
        self._search = self._new_search()
        if self._checkpoint is not None:
            self._checkpoint.start(self._search)

    def _resume(self, checkpoint: Checkpoint, stored: dict[str, Any], seed: int | None) -> None:
        try:
            if stored["driven"]:
                self._context, self._driven = context_of(self.problem, False), True
            reason = difference(stored["identity"], self._identity())
            if reason is None and seed is not None and self.seed != stored["seed"]:
                reason = f"its seed is {stored['seed']}, not {seed}"
            if reason is not None:
                raise checkpoint.refusal(reason)
            self.seed, self._seconds = stored["seed"], stored["seconds"]
            self._stop_reason = stored["stop_reason"]
            self._monitor.set_state(stored["monitor"])
            self._search = checkpoint.resume(stored, self._new_search, self.problem)
        except (KeyError, IndexError) as error:
            raise ValueError(f"{checkpoint.path} is damaged: it lacks {error}") from error

    def _identity(self) -> dict[str, Any]:
        return identity(self.problem, lineage(self.problem), self._context, title(self._algorithm))

    def _header(self) -> dict[str, Any]:
        return {
            "identity": self._identity(),
            "seed": self.seed,
            "seconds": self._elapsed(),
            "stop_reason": self._stop_reason,
            "driven": self._driven,
            "monitor": self._monitor.get_state(),
        }

    def _elapsed(self) -> float:
        return self._seconds + (0 if self._started is None else time.perf_counter() - self._started)

    @contextmanager
    def _working(self, save: bool = True) -> Iterator[None]:
        """Time a call, keep others out, and save however it ends."""
        with self._interrupts.caught():
            with self._lock:
                if self._started is not None:
                    raise RuntimeError("this Optimizer is already running")
                self._started = time.perf_counter()
            try:
                yield
            except BaseException as error:
                interrupted = isinstance(error, KeyboardInterrupt)
                self._stop_reason = "interrupted" if interrupted else "error"
                raise
            finally:
                with self._lock:
                    self._seconds, self._started = self._elapsed(), None
                    if save:
                        self._tend(force=True)

    def _tend(self, force: bool) -> None:
        if self._checkpoint is not None:
            with self._lock, self._interrupts.held():
                self._checkpoint.tend(self._search, self._header, force)

    def _is_evaluating(self) -> bool:
        active = self._search.active
        return active is not None and active.loop.evaluating

    def _reached(self, target: float | None) -> bool:
        search = self._search
        return target is not None and self._monitor.reached(search, best_objectives(search))

    def _advance(self, max_seconds: float, bar: Progress | None) -> str | None:
        """Work until there is a reason to stop, and return it. None stands for the target."""
        search = self._search
        while (left := max_seconds - self._elapsed()) > 0 or not (
            search.evaluator.n_trials or search.blind
        ):
            self._tend(force=False)
            with self._lock, self._interrupts.held(unless=self._is_evaluating):
                event = search.advance(min(_SLICE, left), self._monitor.mark)
                if event is Event.MARK and self._monitor.observe(search, self._elapsed()):
                    return None
            self._warn_of_failures()
            if bar is not None:
                bar.update(search.n_evaluations, self._elapsed(), len(search.archive))
            if event in _STOPS:
                return _STOPS[event]
            if event is Event.GENERATION and self._callback is not None:
                snapshot = take_snapshot(search, self.problem.maximize, self._elapsed())
                if self._callback(snapshot):
                    return "callback"
        return "max_seconds"

    def _warn_of_failures(self) -> None:
        if self._search.evaluator.n_failed and not self._warned:
            self._warned = True
            warn(
                "an evaluation failed with NaN, infinity or None. Such solutions rank last, "
                "and Result.n_failed counts them"
            )

    def _hand_over(self) -> WholeEvaluator:
        """Leave evaluation to the caller."""
        if self._context.terms is not None:
            if self._search.evaluator.n_trials:
                raise RuntimeError(
                    "ask cannot follow a run with partial evaluations: pass partial=False"
                )
            self._context, self._driven = context_of(self.problem, False), True
            self._start()
        evaluator = self._search.evaluator
        assert isinstance(evaluator, WholeEvaluator)
        evaluator.leave_c()
        evaluator.limit, evaluator.asking = NO_LIMIT, True
        self._monitor.aim_at(None)
        return evaluator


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
) -> Result:
    """Find the Pareto front of a problem.

    Parameters
    ----------
    problem : Problem
        Or a problem of pymoo or pygmo.
    algorithm : str or Algorithm
        The name of a preset, or what `Builder.build` returned.
    max_evaluations, max_seconds : float, optional
        At least one is required. A partial evaluation counts as the sizes of the terms that it
        computes over the sizes of all terms.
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

    Examples
    --------
    >>> import motk
    >>> result = motk.optimize(motk.problems.ZDT1(50), target_igd=0.01, max_seconds=60, seed=1)
    >>> result.stop_reason
    'target_igd'
    """
    arguments.require_limit(max_evaluations, max_seconds)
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
    )
    return optimizer.run(
        max_evaluations=max_evaluations, max_seconds=max_seconds, target_igd=target_igd
    )
