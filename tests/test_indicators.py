import math
from types import SimpleNamespace

import numpy as np
import pytest

from motk import indicators

FRONT = np.array([[1.0, 5.0], [4.0, 1.0]])
REFERENCE = np.array([[1.0, 3.0], [7.0, -3.0]])


def result(F, maximize=(False, False), feasible=True):
    return SimpleNamespace(F=F, maximize=maximize, feasible=np.broadcast_to(feasible, len(F)))


@pytest.mark.parametrize("maximize", [(False, False), (True, True), (True, False)])
def test_values_worked_out_on_paper_hold_in_any_signs(maximize):
    signs = np.where(maximize, -1, 1)
    F, reference = FRONT * signs, REFERENCE * signs
    for front, options in (F, {"maximize": maximize}), (result(F, maximize), {}):
        assert indicators.igd(front, reference) == pytest.approx((2 + 5) / 2)
        assert indicators.igd_plus(front, reference, **options) == pytest.approx((2 + 4) / 2)
        assert indicators.epsilon(front, reference, **options) == pytest.approx(4)
        assert indicators.hypervolume(front, [5, 6] * signs, **options) == pytest.approx(8)


def test_infeasible_rows_do_not_count():
    assert indicators.hypervolume(result(FRONT, feasible=[True, False]), [5, 6]) == 4
    nothing = result(FRONT, feasible=False)
    assert indicators.hypervolume(nothing, [5, 6]) == 0
    assert indicators.igd(nothing, REFERENCE) == math.inf
    assert indicators.compare(nothing, [[9, 9]]).tolist() == [0, 1]


def test_compare_depends_on_neither_units_signs_nor_dominated_points():
    values = indicators.compare(FRONT, FRONT + 1)
    assert values[0] > values[1] > 0
    scale = np.array([1e-9, -1e12])
    scaled = indicators.compare(FRONT * scale, (FRONT + 1) * scale, maximize=[False, True])
    assert scaled == pytest.approx(values)
    assert indicators.compare([*FRONT, [99, 99]], FRONT + 1) == pytest.approx(values)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: indicators.igd(FRONT, [[1, 2, 3]]), "must have 2 objectives, got 3"),
        (lambda: indicators.igd(FRONT, None), "reference must have a row for each point, got None"),
        (lambda: indicators.igd([[1, 2], [np.nan, 1]], FRONT), "row 1 of front is not finite"),
        (lambda: indicators.hypervolume(FRONT, REFERENCE), "one point"),
        (lambda: indicators.hypervolume(result(FRONT), [0, 0], maximize=True), "disagree"),
        (lambda: indicators.epsilon(FRONT, FRONT, maximize=[True] * 3), "one flag or 2"),
        (indicators.compare, "got none"),
    ],
)
def test_bad_input_is_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("m", [8, 40])
def test_a_hypervolume_that_would_take_long_is_estimated_and_says_so(m):
    """The other objectives are constant, so the exact value is that of the first three."""
    F = np.random.default_rng(1).dirichlet(np.ones(3), 1500)
    expected = indicators.hypervolume(F, [1] * 3) * 0.5 ** (m - 3)
    with pytest.warns(RuntimeWarning, match="is an estimate"):
        found = indicators.hypervolume(np.c_[F, np.full((1500, m - 3), 0.5)], [1] * m)
    assert found == pytest.approx(expected, rel=0.05)
