"""Simulated data with a known signal."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import brentq
from scipy.special import expit
from sklearn.utils import check_random_state

from .._checks import parameters
from .._checks.optional import require
from .._typing import Floats, Matrix

_RULES = {
    "n_samples": parameters.integer(1),
    "n_features": parameters.integer(2),
    "n_informative": parameters.integer(2),
    "n_classes": parameters.integer(2) | parameters.NONE,
    "density": parameters.real(lambda v: 0 < v <= 0.95, "above 0 and at most 0.95"),
    "n_nonzero_coefs": parameters.integer(0),
    "n_levels": parameters.integer(1),
    "n_falls": parameters.integer(0),
    "total": parameters.real(lambda v: abs(v) < np.inf, "a finite number"),
    "n_subspaces": parameters.integer(1),
    "dimension": parameters.integer(1),
    "affine": parameters.BOOLEAN,
    "censoring": parameters.real(lambda v: 0 <= v < 1, "at least 0 and below 1"),
    "noise": parameters.NON_NEGATIVE,
}


def make_compositional(
    n_samples: int = 100,
    n_features: int = 500,
    *,
    n_informative: int = 6,
    density: float = 0.05,
    noise: float = 0.5,
    n_classes: int | None = None,
    random_state: Any = None,
) -> tuple[Matrix, Any, Floats]:
    """Simulate a sparse count table, and an outcome that a few log-ratios drive.

    A taxon's prevalence falls with its rank as a power law, which gives a few common
    taxa and a long rare tail. Counts are log-normal, larger for common taxa, and scaled
    by a sequencing depth that varies between samples.

    Parameters
    ----------
    n_samples : int, default=100
    n_features : int, default=500
        The number of taxa.
    n_informative : int, default=6
        The number of taxa with non-zero coefficients, drawn from the commonest.
    density : float, default=0.05
        The expected share of non-zero counts.
    noise : float, default=0.5
        The standard deviation of the Gaussian noise in a real outcome.
    n_classes : int, default=None
        If given, labels are drawn from the logistic or multinomial model instead.
    random_state : int, RandomState or None, default=None

    Returns
    -------
    X : sparse CSR array of shape (n_samples, n_features)
    y : ndarray of shape (n_samples,)
    coef : ndarray of shape (n_features,) or (n_classes, n_features)
        The true coefficients of the log counts, with zeros replaced by 0.5. Each row
        sums to zero. Two classes share one row.

    Examples
    --------
    >>> from sklearn_sparseopt.datasets import make_compositional
    >>> X, y, coef = make_compositional(50, 2000, density=0.01, random_state=0)
    >>> X.shape, int((coef != 0).sum())
    ((50, 2000), 6)
    """
    parameters.check_parameters("make_compositional", locals(), _RULES)
    if n_informative > n_features:
        raise ValueError(f"n_informative must be at most n_features={n_features}.")
    rng = check_random_state(random_state)
    prevalence = rng.permutation(_prevalence(n_features, density))
    X = _counts(rng, n_samples, prevalence)
    common = np.argsort(-prevalence, kind="stable")[: 3 * n_informative]
    coef = np.zeros((n_classes if n_classes and n_classes > 2 else 1, n_features))
    support = rng.choice(common, n_informative, replace=False)
    for row in coef:
        row[rng.permutation(support)] = _contrast(rng, n_informative)
    scores = np.log(np.maximum(2 * X[:, support].toarray(), 1)) @ coef[:, support].T
    if n_classes is None:
        return X, scores[:, 0] + noise * rng.standard_normal(n_samples), coef[0]
    scores -= scores.mean(axis=0)
    if n_classes == 2:
        return X, (scores[:, 0] > rng.logistic(size=n_samples)).astype(int), coef[0]
    return X, (scores + rng.gumbel(size=scores.shape)).argmax(axis=1), coef


def _prevalence(n_features: int, density: float) -> Floats:
    decay = np.arange(1, n_features + 1) ** -0.8

    def scaled(factor: float) -> Floats:
        return np.minimum(factor * decay, 0.98)

    return scaled(brentq(lambda f: scaled(f).mean() - density, 0, 1 / decay[-1]))


def _counts(rng: np.random.RandomState, n_samples: int, prevalence: Floats) -> Matrix:
    # A Poisson number of draws with replacement hits a row with the given probability.
    draws = rng.poisson(-n_samples * np.log1p(-prevalence))
    columns = np.repeat(np.arange(len(prevalence), dtype=np.int32), draws)
    rows = rng.randint(n_samples, size=len(columns), dtype=np.int32)
    hits = np.ones(len(rows), dtype=np.int64), (rows, columns)
    X = sparse.csr_array(hits, shape=(n_samples, len(prevalence)))
    depth = np.repeat(0.5 * rng.standard_normal(n_samples), np.diff(X.indptr))
    logs = 4 * np.sqrt(prevalence[X.indices]) + depth + 1.2 * rng.standard_normal(X.nnz)
    X.data = np.ceil(np.exp(logs)).astype(np.int64)
    return X


def _contrast(rng: np.random.RandomState, size: int) -> Floats:
    """Entries of alternating sign, none of them small, that sum to zero."""
    values = rng.uniform(0.5, 1.0, size)
    values[1::2] *= -values[::2].sum() / values[1::2].sum()
    return values


def make_subspaces(
    n_samples: int = 300,
    n_features: int = 20,
    *,
    n_subspaces: int = 3,
    dimension: int = 3,
    affine: bool = True,
    noise: float = 0.0,
    random_state: Any = None,
) -> tuple[Floats, Any]:
    """Draw Gaussian points on random subspaces, in equal numbers and random order.

    The subspaces are independent if ``n_subspaces * (dimension + affine)`` is at most
    `n_features`.

    Parameters
    ----------
    n_samples : int, default=300
    n_features : int, default=20
    n_subspaces : int, default=3
    dimension : int, default=3
        Of each subspace, along which the points have unit variance.
    affine : bool, default=True
        Shift each subspace off the origin by a random vector of about unit length.
    noise : float, default=0.0
        The standard deviation of the Gaussian noise on every feature.
    random_state : int, RandomState or None, default=None

    Returns
    -------
    X : ndarray of shape (n_samples, n_features)
    labels : ndarray of shape (n_samples,)

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_sparseopt.datasets import make_subspaces
    >>> X, labels = make_subspaces(dimension=2, affine=False, random_state=0)
    >>> int(np.linalg.matrix_rank(X[labels == 0]))
    2
    """
    parameters.check_parameters("make_subspaces", locals(), _RULES)
    if dimension > n_features:
        raise ValueError(f"dimension must be at most n_features={n_features}.")
    rng = check_random_state(random_state)
    labels = rng.permutation(n_samples) % n_subspaces
    X = noise * rng.standard_normal((n_samples, n_features))
    for label in range(n_subspaces):
        basis = np.linalg.qr(rng.standard_normal((n_features, dimension)))[0]
        shift = affine * rng.standard_normal(n_features) / np.sqrt(n_features)
        members = np.flatnonzero(labels == label)
        X[members] += rng.standard_normal((len(members), dimension)) @ basis.T + shift
    return X, labels


def make_sparse_signal(
    n_samples: int = 200,
    n_features: int = 512,
    *,
    n_nonzero_coefs: int = 10,
    noise: float = 0.01,
    random_state: Any = None,
) -> tuple[Floats, Floats, Floats]:
    """Measure a signal of a few spikes through a random orthonormal matrix.

    The defaults are the experiment of Orban, "Computing a sparse projection into a
    box".

    Parameters
    ----------
    n_samples : int, default=200
    n_features : int, default=512
    n_nonzero_coefs : int, default=10
        The number of spikes, each 1 or -1.
    noise : float, default=0.01
        The standard deviation of the Gaussian noise in `y`.
    random_state : int, RandomState or None, default=None

    Returns
    -------
    X : ndarray of shape (n_samples, n_features)
        Its rows are orthonormal, or its columns if those are fewer.
    y : ndarray of shape (n_samples,)
    coef : ndarray of shape (n_features,)

    Examples
    --------
    >>> from sklearn_sparseopt.datasets import make_sparse_signal
    >>> X, y, coef = make_sparse_signal(random_state=0)
    >>> X.shape, int(abs(coef).sum())
    ((200, 512), 10)
    """
    parameters.check_parameters("make_sparse_signal", locals(), _RULES)
    if n_nonzero_coefs > n_features:
        raise ValueError(f"n_nonzero_coefs must be at most n_features={n_features}.")
    rng, shape = check_random_state(random_state), sorted((n_samples, n_features))
    basis = np.linalg.qr(rng.standard_normal(shape).T)[0]
    X, coef = basis.T if n_samples < n_features else basis, np.zeros(n_features)
    spikes = rng.choice(n_features, n_nonzero_coefs, replace=False)
    coef[spikes] = rng.choice([-1, 1], n_nonzero_coefs)
    return X, X @ coef + noise * rng.standard_normal(n_samples), coef


def make_constrained(
    n_samples: int = 100,
    n_features: int = 200,
    *,
    n_informative: int = 6,
    total: float = 0.0,
    noise: float = 0.5,
    random_state: Any = None,
) -> tuple[Floats, Floats, Floats]:
    """Simulate a Gaussian regression whose few coefficients have a known sum.

    Parameters
    ----------
    n_samples : int, default=100
    n_features : int, default=200
    n_informative : int, default=6
        The number of non-zero coefficients.
    total : float, default=0.0
        Their sum.
    noise : float, default=0.5
        The standard deviation of the Gaussian noise in `y`.
    random_state : int, RandomState or None, default=None

    Returns
    -------
    X : ndarray of shape (n_samples, n_features)
    y : ndarray of shape (n_samples,)
    coef : ndarray of shape (n_features,)

    Examples
    --------
    >>> from sklearn_sparseopt.datasets import make_constrained
    >>> X, y, coef = make_constrained(total=1, random_state=0)
    >>> print(f"{coef.sum():.6f}")
    1.000000
    """
    parameters.check_parameters("make_constrained", locals(), _RULES)
    if n_informative > n_features:
        raise ValueError(f"n_informative must be at most n_features={n_features}.")
    rng, coef = check_random_state(random_state), np.zeros(n_features)
    support = rng.choice(n_features, n_informative, replace=False)
    coef[support] = _contrast(rng, n_informative) + total / n_informative
    return _observe(rng, n_samples, coef, noise)


def make_ordered(
    n_samples: int = 100,
    n_features: int = 60,
    *,
    n_levels: int = 5,
    n_falls: int = 1,
    noise: float = 0.5,
    random_state: Any = None,
) -> tuple[Floats, Floats, Floats]:
    """Simulate a Gaussian regression whose coefficients climb a staircase from zero.

    Parameters
    ----------
    n_samples : int, default=100
    n_features : int, default=60
    n_levels : int, default=5
        The number of runs of equal coefficients, which are equally long.
    n_falls : int, default=1
        How many of the steps between them go down, by half as much as the others rise.
    noise : float, default=0.5
        The standard deviation of the Gaussian noise in `y`.
    random_state : int, RandomState or None, default=None

    Returns
    -------
    X : ndarray of shape (n_samples, n_features)
    y : ndarray of shape (n_samples,)
    coef : ndarray of shape (n_features,)

    Examples
    --------
    >>> import numpy as np
    >>> from sklearn_sparseopt.datasets import make_ordered
    >>> X, y, coef = make_ordered(n_falls=2, random_state=0)
    >>> int(np.sum(np.diff(coef) < 0))
    2
    """
    parameters.check_parameters("make_ordered", locals(), _RULES)
    if not n_falls < n_levels <= n_features:
        raise ValueError("n_levels must be above n_falls, and at most n_features.")
    rng = check_random_state(random_state)
    steps = rng.uniform(0.5, 1, n_levels - 1)
    steps[rng.choice(n_levels - 1, n_falls, replace=False)] *= -0.5
    levels = np.arange(n_features, dtype=np.int64) * n_levels // n_features
    coef = np.append(0, steps.cumsum())[levels]
    return _observe(rng, n_samples, coef, noise)


def _observe(
    rng: np.random.RandomState, n_samples: int, coef: Floats, noise: float
) -> tuple[Floats, Floats, Floats]:
    X = rng.standard_normal((n_samples, len(coef)))
    return X, X @ coef + noise * rng.standard_normal(n_samples), coef


def make_survival(
    n_samples: int = 200,
    n_features: int = 50,
    *,
    n_nonzero_coefs: int = 5,
    censoring: float = 0.3,
    random_state: Any = None,
) -> tuple[Floats, np.ndarray, Floats]:
    """Simulate right-censored times whose hazard a few Gaussian features multiply.

    The baseline hazard is one.

    Parameters
    ----------
    n_samples : int, default=200
    n_features : int, default=50
    n_nonzero_coefs : int, default=5
    censoring : float, default=0.3
        The expected share of censored rows. Censoring is independent of the features.
    random_state : int, RandomState or None, default=None

    Returns
    -------
    X : ndarray of shape (n_samples, n_features)
    y : structured array of shape (n_samples,)
        With the fields ``event`` and ``time``.
    coef : ndarray of shape (n_features,)
        The true log hazard ratios.

    Examples
    --------
    >>> from sklearn_sparseopt.datasets import make_survival
    >>> X, y, coef = make_survival(random_state=0)
    >>> y.dtype.names
    ('event', 'time')
    """
    parameters.check_parameters("make_survival", locals(), _RULES)
    if n_nonzero_coefs > n_features:
        raise ValueError(f"n_nonzero_coefs must be at most n_features={n_features}.")
    rng, count = check_random_state(random_state), n_nonzero_coefs
    X, coef = rng.standard_normal((n_samples, n_features)), np.zeros(n_features)
    sizes = rng.choice([-1, 1], count) * rng.uniform(0.5, 1, count)
    coef[rng.choice(n_features, count, replace=False)] = sizes
    hazards, dropout = np.exp(X @ coef), 0.0
    if censoring:
        dropout = np.exp(
            brentq(lambda t: np.mean(expit(t - X @ coef)) - censoring, -700, 700)
        )
    y = np.empty(n_samples, [("event", bool), ("time", float)])
    y["time"] = rng.exponential(1 / (hazards + dropout))
    y["event"] = rng.random_sample(n_samples) * (hazards + dropout) >= dropout
    return X, y, coef


def make_claims(n_samples: int = 20_000, *, random_state: Any = None) -> Any:
    """Simulate a portfolio of motor policies, as a raw table. It needs pandas.

    Claims are more frequent in a higher ``bonus`` class, in some regions, with diesel,
    and with more ``power``. The ``colour`` has no effect. Policies also differ in ways
    that no column shows, so the counts are negative binomial, with a dispersion of 0.5.

    Parameters
    ----------
    n_samples : int, default=20_000
    random_state : int, RandomState or None, default=None

    Returns
    -------
    policies : DataFrame
        The factors ``bonus`` (0 to 7), ``region``, ``fuel`` and ``colour`` (text, the
        last sometimes missing), and the number ``power`` (in 100 kW). Then each
        policy's ``exposure`` in years, its ``claims``, and their ``cost``.

    Examples
    --------
    >>> from sklearn_sparseopt.datasets import make_claims
    >>> make_claims(random_state=0).columns.tolist()
    ['bonus', 'region', 'fuel', 'colour', 'power', 'exposure', 'claims', 'cost']
    """
    parameters.check_parameters("make_claims", locals(), _RULES)
    rng, n = check_random_state(random_state), n_samples
    regions = {"east": 0.0, "north": -0.4, "south": 0.1, "west": 0.4}
    columns = {
        "bonus": rng.randint(8, size=n),
        "region": rng.choice(list(regions), n),
        "fuel": rng.choice(["diesel", "petrol"], n),
        "colour": rng.choice(np.array(["black", "blue", "red", "white", None]), n),
        "power": rng.uniform(0.4, 1.6, n).round(2),
        "exposure": rng.uniform(0.1, 1, n).round(2),
    }
    policies = require("pandas", "datasets").DataFrame(columns)
    logs = (
        0.02 * policies.bonus**2 + policies.region.map(regions) + 0.4 * policies.power
    )
    rates = np.exp(logs + 0.3 * (policies.fuel == "diesel") - 2.5) * rng.gamma(
        2, 0.5, n
    )
    claims = rng.poisson(rates * policies.exposure)
    return policies.assign(claims=claims, cost=rng.gamma(2 * claims, 600).round(2))
