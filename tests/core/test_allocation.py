"""How evaluations are shared by gain."""

import numpy as np
import pytest

from motk.core.credit import Allocation
from motk.core.state import Store


def costs_after(rates, reserve=0.1, periods=600):
    """Give each period to the account that is owed most, and return each one's share of all."""
    allocation, costs = Allocation(Store(), "accounts", len(rates(0))), np.zeros(len(rates(0)))
    for i in range(len(costs)):
        allocation.open(i, (reserve, reserve), 15)
    for period in range(periods):
        i = int(allocation.owed.argmax())
        allocation.settle(i, rates(period)[i], 1)
        costs[i] += period >= periods - 300
    return costs / costs.sum()


def test_an_account_without_gains_gets_its_reserve_and_no_more():
    assert costs_after(lambda _: [1, 0]) == pytest.approx([0.9, 0.1], abs=0.01)


def test_equal_gains_get_equal_shares():
    assert costs_after(lambda _: [2, 2, 2]) == pytest.approx([1 / 3] * 3, abs=0.02)


def test_only_recent_gains_count():
    assert costs_after(lambda period: [1, 0] if period < 150 else [0, 1])[1] > 0.85


def test_the_scale_of_the_gains_does_not_matter():
    np.testing.assert_array_equal(costs_after(lambda _: [3, 1]), costs_after(lambda _: [96, 32]))


def test_an_account_that_does_not_exist_is_refused():
    with pytest.raises(IndexError, match="no account 2"):
        Allocation(Store(), "accounts", 2).settle(2, 1, 1)
