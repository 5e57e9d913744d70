"""The order in which sets that share no term are mixed together (Bouter and Bosman 2022)."""

from collections.abc import Iterable

import numpy as np

from motk.core.sets import Sets
from motk.core.types import Indices
from motk.generation import Generation
from motk.linkage.base import Linkage

_LEAST_VARIABLES = 32  # with fewer, few sets could share a call


def wants_rounds(choice: bool | None, generation: Generation, n_variables: int) -> bool:
    """Return whether to colour, given a variator's option."""
    if (terms := generation.terms) is None:
        return False
    return terms.vectorized and n_variables >= _LEAST_VARIABLES if choice is None else choice


def colours_of(
    linkages: Iterable[Linkage], terms: Sets, known: dict[Linkage, Indices]
) -> dict[Linkage, Indices]:
    """Return the colours of each linkage's sets. One that is `known` is not coloured again."""
    return {
        each: known[each] if each in known else Linkage.colours(each, terms)
        for each in dict.fromkeys(linkages)
    }


def coloured_order(colours: Indices, rng: np.random.Generator) -> Indices:
    """Return the colours in a random order, and the sets of each in their own."""
    return np.argsort(rng.permutation(colours.max() + 1)[colours], kind="stable")
