"""The unpenalised fit on a support, with standard errors from its curvature.

Let ``H`` be the loss's Hessian, inverted on the moves that no equality, active
constraint or bound forbids. The model's own covariance is ``inverse(H)``, times a scale
where the variance has one. The sandwich is ``inverse(H) U'U inverse(H)``, where a row
of ``U`` is one sample's share of the gradient, or the sum of a cluster's shares.
"""

from dataclasses import replace
from math import sqrt
from typing import Any

import numpy as np
from scipy import linalg
from sklearn.exceptions import ConvergenceWarning

from .._checks.notices import warn
from .._methods.debiasing import Estimates
from .._methods.information import active_rows, invert, weighted_gram
from .._methods.refit import Point, Support
from .._methods.score_residuals import sum_by
from .._problem.design import chunks
from .._problem.problem import Problem
from .._solvers.driver import Settings, solve
from .._typing import Floats, Indices
from .dispersion import DispersionSearch
from .families import NegativeBinomial
from .level_shifts import LevelShifts
from .reporting import named
from .sampling import Likelihood

# A gap of tol leaves the coefficients out by about its square root.
_SOUGHT, _NEEDED = 1e-13, 1e-8
_FEWEST_CLUSTERS = 20  # with fewer, a sandwich is markedly too small


def wald_estimates(
    likelihood: Likelihood, coef: Floats, clusters: Indices | None, names: Any
) -> Estimates:
    """For every variable, given the model's own.

    `clusters` numbers the rows of the data for a sandwich, or is None for no sandwich.
    """
    problem = _with_soft_rows_settled(likelihood.problem, coef)
    selected = _selected(problem, coef)
    shifts = LevelShifts(likelihood.task, likelihood.data.factors)
    # A level that these data lack is bound to zero. That is no estimate of it.
    within = problem.penalty.project(coef)
    absent = np.flatnonzero((within != coef) & (problem.design.norms == 0))
    start = shifts.anchored(Point(selected, within[selected]))
    values, errors = np.full((2, len(coef)), np.nan)
    values[selected] = errors[selected] = 0  # which a reference level keeps
    if not len(index := start.support):
        return Estimates(values, errors, np.inf)
    found = MaximumLikelihood(likelihood.posing(problem), start, clusters)
    values[index], errors[index] = found.values, found.errors()
    separating = index[:0]
    if likelihood.task.separation:
        errors[separating := Support(problem, index).separating()] = np.inf
    dependent = np.setdiff1d(np.append(index[found.is_dependent], absent), separating)
    errors[dependent] = np.inf
    _warn_of_faults(likelihood, separating, dependent, names)
    return Estimates(values, errors, found.freedom())


def _with_soft_rows_settled(problem: Problem, coef: Floats) -> Problem:
    """Which soft rows hold is part of what was selected. The others are dropped."""
    if not (rows := problem.constraints).has_soft_rows:
        return problem
    charges = problem.charges
    is_kept = (charges == np.inf) | ((charges > 0) & (rows.misses(coef) == 0))
    return replace(problem, constraints=rows.enforcing(is_kept))


def _selected(problem: Problem, coef: Floats) -> Indices:
    """A variable without a penalty is in the model even if it happens to be zero."""
    net, is_free = problem.entrywise, np.zeros(len(coef), dtype=bool)
    is_free[problem.penalty.unpenalized if problem.penalty.lam else slice(None)] = True
    is_free &= (net.lower < net.upper) & (problem.design.norms > 0)
    return np.flatnonzero(is_free | (coef != 0))


def _at_best_dispersion(likelihood: Likelihood, start: Point) -> Likelihood:
    search = DispersionSearch(likelihood.data, likelihood.task)
    dispersion = search.refit(start, Settings(tol=_SOUGHT)).dispersion
    found = likelihood.posing(search.problem(dispersion))
    return replace(found, family=NegativeBinomial(dispersion))


def _optimum(problem: Problem, start: Floats) -> Floats:
    found = solve(problem, 0.0, problem.start_at(start), Settings(tol=_SOUGHT))
    if not found.proves(_NEEDED):
        warn(
            "The unpenalised refit did not converge: its duality gap is "
            f"{found.gap / (found.objective or 1):.2g} of the objective, so its "
            "intervals may be wrong. Drop columns that nearly depend on others.",
            ConvergenceWarning,
        )
    return found.coef


class MaximumLikelihood:
    """The unpenalised `values` on the support of `start`, and their uncertainty."""

    def __init__(
        self, likelihood: Likelihood, start: Point, clusters: Indices | None
    ) -> None:
        if likelihood.seeks_dispersion:
            likelihood = _at_best_dispersion(likelihood, start)
        problem = Support(likelihood.problem, start.support).problem
        self.values = coef = _optimum(problem, start.values)
        self._likelihood, self._clusters = likelihood, clusters
        self._design, self._eta = problem.design, problem.design.dot(coef)
        # A sandwich holds for a wrong model too, where expected curvature would not.
        curvature = (
            likelihood.information(self._eta)
            if clusters is None
            else problem.loss.curvature(self._eta, 0.0)
        )
        gram = weighted_gram(self._design, curvature.times)
        inverse = invert(gram, self._design.norms, active_rows(problem, coef))
        self._root, self.is_dependent = inverse.root, inverse.is_dependent

    def errors(self) -> Floats:
        freedom = self._residual_freedom()
        if self._clusters is None:
            scale = self._likelihood.scale(self._eta, freedom)
            errors = sqrt(scale) * linalg.norm(self._root, axis=1)
        else:
            errors = self._sandwich(self._clusters[self._likelihood.rows])
        return np.where(self.is_dependent, np.inf, errors)

    def freedom(self) -> float:
        """Student's distribution is exact for least squares, and for nothing else."""
        is_exact = self._likelihood.problem.loss.is_quadratic and self._clusters is None
        return self._residual_freedom() if is_exact else np.inf

    def _residual_freedom(self) -> int:
        likelihood, n = self._likelihood, self._design.n_samples
        rank = self._root.shape[1] + likelihood.is_centred
        if rank >= n:
            raise ValueError(
                f"The refit has {rank} free coefficients for {n} samples, which leaves "
                "nothing to judge the noise by. Use a sparser model, or more samples."
            )
        return n - rank

    def _sandwich(self, clusters: Indices) -> Floats:
        labels, clusters = np.unique(clusters, return_inverse=True)
        if len(labels) < min(_FEWEST_CLUSTERS, len(clusters)):
            warn(
                f"groups has only {len(labels)} clusters, so these standard errors are "
                f"likely to be too small. They need {_FEWEST_CLUSTERS} at the least."
            )
        root, totals = self._root, sum_by(clusters, len(labels))
        errors = np.empty(len(root))
        for part in chunks(len(root), len(clusters)):
            images = self._design.dot_many(root[part] @ root.T)
            influences = self._likelihood.gradient_terms(self._eta, images)
            errors[part] = linalg.norm(totals @ influences.T, axis=0)
        return errors


def _warn_of_faults(
    likelihood: Likelihood, separating: Indices, dependent: Indices, names: Any
) -> None:
    """`names` stops short of any intercept."""
    if len(separating := separating[separating < len(names)]):
        warn(
            f"The refit has no finite optimum, since columns "
            f"{likelihood.task.separation}: {named(separating, names)}. Their "
            "intervals are infinite. Merge rare levels, or use a sparser model or more "
            "samples.",
            ConvergenceWarning,
        )
    if len(dependent := dependent[dependent < len(names)]):
        warn(
            "The refit is not unique, since columns of its support are constant or "
            f"depend on each other in these data: {named(dependent, names)}. Their "
            "intervals are infinite. A penalty weight of inf leaves a column out."
        )
