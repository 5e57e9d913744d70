"""The part of `check_problem` that concerns a gray-box problem's terms."""

import math
from contextlib import suppress
from itertools import pairwise

import numpy as np

from motk.core.overrides import overrides
from motk.core.types import Floats, Indices
from motk.problems.graybox import GrayBoxProblem, TermCaller, is_compiled
from motk.testing.compare import culprit, differ, first_difference, shown

_UNDECLARED = "reads a variable that it did not declare"
_MOST_EXTRA = 16  # values offered to a term that fails, to see whether it lacked some


def has_terms(problem: GrayBoxProblem) -> bool:
    """Return whether the terms are implemented, rather than only `evaluate`."""
    return is_compiled(problem) or TermCaller(problem).known_terms is not None


def check_terms(problem: GrayBoxProblem, X: Floats, rng: np.random.Generator) -> None:
    """Raise ValueError unless each term is a function of its index and its values alone."""
    terms = _Terms(problem)
    if is_compiled(problem):
        terms.check_memory(X[0])
    for x, y in pairwise(X):
        terms.sweep(x)  # so that any state left by another solution is gone
        table = terms.sweep(x)
        if (k := first_difference(table, terms.sweep(x))) is not None:
            raise terms.fault(k, "is not repeatable: the same values gave two results")
        terms.check_independence(x, y, table)
        if overrides(problem, GrayBoxProblem, "term_batch"):
            terms.check_batches(x, table, rng)


def check_against_terms(problem: GrayBoxProblem, X: Floats, outputs: Floats) -> None:
    """Raise ValueError unless combining the terms gives these outputs of `evaluate`."""
    terms, name = _Terms(problem), type(problem).__name__
    sums = np.array([terms.sums(x) for x in X])
    combined = terms.combined(sums, terms.caller.combine_vectorized)
    singly = terms.combined(sums, False)
    if (i := first_difference(combined, singly)) is not None:
        raise ValueError(
            f"{name}: combine_batch and combine disagree: the sums {shown(sums[i])} give "
            f"{shown(singly[i])} alone, but {shown(combined[i])} as row {i} of a batch"
        )
    if (i := first_difference(outputs, combined)) is not None:
        raise ValueError(
            f"{name}: partial and full evaluations disagree: at x = {shown(X[i])}, evaluate gives "
            f"{shown(outputs[i])}, but term and combine give {shown(combined[i])}"
            + terms.explain_gap(X[i], X[i - 1])
        )


class _Terms:
    """Computes a problem's terms in the ways that a run may."""

    def __init__(self, problem: GrayBoxProblem) -> None:
        self.problem, self.caller = problem, TermCaller(problem)
        self.variables: list[Indices] = list(self.caller.variables)
        self.vectorized = self.caller.terms_vectorized

    def fault(self, k: int, text: str) -> ValueError:
        return ValueError(f"{type(self.problem).__name__}: term {k} {text}")

    def one(self, k: int, x: Floats) -> Floats:
        values = x[self.variables[k]]
        try:
            row: Floats = self.caller.terms([k], values, self.vectorized)[0]
        except (IndexError, ValueError, TypeError) as error:
            if (needed := self._values_needed(k, values)) is None:
                error.add_note(f"in term {k}, with the values {shown(values)}")
                raise
            declared = f"needs {needed} values, and terms[{k}] is {self.variables[k].tolist()}"
            raise self.fault(k, f"{_UNDECLARED}: it {declared}") from error
        return row

    def _values_needed(self, k: int, values: Floats) -> int | None:
        """Return with how many values a term that raises would not, if that is the cause."""
        sizes = range(len(values), len(values) + _MOST_EXTRA)
        for size in (*sizes, max(len(values), len(self.problem.space))):
            longer = self.caller.typed(np.resize(values, size))
            with suppress(Exception):
                if self.vectorized:
                    self.problem.term_batch(np.array([k]), longer[None])
                else:
                    self.problem.term(k, longer)
                return size if size > len(values) else None
        return None

    def visit(self, x: Floats) -> None:
        """Let an `evaluate` of the user's own leave behind whatever it does."""
        if overrides(self.problem, GrayBoxProblem, "evaluate", "evaluate_batch"):
            with suppress(Exception):  # which the check of `evaluate` will report
                self.caller.one_by_one(x[None])

    def sweep(self, x: Floats, stop: int | None = None) -> Floats:
        """Return a row for each term before `stop`, computed in order."""
        self.visit(x)
        return np.array([self.one(k, x) for k in range(len(self.variables))[:stop]])

    def check_independence(self, x: Floats, y: Floats, table: Floats) -> None:
        """Compute each term of x in the midst of an evaluation of y, as partial ones do."""
        self.visit(y)
        amid = np.empty_like(table)
        for k in range(len(table)):
            amid[k] = self.one(k, x)
            self.one(k, y)
        if (found := first_difference(table, amid)) is None:
            return

        def changes(other: Floats) -> bool:
            self.sweep(other)
            self.sweep(other, found)
            return bool(differ(self.one(found, x), table[found]).any())

        declared = self.variables[found].tolist()
        outside = y.copy()
        outside[declared] = x[declared]
        if not changes(outside):
            raise self.fault(found, "depends on earlier calls, and not only on k and its values")
        variable = culprit(x, outside, changes)
        raise self.fault(
            found, f"{_UNDECLARED}: it depends on variable {variable}, and declares {declared}"
        )

    def check_batches(self, x: Floats, table: Floats, rng: np.random.Generator) -> None:
        """A run passes terms in any order, and repeats them."""
        ks = rng.permutation(np.arange(2 * len(table)) // 2)
        values = x[np.concatenate([self.variables[k] for k in ks])]
        for vectorized, method in ((True, "term_batch"), (False, "term")):
            rows = self.caller.terms(ks, values, vectorized)
            if (i := first_difference(table[ks], rows)) is not None:
                raise self.fault(
                    ks[i],
                    f"gives {shown(table[ks[i]])} alone, but {shown(rows[i])} from {method} among "
                    "others. term and term_batch must agree, and a row may depend on no other row",
                )

    def check_memory(self, x: Floats) -> None:
        """Compiled code has no IndexError, so look at what lies around its arguments."""
        for k, variables in enumerate(self.variables):
            first, strayed = self.caller.guarded_term(k, x[variables], 0.37, 0.59)
            if strayed:
                raise self.fault(k, f"writes more than its {len(first)} sums")
            for around, blank, text in (
                (0.37, 0.83, "must write every one of its sums, zeros too"),
                (-1.61, 0.59, f"{_UNDECLARED}: it looks outside its {len(variables)} values"),
            ):
                second = self.caller.guarded_term(k, x[variables], around, blank)[0]
                if not np.array_equal(first, second, equal_nan=True):
                    raise self.fault(k, text)

    def sums(self, x: Floats) -> Floats:
        columns = self.sweep(x).T
        return np.array([math.fsum(c) if np.isfinite(c).all() else np.nan for c in columns])

    def combined(self, sums: Floats, vectorized: bool) -> Floats:
        """Return the outputs for rows of sums. As in a run, `combine` sees only finite ones."""
        problem, finite = self.problem, np.isfinite(sums).all(axis=1)
        outputs = np.full((len(sums), problem.n_objectives + problem.n_constraints), np.nan)
        if finite.any():
            outputs[finite] = self.caller.combined(sums[finite], vectorized)
        return outputs

    def explain_gap(self, x: Floats, y: Floats) -> str:
        """Name a variable on which the gap between the two evaluations depends, if any."""

        def both(point: Floats) -> tuple[Floats, Floats]:
            full = self.caller.one_by_one(point[None])[0]
            return full, self.combined(self.sums(point)[None], False)[0]

        full, partial = both(x)

        def changes(other: Floats) -> bool:
            other_full, other_partial = both(other)
            return bool(differ(full + other_partial, other_full + partial).any())

        if not changes(y):
            return ". The gap seems constant: constants belong in combine"
        variable = culprit(x, y, changes)
        readers = [k for k, variables in enumerate(self.variables) if variable in variables]
        return f". The gap depends on variable {variable}, which is declared by " + (
            f"terms {shown(np.array(readers))}" if readers else "no term"
        )
