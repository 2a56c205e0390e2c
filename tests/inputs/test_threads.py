"""BLAS's limits, warning filters and joblib's backends, beside our threads."""

import os
import subprocess
import sys
import textwrap
import warnings

import joblib
import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy import sparse
from sklearn.base import clone
from threadpoolctl import threadpool_info, threadpool_limits

import sklearn_sparseopt as so
from benchmarks.data import correlated

X, y = correlated(60, 200, 0.5)


def run_alone(program):
    """The other tests run inside `threadpool_limits`, which hides these faults."""
    start = """
        import threading
        from concurrent.futures import ThreadPoolExecutor
        import numpy as np
        from threadpoolctl import threadpool_info, threadpool_limits
        import sklearn_sparseopt as so

        def limits():
            found = threadpool_info()
            return {i["num_threads"] for i in found if i["user_api"] == "blas"}

        X = np.random.default_rng(0).standard_normal((300, 2000))
        y, before = X[:, :9].sum(axis=1), limits()
    """
    end = """
        assert limits() == before, limits()
        with threadpool_limits(1):
            assert limits() == {1}, "the user's own limit was ignored"
    """
    source = "".join(map(textwrap.dedent, (start, program, end)))
    environment = os.environ | {"OPENBLAS_NUM_THREADS": "2", "OMP_NUM_THREADS": "2"}
    result = subprocess.run(
        [sys.executable, "-c", source], env=environment, capture_output=True, text=True
    )
    assert result.returncode == 0, result.stderr


def test_threaded_jobs_leave_blas_as_it_was():
    run_alone("""
        for _ in range(5):
            so.StabilitySelection(so.Lasso(0.05), n_resamples=9, n_jobs=2).fit(X, y)
            assert limits() == before, limits()
    """)


def test_overlapping_fits_leave_blas_as_it_was():
    """The first to enter is the first to leave, and its thread lives on."""
    run_alone("""
        first_in, second_in, first_out = (threading.Event() for _ in range(3))

        def fit(signal, awaited):
            def rows(names):
                signal.set()
                assert awaited.wait(20) and limits() == {1}

            so.ConstrainedLasso(constraints=rows).fit(X, y)

        pool = ThreadPoolExecutor(2)
        first = pool.submit(fit, first_in, second_in)
        first_in.wait(20)
        second = pool.submit(fit, second_in, first_out)
        first.result(), first_out.set(), second.result()
    """)


def test_folds_run_with_blas_on_one_thread():
    run_alone("""
        seen = set()

        def scorer(model, X, y):
            seen.update(limits())
            return 0.0

        for _ in range(2):
            so.ConstrainedLassoCV(alphas=2, eps=0.5, scoring=scorer, n_jobs=2).fit(X, y)
        assert seen == {1}, seen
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
