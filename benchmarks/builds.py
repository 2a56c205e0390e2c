"""Other compilers and instruction sets, beside GCC with AVX2. See doc/platforms.rst."""

import os
import statistics
import sys
from functools import partial
from itertools import product
from pathlib import Path

import numpy as np

from . import data, groups, lasso, likelihoods, paths
from .harness import Contender
from .lasso_peers import ours
from .variants import DESIGNS

_TURNS = 2  # the builds take turns, since the machine's speed drifts
_GRID = np.geomspace(1, 0.01, 100)


def _from_checkout(folder, run, tol, **inputs):
    if folder not in sys.path:
        sys.path.insert(0, folder)
    return run(tol, **inputs)


def _folders():
    named = os.environ.get("SPARSEOPT_BUILDS", "").split(os.pathsep)
    return [str(Path(folder).resolve()) for folder in named if folder]


def _ratios(bench, label, run):
    """Each other build's time on the posed case, over this one's."""
    contenders = [Contender("ours", run, (1e-6,))]
    for folder in _folders():  # what a contender requires also names its process
        other = partial(_from_checkout, folder, run)
        contenders.append(Contender(Path(folder).name, other, (1e-6,), folder))
    turns = [
        [bench.time(contender, rival=0).seconds for contender in contenders]
        for _ in range(_TURNS)
    ]
    return {"case": label} | {
        contender.name: statistics.median(times[k] / times[0] for times in turns)
        for k, contender in list(enumerate(contenders))[1:]
    }


def builds(bench):
    """The fits of ``lasso`` in other builds, over their time in GCC's with AVX2.

    See :doc:`platforms`.
    """
    for label, X, y, alpha, optimum in lasso.cases(bench) if _folders() else ():
        lasso.pose(bench, X, y, alpha, optimum)
        yield _ratios(bench, label, ours)


def _path_inputs(name, model):
    X, y = data.design(name)
    if model == "lasso":
        top, run, inputs = np.abs(X.T @ y).max() / len(y), paths.our_path, {"y": y}
    elif model == "groups":
        inputs = {"y": 1.0 * y, "size": groups.SIZES[name]}
        top, run = groups.alpha_max(X, **inputs), groups.ours
    else:
        inputs = {"y": likelihoods.outcome(y, "binomial"), "family": "binomial"}
        top, run = likelihoods.alpha_max(X, **inputs), likelihoods.ours
    return run, inputs | {"X": X, "alphas": top * _GRID}


def path_builds(bench):
    """The same for lasso, group and logistic paths of 100 alphas down to 0.01."""
    for name, model in product(DESIGNS, ["lasso", "groups", "logistic"]):
        if _folders() and bench.wants(label := f"{name}, {model}"):
            run, inputs = _path_inputs(name, model)
            # The path suites judge these results.
            bench.pose(lambda result: 0, {"alphas": inputs["alphas"][:2]}, **inputs)
            yield _ratios(bench, label, run)


SUITES = [builds, path_builds]
