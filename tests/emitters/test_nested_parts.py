"""Parts within parts: the emitters of a Portfolio, and the partner of a LocalSearch."""

from collections import Counter

import numpy as np
import pytest
from builtin_parts import VARIATORS, Singles, make, name, run_with, spying
from nonsense import NONSENSE, call_with_nonsense

import motk
from motk.emitters import Emitter, FrontStep, default_emitters
from motk.variation import LocalSearch, Portfolio

PROBLEM = motk.problems.ZDT1(6)
EMITTERS = list({type(each): each for each in default_emitters()}.values())


def run_emitter(emitter):
    return run_with(PROBLEM, 600, variator=Portfolio([emitter, FrontStep("between")]))


@pytest.mark.parametrize("emitter", EMITTERS, ids=repr)
def test_the_built_in_emitters_keep_their_contracts(emitter):
    assert motk.testing.check_strategy(emitter) is None


@pytest.mark.parametrize("emitter", EMITTERS, ids=repr)
def test_the_portfolio_calls_the_overrides_of_an_emitter(emitter):
    calls, (cls, args, kwargs) = Counter(), emitter.__reduce__()[1]
    result = run_emitter(spying(cls, ["setup", "emit", "learn"], calls)(*args, **kwargs))
    assert set(calls) == {"setup", "emit", "learn"}
    np.testing.assert_allclose(result.F, PROBLEM.evaluate_batch(result.X))


@pytest.mark.parametrize("value", sorted(set(NONSENSE) - {"empty"}))
def test_a_wrong_answer_of_an_emitter_names_it(value):
    with pytest.raises((TypeError, ValueError), match=r"Faulty\.emit"):
        run_emitter(type("Faulty", (Emitter,), {"emit": lambda self, n, rng: NONSENSE[value]})())


def test_an_emitter_that_forgets_super_init_is_told_so():
    with pytest.raises(TypeError, match=r"Forgetful\.__init__ must call super"):
        run_emitter(type("Forgetful", (Emitter,), {"__init__": lambda self: None})())


@pytest.mark.filterwarnings("ignore::RuntimeWarning", "ignore::DeprecationWarning")
@pytest.mark.parametrize("emitter", EMITTERS, ids=repr)
def test_calling_an_emitter_out_of_turn_never_crashes(emitter):
    cls, args, kwargs = emitter.__reduce__()[1]
    assert call_with_nonsense(cls.__new__(cls)) and call_with_nonsense(cls(*args, **kwargs))


def test_check_strategy_finds_an_emitter_that_draws_globally():
    class Global(Emitter):
        def emit(self, n, rng):
            return self.parents(n) + np.random.normal()

    with pytest.raises(AssertionError, match=r"^Global.*global generator"):
        motk.testing.check_strategy(Global())


@pytest.mark.parametrize("cls", VARIATORS, ids=name)
def test_a_partner_of_the_local_search_runs_or_is_refused_by_name(cls):
    problem, partner = motk.problems.ZeromaxOnemax(12), make(cls)
    try:
        linkage = Singles() if partner.needs_linkage else None
        result = run_with(problem, 2000, variator=LocalSearch(partner), linkage=linkage)
    except (TypeError, ValueError) as error:
        assert f"partner {cls.__name__}" in str(error)
    else:
        np.testing.assert_array_equal(result.F, problem.evaluate_batch(result.X))
