"""The sampler."""

from __future__ import annotations

import threading
import zlib
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from motk._run.arguments import checked_seed
from motk.builder import Algorithm, as_algorithm

try:
    from optuna.samplers import BaseSampler
    from optuna.trial import FrozenTrial

    from motk.adapters._optuna.history import History
    from motk.adapters._optuna.proposer import Proposer
    from motk.adapters._optuna.ranges import nearest, space_for
except ImportError:  # The name must exist all the same, for `from motk.adapters import *`.
    _HAS_OPTUNA = False
    if not TYPE_CHECKING:
        BaseSampler = object
else:
    _HAS_OPTUNA = hasattr(FrozenTrial, "constraints")

if TYPE_CHECKING:
    from optuna.distributions import BaseDistribution
    from optuna.study import Study


class OptunaSampler(BaseSampler):
    """Lets an algorithm of motk choose the parameters of an Optuna study.

    All that it knows comes from the study's trials, so a study can be resumed, and shared among
    threads and processes. It heeds ``trial.set_constraint``, and ranks failed and pruned trials
    last. It needs Optuna 5 or later, which the extra ``optuna`` installs.

    Parameters
    ----------
    algorithm : str or Algorithm
        The name of a preset, or what `Builder.build` returned.
    seed : int, optional
        The same seed repeats a study whose trials run one after another. Processes that share a
        study may have the same.

    Examples
    --------
    >>> import optuna
    >>> def objective(trial):
    ...     x = trial.suggest_float("x", -10, 10)
    ...     return x**2, (x - 2) ** 2
    >>> study = optuna.create_study(directions=["minimize"] * 2, sampler=OptunaSampler(seed=1))
    >>> study.optimize(objective, n_trials=30)
    >>> len(study.best_trials) > 10
    True
    """

    def __init__(self, algorithm: str | Algorithm = "auto", *, seed: int | None = None) -> None:
        if not _HAS_OPTUNA:
            raise ImportError("OptunaSampler needs Optuna 5 or later: pip install 'optuna>=5'")
        self._algorithm, self._seed = as_algorithm(algorithm), checked_seed(seed)
        self._lock = threading.Lock()
        self._histories: dict[str, History] = {}  # by the name of the study
        self._proposers: dict[str, Proposer] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return partial(type(self), seed=self._seed), (self._algorithm,)

    def infer_relative_search_space(
        self, study: Study, trial: FrozenTrial
    ) -> dict[str, BaseDistribution]:
        """Return every parameter that some finished trial has had. Optuna calls this."""
        name = study.study_name
        with self._lock:
            trials, history = study.get_trials(deepcopy=False), self._histories.pop(name, None)
            if history is None or not history.extend(trials):
                self._proposers.pop(name, None)
                (history := History()).extend(trials)
            self._histories[name] = history
            return history.search_space

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        """Return a value for each of those parameters. Optuna calls this."""
        if not search_space:
            return {}
        name = study.study_name
        with self._lock:
            # One that an exception breaks off is not put back, and the next begins anew.
            proposer = self._proposers.pop(name, None)
            if proposer is None or not proposer.serves(search_space):
                history = self._histories.setdefault(name, History())
                maximize = [each.name == "MAXIMIZE" for each in study.directions]
                rng = np.random.default_rng([self._seed, trial.number])
                proposer = Proposer(self._algorithm, search_space, history, maximize, rng)
            params = proposer.propose(trial)
            self._proposers[name] = proposer
            return params

    def sample_independent(
        self,
        study: Study,
        trial: FrozenTrial,
        param_name: str,
        param_distribution: BaseDistribution,
    ) -> Any:
        """Return a random value for a new parameter. Optuna calls this.

        If the value that was proposed lies outside this trial's bounds, return the nearest.
        """
        with self._lock:
            proposer = self._proposers.get(study.study_name)
            proposal = {} if proposer is None else proposer.proposal_for(trial)
        if param_name in proposal:
            number = param_distribution.to_internal_repr(proposal[param_name])
        else:
            key = zlib.crc32(param_name.encode(errors="replace"))
            rng = np.random.default_rng([self._seed, trial.number, key, 1])
            number = float(space_for(param_distribution).sample(1, rng)[0, 0])
        return nearest(param_distribution, number)
