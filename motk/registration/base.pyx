"""The abstract registrar."""


cdef class Registrar(Strategy):
    """Pairs this generation's clusters with the last one's, so that each inherits a memory.

    Without a registrar, clusters inherit by position. Those that pursue one objective always
    inherit from the cluster that pursued it before, and the registrar does not see them.
    """

    cpdef object register(self, object previous, object current, object rng):
        """Find each current cluster's predecessor.

        Parameters
        ----------
        previous, current : list of ndarray
            The normalised objectives of each cluster's selected members. Neither is empty.
        rng : numpy.random.Generator

        Returns
        -------
        ndarray
            For each current cluster, an index into `previous`, or -1 to start afresh.
        """
        raise NotImplementedError(f"{type(self).__name__} must override register")
