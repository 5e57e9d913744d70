"""Shares the evaluations of a run among its searches, by what each has lately added to the front.

Searches take slices of the budget, and one may pause between any two batches of a generation.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from motk.archive.base import collect_gain, start_pricing
from motk.core.credit import Allocation
from motk.core.state import Store
from motk.engine.multistart import Schedule
from motk.engine.population import Population

_LEAST_SLICE = 8  # evaluations
_SLICE = 0.02  # of the cost so far
_MEMORY = 15  # slices
# Strategies can be saved only between generations, so now and then all searches finish theirs.
# This many generations apart, that hardly disturbs the shares.
_GENERATIONS_APART = 8
_IDLE_ROUNDS = 3  # in a row in which no search finds anything to evaluate; then the run ends


@dataclass(eq=False)
class Member:
    """One search of a run."""

    schedule: Schedule
    active: Population | None = None  # None between two turns
    latest: Population | None = None  # the main population that last had a turn
    costliest: int = 0  # of its generations
    resting_at: int = -1  # the run's cost when it last found nothing to evaluate


def allocation_for(members: list[Member], store: Store | None = None) -> Allocation:
    """Return an account for each member, to be settled after each of its slices."""
    allocation = Allocation(store or Store(), "members", len(members), prior=0.05, doubt=0.02)
    for i, member in enumerate(members):
        allocation.open(i, member.schedule.shared.parts.reserve, _MEMORY)
    return allocation


def slice_after(spent: int, unit: int) -> int:
    """Return the cost of a slice, in a run that has spent this much."""
    return max(_LEAST_SLICE * unit, int(_SLICE * spent))


class Sharing:
    """Decides which member works next. Its course depends on costs alone, never on the clock."""

    def __init__(self, members: list[Member]) -> None:
        shared = members[0].schedule.shared
        self.members, self._evaluator, self._archive = members, shared.evaluator, shared.archive
        self._store = Store()
        self._allocation = allocation_for(members, self._store)
        self._current = self._started_at = self._together_at = self._idle_rounds = 0
        self.slice_end = 0  # the cost at which the current member's slice is over

    def current(self) -> Member | None:
        """Return the member whose slice it is, or None if all have converged."""
        member, spent = self.members[self._current], self._evaluator.spent
        if spent < self.slice_end and self._can_work(member):
            return member
        if spent > self._started_at:
            cost = (spent - self._started_at) / self._evaluator.unit
            self._allocation.settle(self._current, collect_gain(self._archive), cost)
            self._started_at, self._idle_rounds = spent, 0
        while self._idle_rounds < _IDLE_ROUNDS:
            for i in map(int, np.argsort(-self._allocation.owed, kind="stable")):
                if self._can_work(self.members[i]):
                    size = slice_after(spent, self._evaluator.unit)
                    self._current, self.slice_end = i, spent + size
                    return self.members[i]
            self._idle_rounds += 1
            for member in self.members:
                member.resting_at = -1
        return None

    def note_turn(self, population: Population) -> None:
        """Take note that the current member has finished a turn."""
        member = self.members[self._current]
        start_pricing(self._archive, population.solutions)
        if population.n_generations:
            member.costliest = max(member.costliest, population.cost)
        if population.loop.rejecting:
            self._idle_rounds = 0
        if not population.cost:
            member.resting_at = self._evaluator.spent
            self._allocation.waive(self._current)
        if not any(each.active for each in self.members):
            self._together_at = self._evaluator.spent

    def _can_work(self, member: Member) -> bool:
        if member.active is not None:
            return True
        spent = self._evaluator.spent
        under_way = [each.costliest for each in self.members if each.active is not None]
        due = self._together_at + _GENERATIONS_APART * sum(under_way)
        if member.resting_at == spent or (under_way and all(under_way) and spent > due):
            return False
        if member.schedule.ended:
            self._allocation.close(self.members.index(member))
        return not member.schedule.ended

    def get_state(self) -> dict[str, Any]:
        """Return everything, when no member is within a turn."""
        marks = [self._started_at, self._together_at, self._idle_rounds, self.slice_end]
        return {
            "current": [self._current, *marks],
            "members": [[each.costliest, each.resting_at] for each in self.members],
            "accounts": self._store.get_state(),
        }

    def set_state(self, state: dict[str, Any] | None) -> None:
        """Restore what `get_state` returned, or with None go on from the present cost."""
        if state is None:
            self._started_at = self._together_at = self._evaluator.spent
            return
        self._current, *marks = state["current"]
        self._started_at, self._together_at, self._idle_rounds, self.slice_end = marks
        for member, own in zip(self.members, state["members"], strict=True):
            member.costliest, member.resting_at = own
        self._store.set_state(state["accounts"])
