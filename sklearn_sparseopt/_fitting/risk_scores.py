"""A Cox model's linear predictor, computed so that equal rows get equal scores.

A concordance compares scores exactly. BLAS sums a row's terms in an order that depends
on where the row lies in the matrix, so it would rank equal rows by their rounding.
"""

import numpy as np
from scipy import sparse

from .._problem.design import chunks
from .._typing import EPS, Floats, Matrix

# In units of eps times the terms' sizes: the rounding of logarithms, of the zero sum of
# the coefficients, and of the products' sum, in each of two rows.
_LOG_CONTRAST_ROUNDING = 16


def risk_scores(X: Matrix, coef: Floats) -> Floats:
    """``X @ coef``, with every row summed from its first column to its last."""
    used, scores = np.flatnonzero(coef), np.zeros(X.shape[0])
    if not len(used):
        return scores
    if sparse.issparse(X):  # a CSC product adds one column after another
        return sparse.csc_array(X)[:, used] @ coef[used]
    for rows in chunks(len(scores), len(used)):
        terms = X[rows][:, used] * coef[used]
        scores[rows] = np.cumsum(terms, axis=1, out=terms)[:, -1]
    return scores


def log_contrast_ranks(
    logs: Matrix, coef: Floats, offset: Floats | float = 0.0
) -> Floats:
    """Ranks of ``logs @ coef + offset``, shared by scores that only rounding parts.

    To a log-contrast model the counts (2, 4) and (3, 6) are equal rows, but their
    logarithms round differently, so no order of summation ties them.
    """
    scores, used = risk_scores(logs, coef) + offset, np.flatnonzero(coef)
    sizes = (
        (abs(logs[:, used]) @ np.abs(coef[used])) + np.abs(coef).sum() + np.abs(offset)
    )
    order = np.argsort(scores)
    margins = _LOG_CONTRAST_ROUNDING * EPS * sizes[order]
    is_higher = np.diff(scores[order]) > np.maximum(margins[:-1], margins[1:])
    ranks = np.zeros(len(scores))
    ranks[order[1:]] = np.cumsum(is_higher)
    return ranks
