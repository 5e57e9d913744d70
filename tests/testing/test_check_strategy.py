import random

import numpy as np
import pytest
from builtin_parts import BUILT_IN, make, name

import motk
from motk.testing import check_strategy


@pytest.mark.parametrize("cls", BUILT_IN, ids=name)
def test_the_built_in_strategies_keep_their_contracts(cls):
    assert check_strategy(make(cls)) is None


class OffByOne(motk.Selector):
    def select(self, solutions, rng):
        return np.arange(1, len(solutions) + 1)


class NumpyGlobal(motk.Selector):
    def select(self, solutions, rng):
        return np.random.permutation(len(solutions))


class PythonGlobal(motk.Selector):
    def select(self, solutions, rng):
        return random.sample(range(len(solutions)), 2)


class Unseeded(motk.Selector):
    def select(self, solutions, rng):
        return np.random.default_rng().integers(len(solutions), size=9)


class HiddenState(motk.Selector):
    def setup(self, context):
        super().setup(context)
        self.own = np.random.default_rng(1)

    def select(self, solutions, rng):
        return self.own.integers(len(solutions), size=9)


class SavedState(HiddenState):
    def get_state(self):
        return {"own": self.own.bit_generator.state}

    def set_state(self, state):
        self.own.bit_generator.state = state["own"]


class TripsOverFailures(motk.Selector):
    def select(self, solutions, rng):
        return [int(f) % len(solutions) for f in solutions.F[:, 0].tolist()]


class TakesTen(motk.Selector):
    def select(self, solutions, rng):
        return rng.choice(len(solutions), 10, replace=False)


class TwoObjectivesOnly(motk.Clusterer):
    def cluster(self, F, k, rng):
        first, second = F.T
        return np.array_split(np.argsort(first - second), k)


class RefusesThree(TwoObjectivesOnly):
    def setup(self, context):
        super().setup(context)
        if context.n_objectives != 2:
            raise ValueError("two objectives only")


class ShortAnswer(motk.Registrar):
    def register(self, previous, current, rng):
        return [0]


class NotStatic(motk.LinkageModel):
    static = True

    def learn(self, X, rng):
        return [X[0].argsort()]


class NotDisjoint(motk.LinkageModel):
    kind = "disjoint"

    def learn(self, X, rng):
        return [[0], [0]]


class BareSpaces(motk.Selector):
    spaces = motk.Real


class DividesBySpread(motk.Variator):
    def sample(self, model, n, rng):
        with np.errstate(invalid="ignore"):
            spread = model.X.std(axis=0)
            return model.X.mean(axis=0) + rng.normal(size=(n, len(spread))) * spread**2 / spread


class Endless(motk.Variator):
    def propose(self, batch):
        batch.add(batch.population.X.repeat(100, axis=0))


class LosesOne(motk.Replacer):
    def replace(self, parents, offspring, rng):
        return np.arange(len(parents) - 1)


class KeepsAll(motk.Archive):
    def thin(self, F, rng):
        return np.arange(len(F))


@pytest.mark.parametrize(
    ("strategy", "words"),
    [
        (OffByOne(), r"OffByOne\.select gave the index 30"),
        (NumpyGlobal(), "global generator"),
        (PythonGlobal(), "global generator"),
        (Unseeded(), "two runs with one seed differ"),
        (HiddenState(), "resumed run differs"),
        (TripsOverFailures(), "evaluations that fail: OverflowError"),
        (TakesTen(), "population of three"),
        (TwoObjectivesOnly(), "three objectives"),
        (ShortAnswer(), r"ShortAnswer\.register must return an index for each"),
        (NotStatic(), "static is True"),
        (NotDisjoint(), "sets overlap"),
        (BareSpaces(), "spaces must be a tuple"),
        (DividesBySpread(), "NaN"),
        (Endless(), "did not end"),
        (LosesOne(), r"LosesOne\.replace must return 30"),
        (KeepsAll(5), "at most `capacity`"),
        (motk.linkage.Fixed([[50, 51]]), "refused every problem"),
    ],
    ids=lambda value: type(value).__name__,
)
def test_a_breach_is_found_and_described(strategy, words):
    with pytest.raises(AssertionError, match=f"^{type(strategy).__name__}.*{words}"):
        check_strategy(strategy)


@pytest.mark.parametrize("strategy", [SavedState(), RefusesThree()], ids=repr)
def test_the_mended_strategies_pass(strategy):
    assert check_strategy(strategy) is None


def test_a_strategy_for_one_problem_is_tried_on_that():
    assert check_strategy(motk.linkage.Fixed([[50, 51]]), motk.problems.ZDT1(52)) is None


def test_a_class_is_refused_in_place_of_an_instance():
    with pytest.raises(TypeError, match="instance"):
        check_strategy(OffByOne)
