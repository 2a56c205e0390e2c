"""Logistic, Poisson, Cox and quantile models, beside their peers."""

from functools import partial

import numpy as np
from scipy import sparse
from scipy.special import xlogy

from . import data, everyday
from .harness import capped, versus
from .likelihood_peers import OURS, PEERS, QUANTILE, our_model, ours
from .variants import DESIGNS

SINGLES = {" 0.1": np.array([0.1]), " 0.01": np.array([0.01])}
PATH = {" path": np.geomspace(1, 0.01, 100)}
_MOST_FOR_QUANTREG = 10_000  # columns


def outcome(y, family):
    """Classes, counts or times whose log-odds or log-rate follows `y`."""
    rng, scores = np.random.default_rng(0), ((y - y.mean()) / y.std()).clip(-3, 3)
    if family == "binomial":
        return (y > np.median(y)) * 1
    if family == "poisson":
        return rng.poisson(np.exp(scores)) * 1.0
    if family == "cox":
        times, ends = rng.exponential(np.exp(-scores)), rng.exponential(3, len(y))
        return np.c_[np.minimum(times, ends), times < ends]
    return 1.0 * y


def losses(y, eta, family):
    """A row for each sample, and a column for each of `eta`'s."""
    if family == "cox":  # without ties
        order = np.argsort(-y[:, 0])
        return y[order, 1:] * (np.logaddexp.accumulate(eta[order]) - eta[order])
    y = y[:, np.newaxis]
    if family == "binomial":
        return np.logaddexp(0, eta) - y * eta
    if family == "poisson":
        return np.exp(eta) - y * eta + xlogy(y, y) - y
    return (y - eta) * (QUANTILE - (y < eta))


def objectives(X, y, alphas, family, result):
    coefs = sparse.csr_array(result[0])[:, -len(alphas) :]
    if coefs.shape[1] < len(alphas):
        return np.inf
    used = np.unique(coefs.nonzero()[0])
    coefs = coefs[used].toarray()
    eta = X[:, used] @ coefs + np.ravel(result[1])[-len(alphas) :]
    return losses(y, eta, family).mean(axis=0) + alphas * np.abs(coefs).sum(axis=0)


def alpha_max(X, y, family):
    model, y = our_model(family, y)
    return model.path(X, y, alphas=1).alphas[0]


def _error(value, best, result):
    return np.max(value(result) / best - 1)


def _cases(bench, family, grids, names=DESIGNS, design=data.design):
    for name in names:
        for suffix in (suffix for suffix in grids if bench.wants(name + suffix)):
            X, y = design(name)
            top = alpha_max(X, y := outcome(y, family), family)
            alphas = top * grids[suffix]
            value = partial(objectives, X, y, alphas, family)
            best = value(ours(1e-9, X, y, alphas, family))
            warm_up = {"alphas": top * np.array([0.9, 0.8])[: len(alphas)]}
            warm_up |= {"X": X[:300, :300], "y": y[:300]}
            inputs = {"X": X, "y": y, "alphas": alphas, "family": family}
            bench.pose(partial(_error, value, best), warm_up, **inputs)
            yield name + suffix, bench.time(OURS), None


def logistic_lasso(bench):
    """Single fits, and paths of 100 alphas down to 0.01 of alpha_max.

    Outcomes are drawn from each design's own. There is no intercept, since liblinear
    would penalise it.
    """
    return bench.compare(_cases(bench, "binomial", SINGLES | PATH), PEERS["binomial"])


def poisson(bench):
    """The same for counts, with an intercept."""
    return bench.compare(_cases(bench, "poisson", SINGLES | PATH), PEERS["poisson"])


def cox(bench):
    """The same for survival times without ties."""
    return bench.compare(_cases(bench, "cox", SINGLES | PATH), PEERS["cox"])


@capped(8)
def quantile(bench):
    """Single fits of the 0.8 quantile.

    R's quantreg runs its interior-point methods: ``rq.fit.lasso``, or ``rq.fit.sfn`` on
    sparse data. They factor a matrix with a row for each column of ``X``, so they are
    not tried on more than 10,000 columns.
    """
    peers = PEERS["quantile"]
    for label, own, _ in _cases(bench, "quantile", SINGLES):
        is_wide = data.design(label.split()[0])[0].shape[1] > _MOST_FOR_QUANTREG
        able = [peer for peer in peers if not (is_wide and peer.name == "quantreg")]
        yield versus(label, own, bench.time_peers(able, own))


def _narrow_design(name):
    X, y = everyday.design(name)
    return X.tocsc() if sparse.issparse(X) else np.asfortranarray(X), y


@capped(8)
def narrow_quantile(bench):
    """The same on designs of ``everyday`` with few columns, which suit quantreg."""
    names = ["100 x 20", "20,000 x 8", "1,000 x 100", "100,000 x 50", "one-hot"]
    cases = _cases(
        bench, "quantile", {" 0.01": SINGLES[" 0.01"]}, names, _narrow_design
    )
    return bench.compare(cases, PEERS["quantile"])


def likelihood_memory(bench):
    """Peak memory beyond the input, as a share of ``X``, on 500 x 25,000 data."""
    X, target = data.correlated(500, 25_000, 0.9)
    for family in PEERS:
        top, row = alpha_max(X, y := outcome(target, family), family), {"case": family}
        for share, grid in SINGLES.items():
            bench.pose(None, X=X, y=y, alphas=top * grid, family=family)
            row[f"at{share}"] = bench.peak_memory(OURS) / X.nbytes
        yield row


SUITES = [logistic_lasso, poisson, cox, quantile, narrow_quantile, likelihood_memory]
