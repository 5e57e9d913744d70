"""The default for Binary and Integer spaces."""

from motk.builder import Builder, Choices
from motk.core.generation import Context


def auto_discrete(context: Context, chosen: Choices) -> Builder:
    """Return the parts for a discrete problem."""
    return Builder("mo-gomea")
