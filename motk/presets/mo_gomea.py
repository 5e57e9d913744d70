"""MO-GOMEA (Luong, La Poutre and Bosman 2014), with interleaved multi-start."""

from motk.archive import HammingArchive
from motk.clustering import BalancedKLeaderMeans
from motk.core.context import Context
from motk.core.mixed import Permutation
from motk.core.recipe import Choices
from motk.linkage import KeyTree, LinkageTree
from motk.variation import KeyMixing, OptimalMixing


def mo_gomea(context: Context | None, chosen: Choices) -> Choices:
    """Gene-pool optimal mixing of discrete variables or permutations, along learned linkage."""
    ordered = context is not None and isinstance(context.space, Permutation)
    return {
        "clusterer": BalancedKLeaderMeans(),
        "linkage": KeyTree() if ordered else LinkageTree(),
        "variator": KeyMixing() if ordered else OptimalMixing(),
        "archive": HammingArchive(),
        "per_cluster": True,
        "first_size": 8,
        "interval": 4,
        "prune": False,
    }
