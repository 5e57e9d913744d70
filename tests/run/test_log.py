"""The log, and known solutions."""

import csv
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from cases import CASES, Case, Counted, assert_front, assert_same, objectives, unbroken

import motk

AUTO = Case("auto", "real")
TEXT = '=HYPERLINK("x"), 5; "größe"\n@next\tline'
pytestmark = pytest.mark.filterwarnings("ignore:.*(counts as failed|failed with NaN)")


@pytest.fixture
def path(tmp_path):
    return tmp_path / "all.csv"


def troubled(x):
    if x[0] > 2.5:
        raise ValueError(TEXT)
    return None if x[0] < -0.5 else motk.Outcome(objectives(x), [x[1]], {"note": TEXT})


def constrained(f=troubled):
    return AUTO.problem(f, n_constraints=1, maximize=[False, True])


def test_the_log_has_each_evaluation_as_the_objective_saw_it(path):
    f = Counted(troubled)
    result = AUTO.run(constrained(f), 300, log=path, on_error="skip")
    log, X = pd.read_csv(path, float_precision="round_trip"), np.array(f.seen)
    assert list(log)[6:] == ["f0", "f1", "g0", "status", "seconds", "error", "info"]
    np.testing.assert_array_equal(log.iloc[:, :6], X)
    expected = np.select([X[:, 0] > 2.5, X[:, 0] < -0.5], ["error", "failed"], "ok")
    assert log.status.tolist() == expected.tolist() and (log.seconds > 0).all()
    ok = expected == "ok"
    np.testing.assert_array_equal(log[["f0", "f1"]][ok], np.column_stack(objectives(X[ok])))
    assert log.f0.isna().sum() == result.n_failed > 0
    assert set(log.error.dropna()) == {"ValueError: " + " ".join(TEXT.split())}
    assert len(path.read_bytes().splitlines()) == 301


@pytest.mark.parametrize("case", CASES, ids=str)
def test_a_log_changes_no_result_and_continues_without_repeats(case, path):
    for n in 250, 250, 600:
        result = case.run(n=n, log=path, checkpoint=path.with_name("run"))
    assert_same(result, unbroken(case))
    assert len(pd.read_csv(path)) == 600


def test_ask_and_tell_are_logged(path):
    optimizer = AUTO.optimizer(log=path)
    X = optimizer.ask(4)
    optimizer.tell([[1, 2], [3, np.nan], [5, 6], [7, 8]])
    log = pd.read_csv(path)
    assert log.status.tolist() == ["ok", "failed", "ok", "ok"]
    np.testing.assert_allclose(log.iloc[:, :6], X)


def test_another_file_is_never_written_over(path):
    path.write_text("my,thesis\n")
    with pytest.raises(ValueError, match="cannot be added to"):
        AUTO.run(log=path)
    with pytest.raises(ValueError, match="same file"):
        AUTO.run(log=path, checkpoint=path)
    assert path.read_text() == "my,thesis\n"


@pytest.mark.parametrize(("cut", "n_kept"), [(1, 20), (30, 19), (120, 19)])
def test_a_torn_last_line_does_no_harm(path, cut, n_kept):
    AUTO.run(n=20, log=path)
    path.write_bytes(path.read_bytes()[:-cut])
    AUTO.run(n=10, log=path, known=path)
    log = pd.read_csv(path, float_precision="round_trip")
    assert len(log) == n_kept + 10
    np.testing.assert_allclose(log.f1, objectives(log.iloc[:, :6].to_numpy())[1])


@pytest.mark.parametrize("asynchronous", [False, True])
@pytest.mark.parametrize("case", CASES, ids=str)
def test_known_solutions_are_used_and_cost_nothing(case, path, asynchronous):
    first, second = Counted(), Counted()
    earlier = case.run(case.problem(first), log=path)
    optimizer = case.optimizer(case.problem(second), known=path, asynchronous=asynchronous)
    assert optimizer.n_evaluations == 0
    assert len(optimizer.result().F) >= len(earlier.F)
    result = optimizer.run(max_evaluations=60)
    assert len(second.seen) == result.n_evaluations == 60
    assert not {x.tobytes() for x in first.seen} & {x.tobytes() for x in second.seen}
    assert_front(result, case.problem())
    if case.kind == "real":  # Its first trials come from what is known, and not from anywhere.
        totals = [np.sum(objectives(np.array(f.seen[:20])), axis=0) for f in (first, second)]
        assert np.median(totals[1]) < np.median(totals[0])


def resaved(path, delimiter, encoding, digits, decimal):
    """Save a file again as a spreadsheet does."""

    def cell(text):
        try:
            return f"{float(text):.{digits}G}".replace(".", decimal)
        except ValueError:
            return text

    with open(path, encoding="utf-8", newline="") as file:
        rows = [list(map(cell, row)) for row in csv.reader(file)]
    with open(path, "w", encoding=encoding, newline="") as file:
        csv.writer(file, delimiter=delimiter).writerows([*rows, [""] * len(rows[0])])


@pytest.mark.parametrize(
    "way", [(",", "utf-8-sig", 15, "."), (";", "cp1252", 9, ","), ("\t", "utf-16", 15, ",")]
)
def test_a_log_is_read_back_after_a_spreadsheet_has_saved_it(path, way):
    earlier = AUTO.run(constrained(), 300, log=path, on_error="skip")
    resaved(path, *way)
    result = AUTO.optimizer(constrained(), known=path).result()
    gaps = np.abs(result.F[:, None] - earlier.F).max(axis=2).min(axis=1)
    assert gaps.max() < 1e-5 and len(result.F) >= 0.7 * len(earlier.F)
    assert result.feasible.all() and result.info[0] == {"note": TEXT}


def test_every_form_of_known_gives_the_same(path):
    earlier = AUTO.run(constrained(), 300, log=path, on_error="skip")
    earlier.save(saved := path.with_name("result"))
    earlier.to_csv(table := path.with_name("front.csv"))
    frame = pd.read_csv(path, float_precision="round_trip")
    for known in earlier, saved, table, path, frame, (earlier.X, earlier.F, earlier.G):
        result = AUTO.optimizer(constrained(), known=known).result()
        np.testing.assert_array_equal(result.X, earlier.X)
        np.testing.assert_array_equal(result.F, earlier.F)


@pytest.mark.parametrize(
    ("known", "message"),
    [
        (np.zeros((3, 6)), "must be a Result.*use x0"),
        ((np.zeros((3, 6)), np.zeros((2, 2))), "must give shape"),
        ((np.zeros((3, 5)), np.zeros((3, 2))), "must have shape"),
        ((np.full((1, 6), 9), [[1, 2]]), "row 0 is out of bounds"),
        ((np.zeros((1, 6)), [[1, 2]], [[0]]), "has G"),
    ],
)
def test_bad_known_solutions_are_refused(known, message):
    with pytest.raises((TypeError, ValueError), match=message):
        AUTO.optimizer(known=known)


def test_a_run_whose_log_is_also_known_resumes_bit_for_bit(path):
    AUTO.run(n=100, log=path)
    expected = AUTO.run(n=400, known=path)
    for n in 30, 200, 400:
        result = AUTO.run(n=n, known=path, log=path, checkpoint=path.with_name("run"))
    assert_same(result, expected)


def test_solutions_that_become_known_later_join_a_resumed_run(path):
    AUTO.run(n=200, checkpoint=path)
    result = AUTO.run(n=210, checkpoint=path, known=([[1.25] * 6], [[-1, -1]]))
    assert result.F.tolist() == [[-1, -1]] and result.n_evaluations == 210


def test_the_stored_sample_is_read_whole_and_added_to(path):
    shutil.copy(Path(__file__).parents[1] / "data" / "log-1.1.0.csv", path)
    before, frame = path.read_bytes(), pd.read_csv(path)
    assert {"ok", "failed", "error"} == set(frame["status"])
    good = frame[(frame["status"] == "ok") & (frame["g0"] <= 0)]
    F = good[["f0", "f1"]].to_numpy() * [1, -1]
    expected = F[(F[:, None] >= F).all(axis=2).sum(axis=1) == 1] * [1, -1]
    optimizer = AUTO.optimizer(constrained(), known=path, log=path, on_error="skip")
    np.testing.assert_allclose(optimizer.result().F, expected[expected[:, 0].argsort()])
    assert optimizer.result().info == [{"note": TEXT}] * len(expected)
    optimizer.run(max_evaluations=5)
    assert path.read_bytes().startswith(before) and len(pd.read_csv(path)) == len(frame) + 5
