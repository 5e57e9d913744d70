"""A part that misbehaves gets an error that names it, and never crashes the interpreter."""

import traceback

import numpy as np
import pytest
from builtin_parts import BUILT_IN, ROLE_OF, VARIATORS, Jitter, make, name, problem_for, run_with
from nonsense import NONSENSE, REFUSALS, call_with_nonsense

import motk

BASES = {
    ("selector", "select"): motk.Selector,
    ("clusterer", "cluster"): motk.Clusterer,
    ("registrar", "register"): motk.Registrar,
    ("linkage", "learn"): motk.LinkageModel,
    ("variator", "sample"): motk.Variator,
    ("variator", "accept"): Jitter,
    ("replacer", "replace"): motk.Replacer,
    ("archive", "thin"): motk.Archive,
}
RETURNING_NOTHING = {
    ("selector", "setup"): motk.selection.Truncation,
    ("variator", "begin"): Jitter,
    ("variator", "propose"): Jitter,
    ("variator", "fit"): Jitter,
    ("replacer", "prepare"): motk.replacement.Elites,
    ("archive", "update"): motk.Archive,
}


def run_faulty(role, method, override):
    base = (BASES | RETURNING_NOTHING)[role, method]
    cls = type("Faulty", (base,), {method: override})
    return run_with(**{role: cls(2) if role == "archive" else cls()})


@pytest.mark.parametrize("value", NONSENSE)
@pytest.mark.parametrize(("role", "method"), BASES)
def test_a_wrong_answer_names_the_class_and_the_method(role, method, value):
    with pytest.raises((TypeError, ValueError), match=rf"Faulty\.{method}"):
        run_faulty(role, method, lambda self, *args: NONSENSE[value])


@pytest.mark.parametrize(("role", "method"), BASES | RETURNING_NOTHING)
@pytest.mark.parametrize("kind", [ZeroDivisionError, StopIteration, ValueError, TypeError])
def test_an_exception_reaches_the_caller_with_its_traceback(role, method, kind):
    error = kind("mine")

    def raising(self, *args):
        raise error

    with pytest.raises(kind) as caught:
        run_faulty(role, method, raising)
    assert caught.value is error
    assert traceback.extract_tb(error.__traceback__)[-1].name == "raising"


@pytest.mark.parametrize(
    ("role", "method"), [("selector", "setup"), ("variator", "begin"), ("archive", "update")]
)
def test_an_override_that_must_call_super_is_told_so(role, method):
    with pytest.raises((TypeError, RuntimeError), match=rf"Faulty\.{method} must call super"):
        run_faulty(role, method, lambda self, argument: None)


@pytest.mark.parametrize(("role", "method"), [key for key in BASES if key[1] not in "accept thin"])
def test_a_missing_override_is_named(role, method):
    with pytest.raises(NotImplementedError, match=f"Lazy must override {method}"):
        run_with(**{role: type("Lazy", (BASES[role, method],), {})()})


@pytest.mark.parametrize("cls", BUILT_IN, ids=name)
def test_a_strategy_that_forgets_super_init_is_told_so(cls):
    forgetful = type("Forgetful", (cls,), {"__init__": lambda self: None})
    with pytest.raises(TypeError, match=r"Forgetful\.__init__ must call super"):
        run_with(**{ROLE_OF[cls]: forgetful()})


@pytest.mark.parametrize("cls", [motk.Problem, motk.GrayBoxProblem, motk.problems.ZDT1], ids=name)
def test_a_problem_that_forgets_super_init_is_told_so(cls):
    forgetful = type("Forgetful", (cls,), {"__init__": lambda self: None})
    for use in (motk.check_problem, motk.Optimizer, lambda problem: problem.evaluate_batch([[0]])):
        with pytest.raises(TypeError, match=r"Forgetful\.__init__ must call super"):
            use(forgetful())


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ((20, [0], [0.5]), "member 20"),
        ((-1, [0], [0.5]), "member -1"),
        ((0, [6], [0.5]), "index 6"),
        ((0, [0, 0], [0.5, 0.5]), "twice"),
        ((0, [0, 1], [0.5]), "a value for each"),
        ((0, [], []), "one or more"),
        ((0, [0], [np.nan]), "Faulty proposed a value that is NaN"),
        ((0, [0], [0.5], 2), "no objective 2"),
    ],
)
def test_a_wrong_change_is_refused(arguments, words):
    with pytest.raises(ValueError, match=words):
        run_faulty("variator", "propose", lambda self, batch: batch.change(*arguments))


def alterations():
    """Yield (whose attribute, its name, a wrong value made from the right one)."""
    wrong_arrays = {
        "none": lambda old: None,
        "empty": lambda old: old[:0],
        "narrow": lambda old: old[..., :1],
        "wide": lambda old: np.concatenate([old, old], axis=-1),
        "large": lambda old: old + 10**6,
        "negative": lambda old: -1 - old,
        "nan": lambda old: old * np.nan,
        "single precision": lambda old: old.astype(np.float32),
    }
    for field in ("X", "F", "centre", "members", "selected"):
        yield from (("cluster", field, *pair) for pair in wrong_arrays.items())
    other = motk.Solutions([[0.0]], [[0.0]])
    values = {
        ("cluster", "objective"): [7, -5, "a"],
        ("cluster", "population"): [None, other],
        ("cluster", "linkage"): [None, motk.linkage.Linkage([[10**6]]), motk.linkage.Linkage()],
        ("generation", "clusters"): [[], [None]],
        ("generation", "n_offspring"): [0, -1, 1000],
        ("generation", "population"): [None, other],
        ("generation", "archive"): [None, motk.Archive()],
        ("generation", "rng"): [None],
        ("generation", "batch"): [None, motk.Batch(other, motk.Real([0], [1]))],
    }
    for key, wrong in values.items():
        yield from ((*key, i, lambda old, value=value: value) for i, value in enumerate(wrong))
    for label, alter in wrong_arrays.items():
        yield "cluster", "memory", label, lambda old, alter=alter: altered_memory(old, alter)


def altered_memory(memory, alter):
    return {k: alter(v) if isinstance(v, np.ndarray) and v.ndim else v for k, v in memory.items()}


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
@pytest.mark.parametrize("early", [True, False], ids=["before begin", "after begin"])
@pytest.mark.parametrize("cls", VARIATORS, ids=name)
def test_altering_what_a_variator_reads_is_refused_or_leaves_a_true_result(cls, early):
    reached = set()
    for owner, field, label, alter in alterations():

        def begin(self, generation, case=(owner, field, label), alter=alter):
            if not early:
                cls.begin(self, generation)
            for target in generation.clusters if case[0] == "cluster" else [generation]:
                reached.add(case)
                setattr(target, case[1], alter(getattr(target, case[1])))
            if early:
                cls.begin(self, generation)

        vandal = make(cls, type("Vandal", (cls,), {"begin": begin}))
        try:
            result = run_with(evaluations=150, variator=vandal)
        except REFUSALS as error:
            assert str(error), (owner, field, label)
        else:
            true = problem_for(vandal).evaluate_batch(result.X)
            np.testing.assert_allclose(result.F, true, atol=1e-9, err_msg=f"{field} {label}")
    assert reached == {case[:3] for case in alterations()}


@pytest.mark.filterwarnings("ignore::RuntimeWarning", "ignore::DeprecationWarning")
@pytest.mark.parametrize("cls", BUILT_IN, ids=name)
def test_calls_out_of_turn_or_with_nonsense_are_refused(cls):
    assert call_with_nonsense(cls.__new__(cls)) and call_with_nonsense(make(cls))
