import os

import numpy as np
import pytest

from benchmarks import data

os.environ.setdefault("MPLBACKEND", "Agg")


def pytest_configure(config):
    config.addinivalue_line("markers", "shared: reads the folder SPARSEOPT_SHARED")


def pytest_runtest_setup(item):
    if item.get_closest_marker("shared") and not data.HAS_SHARED:
        pytest.skip("no real data: set SPARSEOPT_SHARED to the folder that holds it")


@pytest.fixture
def rng():
    return np.random.default_rng(0)
