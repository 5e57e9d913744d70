"""Tables of distance ratios: the distance to the pooled hypervolume, over the best peer's."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from .cases import Case

HEADER = ("cases", "at least as good", "over twice the distance", "median ratio", "mean ratio")
_CLIP = (1 / 32, 8)  # so that one case cannot decide the geometric mean


@dataclass(frozen=True)
class Outcome:
    """How one contestant did on one case at one budget."""

    case: Case
    budget: int
    best_peer: str
    ratio: float
    volume: float  # over the best peer's


def _row(cells: tuple[object, ...]) -> str:
    return "| " + " | ".join(map(str, cells)) + " |"


def table(first_column: str, rows: Mapping[str, list[Outcome]]) -> str:
    """Return a line of Markdown for each set of outcomes. The mean is geometric."""
    lines = [_row((first_column, *HEADER)), _row(("---",) * (1 + len(HEADER)))]
    for name, outcomes in rows.items():
        if outcomes:
            ratios = np.array([outcome.ratio for outcome in outcomes])
            mean = np.exp(np.log(ratios.clip(*_CLIP)).mean())
            shares = f"{(ratios <= 1).mean():.0%}", f"{(ratios > 2).mean():.1%}"
            lines.append(
                _row((name, len(ratios), *shares, f"{np.median(ratios):.2f}", f"{mean:.2f}"))
            )
    return "\n".join(lines)


def by_group(outcomes: list[Outcome]) -> dict[str, list[Outcome]]:
    """Return each group's outcomes."""
    return {name: [o for o in outcomes if o.case.group == name] for name in ("bbob", "classic")}


def losses(outcomes: list[Outcome]) -> str:
    """Return a line for each case that a peer wins, the worst first."""
    lost = sorted((o for o in outcomes if o.ratio > 1), key=lambda o: -o.ratio)
    return "\n".join(f"{o.case.name} at {o.budget}: {o.ratio:.2f} ({o.best_peer})" for o in lost)


def volumes(outcomes: list[Outcome]) -> str:
    """Return a line for each group and budget, of hypervolumes over the best peer's."""
    header = (
        "group",
        "evaluations",
        "cases",
        "ahead",
        "level within 1% or ahead",
        "median",
        "least",
    )
    lines = [_row(header), _row(("---",) * len(header))]
    for group, budget in dict.fromkeys((o.case.group, o.budget) for o in outcomes):
        ratios = np.array(
            [o.volume for o in outcomes if (o.case.group, o.budget) == (group, budget)]
        )
        counts = len(ratios), (ratios > 1).sum(), (ratios >= 0.99).sum()
        lines.append(
            _row((group, f"{budget:,}", *counts, f"{np.median(ratios):.2f}", f"{ratios.min():.2f}"))
        )
    behind = [f"{o.case.name} at {o.budget}: {o.volume:.3f}" for o in outcomes if o.volume < 1]
    return "\n".join([*lines, "", *behind])
