"""NSGA-II (Deb, Pratap, Agarwal and Meyarivan 2002)."""

from motk.core.context import Context
from motk.core.recipe import Choices
from motk.replacement import RankAndCrowding
from motk.selection import Tournament
from motk.variation import Crossover, MixedCrossover, SimulatedBinary


def nsga_ii(context: Context | None, chosen: Choices) -> Choices:
    """Crossover, mutation and elitist replacement: the baseline for every space."""
    common = {"selector": Tournament(), "replacer": RankAndCrowding(), "multistart": False}
    if context is None:
        return common
    if context.space.unordered.any():
        return {**common, "variator": MixedCrossover()}
    return {**common, "variator": Crossover() if context.space.discrete else SimulatedBinary()}
