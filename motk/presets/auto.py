"""The default: a list of searches, each of which says what it applies to."""

from motk.core.context import Context
from motk.core.recipe import Choices, Recipe
from motk.presets import auto_discrete, auto_real
from motk.presets.auto_opening import opening

# The first that applies takes the user's choices, and gives the run its archive.
_SEARCHES = (
    auto_real.emitters,
    auto_real.gaussian_mixing,
    auto_real.quasi_newton,
    auto_discrete.optimal_mixing,
    auto_discrete.local_search,
    auto_discrete.annealing,
    opening,
)


def auto(context: Context | None, chosen: Choices) -> Choices:
    """The default: searches chosen for the space, the size and what is known of the problem."""
    if context is None:
        return {}
    first, *others = filter(None, (search(context, chosen) for search in _SEARCHES))
    if "variator" in chosen:
        return first
    return {**first, "beside": [Recipe(None, choices) for choices in others]}
