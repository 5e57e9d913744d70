from motk.archive.base cimport Archive
from motk.core.batch cimport DOMINATED, Batch, Trial, trial_at, trial_scores
from motk.core.dominance cimport beats_in, dominates
from motk.core.random cimport bitgen_t
from motk.core.solutions cimport scores_of
from motk.core.strategy cimport Strategy


cpdef enum Twins:  # how copies of a variator work side by side, in an asynchronous run
    APART      # each makes whole generations
    TOGETHER   # they learn together, and each proposes few trials at a time
    BY_MEMBER  # each varies one member, as the only one among its clusters' `members`


cdef class Variator(Strategy):
    # Set by `begin` before it calls `c_begin`, except `generation`, which is set once that
    # has succeeded. Until then `c_propose` and `c_accept` are not called.
    cdef readonly object generation
    cdef Batch batch      # its population has the context's number of variables
    cdef Archive archive  # laid out like the batch
    cdef object rng
    cdef bitgen_t* random
    cdef bint sampled

    # A compiled variator overrides these, and leaves the Python methods alone. It must copy and
    # check what it takes from the generation's clusters, which Python code can alter, and bear
    # in mind that a subclass may add trials of its own to the batch.
    cdef int c_begin(self, object generation) except -1
    cdef int c_propose(self, Batch batch) except -1 nogil
    cdef int c_accept(self, Batch batch) except -1 nogil  # sets each trial's `accepted`
    # Returns what runs when it is chosen: variators, which get the algorithm's other parts, and
    # recipes, which have their own. They share the evaluations. The default is itself alone.
    cdef list c_searches(self)
    # Joins a copy to the eldest, or that to itself, and returns `Twins`. The default is APART.
    cdef int c_join(self, Variator eldest) except -1


cdef inline bint improves(Batch batch, Py_ssize_t t) noexcept nogil:
    """The rule of optimal mixing, for a change to a member."""
    cdef const Trial* trial = trial_at(batch, t)
    cdef const double* old = scores_of(batch.population, trial.member)
    cdef Py_ssize_t m = batch.layout.n_objectives
    if trial.objective >= 0:
        return beats_in(trial_scores(batch, t), old, m, trial.objective)
    return trial.status != DOMINATED or dominates(trial_scores(batch, t), old, m)
