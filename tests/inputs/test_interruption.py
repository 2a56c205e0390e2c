"""Ctrl-C reaches the folds and resamples that run on other threads."""

import _thread
import threading
import time

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from sklearn.base import BaseEstimator, clone
from threadpoolctl import threadpool_info, threadpool_limits

import sklearn_sparseopt as so
from benchmarks.data import correlated
from sklearn_sparseopt._linalg.threads import run_together

pytestmark = pytest.mark.usefixtures("hears_ctrl_c")
X, y = correlated(60, 200, 0.5)


def is_main():
    return threading.current_thread() is threading.main_thread()


def long_python_loop():
    for _ in range(2000):
        time.sleep(0.01)


class Job:
    """Runs `task` on a pool thread, presses Ctrl-C meanwhile, and notes the ending.

    The main thread either has a task of its own by then, or waits for the pool.
    """

    def __init__(self, task, main_is_busy):
        self.task, self.main_is_busy = task, main_is_busy
        self.started, self.endings = threading.Event(), []

    def __call__(self, *_):
        if is_main():
            assert self.started.wait(60)
            if self.main_is_busy:
                long_python_loop()
        elif not self.started.is_set():
            self.started.set()
            threading.Timer(0.5, _thread.interrupt_main).start()
            try:
                self.task()
                self.endings.append("finished")
            except KeyboardInterrupt:
                self.endings.append("interrupted")
                raise
        return 0.0


@pytest.mark.parametrize("main_is_busy", [True, False])
def test_a_running_fold_is_interrupted(main_is_busy):
    job = Job(long_python_loop, main_is_busy)
    model = so.ConstrainedLassoCV(alphas=2, cv=2, n_jobs=2)
    expected = clone(model).fit(X, y).cv_scores_
    with threadpool_limits(2):
        before = threadpool_info()
        with pytest.raises(KeyboardInterrupt):
            clone(model).set_params(scoring=job).fit(X, y)
        assert threadpool_info() == before
    assert job.endings == ["interrupted"]
    assert_array_equal(model.fit(X, y).cv_scores_, expected)  # the pool still works


def long_compiled_fit():
    model = so.ConstrainedLasso(1e-6, solver="cd", tol=0, max_iter=10**6)
    model.fit(*correlated(2000, 5000, 0.99))


def long_subset_search():
    rng = np.random.default_rng(0)
    model = so.KSparseRegressor(25, exact=True)
    model.fit(rng.standard_normal((100, 78)), rng.standard_normal(100))


@pytest.mark.parametrize("task", [long_compiled_fit, long_subset_search])
def test_a_running_resample_is_interrupted(task):
    job = Job(task, main_is_busy=False)

    class Slow(BaseEstimator):
        def fit(self, X, y):
            job()
            self.coef_ = np.ones(X.shape[1])
            return self

    with pytest.raises(KeyboardInterrupt):
        so.StabilitySelection(Slow(), n_resamples=2, n_jobs=2).fit(X, y)
    assert job.endings == ["interrupted"]


def test_an_interruption_passes_through_nested_pools():
    inner_started, endings = threading.Event(), []

    def outer():
        if is_main():
            assert inner_started.wait(60)
            raise KeyboardInterrupt
        caller = threading.current_thread()

        def inner():
            if threading.current_thread() is caller:
                assert inner_started.wait(60)
                return
            try:
                inner_started.set()
                long_python_loop()
            except KeyboardInterrupt:
                endings.append("interrupted")

        run_together(inner, 2)

    with pytest.raises(KeyboardInterrupt):
        run_together(outer, 2)
    assert endings == ["interrupted"]
