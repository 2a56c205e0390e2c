"""The advice in a warning, in terms of arguments that the estimator at hand has."""

from typing import NamedTuple

from .._typing import Indices, Mask


class Remedies(NamedTuple):
    """Each is a clause in lower case. The defaults suit a fit at one alpha."""

    too_few_rounds: str = "increase max_iter"
    too_weak_penalty: str = "increase alpha"


AT_ONE_ALPHA = Remedies()
# For a path, and for cross-validation with its refit: neither has an argument `alpha`.
ON_A_GRID = Remedies(too_weak_penalty="end the grid at a larger alpha")
# A subset search's `max_iter` counts swaps, and not the rounds of the fit on a subset.
ON_A_SUBSET = Remedies("increase tol", "increase ridge")


def remedy_for_separation(columns: Indices, is_taxon: Mask | None) -> str:
    """What to do about unpenalised `columns` whose coefficients run to infinity.

    `is_taxon` is None except in a log-contrast model, which has no bounds, and no way
    to penalise a covariate.
    """
    if is_taxon is None:
        return "Penalise, bound or drop them."
    if is_taxon[columns].all():
        return "Penalise or drop them."
    if is_taxon[columns].any():
        return "Drop the covariates among them, and penalise or drop the taxa."
    return "Drop these covariates, or merge the rare levels that they stand for."
