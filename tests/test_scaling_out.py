"""Other processes and machines, and data that stays on disk."""

import tracemalloc

import joblib
import numpy as np
import pytest
from distributed import Client, LocalCluster, get_task_stream
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning

from benchmarks import data
from sklearn_sparseopt import (
    Lasso,
    LassoCV,
    LogContrastLogisticCV,
    SparseSubspaceClustering,
    StabilitySelection,
)
from sklearn_sparseopt.datasets import make_compositional, make_subspaces


def test_dask_gives_the_serial_results():
    counts = make_compositional(80, 60, density=0.3, n_classes=2, random_state=0)[:2]
    wide, points = data.correlated(60, 2000, 0.5), make_subspaces(400, random_state=0)
    cases = [
        (LogContrastLogisticCV(alphas=4, eps=0.1), counts, "cv_scores_"),
        (LassoCV(alphas=4, eps=0.1), wide, "mse_path_"),
        (
            StabilitySelection(Lasso(), n_resamples=6, random_state=0),
            wide,
            "frequencies_",
        ),
        (
            SparseSubspaceClustering(3, n_landmarks=150, random_state=0),
            points,
            "labels_",
        ),
    ]
    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        processes=True,
        host="127.0.0.1",
        dashboard_address=None,
        worker_dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    )
    with cluster, Client(cluster):
        for model, arrays, attribute in cases:
            serial = clone(model).fit(*arrays)
            with get_task_stream() as stream, joblib.parallel_config(backend="dask"):
                model.fit(*arrays)
            assert stream.data, "no task ran on the cluster"
            assert_allclose(getattr(model, attribute), getattr(serial, attribute), 1e-9)
        unfinished = StabilitySelection(Lasso(0.01, max_iter=1), n_resamples=2)
        with joblib.parallel_config(backend="dask"), pytest.warns(ConvergenceWarning):
            unfinished.fit(*wide)


@pytest.mark.parametrize(
    "model", [Lasso(0.3), LassoCV(alphas=3, eps=0.3, cv=2)], ids=repr
)
def test_a_memory_map_is_fitted_in_place(model, tmp_path):
    X, y = data.correlated(300, 20_000, 0.5)
    np.save(tmp_path / "X.npy", X)
    mapped = np.load(tmp_path / "X.npy", mmap_mode="r")
    tracemalloc.start()
    coef = model.fit(mapped, y).coef_
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < X.nbytes / 4
    assert_array_equal(coef, model.fit(X, y).coef_)
