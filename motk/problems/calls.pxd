# The quick paths into and out of a function written in Python.

cimport numpy as cnp
from cpython.float cimport PyFloat_AS_DOUBLE, PyFloat_Check
from cpython.long cimport PyLong_CheckExact
from cpython.ref cimport PyObject
from cpython.sequence cimport PySequence_Fast_GET_SIZE, PySequence_Fast_ITEMS
from libc.string cimport memcpy


cdef extern from "numpy/arrayobject.h":
    """
    #define motk_is_int64(value) (Py_TYPE(value) == &PyInt64ArrType_Type)
    #define motk_is_ours_alone(value) (Py_REFCNT(value) == 1)
    """
    bint is_int64 "motk_is_int64"(object value)
    bint is_ours_alone "motk_is_ours_alone"(object value)


cdef inline object new_vector(const double* values, Py_ssize_t n, bint discrete):
    """Return a fresh array, which the callee may keep or alter."""
    cdef cnp.npy_intp i, size = n
    array = cnp.PyArray_SimpleNew(1, &size, cnp.NPY_INT64 if discrete else cnp.NPY_DOUBLE)
    cdef void* data = cnp.PyArray_DATA(<cnp.ndarray>array)
    if discrete:
        for i in range(n):
            (<cnp.int64_t*>data)[i] = <cnp.int64_t>values[i]
    else:
        memcpy(data, values, n * sizeof(double))
    return array


cdef inline bint is_plain_vector(cnp.ndarray array, Py_ssize_t n) noexcept:
    return (
        cnp.PyArray_NDIM(array) == 1 and cnp.PyArray_DIM(array, 0) == n
        and cnp.PyArray_TYPE(array) == cnp.NPY_DOUBLE and cnp.PyArray_ISCARRAY_RO(array)
        and cnp.PyArray_ISNOTSWAPPED(array)
    )


cdef inline bint is_reusable(object vector, Py_ssize_t n) noexcept:
    """Whether the callee has neither kept a vector of floats nor changed its form."""
    return (
        is_ours_alone(vector) and is_plain_vector(<cnp.ndarray>vector, n)
        and cnp.PyArray_ISWRITEABLE(<cnp.ndarray>vector)
    )


cdef inline bint read_vector(object value, double* out, Py_ssize_t n) except -1:
    """Copy n numbers from the common containers. Return False for anything else."""
    cdef Py_ssize_t i
    cdef PyObject** items
    if type(value) is tuple or type(value) is list:
        if PySequence_Fast_GET_SIZE(value) != n:
            return False
        items = PySequence_Fast_ITEMS(value)
        for i in range(n):
            if PyFloat_Check(<object>items[i]):
                out[i] = PyFloat_AS_DOUBLE(<object>items[i])
            elif is_int64(<object>items[i]) or (
                PyLong_CheckExact(<object>items[i]) and -1e300 < <object>items[i] < 1e300
            ):
                out[i] = <object>items[i]
            else:
                return False
        return True
    if not cnp.PyArray_CheckExact(value) or not is_plain_vector(<cnp.ndarray>value, n):
        return False
    memcpy(out, cnp.PyArray_DATA(<cnp.ndarray>value), n * sizeof(double))
    return True
