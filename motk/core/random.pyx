"""Normal variates by the ziggurat method (Marsaglia and Tsang 2000) on NumPy's bit generators."""

from cpython.pycapsule cimport PyCapsule_GetPointer
from libc.math cimport copysign, exp, fabs, log, log1p, sqrt

from numpy.random import Generator

cdef enum:
    LAYERS = 256

cdef double TAIL = 3.6541528853610088  # where the base layer's tail begins
cdef double AREA = 0.004928673233974658  # of each layer
cdef double edges[LAYERS + 1]
cdef double heights[LAYERS + 1]


cdef void build_layers() noexcept:
    cdef int i
    heights[0] = 0
    heights[1] = exp(-0.5 * TAIL * TAIL)
    edges[0] = AREA / heights[1]
    edges[1] = TAIL
    for i in range(2, LAYERS):
        heights[i] = heights[i - 1] + AREA / edges[i - 1]
        edges[i] = sqrt(-2 * log(heights[i]))
    heights[LAYERS] = 1
    edges[LAYERS] = 0


build_layers()


cdef bitgen_t* source_of(object rng) except NULL:
    if type(rng) is not Generator:
        raise TypeError(f"rng must be a numpy.random.Generator, got {rng!r}")
    return <bitgen_t*>PyCapsule_GetPointer(rng.bit_generator.capsule, "BitGenerator")


cdef double from_tail(bitgen_t* source) noexcept nogil:
    cdef double x
    while True:
        x = -log1p(-uniform(source)) / TAIL
        if -2 * log1p(-uniform(source)) > x * x:
            return TAIL + x


cdef inline double normal(bitgen_t* source) noexcept nogil:
    cdef uint64_t bits
    cdef int layer
    cdef double x, height
    while True:
        bits = random_bits(source)
        layer = bits & (LAYERS - 1)
        x = (<long long>bits >> 11) * (1.0 / 4503599627370496.0) * edges[layer]
        if fabs(x) < edges[layer + 1]:
            return x
        if layer == 0:
            return copysign(from_tail(source), x)
        height = heights[layer] + uniform(source) * (heights[layer + 1] - heights[layer])
        if height < exp(-0.5 * x * x):
            return x


cdef void fill_normal(bitgen_t* source, double* out, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t i
    for i in range(n):
        out[i] = normal(source)


def standard_normal(rng, double[::1] out not None):
    """Fill `out` with standard normal variates."""
    if out.shape[0]:
        fill_normal(source_of(rng), &out[0], out.shape[0])
