"""Decides which populations of one search are at work, when none may keep a worker waiting.

Populations take turns as urgently as their schedule says. While one that is due waits for
evaluations, a twin of it begins a further turn, from its members and the trials that have returned.
The variator says what such a turn is: see `Twins`. Where a twin would only change the same members
again, the next population of the multi-start begins early.
"""

import copy
from collections import deque
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from motk.engine.evaluation.record import Evaluation
from motk.engine.population import Population
from motk.engine.search import Search
from motk.engine.sharing import Member
from motk.variation.base import Twins, join_twins

_MEMBERS_PER_JOB = 4  # under way, at most, in a population that begins early


@dataclass(eq=False, slots=True)
class Wanted:
    """A solution that one batch or several wait for."""

    x: NDArray[Any]
    lanes: list["Lane"] = field(default_factory=list)
    sent: bool = False
    evaluation: Evaluation | None = None


@dataclass(eq=False, slots=True)
class Lane:
    """A population or its twin, and the batch that it has under way."""

    team: "Team"
    population: Population
    in_turn: bool = False
    scouting: bool = False  # whether the turn is one random solution
    began_at: int = 0  # how many turns its team had finished by then
    rows: list[Wanted] = field(default_factory=list)
    n_missing: int = 0
    unsent: deque[Wanted] = field(default_factory=deque)


class Team:
    """A population, its twins, and the members that they have in common."""

    def __init__(self, crew: "Crew", home: Population, period: float) -> None:
        self.crew, self.home, self._period = crew, home, period
        self._twins = join_twins(home.variator, home.variator)
        if self._twins == Twins.BY_MEMBER and home.replacer is not None and home.replacer.compares:
            self._twins = Twins.APART
        self.sending: deque[Lane] = deque()  # those that have trials to hand out
        self.ready = deque([Lane(self, home)])  # those that wait for nothing
        self._lanes = list(self.ready)
        self._members = home.solutions.join() if home.seeded else None
        self._previous = home.previous
        self._scouted = home.solutions.take([])
        self._turns = len(home.solutions) if self._twins == Twins.BY_MEMBER else 1  # a generation
        self._idle_members = deque(range(self._turns))
        self._n_begun = self._n_finished = home.n_generations * self._turns
        self._n_converged = 0  # turns in a row

    @property
    def due_at(self) -> float:
        """The generation of the smallest population at which its next one would come."""
        return (self._n_begun // self._turns + 1) * self._period

    @property
    def has_room(self) -> bool:
        """Whether a further twin would do what no other does."""
        if self._twins == Twins.APART:
            return not self.home.variator.changes_members
        return self._twins == Twins.TOGETHER or len(self._lanes) < self._turns

    def open_lane(self) -> Lane | None:
        """Return a lane that has a trial to hand out, or else one that can make some."""
        return self.sending[0] if self.sending else self.ready[0] if self.ready else None

    def widen(self) -> Lane:
        """Return a new twin."""
        home = self.home
        twin = Population(home.shared, len(home.solutions), home.n_clusters, home.objective)
        join_twins(twin.variator, home.variator)
        self._lanes.append(lane := Lane(self, twin))
        self.ready.append(lane)
        return lane

    def begin(self, lane: Lane, search: Search) -> None:
        """Start a lane's turn from the latest members. A twin scouts until there are enough."""
        population, size, members = lane.population, len(self.home.solutions), self._members
        if members is None and population is not self.home:
            members = self._scouted.join(search.solutions_of(self._returned()))
        elif members is not None and self._twins == Twins.APART:
            members = members.join(search.solutions_of(self._returned()))
        lane.in_turn, lane.began_at = True, self._n_finished
        lane.scouting = members is not None and 2 * len(members) < size
        if lane.scouting:
            population.loop.start(search.context.space.sample(1, search.rng))
            return
        if members is not None:
            population.adopt(members.take(np.arange(max(size, len(members))) % len(members)))
            population.n_generations = self._n_begun // self._turns
            if self._twins == Twins.BY_MEMBER:
                self._members = self._members or population.solutions.join()
                population.only = (self._idle_members or deque([self._n_begun % size])).popleft()
            if self._twins == Twins.APART or not population.previous:
                population.previous = copy.deepcopy(self._previous)
            self._n_begun += 1
        search.begin_turn(self.crew.member, population)

    def finish(self, lane: Lane) -> bool:
        """End a turn, and return whether it completed a generation."""
        population, lane.in_turn = lane.population, False
        if lane.scouting:
            self._scouted = self._scouted.join(population.loop.finish())
            return False
        varied = population.seeded and not population.probing
        merged = population.finish(self._members if varied else None)
        self._merge(population, lane.began_at != self._n_finished and not merged)
        self._previous = population.previous if varied else self._previous
        self._n_finished += varied
        if self._n_converged < self._turns:
            self._n_converged = self._n_converged + 1 if population.converged else 0
        self.home.converged = self._n_converged >= self._turns
        self.crew.review(self.home, seeded=not varied)
        return varied and self._n_finished % self._turns == 0

    def _merge(self, population: Population, overtaken: bool) -> None:
        """Take over the result of a turn, without losing that of the turns that ended meanwhile."""
        own, members, size = population.solutions, self._members, len(population.solutions)
        if members is not None and population.only is not None:
            rows = np.arange(size)
            rows[population.only] += size
            self._members = members.join(own).take(rows)
            if population.only not in self._idle_members:
                self._idle_members.append(population.only)
            return
        if members is not None and overtaken and self._twins != Twins.TOGETHER:
            rows_of_own = {x.tobytes() for x in own.X}
            others = [i for i, x in enumerate(members.X) if x.tobytes() not in rows_of_own]
            population.adopt(own.join(members.take(others)))
        self._members = own.join()

    def _returned(self) -> list[Evaluation]:
        """Return the evaluations that wait for the rest of their batch."""
        rows = (row for lane in self._lanes for row in lane.rows)
        return [row.evaluation for row in rows if row.evaluation is not None]


class Crew:
    """The teams of one search."""

    def __init__(self, member: Member) -> None:
        self.member, self._schedule = member, member.schedule
        self._teams: dict[Population, Team] = {}
        self._stopped: list[Team] = []  # with a batch that is not yet wholly handed out
        self._follow_schedule()

    @property
    def ended(self) -> bool:
        """Whether it will never have another trial."""
        return self._schedule.ended and not self._stopped

    def next_lane(self, n_jobs: int, urgent: bool) -> Lane | None:
        """Return the lane that is to give the next job, with so many under way already.

        Unless it is `urgent`, no population begins before its time.
        """
        self._stopped = [team for team in self._stopped if team.sending]
        if self._stopped:
            return self._stopped[0].sending[0]
        schedule = self._schedule
        teams = sorted(self._teams.values(), key=lambda team: team.due_at)
        if (not teams or schedule.next_period < teams[0].due_at) and self._grow():
            return self.next_lane(n_jobs, urgent)
        for team in teams:
            if lane := team.open_lane():
                return lane
            if team.has_room:
                return team.widen()
        if not (urgent and teams):
            return None
        if schedule.next_size <= _MEMBERS_PER_JOB * n_jobs and self._grow():
            return self.next_lane(n_jobs, urgent)
        return teams[-1].widen()

    def review(self, population: Population, seeded: bool) -> None:
        """Take note that a team has finished a turn."""
        if population in self._teams:
            self._schedule.review(population, seeded)
            self._follow_schedule()

    def _grow(self) -> bool:
        grown = self._schedule.grow()
        self._follow_schedule()
        return grown

    def _follow_schedule(self) -> None:
        old, teams = self._teams, {}
        for level in self._schedule.levels:
            for home in (each for each in level.populations if not each.converged):
                period = self._schedule.period_of(level)
                teams[home] = old.pop(home) if home in old else Team(self, home, period)
        self._stopped += old.values()
        self._teams = teams
