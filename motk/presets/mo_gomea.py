"""MO-GOMEA (Luong, La Poutre and Bosman 2014), with interleaved multi-start."""

from motk.archive import HammingArchive
from motk.builder import Builder, Choices
from motk.clustering import BalancedKLeaderMeans
from motk.core.generation import Context
from motk.linkage import LinkageTree
from motk.variation import OptimalMixing


def mo_gomea(context: Context | None, chosen: Choices) -> Builder:
    """Gene-pool optimal mixing of discrete variables, along learned linkage."""
    return (
        Builder()
        .selector(None, per_cluster=True)
        .clusterer(BalancedKLeaderMeans())
        .linkage(LinkageTree())
        .variator(OptimalMixing())
        .archive(HammingArchive())
        .multistart(8, interval=4, prune=False)
    )
