"""Settings that all tests share."""

import os
import signal
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import motk

# At the end of the path, the checkout lends its benchmarks without hiding the installed motk.
sys.path.append(str(Path(__file__).parents[1]))
os.environ["MPLBACKEND"] = "Agg"
# A shell's background jobs ignore SIGINT, and the tests of Ctrl-C would wait for it forever.
signal.signal(signal.SIGINT, signal.default_int_handler)

settings.register_profile(
    "motk",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=50,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("motk")


def pytest_report_header():
    return f"motk {motk.__version__} from {Path(motk.__file__).parent}"


@pytest.fixture(autouse=True)
def close_figures():
    """A figure that one test leaves open would show up in the next."""
    yield
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")
