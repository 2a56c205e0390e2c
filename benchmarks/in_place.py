"""Genotypes that stay on disk, a byte each."""

import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.special import expit, ndtri

from .harness import Contender, capped, versus
from .lasso_peers import ladder
from .likelihoods import losses

# People, variants, and the path's last alpha as a share of its first.
SIZES = [(2000, 100_000, 0.25), (4000, 50_000, 0.13)]
_BLOCK, _N_CAUSAL = 500, 60  # variants
_LINKAGE = 0.8  # the correlation of neighbouring variants' hidden Gaussians


def genotypes(n_people, n_variants, seed=0):
    """Counts of the rarer allele in Fortran order, and a disease that some cause."""
    rng = np.random.default_rng(seed)
    counts = np.empty((n_variants, n_people), dtype=np.int8)
    for first in range(0, n_variants, _BLOCK):
        hidden = rng.standard_normal((_BLOCK, 2, n_people), dtype=np.float32)
        for j in range(1, _BLOCK):
            hidden[j] = _LINKAGE * hidden[j - 1] + (1 - _LINKAGE**2) ** 0.5 * hidden[j]
        limits = ndtri(rng.uniform(0.05, 0.5, (_BLOCK, 1, 1)))
        counts[first : first + _BLOCK] = (hidden < limits).sum(axis=1, dtype=np.int8)
    causal = counts[rng.choice(n_variants, _N_CAUSAL, replace=False)]
    risks = rng.normal(0, 0.5, _N_CAUSAL) @ causal
    return counts.T, (rng.random(n_people) < expit(risks - risks.mean())) * 1


def _model(tol):
    from sklearn_sparseopt import ConstrainedLogistic

    return ConstrainedLogistic(standardize=True, tol=tol)


def ours(tol, files, y, alphas, order="F"):
    path = _model(tol).path(np.load(files[order], mmap_mode="r"), y, alphas=alphas)
    return path.sparse_coefs, path.intercepts


def pybiglasso(tol, files, y, alphas):
    from pybiglasso import biglasso

    options = {"eps": tol, "max_iter": 10**6, "n_threads": 1}
    path = biglasso(np.load(files["F"], mmap_mode="r"), y, lambdas=alphas, **options)
    return path.coef, path.intercept


def _objectives(X, y, alphas, result):
    """With each coefficient charged in units of its column's standard deviation."""
    coefs = sparse.csr_array(result[0])
    if coefs.shape[1] < len(alphas):
        return np.inf
    used = np.unique(coefs.nonzero()[0])
    columns, coefs = X[:, used].astype(np.float64), coefs[used].toarray()
    eta = columns @ coefs + np.ravel(result[1])
    penalties = columns.std(axis=0) @ np.abs(coefs)
    return losses(y, eta, "binomial").mean(axis=0) + alphas * penalties


def _saved(X, folder, name):
    files = {order: Path(folder, f"{name}_{order}.npy") for order in "FC"}
    for order, file in files.items():
        np.save(file, np.asarray(X, order=order))
    return files


def _pose(bench, X, y, last, folder):
    """Return the number of non-zeros at the path's end."""
    alphas = _model(1e-6).path(X, y, alphas=1).alphas * np.geomspace(1, last, 100)
    files, value = _saved(X, folder, "X"), partial(_objectives, X, y, alphas)
    best = value(optimum := ours(1e-9, files, y, alphas))
    bench.pose(
        lambda result: np.max(value(result) / best - 1),
        {"files": _saved(X[:, :100], folder, "small")},
        files=files,
        y=y,
        alphas=alphas,
    )
    return int(optimum[0][:, [-1]].count_nonzero())


@capped(30)
def int8_memory_map(bench):
    """Standardised logistic paths of 100 alphas, on genotypes in a mapped file.

    The file is in the system's cache. pybiglasso always reads it in Fortran order; we
    also read a copy in C order. The stored results give our peak memory beyond the
    file, as a share of its size.
    """
    peers = [Contender("pybiglasso", pybiglasso, ladder(3, 12), "pybiglasso")]
    for n_people, n_variants, last in SIZES:
        if not bench.wants(label := f"{n_people:,} x {n_variants:,}"):
            continue
        X, y = genotypes(n_people, n_variants)
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            count, theirs = _pose(bench, X, y, last, folder), None
            for order in "FC":
                own = Contender("ours", partial(ours, order=order), (1e-6,))
                timing, share = bench.time(own), bench.peak_memory(own) / X.nbytes
                theirs = theirs or bench.time_peers(peers, timing)
                measures = {"non-zeros": count, "memory over X": share}
                yield versus(f"{label}, {order} order", timing, theirs, **measures)
