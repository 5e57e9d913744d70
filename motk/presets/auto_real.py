"""The default's searches in real spaces. Each returns its choices, or None if it does not apply."""

from motk.archive import AdaptiveGrid, ShapedArchive
from motk.core.context import Context
from motk.core.recipe import Choices
from motk.emitters.portfolio import Portfolio
from motk.linkage import Univariate
from motk.presets.mo_rv_gomea import mo_rv_gomea
from motk.variation.base import searches_of
from motk.variation.quasi_newton import QuasiNewton

_MANY = 5  # objectives, from which on dominance lets poor solutions stay
_HUGE = 20_000  # variables; a tree of them takes longer to build than the descents to finish
_BATCH_SIZE = 32
_FIRST_SAMPLE = 160  # larger than a batch, since a wide first look finds better basins
_MODEL_CHOICES = ("selector", "clusterer", "registrar", "linkage", "replacer", "clusters")
_SCHEDULE_CHOICES = ("multistart", "single_objective")


def emitters(context: Context, chosen: Choices) -> Choices | None:
    """For black boxes, unless the user has chosen a part of a model-based algorithm."""
    if "variator" in chosen:
        variator = chosen["variator"]
        applies = isinstance(variator, Portfolio) and variator in searches_of(variator)
    else:
        modelled = any(chosen.get(key) for key in _MODEL_CHOICES + _SCHEDULE_CHOICES)
        applies = not modelled and context.terms is None
    if (context.space.discrete and "permutation" not in context.space.kinds) or not applies:
        return None
    # Enough to keep 99.9% of the hypervolume; the loss falls as size^(-1 / (m - 1)).
    kept = 10_000 if context.n_objectives <= 2 else 100_000
    archive = ShapedArchive if context.n_objectives >= _MANY else AdaptiveGrid
    return {
        "variator": Portfolio(batch_size=chosen.get("size", _BATCH_SIZE)),
        "archive": archive(min(kept, max(1000, 2**24 // context.n_variables))),
        "multistart": False,
        "size": _FIRST_SAMPLE,
    }


def gaussian_mixing(context: Context, chosen: Choices) -> Choices | None:
    """MO-RV-GOMEA, wherever the emitters do not apply. Beside them it earns no share."""
    if context.space.discrete or emitters(context, chosen):
        return None
    choices = {**mo_rv_gomea(context, chosen)}
    if context.terms is None or "variator" in chosen:
        return choices
    if context.n_variables > _HUGE:
        choices["linkage"] = Univariate()
    choices["archive"] = AdaptiveGrid(min(1000, max(100, 2**27 // context.n_variables)))  # 1 GB
    # Its gains show late, since its members must first catch up with the archive.
    return choices | {"reserve": (0.1, 0.5)}


def quasi_newton(context: Context, chosen: Choices) -> Choices | None:
    """Descents on the derivatives of a gray-box problem's terms."""
    if context.space.discrete or context.terms is None:
        return None
    return {"variator": QuasiNewton(), "multistart": False, "size": 2, "reserve": (0.5, 0.05)}
