"""Arrays of evaluated solutions."""

cimport cython
from libc.string cimport memcpy

from motk.core.arrays cimport doubles, indices
from motk.core.dominance cimport Table, crowd_rows, rank_rows
from motk.core.sets cimport checked_indices

import numpy as np


cdef Solutions new_solutions(Py_ssize_t count, Layout layout):
    cdef Solutions solutions = Solutions.__new__(Solutions)
    solutions.allocate(count, layout)
    return solutions


cdef Table table_of(Solutions solutions) noexcept:
    cdef Layout* layout = &solutions.layout
    return Table(solutions.score_data, solutions.count, layout.n_objectives, layout.n_scores)


cdef object read_only(object view):
    view.setflags(False)
    return view


@cython.final
cdef class Solutions:
    """Evaluated solutions, a row for each, with every objective minimised.

    A failed evaluation has infinite objectives and an infinite violation.

    Parameters
    ----------
    X, F : array_like
        The variables and the objectives.
    violation : array_like, optional
        The sum of each row's positive constraint values. Zero by default.

    Examples
    --------
    >>> Solutions([[0], [1], [2]], [[1, 2], [2, 1], [2, 2]]).ranks().tolist()
    [0, 0, 1]
    """

    def __init__(self, X, F, violation=None):
        X, F = np.asarray(X, dtype=float), np.asarray(F, dtype=float)
        if X.ndim != 2 or F.ndim != 2 or len(X) != len(F) or not X.shape[1] or not F.shape[1]:
            raise ValueError(
                f"X and F must be 2-D with a row for each solution, got {X.shape} and {F.shape}"
            )
        m = F.shape[1]
        self.allocate(len(X), Layout(X.shape[1], X.shape[1], m, 0, m + CONSTRAINTS))
        self.gene_array[:] = X
        self.score_array[:, :m] = F
        self.score_array[:, m] = 0 if violation is None else np.maximum(violation, 0)
        self.score_array[:, m + STALLS] = 0
        self.score_array[~np.isfinite(self.score_array).all(axis=1), :m + 1] = np.inf

    cdef int allocate(self, Py_ssize_t count, Layout layout) except -1:
        if self.gene_array is not None:
            raise TypeError("Solutions cannot be initialised twice")
        genes, scores = np.empty((count, layout.n_genes)), np.empty((count, layout.n_scores))
        self.gene_array, self.score_array = genes, scores
        self.gene_data, self.score_data = doubles(genes), doubles(scores)
        self.count, self.layout = count, layout
        return 0

    def __len__(self):
        return self.count

    def __repr__(self):
        return f"<{self.count} Solutions of {self.layout.n_variables} variables>"

    @property
    def X(self):
        """The variables, as read-only floats in every kind of space."""
        return read_only(self.gene_array[:, :self.layout.n_variables])

    @property
    def F(self):
        """The minimised objectives, read-only."""
        return read_only(self.score_array[:, :self.layout.n_objectives])

    @property
    def G(self):
        """The constraint values, read-only."""
        start = self.layout.n_objectives + CONSTRAINTS
        return read_only(self.score_array[:, start:start + self.layout.n_constraints])

    @property
    def violation(self):
        """The sum of each row's positive constraint values, read-only."""
        return read_only(self.score_array[:, self.layout.n_objectives])

    def ranks(self):
        """Return each row's non-domination rank, 0 being best. Less violation ranks first."""
        return rank_rows(table_of(self))

    def crowding(self, ranks=None):
        """Return each row's crowding distance within its rank. Pass `ranks` if you have them."""
        ranks = self.ranks() if ranks is None else checked_indices(ranks, self.count, "ranks")
        if len(ranks) != self.count:
            raise ValueError(f"expected {self.count} ranks, got {len(ranks)}")
        return crowd_rows(table_of(self), ranks)

    def take(self, rows):
        """Return a copy of these rows."""
        cdef Py_ssize_t i, row
        rows = checked_indices(rows, self.count, "rows")
        cdef Solutions taken = new_solutions(len(rows), self.layout)
        for i in range(taken.count):
            row = indices(rows)[i]
            write_row(taken, i, genes_of(self, row), scores_of(self, row))
        return taken

    def join(self, *others):
        """Return a copy of these rows followed by those of `others`."""
        cdef Solutions part
        cdef Py_ssize_t i, row = 0
        parts = (self, *others)
        for part in parts:
            if part is None or not same_layout(&part.layout, &self.layout):
                raise ValueError("only solutions of one run can be joined")
        cdef Solutions joined = new_solutions(sum([len(part) for part in parts]), self.layout)
        for part in parts:
            for i in range(part.count):
                write_row(joined, row, genes_of(part, i), scores_of(part, i))
                row += 1
        return joined


# For the engine.

def in_one_objective(Solutions solutions not None, objective):
    """Return a copy that has only this objective."""
    cdef Py_ssize_t i, j = objective
    cdef Py_ssize_t n = solutions.layout.n_variables, m = solutions.layout.n_objectives
    cdef double scores[3]
    if not 0 <= j < m:
        raise ValueError(f"there is no objective {j} among {m}")
    cdef Solutions seen = new_solutions(solutions.count, Layout(n, n, 1, 0, 3))
    for i in range(solutions.count):
        scores[:] = [scores_of(solutions, i)[j], scores_of(solutions, i)[m], 0]
        write_row(seen, i, genes_of(solutions, i), scores)
    return seen


def gather(Solutions solutions not None, rows):
    """Return copies of the variables and of the objectives in these rows."""
    cdef Py_ssize_t i, j, n = solutions.layout.n_variables, m = solutions.layout.n_objectives
    rows = checked_indices(rows, solutions.count, "rows")
    X, F = np.empty((len(rows), n)), np.empty((len(rows), m))
    for i in range(len(rows)):
        memcpy(doubles(X) + i * n, genes_of(solutions, indices(rows)[i]), n * sizeof(double))
        for j in range(m):
            doubles(F)[i * m + j] = scores_of(solutions, indices(rows)[i])[j]
    return X, F


def keep_survivors(
    Solutions solutions not None, Solutions parents not None, Solutions offspring not None,
    survivors,
):
    """Hold ``parents.join(offspring).take(survivors)``. The archive must have settled."""
    cdef Py_ssize_t i, row, n = solutions.count
    cdef Solutions source
    survivors = checked_indices(survivors, n + offspring.count, "survivors")
    if len(survivors) != n or parents.count != n or not (
        same_layout(&parents.layout, &solutions.layout)
        and same_layout(&offspring.layout, &solutions.layout)
    ):
        raise ValueError(f"cannot fill {solutions!r} from {parents!r} and {offspring!r}")
    for i in range(n):  # a row that moves within these could be overwritten before it is read
        row = indices(survivors)[i]
        if row < n and row != i and parents is solutions:
            parents = parents.join()
        elif row >= n and row - n != i and offspring is solutions:
            offspring = offspring.join()
    for i in range(n):
        row = indices(survivors)[i]
        source, row = (parents, row) if row < n else (offspring, row - n)
        if source is not solutions:
            write_row(solutions, i, genes_of(source, row), scores_of(source, row))


def overwrite(Solutions solutions not None, Solutions source not None):
    """Overwrite all rows. The archive must have settled."""
    if source.count != solutions.count or not same_layout(&source.layout, &solutions.layout):
        raise ValueError(f"cannot assign {source!r} to {solutions!r}")
    solutions.gene_array[:] = source.gene_array
    solutions.score_array[:] = source.score_array


def state_of(Solutions solutions not None):
    """Return what a checkpoint keeps of these solutions."""
    return {"genes": solutions.gene_array.copy(), "scores": solutions.score_array.copy()}


def from_state(Solutions solutions not None, state):
    """Return the stored solutions, which must be laid out like `solutions`."""
    genes, scores = state["genes"], state["scores"]
    cdef Solutions stored = new_solutions(len(genes), solutions.layout)
    if genes.shape != stored.gene_array.shape or scores.shape != stored.score_array.shape:
        raise ValueError("the stored solutions have another shape than this problem's")
    stored.gene_array[:] = genes
    stored.score_array[:] = scores
    return stored
