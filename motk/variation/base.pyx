"""The abstract variator."""

from motk.core.arrays cimport flags
from motk.core.batch cimport OFFERED, PROPOSING
from motk.core.random cimport source_of

import numpy as np

from motk.core.overrides import overrides


cdef class Variator(Strategy):
    """Makes the trials of a generation.

    A sampling variator overrides `fit` and `sample`. Any other overrides `propose`, and usually
    `begin` and `accept`. Each population has its own copy.

    Attributes
    ----------
    generation : Generation
        The current generation, from `begin` on.
    linkage_kinds : tuple of str
        The kinds of linkage that it can use. Empty if it uses none.
    needs_linkage : bool
        Whether it cannot work without a linkage model.
    single_objective_clusters : bool
        Whether the cluster that is best in each objective should pursue that one alone. This
        takes more clusters than objectives.
    changes_members : bool
        Whether it may change members. If so, clusters get fair shares of the population, and if
        not, simply the members nearest to them.
    """

    linkage_kinds = ("disjoint", "overlapping", "conditional")
    needs_linkage = False
    changes_members = True
    single_objective_clusters = False

    def setup(self, context):
        """Prepare for a run. Raise ValueError to refuse the problem."""
        self.generation = None
        super().setup(context)

    def begin(self, generation):
        """Start a generation. An override must call ``super().begin(generation)``.

        Parameters
        ----------
        generation : Generation
        """
        self.generation = None
        cdef Batch batch = generation.batch
        cdef Archive archive = generation.archive
        if batch is None or archive is None:
            raise TypeError("the generation lacks its batch or its archive")
        if self.context is None or self.context.n_variables != batch.layout.n_variables:
            raise RuntimeError(f"{type(self).__name__}.setup was not called for this problem")
        archive.adopt_layout(&batch.layout)
        rng = generation.rng
        self.random = source_of(rng)
        self.batch, self.archive, self.rng, self.sampled = batch, archive, rng, False
        self.c_begin(generation)
        self.generation = generation

    def propose(self, Batch batch not None):
        """Add trials to the batch. Adding none ends the generation.

        The default calls `fit` and `sample` for each cluster, with equal shares of the
        offspring, and makes one batch of them.

        Parameters
        ----------
        batch : Batch
        """
        _require_current(self, batch)
        batch.require(PROPOSING, "take trials")
        self.c_propose(batch)

    def accept(self, Batch batch not None):
        """Judge the evaluated trials, which the archive has already seen.

        The default accepts every new solution. It accepts a change that dominates its member or
        is not dominated by the archive, or if the change pursues one objective, improves that.

        Parameters
        ----------
        batch : Batch

        Returns
        -------
        ndarray
            A flag for each trial. Accepted changes are written to their members, and accepted
            new solutions become the offspring.
        """
        cdef Py_ssize_t t
        _require_current(self, batch)
        batch.require(OFFERED, "be judged")
        self.c_accept(batch)
        accepted = np.empty(batch.count, dtype=bool)
        for t in range(batch.count):
            flags(accepted)[t] = batch.trials[t].accepted
        return accepted

    def fit(self, cluster):
        """Return a model of the cluster, of any type. The default is the cluster itself.

        Parameters
        ----------
        cluster : Cluster
        """
        return cluster

    def sample(self, model, n, rng):
        """Return `n` new solutions, as an array with a row for each, from what `fit` returned."""
        raise NotImplementedError(f"{type(self).__name__} must override sample, or propose")

    def variance_multipliers(self, cluster):
        """Return what a `Snapshot` shows as the cluster's `multipliers`: an array, or None.

        The default is ``cluster.memory.get("multipliers")``.
        """
        return cluster.memory.get("multipliers")

    cdef int c_begin(self, object generation) except -1:
        return 0

    cdef int c_propose(self, Batch batch) except -1 nogil:
        if not self.sampled:
            with gil:
                _sample_clusters(self, batch)
            self.sampled = True
        return 0

    cdef int c_accept(self, Batch batch) except -1 nogil:
        cdef Py_ssize_t t
        for t in range(batch.count):
            batch.trials[t].accepted = batch.trials[t].member < 0 or improves(batch, t)
        return 0

    cdef list c_searches(self):
        return [self]

    cdef int c_join(self, Variator eldest) except -1:
        return APART


def join_twins(Variator variator not None, Variator eldest not None):
    """Prepare a copy to work beside the eldest, and return how."""
    same = type(variator) is type(eldest) and variator.context is eldest.context is not None
    own = overrides(variator, Variator, "propose", "accept")  # which may count on whole batches
    return Twins(variator.c_join(eldest) if same and not own else APART)


def searches_of(Variator variator not None):
    """Return the variators and recipes that run when this one is chosen."""
    return variator.c_searches()


cdef int _require_current(Variator variator, Batch batch) except -1:
    if variator.generation is None:
        raise RuntimeError(f"{type(variator).__name__}.begin must call super().begin(generation)")
    if batch is not variator.batch:
        raise ValueError(f"{type(variator).__name__} got a batch of another generation")
    return 0


cdef int _sample_clusters(Variator variator, Batch batch) except -1:
    generation = variator.generation
    if not generation.clusters:
        raise ValueError(f"{type(variator).__name__} has no cluster to sample from")
    share, extra = divmod(generation.n_offspring, len(generation.clusters))
    for index, cluster in enumerate(generation.clusters):
        n = share + (index < extra)
        if not n:
            break
        drawn = variator.sample(variator.fit(cluster), n, variator.rng)
        try:
            X = np.asarray(drawn)
        except ValueError:
            X = np.asarray(None)
        if X.dtype.kind not in "biuf" or X.shape != (n, batch.layout.n_variables):
            got = f"{X.dtype} of shape {X.shape}" if X.ndim else type(drawn).__name__
            raise ValueError(
                f"{type(variator).__name__}.sample must return numbers of shape "
                f"{(n, batch.layout.n_variables)}, got {got}"
            )
        batch.add(X, cluster.objective)
    return 0
