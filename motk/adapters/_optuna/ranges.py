"""Optuna's distributions as spaces, and the range to search where they vary between trials."""

import math
from typing import Any

from optuna.distributions import (
    BaseDistribution,
    CategoricalDistribution,
    FloatDistribution,
    IntDistribution,
)

from motk.core.mixed import Choice
from motk.core.spaces import Integer, Real, Space

_MOST_STEPS = 2**40  # beyond which a parameter is searched as a real number, and then rounded


def _numeric(distribution: BaseDistribution) -> FloatDistribution | IntDistribution:
    if not isinstance(distribution, FloatDistribution | IntDistribution):
        raise TypeError(f"OptunaSampler cannot sample from a {type(distribution).__name__}")
    return distribution


def space_for(distribution: BaseDistribution) -> Space:
    """Return a space of one variable: the value, or the index of a category."""
    if isinstance(distribution, CategoricalDistribution):
        return Choice(range(len(distribution.choices)))
    d = _numeric(distribution)
    if d.step is None or max(-d.low, d.high) / min(d.step, 1) >= _MOST_STEPS:
        return Real(float(d.low), float(d.high), log=d.log)
    if isinstance(d, FloatDistribution):
        return Real(d.low, d.high, step=d.step)
    if d.step == 1 and not d.log:
        return Integer(d.low, d.high)
    return Real(d.low, d.high, integer=[0], log=d.log, step=d.step)


def nearest(distribution: BaseDistribution, number: float) -> Any:
    """Return the value that a distribution allows for a number of its space, or of a wider one."""
    if isinstance(distribution, CategoricalDistribution):
        return distribution.choices[int(number)]
    d = _numeric(distribution)
    if d.step is not None:
        stepped = d.low + round((number - d.low) / d.step) * d.step
        # The space's own 0.3 is to stay, where the sum gives 0.30000000000000004.
        same = isinstance(d, FloatDistribution) and abs(stepped - number) < 1e-9 * d.step
        number = number if same else stepped
    return min(max(number, d.low), d.high)


def number_of(distribution: BaseDistribution, value: Any) -> float:
    """Return what stands for a value in the distribution's space, or NaN if it lies outside."""
    try:
        number = distribution.to_internal_repr(value)
    except ValueError:
        return math.nan
    if isinstance(distribution, CategoricalDistribution):
        return number
    d = _numeric(distribution)
    return number if d.low <= number <= d.high else math.nan


def _covering(old: BaseDistribution, new: BaseDistribution) -> BaseDistribution:
    """Return a distribution that allows the values of both, or if there is none, the new one."""
    if isinstance(old, IntDistribution) and isinstance(new, IntDistribution) and old.log == new.log:
        step = math.gcd(old.step, new.step, old.low - new.low)
        return IntDistribution(min(old.low, new.low), max(old.high, new.high), old.log, step)
    both_real = isinstance(old, FloatDistribution) and isinstance(new, FloatDistribution)
    if not both_real or (a := _numeric(old)).log != (b := _numeric(new)).log:
        return new
    aligned = (
        a.step and a.step == b.step and abs(math.remainder(a.low - b.low, a.step)) < 1e-9 * a.step
    )
    return FloatDistribution(
        min(a.low, b.low), max(a.high, b.high), a.log, a.step if aligned else None
    )


class Range:
    """What is searched for one parameter.

    Bounds that depend on other parameters change from trial to trial, and the range then covers
    them all. Bounds that the user has edited stay the same for a run of trials, and then become
    the range. Each time the run has to be longer, since a new range starts the search anew.
    """

    def __init__(self, distribution: BaseDistribution) -> None:
        self.distribution = self._latest = distribution
        self._run, self._needed = 0, 3

    def observe(self, distribution: BaseDistribution) -> None:
        """Take note of what a further trial has asked for."""
        self._run = self._run + 1 if distribution == self._latest else 1
        self._latest = distribution
        if distribution == self.distribution:
            return
        if self._run < self._needed:
            self.distribution = _covering(self.distribution, distribution)
        else:
            self.distribution, self._needed = distribution, 2 * self._needed
