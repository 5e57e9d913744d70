"""The default's searches in discrete spaces. Each returns its choices, or None."""

from motk.core.context import Context
from motk.core.recipe import Choices
from motk.emitters.local_search import LocalSearch, standing_alone
from motk.linkage import BoundedFixedTree, LinkageModel, LinkageTree
from motk.presets.mo_gomea import mo_gomea

# A learned tree takes O(l^2) time and memory, which counts for more beside partial evaluations.
_MOST_TO_LEARN, _MOST_TO_LEARN_GRAY = 2000, 500
_SMALL_TERM = 16  # variables; a larger term says little about which of them belong together


def _linkage(context: Context) -> LinkageModel:
    n, terms = context.n_variables, context.terms
    if terms is not None and 1 < terms.largest <= _SMALL_TERM and terms.total_size <= n:
        return BoundedFixedTree(terms.largest)  # terms that hardly overlap are the linkage
    most = _MOST_TO_LEARN if terms is None else _MOST_TO_LEARN_GRAY
    return LinkageTree() if n <= most else BoundedFixedTree()


def optimal_mixing(context: Context, chosen: Choices) -> Choices | None:
    """MO-GOMEA. A population pays back late, so its reserve grows."""
    if not context.space.discrete:
        return None
    return {**mo_gomea(context, chosen), "linkage": _linkage(context), "reserve": (0.05, 0.45)}


def local_search(context: Context, chosen: Choices) -> Choices | None:
    """A local search from the archive."""
    return standing_alone(LocalSearch()) if context.space.discrete else None
