"""Balanced clusters around leaders."""

from motk.clustering.base cimport Clusterer

from motk.core.geometry import distances_to, leaders


cdef class BalancedLeaders(Clusterer):
    """MO-RV-GOMEA's overlapping clusters of equal size.

    One cluster for each objective holds the best solutions in it. Each of the others holds the
    solutions nearest to a leader, and the leaders lie far from each other and from the extremes.
    A cluster takes 2 / k of all.

    Parameters
    ----------
    extremes : bool
        Whether to form the clusters for single objectives, if k exceeds their number.
    """

    def __init__(self, extremes=True):
        super().__init__()
        self.extremes = bool(extremes)

    cpdef object cluster(self, object F, Py_ssize_t k, object rng):
        """Return k clusters, those for single objectives first."""
        n, m = F.shape
        size = max(min(n, 2), 2 * n // int(k))
        keys = list(F.T) if self.extremes and k > m else []
        # A leader at an extreme would repeat that objective's cluster, and leave the middle bare.
        taken = F[F.argmin(axis=0)] if keys else None
        keys.extend(distances_to(F, F[leaders(F, k - len(keys), rng, taken)]))
        return [key.argsort(kind="stable")[:size] for key in keys]
