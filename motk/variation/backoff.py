"""Exponential back-off, for a search whose steps take long and have stopped improving the front."""

from dataclasses import dataclass

import numpy as np

from motk.core.types import Floats

_LEAST_GAIN = 1e-4  # in spans of the front
_LEAST_GROWTH = 1.05  # of the archive
_GRACE = 64  # attempts without progress before the first pause
_LONGEST = 0.02  # pause, as a share of the run so far


@dataclass
class Backoff:
    """Progress is a larger archive, a further end, or a clear lead over an archived solution."""

    idle: int = 0  # attempts since the last progress
    most_archived: int = 0
    until: float = 0.0  # in evaluations of the run
    asked_at: float = -1.0

    def note(self, outputs: Floats, F: Floats) -> None:
        """Judge the objectives and constraints of a point that is not yet in the archive F."""
        f, constraints = np.split(outputs, [F.shape[1]])
        leads = (F - f) / np.ptp(F, axis=0)
        gain = max(leads.min(axis=1).max(), leads.min(axis=0).max())
        if (constraints > 0).any() or not gain < _LEAST_GAIN:
            self.idle //= 2

    def pauses(self, spent: float, n_archived: int) -> bool:
        """Return whether to put off the next attempt. It goes ahead if nothing else has run."""
        if spent < self.until and spent != self.asked_at:
            self.asked_at = spent
            return True
        if n_archived > _LEAST_GROWTH * self.most_archived:
            self.idle, self.most_archived = 0, n_archived
        self.idle = min(self.idle + 1, 2 * _GRACE)
        if self.idle > _GRACE:
            self.until = spent + min(8 * 2.0 ** (self.idle - _GRACE), _LONGEST * spent)
        return False
