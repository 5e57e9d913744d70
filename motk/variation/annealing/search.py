"""The variator: which courses to run, and which of their solutions to evaluate."""

from collections.abc import Generator, Iterator
from dataclasses import asdict
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from motk.archive.base import Archive, draw_neighbours, start_pricing
from motk.core.batch import Batch
from motk.core.checks import real_number
from motk.core.context import Context
from motk.core.solutions import Solutions
from motk.core.spaces import Integer
from motk.core.types import Floats, Indices
from motk.generation import Generation, Terms
from motk.variation.annealing.allowance import STAGE_WORK, Allowance
from motk.variation.annealing.chain import Chain, has_room
from motk.variation.annealing.course import Course
from motk.variation.annealing.response import Response
from motk.variation.annealing.tables import SMALL_TABLE, Subspace, assembled, whole_cost
from motk.variation.base import Variator

_TABLE = "annealing table"  # its key in the run's memory
_HOT, _WARM = 0.25, 0.12  # the first temperature of a long course, and at most of a short one
_LONGER = 32  # the sweeps by which each long course exceeds the last
_SHORT = (4, 32)  # sweeps
_STIFFNESS = (0.03, 1.0)
_FINDS = (4, 32)  # that a course may have evaluated; more if the work must be earned
_GENERATION = 8  # finds
_STATES = 512  # of a course, among which finds are sought
_ROUNDING = 1e-9


class _Tabulated(NamedTuple):
    space: Subspace
    chain: Chain
    model: Response


class Annealing(Variator):
    """Simulated annealing for a discrete gray-box problem, on tables of its terms.

    It computes each term once for each combination of its variables' values, and pays for that:
    4 evaluations if the terms read two bits. From the tables it keeps the gain of every move up to
    date, so a move calls no term, and takes nanoseconds. Each course starts from the archive and
    cools (Kirkpatrick et al. 1983) towards an end of the front or a gap in it, heeding constraints
    and any `combine`. What promises to enter the archive is then evaluated in full.

    Where whole tables would be too dear, it tabulates a few values around each start. On a problem
    with `repair` it does nothing. Give it one small population, which only supplies the first
    solutions.

    Parameters
    ----------
    effort : float
        Scales the time that it spends on the tables for each evaluation of the run. Raise it if
        the terms are slow to compute.

    Examples
    --------
    >>> import motk
    >>> algorithm = motk.Builder().variator(Annealing()).population(2).build()
    >>> problem = motk.problems.ZeromaxOnemax(20)
    >>> len(motk.optimize(problem, algorithm, max_evaluations=100, target_igd=0, seed=1).F)
    21
    """

    spaces = (Integer,)
    linkage_kinds = ()
    changes_members = False

    def __init__(self, effort: float = 1.0) -> None:
        super().__init__()
        self._effort = real_number("effort", effort, 0, 1e9, strict=True)

    def setup(self, context: Context) -> None:
        """Refuse a black box."""
        super().setup(context)
        if context.terms is None:
            raise ValueError(f"{type(self).__name__} needs a gray-box problem, and partial=True")
        self._bounds, self._terms = context.space, context.terms
        self._allowance = Allowance.first(self._effort, context.terms.total_size)
        self._multipliers = np.zeros(context.n_constraints)
        self._n_long, self._begun_at = 0, -1.0
        self._whole: _Tabulated | None = None
        self._whole_cost: float | None = None

    def get_state(self) -> dict[str, Any]:
        """Return what a checkpoint must keep, between two generations."""
        return super().get_state() | {"_allowance": asdict(self._allowance)}

    def set_state(self, state: dict[str, Any]) -> None:
        """Restore what `get_state` returned."""
        super().set_state(state)
        self._allowance = Allowance(**state["_allowance"])

    def begin(self, generation: Generation) -> None:
        """Start a generation, which is a few courses."""
        super().begin(generation)
        source = generation.terms
        generation.converged = source is None
        self._steps = iter(()) if source is None else self._generate(generation, source)

    def propose(self, batch: Batch) -> None:
        """Request terms, or anneal for a while, or add what a course has found."""
        with np.errstate(all="ignore"):  # what is not finite is no find
            found = next(self._steps, None)
        if found is not None:
            batch.add(found)

    def accept(self, batch: Batch) -> NDArray[np.bool_]:
        """Accept nothing: the archive has seen the finds, and courses start from there."""
        return np.zeros(len(batch), bool)

    def _generate(self, generation: Generation, source: Terms) -> Iterator[Floats | None]:
        allowance, n_found = self._allowance, 0
        if self._whole_cost is None:
            self._whole_cost = whole_cost(self._bounds, self._terms, source.n_sums)
        # If nothing was spent since it last yielded its turn, no other search can use the turn.
        alone, self._begun_at = source.spent == self._begun_at, source.spent
        early = source.spent < min(self._whole_cost, SMALL_TABLE)  # the budget may be tiny
        allowance.earn(source.spent)
        if not alone and (early or allowance.used_up):
            return
        if self._whole_cost <= max(SMALL_TABLE, source.spent):
            yield from self._tabulate_whole(generation.memory, source)
        while True:
            n_found += yield from self._anneal(generation, source, alone)
            allowance.earn(source.spent)
            if n_found >= _GENERATION or allowance.used_up or self._whole is None:
                return

    def _tabulate_whole(self, memory: dict[str, Any], source: Terms) -> Iterator[None]:
        if self._whole is None:
            space = Subspace.whole(self._bounds)
            if _TABLE not in memory:
                parts = space.request(self._terms, source)
                yield
                memory[_TABLE] = assembled(parts)
            self._whole = self._tabulated(space, memory[_TABLE], source)
        self._whole.model.forget()  # as in a run that is resumed here

    def _tabulated(self, space: Subspace, table: Floats, source: Terms) -> _Tabulated:
        assert self.context is not None
        chain = Chain(self._terms, space.counts, table)
        n_outputs = self.context.n_objectives + self.context.n_constraints
        return _Tabulated(space, chain, Response(source, table, chain.starts, n_outputs))

    def _anneal(
        self, generation: Generation, source: Terms, alone: bool
    ) -> Generator[Floats | None, None, int]:
        """Run one course, have its finds evaluated, and return how many they are."""
        allowance, archive, rng = self._allowance, generation.archive, generation.rng
        long = allowance.lead <= 0 and (allowance.left >= 0 or alone)
        (x, donor), course = self._plan(generation, long)
        if self._whole is None:
            space = Subspace.around(self._bounds, self._terms, x, donor, rng)
            parts = space.request(self._terms, source)
            yield None
            space, chain, model = self._tabulated(space, assembled(parts), source)
            allowance.left += _GENERATION * allowance.reward  # so that no table goes unused
            start = np.zeros(len(x), np.intp)
        else:
            (space, chain, model), start = self._whole, (x - self._bounds.lower).astype(np.intp)
        work = 3 * STAGE_WORK - chain.work
        chain.load(start)
        for _ in course.run(chain, model, rng):
            work += STAGE_WORK
            source.request([], np.empty((0, 1)))
            yield None
        work += chain.work
        most = int(np.clip((work - allowance.left) / allowance.reward, *_FINDS))
        ages = _finds(archive, chain, model, course.units, most)
        if alone and not len(ages):  # or else the run would never use up its budget
            ages = np.zeros(1, np.intp)
        allowance.pay(work, len(ages), long)
        if len(ages):
            yield space.solutions(chain.rewound(ages))
        return len(ages)

    def _plan(self, generation: Generation, long: bool) -> tuple[Floats, Course]:
        """Return a start and a neighbour of it on the front, and a course from the first."""
        archive, rng = generation.archive, generation.rng
        rows: Archive | Solutions = archive if len(archive) else generation.population
        F = rows.F if len(archive) else np.zeros_like(rows.F)
        m, spans = F.shape[1], np.ptp(F, axis=0)
        merits = 1 - (F - F.min(axis=0)) / np.where(spans > 0, spans, 1)
        start_pricing(archive, generation.population)
        a, b = draw_neighbours(archive, rng.random()) if len(archive) else (0, 0)
        weights, target = merits[a], F[a] + rng.random() * (F[b] - F[a])
        n_sweeps, heat = int(_log_uniform(rng, *_SHORT)), _WARM * rng.random()
        if long:
            turn, self._n_long = self._n_long % (3 * m), self._n_long + 1
            n_sweeps, heat = min(_LONGER * self._n_long, max(64, 2 * len(self._bounds))), _HOT
            if turn < m:
                weights, target, a = np.eye(m)[turn], None, int(F[:, turn].argmin())
            elif a == b or rng.random() < 0.5:
                near = rng.random() < 0.5
                weights, target = merits[[a, b]].mean(0) if near else rng.exponential(size=m), None
        self._multipliers *= 0.9
        return rows.take([a, b]).X, Course(
            weights=weights,
            units=spans,
            target=target if len(archive) else None,
            multipliers=self._multipliers,
            n_sweeps=n_sweeps,
            heat=heat,
            stiffness=_log_uniform(rng, *_STIFFNESS),
        )


def _log_uniform(rng: np.random.Generator, low: float, high: float) -> float:
    return float(low * (high / low) ** rng.random())


def _finds(archive: Archive, chain: Chain, model: Response, units: Floats, most: int) -> Indices:
    """Return the ages of up to `most` of the chain's last states that should enter the archive."""
    import moocore

    ages, sums = chain.recent(_STATES)
    outputs = model.combine(sums)
    F, violation = outputs[:, : len(units)], outputs[:, len(units) :].clip(0).sum(axis=1)
    failed = ~np.isfinite(outputs).all(axis=1) | (sums[:, model.n_sums :] > 0.5).any(axis=1)
    violation[failed] = np.inf
    least = archive.take([0]).violation[0] if len(archive) else np.inf
    if violation.min() < least * (1 - _ROUNDING):
        good = violation == violation.min()
    else:
        good = (violation <= least) & ~failed & has_room(archive, F, _ROUNDING * units)
    rows = good.nonzero()[0]
    if len(rows) > 1:
        rows = rows[moocore.is_nondominated(F[rows])]
    found: Indices = ages[rows[np.linspace(0, len(rows) - 1, min(most, len(rows))).astype(int)]]
    return found
