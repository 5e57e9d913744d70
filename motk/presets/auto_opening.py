"""The search with which the default opens."""

from motk.core.context import Context
from motk.core.recipe import Choices
from motk.variation.surrogate import Surrogate

_MOST_COLUMNS = 100  # numbers and options; with more, the opening's trials cannot even fit a bowl


def opening(context: Context, chosen: Choices) -> Choices | None:
    """Models of a black box, unless the user has chosen how the search goes."""
    space = context.space
    if context.terms is not None or context.equalities or chosen.keys() - {"archive"}:
        return None
    free = space.lower < space.upper
    n_columns = (free * (1 + space.upper.clip(0, _MOST_COLUMNS) * space.unordered)).sum()
    bits = space.discrete and (space.upper - space.lower <= 1).all()
    if bits or "permutation" in space.kinds or not 0 < n_columns <= _MOST_COLUMNS:
        return None
    trials = min(200, 100 + 20 * int(free.sum()))
    return {"variator": Surrogate(trials), "multistart": False, "size": 10, "opens": True}
