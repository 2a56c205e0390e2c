"""The two baselines of Xu, Lin and Liu, on the same compiled prox as the package.

Both stop as soon as they reach `target`, an objective value that they are told.
"""

import numpy as np
from scipy import linalg


def _prox(x, lam, tau):
    from sklearn_sparseopt._engine.penalty import chain

    edges = np.ones(len(x) + 1, dtype=np.uint8)
    edges[[0, -1]] = 0
    return chain.prox(x, lam, tau, 0.0, edges, False)


def _value(residual, z, alpha, tau):
    falls = np.maximum(-np.diff(z), 0).sum()
    return np.mean(residual**2) / 2 + alpha * np.abs(z).sum() + tau * falls


def apg(tol, X, y, alpha, tau, target):
    """Accelerated proximal gradient on the primal."""
    n = len(y)
    step = 1 / linalg.eigvalsh(X @ X.T, subset_by_index=[n - 1, n - 1])[0]
    z, fit, momentum = np.zeros(X.shape[1]), np.zeros(n), 1.0
    point, point_fit = z, fit
    while _value(fit - y, z, alpha, tau) > target:
        descent = point - step * (X.T @ (point_fit - y))
        new = _prox(descent, step * n * alpha, step * n * tau)
        used = np.flatnonzero(new)
        new_fit = X[:, used] @ new[used] if 4 * len(used) < len(z) else X @ new
        following = (1 + np.sqrt(1 + 4 * momentum**2)) / 2
        share = (momentum - 1) / following
        point, point_fit = new + share * (new - z), new_fit + share * (new_fit - fit)
        z, fit, momentum = new, new_fit, following
    return z


def admm(tol, X, y, alpha, tau, target):
    """ADMM on the dual, with step 1.618 and sigma set to balance the residuals."""
    n = len(y)
    spectrum, basis = linalg.eigh(X @ X.T)
    z, zeta = np.zeros(X.shape[1]), np.zeros(X.shape[1])
    sigma = 1 / np.sqrt(spectrum[-1])
    for iteration in range(10**9):
        s = basis @ ((X @ (z - sigma * zeta) - y) @ basis / (1 + sigma * spectrum))
        corr = X.T @ s
        point = _prox(z - sigma * corr, sigma * n * alpha, sigma * n * tau)
        zeta = (z - point) / sigma - corr
        z = z - 1.618 * sigma * (corr + zeta)
        if iteration % 10 == 0:
            residual = X @ point - y
            if _value(residual, point, alpha, tau) <= target:
                break
            primal = np.linalg.norm(residual - s) / (1 + np.linalg.norm(y))
            dual = np.linalg.norm(corr + zeta) / (1 + np.linalg.norm(zeta))
            sigma *= 1.25 if dual > 5 * primal else 0.8 if primal > 5 * dual else 1
    return point
