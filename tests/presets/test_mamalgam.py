"""The presets of Bosman (2010), and the problems that the paper adds."""

import runpy
from pathlib import Path

import numpy as np
import pytest
from scipy.optimize import minimize, rosen, rosen_der

import motk
from motk.linkage import BayesianFactorization, Full, Univariate
from motk.problems import BD1, BD2, ZDT1, ZDT6, GenMED
from motk.variation import GaussianSampling

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
PRESETS = ["mamalgam-x", "mamalgam-x+", "sdr-avs-midea"]


def generations_of(builder, problem, evaluations, look):
    """Return what `look` makes of each generation of each population as it begins."""
    seen = []

    class Watching(GaussianSampling):
        def begin(self, generation):
            super().begin(generation)
            seen.append(look(generation))

    motk.optimize(
        problem, builder.variator(Watching()).build(), max_evaluations=evaluations, seed=1
    )
    return seen


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("linkage", [Full(), BayesianFactorization(), Univariate()], ids=repr)
@pytest.mark.parametrize("exponent", [2, 0.5])
def test_gm1_and_gm2_are_solved_under_every_factorisation(preset, linkage, exponent):
    algorithm = motk.Builder(preset).linkage(linkage).population().build()
    problem = GenMED(10, exponent, init=(-1, 1))
    result = motk.optimize(problem, algorithm, max_evaluations=200_000, target_igd=0.01, seed=1)
    assert result.stop_reason == "target_igd"


@pytest.mark.parametrize("problem", [BD1(6), BD2(6), ZDT1(30)], ids=repr)
def test_x_plus_needs_no_parameter(problem):
    result = motk.optimize(problem, "mamalgam-x+", max_evaluations=300_000, target_igd=0.01, seed=1)
    assert result.stop_reason == "target_igd"


def test_with_full_covariance_the_front_is_reached_only_with_ams():
    def igd(ams):
        builder = motk.Builder("mamalgam-x").linkage(Full()).variator(GaussianSampling(ams=ams))
        algorithm = builder.population().build()
        result = motk.optimize(ZDT1(15), algorithm, max_evaluations=150_000, seed=1, partial=False)
        return motk.indicators.igd(result.F, ZDT1(15).pareto_front())

    assert igd(True) < 0.01 and igd(False) > 0.1


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize(("n", "m"), [(1, 1), (1, 2), (3, 12), (60, 3), (50_000, 2)])
def test_any_number_of_variables_and_objectives_will_do(preset, n, m):
    def distances(X):
        return np.column_stack([((X - j / m) ** 2).mean(axis=1) for j in range(m)])

    problem = motk.FunctionProblem(distances, motk.Real([-2] * n, [2] * n), m, vectorized=True)
    most = 3000 if n < 1000 else 200
    early, late = (motk.optimize(problem, preset, max_evaluations=e, seed=1) for e in (9, most))
    assert np.allclose(late.F, distances(late.X))
    assert late.F.sum(axis=1).min() < early.F.sum(axis=1).min()


@pytest.mark.parametrize(
    ("linkage", "n", "size"),
    [
        (Full(), 10, 112),
        (Full(), 30, 510),
        (BayesianFactorization(), 30, 99),
        (Univariate(), 10, 32),
    ],
)
def test_the_guideline_sizes_are_the_papers(linkage, n, size):
    def look(generation):
        return len(generation.population), len(generation.clusters), generation.objective

    def sizes(preset):
        builder = motk.Builder(preset).linkage(linkage).population()
        return set(generations_of(builder, ZDT1(n), 25 * size, look))

    assert sizes("sdr-avs-midea") == {(10 * size, 10, None)}
    assert sizes("mamalgam-x+") == {(10 * size, 20, None), (size, 1, 0), (size, 1, 1)}


def test_clipping_solves_zdt6_where_rejection_is_far_from_it():
    def igd(clip):
        algorithm = motk.Builder("mamalgam-x").variator(GaussianSampling(clip=clip)).build()
        result = motk.optimize(ZDT6(10), algorithm, max_evaluations=20_000, seed=1)
        return motk.indicators.igd(result.F, ZDT6(10).pareto_front())

    assert igd(True) < 0.001 and igd(False) > 0.1


def test_incremental_learning_lets_small_clusters_use_full_covariance():
    variator, sizes = GaussianSampling(incremental=True), set()
    result = motk.optimize(
        GenMED(25),
        motk.Builder("mamalgam-x").linkage(Full()).variator(variator).population().build(),
        max_evaluations=100_000,
        target_igd=0.01,
        seed=1,
        callback=lambda snapshot: sizes.add(len(snapshot.X)),
    )
    assert result.stop_reason == "target_igd" and sizes == {10 * 50}


@pytest.mark.parametrize("preset", [*PRESETS, "mo-rv-gomea"])
def test_an_incremental_run_resumes_bit_for_bit(preset, tmp_path):
    variator = GaussianSampling(incremental=True, clip=True)
    algorithm = motk.Builder(preset).variator(variator).build()

    def run(n, **options):
        return motk.optimize(ZDT1(12), algorithm, max_evaluations=n, seed=1, **options)

    run(1501, checkpoint=tmp_path / "run")
    assert np.array_equal(run(2500, checkpoint=tmp_path / "run").X, run(2500).X)


@pytest.mark.parametrize("preset", PRESETS)
def test_a_snapshot_has_the_multiplier_that_each_cluster_hands_on(preset):
    seen, used = set(), set()

    class Watching(GaussianSampling):
        def fit(self, cluster):
            model = super().fit(cluster)
            if self.generation.objective is None:
                used.add(model.multiplier)
            return model

    def watch(snapshot):
        seen.update(cluster.multipliers.item() for cluster in snapshot.clusters)

    algorithm = motk.Builder(preset).variator(Watching()).build()
    motk.optimize(GenMED(4, init=(5, 6)), algorithm, max_evaluations=5000, seed=1, callback=watch)
    assert len(used) > 3 and used <= seen | {1}


def test_elites_fill_up_to_tau_of_the_population():
    def look(generation):
        archived = set(map(tuple, generation.archive.F))
        n_archived = sum(tuple(f) in archived for f in generation.population.F)
        return 200 - generation.n_offspring, n_archived

    builder = motk.Builder("mamalgam-x").population(200, clusters=5)
    n_elites, n_archived = np.transpose(generations_of(builder, GenMED(3), 4000, look))
    assert n_elites.min() > 0 and n_elites.max() == 70 and (n_archived >= n_elites).all()


def test_a_single_objective_population_keeps_its_best_and_takes_nothing_from_the_archive():
    def look(generation):
        return generation.objective, generation.population.F.min(axis=0), generation.n_offspring

    builder = motk.Builder("mamalgam-x+").population(200, clusters=10)
    seen = generations_of(builder, GenMED(5), 6000, look)
    for objective in range(2):
        own = [entry for entry in seen if entry[0] == objective]
        best = [least[objective] for _, least, _ in own]
        assert best == sorted(best, reverse=True) and best[-1] < 1e-3
        assert {n_offspring for *_, n_offspring in own} == {39}


@pytest.mark.parametrize("preset", ["mamalgam-x", "mo-rv-gomea", "nsga-ii"])
def test_single_objective_populations_sharpen_the_ends_of_any_algorithms_front(preset):
    def ends(enabled):
        algorithm = motk.Builder(preset).population(200).single_objective(enabled).build()
        problem = BD2(4)
        return motk.optimize(problem, algorithm, max_evaluations=40_000, seed=1).F.min(axis=0)

    assert ends(True).prod() < ends(False).prod()


def test_the_variables_that_an_objective_ignores_do_not_overflow():
    algorithm = motk.Builder("mamalgam-x+").linkage(Univariate()).population(64, clusters=4).build()
    assert motk.optimize(BD1(10), algorithm, max_evaluations=60_000, seed=1).n_failed == 0


def test_one_population_stops_once_it_has_converged():
    problem = motk.FunctionProblem(lambda x: (1, 2), motk.Real([0, 0], [1, 1]), 2)
    algorithm = motk.Builder("mamalgam-x").population(20).build()
    assert (
        motk.optimize(problem, algorithm, max_evaluations=10**5, seed=1).stop_reason == "converged"
    )


@pytest.mark.parametrize("preset", PRESETS)
def test_the_search_ignores_the_scale_of_objectives_and_variables(preset):
    def found(x_scale, f_scale):
        def f(X):
            return GenMED(12).evaluate_batch(X / x_scale) * f_scale

        problem = motk.FunctionProblem(f, motk.Real([0] * 12, [x_scale] * 12), 2, vectorized=True)
        return motk.optimize(problem, preset, max_evaluations=5000, seed=1).X / x_scale

    assert np.array_equal(found(1, 1), found(2.0**-200, [2.0**90, 2.0**-70]))


@pytest.mark.parametrize(
    ("problem", "formula"),
    [
        (BD1(7), lambda x: (x[0], 1 - x[0] + rosen(x[1:]))),
        (BD2(7), lambda x: (x @ x / 7, rosen(x) / 6)),
    ],
)
def test_the_problems_follow_the_papers_formulas(problem, formula):
    x = np.random.default_rng(1).random(7)
    sums = sum(problem.term(k, x[term]) for k, term in enumerate(problem.terms))
    assert np.allclose(problem.evaluate(x), formula(x))
    assert np.allclose(problem.combine(sums), formula(x))


def test_the_front_of_bd1_is_that_of_the_optimal_solutions():
    front = BD1(5).pareto_front()
    assert np.allclose(BD1(5).evaluate_batch(np.c_[front[:, 0], np.ones((5000, 4))]), front)


@pytest.mark.parametrize("n", [2, 10, 16])
def test_the_front_of_bd2_is_the_best_that_a_constrained_solver_finds(n):
    front, rng = BD2(n).pareto_front(), np.random.default_rng(1)
    assert front.shape == (5000, 2) and np.allclose(front[[0, -1]], [[0, 1], [1, 0]])
    assert (np.diff(front, axis=0) * [1, -1] > 0).all()
    for f0, f1 in front[250::900]:
        ball = {"type": "ineq", "fun": lambda x, f0=f0: f0 - x @ x / n, "jac": lambda x: -2 * x / n}
        starts = [*rng.random((4, n)), np.arange(n) < f0 * n]
        runs = [
            minimize(rosen, x, jac=rosen_der, constraints=ball, tol=1e-10, options={"maxiter": 500})
            for x in starts
        ]
        least = min(run.fun for run in runs if ball["fun"](run.x) > -1e-7)
        assert least / (n - 1) == pytest.approx(f1, abs=2e-5)


def test_the_example_draws_the_papers_figures(tmp_path):
    script = Path(__file__).parents[2] / "docs" / "examples" / "mamalgam_figures.py"
    runpy.run_path(str(script))["main"](tmp_path)
    assert [path.read_bytes()[:4] for path in tmp_path.glob("*.png")] == [b"\x89PNG"] * 2
