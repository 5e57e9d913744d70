"""Limits the work on tables, which costs time but no evaluations."""

from dataclasses import dataclass

# Work counts rows of a table, of a few nanoseconds each, so that no clock decides anything.
STAGE_WORK = 2e4  # the Python around a stage's sweeps
_FIRST = 3e6
_PER_UNIT = 2  # for each variable of each term that the run evaluates; less than that takes itself
_PER_FIND = 1e5  # for each solution that annealing has evaluated


@dataclass(kw_only=True)
class Allowance:
    """Work is earned as the run spends evaluations, and by finding solutions.

    Long courses push the front and short ones fill it. Each kind gets half of the work, but short
    ones go on for as long as they earn what they use.
    """

    rate: float  # earned by each evaluation of the run
    reward: float  # earned by each find
    left: float
    counted: float = 0.0  # the evaluations that have been credited
    lead: float = 0.0  # of the long courses' work over the short ones'
    profit: float = 0.0  # of recent short courses

    @classmethod
    def first(cls, effort: float, total_size: int) -> "Allowance":
        """Return the allowance at the start of a run, for terms of this size in all."""
        rate = effort * _PER_UNIT * total_size
        return cls(rate=rate, reward=rate + effort * _PER_FIND, left=effort * _FIRST)

    @property
    def used_up(self) -> bool:
        """Whether annealing should leave the run to other searches for now."""
        return self.left < 0 and self.profit <= 0

    def earn(self, spent: float) -> None:
        """Take note of the run's evaluations so far."""
        self.left += (spent - self.counted) * self.rate
        self.counted = spent

    def pay(self, work: float, n_found: int, long: bool) -> None:
        """Take note of a course, and of the solutions that it gave."""
        self.left += n_found * (self.reward - self.rate) - work
        self.lead = self.lead + work if long else max(self.lead - work, -work)
        if not long:
            self.profit += 0.1 * (n_found * self.reward - work - self.profit)
