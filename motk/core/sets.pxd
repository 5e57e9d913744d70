cdef class Sets:
    # Set i is variables[offsets[i]:offsets[i + 1]]. It never changes after construction,
    # and no set repeats a variable.
    cdef Py_ssize_t count
    cdef const Py_ssize_t* offsets
    cdef const int* variables
    cdef readonly Py_ssize_t total_size   # the sum of the sets' sizes
    cdef readonly Py_ssize_t largest      # the size of the largest set
    cdef readonly Py_ssize_t n_variables  # one more than the greatest variable
    cdef object storage


cpdef object checked_indices(object value, Py_ssize_t n, str source, Py_ssize_t least=*)
