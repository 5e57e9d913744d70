import dataclasses
from pathlib import Path

import numpy as np
import pytest

from motk._run import storage
from motk.result import Result

SAMPLE = Path(__file__).parent / "data" / "result-version-1.motk"


def sample():
    """The content of the stored sample."""
    front = np.full((1, 64, 2), np.nan)
    front[0, :2] = [[0.1, 2.0], [1 / 3, 5.0]]
    return Result(
        X=np.array([[0, 1, 7], [1, 0, -2]], np.int64),
        F=front[0, :2].copy(),
        G=np.array([[-1.0], [0.5]]),
        feasible=np.array([True, False]),
        n_evaluations=1234.5,
        n_failed=3,
        n_generations=7,
        seconds=0.25,
        seed=2**100,
        stop_reason="max_evaluations",
        history={
            "n_evaluations": np.array([1234.5]),
            "n_generations": np.array([7], np.int64),
            "seconds": np.array([0.25]),
            "front_size": np.array([2], np.int64),
            "igd": np.array([np.nan]),
            "front": front,
        },
        maximize=(False, True),
        algorithm="mo-gomea",
    )


def with_front(F, maximize=False):
    F = np.array(F, float)
    maximize = tuple(np.broadcast_to(maximize, F.shape[1]).tolist())
    return dataclasses.replace(sample(), F=F, maximize=maximize)


def test_a_saved_result_and_the_stored_sample_load_unchanged(tmp_path):
    sample().save(tmp_path / "run")
    for path in tmp_path / "run", SAMPLE:
        loaded = Result.load(path)
        np.testing.assert_equal(vars(loaded), vars(sample()))
        assert loaded.X.dtype == np.int64
        assert isinstance(loaded.maximize, tuple)


@pytest.mark.parametrize("tree", [None, {}, {**vars(sample()), "F": np.zeros(3)}])
def test_a_file_with_the_wrong_content_is_refused(tmp_path, tree):
    storage.write(tmp_path / "run", "result", 1, tree)
    with pytest.raises(ValueError, match=r"run as a motk result: its content is corrupt"):
        Result.load(tmp_path / "run")


def test_the_summary():
    assert repr(sample()).splitlines() == [
        "Result: 2 solutions (1 infeasible) of 3 variables",
        f"  algorithm    mo-gomea, seed {2**100}",
        "  evaluations  1,234.5 (3 failed) in 7 generations and 0.25 s",
        "  stopped by   max_evaluations",
        "  f0           0.1 to 0.333333",
        "  f1           2 to 5 (maximised)",
    ]


def test_csv_holds_every_digit(tmp_path):
    sample().to_csv(tmp_path / "front.csv")
    assert (tmp_path / "front.csv").read_text().splitlines() == [
        "x0,x1,x2,f0,f1,g0,feasible",
        "0,1,7,0.1,2.0,-1.0,1",
        "1,0,-2,0.3333333333333333,5.0,0.5,0",
    ]


@pytest.mark.parametrize("scale", [(1, 1), (1e-12, 1e9), (-1, 3), (-1e307, -1)])
def test_choices_depend_on_neither_units_nor_signs(scale):
    F = np.array([[0, 10], [1, 5], [2, 2], [6, 1], [10, 0]]) * np.array(scale, float)
    result = with_front(F, np.array(scale) < 0)
    assert result.knee() == 2
    assert [result.best(w) for w in ([1, 0], [4, 1], [1, 1], [0, 1])] == [0, 1, 2, 4]
    assert result.spread(3).tolist() == [0, 2, 4]


def test_the_middle_of_a_concave_front_can_be_chosen():
    angles = np.linspace(0, np.pi / 2, 21)
    result = with_front(np.column_stack([np.sin(angles), np.cos(angles)]))
    assert result.knee() == result.best([1, 1]) == 10


def test_spread_is_even_and_never_repeats_a_row():
    line = np.linspace(0, 1, 31)
    result = with_front(np.column_stack([line, 1 - line]))
    assert result.spread(4).tolist() == [0, 10, 20, 30]
    assert result.spread(99).tolist() == list(range(31))
    holed = np.array([0, 0.01, 0.02, 0.03, 1])
    assert len(set(with_front(np.column_stack([holed, 1 - holed])).spread(4))) == 4
    assert set(with_front([[0.4, 0.3, 0.3], *np.eye(3), [0.9, 0.1, 0]]).spread(4)) == {0, 1, 2, 3}


def test_a_single_solution_is_every_choice():
    result = with_front([[1, 2]])
    assert (result.knee(), result.best([1, 2]), result.spread(3).tolist()) == (0, 0, [0])


def test_bad_choices_are_refused():
    with pytest.raises(ValueError, match="expected 2 weights"):
        sample().best([1, 2, 3])
    for weights in [0, 0], [1, -1], [np.nan, 1]:
        with pytest.raises(ValueError, match="weights must be"):
            sample().best(weights)
    with pytest.raises(ValueError, match="at least 1"):
        sample().spread(0)
    with pytest.raises(ValueError, match="empty"):
        with_front(np.empty((0, 2))).knee()


def test_the_stored_sample_of_version_2_shows_its_names_and_categories():
    result = Result.load(SAMPLE.with_name("result-version-2.motk"))
    assert result.solutions == [{"metal": "steel", "n": 1}, {"metal": "=tin", "n": 1}]
    assert result.F.tolist() == [[1, 6], [2, 5]]
    assert list(result.objective_names) == ["cost", "mass"]
    assert [info["note"] for info in result.info] == ["steel", "=tin"]
