"""The default's searches in discrete spaces. Each returns its choices, or None."""

from motk.archive import AdaptiveGrid
from motk.core.context import Context
from motk.core.mixed import Permutation
from motk.core.recipe import Choices
from motk.emitters.local_search import LocalSearch, standing_alone
from motk.linkage import BoundedFixedTree, LinkageModel, LinkageTree
from motk.presets.mo_gomea import mo_gomea
from motk.variation import Annealing

# A learned tree takes O(l^2) time and memory, which counts for more beside partial evaluations.
_MOST_TO_LEARN, _MOST_TO_LEARN_GRAY = 2000, 500
_SMALL_TERM = 16  # variables; a larger term says little about which of them belong together
_TABULATED_TERM = 8  # variables; with larger terms, annealing does not repay its tables
_MOST_ARCHIVED = 2**25  # variables, where the whole front is out of reach anyway


def _linkage(context: Context) -> LinkageModel:
    n, terms = context.n_variables, context.terms
    if terms is not None and 1 < terms.largest <= _SMALL_TERM and terms.total_size <= n:
        return BoundedFixedTree(terms.largest)  # terms that hardly overlap are the linkage
    most = _MOST_TO_LEARN if terms is None else _MOST_TO_LEARN_GRAY
    return LinkageTree() if n <= most else BoundedFixedTree()


def _anneals(context: Context) -> bool:
    terms = context.terms
    return context.space.discrete and terms is not None and terms.largest <= _TABULATED_TERM


def optimal_mixing(context: Context, chosen: Choices) -> Choices | None:
    """MO-GOMEA. A population pays back late, so its reserve grows."""
    if isinstance(context.space, Permutation):
        return {**mo_gomea(context, chosen), "reserve": (0.02, 0.05)}
    if not context.space.discrete or "permutation" in context.space.kinds:
        return None
    choices = {**mo_gomea(context, chosen), "linkage": _linkage(context), "reserve": (0.05, 0.15)}
    n, terms = context.n_variables, context.terms
    if terms is not None and _MOST_TO_LEARN_GRAY < n < terms.total_size:
        # Breaking a tie by Hamming distance would take far longer than the trial did.
        choices["archive"] = AdaptiveGrid(max(1000, _MOST_ARCHIVED // n))
    return choices


def local_search(context: Context, chosen: Choices) -> Choices | None:
    """A local search from the archive."""
    if not context.space.discrete or "permutation" in context.space.kinds:
        return None
    choices = standing_alone(LocalSearch())
    return {**choices, "reserve": (0.1, 0.1)} if _anneals(context) else choices


def annealing(context: Context, chosen: Choices) -> Choices | None:
    """Annealing on tables of small terms. It leaves unused what its work does not need."""
    if not _anneals(context):
        return None
    return {"variator": Annealing(), "multistart": False, "size": 2, "reserve": (0.5, 0.2)}
