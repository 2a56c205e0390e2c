"""BLAS's limits, warning filters and joblib's backends, beside our threads."""

import sys
import warnings
from types import SimpleNamespace

import joblib
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse
from sklearn.base import clone
from threadpoolctl import threadpool_info, threadpool_limits

import sklearn_sparseopt as so
from benchmarks.data import correlated
from sklearn_sparseopt._linalg import blas_limit
from sklearn_sparseopt._linalg.threads import serial_blas

from ..scripts import run_script

X, y = correlated(60, 200, 0.5)


# What threadpoolctl shows on macOS, where NumPy and SciPy use Accelerate.
HIDE_BLAS = """
    import threadpoolctl

    def find_all_but_blas(self, find=threadpoolctl.ThreadpoolController.__init__):
        find(self)
        self.lib_controllers = [c for c in self.lib_controllers if c.user_api != "blas"]

    threadpoolctl.ThreadpoolController.__init__ = find_all_but_blas
"""
with_and_without_blas = pytest.mark.parametrize(
    "setup", ["", HIDE_BLAS], ids=["as_installed", "no_blas_seen"]
)


def run_alone(program, setup=""):
    """The other tests run inside `threadpool_limits`, which hides these faults."""
    start = """
        import os, threading
        from concurrent.futures import ThreadPoolExecutor
        import numpy as np
        from threadpoolctl import threadpool_info, threadpool_limits
        import sklearn_sparseopt as so

        def limits():
            found = threadpool_info()
            return {i["num_threads"] for i in found if i["user_api"] == "blas"}

        X = np.random.default_rng(0).standard_normal((300, 2000))
        y, before = X[:, :9].sum(axis=1), limits()
        serial = {1} if before else set()
    """
    end = """
        assert limits() == before, limits()
        with threadpool_limits(1):
            assert limits() == serial, "the user's own limit was ignored"
    """
    return run_script(setup, start, program, end)


@with_and_without_blas
def test_threaded_jobs_leave_blas_as_it_was(setup):
    program = """
        for _ in range(5):
            so.StabilitySelection(so.Lasso(0.05), n_resamples=9, n_jobs=2).fit(X, y)
            assert limits() == before, limits()
    """
    run_alone(program, setup)


@with_and_without_blas
def test_overlapping_fits_leave_blas_as_it_was(setup):
    """The first to enter is the first to leave, and its thread lives on."""
    program = """
        first_in, second_in, first_out = (threading.Event() for _ in range(3))

        def fit(signal, awaited):
            def rows(names):
                signal.set()
                assert awaited.wait(20) and limits() == serial

            so.ConstrainedLasso(constraints=rows).fit(X, y)

        pool = ThreadPoolExecutor(2)
        first = pool.submit(fit, first_in, second_in)
        first_in.wait(20)
        second = pool.submit(fit, second_in, first_out)
        first.result(), first_out.set(), second.result()
    """
    run_alone(program, setup)


@with_and_without_blas
def test_folds_run_with_blas_on_one_thread(setup):
    program = """
        seen = set()

        def scorer(model, X, y):
            seen.update(limits())
            return 0.0

        for _ in range(2):
            so.ConstrainedLassoCV(alphas=2, eps=0.5, scoring=scorer, n_jobs=2).fit(X, y)
        assert seen == serial, seen
    """
    run_alone(program, setup)


@pytest.mark.parametrize(
    ("variables", "openmp_limit", "expected"),
    [
        ({}, None, 8),
        ({}, 1, 1),
        ({"VECLIB_MAXIMUM_THREADS": "3"}, 8, 3),
        ({"OMP_NUM_THREADS": "4,2"}, None, 4),
        ({"OMP_NUM_THREADS": "4", "MKL_NUM_THREADS": "2"}, 4, 2),
        ({"OPENBLAS_NUM_THREADS": "64"}, None, 8),
        ({"OMP_NUM_THREADS": "", "MKL_NUM_THREADS": "0"}, None, 8),
        ({"OMP_NUM_THREADS": "many", "MKL_NUM_THREADS": "-1"}, None, 8),
    ],
)
def test_the_budget_where_no_blas_is_seen(
    monkeypatch, variables, openmp_limit, expected
):
    openmp = [SimpleNamespace(num_threads=openmp_limit)] if openmp_limit else []
    monkeypatch.setattr(blas_limit, "_libraries", {"blas": [], "openmp": openmp}.get)
    monkeypatch.setattr(blas_limit, "_n_processors", lambda: 8)
    for name in blas_limit.THREAD_VARIABLES:
        monkeypatch.delenv(name, raising=False)
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    with serial_blas:
        assert serial_blas.thread_share() == expected


@pytest.mark.skipif(joblib.cpu_count() < 2, reason="one processor")
def test_a_large_fit_takes_threads_where_no_blas_is_seen():
    program = """
        def pool_threads():
            return [t for t in threading.enumerate() if t.name.startswith("sparseopt")]

        wide = np.tile(X, 4)
        os.environ["VECLIB_MAXIMUM_THREADS"] = "1"
        alone = so.Lasso(0.5).fit(wide, y).coef_
        assert not pool_threads()
        del os.environ["VECLIB_MAXIMUM_THREADS"]
        assert (so.Lasso(0.5).fit(wide, y).coef_ == alone).all()
        assert pool_threads()
    """
    run_alone(program, HIDE_BLAS)


def test_a_fit_goes_on_after_the_main_thread_has_returned():
    printed = run_alone("""
        model = so.LassoCV(alphas=3, eps=0.5, n_jobs=2)
        expected = model.fit(np.tile(X, 4), y).mse_path_

        def fit_late():
            threading.main_thread().join()
            print((model.fit(np.tile(X, 4), y).mse_path_ == expected).all())

        threading.Thread(target=fit_late).start()
    """)
    assert printed.strip() == "True"


@pytest.mark.skipif(sys.platform != "linux", reason="forks beside threads")
@pytest.mark.parametrize("forker", ["another thread", "the fit"])
def test_a_fork_during_a_fit_gets_the_threads_of_blas_back(forker):
    run_alone(f"""
        inside, done, statuses = threading.Event(), threading.Event(), []

        def fork():
            if not (child := os.fork()):
                at_first = limits()
                so.Lasso(0.5).fit(X, y)
                os._exit(0 if at_first == limits() == before else 1)
            statuses.append(os.waitpid(child, 0)[1])
            done.set()

        def rows(names):  # called during the fit
            inside.set()
            fork() if {forker!r} == "the fit" else done.wait(60)
            assert limits() == serial

        fit = ThreadPoolExecutor(1).submit(
            so.ConstrainedLasso(constraints=rows).fit, X, y
        )
        inside.wait(60)
        if {forker!r} == "another thread":
            fork()
        fit.result()
        assert statuses == [0], statuses
    """)


def test_jobs_never_touch_the_warning_filters():
    seen = []

    def scorer(model, X, y):
        seen.append(warnings.filters)
        return 0.0

    filters, before = warnings.filters, list(warnings.filters)
    so.ConstrainedLassoCV(alphas=2, scoring=scorer, n_jobs=2).fit(X, y)
    assert any(found is filters for found in seen)
    assert warnings.filters is filters and filters == before


@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
@pytest.mark.parametrize(
    "backend", ["multiprocessing", "loky", "threading", "sequential"]
)
def test_every_backend_gives_the_serial_result(backend):
    model = so.LassoCV(alphas=5, eps=0.1)
    with joblib.parallel_config(backend=backend, n_jobs=2):
        found = clone(model).fit(X, y)
    assert_array_equal(found.mse_path_, model.fit(X, y).mse_path_)


def test_an_error_in_one_job_ends_the_others():
    calls = []

    def scorer(model, X, y):
        calls.append(len(X))
        raise KeyError("from the scorer")

    with pytest.raises(KeyError, match="from the scorer"):
        so.ConstrainedLassoCV(alphas=2, cv=20, scoring=scorer, n_jobs=2).fit(X, y)
    assert len(calls) <= 2


@pytest.mark.parametrize(
    "form", [np.asfortranarray, np.ascontiguousarray, sparse.csc_array]
)
def test_the_number_of_threads_changes_no_digit(form):
    X, y = correlated(1500, 1200, 0.5, n_true=300)
    X, paths = form(X * (np.abs(X) > 0.7)), []
    for count in (1, 2):
        with threadpool_limits(count):
            before = threadpool_info()
            model = so.LogContrastLogistic(log_transform=False)
            paths.append(model.path(X, y > 0, alphas=12, eps=0.15).coefs)
            assert threadpool_info() == before
    assert_array_equal(*paths)
