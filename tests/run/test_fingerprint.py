import warnings

import pytest

import motk

SCRIPT = """
import functools, numpy as np, motk
SHIFT, SETTINGS, CALLS, FOLDER = 1, {"gain": 2.0}, [], "/scratch/a"

def helper(x, power=2):
    return (x ** power).sum() * SETTINGS["gain"]

class Model(motk.Problem):
    factor = 3
    def __init__(self):
        super().__init__(motk.Real([0, 0], 1), 2)
        self.centre, self.n_calls = np.array([0.5, 0.25]), 0
    def evaluate(self, x):
        self.n_calls += 1
        CALLS.append(FOLDER)  # a comment
        return helper(x - SHIFT), sum(abs(v) for v in x - self.centre) * self.factor + 7

def scaled(x, by):
    return Model().evaluate(x * by)

function = motk.FunctionProblem(functools.partial(scaled, by=0.75), motk.Real([0, 0], 1), 2)
problem = Model()
"""


def run(text, name, path, n):
    script = {"__name__": "study"}
    exec(text, script)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for budget in n, n + 5:
            motk.optimize(script[name], max_evaluations=budget, seed=1, checkpoint=path)
    return [str(each.message) for each in caught]


@pytest.mark.parametrize(
    ("name", "old", "new"),
    [
        ("problem", "+ 7", "+ 8"),
        ("problem", "abs(v)", "-abs(v)"),
        ("problem", "** power", "* power"),
        ("problem", "power=2", "power=3"),
        ("problem", "= 1,", "= 2,"),
        ("problem", "2.0", "2.5"),
        ("problem", "factor = 3", "factor = 4"),
        ("problem", "0.25", "0.35"),
        ("function", "0.75", "0.7"),
        ("function", "+ 7", "+ 8"),
    ],
)
def test_an_edited_objective_is_noticed_at_every_resumption(tmp_path, name, old, new):
    assert not run(SCRIPT, name, tmp_path / "run", 10)
    messages = run(SCRIPT.replace(old, new), name, tmp_path / "run", 20)
    assert len(messages) == 2 and all("stale" in each and "x0" in each for each in messages)


@pytest.mark.parametrize("name", ["problem", "function"])
def test_comments_counters_and_paths_are_no_edits(tmp_path, name):
    edited = "\n\n" + SCRIPT.replace("a comment", "another").replace("/scratch/a", "/scratch/b")
    edited = edited.replace("power=2):", 'power=2):\n    """Now documented."""')
    assert not run(SCRIPT, name, tmp_path / "run", 10) + run(edited, name, tmp_path / "run", 20)
