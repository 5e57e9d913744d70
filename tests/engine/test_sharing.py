"""Whole algorithms as members of a portfolio."""

import numpy as np
import pytest

import motk
from motk.emitters import Descent, FrontStep
from motk.problems import ZDT1, TrapInverseTrap
from motk.variation import Portfolio


def portfolio(*members):
    return motk.Builder().variator(Portfolio(members)).build()


def run(problem, algorithm, evaluations, **options):
    return motk.optimize(problem, algorithm, max_evaluations=evaluations, seed=1, **options)


@pytest.mark.parametrize(
    ("preset", "problem"),
    [("mo-rv-gomea", ZDT1(20)), ("mamalgam-x", ZDT1(5)), ("mo-gomea", TrapInverseTrap(25))],
)
def test_a_portfolio_of_one_algorithm_makes_that_algorithms_run(preset, problem):
    alone, member = run(problem, preset, 2000), run(problem, portfolio(preset), 2000)
    np.testing.assert_array_equal(member.X, alone.X)


def test_members_keep_their_partial_evaluations():
    problem, both = ZDT1(300), portfolio("mo-rv-gomea", "mamalgam-x")
    assert run(problem, both, 10_000, target_igd=0.01).stop_reason == "target_igd"
    assert run(problem, both, 10_000, target_igd=0.01, partial=False).stop_reason != "target_igd"


def test_a_member_that_gains_nothing_gets_little_of_the_budget():
    class Useless(motk.Variator):
        def sample(self, model, n, rng):
            drawn.append(n)
            return rng.uniform(0.9, 1, (n, 30))

    drawn, useless = [], motk.Builder().variator(Useless()).population(10).build()
    result = run(ZDT1(30), portfolio(useless, "mo-rv-gomea"), 5000, partial=False)
    assert result.n_evaluations == 5000 and 250 < sum(drawn) < 1500


@pytest.mark.parametrize("partial", [True, False])
def test_emitters_beside_algorithms_resume_bit_for_bit(partial, tmp_path):
    mixed = portfolio(
        Descent(), FrontStep("between"), "mo-rv-gomea", motk.Builder("mamalgam-x").build()
    )
    for evaluations in 37, 410, 1234, 2500:
        resumed = run(ZDT1(6), mixed, evaluations, partial=partial, checkpoint=tmp_path / "run")
    np.testing.assert_array_equal(resumed.X, run(ZDT1(6), mixed, 2500, partial=partial).X)


def test_a_member_for_another_space_is_refused_by_name():
    with pytest.raises(ValueError, match="mo-gomea cannot solve a problem on a Real space"):
        run(ZDT1(6), portfolio("mo-rv-gomea", "mo-gomea"), 100)
