"""The emitters of "auto"."""

import numpy as np

from motk.core.context import Context
from motk.emitters.base import Emitter
from motk.emitters.covariance import CovarianceAdaptation
from motk.emitters.descent import Descent
from motk.emitters.evolution import Evolution
from motk.emitters.front_step import FrontStep
from motk.emitters.reordering import Reordering


def default_emitters(context: Context | None = None) -> list[Emitter]:
    """Return the emitters of "auto", as a new list.

    Parameters
    ----------
    context : Context, optional
        The problem that they are for. By default one of real variables.
    """
    ordered = np.zeros(1, bool) if context is None else context.space.kinds == "permutation"
    if ordered.all():
        return [Reordering(reserve=(0.6, 0.4)), Reordering(0, reserve=(0.03, 0.15))]
    orders = [Reordering(reserve=0.6 * ordered.mean()), Reordering(0)] if ordered.any() else []
    kinds = ("between", "difference", "crossover")
    if context is not None and context.equalities:
        # Only steps along the derivatives, and those between their ends, stay on an equality.
        n = max(2, 64 // (context.n_variables + 4))  # as many as fill a batch
        descents = [Descent(reserve=0.7 / n) for _ in range(n)]
        return [
            *map(FrontStep, (*kinds, "jump")),
            CovarianceAdaptation(reserve=0.02),
            *descents,
            *orders,
        ]
    # A search that waits for its last batch can use only a part of the next, so two are listed.
    return [
        *(FrontStep(kind) for kind in kinds),
        FrontStep("jump", reserve=(0.06, 0.08)),
        Evolution(),
        CovarianceAdaptation(),
        CovarianceAdaptation(reserve=(0, 0.12)),
        Descent(),
        Descent(),
        *orders,
    ]
