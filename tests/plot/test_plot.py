import sys

import numpy as np
import pytest
from matplotlib import pyplot

import motk
from motk import plot
from motk.linkage import Linkage


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


@pytest.fixture(scope="module")
def run():
    snapshots = []
    options = {"max_evaluations": 500, "target_igd": 0, "seed": 1, "callback": snapshots.append}
    return motk.optimize(motk.problems.ZDT1(6), "mo-rv-gomea", **options), snapshots[-1]


def legend(axes):
    return [text.get_text() for text in axes.get_legend().get_texts()]


def test_two_objectives_are_points_and_a_file_opens_no_window(run, tmp_path):
    result = run[0]
    axes = result.plot(tmp_path / "front.svg", labels=["$ per $_", "mass"], reference=[[0, 1]])
    np.testing.assert_array_equal(axes.lines[1].get_xydata(), result.F)
    assert (axes.get_xlabel(), legend(axes)) == ("$ per $_", ["reference"])
    assert "<svg" in (tmp_path / "front.svg").read_text() and not pyplot.get_fignums()


def test_three_objectives_are_points_in_space():
    axes = plot.front(np.eye(3))
    np.testing.assert_array_equal(axes.lines[0].get_data_3d(), np.eye(3))


def test_more_objectives_are_parallel_coordinates_each_on_its_own_scale():
    first, second = plot.front([[0, 10, 7, -1], [2, 5, 7, 1]]).collections[0].get_segments()
    assert (first[:, 1].tolist(), second[:, 1].tolist()) == ([0, 1, 0.5, 0], [1, 0, 0.5, 1])


@pytest.mark.filterwarnings("ignore:no feasible")
def test_infeasible_solutions_and_maximised_objectives_are_marked():
    problem = motk.FunctionProblem(
        lambda x: ((x[0], x[0]), [1]), motk.Real([0], [1]), 2, n_constraints=1, maximize=[0, 1]
    )
    axes = plot.front({"_mine": motk.optimize(problem, max_evaluations=20), "other": [[0, 0]]})
    assert (legend(axes), axes.get_ylabel()) == (["_mine, infeasible", "other"], "f1 (maximised)")


def test_convergence_draws_the_history(run):
    history = run[0].history
    (line,) = plot.convergence(run[0]).lines
    np.testing.assert_array_equal(line.get_data(), [history["n_evaluations"], history["igd"]])
    volumes = plot.convergence({"a": run[0]}, measure="hypervolume").lines[0].get_ydata()
    assert 0 <= volumes[0] < volumes[-1] <= 1


def test_clusters_are_drawn_over_the_front(run):
    snapshot = run[1]
    expected = [snapshot.front, *(cluster.F for cluster in snapshot.clusters)]
    for line, F in zip(plot.clusters(snapshot).lines, expected, strict=True):
        np.testing.assert_array_equal(line.get_xydata(), F)


def test_a_linkage_tree_puts_linked_variables_side_by_side(run):
    axes = plot.linkage_tree([[0, 2], [1, 3], [0, 1, 2, 3]], labels="abcd")
    assert [label.get_text() for label in axes.get_xticklabels()] == list("acbd")
    assert max(line[:, 1].max() for line in axes.collections[0].get_segments()) == 4
    assert len(plot.linkage_tree(run[1].clusters[0]).get_xticks()) == 6


def test_overlapping_sets_and_networks_are_rows_of_marks():
    (marks,) = plot.linkage_tree([[0, 1], [1, 2]]).collections
    assert marks.get_offsets().tolist() == [[0, 0], [1, 0], [1, 1], [2, 1]]
    _, parents = plot.linkage_tree(Linkage([[1], [0]], [[], [1]])).collections
    assert parents.get_offsets().tolist() == [[1, 1]]


def test_bad_input_is_named(run):
    result, snapshot = run
    for call, message in [
        (lambda: result.plot(labels=["one"]), "each of 2 objectives"),
        (lambda: result.plot("front.doc"), "use .png"),
        (lambda: plot.front(np.empty((0, 2))), "empty"),
        (lambda: plot.convergence(result, measure="speed"), "measure must be one of"),
        (lambda: plot.convergence(result.F), "history"),
        (lambda: plot.clusters(result), "Snapshot"),
        (lambda: plot.linkage_tree(snapshot), r"snapshot.clusters\[0\]"),
    ]:
        with pytest.raises((TypeError, ValueError), match=message):
            call()


def test_a_missing_matplotlib_is_named(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match="pip install matplotlib"):
        run[0].plot()
