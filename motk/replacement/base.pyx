"""The abstract replacer."""


cdef class Replacer(Strategy):
    """Decides who is in the next population.

    Without a replacer, offspring take the places of the first members.

    Attributes
    ----------
    compares : bool
        Mixing changes members in place. If this is true, `replace` then gets the members before
        mixing as parents and after it as offspring, at the cost of a copy. If false, it gets
        the mixed members as parents, and no offspring.
    """

    compares = True

    def prepare(self, generation):
        """Act before variation, for example to copy elites in. The default does nothing.

        Parameters
        ----------
        generation : Generation
        """

    cpdef object replace(self, Solutions parents, Solutions offspring, object rng):
        """Choose the next population.

        Parameters
        ----------
        parents, offspring : Solutions
        rng : numpy.random.Generator

        Returns
        -------
        ndarray
            ``len(parents)`` indices into ``parents.join(offspring)``.
        """
        raise NotImplementedError(f"{type(self).__name__} must override replace")
