"""Hands out a search's trials as single jobs, and takes their evaluations back in any order."""

from collections import deque
from typing import Any

import numpy as np

from motk.engine.evaluation.evaluator import DivergenceError, Recording
from motk.engine.evaluation.record import Evaluation, Job
from motk.engine.search import NO_LIMIT, Event, Search


class Feed:
    """One batch at a time. The search gets the evaluations in order, so timing changes nothing.

    Attributes
    ----------
    out : dict
        The jobs that have been taken and not given back, by their numbers.
    """

    asynchronous = False

    def __init__(self, search: Search) -> None:
        self.search = search
        self.out: dict[int, Job] = {}
        self.queue: deque[Job] = deque()
        self._listed = 0  # the number of the first trial that has not been made a job

    @property
    def allowance(self) -> int:
        """How many more jobs the budget has room for."""
        evaluator = self.search.evaluator
        return evaluator.limit - evaluator.spent - len(self.search.held) - len(self.out)

    def advance(self, seconds: float, mark: int, demand: int) -> Event:
        """Do as `Search.advance` does. After ASKING, take jobs or wait for those that are out.

        `demand` is how many jobs are wanted, which one batch may not have.
        """
        search = self.search
        while (event := search.advance(seconds, mark)) is Event.ASKING and self._supply():
            pass
        if event is not Event.ASKING:
            return event
        if (first := search.evaluator.n_trials) >= self._listed:
            X = search.waiting()
            self._listed = first + len(X)
            self.queue.extend(Job(i, x) for i, x in enumerate(X, first) if i not in search.held)
        return event if self.out or self.allowance > 0 else Event.BUDGET

    def take(self, most: int) -> list[Job]:
        """Return up to this many jobs."""
        jobs = [self.queue.popleft() for _ in range(min(most, len(self.queue), self.allowance))]
        self.out.update({job.number: job for job in jobs})
        return jobs

    def give(self, evaluation: Evaluation) -> None:
        """Take back a job that has ended."""
        self.out.pop(evaluation.number, None)
        self.search.hold(evaluation)

    def recall(self) -> None:
        """Take back the jobs that are out, to hand them out again."""
        self.out, self.queue, self._listed = {}, deque(), 0

    def _supply(self) -> bool:
        """Pass on the evaluations whose turn it is, and return whether there were any."""
        held, first, rows = self.search.held, self.search.evaluator.n_trials, list[Any]()
        while first + len(rows) in held:
            rows.append(held.pop(first + len(rows)).outputs)
        if rows:
            self.search.supply(np.array(rows))
        return bool(rows)

    # What a checkpoint needs: a state, and tapes from which the steps since can be repeated.

    @property
    def can_be_described(self) -> bool:
        """Whether `Search.get_state` would give everything."""
        return self.search.between_turns

    @property
    def position(self) -> list[int] | None:
        """How far `replay` has to go, or None if it cannot get there."""
        evaluator = self.search.evaluator
        return [evaluator.n_trials, self.search.n_generations, evaluator.python_from]

    def record_on(self, tapes: tuple[Recording, Recording]) -> None:
        """Keep on these tapes what `replay` will need, or take it from them."""
        self.search.evaluator.recordings = tapes

    def replay(self, position: list[int], spent: int, ended: list[Evaluation]) -> None:
        """Repeat the steps up to a position, and hold those of `ended` that lie beyond it.

        It pauses at the cost `spent`, since the run may have stopped short of a generation's end.
        """
        n_trials, n_generations, python_from = position
        search, evaluator = self.search, self.search.evaluator
        evaluator.asking = True  # so that the problem is never called
        if python_from < evaluator.python_from:
            self._advance_to(python_from, 0, spent)
            search.whole.leave_c()
        self._advance_to(n_trials, n_generations, spent)
        if ahead := [each for each in ended if each.number >= n_trials]:
            while (event := search.advance(0.05)) is not Event.BUDGET:
                if event is Event.CONVERGED:
                    raise DivergenceError
            rows = dict(enumerate(search.waiting(), n_trials))
            for each in ahead:
                if not np.array_equal(rows.get(each.number, ()), each.x):
                    raise DivergenceError
                search.hold(each)
        evaluator.trial_limit, evaluator.asking = NO_LIMIT, False

    def _advance_to(self, n_trials: int, n_generations: int, mark: int) -> None:
        search = self.search

        def behind() -> bool:
            return search.evaluator.n_trials < n_trials or search.n_generations < n_generations

        search.evaluator.trial_limit = n_trials
        while behind():
            event = search.advance(0.05, mark)
            if event in (Event.BUDGET, Event.ASKING, Event.CONVERGED) and behind():
                raise DivergenceError
