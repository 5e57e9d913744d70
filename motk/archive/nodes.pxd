# The nodes of an ND-tree, and the tests of a point against all children of one node.

from libc.math cimport INFINITY

from motk.archive.front cimport Entry
from motk.core.arrays cimport checked


cdef extern from * nogil:
    """
    #if defined(__SSE2__) || defined(_M_X64)
    #include <emmintrin.h>
    static inline unsigned motk_lanes(const float* rows, const float* q, Py_ssize_t m, int above) {
        __m128 all[4];
        unsigned mask = 0;
        for (int k = 0; k < 4; k++) all[k] = _mm_castsi128_ps(_mm_set1_epi32(-1));
        for (Py_ssize_t j = 0; j < m; j++) {
            __m128 key = _mm_set1_ps(q[j]);
            for (int k = 0; k < 4; k++) {
                __m128 row = _mm_loadu_ps(rows + 16 * j + 4 * k);
                __m128 holds = above ? _mm_cmple_ps(key, row) : _mm_cmple_ps(row, key);
                all[k] = _mm_and_ps(all[k], holds);
            }
        }
        for (int k = 0; k < 4; k++) mask |= (unsigned)_mm_movemask_ps(all[k]) << (4 * k);
        return mask;
    }
    #else
    static inline unsigned motk_lanes(const float* rows, const float* q, Py_ssize_t m, int above) {
        unsigned mask = 0xFFFF;
        for (Py_ssize_t j = 0; j < m; j++)
            for (int i = 0; i < 16; i++)
                if (above ? rows[16 * j + i] < q[j] : rows[16 * j + i] > q[j]) mask &= ~(1u << i);
        return mask;
    }
    #endif
    #ifdef __GNUC__
    #define motk_lowest_bit(mask) __builtin_ctz(mask)
    #else
    static inline int motk_lowest_bit(unsigned mask) {
        int i = 0;
        while (!(mask >> i & 1)) i++;
        return i;
    }
    #endif
    """
    # A bit for each of 16 columns that is >= q in all m rows if `above`, or else <= q.
    unsigned lanes "motk_lanes"(
        const float* rows, const float* q, Py_ssize_t m, bint above
    ) noexcept
    int lowest_bit "motk_lowest_bit"(unsigned mask) noexcept


cdef enum:
    WIDTH = 16


cdef struct Node:
    # Followed by [m][WIDTH] floats with each child's least key in each objective, and as many
    # with its greatest. A leaf uses only the first.
    Node* parent  # or the next spare node
    int count
    bint is_leaf
    void* children[WIDTH]  # entries in a leaf, otherwise nodes


cdef inline float* ideals(const Node* node) noexcept nogil:
    return <float*>(node + 1)


cdef inline float* nadirs(const Node* node, Py_ssize_t m) noexcept nogil:
    return ideals(node) + (0 if node.is_leaf else m * WIDTH)


cdef inline int slot_of(const Node* node, const void* child) noexcept nogil:
    cdef int i = 0
    while node.children[checked(i, node.count)] != child:
        i += 1
    return i


cdef inline void attach(Node* node, int i, void* child) noexcept nogil:
    node.children[checked(i, WIDTH)] = child
    if node.is_leaf:
        (<Entry*>child).leaf = node
    else:
        (<Node*>child).parent = node


cdef inline void add_entry(Node* leaf, Entry* entry, const float* key, Py_ssize_t m) noexcept nogil:
    cdef Py_ssize_t j
    attach(leaf, leaf.count, entry)
    for j in range(m):
        ideals(leaf)[j * WIDTH + leaf.count] = key[j]
    leaf.count += 1


cdef inline void add_child(Node* node, Node* child, Py_ssize_t m) noexcept nogil:
    attach(node, node.count, child)
    node.count += 1
    fit_box(child, m)


cdef inline void move_child(Node* target, int to, Node* source, int i, Py_ssize_t m) noexcept nogil:
    cdef Py_ssize_t j
    attach(target, to, source.children[i])
    for j in range(m if source.is_leaf else 2 * m):
        ideals(target)[j * WIDTH + to] = ideals(source)[j * WIDTH + i]


cdef inline void span(
    const Node* node, Py_ssize_t m, Py_ssize_t j, float* low, float* high
) noexcept nogil:
    cdef int i
    cdef float least = INFINITY, most = -INFINITY
    for i in range(node.count):
        least = min(least, ideals(node)[j * WIDTH + i])
        most = max(most, nadirs(node, m)[j * WIDTH + i])
    low[0], high[0] = least, most


cdef inline void fit_box(Node* node, Py_ssize_t m) noexcept nogil:
    """Write a node's box into its parent."""
    cdef Py_ssize_t j
    cdef float* box = ideals(node.parent) + slot_of(node.parent, node)
    for j in range(m):
        span(node, m, j, box + j * WIDTH, box + (m + j) * WIDTH)
