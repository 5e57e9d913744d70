import math
import pickle
import subprocess
import sys
import textwrap

import numpy as np
import optuna
import pytest
from hypothesis import given
from hypothesis import strategies as st
from optuna.distributions import FloatDistribution, IntDistribution
from optuna.trial import TrialState

import motk
from motk.adapters import OptunaSampler
from motk.adapters._optuna.ranges import Range, nearest, space_for

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
optuna.logging.set_verbosity(optuna.logging.ERROR)
A, B = np.array([0.7, -1.2, 2.1, 0.4]), np.array([1.7, -0.2, 1.1, 1.4])


def spheres(trial, low=-4, high=4):
    x = np.array([trial.suggest_float(f"x{i}", low, high) for i in range(4)])
    return (x - A) @ (x - A), (x - B) @ (x - B)


def excess(trials):
    """On the front of the spheres, the two distances add up to that of the centres."""
    return np.median([np.sqrt(each.values).sum() - 2 for each in trials])


def new_study(directions=("minimize", "minimize"), seed=1, algorithm="auto", **options):
    sampler = OptunaSampler(algorithm, seed=seed)
    return optuna.create_study(directions=directions, sampler=sampler, **options)


def run(objective, n_trials, *arguments, **options):
    study = new_study(*arguments, **options)
    study.optimize(objective, n_trials)
    return study


def points(trials):
    return [tuple(each.params.items()) for each in trials]


def test_it_finds_the_front_and_a_seed_repeats_the_study():
    first, again, other = (run(spheres, 60, seed=seed) for seed in (1, 1, 2))
    assert len(first.best_trials) > 15 and excess(first.best_trials) < 0.1
    assert points(first.trials) == points(again.trials) != points(other.trials)


def test_no_stretch_of_random_trials_follows_the_opening():
    assert excess(run(spheres, 300).trials[200:]) < 1  # 7 for random trials


def test_directions_are_heeded():
    plain = run(spheres, 30)
    flipped = run(lambda t: np.multiply(spheres(t), [1, -1]).tolist(), 30, ["minimize", "maximize"])
    assert points(flipped.trials) == points(plain.trials)


def test_every_kind_of_parameter_reaches_its_optimum():
    def objective(trial):
        rate = trial.suggest_float("rate", 1e-8, 1, log=True)
        drop = trial.suggest_float("drop", 0, 1, step=0.1)
        units = trial.suggest_int("units", 1, 10_000, log=True)
        batch = trial.suggest_int("batch", 8, 128, step=8)
        depth = trial.suggest_int("", -3, 9)
        kind = trial.suggest_categorical("f0", [None, "a", 2.5, False, math.nan])
        trial.suggest_int("fixed", 3, 3)
        assert [type(each) for each in (rate, drop, units, batch)] == [float, float, int, int]
        errors = math.log10(rate) + 6, 5 * drop - 1.5, math.log(units / 7), batch / 16 - 2.5
        return sum(each**2 for each in errors) + (depth - 7) ** 2 / 4 + (kind is not False)

    best = run(objective, 200, ["minimize"]).best_params
    assert best.pop("rate") == pytest.approx(1e-6, rel=0.3)
    assert best == {"drop": 0.3, "units": 7, "batch": 40, "": 7, "f0": False, "fixed": 3}


def test_constraints_are_met_also_if_one_is_rare_or_infinite():
    def objective(trial):
        F = spheres(trial)
        trial.set_constraint("near", F[0] - 0.25)
        if trial.params["x0"] > 1:
            trial.set_constraint("rare", math.inf if trial.params["x0"] > 3 else 1)
        return F

    best = run(objective, 120).best_trials
    assert len(best) > 10 and excess(best) < 0.1
    assert max(each.values[0] for each in best) <= 0.25


@pytest.mark.parametrize("ending", ["raises", "pruned", "nan", "inf"])
@pytest.mark.filterwarnings("ignore:The value")
def test_it_steers_away_from_trials_without_values(ending):
    def objective(trial):
        if trial.suggest_float("x0", -4, 4) > 0:
            return spheres(trial)
        if ending in ("nan", "inf"):
            return float(ending), 1
        raise {"raises": ArithmeticError, "pruned": optuna.TrialPruned}[ending]

    study = new_study()
    study.optimize(objective, 100, catch=ArithmeticError)
    assert excess(study.best_trials) < 0.2
    assert sum(each.params["x0"] <= 0 for each in study.trials[50:]) < 10


def test_it_works_under_a_pruner_that_hides_trials():
    def objective(trial):
        value = spheres(trial)[0]
        for step in range(1, 10):
            trial.report(value + 1 / step, step)
            if trial.should_prune():
                raise optuna.TrialPruned
        return value

    pruner = optuna.pruners.HyperbandPruner(max_resource=9)
    study = run(objective, 120, ["minimize"], pruner=pruner, study_name="brackets")
    assert any(each.state == TrialState.PRUNED for each in study.trials)
    assert study.best_value < 0.2


def needle(trial):
    x = np.array([trial.suggest_float(f"x{i}", -4, 4) for i in range(4)])
    return min((x - A) @ (x - A) * 10, 1 + np.abs(x + 3).sum() / 100)


@pytest.mark.parametrize("after", [0, 25])
def test_an_enqueued_trial_guides_the_search(after):
    study = run(needle, after, ["minimize"])
    study.enqueue_trial({f"x{i}": A[i] + 0.1 for i in range(4)})
    study.optimize(needle, 120)
    assert study.trials[after].value == pytest.approx(0.4) and study.best_value < 0.3


def test_partly_enqueued_trials_differ_and_do_not_mislead():
    study = run(spheres, 15)
    for _ in range(12):
        study.enqueue_trial({"x0": -4.0})
    study.optimize(spheres, 75)
    assert len(set(points(study.trials))) == 90 and excess(study.best_trials) < 0.1


def test_parameters_that_only_some_trials_have():
    def objective(trial):
        model = trial.suggest_categorical("model", ["constant", "line", "layers"])
        if model == "constant":
            return 30.0
        if model == "line":
            return 20 + trial.suggest_float("slope", -1, 1) ** 2
        n = trial.suggest_int("n", 1, 3)
        return sum((trial.suggest_float(f"w{i}", -4, 4) - A[i]) ** 2 / 9 - 3 for i in range(n))

    study = run(objective, 500, ["minimize"])
    assert study.best_value < -8.99
    assert len(set(points(study.trials))) > 495


def test_bounds_that_depend_on_another_parameter():
    def objective(trial):
        a = trial.suggest_float("a", 0, 10)
        b, n = trial.suggest_float("b", 0, a), trial.suggest_int("n", int(a), 20, step=1)
        assert b <= a and n >= int(a)
        return (a - 6.5) ** 2 + (b - 2) ** 2 + (n - 9) ** 2

    assert run(objective, 150, ["minimize"]).best_value < 0.1


def test_edited_bounds_become_the_range():
    study = run(lambda trial: spheres(trial, -40, -20), 20)
    study.optimize(spheres, 70)
    assert excess(study.best_trials) < 0.1


def test_a_parameter_that_is_added_later_is_searched():
    study = run(lambda t: t.suggest_categorical("c", [1, 2, 3]), 12, ["minimize"])
    study.optimize(
        lambda t: t.suggest_categorical("c", [1, 2, 3]) + abs(t.suggest_float("x", 0, 9) - 2) - 5,
        60,
    )
    assert study.best_value < -3.95


def test_a_small_space_is_tried_whole_before_any_repeat():
    def objective(trial):
        return trial.suggest_int("n", 0, 3), trial.suggest_categorical("c", [5, 6, 7])

    study = run(objective, 30)
    assert len(set(points(study.trials[:12]))) == 12 and len(study.trials) == 30


def test_trials_may_be_told_in_any_order_or_never():
    study, rng = run(spheres, 1), np.random.default_rng(0)
    out = []
    for _ in range(150):
        trial = study.ask()
        out += [(trial, spheres(trial))] * (trial.number % 9 != 2)
        if len(out) > 10:
            study.tell(*out.pop(rng.integers(len(out))))
    assert len(set(points(study.trials))) == 151 and excess(study.best_trials) < 0.15


def test_threads_share_one_search():
    study = new_study()
    study.optimize(spheres, 120, n_jobs=4)
    assert len(set(points(study.trials))) == 120 and excess(study.best_trials) < 0.2


def test_samplers_that_take_turns_learn_from_each_other():
    storage = optuna.storages.InMemoryStorage()
    studies = [new_study(storage=storage, study_name="s", load_if_exists=True) for _ in range(6)]
    for turn in range(72):
        studies[turn % 6].optimize(spheres, 1)
    assert len(set(points(studies[0].trials))) == 72 and excess(studies[0].best_trials) < 0.15


WORKER = """
    import sys, optuna, motk
    def objective(trial):
        x, y = (trial.suggest_float(name, -4, 4) for name in "xy")
        return (x - 1) ** 2 + (y - 2) ** 2
    sampler = motk.adapters.OptunaSampler(seed=1)
    study = optuna.load_study(study_name="s", storage=sys.argv[1], sampler=sampler)
    study.optimize(objective, 20)
"""


def test_processes_with_one_seed_share_a_sqlite_study(tmp_path):
    url = f"sqlite:///{tmp_path / 'study.db'}"
    study = optuna.create_study(study_name="s", storage=url)
    command = [sys.executable, "-c", textwrap.dedent(WORKER), url]
    workers = [subprocess.Popen(command, cwd=tmp_path) for _ in range(3)]
    assert [each.wait(120) for each in workers] == [0, 0, 0]
    assert len(set(points(study.trials))) >= 58  # each may begin with the centre
    assert study.best_value < 0.02


def test_a_study_resumes_with_a_new_sampler_for_each_trial():
    study = optuna.create_study(
        directions=["minimize"] * 2, sampler=optuna.samplers.RandomSampler(0)
    )
    study.optimize(spheres, 15)
    for _ in range(35):
        study.sampler = OptunaSampler(seed=1)
        study.optimize(spheres, 1)
    assert len(set(points(study.trials))) == 50 and excess(study.best_trials) < 0.2


def test_a_pickled_study_goes_on():
    algorithm = motk.Builder().variator(motk.variation.Surrogate()).population(4).build()
    study = pickle.loads(pickle.dumps(run(spheres, 30, algorithm=algorithm)))
    study.optimize(spheres, 30)
    assert len(set(points(study.trials))) == 60 and excess(study.best_trials) < 0.1


def test_one_sampler_keeps_studies_of_one_name_apart():
    first = run(lambda trial: spheres(trial)[0], 30, ["maximize"], study_name="same")
    second = optuna.create_study(
        directions=["minimize"] * 2, sampler=first.sampler, study_name="same"
    )
    second.optimize(spheres, 60)
    assert excess(second.best_trials) < 0.1


@pytest.mark.parametrize("algorithm", ["nsga-ii", "mo-gomea", "mohboa", "umda"])
def test_named_presets(algorithm):
    def objective(trial):
        ones = sum(trial.suggest_int(f"b{i}", 0, 1) for i in range(16))
        return -ones, -ones

    values = [each.values[0] for each in run(objective, 600, algorithm=algorithm).trials]
    assert np.reshape(values, (-1, 50)).mean(axis=1).min() < -9.5  # -8 by chance, within 0.3


def test_bad_arguments_are_named():
    with pytest.raises(ValueError, match="nsga"):
        OptunaSampler("nsga")
    with pytest.raises((TypeError, ValueError), match="seed"):
        OptunaSampler(seed="one")
    with pytest.raises(ValueError, match=r"mo-gomea.*x0"):
        run(spheres, 2, algorithm="mo-gomea")


def test_optuna_is_needed_only_to_make_a_sampler(tmp_path):
    program = """
        import sys, motk
        assert "optuna" not in sys.modules
        sys.modules["optuna"] = None
        from motk.adapters import *
        OptunaSampler()
    """
    command = [sys.executable, "-c", textwrap.dedent(program)]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True)
    assert "ImportError: OptunaSampler needs Optuna" in done.stderr


whole = st.builds(
    lambda low, n, step: IntDistribution(low, low + n * step, step=step),
    st.integers(-(2**62), 2**62) | st.integers(-9, 9),
    st.integers(1, 20) | st.integers(1, 2**58),
    st.integers(1, 7),
)
stepped = st.builds(
    lambda low, n, step: FloatDistribution(low / 10, round(low / 10 + n * step, 9), step=step),
    st.integers(-50, 50),
    st.integers(1, 50),
    st.sampled_from([0.1, 0.25, 0.003, 2.0]),
)


@given(st.tuples(whole, whole) | st.tuples(stepped, stepped))
def test_a_range_covers_both_distributions_and_gives_values_that_each_allows(pair):
    covering = Range(pair[0])
    covering.observe(pair[1])
    wide = covering.distribution
    assert all(wide.low <= each.low and each.high <= wide.high for each in pair)
    for number in space_for(wide).sample(20, np.random.default_rng(0))[:, 0].tolist():
        for each in pair:
            value = nearest(each, number)
            steps = (value - each.low) / each.step
            assert each.low <= value <= each.high and type(value) is type(each.low)
            assert steps == pytest.approx(round(steps), abs=1e-8)
