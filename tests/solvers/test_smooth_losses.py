"""Paths on which the Gram matrix follows the curvature sample by sample."""

import numpy as np
import pytest
from scipy import sparse
from scipy.special import softmax

from sklearn_sparseopt import ConstrainedLasso, LogContrastLogistic

from ..random_problems import seeds

FORMS = [np.asfortranarray, np.ascontiguousarray, sparse.csc_array]


def draw(seed):
    """Sparse enough for rows' outer products, or dense enough for BLAS."""
    rng = np.random.default_rng(seed)
    X = rng.integers(1, 6, (400, 300)) * (
        rng.random((400, 300)) < [0.04, 0.5][seed % 2]
    )
    y = X[:, :10] @ np.resize([1, -1], 10) + rng.standard_t(3, 400)
    return X * 1.0, y, rng.integers(3, size=400) * 1.0 if seed % 4 > 1 else np.ones(400)


def assert_stationary(corr, coef, alpha, l1_ratio):
    corr = (corr - alpha * (1 - l1_ratio) * coef) / (alpha * l1_ratio)
    assert np.abs(corr).max() < 1 + 1e-3
    assert np.abs(corr - np.sign(coef))[coef != 0].max(initial=0) < 1e-3


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("n_classes", [2, 4])
@pytest.mark.parametrize("seed", seeds(4))
def test_a_zero_sum_path_of_classes(alone, seed, n_classes, form):
    X, y, weights = draw(seed)
    labels = np.digitize(y, np.quantile(y, np.arange(1, n_classes) / n_classes))
    model = LogContrastLogistic(log_transform=False, tol=1e-10)
    model.l1_ratio = 0.6 if seed == 3 else 1
    path = model.path(form(X), labels, alphas=40, eps=0.05, sample_weight=weights)
    coefs, intercepts = path.coefs.reshape(-1, 300, 40), path.intercepts.reshape(-1, 40)
    for k, alpha in enumerate(path.alphas):
        scores = X @ coefs[..., k].T + intercepts[:, k]
        scores = np.c_[0 * scores, scores] if n_classes == 2 else scores
        errors = np.eye(n_classes)[labels] - softmax(scores, axis=1)
        corrs = (weights * errors.T @ X / weights.sum())[-len(coefs) :]
        for corr, coef in zip(corrs, coefs[..., k], strict=True):
            reduced = corr - alpha * (1 - model.l1_ratio) * coef
            multiplier = (reduced.max() + reduced.min()) / 2
            assert_stationary(corr - multiplier, coef, alpha, model.l1_ratio)
    assert np.count_nonzero(coefs[..., -1]) > 30


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("loss", ["huber", "sqrt"])
@pytest.mark.parametrize("seed", seeds(4))
def test_a_path_of_a_robust_loss(alone, seed, loss, form):
    X, y, weights = draw(seed)
    model = ConstrainedLasso(loss=loss, delta=0.5, tol=1e-10)
    path = model.path(form(X), y, alphas=40, eps=0.1, sample_weight=weights)
    for alpha, coef, b in zip(path.alphas, path.coefs.T, path.intercepts, strict=True):
        residual = y - X @ coef - b
        scale = np.sqrt(np.average(residual**2, weights=weights))
        slopes = np.clip(residual, -0.5, 0.5) if loss == "huber" else residual / scale
        assert_stationary(weights * slopes @ X / weights.sum(), coef, alpha, 1)
