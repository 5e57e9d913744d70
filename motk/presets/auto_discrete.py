"""The default for Binary and Integer spaces."""

from motk.builder import Builder, Choices
from motk.core.generation import Context
from motk.linkage import BoundedFixedTree, LinkageModel, LinkageTree
from motk.variation import LocalSearch, OptimalMixing

# A learned tree takes O(l^2) time and memory, which counts for more beside partial evaluations.
_MOST_TO_LEARN, _MOST_TO_LEARN_GRAY = 2000, 500
_SMALL_TERM = 16  # variables; a larger term says little about which of them belong together


def _linkage(context: Context) -> LinkageModel:
    n, terms = context.n_variables, context.terms
    if terms is not None and 1 < terms.largest <= _SMALL_TERM and terms.total_size <= n:
        return BoundedFixedTree(terms.largest)  # terms that hardly overlap are the linkage
    most = _MOST_TO_LEARN if terms is None else _MOST_TO_LEARN_GRAY
    return LinkageTree() if n <= most else BoundedFixedTree()


def auto_discrete(context: Context, chosen: Choices) -> Builder:
    """MO-GOMEA, in turns with a local search from its archive."""
    return Builder("mo-gomea").variator(LocalSearch(OptimalMixing())).linkage(_linkage(context))
