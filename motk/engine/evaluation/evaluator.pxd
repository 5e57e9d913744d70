cimport cython
from libc.math cimport INFINITY, fabs, log

from motk.core.batch cimport Batch
from motk.core.solutions cimport CONSTRAINTS, STALLS, VIOLATION, Layout
from motk.problems.base cimport Caller, Problem


cdef extern from * nogil:
    """
    #include <time.h>
    static inline double motk_clock(void) {
        struct timespec now;
    #if defined(_WIN32)  /* windows.h would turn common words into macros */
        timespec_get(&now, TIME_UTC);
    #elif defined(CLOCK_MONOTONIC_COARSE)
        clock_gettime(CLOCK_MONOTONIC_COARSE, &now);
    #else
        clock_gettime(CLOCK_MONOTONIC, &now);
    #endif
        return now.tv_sec + 1e-9 * now.tv_nsec;
    }
    """
    # Seconds, good to a few milliseconds, and cheap enough to read after every evaluation.
    double coarse_clock "motk_clock"() noexcept


cpdef enum Halt:
    RUNNING   # no reason to stop
    BUDGET    # the next trial cannot be paid for
    DEADLINE  # the slice of time is over
    ASKING    # the caller evaluates
    MARK      # a batch has taken the cost past the mark
    FINISHED  # the generation has no more trials


@cython.final
cdef class Recording:
    cdef list recorded
    cdef object replayed
    cdef Py_ssize_t cursor, n_taken

    cdef bint replaying(self) except -1
    cdef object replay(self, Py_ssize_t n, Py_ssize_t width)
    cpdef int record(self, object rows) except -1


cdef class Evaluator:
    cdef Problem problem
    cdef readonly Caller caller
    cdef Layout layout
    cdef readonly long long unit  # the cost of a whole evaluation
    cdef public long long spent, limit
    cdef public long long n_trials, trial_limit
    cdef public long long n_failed
    cdef public unsigned long long trace  # a digest of the trials that Python has evaluated
    cdef readonly bint compiled   # whether evaluation needs no GIL
    cdef readonly long long python_from  # the trial from which it has called Python
    cdef public bint asking
    cdef public tuple recordings       # for evaluations and for terms, or None
    cdef public object workers
    cdef double deadline
    cdef readonly object screen, infos  # the first may be None
    # The sign of each objective, then the tolerance of each constraint, or -1 for an inequality.
    cdef const double* signs
    cdef double* outputs          # room for the objectives and constraints of one solution
    cdef double* row              # room for its genes
    cdef list storage

    # Evaluate the batch's remaining trials in order, and return the Halt that prevents more.
    cdef int evaluate(self, Batch batch) except -1 nogil
    cdef void follow(self, Batch batch) noexcept  # adds the next trial to the trace
    cdef double* allocate(self, Py_ssize_t n) except NULL


cdef inline bint can_pay(Evaluator evaluator, long long cost) noexcept nogil:
    return evaluator.spent + cost <= evaluator.limit and evaluator.n_trials < evaluator.trial_limit


cdef inline bint write_scores(
    double* scores, const double* outputs, const double* signs, Py_ssize_t m, Py_ssize_t n_outputs
) noexcept nogil:
    """Return whether the evaluation failed. A violation outlasts the objectives: see BLIND."""
    cdef Py_ssize_t j
    cdef double excess, violation = 0
    cdef double zero = 0, known = 0  # these become NaN with any output that is not finite
    for j in range(m):
        zero += 0 * outputs[j]
        scores[j] = signs[j] * outputs[j]
    for j in range(m, n_outputs):
        excess = outputs[j] if signs[j] < 0 else fabs(outputs[j]) - signs[j]
        violation = min(violation + max(excess, 0.0), 1e308)
        known += 0 * outputs[j]
        scores[j + CONSTRAINTS] = outputs[j]
    if violation > 1e150:
        violation = 1e150 * (1 + log(violation / 1e150))
    scores[m + VIOLATION], scores[m + STALLS] = violation, 0
    zero += known
    if zero != 0:
        for j in range(m + 1):
            scores[j] = INFINITY
        if known == 0 and violation > 0:
            scores[m + VIOLATION] = 1e200 * min(max(violation, 1e-39), 1e40)
    return zero != 0


cdef inline void complete(
    Evaluator evaluator, Batch batch, const double* outputs, long long cost
) noexcept nogil:
    """Score the next trial from the problem's outputs, and charge for it."""
    cdef Py_ssize_t m = evaluator.layout.n_objectives, n = m + evaluator.layout.n_constraints
    cdef double* scores = batch.scores + batch.n_evaluated * evaluator.layout.n_scores
    if m == 2 and n == 2:  # so that the compiler unrolls the common case
        evaluator.n_failed += write_scores(scores, outputs, evaluator.signs, 2, 2)
    else:
        evaluator.n_failed += write_scores(scores, outputs, evaluator.signs, m, n)
    evaluator.spent += cost
    evaluator.n_trials += 1
    batch.n_evaluated += 1
