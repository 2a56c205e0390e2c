"""R's glmnet and quantreg as peers. They are timed inside R, without the data's move.

Each has a script of its name, which reads the inputs from a folder of binary files.
"""

import shutil
import subprocess
import tempfile
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from pathlib import Path

import numpy as np
from scipy import sparse

PACKAGES = "glmnet", "quantreg"
QUANTILE = 0.8


@cache
def is_installed(package):
    command = ["Rscript", "-e", f"library({package})"]
    return bool(
        shutil.which("Rscript")
        and subprocess.run(command, capture_output=True).returncode == 0
    )


@contextmanager
def session(package, **inputs):
    """A function that times one run, as a Python worker's does."""
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    script = Path(__file__).with_name(f"{package}.R")
    write = _write_for_glmnet if package == "glmnet" else _write_for_quantreg
    with tempfile.TemporaryDirectory() as folder, ThreadPoolExecutor(1) as reader:
        n_rows, shape = write(place := Path(folder), **inputs)
        r = subprocess.Popen(
            ["Rscript", script, place], stderr=subprocess.DEVNULL, **pipes
        )

        def hear(limit=None):
            if not (line := reader.submit(r.stdout.readline).result(limit)):
                raise RuntimeError("R ended early.")
            return line

        def ask(command, run, threshold, limit=None):
            print(threshold, file=r.stdin, flush=True)
            _, seconds, _ = hear(), float(hear(limit)), hear()
            values, *places = np.fromfile(place / "coefs").reshape(3, -1)
            coefs = sparse.csc_array((values, np.intp(places)), shape=shape)
            intercepts = np.resize(
                np.fromfile(place / "intercepts"), (shape[1], n_rows)
            )
            return seconds, (coefs, intercepts.T)

        try:
            hear()
            yield ask
        finally:
            r.kill()
            r.wait()


def _save(place, X, arrays):
    arrays = arrays | {"shape": X.shape}
    if sparse.issparse(X):
        arrays |= {"X": X.data, "rows": X.indices, "starts": X.indptr}
    for name, values in ({"X": X.T} | arrays).items():
        np.asarray(values, dtype=np.float64).tofile(place / name)


def _write_for_quantreg(place, X, y, alphas, family):
    _save(place, X, {"y": y, "alpha": alphas, "quantile": QUANTILE})
    return 1, (X.shape[1], 1)


def _write_for_glmnet(place, X, y, alphas, l1_ratio=1.0, size=1, family=None):
    """Returns the rows of coefficients, and the shape of a path of them."""
    n_rows, scale = 1, 1.0 if family else np.sqrt(np.mean(y**2))
    has_intercept = family == "poisson" if family else y.dtype.kind != "f"
    if not family and has_intercept:
        family = "binomial" if y.max() == 1 else "multinomial"
        n_rows = 1 if y.max() == 1 else y.max() + 1
    elif not family:
        family, n_rows = "mgaussian" if y.ndim == 2 else "gaussian", y[0].size
    if len(alphas) == 1:  # it is built for paths, so it gets a short one
        alphas = alphas * 2.0 ** np.arange(4, -1, -1)
    # glmnet divides y by its scale, and so its ridge term.
    total = l1_ratio + (1 - l1_ratio) * scale
    arrays = {"y": y.T, "lambda": alphas * total}
    arrays |= {"share": l1_ratio / total, "has_intercept": has_intercept}
    if not sparse.issparse(X):  # it drops constant columns, even with no intercept
        arrays["X"] = X.T.copy()
        arrays["X"][np.ptp(X, axis=0) == 0, 0] *= 1 + 2**-52
    _save(place, X, arrays)
    (place / "family").write_text(family + "\n")
    return n_rows, (n_rows * X.shape[1], len(alphas))
