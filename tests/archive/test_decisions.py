"""An archive's decisions to admit and to prefer, overridden in Python."""

import numpy as np
import pytest

import motk
from motk.problems import ZDT1, ZeromaxOnemax


@pytest.mark.parametrize("partial", [True, False])
@pytest.mark.parametrize("preset", ["auto", "mo-rv-gomea", "nsga-ii"])
def test_what_is_not_admitted_is_not_returned(preset, partial):
    class Left(motk.Archive):
        def admits(self, x, f):
            assert f[0] == pytest.approx(x[0], abs=1e-9)
            return f[0] < 0.5

    algorithm = motk.Builder(preset).archive(Left()).build()
    result = motk.optimize(ZDT1(5), algorithm, max_evaluations=1500, seed=1, partial=partial)
    assert len(result.F) > 5 and result.F[:, 0].max() < 0.5


@pytest.mark.parametrize("partial", [True, False])
@pytest.mark.parametrize("sign", [1, -1])
def test_of_equal_solutions_the_preferred_one_stays(sign, partial):
    class Sorted(motk.Archive):
        def prefers(self, x, incumbent):
            return sign * (x - incumbent) @ np.arange(4) > 0

    algorithm = motk.Builder("nsga-ii").archive(Sorted()).build()
    X = motk.optimize(ZeromaxOnemax(4), algorithm, max_evaluations=900, seed=1, partial=partial).X
    assert len(X) == 5 and (sign * np.diff(X) >= 0).all()


@pytest.mark.parametrize("method", ["admits", "prefers"])
def test_an_exception_in_a_decision_reaches_the_caller(method):
    archive = type("Faulty", (motk.Archive,), {method: lambda self, x, y: 1 / 0})()
    algorithm = motk.Builder("nsga-ii").archive(archive).build()
    with pytest.raises(ZeroDivisionError):
        motk.optimize(ZeromaxOnemax(4), algorithm, max_evaluations=500, seed=1)
