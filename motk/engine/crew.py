"""Decides which populations of one search are at work, when none may keep a worker waiting.

Populations take turns as urgently as their schedule says. While one that is due waits for
evaluations, a twin of it begins a further generation, from its members and the trials that have
returned. Mixing changes members in place, so a twin would do the same work again: there the next
population of the multi-start begins early.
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
from motk.variation.base import join_twins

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
        self.joined = join_twins(home.variator, home.variator)
        self.sending: deque[Lane] = deque()  # those that have trials to hand out
        self.ready = deque([Lane(self, home)])  # those that wait for nothing
        self._lanes = list(self.ready)
        self._members = home.solutions.join() if home.seeded else None
        self._previous = home.previous
        self._scouted = home.solutions.take([])
        self._n_begun = self._n_finished = home.n_generations

    @property
    def due_at(self) -> float:
        """The generation of the smallest population at which its next one would come."""
        return (self._n_begun + 1) * self._period

    @property
    def seeded(self) -> bool:
        """Whether it has members."""
        return self._members is not None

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
        population, size = lane.population, len(self.home.solutions)
        members = self._members
        if population is not self.home or members is not None:
            members = self._scouted if members is None else members
            if not (self.joined and self.seeded):
                members = members.join(search.solutions_of(self._returned()))
        lane.in_turn, lane.began_at = True, self._n_finished
        lane.scouting = members is not None and 2 * len(members) < size
        if lane.scouting:
            population.loop.start(search.context.space.sample(1, search.rng))
            return
        if members is not None:
            population.adopt(members.take(np.arange(max(size, len(members))) % len(members)))
            population.n_generations = self._n_begun
            population.previous = copy.deepcopy(self._previous)
            self._n_begun += 1
        search.begin_turn(self.crew.member, population)

    def finish(self, lane: Lane) -> bool:
        """End a turn, and return whether it was a generation.

        Its offspring compete with the members of the turns that have overtaken it.
        """
        population, lane.in_turn = lane.population, False
        if lane.scouting:
            self._scouted = self._scouted.join(population.loop.finish())
            return False
        generation = population.seeded and not population.probing
        overtaken = lane.began_at != self._n_finished
        merged = population.finish(self._members if generation else None)
        if self._members is not None and overtaken and not merged and not self.joined:
            own = {x.tobytes() for x in population.solutions.X}
            others = [i for i, x in enumerate(self._members.X) if x.tobytes() not in own]
            population.adopt(population.solutions.join(self._members.take(others)))
        self._members = population.solutions.join()
        self._previous = population.previous if generation else self._previous
        self._n_finished += 1
        self.home.converged |= population.converged
        self.crew.review(self.home, seeded=not generation)
        return generation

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

        Unless it is `urgent`, mixing waits for its own evaluations.
        """
        self._stopped = [team for team in self._stopped if team.sending]
        if self._stopped:
            return self._stopped[0].sending[0]
        schedule = self._schedule
        teams = sorted(self._teams.values(), key=lambda team: team.due_at)
        if (not teams or schedule.next_period < teams[0].due_at) and self._grow():
            return self.next_lane(n_jobs, urgent)
        mixes = schedule.shared.parts.variator.changes_members
        for team in teams:
            if lane := team.open_lane():
                return lane
            if team.joined or not mixes:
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
