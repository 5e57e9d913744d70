"""Hands out jobs from several batches at once, so that a free worker never has to wait."""

import time
from collections import deque
from dataclasses import dataclass

import numpy as np

from motk.archive.base import collect_gain, start_pricing
from motk.core.types import Floats
from motk.engine.crew import Crew, Lane, Wanted
from motk.engine.evaluation.evaluator import DivergenceError, Halt, Recording
from motk.engine.evaluation.record import Evaluation, Job, returned
from motk.engine.feed import Feed
from motk.engine.search import NO_LIMIT, Event, Search
from motk.engine.sharing import allocation_for, slice_after

_MOST_OWED = 32  # jobs; a search that lags so far behind its share may start more populations
# In steps without a job. A tired search waits for news, and if all are spent the run is over.
_TIRED, _SPENT = 40, 4000
_MOST_REPLAYED = 100_000  # evaluations; a longer run resumes from its archive and populations


@dataclass(eq=False, slots=True)
class _Account:
    """What a search is owed, and what it has gained and cost since that was last settled."""

    share: float
    owed: float = 0.0
    gain: float = 0.0
    cost: int = 0
    fruitless: int = 0


class Lanes(Feed):
    """Every batch returns whole to its variator, so strategies need no asynchronous form.

    Its course depends only on which evaluation came back after how many steps.
    """

    asynchronous = True

    def __init__(self, search: Search) -> None:
        super().__init__(search)
        search.whole.remember()
        search.whole.leave_c()
        search.evaluator.asking = True
        self._n_steps = self._n_jobs = 0
        self._allocation = allocation_for(search.sharers)
        shares = zip(search.sharers, self._allocation.shares.tolist(), strict=True)
        self._accounts = {Crew(member): _Account(share) for member, share in shares}
        self._sharers = list(self._accounts)
        self._opening = None if search.opener is None else Crew(search.opener)
        if self._opening is not None:
            self._accounts[self._opening] = _Account(0)
        self._wanted: dict[bytes, Wanted] = {}  # until the screen knows them
        self._sent: dict[int, Wanted] = {}
        self._tape: Recording | None = None

    def advance(self, seconds: float, mark: int, demand: int) -> Event:
        """Take steps while fewer jobs are queued than are wanted."""
        if self.search.evaluator.spent >= mark:
            return Event.MARK
        deadline = time.perf_counter() + seconds
        while len(self.queue) < min(demand, self.allowance):
            event = self._step()
            if event is not Event.PAUSE or time.perf_counter() > deadline:
                return event
        return Event.ASKING if self.out or self.allowance > 0 else Event.BUDGET

    def give(self, evaluation: Evaluation) -> None:
        """Take back a job that has ended, and complete the batches that waited only for it."""
        row = self._sent.pop(evaluation.number)
        super().give(evaluation)
        if self._tape is not None and self.position is not None:
            self._tape.record(np.array([[self._n_steps, evaluation.number, *evaluation.outputs]]))
        row.evaluation = evaluation
        if not row.lanes:
            self.search.absorb([self.search.held.pop(evaluation.number)])
        elif not row.lanes[0].population.seeded:  # No variator is to hear what it has gained.
            self.search.archive.add(self.search.solutions_of([evaluation]))
            collect_gain(self.search.archive)
        for lane in row.lanes:
            lane.n_missing -= 1
            if not lane.n_missing:
                self._complete(lane)
        for account in self._accounts.values():
            account.fruitless = min(account.fruitless, _TIRED - 1)

    def learn(self, X: Floats, outputs: Floats) -> None:
        """Take in evaluations from elsewhere. No search is credited with what they add."""
        self.search.learn(self.search.whole.scored(X, outputs))
        collect_gain(self.search.archive)
        self._tape = None  # A replay would lack them.

    def recall(self) -> None:
        """Take back the jobs that are out, to hand them out again."""
        self.queue.extendleft(self.out.pop(number) for number in sorted(self.out, reverse=True))

    def expect(self, X: Floats) -> None:
        """Count these rows as out. Those that no batch waits for will only join the archive."""
        queued = {_key(job.x): job for job in self.queue}
        for x in X:
            if (job := queued.pop(_key(x), None)) is None:
                job = Job(-1 - len(self.out), x)
                self._sent[job.number] = Wanted(x)
                self._tape = None  # A replay would not come to this job.
            self.out[job.number] = job
        self.queue = deque(queued.values())

    def _step(self) -> Event:
        """Queue one job, or move one lane on."""
        if (lane := self._next_lane()) is None:
            return Event.ASKING if self._sent else Event.CONVERGED
        self._n_steps += 1
        self._accounts[lane.team.crew].fruitless += 1
        if lane.unsent:
            self._send(lane)
            return Event.PAUSE
        if not lane.in_turn:
            lane.team.begin(lane, self.search)
        halt = lane.population.loop.run(np.inf, NO_LIMIT)
        if halt == Halt.FINISHED:
            return self._finish(lane)
        if halt != Halt.DEADLINE:
            self._list(lane)
        return Event.PAUSE

    def _next_lane(self) -> Lane | None:
        if self.search.exhausted:
            return None
        if opening := self._opening:
            tired = self._sent and self._accounts[opening].fruitless >= _TIRED
            if not tired and (lane := opening.next_lane(len(self._sent), urgent=True)):
                return lane
        live = [(crew, self._accounts[crew]) for crew in self._sharers if not crew.ended]
        able = [pair for pair in live if pair[1].fruitless < _TIRED]
        if not able and not self._sent:
            least = min((account.fruitless for _, account in live), default=_SPENT)
            able = [pair for pair in live if pair[1].fruitless == least < _SPENT]
        able.sort(key=lambda pair: -pair[1].owed)
        for urgent in False, True:
            for crew, account in able:
                if lane := crew.next_lane(len(self._sent), urgent or account.owed >= _MOST_OWED):
                    return lane
        return None

    def _list(self, lane: Lane) -> None:
        """Note the trials of a lane's new batch. Others may already be waiting for some."""
        X = self.search.whole.waiting(lane.population.batch, NO_LIMIT)
        lane.rows = [self._wanted.setdefault(_key(x), Wanted(x)) for x in X]
        missing = [row for row in lane.rows if row.evaluation is None]
        for row in missing:
            row.lanes.append(lane)
        lane.n_missing, lane.unsent = len(missing), deque(missing)
        lane.team.ready.remove(lane)
        if missing:
            lane.team.sending.append(lane)
            self._send(lane)
        else:
            self._complete(lane)

    def _send(self, lane: Lane) -> None:
        row = lane.unsent.popleft()
        if not lane.unsent:
            lane.team.sending.remove(lane)
        if row.sent:
            return
        row.sent, self._sent[self._n_jobs] = True, row
        self.queue.append(Job(self._n_jobs, row.x))
        self._n_jobs += 1
        own = self._accounts[lane.team.crew]
        own.fruitless = 0
        for each in self._accounts.values() if lane.team.crew in self._sharers else ():
            each.owed = max(-_MOST_OWED, min(each.owed + each.share - (each is own), _MOST_OWED))

    def _complete(self, lane: Lane) -> None:
        """Give a batch its evaluations. Of several that waited for one, the first pays."""
        search, rows, lane.rows = self.search, lane.rows, []
        ended = [row.evaluation for row in rows if row.evaluation is not None]
        paid = [search.held.pop(each.number, None) is not None for each in ended]
        for row in rows:
            self._wanted.pop(_key(row.x), None)
        if lane.unsent:
            lane.unsent.clear()
            lane.team.sending.remove(lane)
        lane.team.ready.appendleft(lane)
        lane.population.loop.supply(np.array([each.outputs for each in ended]), paid)
        lane.population.loop.run(np.inf, 0)  # The mark stops it before the next batch.
        if len(self._sharers) > 1 and lane.team.crew in self._sharers:
            self._credit(lane.team.crew, collect_gain(search.archive), sum(paid))

    def _finish(self, lane: Lane) -> Event:
        search, population = self.search, lane.population
        generation = lane.team.finish(lane)
        population.loop.release()
        search.evaluator.infos.prune(search.archive)
        if population.loop.rejecting:  # The screen knows when to give that up.
            self._accounts[lane.team.crew].fruitless = 0
        if len(self._sharers) > 1 and lane.team.crew in self._sharers and population.seeded:
            start_pricing(search.archive, population.solutions)
        if not generation or population.objective is not None:
            return Event.PAUSE
        search.latest, search.n_generations = population, search.n_generations + 1
        return Event.GENERATION

    def _credit(self, crew: Crew, gain: float, cost: int) -> None:
        account = self._accounts[crew]
        account.gain, account.cost = account.gain + gain, account.cost + cost
        if account.cost >= slice_after(self.search.evaluator.spent, 1):
            self._allocation.settle(self._sharers.index(crew), account.gain, account.cost)
            account.gain, account.cost = 0.0, 0
            shares = self._allocation.shares.tolist()
            for each, share in zip(self._sharers, shares, strict=True):
                self._accounts[each].share = share

    @property
    def can_be_described(self) -> bool:
        """Whether `Search.get_state` would give everything."""
        return False

    @property
    def position(self) -> list[int] | None:
        """How far `replay` has to go, or None if it cannot get there."""
        return None if self._tape is None or self._n_jobs > _MOST_REPLAYED else [self._n_steps]

    def record_on(self, tapes: tuple[Recording, Recording]) -> None:
        """Keep on these tapes what `replay` will need, or take it from them."""
        self._tape = tapes[0]

    def replay(self, position: list[int], spent: int, ended: list[Evaluation]) -> None:
        """Repeat the steps up to a position. The tape has all that `ended`."""
        assert self._tape is not None
        for row in self._tape.unplayed():
            self._step_to(int(row[0]))
            if (job := self.out.get(int(row[1]))) is None:
                raise DivergenceError
            self.give(returned([job], row[None, 2:])[0])
        self._step_to(position[0])
        self.recall()

    def _step_to(self, n_steps: int) -> None:
        while self._n_steps < n_steps:
            if self._step() in (Event.ASKING, Event.CONVERGED):
                raise DivergenceError
        self.take(NO_LIMIT)


def _key(x: Floats) -> bytes:
    """Return what is equal for equal rows, of whatever type and sign of zero."""
    return (x + 0.0).tobytes()
