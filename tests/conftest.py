import os
import sys

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from benchmarks import data

os.environ.setdefault("MPLBACKEND", "Agg")


def pytest_configure(config):
    config.addinivalue_line("markers", "shared: reads the folder SPARSEOPT_SHARED")


def pytest_runtest_setup(item):
    if item.get_closest_marker("shared") and not data.HAS_SHARED:
        pytest.skip("no real data: set SPARSEOPT_SHARED to the folder that holds it")


@pytest.fixture(autouse=True, scope="session")
def one_thread_each():
    """Test processes run side by side, where spinning thread pools slow all of them."""
    with threadpool_limits(1):
        yield


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(autouse=True)
def no_open_figures():
    yield
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")
