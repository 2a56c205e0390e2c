"""Reports of convergence and progress."""

import sys
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from sklearn.exceptions import ConvergenceWarning

from .._checks.notices import listed, warn
from .._methods.refit import Faults, Support
from .._methods.separation import separating_variables
from .._problem.solution import Solution
from .._solvers.driver import Settings
from .._typing import Indices
from .formulation import Formulation
from .remedies import Remedies, remedy_for_separation

T = TypeVar("T")


@dataclass(frozen=True)
class Miss:
    """A solve that ended above its tolerance."""

    alpha: float | None  # None for a model that has none
    gap: float
    relative_gap: float
    stalled: bool
    relative_floor: float

    @classmethod
    def of(cls, found: Solution, alpha: float | None, n_samples: int) -> "Miss":
        unit = 1 / found.objective if found.objective else float("inf")
        gap, floor = found.gap, found.floor
        if not unit:  # the objective has overflowed, so nothing is known
            return cls(alpha, gap, 1.0, found.stalled, 0.0)
        return cls(alpha, gap / n_samples, gap * unit, found.stalled, floor * unit)

    def remedy(self, settings: Settings, remedies: Remedies) -> str:
        """Why the solve ended, and what the user can do about that."""
        if self.relative_gap <= self.relative_floor:
            return (
                "Double precision cannot prove that tol here, since rounding error "
                "alone leaves such a gap. Increase tol; or, if the terms of the "
                "predictions are far larger than the residuals, subtract the part of y "
                "that is known, or remove nearly dependent columns."
            )
        if not self.stalled:
            return f"{remedies.too_few_rounds.capitalize()}."
        if settings.solver != "auto":
            solver = settings.solver
            return f"solver={solver!r} stopped making progress; use solver='auto'."
        return (
            "The solver can make no more progress in double precision; increase tol, "
            f"{remedies.too_weak_penalty}, rescale the columns, or remove nearly "
            "dependent ones."
        )


def warn_of_misses(misses: list[Miss], settings: Settings, remedies: Remedies) -> None:
    if not misses:
        return
    worst = max(misses, key=lambda miss: miss.relative_gap)
    others = f" (the worst of {len(misses)} such solves)" if len(misses) > 1 else ""
    where = "" if worst.alpha is None else f" at alpha={worst.alpha:.6g}"
    warn(
        f"The fit{where} did not converge{others}: its duality gap "
        f"is {worst.gap:.3g}, which is {worst.relative_gap:.3g} of the objective, but "
        f"tol={settings.tol:g}. {worst.remedy(settings, remedies)}",
        ConvergenceWarning,
    )


def warn_of_separation(
    task: Formulation, alpha: float, names: Any, is_taxon: Any = None
) -> None:
    """`is_taxon` is the mask of taxa of a log-contrast model, and otherwise None."""
    if task.separation is None:
        return
    (problem,), size = task.problems, task.n_columns
    stride = size + task.has_intercept_variable
    free = problem.penalty.unpenalized
    free = free if alpha else np.arange(problem.design.n_features)
    if (free % stride == size).all():
        return
    posed = problem.at(task.strength(alpha))
    warn_of_runaways(task, separating_variables(posed, free), names, is_taxon)


def warn_of_runaways(
    task: Formulation, variables: Indices, names: Any, is_taxon: Any = None
) -> None:
    if len(columns := columns_of(task, variables)):
        warn(
            f"Unpenalised columns {task.separation}: {named(columns, names)}. Their "
            "coefficients have no finite optimum, so the sizes found mean nothing. "
            + remedy_for_separation(columns, is_taxon),
            ConvergenceWarning,
        )


def warn_of_saturation(
    task: Formulation, flat: Indices, alpha: float, shrinkage: str, names: Any
) -> None:
    """`flat` lists the variables that a concave penalty no longer holds back."""
    if not len(
        columns_of(task, np.setdiff1d(flat, task.problems[0].penalty.unpenalized))
    ):
        return
    if len(columns := columns_of(task, Support(task.problems[0], flat).separating())):
        warn(
            f"With shrinkage={shrinkage!r}, large coefficients are not penalised, and "
            f"at alpha={alpha:.6g} their columns {task.separation}: "
            f"{named(columns, names)}. They have no finite optimum, so the sizes found "
            "mean nothing. Use a larger alpha, an l1_ratio below 1, or bounds.",
            ConvergenceWarning,
        )


def warn_of_faults(
    task: Formulation, faults: list[list[Faults]], alphas: list[float], names: Any
) -> None:
    """For relaxed refits, with a row of `faults` for each target."""
    causes = {
        "separating": f"has no finite optimum, since columns {task.separation}",
        "dependent": "is not unique, since columns of its support depend on each other",
    }
    for kind, cause in causes.items():
        found = {
            alpha: variables
            for row in faults
            for alpha, fault in zip(alphas, row, strict=True)
            if len(variables := getattr(fault, kind))
        }
        if not found:
            continue
        more = f" (and {len(found) - 1} smaller)" if len(found) > 1 else ""
        columns = columns_of(task, found[largest := max(found)])
        warn(
            f"A relaxed refit {cause}: {named(columns, names)}, at "
            f"alpha={largest:.6g}{more}. Their coefficients mean nothing. Use a "
            "larger alpha or relax=0, or drop some of these columns.",
            ConvergenceWarning if kind == "separating" else UserWarning,
        )


def columns_of(task: Formulation, variables: Indices) -> Indices:
    """The user's columns behind some variables of a problem, less any intercept."""
    size = task.n_columns
    columns = np.unique(variables % (size + task.has_intercept_variable))
    columns = columns[columns < size]
    if task.basis is not None:
        columns = np.unique(task.basis[:, columns].nonzero()[0])
    return columns


def unpenalized_columns(task: Formulation, alpha: float) -> Indices:
    """The columns of the view that neither the penalty nor a soft row shrinks."""
    problem, size = task.problems[0], task.n_columns
    free = problem.penalty.unpenalized if alpha else np.arange(size, dtype=np.intp)
    if not len(free):
        return free
    free = free[free < size]
    if (rows := problem.constraints).has_soft_rows and len(free):
        charges = rows.charges_at(alpha)
        is_charged = (charges > 0) & (charges < np.inf)
        free = free[rows.enforcing(is_charged).column_norms[free] == 0]
    return free


def named(columns: Indices, names: Any) -> str:
    return listed((columns if names is None else np.asarray(names)[columns]).tolist())


def progress(items: Iterable[T], total: int, label: str, verbose: int) -> Iterator[T]:
    """`items`, with a progress bar on standard error if `verbose`."""
    if not verbose:
        return iter(items)
    try:
        from tqdm.auto import tqdm
    except ImportError:
        return _counted(items, total, label)
    return iter(tqdm(items, desc=label, total=total))


def _counted(items: Iterable[T], total: int, label: str) -> Iterator[T]:
    for done, item in enumerate(items, start=1):
        end = "\n" if done == total else ""
        print(f"\r{label}: {done}/{total}", end=end, file=sys.stderr, flush=True)
        yield item
