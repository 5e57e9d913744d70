"""The tests that Optuna ships for the authors of samplers."""

import pytest
from optuna.testing import pytest_samplers

from motk.adapters import OptunaSampler


class TestConformance(
    pytest_samplers.BasicSamplerTestCase,
    pytest_samplers.RelativeSamplerTestCase,
    pytest_samplers.MultiObjectiveSamplerTestCase,
):
    @pytest.fixture
    def sampler(self):
        return lambda: OptunaSampler(seed=1)
