"""Fits on a cluster of two processes on this machine."""

import os
import signal
import threading
import time
from pathlib import Path

import dask
import numpy as np
import pytest
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

import sklearn_sparseopt as so

from .arrays import in_chunks
from .cases import LOSSES, assert_certified, case


@pytest.fixture(scope="module")
def cluster():
    with (
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            host="127.0.0.1",
            dashboard_address=None,
            worker_dashboard_address=None,
            scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        ) as running,
        Client(running, set_as_default=False) as client,
    ):
        yield client


@pytest.fixture
def client(cluster):
    with cluster.as_current(), dask.config.set(scheduler="distributed"):
        yield cluster


def _wait_for_a_new_worker(client):
    """Dask restarts a worker that has died, but now and then fails to."""
    try:
        client.wait_for_workers(2, timeout=20)
    except TimeoutError:
        client.cluster.scale(len(client.cluster.worker_spec) + 1)
        client.wait_for_workers(2, timeout=60)


def _with_tripwire(X, folder, at_read, action):
    """`action` is called once, by the worker that makes that read of the last chunk."""

    def read(block, block_id=None):
        if block_id[0] == X.numblocks[0] - 1:
            count = len(list(Path(folder).iterdir())) + 1
            Path(folder, str(count)).touch()
            if count == at_read:
                action()
        return block

    return X.map_blocks(read, meta=X._meta)


@pytest.mark.parametrize("name", LOSSES)
@pytest.mark.parametrize("shape", [(2000, 12), (60, 900)])
def test_each_loss_is_certified(client, name, shape):
    model, X, y, per_sample = case(name, *shape, is_rich=True)
    model.fit(in_chunks(X, len(X) // 3).persist(), y, **per_sample)
    assert_certified(model, X, y, **per_sample)


def test_a_search_and_its_predictions(client):
    _, X, y, _ = case("logistic", 900, 12)
    model, chunked = (
        so.ConstrainedLogisticCV(alphas=4, cv=3, tol=1e-9),
        in_chunks(X, 300),
    )
    found, expected = clone(model).fit(chunked, y), model.fit(X, y)
    assert_allclose(found.cv_scores_, expected.cv_scores_, 1e-4)
    assert_allclose(
        found.predict_proba(chunked).compute(), expected.predict_proba(X), 1e-3
    )


@pytest.mark.parametrize(
    ("name", "shape"),
    [*((name, (2000, 12)) for name in LOSSES), ("squared", (60, 900))],
)
def test_a_worker_that_dies_changes_nothing(client, tmp_path, name, shape):
    model, X, y, per_sample = case(name, *shape, is_rich=True)
    chunked, before = in_chunks(X, len(X) // 4), set(client.run(os.getpid).values())
    expected = clone(model).fit(chunked, y, **per_sample).coef_
    has_one_pass = name == "squared" and shape[1] == 12
    fatal = _with_tripwire(chunked, tmp_path, 2 - has_one_pass, lambda: os._exit(1))
    assert_array_equal(model.fit(fatal, y, **per_sample).coef_, expected)
    assert_certified(model, X, y, **per_sample)
    _wait_for_a_new_worker(client)
    assert set(client.run(os.getpid).values()) != before


@pytest.mark.skipif(os.name == "nt", reason="it cannot send itself Ctrl-C")
@pytest.mark.usefixtures("hears_ctrl_c")
def test_ctrl_c_cancels_the_pass(client, tmp_path):
    model, X, y, _ = case("logistic", 4000, 12)

    def slowly(block, block_id=None):
        Path(tmp_path, str(block_id)).touch()
        time.sleep(0.2)
        return block

    def interrupt():
        while not any(tmp_path.iterdir()):
            time.sleep(0.01)
        os.kill(os.getpid(), signal.SIGINT)

    threading.Thread(target=interrupt, daemon=True).start()
    with pytest.raises(KeyboardInterrupt):
        model.fit(in_chunks(X, 40).map_blocks(slowly, meta=np.empty((0, 0))), y)
    while any(client.processing().values()):
        time.sleep(0.1)
    assert len(list(tmp_path.iterdir())) < 50
    assert not hasattr(model, "coef_")
