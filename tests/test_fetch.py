"""The downloads, against a server on this machine: no test asks a public address."""

import socket
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from benchmarks import data
from sklearn_sparseopt.datasets import fetch_baxter, fetch_combo
from sklearn_sparseopt.datasets._fetch import FILES

SAVED = data.SHARED / "data" / "as_saved"


@pytest.fixture
def served(monkeypatch):
    """The body for each path, which a test fills in."""
    bodies = {}

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200 if self.path in bodies else 404)
            self.end_headers()
            self.wfile.write(bodies.get(self.path, b""))

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        monkeypatch.setenv("SPARSEOPT_MIRROR", f"http://127.0.0.1:{server.server_port}")
        yield bodies
        server.shutdown()


@pytest.fixture(autouse=True)
def no_proxy(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")


@pytest.mark.shared
def test_combo_is_downloaded_once_and_repaired(served, tmp_path):
    served.update({f"/{f.path}": (SAVED / n).read_bytes() for n, f in FILES.items()})
    study, (X, y) = fetch_combo(data_home=tmp_path), data.load("combo")
    assert_array_equal(study.data, X)
    assert_allclose(study.target, y)
    assert study.data.columns.is_unique
    assert study.taxonomy.loc["Collinsella", "phylum"] == "Actinobacteria"
    (tmp_path / "combo_BMI.csv").write_text("cut short")
    with pytest.raises(OSError, match="damaged"):
        fetch_combo(data_home=tmp_path, download_if_missing=False)
    fetch_combo(data_home=tmp_path)
    served.clear()
    assert fetch_combo(data_home=str(tmp_path), return_X_y=True)[1].equals(study.target)


@pytest.mark.shared
def test_baxter_from_a_filled_cache(served, monkeypatch):
    monkeypatch.setenv("SPARSEOPT_DATA", str(SAVED))
    study = fetch_baxter()
    assert study.data.shape == (490, 335)
    assert set(study.data.dtypes) == {np.dtype(np.int64)}
    assert study.data.loc["2005650"].iloc[:2].tolist() == [559, 661]
    assert study.data.index.equals(study.metadata.index)
    counts = {"adenoma": 198, "normal": 172, "cancer": 120}
    assert study.target.value_counts().to_dict() == counts


def test_a_wrong_file_is_discarded(served, tmp_path):
    served["/" + FILES["baxter.shared"].path] = b"<html>Please log in</html>"
    with pytest.raises(OSError, match="not the expected file"):
        fetch_baxter(data_home=tmp_path)
    assert not list(tmp_path.iterdir())


def test_being_offline_is_explained(monkeypatch, tmp_path):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))  # ours, and refusing connections
        port = closed.getsockname()[1]
        monkeypatch.setenv("SPARSEOPT_MIRROR", f"http://127.0.0.1:{port}")
        with pytest.raises(OSError, match=r"network connection.*To work offline, save"):
            fetch_combo(data_home=tmp_path)
        with pytest.raises(OSError, match="missing, and download_if_missing=False"):
            fetch_combo(data_home=tmp_path, download_if_missing=False)
