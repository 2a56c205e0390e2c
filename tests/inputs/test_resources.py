"""Memory, threads and interruptions."""

import _thread
import gc
import sys
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.optimize import LinearConstraint
from sklearn.base import clone
from threadpoolctl import threadpool_info, threadpool_limits

from benchmarks.data import correlated
from sklearn_sparseopt import ConstrainedLasso, KSparseRegressor

from ..estimators_under_test import EVERY, data_for, is_a, name_of, outcome
from ..random_problems import random_sparse


def peak_bytes(function):
    tracemalloc.start()
    try:
        function()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_memory_mapped_data_is_not_copied(tmp_path, order, dtype):
    X, y = correlated(400, 20_000, 0.5)
    np.save(tmp_path / "X.npy", X.astype(dtype, order=order))
    X = np.load(tmp_path / "X.npy", mmap_mode="r")
    model = ConstrainedLasso(0.3, constraints="zero_sum")
    assert peak_bytes(lambda: model.fit(X, y, 1 + np.arange(400))) < X.nbytes / 4
    assert model.coef_.any()


def test_sparse_data_is_not_filled_in(rng):
    X = random_sparse(rng, (5000, 20_000), 2e-3).tocsr()
    y = X[:, :20].sum(axis=1) + 100
    model = ConstrainedLasso(1e-4)
    assert peak_bytes(lambda: model.fit(X, y)) < 20e6
    assert set(np.flatnonzero(model.coef_)) <= set(range(20))


def test_concurrent_fits_equal_serial_ones_and_restore_thread_limits():
    X, y = correlated(200, 16_000, 0.5)
    alphas = [0.5, 0.3, 0.2, 0.1]

    def fit(alpha):
        return ConstrainedLasso(alpha).fit(X, y).coef_

    with threadpool_limits(2):
        before = threadpool_info()
        serial = [fit(alpha) for alpha in alphas]
        with ThreadPoolExecutor(4) as pool:
            assert_allclose(list(pool.map(fit, alphas)), serial, atol=1e-12)
        with pytest.raises(ValueError, match="NaN"):
            ConstrainedLasso().fit(X * np.nan, y)
        assert threadpool_info() == before


def test_a_problem_too_large_for_memory_is_refused(rng):
    p = 400_000
    X = sparse.random_array((5, p), density=0.01, random_state=rng)
    rows = LinearConstraint(sparse.eye_array(p), ub=1)
    with pytest.raises(MemoryError, match="GiB"):
        ConstrainedLasso(1e-3, constraints=rows, solver="active_set").fit(
            X, np.arange(5)
        )


@pytest.mark.parametrize("solver", ["auto", "cd"])
def test_a_long_fit_can_be_interrupted(hears_ctrl_c, solver):
    X, y = correlated(1500, 4000, 0.99)
    original = X.copy()
    timer = threading.Timer(0.3, _thread.interrupt_main)
    model = ConstrainedLasso(1e-6, solver=solver, tol=0, max_iter=10**6)
    timer.start()
    with pytest.raises(KeyboardInterrupt):
        model.fit(X, y)
    assert not hasattr(model, "coef_")
    assert_array_equal(X, original)


def test_a_subset_search_too_large_for_memory_is_refused(rng):
    X = random_sparse(rng, (300_000, 300_000), 1e-8)
    with pytest.raises(MemoryError, match="Allow fewer non-zeros"):
        KSparseRegressor(300_000).fit(X, np.arange(300_000))


def width_for(model):
    if is_a(model, "LarsIC"):  # which needs more samples than features
        return 20
    return 30 if is_a(model, "Clustering") else 1100


@pytest.mark.parametrize("model", EVERY, ids=name_of)
def test_fits_on_threads_equal_serial_ones(model):
    X, y = data_for(model, 40, width_for(model))
    with threadpool_limits(2):
        before, expected = threadpool_info(), outcome(clone(model).fit(X, y), X)
        with ThreadPoolExecutor(3) as pool:
            fits = [pool.submit(clone(model).fit, X, y) for _ in range(3)]
        assert threadpool_info() == before
    for fit in fits:
        assert_allclose(outcome(fit.result(), X), expected, rtol=1e-9, atol=1e-12)


def array_size(trace):
    """NumPy has a domain of its own. The kernels' blocks are known by their size."""
    return trace.size * (trace.domain == np.lib.tracemalloc_domain or trace.size > 2000)


@pytest.mark.parametrize("model", EVERY, ids=name_of)
def test_repeated_fits_hold_on_to_no_array(model):
    X, y = data_for(model, 30, width_for(model))
    sizes = []
    tracemalloc.start()
    for _ in range(2):
        clone(model).fit(X, y)
        gc.collect()
        sizes.append(sum(map(array_size, tracemalloc.take_snapshot().traces)))
    tracemalloc.stop()
    assert sizes[1] <= sizes[0]


def interrupt_in_a_solver(frame, event, argument):
    name = frame.f_code.co_filename
    if event == "call" and ("_solvers" in name or "_methods" in name):
        raise KeyboardInterrupt


@pytest.mark.parametrize(
    "model", [m for m in EVERY if not is_a(m, "Curve")], ids=name_of
)
def test_an_interruption_leaves_the_inputs_and_the_thread_limits(model):
    X, y = data_for(model)
    with threadpool_limits(2):
        before = threadpool_info()
        with pytest.raises(KeyboardInterrupt):
            sys.setprofile(interrupt_in_a_solver)  # raising removes it again
            clone(model).fit(X, y)
        assert threadpool_info() == before
    assert_array_equal(X, data_for(model)[0])
