"""The steps of a microbiome study: reading, the tree model, and intervals."""

import tempfile
from itertools import product
from pathlib import Path

import numpy as np
from scipy import sparse

from .data import correlated
from .harness import Contender

_SIGNAL = np.append([1, -0.8, 0.6, 0, 0, -1.5, -0.5, 1.2], np.zeros(192))


def _table(n_samples, n_taxa, density):
    rng, count = np.random.default_rng(0), int(density * n_samples * n_taxa)
    places = rng.integers(n_taxa, size=count), rng.integers(n_samples, size=count)
    return sparse.csr_matrix((rng.geometric(0.02, count), places), (n_taxa, n_samples))


def _lineages(n_taxa):
    genera = np.random.default_rng(0).integers(n_taxa // 8, size=n_taxa)
    sizes = {"p": 200, "c": 100, "o": 25, "f": 5, "g": 1}
    return [["k__B", *(f"{r}__{g // k}" for r, k in sizes.items())] for g in genera]


def _ours(tol, path):
    from sklearn_sparseopt.io import read_counts

    read_counts(path)


def _pandas(tol, path):
    import pandas as pd

    pd.read_csv(path, sep="\t", index_col=0)


def _biom(tol, path):
    import biom

    biom.load_table(path)


def _biom_frame(tol, path):
    import biom

    biom.load_table(path).transpose().to_dataframe()


def _seconds(bench, *runs):
    return [bench.time(Contender(run.__name__, run)).seconds for run in runs]


def read_text(bench):
    """Tab-separated tables of samples x taxa, with the samples in columns or in rows.

    Nine tenths are zeros. The largest gets sparse columns, which pandas builds one by
    one.
    """
    import pandas as pd

    shapes = [(200, 5000, False), (200, 50_000, False), (1000, 50_000, False)]
    for n, p, is_turned in [
        (33, 50_000, False),
        *shapes,
        (500, 2000, True),
        (5000, 2000, True),
    ]:
        frame = pd.DataFrame(_table(n, p, 0.1).toarray(), [f"OTU{j}" for j in range(p)])
        frame = frame.add_prefix("s")
        with tempfile.TemporaryDirectory() as folder:
            (frame.T if is_turned else frame).to_csv(
                path := Path(folder, "t"), sep="\t"
            )
            bench.pose(None, path=path)
            own, other = _seconds(bench, _ours, _pandas)
            peak = bench.peak_memory(Contender("ours", _ours)) / 1e6
        label = f"{n:,} x {p:,}, in {'rows' if is_turned else 'columns'}"
        yield {"case": label, "seconds": own, "over read_csv": own / other, "MB": peak}


def read_biom(bench):
    """1,000 x 200,000 in HDF5, beside biom-format without and with its DataFrame."""
    import biom
    import h5py

    taxa, samples = [f"OTU{j}" for j in range(200_000)], [f"s{i}" for i in range(1000)]
    notes = [{"taxonomy": lineage} for lineage in _lineages(len(taxa))]
    for label, given in [("plain", None), ("with a taxonomy", notes)]:
        table = biom.Table(_table(1000, len(taxa), 0.01), taxa, samples, given)
        with tempfile.TemporaryDirectory() as folder:
            with h5py.File(path := Path(folder, "t"), "w") as file:
                table.to_hdf5(file, "a benchmark")
            bench.pose(None, path=path)
            own, alone, framed = _seconds(bench, _ours, _biom, _biom_frame)
        ratios = {"over load_table": own / alone, "over its frame": own / framed}
        yield {"case": label, "seconds": own} | ratios


def _path(tol, X, y, taxonomy):
    from sklearn_sparseopt import LogContrastRegressor

    LogContrastRegressor(taxonomy=taxonomy).path(X, y, eps=0.01)


def tree_path(bench):
    """A path on 5,000 taxa with a taxonomy of six ranks."""
    from sklearn_sparseopt.datasets import make_compositional

    for n, density in [(100, 0.05), (500, 0.05), (500, 0.5)]:
        X, y, _ = make_compositional(n, 5000, density=density, random_state=0)
        times = []
        for taxonomy in None, [";".join(lineage) for lineage in _lineages(5000)]:
            bench.pose(None, X=X, y=y, taxonomy=taxonomy)
            times += _seconds(bench, _path)
        label = f"{n} samples, density {density}"
        yield {"case": label, "seconds": times[1], "over no tree": times[1] / times[0]}


def _search(tol, X, y, model):
    model.fit(X, y)


def _intervals(tol, X, y, model):
    from sklearn_sparseopt.inference import debias

    debias(model, X, y)


def intervals(bench):
    """``debias`` on all of 500 x 2,000, beside the cross-validated fit."""
    from sklearn_sparseopt import LassoCV, LogContrastRegressorCV
    from sklearn_sparseopt.datasets import make_compositional

    counts = make_compositional(500, 2000, density=0.3, random_state=0)[:2]
    cases = [("counts", LogContrastRegressorCV(), counts)]
    for label, model, (X, y) in [
        *cases,
        ("Gaussian", LassoCV(), correlated(500, 2000, 0.5)),
    ]:
        bench.pose(None, X=X, y=y, model=model.fit(X, y))
        times = _seconds(bench, _search, _intervals)
        yield {"case": label, "seconds": times[1], "over the fit": times[1] / times[0]}


def _covers(seed, correlation, is_compositional):
    from sklearn_sparseopt import LassoCV, LogContrastRegressorCV
    from sklearn_sparseopt.inference import debias

    X = correlated(100, len(_SIGNAL), correlation, 1, seed)[0]
    y = X @ _SIGNAL + np.random.default_rng([1, seed]).standard_normal(100) / 2
    kind, X = (LogContrastRegressorCV, np.exp(X)) if is_compositional else (LassoCV, X)
    found = debias(kind(eps=0.01).fit(X, y), X, y)
    return (found.lower <= _SIGNAL) & (found.upper >= _SIGNAL)


def coverage(bench):
    """Percent of 95% intervals that hold the truth, over 100 data sets of 100 x 200.

    Six of the first eight coefficients are not zero. A case gives the correlation of
    neighbouring columns.
    """
    for name, correlation in product(["lasso", "log-contrast"], [0.2, 0.5, 0.9]):
        trials = [_covers(seed, correlation, name != "lasso") for seed in range(100)]
        percent = 100 * np.mean(trials, axis=0)
        yield {
            "case": f"{name} {correlation}",
            "zeros": percent[_SIGNAL == 0].mean(),
            "others": percent[_SIGNAL != 0].mean(),
        }


SUITES = [read_text, read_biom, tree_path, intervals, coverage]
