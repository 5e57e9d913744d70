"""The default."""

from motk.archive import AdaptiveGrid
from motk.builder import Builder, Choices
from motk.core.generation import Context
from motk.presets.auto_discrete import auto_discrete
from motk.variation import Portfolio

_LARGE = 100  # variables; the portfolio's models cost l^2 for each evaluation
_BATCH_SIZE = 32
_FIRST_SAMPLE = 160  # larger than a batch, since a wide first look finds better basins
_MODEL_CHOICES = (
    "selector",
    "clusterer",
    "registrar",
    "linkage",
    "replacer",
    "clusters",
    "multistart",
    "single_objective",
)


def _suits_portfolio(context: Context, chosen: Choices) -> bool:
    """A user who chooses a part of a model-based algorithm gets the rest of one."""
    if "variator" in chosen:
        return isinstance(chosen["variator"], Portfolio)
    if any(chosen.get(key) for key in _MODEL_CHOICES):
        return False
    return context.terms is None and context.n_variables < _LARGE


def _archive_size(n_objectives: int) -> int:
    """Enough to keep 99.9% of the hypervolume; the loss falls as size^(-1 / (m - 1))."""
    return 10_000 if n_objectives <= 2 else 100_000


def auto(context: Context | None, chosen: Choices) -> Builder:
    """The default: parts chosen for the space, the size and what is known of the problem."""
    if context is None:
        return Builder()
    if context.space.discrete:
        return auto_discrete(context, chosen)
    if not _suits_portfolio(context, chosen):
        return Builder("mo-rv-gomea")
    return (
        Builder()
        .variator(Portfolio(batch_size=chosen.get("size", _BATCH_SIZE)))
        .archive(AdaptiveGrid(_archive_size(context.n_objectives)))
        .population(_FIRST_SAMPLE)
    )
