"""Limited-memory quasi-Newton descents on the terms of a gray-box problem."""

from collections.abc import Generator
from dataclasses import dataclass
from typing import Any

import numpy as np

from motk.core.batch import Batch
from motk.core.box import Box
from motk.core.checks import whole_number
from motk.core.context import Context
from motk.core.geometry import nearest
from motk.core.lbfgs import InverseHessian
from motk.core.spaces import Real
from motk.core.types import Floats, Indices
from motk.generation import Generation, Terms
from motk.variation.attainment import Aim
from motk.variation.backoff import Backoff
from motk.variation.base import Variator
from motk.variation.derivatives import Differences, Point
from motk.variation.gaps import draw_gaps

_MOST_STEPS = 10  # in a generation, which ends by proposing the point reached
_FIRST_LENGTH = 40  # steps of a descent at most; later ones may take more
_BLEND = 1e-3  # of every objective in each goal, so that its minimum is not dominated
_SMALL_GAIN = 0.02  # in spans of the front, from doubling the run at a descent's pace
_FINE, _COARSE = 2.0**-25, 2.0**-10  # differences, in widths of the box
_RETREATS = 6  # along one line
_MOST_LANDMARKS = 256
_MOST_BLENDS = 16  # in a generation
_ROUGH = 0.02  # of the variables; if more gain by a jump where a descent stalls, slopes mislead
_JUMPS = 4  # of each variable, to find that out
_REST = 4  # the run then grows by this factor before the next descent


@dataclass(eq=False)
class _Descent:
    """Where a descent stands between two steps."""

    end: int  # the objective that it minimises, or -1 in a gap
    extent: Floats  # of the front when it began
    x: Floats
    outputs: Floats
    slopes: Floats  # of the aim's values, per width of the box
    least: int  # steps before it may stop for being slow
    most: int
    size: float  # of the gap, in spans
    total_gain: float = 0.0
    steps: int = 0
    gain: float = 0.0  # of recent steps


_RECORDS = {"_hessian": InverseHessian, "_descent": _Descent, "_aim": Aim, "_backoff": Backoff}


class QuasiNewton(Variator):
    """L-BFGS on derivatives that are taken term by term, for gray-box problems.

    Each descent starts from the archive, and aims at an end of the front or at a gap in it. A
    step costs 3 evaluations if the terms read two variables, however many there are. Blends of
    the solutions that it reached fill the front in between. It heeds bounds and constraints, and
    leaves whole numbers as they are.

    Where a descent stalls and jumps of single variables still gain, the slopes mislead, and it
    rests until other searches have made the run four times as long. Alone it then ends the run,
    as it does on a problem with `repair`. Give it one small population, which only supplies the
    first solutions. Once the front has stopped improving, it leaves ever more of the budget to
    other searches, since its steps take longer than theirs.

    Parameters
    ----------
    memory : int
        How many recent steps shape the next (Liu and Nocedal 1989).

    Examples
    --------
    >>> import motk
    >>> algorithm = motk.Builder().variator(QuasiNewton()).population(2).build()
    >>> problem = motk.problems.ZDT2(1000)
    >>> motk.optimize(problem, algorithm, max_evaluations=900, target_igd=0.01, seed=1).stop_reason
    'target_igd'
    """

    spaces = (Real,)
    linkage_kinds = ()
    changes_members = False

    def __init__(self, memory: int = 8) -> None:
        super().__init__()
        self._memory = whole_number("memory", memory)

    def setup(self, context: Context) -> None:
        """Refuse a black box."""
        super().setup(context)
        if context.terms is None:
            raise ValueError(f"{type(self).__name__} needs a gray-box problem, and partial=True")
        self._box = Box(context.space)
        self._differences = Differences(context.terms)
        self._hessian = InverseHessian.empty(context.n_variables, self._memory)
        self._descent: _Descent | None = None
        self._aim: Aim | None = None
        self._unfinished = np.ones(context.n_objectives, dtype=bool)  # ends
        self._steps = np.zeros(context.n_objectives + 1)  # on each end, and on gaps
        self._ended_at = np.empty((0, context.n_objectives))
        self._coarse = False
        self._blends = 0  # that are due before the next descent
        self._resting_until = 0.0
        self._backoff = Backoff()

    def get_state(self) -> dict[str, Any]:
        """Return what a checkpoint must keep, between two generations."""
        parts = {name: getattr(self, name) for name in _RECORDS}
        return super().get_state() | {name: part and vars(part) for name, part in parts.items()}

    def set_state(self, state: dict[str, Any]) -> None:
        """Restore what `get_state` returned."""
        parts = {name: state[name] and kind(**state[name]) for name, kind in _RECORDS.items()}
        super().set_state(state | parts)

    def begin(self, generation: Generation) -> None:
        """Prepare to take a few steps."""
        super().begin(generation)
        generation.converged = generation.terms is None or not self._box.free.any()
        self._work = iter(()) if generation.converged else self._generate(generation)

    def propose(self, batch: Batch) -> None:
        """Request the next terms, or at last add the point that was reached."""
        with np.errstate(all="ignore"):  # what is not finite is refused as a step
            next(self._work, None)

    def _generate(self, generation: Generation) -> Generator[None, None, None]:
        terms = generation.terms
        assert terms is not None
        if terms.spent < self._resting_until:
            return
        if self._blends and not self._descent and len(generation.archive) > 1:
            generation.batch.add(self._between(generation))
            yield
            return
        if not self._descent and self._backoff.pauses(terms.spent, len(generation.archive)):
            return
        reached = None if self._descent else (yield from self._start(generation, terms))
        outputs = None
        for _ in range(min(1 + generation.number, _MOST_STEPS)):
            if self._descent is None or self._aim is None:
                break
            point = yield from self._step(terms, self._descent, self._aim)
            if point is not None:
                reached, outputs = point.x, point.outputs
        if outputs is not None:
            self._backoff.note(outputs, generation.archive.F)
        if reached is not None:
            generation.batch.add(np.atleast_2d(reached))
            yield

    def _landmarks(self, F: Floats, span: Floats) -> Indices:
        """Return the rows at the ends and where descents ended. Others may be mere blends."""
        rows = np.union1d(nearest(self._ended_at / span, F / span), F.argmin(axis=0))
        return rows if len(rows) > 1 else np.arange(len(F))

    def _between(self, generation: Generation) -> Floats:
        """Return blends of landmarks, and as many midpoints of gaps that such blends have left."""
        archive, rng, span = generation.archive, generation.rng, _spans(generation)
        n, F = min(self._blends, _MOST_BLENDS), archive.F
        self._blends -= n
        rows = self._landmarks(F, span)
        narrow, _ = draw_gaps(F / span, (n + 1) // 2, rng)
        wide, sizes = draw_gaps(F[rows] / span, n, rng)
        wide = wide[rng.choice(len(wide), n - len(narrow), p=sizes / sizes.sum())]
        first, second = (archive.take(ends).X for ends in np.vstack([narrow, rows[wide]]).T)
        share = np.append(np.full(len(narrow), 0.5), rng.random(len(wide)))[:, None]
        return np.where(self._box.free, (1 - share) * first + share * second, first)

    def _start(self, generation: Generation, terms: Terms) -> Generator[None, None, Floats | None]:
        """Begin a descent, and return its start if that is a new solution."""
        archive, rng, box = generation.archive, generation.rng, self._box
        if not len(archive):
            return box.space.sample(1, rng)
        F, end = archive.F, self._next_end(len(archive))
        extent, span = np.ptp(F, axis=0), _spans(generation)
        rows, size = F[:, [end]].argmin(axis=0), 1.0
        if end < 0:
            landmarks = self._landmarks(F, span)
            (pair,), sizes = draw_gaps(F[landmarks] / span, 1, rng)
            rows, size = landmarks[pair], float(sizes[0])
        X = archive.take(rows).X
        x = np.where(box.free, X.mean(axis=0), X[0])
        point = yield from self._differences.point(terms, x)
        # The spans mean little before the ends are known, and the blend would rest on them.
        blend = _BLEND if self._steps[end] or end < 0 else 0
        self._steps[end] += 1
        if not np.isfinite(point.outputs).all():
            return None
        anchor = np.pad(F[rows].mean(axis=0), (0, len(point.outputs) - len(span)))
        aim = self._aim = Aim.towards(anchor, span, end, size, blend)
        slopes = yield from self._slopes(terms, point, aim)
        if end >= 0 or not self._hessian.count:
            reach = np.sqrt(len(x)) if end >= 0 else np.linalg.norm((X[0] - X[1]) / box.width)
            self._hessian.forget(0.1 * reach / (np.linalg.norm(aim.multipliers @ slopes) or 1))
        most = _FIRST_LENGTH + int(self._steps[end] if end >= 0 else self._steps.sum() / 10)
        least = most // 4 if end >= 0 else 2
        self._descent = _Descent(end, extent, x, point.outputs, slopes, least, most, size)
        return x if end < 0 else None

    def _next_end(self, n_archived: int) -> int:
        """Ends get up to four fifths of the steps for as long as they move, and half after that."""
        ends, gaps = self._steps[:-1], self._steps[-1]
        if not ends.all() or n_archived < 2:
            return int(ends.argmin())
        if self._unfinished.any() and ends.sum() < 4 * gaps + 0.75 * _FIRST_LENGTH * len(ends):
            return int(np.where(self._unfinished, ends, np.inf).argmin())
        return int(ends.argmin()) if ends.sum() < gaps else -1

    def _slopes(self, terms: Terms, point: Point, aim: Aim) -> Generator[None, None, Floats]:
        moved = self._box.nudged(point.x, _COARSE if self._coarse else _FINE)
        jacobian = yield from self._differences.jacobian(terms, point, moved)
        jacobian *= self._box.width
        return aim.mixture @ jacobian

    def _step(self, terms: Terms, at: _Descent, aim: Aim) -> Generator[None, None, Point | None]:
        """Return the next point if there is a better one, and end the descent when it is time."""
        self._steps[at.end] += 1
        direction, multipliers = self._direction(at, aim)
        point, length, gain = yield from self._line_search(terms, at, aim, direction)
        if point is None:
            # If not even the first step worked, the terms may be rounded or have kinks.
            self._coarse ^= not at.steps and not self._hessian.count
            self._hessian.forget(0)
            yield from self._end(terms, at, aim)
            return None
        step = (point.x - at.x) / self._box.width
        aim.follow(at.outputs, point.outputs, at.slopes @ step, multipliers, length)
        at.gain = 0.7 * at.gain + 0.3 * gain if at.steps else gain
        at.steps, at.total_gain = at.steps + 1, at.total_gain + gain
        at.x, at.outputs = point.x, point.outputs
        slow = at.steps >= at.least and at.gain * (self._steps.sum() + 30) < _SMALL_GAIN
        feasible = (point.outputs[len(at.extent) :] <= 0).all()
        if (feasible and (slow or at.steps >= at.most)) or at.steps >= at.most + _MOST_STEPS:
            yield from self._end(terms, at, aim)
            return point
        slopes = yield from self._slopes(terms, point, aim)
        change = aim.multipliers @ (slopes - at.slopes)
        change[step == 0] = 0
        if not self._hessian.update(step, change) and length == 1:
            self._hessian.forget(4 * self._hessian.scale)  # the way is straight, so go faster
        at.slopes = slopes
        return point

    def _direction(self, at: _Descent, aim: Aim) -> tuple[Floats, Floats]:
        """Return the step and its multipliers. Variables that press on a bound stay there."""
        low, high = at.x <= self._box.lower, at.x >= self._box.upper
        bounded, multipliers, free = low.any() or high.any(), aim.multipliers, self._box.free
        for _ in range(2 if bounded and len(multipliers) > 1 else 1):
            slopes = at.slopes
            if bounded:
                gradient = multipliers @ slopes
                free = self._box.free & ~(low & (gradient > 0) | high & (gradient < 0))
                slopes = slopes * free
            steps = self._hessian.times(slopes)
            multipliers = aim.best_multipliers(at.outputs, steps @ slopes.T)
        direction = -multipliers @ steps
        direction *= free
        return direction, multipliers

    def _line_search(
        self, terms: Terms, at: _Descent, aim: Aim, direction: Floats
    ) -> Generator[None, None, tuple[Point | None, float, float]]:
        """Return the first point with a lower merit, the length of its step and its gain."""
        multipliers, merit = aim.merit(at.outputs)
        promise, length = float(-multipliers @ (at.slopes @ direction)), 1.0
        for _ in range(_RETREATS if 1e-12 < promise < np.inf else 0):
            x = self._box.along(at.x, direction, length)
            point = yield from self._differences.point(terms, x)
            if (gain := merit - aim.merit(point.outputs)[1]) > 0:
                return point, length, gain
            length *= max(0.1, promise * length / (promise * length - gain) / 2)  # by a parabola
        return None, 0, 0

    def _end(self, terms: Terms, at: _Descent, aim: Aim) -> Generator[None, None, None]:
        self._descent = self._aim = None
        self._ended_at = np.vstack([at.outputs[: len(at.extent)], self._ended_at])[:_MOST_LANDMARKS]
        if at.end < 0:
            # A bare midpoint adds about size^2 / 8 to the hypervolume, and the steps gain * size.
            cost = 3 * (at.steps + 1)
            worth = cost * at.size / (8 * at.total_gain or 1)
            self._blends = int(cost * min(worth, 3))
            return
        moved = np.abs(at.outputs - aim.anchor)[: len(at.extent)] > 0.05 * at.extent
        self._unfinished[at.end] = at.steps >= at.most
        self._unfinished |= moved.any()  # the other ends were judged on the old spans
        if at.steps < at.most and (yield from self._is_rough(terms, at, aim)):
            self._resting_until = _REST * terms.spent + 1000

    def _is_rough(self, terms: Terms, at: _Descent, aim: Aim) -> Generator[None, None, bool]:
        """Let each variable in turn jump by 1% to 30% of its width, and see how many gain."""
        box, n, rng = self._box, len(at.x), self.generation.rng
        point, gaining = (yield from self._differences.point(terms, at.x)), np.zeros(n, dtype=bool)
        room = np.maximum(-at.outputs[len(at.extent) :, None], 0)
        for _ in range(_JUMPS):
            jumps = rng.choice([-1, 1], n) * 10 ** rng.uniform(-2, -0.5, n) * box.free
            moved = box.along(at.x, jumps, 1)
            jacobian = yield from self._differences.jacobian(terms, point, moved)
            rises = aim.mixture @ (jacobian * (moved - at.x))
            gaining |= (rises[0] < 0) & (rises[1:] <= room).all(axis=0)
        return bool(gaining.sum() > max(1, _ROUGH * box.free.sum()))


def _spans(generation: Generation) -> Floats:
    extent = np.ptp(generation.archive.F, axis=0)
    return np.where(extent > 0, extent, generation.scale)
