"""Two built-in parts run together, unless the tables here say that they are refused, and why."""

import numpy as np
import pytest
from builtin_parts import BUILT_IN, ROLE_OF, builder_with, make, name, pairs, problems, suits

import motk
from motk.presets import PRESETS

PROBLEMS = list(problems())
REAL = {"BayesianFactorization", "GaussianMixing", "GaussianSampling", "SimulatedBinary"}
REAL |= {"FitnessBased", "Portfolio", "QuasiNewton"}
DISCRETE = {"DecisionTreeNetwork", "FrequencySampling", "OptimalMixing", "LocalSearch", "Annealing"}
DISCRETE |= {"HammingArchive"}
WITHOUT_LINKAGE = {"Annealing", "Crossover", "LocalSearch", "Portfolio", "QuasiNewton"}
WITHOUT_LINKAGE |= {"MixedCrossover", "SimulatedBinary", "Surrogate"}
ORDERS = {"KeyMixing", "KeyTree"}


def expected_refusal(first, second):
    """Return words of the error, or None if the two combine."""
    names = {first.__name__, second.__name__}
    if names & WITHOUT_LINKAGE and "linkage" in (ROLE_OF[first], ROLE_OF[second]):
        return "uses no linkage"
    if sum(bool(names & kind) for kind in (REAL, DISCRETE, ORDERS)) > 1 and not (
        names & ORDERS and "HammingArchive" in names
    ):
        return "spaces, so they cannot work together"
    return None


def assert_sound(result, problem):
    assert len(result.F) and result.n_generations
    np.testing.assert_allclose(problem.evaluate_batch(result.X), result.F, rtol=1e-6, atol=1e-9)


def short_run(problem, algorithm):
    return motk.optimize(
        problem, algorithm, max_evaluations=20_000, seed=1, callback=lambda s: s.n_generations > 2
    )


@pytest.mark.parametrize(("first", "second"), pairs(), ids=name)
def test_a_pair_runs_or_gets_the_expected_refusal(first, second):
    parts = {ROLE_OF[cls]: make(cls) for cls in (first, second)}
    builder = builder_with(**parts)
    if words := expected_refusal(first, second):
        with pytest.raises(ValueError, match=words) as caught:
            builder.build()
        assert first.__name__ in str(caught.value) and second.__name__ in str(caught.value)
        return
    algorithms = [builder.build()]
    if "selector" in parts:
        algorithms.append(builder.selector(parts["selector"], per_cluster=True).build())
    for problem in PROBLEMS:
        unfit = [type(part).__name__ for part in parts.values() if not suits(part, problem)]
        for algorithm in algorithms:
            if not unfit:
                assert_sound(short_run(problem, algorithm), problem)
                continue
            with pytest.raises(ValueError, match=r"spaces only|a gray-box problem") as caught:
                short_run(problem, algorithm)
            assert any(part in str(caught.value) for part in unfit)


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("cls", BUILT_IN, ids=name)
def test_any_part_runs_in_any_preset(preset, cls):
    """The preset's own parts give way, so only the space of its variator can stand against it."""
    algorithm = getattr(motk.Builder(preset), ROLE_OF[cls])(make(cls)).population(24).build()
    n_runs = 0
    for problem in PROBLEMS[3:] if cls.__name__ in ORDERS else PROBLEMS[:2]:
        try:
            motk.Optimizer(problem, algorithm)
        except ValueError as error:
            assert f"on a {type(problem.space).__name__} space" in str(error)
        else:
            assert_sound(short_run(problem, algorithm), problem)
            n_runs += 1
    assert n_runs


@pytest.mark.parametrize(
    "builder",
    [
        motk.Builder("mo-rv-gomea").linkage(motk.linkage.BayesianFactorization()),
        motk.Builder("mamalgam-x").variator(motk.variation.GaussianMixing()),
        motk.Builder("mo-rv-gomea").variator(motk.variation.GaussianSampling()),
    ],
    ids=["conditional mixing", "mixing in MAMaLGaM", "sampling in GOMEA"],
)
def test_the_papers_real_parts_solve_zdt1_together(builder):
    options = {"max_evaluations": 1_000_000, "target_igd": 0.01, "seed": 1}
    result = motk.optimize(motk.problems.ZDT1(30), builder.build(), **options)
    assert result.stop_reason == "target_igd"


def test_optimal_mixing_on_a_network_solves_traps():
    algorithm = motk.Builder("mo-gomea").linkage(motk.linkage.DecisionTreeNetwork()).build()
    problem = motk.problems.TrapInverseTrap(25, shuffled=True)
    result = motk.optimize(problem, algorithm, max_evaluations=200_000, target_igd=0, seed=1)
    assert result.stop_reason == "target_igd"


def test_a_part_that_the_user_chose_never_gives_way():
    builder = motk.Builder("mo-gomea").variator(motk.variation.Crossover())
    assert "LinkageTree" not in repr(builder.build())
    with pytest.raises(ValueError, match="Crossover uses no linkage"):
        builder.linkage(motk.linkage.LinkageTree()).build()
