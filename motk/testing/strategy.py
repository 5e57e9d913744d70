"""Checks a strategy against the contract of its kind."""

import random
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from motk._assembly.plan import plan_of
from motk._run.best import signs_of
from motk.archive.base import Archive
from motk.builder import Algorithm, Builder
from motk.clustering import BalancedLeaders
from motk.core.context import Context
from motk.core.mixed import Choice, Mixed, Permutation
from motk.core.solutions import Solutions
from motk.core.spaces import Binary, Integer, Real, Space
from motk.core.strategy import Strategy, require_initialised
from motk.emitters import Emitter, FrontStep
from motk.engine.parts import ROLES, name_of
from motk.engine.population import own_copy
from motk.engine.search import Event, Search, context_of
from motk.linkage.base import Linkage, LinkageModel
from motk.problems.base import Problem
from motk.registration import Assignment
from motk.replacement import Elites
from motk.selection import Truncation
from motk.testing.compare import differ
from motk.testing.trials import Neighbours, Recombination, trial_problems
from motk.variation import Portfolio, Variator

_KINDS = ("disjoint", "overlapping", "conditional")
_MEMBERS, _CLUSTERS, _GENERATIONS = 30, 4, 6
_MOST_EVALUATIONS = 200_000  # ends a generation that would not end


def check_strategy(strategy: Strategy, problem: Problem | None = None) -> None:
    """Try a strategy in short runs, and raise AssertionError at the first breach of its contract.

    The runs cover each space that it declares, with three objectives, a constraint, failed
    evaluations, a constant objective, one variable, a fixed variable and a population of three.
    Its hooks must return what their docstrings say. It must draw only from the run's generator,
    give the same result for a seed, and resume exactly from a checkpoint. It may refuse some of
    the problems in `setup`.

    Parameters
    ----------
    strategy : Selector, Clusterer, Registrar, LinkageModel, Variator, Replacer, Archive or Emitter
    problem : Problem, optional
        Try it on this problem instead, if it suits only problems of your own.

    Examples
    --------
    >>> import motk
    >>> class Newest(motk.Replacer):
    ...     def replace(self, parents, offspring, rng):
    ...         return range(len(offspring), len(offspring) + len(parents))
    >>> motk.testing.check_strategy(Newest())
    """
    if isinstance(strategy, Emitter):
        portfolio = Portfolio([strategy, FrontStep("between")], batch_size=8)
        return _check_in_role(portfolio, "variator", problem, name_of(strategy))
    role = next((role for role, base in ROLES.items() if isinstance(strategy, base)), None)
    if role is None:
        raise TypeError(f"check_strategy takes an instance of a strategy, got {strategy!r}")
    _check_in_role(strategy, role, problem, name_of(strategy))


def _check_in_role(strategy: Strategy, role: str, problem: Problem | None, name: str) -> None:
    with _trying(name, "as constructed"):
        require_initialised(strategy)
        _check_declarations(strategy)
    refusals, tried = [], False
    for index, words, each in _problems(strategy, problem):
        context = context_of(each, partial=True)
        situation = f"on a {name_of(each.space)} space with {words}"
        with _trying(name, situation):
            try:
                twin = own_copy(strategy, context)
            except ValueError as error:
                refusals.append(error)
                continue
            if isinstance(twin, LinkageModel):
                _check_linkage(twin, context)
            if isinstance(twin, Archive):
                _check_archive(twin, context)
            for host in _hosts(strategy, role):
                _check_runs(each, host, thoroughly=not index or not tried)
        with _trying(name, f"{situation} and a population of three"):
            for host in _hosts(strategy, role) if not index else ():
                _course(each, host.population(3, clusters=3).build())
        tried = True
    if not tried:
        reason = f" ({refusals[0]})" if refusals else ""
        raise AssertionError(f"{name} refused every problem{reason}: pass your own")


@contextmanager
def _trying(name: str, situation: str) -> Iterator[None]:
    """Report any error as a breach, with the situation that brought it out."""
    try:
        yield
    except Exception as error:
        cause = f"{error}" if type(error) is AssertionError else f"{name_of(error)}: {error}"
        raise AssertionError(f"{name}, {situation}: {cause}") from error


def _require(condition: object, breach: str) -> None:
    if not condition:
        raise AssertionError(breach)


def _problems(strategy: Strategy, own: Problem | None) -> Iterator[tuple[int, str, Problem]]:
    if own is not None:
        yield 0, "the given problem", own
        return
    for kind in (Real, Integer, Binary, Choice, Permutation, Mixed):
        # These three came later than strategies that work on any space, so they must be named.
        named = kind not in (Choice, Permutation, Mixed) or kind in strategy.spaces
        if named and issubclass(kind, strategy.spaces):
            yield from ((i, *trial) for i, trial in enumerate(trial_problems(kind)))


def _check_declarations(strategy: Strategy) -> None:
    spaces = strategy.spaces
    _require(
        isinstance(spaces, tuple)
        and all(isinstance(space, type) and issubclass(space, Space) for space in spaces),
        f"spaces must be a tuple of classes such as (motk.Real,), got {spaces!r}",
    )
    if isinstance(strategy, LinkageModel):
        _require(strategy.kind in (*_KINDS, None), f"kind must be None or one of {_KINDS}")
    if isinstance(strategy, Variator):
        _require(set(strategy.linkage_kinds) <= set(_KINDS), f"linkage_kinds must be of {_KINDS}")


def _check_linkage(model: LinkageModel, context: Context) -> None:
    """Test what the model declares, which the engine takes on trust."""
    answers = []
    for seed in (1, 2):
        X = context.space.sample(_MEMBERS, np.random.default_rng(seed))
        found = model.learn(X, np.random.default_rng(0))
        linkage = found if isinstance(found, Linkage) else Linkage(found, source="learn")
        answers.append([members.tolist() for members in linkage])
        plain = linkage.parents is None
        _require(
            plain or model.kind in ("conditional", None), f"kind is {model.kind!r}, with parents"
        )
        _require(
            linkage.disjoint or model.kind != "disjoint", "kind is 'disjoint', but sets overlap"
        )
    _require(not model.static or answers[0] == answers[1], "static is True, but learn depends on X")


def _check_archive(archive: Archive, context: Context) -> None:
    """Overfill it, which a short run would not."""
    rng, n = np.random.default_rng(1), min(2 * (archive.capacity or 100), 10_000)
    F = rng.dirichlet(np.ones(context.n_objectives), n)
    X = context.space.sample(n, rng)
    archive.add(Solutions(X, F))
    _require(0 < len(archive) <= (archive.capacity or n), "thin must keep at most `capacity` rows")


def _hosts(strategy: Strategy, role: str) -> Iterator[Builder]:
    """Yield algorithms around the strategy: for a variator, one for each kind of linkage."""
    models: list[LinkageModel | None] = [None]
    if isinstance(strategy, Variator):
        models = [] if strategy.needs_linkage else models
        models += [Neighbours(kind) for kind in strategy.linkage_kinds]
    for model in models:
        builder = Builder().selector(Truncation(0.5)).clusterer(BalancedLeaders())
        builder.registrar(Assignment()).variator(Recombination()).replacer(Elites()).linkage(model)
        yield getattr(builder, role)(strategy)


def _check_runs(problem: Problem, host: Builder, thoroughly: bool) -> None:
    algorithm = host.population(_MEMBERS, clusters=_CLUSTERS).build()
    before = _global_generators()
    first = _course(problem, algorithm)
    _require(before == _global_generators(), "it drew from a global generator, and not from rng")
    if not thoroughly:
        return
    _require(
        first == _course(problem, algorithm),
        "two runs with one seed differ: draw only from rng, and keep no state in the class",
    )
    _require(
        first == _course(problem, algorithm, interrupted=True),
        "a resumed run differs from an unbroken one: override get_state and set_state",
    )


def _global_generators() -> tuple[Any, ...]:
    _, key, *rest = np.random.get_state()
    return random.getstate(), np.asarray(key).tobytes(), rest


def _course(problem: Problem, algorithm: Algorithm, interrupted: bool = False) -> list[bytes]:
    """Return each generation's population and front, if `interrupted` resuming after each."""
    context = context_of(problem, partial=True)

    def new_search() -> Search:
        search = Search(problem, context, plan_of(algorithm, context), 1, None)
        search.evaluator.limit = _MOST_EVALUATIONS * search.evaluator.unit
        return search

    search, course = new_search(), list[bytes]()
    while len(course) < _GENERATIONS and (event := search.advance(1.0)) is not Event.CONVERGED:
        _require(event is not Event.BUDGET, "a generation did not end: propose must stop adding")
        if event is Event.GENERATION and search.latest is not None:
            course.append(search.latest.solutions.X.tobytes() + search.archive.F.tobytes())
            if interrupted and search.between_turns:
                state, search = search.get_state(whole=True), new_search()
                search.set_state(state)
    fresh = search.evaluator.caller.together(search.archive.X)[:, : problem.n_objectives]
    _require(
        not differ(fresh * signs_of(problem.maximize), search.archive.F).any(),
        "the archive's objectives are not those of its solutions",
    )
    return course
