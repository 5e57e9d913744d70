"""The default."""

from motk.builder import Builder, Choices
from motk.core.generation import Context


def auto(context: Context | None, chosen: Choices) -> Builder:
    """The default: parts chosen for the space, the size and what is known of the problem."""
    if context is None:
        return Builder()
    return Builder("mo-rv-gomea")
