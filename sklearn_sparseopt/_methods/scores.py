"""For each column, a *score*: a vector that the other columns hardly correlate with.

It is the residual of a lasso of that column on the others, with a penalty that follows
the residual's length, as in the scaled lasso. Its *slope* is what a unit change of that
coefficient, within ``C w = b``, adds to ``score' A w``.
"""

from collections.abc import Iterator
from dataclasses import replace
from math import log, sqrt

import numpy as np
from scipy import linalg

from .._problem.constraints import Constraints
from .._problem.design import chunks
from .._problem.elastic_net import ElasticNet
from .._problem.feasibility import InfeasibleError
from .._problem.losses import SquaredLoss
from .._problem.problem import Problem
from .._solvers.driver import Settings, solve, starting_point
from .._typing import Floats, Indices
from .batch.dictionary import Dictionary

# A column, its score, and its slope: zero if the data cannot tell its coefficient, and
# infinite if the constraints fix that.
Score = tuple[int, Floats, float]

# The residual's length is found, among these shares of the column's, under the usual
# penalty of sqrt(log(p) / n) times that length. The score then takes a weaker one, or
# its intervals would miss coefficients whose columns have correlated neighbours. That
# bias is in proportion to the penalty, so a small one need not be weakened.
_LEVELS, _SHRUNK, _WEAKEST, _SMALL = 0.7 ** np.arange(10), 0.8, 0.35, 0.08
_LEAST_FREEDOM, _MOST_ENTRIES, _ROUNDOFF = 0.95, 10**8, 1e-7
_SETTINGS = Settings(tol=1e-4)


class Scores:
    """``P`` projects onto ``C w = 0``, so ``A P`` lacks what all columns share."""

    def __init__(self, problem: Problem) -> None:
        design, rows = problem.design, problem.constraints
        self._problem, self._free = problem, problem.penalty.unpenalized
        self._strength = sqrt(log(max(design.n_features, 2)) / design.n_samples)
        self._weakening = min(max(_SMALL / self._strength, _WEAKEST), 1)
        self._normals = linalg.orth(rows.dense().T).T if len(rows) else rows.dense()
        self._images = design.dot_many(self._normals)

    def of(self, wanted: Indices) -> Iterator[Score]:
        design, rows = self._problem.design, self._problem.constraints
        freedoms = 1 - np.sum(self._normals**2, axis=0)  # the diagonal of P
        is_loose = freedoms >= _LEAST_FREEDOM
        is_loose &= design.n_samples * design.n_features <= _MOST_ENTRIES
        is_loose &= not rows.column_norms[self._free].any()
        is_loose[self._free] = False
        if len(batch := wanted[is_loose[wanted]]):
            for j, score, slope in self._together(batch):
                yield j, score, slope / freedoms[j]
        if len(others := wanted[~is_loose[wanted]]):
            weights = self._projected_norms()
            yield from (self._alone(j, weights) for j in others)

    def projected_column(self, j: int) -> Floats:
        """Column `j` of ``A P``."""
        column = self._problem.design.columns(np.array([j], dtype=np.intp))[0]
        return column - self._normals[:, j] @ self._images

    def _together(self, wanted: Indices) -> Iterator[Score]:
        """Columns that constraints barely tie need none, on the columns of ``A P``."""
        points, norms = self._unit_columns()
        dictionary = Dictionary.build(points, 1.0, 1.0, False, _SETTINGS)

        def residuals(index: Indices, level: float) -> Floats:
            lasso = replace(dictionary, alpha=level * self._strength)
            return points[index] - lasso.encode_own(index).coefs @ points

        yield from ((j, points[j], 0.0) for j in wanted[norms[wanted] == 0])
        wanted = wanted[norms[wanted] > 0]
        for part in chunks(len(wanted), len(points)):
            pending = wanted[part]
            for level in _LEVELS:
                lengths = linalg.norm(residuals(pending, level), axis=1)
                is_found = (lengths >= _SHRUNK * level) | (level == _LEVELS[-1])
                if len(found := pending[is_found]):
                    scores = residuals(found, self._weakening * level)
                    slopes = norms[found] * np.sum(scores * points[found], axis=1)
                    yield from zip(found, scores, slopes, strict=True)
                if not len(pending := pending[~is_found]):
                    break

    def _unit_columns(self) -> tuple[Floats, Floats]:
        """Those of ``A P``, less what unpenalised columns explain, and their norms."""
        design = self._problem.design
        points = design.all_columns() - self._normals.T @ self._images
        if len(self._free):
            basis = linalg.orth(
                points[self._free].T / _or_one(design.norms[self._free])
            )
            points -= points @ basis @ basis.T
        norms = linalg.norm(points, axis=1)
        norms[norms <= _ROUNDOFF * design.norms] = 0
        points *= ((norms > 0) / _or_one(norms))[:, np.newaxis]
        return points, norms

    def _projected_norms(self) -> Floats:
        design, images, normals = self._problem.design, self._images, self._normals
        squares = design.norms**2
        if len(normals):
            products = images @ images.T @ normals - 2 * design.correlate_many(images)
            squares = squares + np.sum(normals * products, axis=0)
        norms = np.sqrt(np.maximum(squares, 1e-12 * (squares.max() or 1)))
        norms[self._free] = 0
        return norms

    def _alone(self, j: int, weights: Floats) -> Score:
        """The other columns' coefficients ``c`` satisfy ``C c = C e_j``."""
        design, given = self._problem.design, self._problem.constraints
        index, limits = np.array([j]), np.full(design.n_features, np.inf)
        limits[j], sums = 0, given.restrict(index).dense()[:, 0]
        net = ElasticNet.build(
            len(limits), weights=weights, lower=-limits, upper=limits
        )
        rows = Constraints(given.matrix, sums, sums, given.row_scales)
        problem = Problem(design, SquaredLoss(design.columns(index)[0]), net, rows)
        found = starting_point(problem)
        unit = weights[j] or design.norms[j] or design.least_norm
        try:
            for length in unit * _LEVELS:
                found = solve(problem, length * self._strength, found, _SETTINGS)
                if linalg.norm(found.theta) >= _SHRUNK * length:
                    break
        except InfeasibleError:
            return j, found.theta, np.inf
        lam = self._weakening * length * self._strength
        found = solve(problem, lam, found, _SETTINGS)
        length = float(linalg.norm(found.theta))
        slope = length**2 + net.at(lam).value(found.coef)
        return j, found.theta, slope * (length > _ROUNDOFF * unit)


def _or_one(norms: Floats) -> Floats:
    return np.where(norms > 0, norms, 1)
