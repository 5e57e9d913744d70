"""Decides whose turn it is, and when populations start and stop."""

import itertools
from dataclasses import dataclass
from typing import Any

import numpy as np

from motk.core.memory import require_memory
from motk.core.solutions import Solutions
from motk.core.state import unpack
from motk.engine.population import Population, Shared, packed_state

# Populations stop doubling at either of these. Once all have ended, the largest starts again.
_MOST_MEMBERS = 2**15
_MOST_BYTES = 2**28
_LEAST_SHARE = 0.1  # of the non-dominated members, to escape pruning


@dataclass
class Level:
    """A population, followed by any single-objective ones that keep in step with it."""

    doublings: int
    populations: list[Population]

    @property
    def main(self) -> Population:
        return self.populations[0]


class Schedule:
    """Interleaved multi-start. A fixed population is the case of one level."""

    def __init__(self, shared: Shared) -> None:
        self.shared = shared
        self.levels: list[Level] = []
        self._doublings = 0  # of the next level to start
        self._level = self._member = 0  # whose turn it is
        size = shared.parts.size
        require_memory(
            4 * size * shared.evaluator.row_bytes,
            f"a population of {size:,}",
            "Ask for a smaller one, or use a linkage model that needs fewer members.",
        )

    @property
    def ended(self) -> bool:
        """Whether its one population has converged."""
        return bool(self._doublings and not self.levels and not self.shared.parts.multistart)

    @property
    def next_size(self) -> int:
        """The size of the next population to start."""
        return self.shared.parts.size << self._doublings

    def opens_with(self, population: Population) -> bool:
        """Return whether this is among the very first populations."""
        first = [each for level in self.levels if not level.doublings for each in level.populations]
        return population in first

    def current(self) -> Population:
        """Return the population whose turn it is. The search must not have ended."""
        if self._level == len(self.levels):
            if self._can_grow() or not self._doublings:
                self._start_level(self._doublings)
            elif self.levels:
                self._level = 0
            else:
                self._start_level(self._doublings - 1)
        return self.levels[self._level].populations[self._member]

    def pass_turn(self) -> bool:
        """Move on after a turn, and return whether it completed a generation."""
        level = self.levels[self._level]
        waiting = [
            index
            for index, population in enumerate(level.populations)
            if index > self._member and not population.converged
        ]
        self._member = waiting[0] if waiting else 0
        if waiting:
            return False
        if not level.main.n_generations:
            self._level -= self._prune(self._level)
            return False
        due = level.main.n_generations % self.shared.parts.interval == 0
        if level.main.converged:
            del self.levels[self._level]
            self._level = self._level if due else 0
        else:
            self._level = self._level + 1 if due else 0
        return True

    # For populations that work side by side, in place of `current` and `pass_turn`.

    def period_of(self, level: Level) -> float:
        """Return how many generations of the first population there are to one of this level."""
        return float(self.shared.parts.interval) ** level.doublings

    @property
    def next_period(self) -> float:
        """The same for the next population to start."""
        return float(self.shared.parts.interval) ** self._doublings

    def grow(self) -> bool:
        """Start the next population, or the largest again if all have ended, if that can be."""
        if self._can_grow():
            self._start_level(self._doublings)
        elif not self.levels and not self.ended:
            self._start_level(self._doublings - 1)
        else:
            return False
        return True

    def review(self, population: Population, seeded: bool) -> None:
        """Stop what has converged, or what a population that has just been `seeded` outdoes."""
        self._level = self._member = 0
        for index, level in enumerate(self.levels):
            if level.main is population:
                if population.converged:
                    del self.levels[index]
                elif seeded and not population.n_generations:
                    self._prune(index)
                return

    def _can_grow(self) -> bool:
        size = self.next_size
        return (
            self.shared.parts.multistart
            and size <= _MOST_MEMBERS
            and size * self.shared.evaluator.row_bytes <= _MOST_BYTES
        )

    def _start_level(self, doublings: int) -> None:
        parts = self.shared.parts
        size, k = parts.size << doublings, parts.clusters + doublings * parts.more_clusters
        populations = [Population(self.shared, size, k, None)]
        if parts.single_objective:
            # Each selects as many as one of the overlapping clusters does (Bosman 2010).
            for objective in range(self.shared.context.n_objectives):
                own_size = max(1, min(size, 2 * size // k))
                populations.append(Population(self.shared, own_size, 1, objective))
        self.levels.append(Level(doublings, populations))
        self._doublings = doublings + 1

    def _prune(self, most: int) -> int:
        """Stop up to `most` of the smallest populations, while each has few of the best members.

        Return how many have stopped.
        """
        seeded = itertools.takewhile(lambda level: level.main.seeded, self.levels)
        members = [level.main.solutions for level in seeded]
        if not self.shared.parts.prune or len(members) < 2:
            return 0
        F = np.concatenate([each.F for each in members])
        violation = np.concatenate([each.violation for each in members])
        best = Solutions(F[:, :1], F, violation).ranks() == 0
        ends, n = np.cumsum([len(each) for each in members]), 0
        for own in np.split(best, ends[:-1])[:most]:
            if own.sum() >= _LEAST_SHARE * best.sum():
                break
            n += 1
        del self.levels[:n]
        return n

    def get_state(self, whole: bool) -> dict[str, Any]:
        """Return the levels: `whole` between two turns, or else their members and counters."""
        learner = self.shared.learner
        return {
            "linkage": packed_state(learner.model) if whole and learner else None,
            "doublings": self._doublings,
            "turn": [self._level, self._member],
            "levels": [
                {
                    "doublings": level.doublings,
                    "populations": [
                        each.get_state() if whole else each.get_basics()
                        for each in level.populations
                    ],
                }
                for level in self.levels
            ],
        }

    def set_state(self, state: dict[str, Any]) -> None:
        """Restore what `get_state` returned."""
        if self.shared.learner is not None and state.get("linkage") is not None:
            self.shared.learner.model.set_state(unpack(state["linkage"]))
        self._doublings, (self._level, self._member) = state["doublings"], state["turn"]
        self.levels = [
            Level(
                level["doublings"],
                [Population.restored(self.shared, each) for each in level["populations"]],
            )
            for level in state["levels"]
        ]
