"""Non-dominated sorting and crowding distances."""

from libc.math cimport INFINITY, isfinite
from libc.stdlib cimport calloc, free
from libc.string cimport memcpy, memmove

from motk.core.arrays cimport doubles, indices, resized

import numpy as np


cdef struct Key:
    double major, minor
    Py_ssize_t row


cdef struct Staircase:
    # The points of a front that no other covers in objectives 1 and 2, in rising objective 1.
    Key* steps
    Py_ssize_t count, capacity


cdef inline const double* row_of(const Table* table, Py_ssize_t i) noexcept nogil:
    return table.scores + i * table.stride


cdef inline bint precedes(const Key* a, const Key* b, const Table* ties) noexcept nogil:
    """Order by the two keys, and then by all objectives if `ties` is given."""
    cdef Py_ssize_t j
    if a.major != b.major:
        return a.major < b.major
    if a.minor != b.minor or ties == NULL:
        return a.minor < b.minor
    for j in range(1, ties.m):
        if row_of(ties, a.row)[j] != row_of(ties, b.row)[j]:
            return row_of(ties, a.row)[j] < row_of(ties, b.row)[j]
    return False


cdef void merge_sort(Key* keys, Key* spare, Py_ssize_t n, const Table* ties) noexcept nogil:
    cdef Py_ssize_t i, j, k, half = n // 2
    cdef Key key
    cdef bint right
    if n <= 8:
        for i in range(1, n):
            key, j = keys[i], i
            while j and precedes(&key, &keys[j - 1], ties):
                keys[j] = keys[j - 1]
                j -= 1
            keys[j] = key
        return
    merge_sort(keys, spare, half, ties)
    merge_sort(keys + half, spare, n - half, ties)
    if not precedes(&keys[half], &keys[half - 1], ties):
        return
    memcpy(spare, keys, half * sizeof(Key))
    i, j, k = 0, half, 0
    while i < half and j < n:
        right = precedes(&keys[j], &spare[i], ties)
        keys[k] = (&keys[j] if right else &spare[i])[0]
        j += right
        i += not right
        k += 1
    memcpy(keys + k, spare + i, (half - i) * sizeof(Key))


cdef inline Py_ssize_t steps_up_to(const Staircase* stairs, double value) noexcept nogil:
    cdef Py_ssize_t low = 0, high = stairs.count, middle
    while low < high:
        middle = (low + high) // 2
        if stairs.steps[middle].major <= value:
            low = middle + 1
        else:
            high = middle
    return low


cdef int add_step(Staircase* stairs, const double* f) except -1 nogil:
    cdef Py_ssize_t start = steps_up_to(stairs, f[1]), stop = start
    if stairs.count == stairs.capacity:
        stairs.steps = <Key*>resized(stairs.steps, (2 * stairs.count + 4) * sizeof(Key))
        stairs.capacity = 2 * stairs.count + 4
    if start and stairs.steps[start - 1].major == f[1]:
        start -= 1
    while stop < stairs.count and stairs.steps[stop].minor >= f[2]:
        stop += 1
    memmove(stairs.steps + start + 1, stairs.steps + stop, (stairs.count - stop) * sizeof(Key))
    stairs.count += 1 + start - stop
    stairs.steps[start].major, stairs.steps[start].minor = f[1], f[2]
    return 0


cdef struct Fronts:
    Py_ssize_t* latest    # the last row added to each front
    Py_ssize_t* earlier   # for each row, the one added to its front before it, or -1
    Staircase* stairs     # for each front, with three objectives


cdef inline bint front_covers(
    const Table* table, const Fronts* fronts, Py_ssize_t front, const double* f
) noexcept nogil:
    """Rows come in lexicographic order, so objective 0 needs no test."""
    cdef Py_ssize_t i
    if table.m == 3:
        i = steps_up_to(&fronts.stairs[front], f[1])
        return i and fronts.stairs[front].steps[i - 1].minor <= f[2]
    i = fronts.latest[front]
    while i >= 0:
        if covers(row_of(table, i) + 1, f + 1, table.m - 1):
            return True
        i = fronts.earlier[i] if table.m > 2 else -1
    return False


cdef int sweep(
    const Table* table, const Key* keys, Fronts* fronts, Py_ssize_t* ranks
) except -1 nogil:
    """Give each row the first front that does not cover it, found by bisection."""
    cdef Py_ssize_t i, row, low, high, middle, first = 0, count = 0
    cdef const double* f
    for i in range(table.n):
        row = keys[i].row
        f = row_of(table, row)
        if i and same_objectives(f, row_of(table, keys[i - 1].row), table.m):
            ranks[row] = ranks[keys[i - 1].row]
            continue
        if i and keys[i].major != keys[i - 1].major:
            first = count
        low, high = first, count
        while low < high:
            middle = (low + high) // 2
            if front_covers(table, fronts, middle, f):
                low = middle + 1
            else:
                high = middle
        fronts.earlier[row] = fronts.latest[low] if low < count else -1
        fronts.latest[low], ranks[row] = row, low
        count = max(count, low + 1)
        if table.m == 3:
            add_step(&fronts.stairs[low], f)
    return 0


cdef object rank_rows(Table table):
    cdef Py_ssize_t i, n = table.n
    result, links, room = np.empty(n, np.intp), np.empty(2 * n, np.intp), np.empty(6 * n)
    cdef Py_ssize_t* ranks = indices(result)
    cdef Key* keys = <Key*>doubles(room)
    cdef Fronts fronts = Fronts(indices(links), indices(links) + n, NULL)
    for i in range(n):
        keys[i] = Key(row_of(&table, i)[table.m], row_of(&table, i)[0], i)
    if table.m == 3:
        fronts.stairs = <Staircase*>calloc(n + 1, sizeof(Staircase))
        if fronts.stairs == NULL:
            raise MemoryError()
    try:
        merge_sort(keys, keys + n, n, &table)
        sweep(&table, keys, &fronts, ranks)
    finally:
        for i in range(n if table.m == 3 else 0):
            free(fronts.stairs[i].steps)
        free(fronts.stairs)
    return result


cdef void crowd_front(const Key* keys, Py_ssize_t n, double* distances) noexcept nogil:
    cdef Py_ssize_t i
    cdef double extent = keys[n - 1].minor - keys[0].minor
    if n > 2 and not (extent > 0 and isfinite(extent)):
        return
    distances[keys[0].row] = distances[keys[n - 1].row] = INFINITY
    for i in range(1, n - 1):
        distances[keys[i].row] += (keys[i + 1].minor - keys[i - 1].minor) / extent


cdef void mirror(Key* keys, const Table* table) noexcept nogil:
    """Fronts in the order of one of two objectives need only reversing for the other."""
    cdef Py_ssize_t i, start, stop = table.n
    cdef Key* old = <Key*>memcpy(keys + table.n, keys, table.n * sizeof(Key))
    for start in range(table.n - 1, -1, -1):
        if not start or precedes(&old[start - 1], &old[start], NULL):  # ties keep their order
            for i in range(start, stop):
                keys[0] = Key(-old[i].major, row_of(table, old[i].row)[1], old[i].row)
                keys += 1
            stop = start


cdef object crowd_rows(Table table, object ranks):
    """Return NSGA-II's crowding distance of each row within its rank."""
    cdef Py_ssize_t i, j, start, n = table.n
    result, room = np.zeros(n), np.empty(6 * n)
    cdef Key* keys = <Key*>doubles(room)
    for j in range(table.m):
        if j and table.m == 2:
            mirror(keys, &table)
        else:
            for i in range(n):
                keys[i] = Key(indices(ranks)[i], row_of(&table, i)[j], i)
        merge_sort(keys, keys + n, n, NULL)
        start = 0
        for i in range(1, n + 1):
            if i == n or keys[i].major != keys[start].major:
                crowd_front(keys + start, i - start, doubles(result))
                start = i
    return result
