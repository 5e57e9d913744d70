"""The index of a front, and its form for two objectives: a sorted list in blocks."""

cimport cython
from libc.stdlib cimport free
from libc.string cimport memmove

from motk.core.arrays cimport checked, resized


cdef class Front:
    """Answers which archived points dominate a point, and which it dominates."""

    def __cinit__(self, Py_ssize_t m):
        self.m = m

    def __dealloc__(self):
        free(self.beaten)

    cdef int probe(self, const double* f, Py_ssize_t hint) except -1 nogil:
        with gil:
            raise NotImplementedError

    cdef int commit(self, Entry* entry) except -1 nogil:
        with gil:
            raise NotImplementedError

    cdef void clear(self) noexcept nogil:
        self.n_beaten = 0

    cdef int grow_beaten(self) except -1 nogil:
        self.beaten = <Entry**>resized(self.beaten, (2 * self.n_beaten + 8) * sizeof(Entry*))
        self.beaten_capacity = 2 * self.n_beaten + 8
        return 0


cdef inline Py_ssize_t last_up_to(const double* keys, Py_ssize_t n, double key) noexcept nogil:
    """Return the last of n > 0 rising keys that is <= key, or 0. Bisection without branches."""
    cdef Py_ssize_t half, found = 0
    while n > 1:
        half = n >> 1
        found = found + half if keys[found + half] <= key else found
        n -= half
    return found


cdef inline void move(
    Block* target, Py_ssize_t to, const Block* source, Py_ssize_t start, Py_ssize_t n
) noexcept nogil:
    checked(to + n, BLOCK + 1)
    memmove(&target.f0[to], &source.f0[start], n * sizeof(double))
    memmove(&target.f1[to], &source.f1[start], n * sizeof(double))
    memmove(&target.entries[to], &source.entries[start], n * sizeof(Entry*))


cdef inline Place locate(SortedFront front, double f0, Py_ssize_t hint) noexcept nogil:
    """Return the last place whose objective 0 is <= f0, or else the first place."""
    cdef Place* place = &front.hints[hint & (HINTS - 1)]
    cdef const Block* block
    if place.block < front.n_blocks:
        block = front.blocks[place.block]
        if place.index < block.count and block.f0[place.index] <= f0 and (
            f0 < block.f0[place.index + 1] if place.index + 1 < block.count
            else place.block + 1 == front.n_blocks or f0 < front.firsts[place.block + 1]
        ):
            return place[0]
    place.block = last_up_to(front.firsts, front.n_blocks, f0)
    block = front.blocks[place.block]
    place.index = last_up_to(block.f0, block.count, f0)
    return place[0]


cdef int insert_block(SortedFront front, Py_ssize_t b) except -1 nogil:
    cdef Py_ssize_t after = front.n_blocks - b, capacity = 2 * front.n_blocks + 4
    if front.n_blocks == front.capacity:
        front.blocks = <Block**>resized(front.blocks, capacity * sizeof(Block*))
        front.firsts = <double*>resized(front.firsts, capacity * sizeof(double))
        front.capacity = capacity
    cdef Block* block = <Block*>resized(NULL, sizeof(Block))
    block.count = 0
    memmove(front.blocks + b + 1, front.blocks + b, after * sizeof(Block*))
    memmove(front.firsts + b + 1, front.firsts + b, after * sizeof(double))
    front.blocks[b] = block
    front.n_blocks += 1
    return 0


cdef int open_gap(SortedFront front, Place* place) except -1 nogil:
    """Make an empty slot at the place, splitting its block if it is full."""
    if not front.n_blocks:
        insert_block(front, 0)
    cdef Block* block = front.blocks[place.block]
    cdef Block* upper
    if block.count == BLOCK:
        insert_block(front, place.block + 1)
        upper = front.blocks[place.block + 1]
        move(upper, 0, block, BLOCK // 2, BLOCK // 2)
        upper.count = block.count = BLOCK // 2
        front.firsts[place.block + 1] = upper.f0[0]
        if place.index > BLOCK // 2:
            block, place[0] = upper, Place(place.block + 1, place.index - BLOCK // 2)
    move(block, place.index + 1, block, place.index, block.count - place.index)
    block.count += 1
    return 0


cdef void remove_run(SortedFront front, Py_ssize_t b, Py_ssize_t i, Py_ssize_t n) noexcept nogil:
    cdef Py_ssize_t here
    cdef Block* block
    while n:
        block = front.blocks[checked(b, front.n_blocks)]
        here = min(n, block.count - i)
        move(block, i, block, i + here, block.count - i - here)
        block.count -= here
        n, i = n - here, 0
        if block.count:
            front.firsts[b] = block.f0[0]
            b += 1
        else:
            free(block)
            front.n_blocks -= 1
            memmove(front.blocks + b, front.blocks + b + 1, (front.n_blocks - b) * sizeof(Block*))
            memmove(front.firsts + b, front.firsts + b + 1, (front.n_blocks - b) * sizeof(double))


@cython.final
cdef class SortedFront(Front):
    """Two objectives: as one rises the other falls, so one bisection decides."""

    def __dealloc__(self):
        self.clear()
        free(self.blocks)
        free(self.firsts)

    cdef int probe(self, const double* f, Py_ssize_t hint) except -1 nogil:
        self.n_beaten = 0
        if not self.n_blocks:
            self.probed = Place(0, 0)
            return FREE
        cdef Place place = locate(self, f[0], hint)
        cdef Py_ssize_t b = place.block, i = place.index
        cdef const Block* block = self.blocks[b]
        if block.f0[i] <= f[0] and block.f1[i] <= f[1]:
            self.twin = block.entries[i]
            return TWIN if block.f0[i] == f[0] and block.f1[i] == f[1] else COVERED
        i += block.f0[i] < f[0]
        if i == block.count and b + 1 < self.n_blocks:
            b, i, block = b + 1, 0, self.blocks[b + 1]
        self.probed = Place(b, i)
        while i < block.count and block.f1[i] >= f[1]:
            note_beaten(self, block.entries[i])
            i += 1
            if i == block.count and b + 1 < self.n_blocks:
                b, i, block = b + 1, 0, self.blocks[b + 1]
        return FREE

    cdef int commit(self, Entry* entry) except -1 nogil:
        cdef Place place = self.probed
        cdef Block* block
        if entry == NULL:
            remove_run(self, place.block, place.index, self.n_beaten)
            return 0
        if not self.n_beaten:
            open_gap(self, &place)
        block = self.blocks[place.block]
        block.f0[place.index], block.f1[place.index] = entry.scores[0], entry.scores[1]
        block.entries[place.index] = entry
        self.firsts[place.block] = block.f0[0]
        if self.n_beaten > 1:
            remove_run(self, place.block, place.index + 1, self.n_beaten - 1)
        return 0

    cdef void clear(self) noexcept nogil:
        while self.n_blocks:
            self.n_blocks -= 1
            free(self.blocks[self.n_blocks])
