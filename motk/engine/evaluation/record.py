"""Single evaluations: those to do, and those that have ended."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from motk.core.described import info_from, info_tree
from motk.core.types import Floats
from motk.problems.outcome import Info

OK = "ok"
FAILED = "failed"  # it gave NaN, infinity or None
ERROR = "error"  # it raised an exception
CRASHED = "crashed"  # it ended its process
TIMEOUT = "timeout"
STATUSES = (OK, FAILED, ERROR, CRASHED, TIMEOUT)


class Job(NamedTuple):
    """An encoded row to evaluate. In a synchronous run, `number` counts the trials before it."""

    number: int
    x: NDArray[Any]


class Evaluation(NamedTuple):
    """How a job ended. `outputs` are the objectives, in the problem's signs, and constraints."""

    number: int
    x: NDArray[Any]
    outputs: Floats
    status: str
    seconds: float = math.nan
    error: str = ""
    info: Info | None = None

    def tree(self) -> list[Any]:
        """Return what a file keeps."""
        return [
            self.number,
            self.x.tolist(),
            self.outputs.tolist(),
            *self[3:6],
            info_tree(self.info),
        ]

    @classmethod
    def from_tree(cls, tree: list[Any]) -> "Evaluation":
        """Return the evaluation that `tree` described."""
        number, x, outputs, status, seconds, error, info = tree
        return cls(number, np.array(x), np.array(outputs), status, seconds, error, info_from(info))


def returned(
    jobs: Sequence[Job],
    outputs: Floats,
    infos: Sequence[Info | None] | None = None,
    seconds: float = math.nan,
) -> list[Evaluation]:
    """Return the evaluations of jobs that gave these rows of outputs, in so many seconds each."""
    return [
        Evaluation(*job, row, _status(row), seconds, "", info)
        for job, row, info in zip(jobs, outputs, infos or [None] * len(jobs), strict=True)
    ]


def _status(outputs: Floats) -> str:
    return OK if all(map(math.isfinite, outputs.tolist())) else FAILED
