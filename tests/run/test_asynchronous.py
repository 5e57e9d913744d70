import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from cases import CASES, Case, Counted, assert_front, objectives, space_of

import motk
from benchmarks import asynchronous as clocked
from motk.emitters import Descent, Emitter
from motk.linkage import FitnessBased
from motk.variation import Portfolio

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
AUTO = Case("auto", "real")


def drive(optimizer, n, width, out=None, seed=0):
    """Keep `width` rows out, and tell a random one, n times. Return all that were asked."""
    rng, out, asked = np.random.default_rng(seed), [] if out is None else out, []
    for _ in range(n):
        if len(out) < width:
            new = list(optimizer.ask(width - len(out)))
            assert len(new) == width - len(out)
            out += new
            asked += new
        x = out.pop(rng.integers(len(out)))
        optimizer.tell(objectives(x), X=x)
    return np.array(asked)


@pytest.mark.parametrize("width", [1, 16, 200])
@pytest.mark.parametrize("case", CASES, ids=str)
def test_every_preset_always_has_a_new_row(case, width):
    optimizer = case.optimizer(asynchronous=True)
    asked = drive(optimizer, 500, width)
    assert len(np.unique(asked, axis=0)) == len(asked) == 499 + width
    assert optimizer.n_evaluations == 500
    assert_front(optimizer.result(), case.problem())


@pytest.mark.parametrize("case", CASES, ids=str)
def test_a_run_on_threads_spends_exactly_its_budget(case):
    f, generations = Counted(), []
    with ThreadPoolExecutor(5) as pool:
        result = case.run(
            case.problem(f), 397, workers=pool, asynchronous=True, callback=generations.append
        )
    assert result.n_evaluations == len(f.seen) == 397
    assert len(generations) == result.n_generations
    assert_front(result, case.problem())
    F = np.column_stack(objectives(np.array(f.seen)))
    assert (result.F[:, None] <= F).all(axis=2).any(axis=0).all()


def test_the_run_goes_on_past_an_evaluation_that_takes_very_long():
    f, done = Counted(), threading.Event()

    def slow_first(x):
        if x[0] == 0.5:
            assert done.wait(60)
        elif len(f.seen) >= 998:
            done.set()
        return f(x)

    with ThreadPoolExecutor(2) as pool:
        result = AUTO.run(
            AUTO.problem(slow_first), 1000, x0=[0.5] * 6, workers=pool, asynchronous=True
        )
    assert result.n_evaluations == 1000 and result.n_generations > 5


def test_asking_ends_once_all_of_a_small_space_is_out():
    space = motk.Mixed({name: motk.Choice([1, 10, 100]) for name in "ab"})
    optimizer = motk.Optimizer(motk.Problem(space, 2), asynchronous=True, seed=1)
    assert len({tuple(x.values()) for x in optimizer.ask(20)}) == 9


class Pairwise(motk.Variator):
    """Counts on getting its whole batch back, in order."""

    linkage_kinds = ()

    def begin(self, generation):
        super().begin(generation)
        self.trials = generation.population.X + generation.rng.normal(0, 0.1, (12, 6))
        self.trials, self.sent = self.trials.clip(-1, 3), False

    def propose(self, batch):
        if not self.sent:
            self.sent = True
            batch.add(self.trials)

    def accept(self, batch):
        np.testing.assert_array_equal(batch.X, self.trials)
        np.testing.assert_allclose(batch.F, np.column_stack(objectives(self.trials)))
        return super().accept(batch)


class Remembering(Emitter):
    def emit(self, n, rng):
        self.rows = (self.parents(n) + rng.normal(0, 0.1, (n, 6))).clip(-1, 3)
        return self.rows

    def learn(self, X, F, violation, gain):
        np.testing.assert_array_equal(X, self.rows)


@pytest.mark.parametrize(
    "builder",
    [
        motk.Builder().variator(Pairwise()).population(12),
        motk.Builder("auto").variator(Portfolio([Remembering(), Descent(), "nsga-ii"])),
        motk.Builder("mo-rv-gomea").linkage(FitnessBased()),
        motk.Builder("mo-rv-gomea").population(24),
    ],
)
def test_users_own_strategies_need_no_asynchronous_form(builder):
    optimizer = motk.Optimizer(AUTO.problem(), builder.build(), seed=1, asynchronous=True)
    drive(optimizer, 700, 30)
    assert optimizer.result().n_generations > 0
    assert_front(optimizer.result(), AUTO.problem())


@pytest.mark.parametrize("preset", ["auto", "mo-gomea", "nsga-ii"])
def test_a_small_space_ends_the_run_without_a_repeat(preset):
    f = Counted()
    with ThreadPoolExecutor(8) as pool:
        problem = motk.FunctionProblem(f, motk.Binary(4), 2)
        result = motk.optimize(problem, preset, max_evaluations=99, workers=pool, asynchronous=True)
    assert result.stop_reason == "converged"
    assert len(f.seen) == len(np.unique(f.seen, axis=0)) == result.n_evaluations <= 16


def test_a_bad_tell_changes_nothing():
    optimizer = AUTO.optimizer(asynchronous=True)
    first, second = optimizer.ask(3), optimizer.ask(2)
    F = np.column_stack(objectives(first))
    for X, message in (None, "needs X"), (first + 1e-3, "row 0"), (first[[0, 1, 1]], "row 2"):
        with pytest.raises(ValueError, match=message):
            optimizer.tell(F, X=X)
    with pytest.raises(ValueError, match="must give"):
        optimizer.tell(F, X=second)
    assert optimizer.n_evaluations == 0
    optimizer.tell(F[::-1], X=first[::-1])
    with pytest.raises(ValueError, match="told already"):
        optimizer.tell(F[0], X=first[0])
    optimizer.tell(np.column_stack(objectives(second)))
    assert optimizer.n_evaluations == 5
    assert_front(optimizer.result(), AUTO.problem())


def test_a_synchronous_tell_takes_rows_in_any_order_too():
    optimizer = AUTO.optimizer()
    while optimizer.n_evaluations < 400:
        X = optimizer.ask(400 - optimizer.n_evaluations)
        for part in X[1::2][::-1], X[::2]:
            if len(part):
                optimizer.tell(np.column_stack(objectives(part)), X=part)
    np.testing.assert_array_equal(optimizer.result().X, AUTO.run(n=400).X)


@pytest.mark.parametrize(
    "case", [AUTO, Case("auto", "binary"), Case("mo-rv-gomea", "real")], ids=str
)
def test_a_resumed_run_keeps_its_models_and_the_rows_that_are_out(case, tmp_path):
    unbroken, out, asked = case.optimizer(asynchronous=True), [], []
    expected = [drive(unbroken, 80, 7, out, seed) for seed in range(4)]
    out = []
    for seed in range(4):
        optimizer = case.optimizer(asynchronous=True, checkpoint=tmp_path / "run")
        asked.append(drive(optimizer, 80, 7, out, seed))
    np.testing.assert_array_equal(np.concatenate(asked), np.concatenate(expected))


def test_rows_that_are_out_can_be_told_after_an_upgrade(tmp_path, monkeypatch):
    out = []
    drive(AUTO.optimizer(asynchronous=True, checkpoint=tmp_path / "run"), 30, 5, out)
    monkeypatch.setattr("motk._run.checkpoint.VERSION", "99")
    for n in 2, 30:
        optimizer = AUTO.optimizer(asynchronous=True, checkpoint=tmp_path / "run")
        drive(optimizer, n, 5, out)
    assert optimizer.n_evaluations == 62
    assert_front(optimizer.result(), AUTO.problem())


def test_a_run_may_change_between_the_two_ways(tmp_path):
    f = Counted()
    for n, asynchronous in (100, False), (300, True), (500, False):
        result = AUTO.run(
            AUTO.problem(f), n, asynchronous=asynchronous, checkpoint=tmp_path / "run"
        )
    assert result.n_evaluations == len(f.seen) == len(np.unique(f.seen, axis=0)) == 500


@pytest.mark.parametrize("name", ["ellipsoids", "linear"])
def test_few_evaluations_are_lost_to_asynchrony(name):
    case, seeds = clocked.CASES[name]._replace(budgets=(1500,)), range(11)
    usual = [motk.optimize(case.problem, max_evaluations=1500, seed=seed).F for seed in seeds]
    gaps = [clocked.simulated(case, "auto", 16, clocked.slow_end, seed)[0][1] for seed in seeds]
    assert np.median(gaps) < 1.5 * np.median([case.gap(F) for F in usual])


def test_a_gray_box_becomes_a_black_box_with_a_warning():
    with pytest.warns(RuntimeWarning, match="asynchronous works on whole evaluations"):
        result = motk.optimize(motk.problems.ZDT1(5), max_evaluations=50, asynchronous=True)
    assert result.n_evaluations == 50


@pytest.mark.parametrize(
    "options",
    [{"asynchronous": "no"}, {"timeout": 0}, {"on_error": "ignore"}, {"log": 3}, {"patience": 0}],
    ids=str,
)
def test_a_bad_keyword_is_named(options):
    with pytest.raises((TypeError, ValueError), match=next(iter(options))):
        motk.Optimizer(motk.Problem(space_of("real"), 2), **options)
