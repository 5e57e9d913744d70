"""The state of a run, and the step that moves it on."""

from enum import Enum, auto
from typing import Any

import numpy as np

from motk.core.generation import Context
from motk.core.solutions import Solutions
from motk.core.state import UnstorableError, pack, unpack
from motk.core.types import Floats
from motk.engine.evaluator import Evaluator, Halt, WholeEvaluator
from motk.engine.learner import Learner
from motk.engine.multistart import Schedule
from motk.engine.partial import CompiledPartial
from motk.engine.parts import Parts
from motk.engine.population import Population, Shared, own_copy, packed_state
from motk.engine.python_partial import PythonPartial
from motk.problems.base import Problem
from motk.problems.graybox import GrayBoxProblem

NO_LIMIT = 2**62


class Event(Enum):
    """Why `Search.advance` returned."""

    PAUSE = auto()  # nothing that needs attention
    MARK = auto()
    GENERATION = auto()
    BUDGET = auto()
    ASKING = auto()
    CONVERGED = auto()


_EVENTS: dict[int, Event] = {
    Halt.DEADLINE: Event.PAUSE,
    Halt.MARK: Event.MARK,
    Halt.BUDGET: Event.BUDGET,
    Halt.ASKING: Event.ASKING,
}


def context_of(problem: Problem, partial: bool) -> Context:
    """Return what strategies may know of the problem."""
    problem._require_ready()
    terms = problem._known_terms() if partial and isinstance(problem, GrayBoxProblem) else None
    return Context(problem.space, problem.n_objectives, problem.n_constraints, terms)


def _evaluator(problem: Problem, context: Context) -> Evaluator:
    if context.terms is None or not isinstance(problem, GrayBoxProblem):
        return WholeEvaluator(problem)
    return CompiledPartial(problem) if problem._terms_are_in_c() else PythonPartial(problem)


class Search:
    """Populations, archive, generator and counters. Its course depends only on the seed."""

    def __init__(
        self, problem: Problem, context: Context, parts: Parts, seed: int, x0: Floats | None
    ) -> None:
        self.context, self.x0 = context, x0
        self.evaluator = _evaluator(problem, context)
        self.rng = np.random.Generator(np.random.SFC64(seed))
        self.archive = own_copy(parts.archive, context)
        self.archive._join_run(self.evaluator.blank(0), self.rng)
        model = own_copy(parts.linkage, context)
        self.learner = None if model is None else Learner(model, parts.variator, seed)
        self.memory: dict[str, Any] = {}
        shared = (self.evaluator, self.archive, self.learner, self.rng, self.memory)
        self.schedule = Schedule(Shared(parts, context, *shared))
        self.schedule.current()  # so that parts refuse the problem before any evaluation
        self.active: Population | None = None  # None between two turns
        self.latest: Population | None = None  # the main population that last had a turn
        self.n_generations = 0

    @property
    def n_evaluations(self) -> int | float:
        """A whole number in a black-box run."""
        spent = self.evaluator.spent
        return spent if self.context.terms is None else spent / self.evaluator.unit

    def advance(self, seconds: float, mark: int = NO_LIMIT) -> Event:
        """Work for about this long, or to the end of a turn, or until the cost passes `mark`."""
        if self.active is None:
            population = self.schedule.current()
            if population is None:
                return Event.CONVERGED
            population.begin(self.x0)
            self.active = population
        population = self.active
        halt = population.pump.run(seconds, mark)
        if halt != Halt.FINISHED:
            return _EVENTS[halt]
        population.finish()
        self.active = self.x0 = None
        population.pump.release()
        if population.objective is None:
            self.latest = population
        completed = self.schedule.pass_turn()
        self.n_generations += completed
        return Event.GENERATION if completed else Event.PAUSE

    def unarchived(self) -> Solutions:
        """Return the evaluated part of a batch that is under way."""
        return self.evaluator.blank(0) if self.active is None else self.active.batch._evaluated()

    def get_state(self, whole: bool) -> dict[str, Any]:
        """Return everything, if `whole` and between two turns, or else what outlasts a release."""
        evaluator, words = self.evaluator, self.rng.bit_generator.state
        state = {
            "spent": evaluator.spent,
            "n_trials": evaluator.n_trials,
            "n_failed": evaluator.n_failed,
            "n_generations": self.n_generations,
            "n_entered": self.archive.n_entered,
            "rng": [words["state"]["state"], words["has_uint32"], words["uinteger"]],
            "x0": self.x0,
            "archive": self.archive.take(np.arange(len(self.archive)))._get_state(),
            "unarchived": self.unarchived()._get_state(),
            "schedule": self.schedule.get_state(whole),
        }
        if whole:
            model = None if self.learner is None else self.learner.model
            state["parts"] = [packed_state(self.archive), packed_state(model)]
            try:
                state["memory"] = pack(self.memory)
            except UnstorableError as error:
                raise TypeError(f"a strategy keeps in Generation.memory: {error}") from None
        return state

    def set_state(self, state: dict[str, Any]) -> None:
        """Restore what `get_state` returned, in a search that has not yet advanced."""
        evaluator, blank = self.evaluator, self.evaluator.blank(0)
        evaluator.spent, evaluator.n_trials = state["spent"], state["n_trials"]
        evaluator.n_failed, self.n_generations = state["n_failed"], state["n_generations"]
        self.x0 = state["x0"]
        if "parts" in state:
            self.memory.update(unpack(state["memory"]))
            self.archive.set_state(unpack(state["parts"][0]))
            if self.learner is not None:
                self.learner.model.set_state(unpack(state["parts"][1]))
        self.archive._restore(blank._from_state(state["archive"]), state["n_entered"])
        if len(state["unarchived"]["genes"]):
            self.archive.add(blank._from_state(state["unarchived"]))
        self.schedule.set_state(state["schedule"])
        words, has_half, half = state["rng"]
        self.rng.bit_generator.state = {
            "bit_generator": "SFC64",
            "state": {"state": words},
            "has_uint32": has_half,
            "uinteger": half,
        }
