"""A Metropolis chain over tabulated terms, which keeps the gain of every move up to date."""

cimport cython
from libc.math cimport INFINITY, fabs
from libc.stdint cimport uint64_t
from libc.string cimport memcpy, memset

from motk.archive.base cimport Archive
from motk.core.arrays cimport doubles, flags, indices, ints
from motk.core.geometry cimport as_points
from motk.core.random cimport below, bitgen_t, random_bits, source_of
from motk.core.sets cimport Sets, checked_indices

import numpy as np

cdef enum:
    QUANTILE_BITS = 12
    SAMPLE = 256  # variables on which the size of a change is judged
    LEAST_HISTORY = 4096

# A move is taken if it costs no more than the temperature times an exponential variate. One of
# these quantiles, picked by a linear congruential generator, spares a call and a logarithm.
cdef object QUANTILES = -np.log((np.arange(1 << QUANTILE_BITS) + 0.5) / (1 << QUANTILE_BITS))
cdef const double* quantiles = doubles(QUANTILES)


cdef struct Variable:
    int value, count  # it takes the values from 0 to count - 1
    int first         # its first row of `local`
    int readers       # its first Reader; they end where the next variable's begin

cdef struct Reader:
    int term, stride  # how far a term's row moves when this variable rises by one

cdef struct Term:
    int row    # of the table, for the present values
    int slots  # its first Slot; they end where the next term's begin

cdef struct Slot:
    int variable, stride

cdef struct Undo:
    int variable, value

cdef struct Energy:
    # slopes . s + the sum over forms of max(floor, form . s + offset)^2 / 2, for the sums s.
    const double* slopes
    const double* forms
    Py_ssize_t n_forms, n_one_sided  # the first have the floor 0, and the others none
    double* levels    # form . s + offset
    double* shifts    # what the move in question adds to the levels
    double* gradient


@cython.final
cdef class Chain:
    """A solution, and what each change to one variable would add to the sums.

    Parameters
    ----------
    terms : Sets
    counts : array_like
        How many values each variable has.
    table : array_like
        What a term adds to each sum, with a row for each combination of its variables' values.
        The terms follow each other, and the first variable of a term changes fastest.

    Attributes
    ----------
    work : int
        How many rows it has read, as a measure of time that is the same in every run.
    """

    cdef Py_ssize_t n, n_terms, width
    cdef Variable* variables
    cdef const Reader* readers
    cdef Term* terms
    cdef const Slot* slots
    cdef const double* table
    cdef double* local   # for each value of each variable, the sum of the terms that read it
    cdef double* totals  # the sums
    cdef Undo* undos     # a ring of the latest moves
    cdef double* past    # the sums before each of them
    cdef Py_ssize_t n_moves, history  # since `load`; the length of the ring, a power of two
    cdef readonly long long work
    cdef object first_rows, counts, storage

    def __cinit__(self, Sets terms not None, counts, table):
        counts = self.counts = checked_indices(counts, 1 << 30, "counts", 1)
        table, (offsets, read) = as_points(table), terms.flat()
        self.n, self.n_terms, self.width = len(counts), terms.count, table.shape[1]
        sizes = np.diff(offsets)
        if terms.n_variables > self.n or not sizes.all() or not len(read):
            raise ValueError("each term must read some of the variables")
        lengths = np.multiply.reduceat(counts[read].astype(float), offsets[:len(sizes)])
        largest = max(len(table), counts.sum(), len(read))
        if lengths.sum() != len(table) or not self.width or largest >= 1 << 31:
            raise ValueError(f"a table of {len(table):,} rows does not suit these terms")
        self.first_rows = (lengths.cumsum() - lengths).astype(np.intp)
        strides, owners = strides_of(offsets, counts[read]), np.arange(len(sizes)).repeat(sizes)
        order, ends = read.argsort(kind="stable"), np.bincount(read, minlength=self.n).cumsum()
        self.history = 1 << int(max(LEAST_HISTORY, 2 * self.n) - 1).bit_length()
        self.storage = [table]
        self.table = doubles(table)
        self.variables = <Variable*>self.packed(
            0, np.append(counts, 0), np.append(0, counts.cumsum()), np.append(0, ends)
        )
        self.readers = <Reader*>self.packed(owners[order], strides[order])
        self.terms = <Term*>self.packed(0, offsets)
        self.slots = <Slot*>self.packed(read, strides)
        self.undos = <Undo*>self.zeros(self.history)
        self.past, self.totals = self.zeros(self.history * self.width), self.zeros(self.width)
        self.local = self.zeros(counts.sum() * self.width)
        self.load(np.zeros(self.n, np.intp))

    cdef double* zeros(self, Py_ssize_t n) except NULL:
        self.storage.append(array := np.zeros(n))
        return doubles(array)

    cdef int* packed(self, a, b, c=None, d=None) except NULL:
        columns = np.broadcast_arrays(*[each for each in (a, b, c, d) if each is not None])
        self.storage.append(array := np.column_stack(columns).astype(np.intc, order="C"))
        return ints(array)

    def __len__(self):
        return self.n

    @property
    def starts(self):
        """The first row of each term in the table."""
        return self.first_rows.copy()

    @property
    def sums(self):
        """A copy of the present sums."""
        sums = np.empty(self.width)
        memcpy(doubles(sums), self.totals, self.width * sizeof(double))
        return sums

    def load(self, x):
        """Go to this solution, and forget the way there."""
        x = checked_indices(x, 1 << 30, "x")
        if len(x) != self.n or (x >= self.counts).any():
            raise ValueError("the solution is not among those that are tabulated")
        cdef Py_ssize_t v
        for v in range(self.n):
            self.variables[v].value = indices(x)[v]
        if self.width == 2:
            rebuild(self, indices(self.first_rows), 2)
        else:
            rebuild(self, indices(self.first_rows), self.width)
        self.n_moves = 0

    def typical_changes(self, directions):
        """Return, for each direction in the sums, how far a variable's least move goes along it.

        That is the upper quartile among the variables that have any effect, or else 0.
        """
        directions = as_points(directions, self.width)
        cdef Py_ssize_t i, j, found, n = min(self.n, SAMPLE)
        typical, changes = np.zeros(len(directions)), np.empty(n)
        cdef double* change = doubles(changes)
        for j in range(len(directions)):
            found = 0
            for i in range(n):
                change[found] = least_change(
                    self, self.variables + i * self.n // n, doubles(directions) + j * self.width
                )
                found += change[found] < INFINITY
            if found:
                changes[:found].sort()
                doubles(typical)[j] = change[3 * found // 4]
        return typical

    def sweep(self, temperatures, slopes, forms, offsets, Py_ssize_t n_one_sided, rng):
        """Offer every variable a move, once at each temperature.

        If the sums move by d, the energy is ``slopes @ d + ((forms @ d + offsets) ** 2).sum() /
        2``, in which the first `n_one_sided` forms count only while they are positive.
        """
        forms, heats = as_points(forms, self.width), np.array(temperatures, float).ravel()
        cdef Py_ssize_t i, first, n_forms = len(forms), n_sweeps = len(heats)
        gradients, levels = np.empty((2, self.width)), np.empty((2, n_forms))
        gradients[:], levels[:] = slopes, offsets
        cdef Energy energy = Energy(
            doubles(gradients), doubles(forms), n_forms, n_one_sided, doubles(levels),
            doubles(levels) + n_forms, doubles(gradients) + self.width,
        )
        cdef const double* heat = doubles(heats)
        cdef bitgen_t* random = source_of(rng)
        with nogil:
            find_gradient(&energy, self.width)
            for i in range(n_sweeps):
                first = below(random, self.n)
                if self.width == 2:  # so that the compiler unrolls the common case
                    sweep_once(self, &energy, heat[i], first, random_bits(random), 2)
                else:
                    sweep_once(self, &energy, heat[i], first, random_bits(random), self.width)

    def recent(self, Py_ssize_t most):
        """Return the ages, in moves, and the sums of up to `most` states, evenly spaced in time.

        The first is the present one.
        """
        cdef Py_ssize_t i, age, known = min(self.n_moves, self.history) + 1
        cdef Py_ssize_t n = min(max(most, 1), known)
        ages, sums = np.empty(n, np.intp), np.empty((n, self.width))
        for i in range(n):
            age = indices(ages)[i] = i * known // n
            memcpy(
                doubles(sums) + i * self.width,
                self.past + place_of(self, age) * self.width if age else self.totals,
                self.width * sizeof(double),
            )
        return ages, sums

    def rewound(self, ages):
        """Return the states of these ages, from among those that `recent` can give."""
        ages = checked_indices(ages, min(self.n_moves, self.history) + 1, "ages")
        X, row = np.empty((len(ages), self.n), np.intp), np.empty(self.n, np.intp)
        cdef Py_ssize_t v, i, age = 0
        cdef Py_ssize_t* x = indices(row)
        cdef Undo undo
        for v in range(self.n):
            x[v] = self.variables[v].value
        for i in ages.argsort(kind="stable"):
            while age < indices(ages)[i]:
                age += 1
                undo = self.undos[place_of(self, age)]
                x[undo.variable] = undo.value
            memcpy(indices(X) + i * self.n, x, self.n * sizeof(Py_ssize_t))
        return X


def has_room(Archive archive not None, F, margin):
    """Return, for each row of objectives, whether it beats every entry by a margin in some."""
    cdef Py_ssize_t i, m = archive.layout.n_objectives
    F = as_points(as_points(F, m) + margin, m)
    room = np.isfinite(F).all(axis=1)
    for i in range(len(F) if archive.count else 0):
        if flags(room)[i]:
            flags(room)[i] = archive.is_open(doubles(F) + i * m, 0) and archive.c_admits(
                doubles(F) + i * m
            )
    return room


cdef object strides_of(object offsets, object counts):
    cdef Py_ssize_t k, p, stride
    strides = np.empty(len(counts), np.intp)
    for k in range(len(offsets) - 1):
        stride = 1
        for p in range(indices(offsets)[k], indices(offsets)[k + 1]):
            indices(strides)[p] = stride
            stride *= indices(counts)[p]
    return strides


cdef inline Py_ssize_t place_of(Chain self, Py_ssize_t age) noexcept nogil:
    return (self.n_moves - age) & (self.history - 1)


cdef inline void rebuild(Chain self, const Py_ssize_t* first_rows, Py_ssize_t w) noexcept nogil:
    cdef Py_ssize_t k, p, a, j, row, work = 0
    cdef const Variable* variable
    cdef const double* term
    cdef double* local
    memset(self.local, 0, self.variables[self.n].first * w * sizeof(double))
    memset(self.totals, 0, w * sizeof(double))
    for k in range(self.n_terms):
        row = first_rows[k]
        for p in range(self.terms[k].slots, self.terms[k + 1].slots):
            row += self.slots[p].stride * self.variables[self.slots[p].variable].value
        self.terms[k].row = row
        for j in range(w):
            self.totals[j] += self.table[row * w + j]
        for p in range(self.terms[k].slots, self.terms[k + 1].slots):
            variable = self.variables + self.slots[p].variable
            term = self.table + (row - variable.value * self.slots[p].stride) * w
            local = self.local + variable.first * w
            for a in range(variable.count):
                for j in range(w):
                    local[a * w + j] += term[a * self.slots[p].stride * w + j]
            work += variable.count
    self.work += work


cdef inline void move(Chain self, Py_ssize_t v, int value, Py_ssize_t w) noexcept nogil:
    """Set a variable, and correct `local` for those that share a term with it."""
    cdef Variable* variable = self.variables + v
    cdef const Variable* other
    cdef Term* term
    cdef const double* old
    cdef double* local = self.local + variable.first * w
    cdef Py_ssize_t _, r, p, j, jump, stride, place = place_of(self, 0), work = 1
    self.undos[place] = Undo(v, variable.value)
    for j in range(w):
        self.past[place * w + j] = self.totals[j]
        self.totals[j] += local[value * w + j] - local[variable.value * w + j]
    for r in range(variable.readers, variable[1].readers):
        term, jump = self.terms + self.readers[r].term, self.readers[r].stride
        jump *= value - variable.value
        for p in range(term.slots, term[1].slots):
            if self.slots[p].variable == v:
                continue
            other, stride = self.variables + self.slots[p].variable, self.slots[p].stride
            old = self.table + (term.row - other.value * stride) * w
            local = self.local + other.first * w
            for _ in range(other.count):
                for j in range(w):
                    local[j] += old[jump * w + j] - old[j]
                old, local = old + stride * w, local + w
            work += other.count
        term.row += jump
    variable.value = value
    self.n_moves += 1
    self.work += work


cdef inline double along(
    const double* direction, const double* old, const double* new, Py_ssize_t w
) noexcept nogil:
    cdef Py_ssize_t j
    cdef double total = direction[0] * (new[0] - old[0])
    for j in range(1, w):
        total += direction[j] * (new[j] - old[j])
    return total


cdef double least_change(Chain self, const Variable* variable, const double* way) noexcept nogil:
    cdef Py_ssize_t a, w = self.width
    cdef const double* local = self.local + variable.first * w
    cdef double change, least = INFINITY
    for a in range(variable.count):
        change = fabs(along(way, local + variable.value * w, local + a * w, w))
        if 0 < change < least:
            least = change
    return least


cdef inline double felt(const Energy* energy, Py_ssize_t i, double level) noexcept nogil:
    return max(level, 0.0) if i < energy.n_one_sided else level


cdef inline void find_gradient(Energy* energy, Py_ssize_t w) noexcept nogil:
    cdef Py_ssize_t i, j
    for j in range(w):
        energy.gradient[j] = energy.slopes[j]
    for i in range(energy.n_forms):
        for j in range(w):
            energy.gradient[j] += felt(energy, i, energy.levels[i]) * energy.forms[i * w + j]


cdef inline double exact_rise(
    Energy* energy, const double* old, const double* new, Py_ssize_t w
) noexcept nogil:
    cdef Py_ssize_t i
    cdef double before, after, rise = along(energy.slopes, old, new, w)
    for i in range(energy.n_forms):
        energy.shifts[i] = along(energy.forms + i * w, old, new, w)
        before = felt(energy, i, energy.levels[i])
        after = felt(energy, i, energy.levels[i] + energy.shifts[i])
        rise += 0.5 * (after - before) * (after + before)
    return rise


cdef inline void sweep_once(
    Chain self, Energy* energy, double heat, Py_ssize_t v, uint64_t state, Py_ssize_t w
) noexcept nogil:
    """Of a variable's moves that pass, take the one that passes by most."""
    cdef Py_ssize_t _, i, a, best
    cdef const Variable* variable
    cdef const double* local
    cdef const double* own
    cdef double bar, excess, least
    for _ in range(self.n):
        v = v + 1 if v + 1 < self.n else 0
        variable, best, least = self.variables + v, -1, 0
        local = self.local + variable.first * w
        own = local + variable.value * w
        for i in range(variable.count - 1):
            a = i + (i >= variable.value)
            state = state * 6364136223846793005ULL + 1442695040888963407ULL
            bar = heat * quantiles[state >> (64 - QUANTILE_BITS)]
            # The energy is convex, so a move that fails on the tangent needs no closer look.
            excess = along(energy.gradient, own, local + a * w, w) - bar
            if excess <= least and energy.n_forms:
                excess = exact_rise(energy, own, local + a * w, w) - bar
                self.work += energy.n_forms
            if excess <= least:
                best, least = a, excess
        if best < 0:
            continue
        if energy.n_forms:
            exact_rise(energy, own, local + best * w, w)
            for i in range(energy.n_forms):
                energy.levels[i] += energy.shifts[i]
            find_gradient(energy, w)
        move(self, v, best, w)
    self.work += self.variables[self.n].first - self.n + 1
