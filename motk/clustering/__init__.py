"""Clusterers divide the front into parts that are modelled separately."""

from motk.clustering.base import Clusterer
from motk.clustering.kmeans import BalancedKLeaderMeans, KMeans
from motk.clustering.leader import BalancedLeaders, Leaders, Subpopulations
from motk.clustering.ordered import OrderedKMeans

__all__ = [
    "BalancedKLeaderMeans",
    "BalancedLeaders",
    "Clusterer",
    "KMeans",
    "Leaders",
    "OrderedKMeans",
    "Subpopulations",
]
