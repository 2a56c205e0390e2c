import os
import signal
import sys

import numpy as np
import pytest
from threadpoolctl import threadpool_limits

from benchmarks import data

os.environ.setdefault("MPLBACKEND", "Agg")

ORACLE_FAILED = "Clarabel failed on this problem"
MOST_ORACLE_SKIPS = 3 * int(os.environ.get("SPARSEOPT_SEEDS", "1"))


class OracleSkips:
    """Fails a run that skips too many. Under xdist, the controller sees all reports."""

    count = 0

    def pytest_runtest_logreport(self, report):
        self.count += report.skipped and ORACLE_FAILED in str(report.longrepr)

    def pytest_sessionfinish(self, session):
        if self.count > MOST_ORACLE_SKIPS and not session.exitstatus:
            session.exitstatus = pytest.ExitCode.TESTS_FAILED

    def pytest_terminal_summary(self, terminalreporter):
        terminalreporter.write_line(
            f"oracle skips: {self.count} (more than {MOST_ORACLE_SKIPS} fail the run)",
            red=self.count > MOST_ORACLE_SKIPS,
        )


def pytest_configure(config):
    if not hasattr(config, "workerinput"):
        config.pluginmanager.register(OracleSkips())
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
def hears_ctrl_c():
    """A process that was started in the background ignores it."""
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, handler)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(autouse=True)
def no_open_figures():
    yield
    if "matplotlib.pyplot" in sys.modules:
        sys.modules["matplotlib.pyplot"].close("all")
