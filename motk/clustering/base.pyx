"""The abstract clusterer."""


cdef class Clusterer(Strategy):
    """Divides solutions into groups along the front, each to get a model of its own."""

    cpdef object cluster(self, object F, Py_ssize_t k, object rng):
        """Group the rows of `F`.

        Parameters
        ----------
        F : ndarray
            Finite, minimised objectives, scaled so that the population spans [0, 1] in each.
        k : int
            The number of clusters asked for, at most ``len(F)``.
        rng : numpy.random.Generator

        Returns
        -------
        list of ndarray
            The rows in each cluster. Clusters may overlap, leave rows out, or be more or
            fewer than `k`. Empty ones are dropped.
        """
        raise NotImplementedError(f"{type(self).__name__} must override cluster")
