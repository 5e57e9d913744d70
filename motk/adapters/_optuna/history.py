"""What the finished trials of a study say about it."""

from collections.abc import Iterable

from optuna.distributions import BaseDistribution
from optuna.trial import FrozenTrial

from motk.adapters._optuna.ranges import Range


class History:
    """Grows as trials finish, in whichever process.

    Attributes
    ----------
    trials : list of FrozenTrial
        In the order in which they were first seen finished.
    constraints : list of str
        The names of all that any trial has set.
    n_older : int
        How many trials came before the last that had a new parameter. The objective may have been
        another then.
    """

    def __init__(self) -> None:
        self.trials: list[FrozenTrial] = []
        self.constraints: list[str] = []
        self.n_older = 0
        self._ranges: dict[str, Range] = {}
        self._numbered: dict[int, FrozenTrial] = {}

    @property
    def search_space(self) -> dict[str, BaseDistribution]:
        """Every parameter that some trial has had, unless it has only one value."""
        found = {name: self._ranges[name].distribution for name in sorted(self._ranges)}
        return {name: each for name, each in found.items() if not each.single()}

    def extend(self, trials: Iterable[FrozenTrial]) -> bool:
        """Add those that have newly finished. Return false if they are another study's."""
        for trial in trials:
            if (seen := self._numbered.get(trial.number)) is None:
                if trial.state.is_finished():
                    self._add(trial)
            elif seen is not trial and seen.datetime_complete != trial.datetime_complete:
                return False
        return True

    def _add(self, trial: FrozenTrial) -> None:
        if trial.distributions.keys() - self._ranges.keys():
            self.n_older = len(self.trials)
        self.trials.append(trial)
        self._numbered[trial.number] = trial
        self.constraints += sorted(trial.constraints.keys() - self.constraints)
        for name, distribution in trial.distributions.items():
            self._ranges.setdefault(name, Range(distribution)).observe(distribution)
