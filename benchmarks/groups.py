"""The group lasso and the multi-task lasso, beside their peers."""

from functools import partial

import numpy as np
from scipy import sparse

from . import data
from .group_peers import GROUP_PEERS, OURS, TASK_PEERS, ours
from .variants import DESIGNS

N_TASKS = 10
SIZES = {"wide": 10, "tall": 10, "riboflavin": 5, "housing7": 8, "reuters": 5}
SINGLES = {" 0.1": np.array([0.1]), " 0.01": np.array([0.01])}
PATH = {"": np.geomspace(1, 0.01, 100)}


def with_tasks(X, y):
    """`y`, and targets that mix it with 20 shared columns and with noise."""
    rng = np.random.default_rng(0)
    sizes = np.ravel(abs(X).sum(axis=0))
    shared = rng.choice(X.shape[1], 20, replace=False, p=sizes / sizes.sum())
    signal = X[:, shared] @ rng.standard_normal((20, N_TASKS - 1))
    others = signal / signal.std() + rng.standard_normal(signal.shape) / 3
    mixed = np.outer(y, rng.standard_normal(N_TASKS - 1))
    return np.asfortranarray(np.c_[y, mixed + y.std() * others])


def labels_and_weights(X, y, size):
    labels = np.arange(X.shape[1]) // size
    return np.tile(labels, y[0].size), np.sqrt(np.bincount(labels))


def alpha_max(X, y, size):
    labels, weights = labels_and_weights(X, y, size)
    norms = np.sqrt(np.bincount(labels, (X.T @ y).T.ravel() ** 2))
    return (norms / weights).max() / len(y)


def objectives(X, y, size, alphas, result):
    labels, weights = labels_and_weights(X, y, size)
    coefs, values = sparse.csc_array(result[0])[:, -len(alphas) :], []
    for k, alpha in enumerate(alphas):
        coef = coefs[:, [k]].toarray().reshape(-1, X.shape[1])
        used = np.flatnonzero(coef.any(axis=0))
        residuals = y.reshape(len(y), -1) - X[:, used] @ coef[:, used].T
        penalty = weights @ np.sqrt(np.bincount(labels, coef.ravel() ** 2))
        values.append(np.sum(residuals**2) / (2 * len(y)) + alpha * penalty)
    return np.array(values)


def _error(value, best, result):
    return np.inf if result[0].shape[1] < len(best) else max(value(result) / best - 1)


def _cases(bench, has_tasks, grids):
    for name in DESIGNS:
        for suffix in (suffix for suffix in grids if bench.wants(name + suffix)):
            X, y = data.design(name)
            y, size = (with_tasks(X, y), 1) if has_tasks else (1.0 * y, SIZES[name])
            top = alpha_max(X, y, size)
            alphas = top * grids[suffix]
            value = partial(objectives, X, y, size, alphas)
            best = value(ours(1e-8, X, y, alphas, size))
            warm_up = {"alphas": top * np.array([0.9, 0.8])[: len(alphas)]}
            inputs = {"X": X, "y": y, "alphas": alphas, "size": size}
            bench.pose(partial(_error, value, best), warm_up, **inputs)
            yield name + suffix, bench.time(OURS), None


def group_lasso(bench):
    """Single fits with groups of 5 to 10 neighbouring columns."""
    return bench.compare(_cases(bench, False, SINGLES), GROUP_PEERS)


def group_paths(bench):
    """The same on 100 alphas down to 0.01 of alpha_max."""
    return bench.compare(_cases(bench, False, PATH), GROUP_PEERS)


def multi_task(bench):
    """Single fits of ten tasks."""
    return bench.compare(_cases(bench, True, SINGLES), TASK_PEERS)


def multi_task_paths(bench):
    """The same on 100 alphas down to 0.01 of alpha_max."""
    return bench.compare(_cases(bench, True, PATH), TASK_PEERS)


def group_memory(bench):
    """Peak memory beyond the input, as a share of ``X``, at 0.01 of alpha_max."""
    for name in ["500 x 25,000"] + ["housing7"] * data.HAS_SHARED:
        is_real = name == "housing7"
        X, y = data.design(name) if is_real else data.correlated(500, 25_000, 0.9)
        for kind, target, size in [("groups", y, 10), ("tasks", with_tasks(X, y), 1)]:
            alphas = np.array([alpha_max(X, target, size) / 100])
            row = {"case": f"{name} {kind}"}
            for order in "FC":
                given = np.asarray(X, order=order)
                bench.pose(None, X=given, y=target, alphas=alphas, size=size)
                row[f"{order} order"] = bench.peak_memory(OURS) / X.nbytes
            yield row


SUITES = [group_lasso, group_paths, multi_task, multi_task_paths, group_memory]
