"""The default for Binary and Integer spaces."""

from motk.builder import Builder, Choices
from motk.core.generation import Context
from motk.linkage import BoundedFixedTree
from motk.variation import LocalSearch, OptimalMixing

_MOST_TO_LEARN = 2000  # variables; a learned tree takes O(l^2) time and memory


def auto_discrete(context: Context, chosen: Choices) -> Builder:
    """MO-GOMEA, in turns with a local search from its archive."""
    builder = Builder("mo-gomea").variator(LocalSearch(OptimalMixing()))
    if context.n_variables > _MOST_TO_LEARN:
        builder.linkage(BoundedFixedTree())
    return builder
