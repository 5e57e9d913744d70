"""NSGA-II (Deb, Pratap, Agarwal and Meyarivan 2002)."""

from motk.builder import Builder, Choices
from motk.core.generation import Context
from motk.replacement import RankAndCrowding
from motk.selection import Tournament
from motk.variation import Crossover, SimulatedBinary


def nsga_ii(context: Context | None, chosen: Choices) -> Builder:
    """Crossover, mutation and elitist replacement: the baseline for every space."""
    builder = Builder().selector(Tournament()).replacer(RankAndCrowding()).population(100)
    if context is None:
        return builder
    return builder.variator(Crossover() if context.space.discrete else SimulatedBinary())
