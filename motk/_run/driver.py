"""Moves a run on until there is a reason to stop."""

import math
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager

from motk._run.arguments import cost_limit
from motk._run.best import best_objectives
from motk._run.course import Course
from motk._run.interrupts import Interrupts
from motk._run.progress import Progress
from motk._run.snapshot import Snapshot, take_snapshot
from motk._run.supplier import Doubts, Supplier
from motk.core.warn import warn
from motk.engine.evaluation.workers import Overdue, Workers
from motk.engine.search import NO_LIMIT, Event

_SLICE = 0.05  # seconds of compiled work between two looks at Ctrl-C, the clock and the bar
_SHORT_SLICE = 0.002  # so that a checkpoint hears at once of any evaluation that is not quick
_SLOW_COMPILED = 0.002  # seconds for an evaluation, beyond which a replay should not repeat it
_LONGEST_UNEXPLAINED = 10.0  # seconds of waiting for a cluster's first worker
_STOPS = {Event.BUDGET: "max_evaluations", Event.CONVERGED: "converged", Event.ASKING: "ask"}

_Step = Callable[[float, int], Event]


class Driver:
    """One call at a time: `working`, and within it the other methods."""

    def __init__(
        self,
        course: Course,
        workers: Workers | None,
        timeout: float | None,
        skip: bool,
        callback: Callable[[Snapshot], object] | None,
    ) -> None:
        self._course, self._workers, self._callback = course, workers, callback
        self._timeout, self._skip = timeout, skip
        self.lock, self._interrupts, self._doubts = threading.RLock(), Interrupts(), Doubts()
        self._doubts.n_explained = course.search.n_failed
        self._supplier: Supplier | None = None
        self._has_files = course.checkpoint is not None or course.log is not None

    @property
    def cause_of_failures(self) -> str:
        """How the evaluations failed."""
        return self._doubts.first_failure or "each gave NaN, infinity or None"

    @contextmanager
    def working(self, save: bool = True, running: bool = False) -> Iterator[bool]:
        """Time a call, keep others out, and save however it ends. Yield as `Course.claimed`."""
        course, moved = self._course, False
        tidies = running and (self._has_files or self._workers is not None)
        with self._interrupts.caught(termination=tidies), ExitStack() as stack:
            with self.lock:
                if course.started is not None:
                    raise RuntimeError("this Optimizer is already running")
                if self._has_files:
                    moved = stack.enter_context(course.claimed())
                course.started = time.perf_counter()
            try:
                yield moved
            except BaseException as error:
                interrupted = isinstance(error, KeyboardInterrupt)
                course.stop_reason = "interrupted" if interrupted else "error"
                raise
            finally:
                with self.lock:
                    course.seconds, course.started = course.elapsed(), None
                    if save and self._has_files:
                        with self._interrupts.held():
                            course.tend(force=True)

    def aim(self, budget: float | None, target: float | None, patience: float | None) -> None:
        """Set the limits that depend on evaluations."""
        monitor, evaluator = self._course.monitor, self._course.search.evaluator
        monitor.aim_at(target)
        monitor.patience.span = None if patience is None else cost_limit(patience, evaluator.unit)
        evaluator.limit = cost_limit(budget, evaluator.unit)

    def run(self, budget: float | None, max_seconds: float | None, progress: bool | None) -> None:
        """Have the problem evaluated until a limit is reached."""
        course, search = self._course, self._course.search
        self._doubt_x0(budget)
        with ExitStack() as stack:
            bar = Progress(progress, budget, max_seconds, search.n_evaluations)
            stack.callback(bar.close)
            bar.update(search.n_evaluations, course.elapsed(), len(search.archive))
            step = self._step_for(stack, max_seconds or math.inf)
            course.stop_reason = "interrupted"  # for a checkpoint that outlives the program
            try:
                reason = self._verdict() or self._advance(step, max_seconds or math.inf, bar)
            except Overdue:
                reason = "max_seconds"
            if reason == "max_seconds":
                self._explain_waiting(at_end=True)
            bar.update(search.n_evaluations, course.elapsed(), len(best_objectives(search)))
        course.stop_reason = "target_igd" if self._verdict() == "target_igd" else reason

    def prepare_rows(self, most: int) -> None:
        """Leave evaluation to the caller, and go on until there are rows to hand out."""
        course = self._course
        if course.context.terms is not None:
            if course.search.evaluator.n_trials:
                raise RuntimeError(
                    "ask cannot follow a run with partial evaluations: pass partial=False"
                )
            course.make_black_box()
        self.aim(None, None, None)
        while (reason := self._advance(self._asking(most), math.inf, None)) != "ask":
            if reason == "converged":
                if course.feed.queue:
                    break
                raise RuntimeError("the population has converged: there is nothing to ask")
        course.stop_reason = "ask"

    def take(self, hand_in: Callable[[], None]) -> None:
        """Let the caller hand evaluations in, and go on until more are needed."""
        with self.lock, self._interrupts.held():
            hand_in()
        reason = self._advance(self._asking(0), math.inf, None)
        self._course.stop_reason = reason

    def _asking(self, demand: int) -> _Step:
        feed, evaluator = self._course.feed, self._course.search.whole
        evaluator.leave_c()
        evaluator.asking = True
        if not feed.asynchronous:
            feed.recall()
            if not feed.search.held:
                return feed.search.advance
        return lambda seconds, mark: feed.advance(seconds, mark, demand)

    def _step_for(self, stack: ExitStack, max_seconds: float) -> _Step:
        """Return what moves the search on. Where nothing needs single evaluations, itself."""
        course, search, workers = self._course, self._course.search, self._workers
        search.evaluator.asking = False
        if workers is not None:
            stack.callback(workers.close)
            workers.deadline = time.monotonic() + max_seconds - course.elapsed()
        if course.context.terms is not None:
            search.evaluator.workers = workers
        elif workers or self._skip or course.log or course.feed.asynchronous or search.held:
            self._supplier = Supplier(course, workers, self._doubts, self._timeout, self._skip)
            stack.callback(self._dismiss, self._supplier)
            return self._supplier.advance
        return search.advance

    def _dismiss(self, supplier: Supplier) -> None:
        self._supplier = None
        with self.lock, self._interrupts.held():
            supplier.close()

    def _verdict(self) -> str | None:
        monitor, search = self._course.monitor, self._course.search
        if monitor.has_target and monitor.reached(search, best_objectives(search)):
            return "target_igd"
        return "patience" if monitor.patience.over else None

    def _is_evaluating(self) -> bool:
        if self._supplier is not None:
            return self._supplier.dispatcher.calling
        active = self._course.search.active
        return active is not None and active.loop.evaluating

    def _has_begun(self) -> bool:
        """Whether the time limit applies. It leaves time for one evaluation, if that is quick."""
        search, workers = self._course.search, self._workers
        waited = workers is not None and not workers.warming_up
        return bool(search.evaluator.n_trials or search.held or len(search.archive) or waited)

    def _advance(self, step: _Step, max_seconds: float, bar: Progress | None) -> str:
        """Work until there is a reason to stop, and return it."""
        course, search, monitor = self._course, self._course.search, self._course.monitor
        alone = course.checkpoint is not None and self._workers is None
        longest = _SHORT_SLICE if alone else _SLICE
        while (left := max_seconds - course.elapsed()) > 0 or not self._has_begun():
            if self._has_files:
                self._tend()
            with self.lock, self._interrupts.held(unless=self._is_evaluating):
                event = step(min(longest, max(left, _SHORT_SLICE)), monitor.mark)
                if event is Event.MARK:
                    if monitor.observe(search, course.elapsed()):
                        return "target_igd"
                    if monitor.patience.over:
                        return "patience"
            self._review()
            if bar is not None:
                bar.update(search.n_evaluations, course.elapsed(), len(search.archive))
            if event in _STOPS:
                return _STOPS[event]
            if event is Event.GENERATION and self._callback is not None:
                maximize = search.evaluator.caller.problem.maximize
                if self._callback(take_snapshot(search, maximize, course.elapsed())):
                    return "callback"
        return "max_seconds"

    def _tend(self) -> None:
        course, evaluator = self._course, self._course.search.evaluator
        with self.lock, self._interrupts.held():
            whole = evaluator.compiled and evaluator.n_trials and course.context.terms is None
            if whole and course.elapsed() > 0.1 + _SLOW_COMPILED * evaluator.n_trials:
                course.search.whole.leave_c()
            course.tend()

    def _review(self) -> None:
        if self._supplier is not None:
            self._supplier.review()
        if self._workers is not None:
            self._explain_waiting(at_end=False)
        if self._course.search.evaluator.n_failed > self._doubts.n_explained:
            self._doubts.voice(
                "failed",
                lambda: (
                    "an evaluation failed with NaN, infinity or None. Such solutions rank "
                    "last, and Result.n_failed counts them"
                ),
            )

    def _explain_waiting(self, at_end: bool) -> None:
        workers, course = self._workers, self._course
        if workers is None:
            return
        if workers.missing and (at_end or course.elapsed() > course.seconds + _LONGEST_UNEXPLAINED):
            ending = "so max_seconds passed in waiting" if at_end else "so the run waits for one"
            self._doubts.voice(ending, lambda: f"the Dask cluster has no worker, {ending}")
        elif at_end and not course.search.n_evaluations:
            warn("max_seconds passed before any evaluation had ended. One may hang: see timeout")

    def _doubt_x0(self, budget: float | None) -> None:
        search = self._course.search
        limit = NO_LIMIT if budget is None else budget
        if search.x0 is not None and len(search.x0) > limit > search.n_evaluations:
            warn(
                f"x0 has {len(search.x0):,} solutions, but max_evaluations={limit:g} pays for only "
                "the first. To keep them all without evaluating them again, pass them as known="
            )
