"""The rows that a caller of `ask` has taken, and has yet to bring back."""

from collections.abc import Callable
from typing import Any

import numpy as np

from motk._run.course import Course
from motk.core.mixed import Choice, Mixed
from motk.core.rows import rows_of
from motk.core.visited import keys_of
from motk.engine.evaluation.record import Job, returned
from motk.engine.search import NO_LIMIT
from motk.problems.outcome import holds_outcomes


class Desk:
    """Checks what is told before anything changes."""

    def __init__(self, course: Course) -> None:
        self._course = course
        self._latest: Any = ()  # the rows of the last `ask`, until they are told
        self._numbers: Any = ()

    def clear(self) -> None:
        """Forget the last `ask`."""
        self._latest = self._numbers = ()

    def hand_out(self, most: int) -> Any:
        """Return the next rows that the search waits for, as the caller is to get them."""
        feed, search = self._course.feed, self._course.search
        if feed.asynchronous or search.held:
            jobs = feed.take(most)
            self._numbers = [job.number for job in jobs]
            self._latest = np.reshape([job.x for job in jobs], (-1, search.context.n_variables))
        else:
            self._latest, first = search.waiting(most), search.evaluator.n_trials
            self._numbers = range(first, first + len(self._latest))
        caller = search.evaluator.caller
        named = isinstance(caller.problem.space, Mixed | Choice)
        return (caller.solutions if named else caller.typed)(self._latest)

    def read(self, F: Any, G: Any, X: Any) -> tuple[list[Job] | None, Any, Any]:
        """Return the jobs, or None for just those of the last `ask`, their outputs and infos."""
        feed, caller = self._course.feed, self._course.search.evaluator.caller
        if not len(self._latest) and not (feed.asynchronous and feed.out):
            raise RuntimeError("tell needs a call of ask before it")
        c = caller.problem.n_constraints
        if F is None or (not (G is None and holds_outcomes(F)) and (G is None) == bool(c)):
            needed = f"F and G, for {c} constraints" if c else "F, and no G without constraints"
            raise ValueError(f"tell takes {needed}")
        if X is None and feed.asynchronous and set(self._numbers) != feed.out.keys():
            raise ValueError("tell needs X, the rows that F is for, as others are out as well")
        jobs = None if X is None else self._find(X)
        n = len(self._latest if jobs is None else jobs)
        return jobs, *caller.read(F if G is None else (F, G), n, "the caller of tell")

    def follow(self, X: Any, prepare_rows: Callable[[int], None]) -> Any:
        """Return the rows that are being told, after another program has moved the run on."""
        if X is None:
            X = self._course.search.evaluator.caller.typed(self._latest)
        if not self._course.feed.asynchronous:
            prepare_rows(NO_LIMIT)
            self.hand_out(NO_LIMIT)
        return X

    def hand_in(self, jobs: list[Job] | None, outputs: Any, infos: Any) -> None:
        """Give the search what `read` returned."""
        course, search = self._course, self._course.search
        if jobs is None and not (course.feed.asynchronous or search.held or course.log):
            search.evaluator.infos.add(self._latest, outputs, infos)
            search.supply(outputs)
            self.clear()
            return
        jobs = self._asked() if jobs is None else jobs
        for evaluation in returned(jobs, outputs, infos):
            course.receive(evaluation)
        told = {job.number for job in jobs}
        left = [job for job in self._asked() if job.number not in told]
        self._numbers, self._latest = (
            [job.number for job in left],
            np.array([job.x for job in left]),
        )

    def _asked(self) -> list[Job]:
        return list(map(Job, self._numbers, self._latest))

    def _find(self, given: Any) -> list[Job]:
        feed, caller = self._course.feed, self._course.search.evaluator.caller
        out = list(feed.out.values()) if feed.asynchronous else self._asked()
        places: dict[int, list[Job]] = {}
        keys = keys_of(caller.typed(np.array([job.x for job in out]))).tolist()
        for key, job in zip(keys, out, strict=True):
            places.setdefault(key, []).append(job)
        jobs = []
        for row, key in enumerate(keys_of(rows_of(given, caller.problem.space, "X")).tolist()):
            if not places.get(key):
                raise ValueError(
                    f"X row {row} is not waiting for its values: it was never asked, has been "
                    "told already, or has been rounded since"
                )
            jobs.append(places[key].pop(0))
        return jobs
