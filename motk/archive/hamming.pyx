"""MO-GOMEA's archive, which breaks ties by Hamming distance."""

from cpython.pyport cimport PY_SSIZE_T_MAX
from libc.stdint cimport int64_t, uint64_t
from libc.stdlib cimport free
from libc.string cimport memcmp

from motk.archive.base cimport Archive
from motk.archive.front cimport Entry
from motk.core.arrays cimport checked, resized
from motk.core.bits cimport count_bits

from motk.core.mixed import Choice, Permutation
from motk.core.spaces import Integer


cdef struct Slot:
    # What is known of one entry, whose `cell` is the slot's index. Its bits are packed only once
    # a tie needs them, so a run without ties pays nothing.
    Entry* entry
    bint packed
    long long born      # the clock when it entered; no two are equal
    long long measured  # the clock when `gap` was last right, or 0
    Py_ssize_t gap      # the distance to its nearest neighbour
    Py_ssize_t nearest  # the slot where that neighbour was


cdef class HammingArchive(Archive):
    """Of two solutions with the same objectives, keeps the one farther from all the others.

    That is the one with the greater Hamming distance to its nearest neighbour in the archive
    (Luong, La Poutre and Bosman 2014). If that is equal too, the incumbent stays.

    Parameters
    ----------
    capacity : int, optional
        The size above which `thin` is called. By default everything is kept.

    Examples
    --------
    >>> from motk import Solutions
    >>> archive = HammingArchive()
    >>> archive.add(Solutions([[0, 0, 0], [0, 0, 1], [1, 1, 1]], [[1, 2], [2, 1], [2, 1]]))
    >>> archive.X.tolist()
    [[0.0, 0.0, 0.0], [1.0, 1.0, 1.0]]
    """

    spaces = (Integer, Choice, Permutation)

    cdef Slot* slots
    cdef uint64_t* bits  # a row for each slot, and a spare one
    cdef Py_ssize_t n_slots, slot_capacity, n_unpacked
    cdef Py_ssize_t words, planes  # a row holds, for every 64 variables, a word for each bit
    cdef long long clock

    def __init__(self, capacity=None):
        super().__init__(capacity)
        self.breaks_ties = True

    def __dealloc__(self):
        free(self.slots)
        free(self.bits)

    cdef int c_reset(self) except -1:
        # Values less than 2^b apart differ in their last b bits.
        span = 2**54
        if self.context is not None:
            span = int((self.context.space.upper - self.context.space.lower).max())
        self.words, self.planes = (self.layout.n_variables + 63) // 64, max(1, span.bit_length())
        self.n_slots = self.slot_capacity = self.n_unpacked = 0
        return 0

    cdef int c_entered(self, Entry* entry) except -1 nogil:
        cdef Py_ssize_t n = 2 * self.n_slots + 16
        entry.cell = self.n_slots
        if self.n_slots == self.slot_capacity:
            self.slots = <Slot*>resized(self.slots, n * sizeof(Slot))
            self.bits = <uint64_t*>resized(self.bits, 8 * (n + 1) * self.words * self.planes)
            self.slot_capacity = n
        self.clock += 1
        self.slots[self.n_slots] = Slot(entry, False, self.clock, 0, 0, 0)
        self.n_slots += 1
        self.n_unpacked += 1
        return 0

    cdef void c_left(self, Entry* entry) noexcept nogil:
        cdef Py_ssize_t i, slot = entry.cell
        if not holds(self, entry):
            return
        self.n_unpacked -= not self.slots[slot].packed
        self.n_slots -= 1
        self.slots[slot] = self.slots[self.n_slots]
        self.slots[slot].entry.cell = slot
        if self.slots[slot].packed:
            for i in range(self.words * self.planes):
                row_of(self, slot)[i] = row_of(self, self.n_slots)[i]
        self.clock += 1
        self.slots[slot].born = self.clock  # whoever pointed at this slot must look again

    cdef bint c_prefers(self, Entry* twin, const double* genes) noexcept nogil:
        cdef Py_ssize_t other, own = twin.cell
        if not holds(self, twin) or self.n_slots == 1:
            return False
        if not memcmp(twin.genes, genes, self.layout.n_variables * sizeof(double)):
            return False
        pack_entries(self)
        cdef uint64_t* newcomer = row_of(self, self.slot_capacity)
        pack(self, genes, newcomer)
        cdef const Slot* slot = measured(self, own)
        if distance(self, newcomer, slot.nearest) <= slot.gap:
            return False
        for other in range(self.n_slots):
            if other != own and distance(self, newcomer, other) <= slot.gap:
                return False
        return True


cdef inline bint holds(HammingArchive archive, const Entry* entry) noexcept nogil:
    """False only if memory ran out as it entered."""
    return entry.cell < <uint64_t>archive.n_slots and archive.slots[entry.cell].entry == entry


cdef inline uint64_t* row_of(HammingArchive archive, Py_ssize_t slot) noexcept nogil:
    return archive.bits + checked(slot, archive.slot_capacity + 1) * archive.words * archive.planes


cdef void pack(HammingArchive archive, const double* genes, uint64_t* row) noexcept nogil:
    cdef Py_ssize_t w, plane, v
    cdef uint64_t word
    for w in range(archive.words):
        for plane in range(archive.planes):
            word = 0
            for v in range(64 * w, min(64 * w + 64, archive.layout.n_variables)):
                word = 2 * word + ((<uint64_t><int64_t>genes[v] >> plane) & 1)
            row[w * archive.planes + plane] = word


cdef void pack_entries(HammingArchive archive) noexcept nogil:
    cdef Py_ssize_t i = archive.n_slots
    while archive.n_unpacked:
        i -= 1
        if not archive.slots[checked(i, archive.n_slots)].packed:
            pack(archive, archive.entry_genes(archive.slots[i].entry), row_of(archive, i))
            archive.slots[i].packed = True
            archive.n_unpacked -= 1


cdef inline Py_ssize_t distance(
    HammingArchive archive, const uint64_t* a, Py_ssize_t slot
) noexcept nogil:
    cdef const uint64_t* b = row_of(archive, slot)
    cdef Py_ssize_t w, i, total = 0
    cdef uint64_t differing
    if archive.planes == 1:
        for w in range(archive.words):
            total += count_bits(a[w] ^ b[w])
        return total
    for w in range(archive.words):
        differing = 0
        for i in range(w * archive.planes, (w + 1) * archive.planes):
            differing |= a[i] ^ b[i]
        total += count_bits(differing)
    return total


cdef const Slot* measured(HammingArchive archive, Py_ssize_t own) noexcept nogil:
    """Bring a slot's gap up to date. While its neighbour stays, only newer entries can lower it."""
    cdef Slot* slot = &archive.slots[own]
    cdef Py_ssize_t other, gap
    if slot.measured == archive.clock:
        return slot
    if slot.nearest >= archive.n_slots or archive.slots[slot.nearest].born > slot.measured:
        slot.measured, slot.gap = 0, PY_SSIZE_T_MAX
    for other in range(archive.n_slots):
        if archive.slots[other].born > slot.measured and other != own:
            gap = distance(archive, row_of(archive, own), other)
            if gap < slot.gap:
                slot.gap, slot.nearest = gap, other
    slot.measured = archive.clock
    return slot
