from motk.core.batch cimport Bounds
from motk.core.random cimport bitgen_t


cdef enum:
    # In variables, so that a move costs O(1) however many there are.
    LONGEST_MOVE = 256
    WIDEST_SEARCH = 2048


cdef struct Move:
    Py_ssize_t size
    int variables[LONGEST_MOVE]  # distinct
    double values[LONGEST_MOVE]  # within the bounds, and not the solution's own


cdef struct Change:
    # A view of a move or of a trial.
    Py_ssize_t size
    const int* variables
    const double* values


cdef struct Origin:
    # A solution to move from.
    const double* x
    Py_ssize_t n
    const Bounds* bounds
    const double* strides  # how far each variable went when it last took part in a gain, or 0
    bitgen_t* random


cdef struct Slopes:
    # A linear model of how each variable has lately changed the objectives and the constraints.
    double* table  # a row for each variable: m objectives, then the constraints
    Py_ssize_t m, width
    const unsigned char* category  # such a variable has no slope
    const double* tolerances       # of each output that is an equality, and else -1


cdef inline Change change_of(const Move* move) noexcept nogil:
    return Change(move.size, &move.variables[0], &move.values[0])


cdef void copy_move(Move* target, const Move* source) noexcept nogil
cdef double log_uniform(bitgen_t* random, double most) noexcept nogil
cdef double reach_of(const Origin* origin, Py_ssize_t v) noexcept nogil
cdef void shift(Move* move, const Origin* origin, Py_ssize_t v, double by) noexcept nogil
cdef void leap(Move* move, const Origin* origin) noexcept nogil
cdef void exchange(Move* move, const Origin* origin) noexcept nogil
cdef void scatter(Move* move, const Origin* origin, Py_ssize_t count) noexcept nogil
cdef void jump(Move* move, const Origin* origin) noexcept nogil
cdef void group(
    Move* move, const Origin* origin, const double* donor, const double** witnesses, Py_ssize_t n
) noexcept nogil
cdef void follow(
    Move* move, const Origin* origin, const double* tail, const double* head, double share
) noexcept nogil
cdef void foresee(
    const Slopes* slopes, Change change, const double* x, const double* scores, double* out
) noexcept nogil
cdef void learn_slopes(
    Slopes* slopes, Change change, const double* x, const double* old, const double* new
) noexcept nogil
