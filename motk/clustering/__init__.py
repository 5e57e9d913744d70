"""Clusterers divide the front into parts that are modelled separately."""

from motk.clustering.base import Clusterer
from motk.clustering.kmeans import BalancedKLeaderMeans, KMeans
from motk.clustering.leader import BalancedLeaders

__all__ = ["BalancedKLeaderMeans", "BalancedLeaders", "Clusterer", "KMeans"]
