"""The abstract selector."""


cdef class Selector(Strategy):
    """Chooses the solutions that models are learned from.

    Attributes
    ----------
    fraction : float
        About what share of the solutions it returns. Presets size their populations by it.
    """

    fraction = 1.0

    cpdef object select(self, Solutions solutions, object rng):
        """Choose from the population, or from one cluster of it.

        Parameters
        ----------
        solutions : Solutions
        rng : numpy.random.Generator

        Returns
        -------
        ndarray
            One or more indices into `solutions`. They may repeat.
        """
        raise NotImplementedError(f"{type(self).__name__} must override select")
