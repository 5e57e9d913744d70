"""The state of a run, and the step that moves it on."""

from collections.abc import Collection, Iterator
from enum import Enum, auto
from typing import Any

import numpy as np
from numpy.typing import NDArray

from motk.archive.base import Archive, join_run, prices_of, restore, restore_prices
from motk.core.context import Context
from motk.core.criteria import BLIND
from motk.core.overrides import overrides
from motk.core.solutions import Solutions, from_state, state_of
from motk.core.state import UnstorableError, pack, unpack
from motk.core.types import Floats
from motk.engine.evaluation.evaluator import Evaluator, Halt, WholeEvaluator
from motk.engine.evaluation.partial import CompiledPartial
from motk.engine.evaluation.python_partial import PythonPartial
from motk.engine.evaluation.record import OK, Evaluation
from motk.engine.learner import Learner
from motk.engine.multistart import Schedule
from motk.engine.parts import Parts, Plan
from motk.engine.population import Population, Shared, own_copy, packed_state
from motk.engine.sharing import Member, Sharing
from motk.problems.base import Problem
from motk.problems.graybox import TermCaller, caller_of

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
    caller, space = caller_of(problem), problem.space
    partial = partial and space.plain and not caller.prechecks
    terms = caller.known_terms if partial and isinstance(caller, TermCaller) else None
    equalities = caller.criteria.equalities, caller.criteria.tolerances
    return Context(space.encoded, problem.n_objectives, problem.n_constraints, terms, *equalities)


def _evaluator(problem: Problem, context: Context) -> Evaluator:
    caller = caller_of(problem)
    if context.terms is None or not isinstance(caller, TermCaller):
        return WholeEvaluator(caller)
    return CompiledPartial(caller) if caller.terms_compiled else PythonPartial(caller)


class Search:
    """The members of a run, its archive, generator and counters. The seed decides its course."""

    def __init__(
        self, problem: Problem, context: Context, plan: Plan, seed: int, x0: Floats | None
    ) -> None:
        self.context, self.x0 = context, x0
        self.evaluator = _evaluator(problem, context)
        self.held: dict[int, Evaluation] = {}  # paid for, and waiting for others of their batch
        self.known = self.evaluator.blank(0)  # from elsewhere
        self.rng = np.random.Generator(np.random.SFC64(seed))
        self.archive = own_copy(plan.archive, context)
        join_run(self.archive, self.evaluator.blank(0), self.rng)
        self.memory: dict[str, Any] = {}
        alone = sum(not parts.opens for parts in plan.searches) == 1
        self.members = [self._member(parts, seed, alone or parts.opens) for parts in plan.searches]
        self.sharers = [each for each in self.members if not each.schedule.shared.parts.opens]
        self._sharing = None if alone else Sharing(self.sharers)
        self._first = self._working = self.opener or self.members[0]
        self.latest: Population | None = None  # the one that last completed a generation
        self.n_generations = 0

    def _member(self, parts: Parts, seed: int, alone: bool) -> Member:
        model = own_copy(parts.linkage, self.context)
        learner = None if model is None else Learner(model, parts.variator, seed)
        shared = (self.evaluator, self.archive, learner, self.rng, self.memory, alone)
        schedule = Schedule(Shared(parts, self.context, *shared))
        schedule.current()  # so that parts refuse the problem before any evaluation
        return Member(schedule)

    @property
    def opener(self) -> Member | None:
        """The member that the others have to wait for, if any."""
        for each in self.members:
            if each.schedule.shared.parts.opens and not each.schedule.ended:
                return each
        return None

    @property
    def whole(self) -> WholeEvaluator:
        """The evaluator of a black-box run."""
        assert isinstance(self.evaluator, WholeEvaluator)
        return self.evaluator

    @property
    def exhausted(self) -> bool:
        """Whether it has ceased to find anything to evaluate."""
        return self.evaluator.screen is not None and self.evaluator.screen.exhausted

    @property
    def n_failed(self) -> int:
        """How many of the evaluations have failed."""
        return self.evaluator.n_failed + sum(each.status != OK for each in self.held.values())

    @property
    def active(self) -> Population | None:
        """The population that was last at work, if its turn is not over."""
        return self._working.active

    @property
    def blind(self) -> bool:
        """Whether the archive holds a solution that has a violation, but no objectives."""
        return len(self.archive) > 0 and bool(self.archive.take([0]).violation[0] >= BLIND)

    @property
    def between_turns(self) -> bool:
        """Whether `get_state` can give everything."""
        return not any(member.active for member in self.members)

    @property
    def n_evaluations(self) -> int | float:
        """A whole number in a black-box run."""
        spent = self.evaluator.spent
        return spent + len(self.held) if self.context.terms is None else spent / self.evaluator.unit

    def advance(self, seconds: float, mark: int = NO_LIMIT) -> Event:
        """Work for about this long, or to the end of a turn, or until the cost passes `mark`."""
        if self.exhausted:
            return Event.CONVERGED
        self.evaluator.infos.prune(self.archive)
        member, sharing = self._working, self._sharing
        if member not in self.sharers:
            member = self._working = self.opener or self._hand_over()
            sharing = sharing if member in self.sharers else None
        if sharing is not None and (member.active is None or member.active.loop.between_batches):
            if (chosen := sharing.current()) is None:
                return Event.CONVERGED
            member = self._working = chosen
        if member.active is None:
            if member.schedule.ended:
                return Event.CONVERGED
            self.begin_turn(member, population := member.schedule.current())
            member.active = population
        halt = member.active.loop.run(seconds, min(mark, sharing.slice_end) if sharing else mark)
        if halt == Halt.FINISHED:
            return self._finish_turn(member, member.active)
        if halt == Halt.MARK and self.evaluator.spent < mark:
            return Event.PAUSE
        return _EVENTS[halt]

    def _hand_over(self) -> Member:
        """End the opening. The others take over from the archive."""
        if self._sharing is not None and not self._sharing.slice_end:
            self._sharing.set_state(None)
        return self.sharers[0]

    def begin_turn(self, member: Member, population: Population) -> None:
        """Start the turn of one of a member's populations."""
        if population.seeded or not member.schedule.opens_with(population):
            population.begin()
            return
        known = self.known.take(np.isfinite(self.known.violation).nonzero()[0])
        is_first = member is self._first and population.objective is None
        population.begin(self.x0 if is_first else None, known)

    def _finish_turn(self, member: Member, population: Population) -> Event:
        population.finish()
        member.active = None
        if member is self._first:
            self.x0 = None
        population.loop.release()
        if self._sharing is not None and member in self.sharers:
            self._sharing.note_turn(population)
        if population.objective is None:
            member.latest = population
        if population.probing or not member.schedule.pass_turn():
            return Event.PAUSE
        self.latest = member.latest
        self.n_generations += 1
        return Event.GENERATION

    def waiting(self, most: int = NO_LIMIT) -> NDArray[Any]:
        """Return the next trials to evaluate, after ASKING."""
        assert self.active is not None
        return self.whole.waiting(self.active.batch, most)

    def supply(self, outputs: Floats) -> None:
        """Complete the first of those trials."""
        assert self.active is not None
        self.whole.supply(self.active.batch, outputs)

    def hold(self, evaluation: Evaluation) -> None:
        """Count an evaluation that its batch cannot yet take."""
        self.held[evaluation.number] = evaluation
        if evaluation.info:
            self.evaluator.infos.add(
                evaluation.x[None], evaluation.outputs[None], [evaluation.info]
            )

    def solutions_of(self, evaluations: Collection[Evaluation]) -> Solutions:
        """Return evaluations as solutions."""
        if not evaluations:
            return self.evaluator.blank(0)
        X, outputs = [each.x for each in evaluations], [each.outputs for each in evaluations]
        return self.whole.scored(X, outputs)

    def learn(self, solutions: Solutions) -> None:
        """Take solutions from elsewhere: for the archive, for the populations, and as seen."""
        if len(solutions):
            self.whole.remember()
            assert self.evaluator.screen is not None
            self.evaluator.screen.learn(solutions)
            self.archive.add(solutions)
            self.known = self.known.join(solutions)
            for level in (each for member in self.members for each in member.schedule.levels):
                for population in level.populations:
                    population.hear_of(solutions)

    def absorb(self, evaluations: Collection[Evaluation]) -> None:
        """Count and learn evaluations for which no batch is waiting."""
        self.learn(self.solutions_of(evaluations))
        self.evaluator.spent += len(evaluations)
        self.evaluator.n_trials += len(evaluations)
        self.evaluator.n_failed += sum(each.status != OK for each in evaluations)

    def unarchived(self, held: bool = True) -> Solutions:
        """Return the evaluated part of the batches that are under way."""
        rows = self.evaluator.blank(0) if self.active is None else self.active.loop.unarchived()
        if held and self.held:
            rows = rows.join(self.solutions_of(self.held.values()))
        if overrides(self.archive, Archive, "admits"):
            finite = np.isfinite(rows.violation).nonzero()[0]
            rows = rows.take([i for i in finite if self.archive.admits(rows.X[i], rows.F[i])])
        return rows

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
            "archive": state_of(self.archive.take(np.arange(len(self.archive)))),
            "unarchived": state_of(self.unarchived(held=False)),
            "known": state_of(self.known),
            "trace": evaluator.trace,
            "schedules": [member.schedule.get_state(whole) for member in self.members],
            "screen": evaluator.screen and evaluator.screen.get_state(),
            "infos": evaluator.infos.get_state(),
        }
        if whole:
            state["parts"] = [packed_state(self.archive), prices_of(self.archive)]
            state["sharing"] = self._sharing and self._sharing.get_state()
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
        evaluator.trace = state.get("trace", 0)
        if "known" in state:
            self.known = from_state(blank, state["known"])
        if state.get("screen") is not None:
            self.whole.remember()
            assert evaluator.screen is not None
            evaluator.screen.set_state(state["screen"])
        if "infos" in state:
            evaluator.infos.set_state(state["infos"])
        if "parts" in state:
            self.memory.update(unpack(state["memory"]))
            self.archive.set_state(unpack(state["parts"][0]))
        restore(self.archive, from_state(blank, state["archive"]), state["n_entered"])
        if len(state["unarchived"]["genes"]):
            self.archive.add(from_state(blank, state["unarchived"]))
        if "parts" in state:
            restore_prices(self.archive, state["parts"][1])
        for member, stored in self._heirs(state["schedules"]):
            member.schedule.set_state(stored)
        words, has_half, half = state["rng"]
        self.rng.bit_generator.state = {
            "bit_generator": "SFC64",
            "state": {"state": words},
            "has_uint32": has_half,
            "uinteger": half,
        }
        if self._sharing is not None:
            self._sharing.set_state(state.get("sharing"))

    def _heirs(self, schedules: list[dict[str, Any]]) -> Iterator[tuple[Member, dict[str, Any]]]:
        """Pair stored schedules with members, of which a later default may have others.

        They are then told apart by the size of their first population. What has no heir lives on
        in the archive.
        """
        if len(schedules) == len(self.members):
            yield from zip(self.members, schedules, strict=True)
            return
        free = {member.schedule.shared.parts.size: member for member in reversed(self.members)}
        for stored in schedules:
            for level in stored["levels"][:1]:
                if heir := free.pop(level["populations"][0]["size"] >> level["doublings"], None):
                    yield heir, stored
