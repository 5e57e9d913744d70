"""The emitters of "auto"."""

from motk.emitters.base import Emitter
from motk.emitters.covariance import CovarianceAdaptation
from motk.emitters.descent import Descent
from motk.emitters.evolution import Evolution
from motk.emitters.front_step import FrontStep


def default_emitters() -> list[Emitter]:
    """Return the emitters of "auto", as a new list."""
    kinds = ("between", "difference", "crossover")
    # A search that waits for its last batch can use only a part of the next, so two are listed.
    return [
        *(FrontStep(kind) for kind in kinds),
        FrontStep("jump", reserve=(0.06, 0.08)),
        Evolution(),
        CovarianceAdaptation(),
        CovarianceAdaptation(reserve=(0, 0.12)),
        Descent(),
        Descent(),
    ]
