# A sample of the front, which scales the objectives and prices new points in O(1).

from libc.string cimport memcpy

from motk.archive.base cimport Archive
from motk.archive.front cimport Entry
from motk.core.random cimport below, bitgen_t


cdef enum:
    SAMPLE = 128  # points taken from the archive; as many again may be added


cdef struct Survey:
    Py_ssize_t m, count
    double violation  # shared by the points
    double* points    # room for 2 * SAMPLE rows of m
    double* origin    # the least value of each objective
    double* per_unit  # one over the front's range in it, or over the last range that it had


cdef inline void take_survey(Survey* survey, Archive archive, bitgen_t* random) noexcept nogil:
    cdef Py_ssize_t i, j, m = survey.m, n = archive.count, first = below(random, n)
    cdef const Entry* entry
    cdef double high
    survey.count, survey.violation = min(n, SAMPLE), archive.violation
    for i in range(survey.count):
        entry = archive.entries[(first + i * n // survey.count) % n]
        memcpy(survey.points + i * m, entry.scores, m * sizeof(double))
    for j in range(m):
        survey.origin[j] = high = archive.ideal[j]
        for i in range(survey.count):
            high = max(high, survey.points[i * m + j])
        if high > survey.origin[j]:
            survey.per_unit[j] = 1 / (high - survey.origin[j])


cdef inline double add_point(Survey* survey, const double* scores, bitgen_t* random) noexcept nogil:
    """Return how much worse the new point could be and still not be dominated, at most 1."""
    cdef Py_ssize_t i, j, m = survey.m
    cdef double lead, least = 1
    if scores[m] < survey.violation:
        survey.count, survey.violation = 0, scores[m]
    for i in range(survey.count):
        lead = 0
        for j in range(m):
            lead = max((survey.points[i * m + j] - scores[j]) * survey.per_unit[j], lead)
        least = min(lead, least)
    i = survey.count if survey.count < 2 * SAMPLE else below(random, 2 * SAMPLE)
    memcpy(survey.points + i * m, scores, m * sizeof(double))
    survey.count = max(survey.count, i + 1)
    return least


cdef inline double apart(const Survey* survey, const double* a, const double* b) noexcept nogil:
    """Return the squared distance between two points."""
    cdef Py_ssize_t j
    cdef double gap, total = 0
    for j in range(survey.m):
        gap = (a[j] - b[j]) * survey.per_unit[j]
        total += gap * gap
    return total
