cdef extern from *:
    # `criteria.BLIND`, for loops without the GIL.
    const double LEAST_BLIND "1e160"
