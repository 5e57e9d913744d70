"""MO-GOMEA (Luong, La Poutre and Bosman 2014), with interleaved multi-start."""

from motk.archive import HammingArchive
from motk.clustering import BalancedKLeaderMeans
from motk.core.context import Context
from motk.core.recipe import Choices
from motk.linkage import LinkageTree
from motk.variation import OptimalMixing


def mo_gomea(context: Context | None, chosen: Choices) -> Choices:
    """Gene-pool optimal mixing of discrete variables, along learned linkage."""
    return {
        "clusterer": BalancedKLeaderMeans(),
        "linkage": LinkageTree(),
        "variator": OptimalMixing(),
        "archive": HammingArchive(),
        "per_cluster": True,
        "first_size": 8,
        "interval": 4,
        "prune": False,
    }
