"""An asynchronous search whose evaluations are a study's trials."""

import math
from collections import deque
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial, TrialState

from motk._assembly.plan import plan_of
from motk.adapters._optuna.history import History
from motk.adapters._optuna.ranges import nearest, number_of, space_for
from motk.builder import Algorithm
from motk.core.mixed import Mixed
from motk.core.types import Floats
from motk.engine.evaluation.record import Job, returned
from motk.engine.lanes import Lanes
from motk.engine.search import NO_LIMIT, Event, Search, context_of
from motk.problems.base import Problem

_MOST_SKIPPED = 100  # repeats in a row, after which one is evaluated again
_HUGE = 1e100  # stands for an infinite constraint value, which Optuna allows


class Proposer:
    """Serves one search space and one list of constraints. It starts from all of the history.

    It proposes a value for every parameter, and a trial takes those that it asks for.
    """

    def __init__(
        self,
        algorithm: Algorithm,
        search_space: dict[str, BaseDistribution],
        history: History,
        maximize: list[bool],
        rng: np.random.Generator,
    ) -> None:
        self._distributions, self._constraints = dict(search_space), list(history.constraints)
        self._history, self._rng, self._n_objectives = history, rng, len(maximize)
        self._space = Mixed({f"<{name}>": space_for(each) for name, each in search_space.items()})
        problem = Problem(
            self._space, len(maximize), n_constraints=len(self._constraints), maximize=maximize
        )
        context, seed = context_of(problem, partial=False), int(rng.integers(2**62))
        self._feed = Lanes(Search(problem, context, plan_of(algorithm, context), seed, None))
        self._out: dict[int, Job] = {}  # by the number of the trial
        self._spare: deque[Job] = deque()
        self._answers: dict[tuple[str, ...], dict[tuple[float, ...], FrozenTrial]] = {}
        self._n_read = self._n_first = len(history.trials)
        self._opens = self._feed.search.opener is not None
        self._learn(history.trials)
        self._note_answers(history.trials[history.n_older :])

    def serves(self, search_space: dict[str, BaseDistribution]) -> bool:
        """Return whether it fits the study as that is now, and a new one would do no better."""
        search = self._feed.search
        if self._opens and search.opener is None:
            # What follows an opening draws random trials, unless it starts from enough others.
            size = max(each.schedule.shared.parts.size for each in search.sharers)
            if self._n_first < size <= len(self._history.trials):
                return False
        return (search_space, self._history.constraints) == (self._distributions, self._constraints)

    def propose(self, trial: FrozenTrial) -> dict[str, Any]:
        """Return the parameters for a trial. They are random if the search has nothing new."""
        self._catch_up()
        enqueued = "fixed_params" in trial.system_attrs
        job = self._spare.popleft() if self._spare and not enqueued else self._next_job()
        if job is None:
            return self._params(self._space.encoded.sample(1, self._rng)[0])
        if enqueued:  # It will take only some of the values, so the job waits for another trial.
            self._spare.append(job)
        else:
            self._out[trial.number] = job
        return self._params(job.x)

    def proposal_for(self, trial: FrozenTrial) -> dict[str, Any]:
        """Return what was proposed for a trial that is under way, if anything."""
        return self._params(self._out[trial.number].x) if trial.number in self._out else {}

    def _params(self, x: Floats) -> dict[str, Any]:
        numbers = self._space.decode(x[None])[0].astype(float).tolist()
        pairs = zip(self._distributions.items(), numbers, strict=True)
        return {name: nearest(each, number) for (name, each), number in pairs}

    def _next_job(self) -> Job | None:
        feed = self._feed
        for n_skipped in range(_MOST_SKIPPED + 1):
            while feed.advance(math.inf, NO_LIMIT, 1) not in (Event.ASKING, Event.CONVERGED):
                pass
            if not (jobs := feed.take(1)):
                break
            same = self._answer(self._params(jobs[0].x))
            if same is None or n_skipped == _MOST_SKIPPED:
                return jobs[0]
            self._give(jobs[0], same)
        return None

    def _answer(self, params: dict[str, Any]) -> FrozenTrial | None:
        """Return a trial that differs only in parameters that it did not ask for."""
        for names, answers in self._answers.items():
            if (found := answers.get(self._key(names, params))) is not None:
                return found
        return None

    def _key(self, names: tuple[str, ...], params: dict[str, Any]) -> tuple[float, ...]:
        return tuple(number_of(self._distributions[name], params[name]) for name in names)

    def _note_answers(self, trials: list[FrozenTrial]) -> None:
        for trial in trials:
            names = tuple(name for name in self._distributions if name in trial.params)
            if trial.state == TrialState.COMPLETE and names:
                self._answers.setdefault(names, {})[self._key(names, trial.params)] = trial

    def _catch_up(self) -> None:
        news, others = self._history.trials[self._n_read :], []
        self._n_read += len(news)
        for trial in news:
            if (job := self._out.pop(trial.number, None)) is None:
                others.append(trial)
            else:
                self._give(job, trial)
        self._learn(others)
        self._note_answers(news)

    def _give(self, job: Job, trial: FrozenTrial) -> None:
        self._feed.give(returned([job], self._outputs(trial)[None])[0])

    def _learn(self, trials: list[FrozenTrial]) -> None:
        """Take in trials that it did not propose. What one has not asked for is drawn at random."""
        space = self._space
        trials = [each for each in trials if each.params.keys() & self._distributions.keys()]
        if not trials:
            return
        X = space.sample(len(trials), self._rng)
        for x, trial in zip(X, trials, strict=True):
            for i, (name, distribution) in enumerate(self._distributions.items()):
                if name in trial.params:
                    x[i] = number_of(distribution, trial.params[name])
        inside = ~np.isnan(X).any(axis=1)
        if inside.any():
            outputs = np.array([self._outputs(each) for each in trials])[inside]
            self._feed.learn(space.snapped(space.encode(X[inside])), outputs)

    def _outputs(self, trial: FrozenTrial) -> Floats:
        """Return objectives and constraints. A failed or pruned trial has no objectives."""
        complete, given = trial.state == TrialState.COMPLETE, trial.constraints
        F = trial.values if complete else [math.nan] * self._n_objectives
        G = [given.get(name, 0 if complete else math.nan) for name in self._constraints]
        return np.concatenate([F, np.clip(G, -_HUGE, _HUGE)])
