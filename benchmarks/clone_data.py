"""Stand-ins for the real designs, from generators and from scikit-learn's own data."""

import numpy as np
from scipy import sparse
from scipy.ndimage import gaussian_filter1d
from sklearn import datasets
from sklearn.feature_extraction.text import TfidfTransformer


def _expression(n, p, rng):
    """A few shared factors with heavy-tailed loadings, and noise."""
    loadings = rng.standard_t(3, (12, p)) / np.arange(2, 14)[:, np.newaxis]
    X = rng.standard_normal((n, 12)) @ loadings + rng.standard_normal((n, p))
    return X, X[:, :40] @ rng.standard_normal(40) + 2 * rng.standard_normal(n)


def tumours(rng):
    X, y = _expression(72, 7000, rng)
    return X, 1.0 * (y > np.median(y))


def genes(rng):
    return _expression(70, 4000, rng)


def spectra(rng):
    """Mixtures of eight smooth spectra, with a drifting baseline."""
    pure = gaussian_filter1d(rng.exponential(size=(8, 400)) ** 3, 6)
    shares = rng.dirichlet(np.ones(8), 60)
    X = shares @ pure + 0.1 * rng.standard_normal((60, 1))
    X += 0.01 * gaussian_filter1d(rng.standard_normal(X.shape), 1)
    return X, shares[:, 0] - shares[:, 1] + 0.02 * rng.standard_normal(60)


def text(rng):
    """Tf-idf of documents whose words follow Zipf's law, tilted by ten topics."""
    n, p, length = 8000, 8000, 70
    shares = rng.lognormal(0, 1, (10, p)) / np.arange(10, p + 10)
    words = [rng.choice(p, n * length // 10, p=row / row.sum()) for row in shares]
    places = np.arange(n, dtype=np.int32).repeat(length), np.int32(np.ravel(words))
    counts = sparse.csr_matrix((np.ones(n * length), places), (n, p))
    return TfidfTransformer().fit_transform(counts), np.where(
        np.arange(n) < 0.3 * n, 1.0, -1
    )


def friedman(rng):
    return datasets.make_friedman1(3000, noise=1, random_state=0)


def series(rng):
    """Six lags of a noisy chaotic map, and its next value."""
    x = [0.3, 0.2]
    for noise in 0.003 * rng.standard_normal(1404):
        x.append(1 - 1.3 * x[-1] ** 2 + 0.3 * x[-2] + noise)
    lags = np.lib.stride_tricks.sliding_window_view(x, 7)
    return lags[:, :6], lags[:, 6] + 2 + 0.2 * rng.standard_normal(len(lags))


_GENERATORS = [tumours, genes, spectra, text, friedman, series]
_BUNDLED = {
    "diabetes": datasets.load_diabetes,
    "wine": datasets.load_wine,
    "cancer": datasets.load_breast_cancer,
    "digits": datasets.load_digits,
    "iris": datasets.load_iris,
}
_MAKERS = {maker.__name__: maker for maker in _GENERATORS}
NAMES = {*_MAKERS, *_BUNDLED}


def load(name):
    """A dense `X` is scaled to [-1, 1], as the real sets to be expanded are."""
    if name in _BUNDLED:
        X, y = _BUNDLED[name](return_X_y=True)
    else:
        X, y = _MAKERS[name](np.random.default_rng(0))
    if not sparse.issparse(X):
        X = X[:, np.ptp(X, axis=0) > 0]
        X = 2 * (X - X.min(axis=0)) / np.ptp(X, axis=0) - 1
    return X, 1.0 * y
