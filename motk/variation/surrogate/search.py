"""The variator."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from motk.core.batch import Batch
from motk.core.checks import whole_number
from motk.core.context import Context
from motk.core.criteria import BLIND
from motk.core.geometry import extent
from motk.core.mixed import Choice
from motk.core.solutions import Solutions
from motk.core.spaces import Integer, Real
from motk.core.types import Flags, Floats
from motk.core.visited import keys_of
from motk.generation import Generation
from motk.variation.base import Variator
from motk.variation.surrogate.choice import Chooser
from motk.variation.surrogate.coding import Coding
from motk.variation.surrogate.model import Model

_MOST_MODELLED, _MOST_OF_FRONT = 220, 120  # solutions
_GROWTH = 10  # a batch has one trial for so many that were made before


class Surrogate(Variator):
    """Chooses each trial by Gaussian processes of the objectives and the constraints.

    It descends on the models from the front's gaps and ends, within trust regions of random sizes.
    Of those candidates and some random ones, it takes the few with the greatest expected gain in
    hypervolume (Emmerich et al. 2006), times their chance to be feasible and not to fail. Trials
    that are under way count as if they had returned. A trial costs about a millisecond.

    Parameters
    ----------
    trials : int, optional
        After so many, or once it finds nothing new, it ends and leaves the run to any others.

    Examples
    --------
    >>> import motk
    >>> algorithm = motk.Builder().variator(Surrogate()).population(4).build()
    >>> space = motk.Real([-3] * 5, 5)
    >>> problem = motk.FunctionProblem(lambda x: (x @ x, (x - 1) @ (x - 1)), space, 2)
    >>> result = motk.optimize(problem, algorithm, max_evaluations=50, seed=1)
    >>> bool(result.F.sum(axis=1).min() < 2.6)  # the least possible is 2.5
    True
    """

    spaces = (Real, Integer, Choice)
    linkage_kinds = ()
    changes_members = False

    def __init__(self, trials: int | None = None) -> None:
        super().__init__()
        self.trials = None if trials is None else whole_number("trials", trials)

    def setup(self, context: Context) -> None:
        """Prepare for a run."""
        super().setup(context)
        self._coding, self._proposed = Coding(context.space), np.empty((0, context.n_variables))
        self._n_first = min(max(11, 4 + self._coding.n_free), 16)  # before the first model
        self._due = False

    @property
    def _notes(self) -> dict[str, Any]:
        """What all its copies have seen."""
        notes: dict[str, Any] = self.generation.memory.setdefault("Surrogate", {})
        if not notes:
            context, none = self.context, self._proposed[:0]
            width = context.n_objectives + context.n_constraints + 1
            notes.update(X=none, Y=np.empty((0, width)), pending=none, n_trials=0, model={})
        return notes

    def begin(self, generation: Generation) -> None:
        """Start a generation, which is one batch."""
        super().begin(generation)
        self._due = True
        for each in generation.population, generation.earlier:
            if each is not None:
                self._note(each.X, each.F, each.G, each.violation)
        if not self._notes["n_trials"]:
            best = generation.archive.take(np.arange(len(generation.archive))[-_MOST_MODELLED:])
            self._note(best.X, best.F, best.G, best.violation)

    def propose(self, batch: Batch) -> None:
        """Add the next few trials."""
        notes, due, self._due = self._notes, self._due, False
        left = (self.trials or 2**62) - notes["n_trials"]
        self.generation.converged = left <= 0
        if due and left > 0:
            lacking = self._n_first - len(notes["X"]) - len(notes["pending"])
            n = min(left, max(lacking, 2 + min(notes["n_trials"], _MOST_MODELLED) // _GROWTH))
            try:
                self._proposed = self._trials(n, self.generation.rng)
            except np.linalg.LinAlgError:  # No model fits, so the trials are random.
                self._proposed = self._proposed[:0]
            if not len(self._proposed):
                self._proposed = self._unseen(
                    self.context.space.sample(8 * n, self.generation.rng)
                )[:n]
            self.generation.converged = not len(self._proposed)
            notes["pending"] = np.concatenate([notes["pending"], self._proposed])
            notes["n_trials"] += n
            batch.add(self._proposed)

    def accept(self, batch: Batch) -> NDArray[np.bool_]:
        """Learn from the trials, and accept them all."""
        notes = self._notes
        self._note(batch.X, batch.F, batch.G, batch.violation)
        if len(notes["pending"]):
            returned = np.isin(keys_of(notes["pending"]), keys_of(self._proposed))
            notes["pending"] = notes["pending"][~returned]
        return super().accept(batch)

    def _note(self, X: Floats, F: Floats, G: Floats, violation: Floats) -> None:
        """Keep the new solutions. Of too many, the worst are forgotten."""
        notes = self._notes
        if new := _new_rows(X, notes["X"]):
            X = np.concatenate([notes["X"], X[new]])
            Y = np.concatenate([notes["Y"], np.column_stack([F, G, violation])[new]])
            kept = np.arange(len(X))
            if len(X) > _MOST_MODELLED:
                ranks = Solutions(X[:, :1], Y[:, : F.shape[1]], Y[:, -1]).ranks()
                ties = self.generation.rng.random(len(X))
                kept = np.sort(np.lexsort((ties, ranks))[:_MOST_MODELLED])
            notes["X"], notes["Y"] = X[kept], Y[kept]
            self.generation.memory["evaluated"] = notes["X"]

    def _trials(self, n: int, rng: np.random.Generator) -> Floats:
        notes, coding, m = self._notes, self._coding, self.context.n_objectives
        X, Y = notes["X"], notes["Y"]
        valid = (Y[:, -1] < BLIND) & np.isfinite(Y[:, :-1]).all(axis=1)
        if valid.sum() < self._n_first or not coding.n_free:
            return self._unseen(self._first_trials(n, rng))
        with np.errstate(all="ignore"):
            Y = Y * np.where(np.median(np.abs(Y[valid]), axis=0) > 1e150, 2.0**-600, 1)  # to square
            model = Model(coding.points(X), self._outputs(Y, valid), m, notes["model"])
            best = Solutions(X[:, :1], Y[:, :m], np.where(valid, Y[:, -1], np.inf)).ranks() == 0
            origin, spread = extent(Y[valid, :m])
            best &= (Y[:, :m] - origin <= 2 * spread).all(axis=1) | (best.sum() < 4)
            front = rng.permutation(best.nonzero()[0] if best.any() else valid.nonzero()[0])
            front = front[:_MOST_OF_FRONT]
            usual = np.median(Y[valid, :m], axis=0) - origin
            usual = np.where(usual > 0, usual, spread)
            chooser = Chooser(model, coding, X[front], Y[front, :m], usual, Y[front[0], -1] == 0)
            pending, found = (
                notes["pending"][-_MOST_MODELLED:],
                self._unseen(chooser.candidates(rng)),
            )
            if not len(found):
                return found
            found = np.concatenate([pending, found])
            return found[chooser.best(coding.points(found), len(pending), n, rng)]

    def _unseen(self, X: Floats) -> Floats:
        """Return the distinct rows that have been neither evaluated nor asked for."""
        X = X[np.isfinite(X).all(axis=1)]
        return X[_new_rows(X, np.concatenate([self._notes["X"], self._notes["pending"]]))]

    def _outputs(self, Y: Floats, valid: Flags) -> Floats:
        """Return a row for each output. A failure has the worst values, and breaks a constraint."""
        Y = Y[:, :-1]
        Y = np.where(
            valid[:, None], Y, np.quantile(Y[valid], 0.75, axis=0) if not valid.all() else 0
        )
        return Y.T if valid.all() else np.vstack([Y.T, 0.5 - valid])

    def _first_trials(self, n: int, rng: np.random.Generator) -> Floats:
        """Return the centre, and then random solutions, a little nearer to it than others are."""
        coding, X = self._coding, self.context.space.sample(n, rng)
        nearness = rng.uniform(0.7, 1, (n, 1))
        nearness[0] *= self._notes["n_trials"] > 0
        return coding.rows(X, coding.points(X) * nearness)


def _new_rows(X: Floats, seen: Floats) -> list[int]:
    """Return one index for each distinct row of X that `seen` lacks."""
    known = set(keys_of(seen).tolist())
    return list({k: i for i, k in enumerate(keys_of(X).tolist()) if k not in known}.values())
