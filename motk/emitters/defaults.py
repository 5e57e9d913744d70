"""The emitters of "auto"."""

from motk.emitters.base import Emitter
from motk.emitters.covariance import CovarianceAdaptation
from motk.emitters.descent import Descent
from motk.emitters.evolution import Evolution
from motk.emitters.steps import FrontStep

_MOST_ENDS = 8  # objectives that get a descent of their own


def default_emitters(n_objectives: int) -> list[Emitter]:
    """Return the emitters of "auto" for a problem with this many objectives."""
    kinds = ("between", "beyond", "difference", "crossover", "jump", "nudge", "gauss", "vdiff")
    aims = [*range(min(n_objectives, _MOST_ENDS)), None, None]
    return [
        *(FrontStep(kind) for kind in kinds),
        Evolution(30, immig=1, de=0.2, reserve=0.1),
        *(CovarianceAdaptation(local=False, reserve=(0.05, 0.2)) for _ in range(2)),
        *(Descent(aim, reserve=(0.4 / len(aims), 0.08 / len(aims))) for aim in aims),
    ]
