"""Fits, grids and paths of models that are posed on data in chunks."""

from dataclasses import replace
from numbers import Integral
from typing import Any

import numpy as np

from ..._checks.arrays import Data
from ..._checks.chunked import check_table
from ..._methods.split.driver import Passes, follow
from ..._methods.split.origin import origin_problems
from ..._problem.solution import Fits
from ..._typing import Floats
from ..dispersion import warn_if_overfitted
from ..formulation import Formulation
from ..likelihoods import ZERO_COUNTS
from ..path import Trace, make_grid
from ..remedies import Remedies
from ..reporting import unpenalized_columns, warn_of_runaways
from .outcomes import dispersion_of
from .pooling import Posed, SurveyedTable


def pose(
    model: Any, X: Any, y: Any, sample_weight: Any, offset: Any = None, *, is_path: bool
) -> tuple[Passes, Posed]:
    table = check_table(model, X, y, sample_weight, offset)
    surveyed = SurveyedTable(model, model._outcomes(), table, is_path)
    return surveyed.passes, surveyed.pose(model)


def fit(passes: Passes, posed: Posed, remedies: Remedies) -> None:
    """At the model's alpha. It sets the model's attributes."""
    model, data, task, tracks = posed
    for track, guess in zip(tracks, model._guesses(task), strict=True):
        track.lams = [task.strength(model.alpha)]
        track.start = track.start if guess is task.cold_start else guess
    follow(passes, tracks, model._settings())
    found = [Fits.of(t.segments[0].solution(len(t.problem.norms))) for t in tracks]
    if task.centring is not None:
        task = replace(task, centring=task.centring.at(model.alpha))
    if (dispersion := _dispersions(posed)) is not None:
        model.dispersion_ = float(dispersion[0])
    if hasattr(model, "relax"):
        model._unpenalized = unpenalized_columns(task, model.alpha)
    fits = Fits._make(map(np.concatenate, zip(*found, strict=True)))
    model._conclude(data, task, fits, remedies)
    warn_if_separated(posed)


def grid_for(passes: Passes, posed: Posed, alphas: Any, eps: float) -> Floats:
    task = posed.task
    has_top = getattr(task.problems[0].penalty, "l1_ratio", 1) > 0
    if isinstance(alphas, Integral) and has_top:
        problems = origin_problems(passes, posed.tracks, posed.model._settings())
        task = replace(task, problems=problems)
    return make_grid(task, alphas, eps)[0]


def traces(passes: Passes, paths: list[tuple[Posed, Floats]]) -> list[Trace]:
    """The paths of several models along their grids, which all share the passes."""
    for posed, grid in paths:
        for track in posed.tracks:
            track.lams = [posed.task.strength(alpha) for alpha in grid.tolist()]
    settings = paths[0][0].model._settings()
    follow(passes, [track for posed, _ in paths for track in posed.tracks], settings)
    return [_decode(posed, grid, settings.tol) for posed, grid in paths]


def _decode(posed: Posed, grid: Floats, tol: float) -> Trace:
    trace = Trace(grid)
    for target, track in enumerate(posed.tracks):
        trace.add(posed.task, target, track.segments, tol)
    if posed.tracks[0].problem.loss.has_setting_to_find:
        trace.dispersions = _dispersions(posed)
    if hasattr(posed.model, "relax"):
        trace.unpenalized = unpenalized_columns(posed.task, grid[0])
    return trace


def _dispersions(posed: Posed) -> Floats | None:
    track = posed.tracks[0]
    found = [dispersion_of(loss) for loss in track.losses]
    if found and getattr(track.losses[-1], "has_lost_dispersion", False):
        assert track.start is not None
        warn_if_overfitted(track.start, track.problem.n_samples)
    return None if not found or found[0] is None else np.array(found)


def warn_if_separated(posed: Posed) -> None:
    # Pooled counts have no zeros, so their formulation expects no separation.
    task = replace(posed.task, separation=posed.task.separation or ZERO_COUNTS)
    warn_of_runaways(task, posed.tracks[0].runaways, None)


def path(
    model: Any,
    X: Any,
    y: Any,
    sample_weight: Any,
    alphas: Any,
    eps: float,
    offset: Any = None,
) -> tuple[Data, Formulation, Trace]:
    passes, posed = pose(model, X, y, sample_weight, offset, is_path=True)
    (trace,) = traces(passes, [(posed, grid_for(passes, posed, alphas, eps))])
    warn_if_separated(posed)
    return posed.data, posed.task, trace
