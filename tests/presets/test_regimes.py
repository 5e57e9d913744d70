"""The default with many variables, many objectives and wide infeasible regions."""

import numpy as np
import pytest
from cases import assert_same

import motk
from benchmarks.quality import regimes
from benchmarks.quality.contestants import optimise
from motk.archive import ShapedArchive
from motk.core.directions import directions
from motk.emitters import LongDescent

T = np.linspace(0, 1, 99)


@pytest.mark.parametrize("n", [99, 101, 199, 201, 500])
def test_no_size_is_a_cliff(n):
    result = optimise(None, regimes.moved_zdt(n, "smooth"), 40 * n, 1)
    assert motk.indicators.igd(result, np.c_[T**2, 1 - T]) < 0.05


def test_a_long_descent_heeds_bounds_and_constraints_and_resumes(tmp_path, monkeypatch):
    monkeypatch.setattr("motk._run.checkpoint._LEAST_INTERVAL", 0)
    centre = np.linspace(-0.5, 0.9, 50)
    problem = motk.FunctionProblem(
        lambda x: ([(x - centre) @ (x - centre)], [x.mean() - 0.4]),
        motk.Real([0] * 50, 1),
        1,
        n_constraints=1,
    )
    alone = motk.Builder("auto").variator(motk.variation.Portfolio([LongDescent()])).build()
    result = motk.optimize(problem, alone, max_evaluations=1500, seed=1)
    np.testing.assert_allclose(result.X[0], centre.clip(0), atol=1e-3)
    for n in 300, 411, 1500:
        resumed = motk.optimize(
            problem, alone, max_evaluations=n, seed=1, checkpoint=tmp_path / "r"
        )
    assert_same(resumed, result)


def test_with_eight_objectives_the_rows_lie_on_the_front_and_reach_its_corners():
    pytest.importorskip("pymoo")
    F = optimise(None, regimes.moved("dtlz2", 8), 20_000, 1).F
    assert np.mean(np.linalg.norm(F, axis=1) > 1.1) <= 0.02 and F.max(axis=0).min() > 0.99


@pytest.mark.parametrize(("m", "most", "count"), [(3, 91, 91), (8, 156, 156), (10, 275, 275)])
def test_the_directions_are_as_many_as_in_nsga_iii(m, most, count):
    assert len(np.unique(directions(m, most).round(9), axis=0)) == count


def offered(F):
    archive = ShapedArchive()
    for block in np.array_split(np.arange(len(F)), 20):
        archive.add(motk.Solutions(block[:, None], F[block]))
    return np.isin(np.arange(len(F)), archive.X)


@pytest.mark.parametrize("power", [0.5, 1, 2])
def test_the_archive_drops_what_lags_behind_a_simple_front_and_nothing_on_it(power):
    rng = np.random.default_rng(1)
    F = rng.dirichlet([0.6] * 6, 3000) ** (1 / power)
    lagging = rng.random(3000) < 0.2
    kept = offered(F * np.where(lagging, 1.2, 1)[:, None] * [1, 1, 1e3, 1, 1e-3, 1] + 5)
    assert kept[~lagging].all() and kept[lagging].mean() < 0.1


def test_the_archive_keeps_an_irregular_front_whole():
    U = np.random.default_rng(1).random((2000, 4))
    F = np.column_stack([U, 4 - (U + 0.15 * np.sin(6 * U)).sum(axis=1) + 3 * (U[:, 0] < 0.5)])
    assert offered(F).all()


def test_a_wide_infeasible_region_is_crossed():
    problem = regimes.barred(False, ((1.6, 2, 4), (2.5, 2, 8)))
    result = optimise(None, problem, 10_000, 1)
    assert motk.indicators.igd(result, np.c_[T**2, 1 - T] + 0.7057) < 0.05
