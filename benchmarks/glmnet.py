"""R's glmnet as a peer. It is timed inside R, so moving the data does not count."""

import shutil
import subprocess
import tempfile
from pathlib import Path

import joblib
import numpy as np
from scipy import sparse

_START_UP = 20  # seconds allowed for loading R and the data


def is_installed():
    command = ["Rscript", "-e", "library(glmnet)"]
    return bool(
        shutil.which("Rscript")
        and subprocess.run(command, capture_output=True).returncode == 0
    )


class Worker:
    """Answers the harness as its other workers do, with a new R process each run."""

    is_alive = True

    def __init__(self):
        self._folder = tempfile.TemporaryDirectory()
        self._place = Path(self._folder.name)

    def ask(self, command, *arguments, limit=None):
        if command == "load":
            return self._load(**joblib.load(arguments[0])) if arguments[0] else None
        script = Path(__file__).with_suffix(".R")
        try:
            subprocess.run(
                ["Rscript", script, self._place, str(arguments[1])],
                capture_output=True,
                check=True,
                timeout=limit and limit + _START_UP,
            )
        except subprocess.TimeoutExpired:
            raise TimeoutError from None
        except subprocess.CalledProcessError as error:
            raise RuntimeError(error.stderr.decode()) from None
        if (seconds := self._read("seconds")[0]) > (limit or np.inf):
            raise TimeoutError
        values, *places = self._read("coefs").reshape(3, -1)
        coefs = sparse.csc_array((values, np.intp(places)), shape=self._shape)
        intercepts = np.resize(self._read("intercepts"), (self._shape[1], self._n_rows))
        return seconds, (coefs, intercepts.T)

    def _read(self, name):
        return np.fromfile(self._place / name)

    def _load(self, X, y, alphas, l1_ratio=1.0, size=1, family=None):
        self._n_rows, scale = 1, np.sqrt(np.mean(y**2))
        has_intercept = family == "poisson" if family else y.dtype.kind != "f"
        if not family and has_intercept:
            family = "binomial" if y.max() == 1 else "multinomial"
            self._n_rows = 1 if y.max() == 1 else y.max() + 1
        elif not family:
            family, self._n_rows = "mgaussian" if y.ndim == 2 else "gaussian", y[0].size
        if len(alphas) == 1:  # it is built for paths, so it gets a short one
            alphas = alphas * 2.0 ** np.arange(4, -1, -1)
        # glmnet divides y by its scale, and so its ridge term.
        total = l1_ratio + (1 - l1_ratio) * scale
        arrays = {"shape": X.shape, "y": y.T, "lambda": alphas * total}
        arrays |= {"share": l1_ratio / total, "has_intercept": has_intercept}
        if sparse.issparse(X):
            arrays |= {"X": X.data, "rows": X.indices, "starts": X.indptr}
        else:  # it also drops constant columns, even without an intercept
            arrays["X"] = X.T.copy()
            arrays["X"][np.ptp(X, axis=0) == 0, 0] *= 1 + 2**-52
        for path in self._place.iterdir():
            path.unlink()
        for name, values in arrays.items():
            np.asarray(values, dtype=np.float64).tofile(self._place / name)
        (self._place / "family").write_text(family + "\n")
        self._shape = self._n_rows * X.shape[1], len(alphas)
