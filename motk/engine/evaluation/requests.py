"""Computes single terms for a variator, at the same price as within a trial."""

from collections import deque

import numpy as np
from numpy.typing import ArrayLike

from motk.core.sets import Sets, checked_indices
from motk.core.types import Floats, Indices
from motk.engine.evaluation.partial import PartialEvaluator

_MOST_VALUES = 1 << 18  # in one call, so that limits and Ctrl-C are heeded in between
_MOST_SINGLY = 1 << 8  # the same, if each term is a call of Python


class TermRequests:
    """The engine's side of `motk.generation.Terms`. A request can stay half answered."""

    def __init__(self, evaluator: PartialEvaluator) -> None:
        self._evaluator, self.n_sums = evaluator, evaluator.n_sums
        self.vectorized = not evaluator.compiled and evaluator.caller.terms_vectorized
        self._variables: Sets = evaluator.caller.variables
        self._signs = np.where(evaluator.caller.problem.maximize, -1.0, 1.0)
        self._combine_vectorized = evaluator.caller.combine_vectorized
        self._singly = not (evaluator.compiled or evaluator.caller.terms_vectorized)
        self.pending: deque[tuple[Indices, Floats, Floats]] = deque()

    @property
    def spent(self) -> float:
        """The evaluations that the whole run has used."""
        return self._evaluator.spent / self._evaluator.unit

    def request(self, k: ArrayLike, values: ArrayLike) -> Floats:
        """Return an array that will hold the terms when `Variator.propose` is next called."""
        ks = checked_indices(k, len(self._variables), "Terms.request's terms")
        rows = np.array(values, dtype=float, order="C")
        if (
            rows.ndim != 2
            or len(rows) != len(ks)
            or not self._evaluator.all_read(ks, rows.shape[1])
        ):
            raise ValueError(
                f"Terms.request takes terms of one size and a row of values for each, got "
                f"{len(ks)} terms and shape {rows.shape}"
            )
        answer = np.full((len(ks), self.n_sums), np.nan)
        self.pending.append((ks, rows, answer))
        return answer

    def combine(self, sums: ArrayLike) -> Floats:
        """Return the minimised objectives and the constraints for each row of sums."""
        caller, rows = self._evaluator.caller, np.asarray(sums, dtype=float)
        if rows.ndim != 2 or rows.shape[1] != self.n_sums:
            raise ValueError(f"Terms.combine takes shape (any, {self.n_sums}), got {rows.shape}")
        problem, finite = caller.problem, np.isfinite(rows).all(axis=1)
        outputs = np.full((len(rows), problem.n_objectives + problem.n_constraints), np.nan)
        if finite.any():
            outputs[finite] = caller.combined(rows[finite], self._combine_vectorized)
        m = problem.n_objectives
        outputs[:, :m] *= self._signs
        if caller.criteria.equalities:
            outputs[:, m:] = caller.criteria.excess(outputs[:, m:])
        return outputs

    def answer_some(self) -> bool:
        """Compute the next terms, and return whether the budget allowed any."""
        evaluator, (ks, rows, answer) = self._evaluator, self.pending[0]
        if not len(ks):
            self.pending.popleft()
            return True
        singly = self._singly and evaluator.workers is None
        size = rows.shape[1]
        n = min(
            len(ks),
            _MOST_SINGLY if singly else 1 + _MOST_VALUES // size,
            (evaluator.limit - evaluator.spent) // size,
            evaluator.trial_limit - evaluator.n_trials,
        )
        if n <= 0:
            return False
        answer[:n] = evaluator.compute_terms(ks[:n], rows[:n])
        evaluator.spent += n * size
        evaluator.n_trials += n
        self.pending.popleft()
        if n < len(ks):
            self.pending.appendleft((ks[n:], rows[n:], answer[n:]))
        return True
