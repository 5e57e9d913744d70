from libc.math cimport isfinite

from motk.core.batch cimport Batch, Trial, trial_at, trial_scores
from motk.core.sets cimport Sets
from motk.core.solutions cimport scores_of
from motk.engine.evaluation.evaluator cimport Evaluator
from motk.problems.graybox cimport GrayBoxProblem, term_size
from motk.problems.sums cimport Sum, is_reliable, value_of


cdef class PartialEvaluator(Evaluator):
    cdef GrayBoxProblem gray
    cdef Sets terms, readers    # each term's variables, and each variable's terms
    cdef Py_ssize_t width       # the number of sums
    cdef Py_ssize_t first_sum   # in a row of scores
    cdef const int* touched     # the terms that the last trial looked up touches
    cdef Py_ssize_t n_touched
    cdef int* found
    cdef char* seen
    cdef double* spare          # one value for each sum, then one term's variables
    cdef Py_ssize_t n_ahead     # how many trials have their terms computed, and not yet charged

    # May compute together the terms of the batch's next trials and of the n that follow them.
    cdef int look_ahead(self, Batch batch, const Trial* later, Py_ssize_t n) except -1 nogil


cdef inline long long find_terms(
    PartialEvaluator self, Batch batch, const Trial* trial
) noexcept nogil:
    """Set `touched` to the terms that read a changed variable, and return their cost."""
    cdef const Py_ssize_t* offsets = self.readers.offsets
    cdef Py_ssize_t i, j, k, v, n = 0
    cdef long long cost = 0
    if trial.member < 0:
        for k in range(self.terms.count):
            self.found[k] = k
        self.touched, self.n_touched = self.found, self.terms.count
        return self.unit
    if trial.size == 1:
        v = batch.variables[trial.start]
        self.touched, n = self.readers.variables + offsets[v], offsets[v + 1] - offsets[v]
    else:
        self.touched = self.found
        for i in range(trial.start, trial.start + trial.size):
            for j in range(offsets[batch.variables[i]], offsets[batch.variables[i] + 1]):
                k = self.readers.variables[j]
                if not self.seen[k]:
                    self.seen[k], self.found[n] = True, k
                    n += 1
        for i in range(n):
            self.seen[self.found[i]] = False
    self.n_touched = n
    for i in range(n):
        cost += term_size(self.terms, self.touched[i])
    return cost


cdef inline Sum* inherit_sums(PartialEvaluator self, Batch batch, Py_ssize_t t) noexcept nogil:
    cdef Py_ssize_t j
    cdef Sum* sums = <Sum*>(trial_scores(batch, t) + self.first_sum)
    cdef const double* old = scores_of(batch.population, trial_at(batch, t).member)
    for j in range(self.width):
        sums[j] = (<const Sum*>(old + self.first_sum))[j]
    return sums


cdef inline bint all_reliable(const Sum* sums, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t j
    cdef bint reliable = True
    for j in range(n):
        reliable &= is_reliable(&sums[j])
    return reliable


cdef inline bint read_sums(const Sum* sums, Py_ssize_t n, double* totals) noexcept nogil:
    """Return whether all are finite."""
    cdef Py_ssize_t j
    cdef bint finite = True
    for j in range(n):
        totals[j] = value_of(&sums[j])
        finite &= isfinite(totals[j]) != 0
    return finite
