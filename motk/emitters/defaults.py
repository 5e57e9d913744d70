"""The emitters of "auto". Each is listed where it applies."""

from motk.core.context import Context
from motk.core.spaces import Real
from motk.emitters.base import Emitter
from motk.emitters.covariance import CovarianceAdaptation
from motk.emitters.descent import Descent
from motk.emitters.evolution import Evolution
from motk.emitters.front_step import FrontStep
from motk.emitters.long_descent import LongDescent
from motk.emitters.reordering import Reordering

# Full matrices cost l^2 for each evaluation, and take as many to learn. The reserves of the
# searches that have them fade from the first of these sizes to the second.
_SMALL, _LARGE = 40, 200


def default_emitters(context: Context | None = None) -> list[Emitter]:
    """Return the emitters of "auto", as a new list.

    Parameters
    ----------
    context : Context, optional
        The problem that they are for. By default one of a few real variables.
    """
    context = context or Context(Real(0, 1), 2)
    ordered = context.space.kinds == "permutation"
    if ordered.all():
        return [Reordering(reserve=(0.6, 0.4)), Reordering(0, reserve=(0.03, 0.15))]
    orders = [Reordering(reserve=0.6 * ordered.mean()), Reordering(0)] if ordered.any() else []
    n = int((~context.space.unordered).sum())
    dense = min(1.0, max(0.0, (_LARGE / max(n, 1) - 1) / (_LARGE / _SMALL - 1)))
    steps = [FrontStep(kind) for kind in ("between", "difference", "crossover")]
    steps.append(FrontStep("jump", reserve=(0.06 + 0.1 * (1 - dense), 0.08 + 0.2 * (1 - dense))))
    if context.equalities and n <= 2 * _LARGE:
        # Only steps along the derivatives, and those between their ends, stay on an equality.
        count = max(2, 64 // (n + 4))  # as many as fill a batch
        descents = [Descent(reserve=0.7 / count) for _ in range(count)]
        return [*steps, CovarianceAdaptation(reserve=0.02), *descents, *orders]
    # Whole numbers and categories are left to the population and the jumps.
    whole = float(context.space.integer[~ordered].mean())
    usual = Evolution(reserve=(0.1 + 0.4 * whole, 0.07 + 0.2 * whole))
    many = min(1.0, max(0, context.n_objectives - 2) / 6)
    searches: list[Emitter] = [
        Evolution(160, directions=True, reserve=0.8 * many) if many else usual
    ]
    if dense:
        searches += _with_matrices(dense * (1 - 0.6 * whole), max(0.1, 1 - 2 * many))
    if dense < 1:
        searches.append(LongDescent(reserve=(0.6 * (1 - dense), 0.3 * (1 - dense))))
    crossers = _heedless(dense > 0) if context.n_constraints else []
    return [*steps, *searches, *crossers, *orders]


def _with_matrices(weight: float, sampling: float) -> list[Emitter]:
    """A search that waits for its last batch can use only a part of the next, so each is twice."""
    return [
        CovarianceAdaptation(reserve=(0.22 * weight * sampling, 0.25 * weight * sampling)),
        CovarianceAdaptation(reserve=(0, 0.12 * weight * sampling)),
        Descent(reserve=(0.1 * weight, 0.07 * weight)),
        Descent(reserve=(0.1 * weight, 0.07 * weight)),
    ]


def _heedless(small: bool) -> list[Emitter]:
    """Searches that ignore the constraints, to reach what lies beyond infeasible regions."""
    crossers: list[Emitter] = [
        Descent(reserve=0.07) if small else LongDescent(reserve=0.1),
        Evolution(reserve=0.04),
    ]
    for each in crossers:
        each.heeds_constraints = False
    return crossers
