"""Uses what release 1.0.0 offers to Cython. It is translated, but never run.

Each hook calls the one that it overrides, since Cython would take a lost hook for a new method.
"""

from motk.archive.base cimport Archive
from motk.clustering.base cimport Clusterer
from motk.core.batch cimport (
    DOMINATED,
    ENTERED,
    UNDOMINATED,
    Batch,
    Trial,
    add_change,
    add_solution,
    bounded,
    drop_last,
    trial_at,
    trial_scores,
)
from motk.core.dominance cimport beats_in, covers, dominates, same_objectives
from motk.core.random cimport bitgen_t, below, fill_normal, random_bits, shuffle, source_of, uniform
from motk.core.solutions cimport Layout, Solutions, genes_of, scores_of
from motk.emitters.base cimport Emitter
from motk.linkage.base cimport Linkage, LinkageModel
from motk.problems.base cimport Problem
from motk.problems.graybox cimport GrayBoxProblem
from motk.registration.base cimport Registrar
from motk.replacement.base cimport Replacer
from motk.selection.base cimport Selector
from motk.variation.base cimport Variator, improves


cdef class BlackBox(Problem):
    def __init__(self, space):
        super().__init__(space, 2)
        self.compiled = self.repairs = True

    cdef void c_evaluate(self, const double* x, double* out) noexcept nogil:
        Problem.c_evaluate(self, x, out)
        out[self.n_objectives + self.n_constraints - 1] = x[self.size - 1]

    cdef void c_repair(self, double* x, int objective) noexcept nogil:
        Problem.c_repair(self, x, objective)


cdef class GrayBox(GrayBoxProblem):
    cdef void c_term(self, Py_ssize_t k, const double* values, double* out) noexcept nogil:
        GrayBoxProblem.c_term(self, k, values, out)

    cdef void c_combine(self, const double* sums, double* out) noexcept nogil:
        GrayBoxProblem.c_combine(self, sums, out)


cdef class OwnSelector(Selector):
    cpdef object select(self, Solutions solutions, object rng):
        cdef Layout layout = solutions.layout
        cdef const double* a = scores_of(solutions, 0)
        cdef const double* b = scores_of(solutions, solutions.count - 1)
        cdef Py_ssize_t m = layout.n_objectives
        if dominates(a, b, m) or covers(a, b, m) or beats_in(a, b, m, layout.n_constraints):
            return [same_objectives(a, b, m)]
        return Selector.select(self, solutions, rng)


cdef class OwnClusterer(Clusterer):
    cpdef object cluster(self, object F, Py_ssize_t k, object rng):
        cdef bitgen_t* random = source_of(rng)
        cdef Py_ssize_t[2] order = [0, 1]
        with nogil:
            shuffle(random, order, random_bits(random) % 3)
        return Clusterer.cluster(self, F, k, rng)


cdef class OwnRegistrar(Registrar):
    cpdef object register(self, object previous, object current, object rng):
        return Registrar.register(self, previous, current, rng)


cdef class OwnLinkage(LinkageModel):
    cpdef object learn(self, object X, object rng):
        cdef Linkage linkage = LinkageModel.learn(self, X, rng)
        return linkage if linkage.parents is None else None


cdef class OwnReplacer(Replacer):
    cpdef object replace(self, Solutions parents, Solutions offspring, object rng):
        return Replacer.replace(self, parents, offspring, rng)


cdef class OwnArchive(Archive):
    cdef bint c_admits(self, const double* scores) noexcept nogil:
        return Archive.c_admits(self, scores)


cdef class OwnEmitter(Emitter):
    cdef int c_attach(self) except -1:
        return Emitter.c_attach(self)

    cdef bint c_emit(self, Py_ssize_t row, double* x) noexcept nogil:
        return Emitter.c_emit(self, row, x)


cdef class OwnVariator(Variator):
    cdef int c_setup(self, object context) except -1:
        return Variator.c_setup(self, context)

    cdef int c_begin(self, object generation) except -1:
        return Variator.c_begin(self, generation)

    cdef int c_propose(self, Batch batch) except -1 nogil:
        cdef Py_ssize_t member = below(self.random, batch.population.count)
        cdef Trial* trial = add_change(batch, member, 1, -1)
        cdef double value = genes_of(batch.population, member)[0] + uniform(self.random)
        batch.variables[trial.start] = 0
        batch.values[trial.start] = bounded(&batch.bounds, 0, value)
        trial.tag = trial.member + trial.size + trial.objective
        fill_normal(self.random, add_solution(batch, -1), batch.layout.n_variables)
        drop_last(batch)
        return Variator.c_propose(self, batch)

    cdef int c_accept(self, Batch batch) except -1 nogil:
        cdef Py_ssize_t t
        for t in range(batch.count):
            if trial_at(batch, t).status in (DOMINATED, UNDOMINATED, ENTERED):
                trial_at(batch, t).accepted = improves(batch, t) and trial_scores(batch, t)[0] < 0
        return Variator.c_accept(self, batch)
