"""A ridge model on wide data, solved with a variable for each sample.

Let ``Z`` hold the penalised columns, each divided by the root of its ridge weight. The
optimum on them is a combination of the rows of ``Z``. If ``Z Z' = L L'``, that point is
``Z' inv(L') v``, its predictor is ``L v``, and its length is that of ``v``. So ``L``
can stand in for ``Z``, under any loss. See Hastie and Tibshirani, "Efficient quadratic
regularization for expression arrays".

Each solution is certified on the problem itself, so rounding in ``L`` can only cost
time.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.linalg import lapack, solve_triangular

from .._problem.constraints import Constraints
from .._problem.design import Block, Design, chunks
from .._problem.elastic_net import ElasticNet
from .._problem.problem import Problem
from .._problem.solution import Solution
from .._typing import Floats
from .outliers import SolvePath

_JITTER = 1e-13  # of the diagonal, since centred or repeated rows make it singular


def in_sample_space(
    problem: Problem, lams: Sequence[float], solve_path: SolvePath
) -> Iterator[Solution]:
    """Solutions at the strengths `lams`; or none, if ``Z Z'`` has no factor."""
    design, ridges = problem.design, problem.elastic_net.at(1.0).ridges
    inverses = np.divide(1, ridges, out=np.zeros(len(ridges)), where=ridges > 0)
    if (root := _factor_rows(design, inverses)) is None:
        return
    free, n = np.flatnonzero(ridges == 0), design.n_samples
    small = _with_columns(problem, np.vstack([root.T, design.columns(free)]))
    pending, size = iter(lams), n + len(free)
    for segment in solve_path(small, lams, small.start_at(np.zeros(size))):
        for row in range(len(segment.gaps)):
            found = segment.solution(size, row)
            mixture = solve_triangular(
                root, found.coef[:n], trans="T", lower=True, check_finite=False
            )
            coef = inverses * design.correlate(mixture)
            coef[free] = found.coef[n:]
            posed = problem.at(next(pending))
            yield posed.certify(coef, design.dot(coef), found.theta, found.multipliers)


def _factor_rows(design: Design, inverses: Floats) -> Floats | None:
    """``L``, from a few columns at a time."""
    kernel = np.zeros((design.n_samples, design.n_samples))
    index = np.flatnonzero(inverses)
    with np.errstate(all="ignore"):
        for part in chunks(len(index), design.n_samples):
            block = design.columns(index[part])
            block *= np.sqrt(inverses[index[part], np.newaxis])
            kernel += block.T @ block
        kernel[np.diag_indices_from(kernel)] += _JITTER * kernel.diagonal().mean()
    root, info = lapack.dpotrf(kernel, lower=True)
    return root if not info and np.isfinite(root).all() else None


def _with_columns(problem: Problem, columns: Floats) -> Problem:
    """The same loss on these columns, with a ridge term on one for each sample."""
    size, n_samples = columns.shape
    weights = (np.arange(size) < n_samples) * 1.0
    return replace(
        problem,
        design=Block(np.ascontiguousarray(columns), np.linalg.norm(columns, axis=1)),
        penalty=ElasticNet.build(size, l1_ratio=0.0, weights=weights),
        constraints=Constraints.none(size),
    )
