"""Named variables of mixed kinds, wherever solutions come and go."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from cases import assert_same

import motk
from motk.cli import main

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
METALS = ["steel", "=1+1", None, "3/4", 'größe, "fein"']
SOURCE = f"""
import numpy as np, motk
METALS = {METALS!r}
space = motk.Mixed({{
    "width": motk.Real(0.5, 4),
    "rate": motk.Real(1e-5, 1e-1, log=True),
    "sheet": motk.Real(0.1, 2, step=0.1),
    "teeth": motk.Integer(17, 60),
    "metal": motk.Choice(METALS),
    "weights": motk.Real([0] * 3, 1),
    "order": motk.Permutation(5),
}})

def simulate(x):
    assert type(x["teeth"]) is int and type(x["width"]) is float and x["order"].dtype == np.int64
    assert sorted(x["order"]) == list(range(5)) and x["sheet"] == round(x["sheet"], 1)
    assert x["weights"].sum() <= 1
    k = METALS.index(x["metal"])
    loss = (np.log10(x["rate"]) + 3.3) ** 2 + abs(x["order"] - [3, 1, 4, 0, 2]).sum()
    loss += abs(x["teeth"] - 23) / 9 + ((x["weights"] - 0.2) ** 2).sum()
    objectives = x["width"] * (1 + k) + loss, x["sheet"] / x["width"] / (1 + k) + loss
    info = {{"k": k, "@note": "-1", "both": np.array(objectives)}}
    return motk.Outcome(objectives, constraints=[0.25 - x["sheet"]], info=info)

OPTIONS = dict(
    n_constraints=1, objective_names=["cost", "$mass$"], constraint_names=["+thin"],
    precheck=lambda x: [x["weights"].sum() - 1],
)
problem = motk.FunctionProblem(simulate, space, 2, **OPTIONS)
"""
DESIGN = {"__name__": "design"}
exec(SOURCE, DESIGN)
PROBLEM, SPACE, simulate = DESIGN["problem"], DESIGN["space"], DESIGN["simulate"]


def run(problem=PROBLEM, n=400, algorithm="auto", **options):
    return motk.optimize(problem, algorithm, max_evaluations=n, seed=1, **options)


@pytest.fixture(scope="module")
def result():
    return run()


def plain(solutions):
    return [{key: np.asarray(value).tolist() for key, value in x.items()} for x in solutions]


def assert_true(result):
    assert len(result.F) and result.feasible.all()
    for x, f, info in zip(result.solutions, result.F, result.info, strict=True):
        np.testing.assert_array_equal(simulate(x).objectives, f)
        np.testing.assert_array_equal(info["both"], f)


@pytest.mark.parametrize("asynchronous", [False, True])
@pytest.mark.parametrize("algorithm", ["auto", "nsga-ii"])
def test_no_point_is_evaluated_twice_and_the_budget_is_exact(algorithm, asynchronous):
    seen = []
    problem = motk.FunctionProblem(
        lambda x: seen.append(x) or simulate(x), SPACE, 2, **DESIGN["OPTIONS"]
    )
    assert_true(run(problem, 997, algorithm, asynchronous=asynchronous))
    assert len(seen) == len(set(map(repr, plain(seen)))) == 997


def test_the_default_finds_the_best_of_every_kind():
    result = run(n=5000)
    best = result.solutions[result.knee()]
    assert best["order"].tolist() == [3, 1, 4, 0, 2] and (best["teeth"], best["sheet"]) == (23, 0.3)
    assert best["rate"] == pytest.approx(10**-3.3, rel=0.2)


def test_workers_checkpoints_and_ask_and_tell_give_the_same(result, tmp_path):
    assert_same(run(workers=2), result)
    with ThreadPoolExecutor(3) as pool:
        for n, workers in (101, 1), (230, pool), (400, 1):
            resumed = run(n=n, workers=workers, checkpoint=tmp_path / "run")
    assert_same(resumed, result)
    assert_true(resumed)
    optimizer = motk.Optimizer(PROBLEM, seed=1)
    while optimizer.n_evaluations < 400:
        X = optimizer.ask(400 - optimizer.n_evaluations)[::-1]
        optimizer.tell([simulate(x) for x in X], X=X)
    assert_same(optimizer.result(), result)
    assert_true(optimizer.result())


def test_a_vectorised_function_gets_a_dict_of_columns(result):
    def columns(X):
        assert X["weights"].shape == (len(X["metal"]), 3) and X["teeth"].dtype == np.int64
        rows = zip(X["width"].tolist(), X["teeth"].tolist(), strict=True)
        return [
            simulate({key: X[key][i] for key in X} | {"width": width, "teeth": teeth})
            for i, (width, teeth) in enumerate(rows)
        ]

    problem = motk.FunctionProblem(columns, SPACE, 2, vectorized=True, **DESIGN["OPTIONS"])
    assert_same(found := run(problem), result)
    assert_true(found)


def test_repair_takes_and_gives_dicts():
    class Repaired(motk.FunctionProblem):
        def repair(self, x, objective):
            return x | {"metal": None, "weights": x["weights"] / (3 + 1e-9)}

    result = run(Repaired(simulate, SPACE, 2, n_constraints=1), 200)
    assert {x["metal"] for x in result.solutions} == {None}


def test_x0_and_known_take_dicts_tables_and_files(result, tmp_path):
    run(log=(log := tmp_path / "log.csv"))
    result.to_csv(table := tmp_path / "front.csv")
    frame, n = result.to_frame(), len(result.F)
    for x0 in result, result.solutions, frame, pd.read_csv(table, float_precision="round_trip"):
        np.testing.assert_array_equal(run(n=n, x0=x0).X, result.X)
    for known in result, log, table, frame, (result.solutions, result.F, result.G):
        found = motk.Optimizer(PROBLEM, known=known).result()
        np.testing.assert_array_equal(found.X, result.X)
        np.testing.assert_array_equal(found.F, result.F)
    assert_true(motk.Optimizer(PROBLEM, known=log).run(max_evaluations=50))


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"metal": "gold"}, "'metal' must be one of"),
        ({"sheet": 0.33}, "between two steps"),
        ({"order": [0, 0, 1, 2, 3]}, "each of 0 to 4 once"),
        ({"teeth": 16}, "'teeth' is 16"),
    ],
)
def test_a_bad_starting_point_is_named(result, change, message):
    with pytest.raises(ValueError, match=message):
        run(x0=result.solutions[0] | change)


def test_a_saved_result_shows_its_names_without_the_problem_or_a_pickle(
    result, tmp_path, monkeypatch
):
    result.save(tmp_path / "result")
    monkeypatch.delattr(pickle, "loads")
    loaded = motk.Result.load(tmp_path / "result")
    assert plain(loaded.solutions) == plain(result.solutions) and "$mass$" in repr(loaded)
    assert_true(loaded)
    frame = loaded.to_frame()
    assert list(frame)[:6] == ["width", "rate", "sheet", "teeth", "metal", "weights[0]"]
    assert list(frame)[-7:] == ["cost", "$mass$", "+thin", "feasible", "k", "@note", "both"]
    assert frame.teeth.dtype == np.int64 and set(frame.metal) <= set(METALS)


def test_names_and_categories_stay_text(tmp_path):
    x = run(n=1).solutions[0]
    run(n=5, x0=[x | {"metal": metal} for metal in METALS], log=tmp_path / "log.csv")
    log = pd.read_csv(tmp_path / "log.csv", keep_default_na=False)
    assert log.metal.tolist() == ["steel", "'=1+1", "None", "'3/4", METALS[-1]]
    assert "'+thin" in log


def test_a_plot_has_the_names_as_they_are(result, tmp_path):
    pytest.importorskip("matplotlib")
    ax = result.plot(tmp_path / "front.svg")
    assert ax.get_xlabel() == "cost" and not ax.yaxis.label.get_parse_math()


def test_check_problem_accepts_it():
    assert motk.check_problem(PROBLEM) is None


def test_the_command_line_writes_and_reads_names(result, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "design.py").write_text(SOURCE, encoding="utf-8")
    words = ["solve", "design.py", "--seed=1", "--max-evaluations"]
    assert main([*words, "400", "-o", "a.csv"]) == 0
    assert main([*words, str(len(result.F)), "--x0", "a.csv", "-o", "b.csv"]) == 0
    assert (tmp_path / "a.csv").read_bytes() == (tmp_path / "b.csv").read_bytes()
    np.testing.assert_allclose(pd.read_csv("a.csv").cost, result.F[:, 0])


@pytest.mark.parametrize("algorithm", ["mo-rv-gomea", "mamalgam-x", "mo-gomea", "mohboa"])
def test_a_strategy_that_cannot_handle_a_kind_is_refused_by_name(algorithm):
    with pytest.raises(ValueError, match=r"its \w+ works on .* only, and '\w+' is of the kind"):
        run(algorithm=algorithm)


def test_an_emitter_is_refused_by_name_until_it_declares_the_kinds():
    class Own(motk.emitters.Emitter):
        def emit(self, n, rng):
            kinds.append(self.context.space.kinds.tolist())
            return self.context.space.sample(n, rng)

    kinds = []
    algorithm = motk.Builder("auto").variator(motk.variation.Portfolio([Own()])).build()
    with pytest.raises(ValueError, match="its Own works on Real spaces only, and 'metal'"):
        run(algorithm=algorithm)
    Own.spaces = (motk.Mixed,)
    assert_true(run(algorithm=algorithm))
    assert kinds[0][2:6] == ["integer", "integer", "category", "real"]


def test_a_checkpoint_with_other_options_is_refused(tmp_path):
    def problem(options):
        return motk.FunctionProblem(lambda x: (len(x), -len(x)), motk.Choice(options), 2)

    assert run(problem(["a", "bb"]), checkpoint=tmp_path / "run").solutions == ["a", "bb"]
    with pytest.raises(ValueError, match="another run"):
        run(problem(["bb", "a"]), checkpoint=tmp_path / "run")
