"""Least-squares targets on one design as a batch: one Gram matrix, and compiled loops.

Each target goes to the quickest method that applies, and to the next if that misses:
clustering's kernel, the active set on all columns, and last the working-set loop.
"""

from collections.abc import Sequence
from dataclasses import replace
from threading import Lock

import numpy as np

from ..._engine.inner.active_set import ActiveSet
from ..._linalg.gram import Gram
from ..._linalg.threads import run_together, serial_blas
from ..._problem.feasibility import feasible_point
from ..._problem.losses import SquaredLoss
from ..._problem.problem import Problem
from ..._problem.solution import Fits
from ..._problem.targets import Targets
from ..._solvers.driver import Settings, solve, starting_point
from ..._typing import Floats
from . import sizes as batches
from .batch_active_set import BatchActiveSet
from .batch_lasso import BatchLasso


def solve_each(
    problems: Sequence[Problem],
    lam: float,
    guesses: Sequence[Floats | None],
    settings: Settings,
) -> Fits:
    settings = settings._replace(needs_theta=False)

    def alone(k: int) -> Fits:
        problem = problems[k]
        return Fits.of(
            solve(problem, lam, starting_point(problem, guesses[k]), settings)
        )

    if not isinstance(problems, Targets):
        return alone(0)
    first, count = problems.first, len(problems)
    fits = Fits.unsolved(count, first.design.n_features, len(first.constraints))
    if length := batches.batch_length(first, count, settings.solver):
        _Batch(problems, lam, settings.tol, fits).run(length)
    for k in fits.unproven(settings.tol).tolist():
        fits.write(slice(k, k + 1), alone(k))
    return fits


class _Batch:
    def __init__(self, targets: Targets, lam: float, tol: float, fits: Fits) -> None:
        self._targets, self._tol, self._fits = targets, tol, fits
        problem = targets.first.at(lam)
        index = np.arange(len(problem.design.norms), dtype=np.intp)
        self._problem = problem = replace(
            problem, design=problem.design.restrict(index)
        )
        penalty, self._gram = problem.elastic_net, problem.design.gram
        self._origin = feasible_point(problem.constraints, penalty)
        self._is_plain = batches.suits_batch_lasso(problem)
        ridges = penalty.ridges
        self._hessian = self._gram + np.diag(ridges) if ridges.any() else self._gram

    def run(self, length: int) -> None:
        """If the first targets are too hard for a batch, the others will be too."""
        self._solve(slice(2))
        if len(self._fits.unproven(self._tol, slice(2))) == 2:
            return
        lock, firsts = Lock(), list(range(2, len(self._targets), length))

        def work() -> None:
            try:
                while True:
                    with lock:
                        if not firsts:
                            return
                        first = firsts.pop()
                    self._solve(slice(first, first + length))
            except BaseException:
                with lock:
                    firsts.clear()
                raise

        run_together(work, min(len(firsts), serial_blas.thread_share()))

    def _solve(self, part: slice) -> None:
        block, fits = self._targets.block(part), self._fits
        if self._is_plain:
            fits.write(part, self._by_batch_lasso(block))
        if len(left := fits.unproven(self._tol, part)):
            fits.write(left + (part.start or 0), self._by_active_set(block[left]))

    def _by_batch_lasso(self, block: Floats) -> tuple[Floats, ...]:
        problem, penalty = self._problem, self._problem.elastic_net
        points, norms = problem.design.all_columns(), problem.design.norms
        (weight, lower, _, scale), n_rows = penalty.box[:, 0], len(problem.constraints)
        kernel = BatchLasso(
            points,
            np.empty((0, 0)),
            self._gram,
            norms**2,
            lam=penalty.l1 * weight,
            ridge=penalty.ridge * weight * scale,
            affine=n_rows == 1,
            tol=self._tol / 2,
            capacity=min(batches.MOST_IN_BATCH_LASSO, len(norms)),
            positive=lower == 0,
        )
        return kernel.regress(block, block @ points.T)

    def _by_active_set(self, block: Floats) -> tuple[Floats, ...]:
        target = np.zeros(block.shape[1])
        problem = replace(self._problem, loss=SquaredLoss(target))
        penalty, rows = problem.elastic_net, problem.constraints
        assert problem.design.matrix_design is not None
        solver = ActiveSet(
            Gram.whole(self._hessian),
            rows.dense(),
            np.append(self._origin, rows.slacks(self._origin)),
            np.append(penalty.lower, rows.lower),
            np.append(penalty.upper, rows.upper),
            batches.MOST_IN_BATCH,
        )
        matrix = problem.design.matrix_design.kernel
        certificate = problem.certificate(penalty.compiled())
        return BatchActiveSet(solver, matrix, certificate, target).solve(
            block, self._tol
        )
