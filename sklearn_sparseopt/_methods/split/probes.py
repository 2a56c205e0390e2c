"""What a Newton pass is asked about some points, and what it answers.

The dual point of a probe is that of the model which proposed the point. It meets the
optimality conditions on the model's columns exactly, which the gradient at the point
does only in the limit. It is sent as a recipe, since it has an entry for each sample.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..._problem.split.problem import SampleLoss
from ..._problem.split.view import View
from ..._typing import Floats, Indices
from .kinks import KinkDual, KinkSample


@dataclass(frozen=True, eq=False)
class Anchor:
    """A point at which the loss's curvature is taken."""

    coef: Floats
    loss: SampleLoss
    damping: float


class NewtonDual(NamedTuple):
    """``share * descent(base) - C A move``, with the curvature ``C`` of `anchor`."""

    base: Floats
    share: float
    move: Floats
    anchor: Anchor


class Probe(NamedTuple):
    coef: Floats
    loss: SampleLoss
    dual: NewtonDual | KinkDual | None = None  # by default, minus the gradient
    kink_share: float = 0.0  # of the rows, that are to be sampled for a `KinkModel`


class Reading(NamedTuple):
    """The answer to a probe. Its first three fields are for `summed.Summed`."""

    traits: Floats
    sums: Floats
    # Minus the largest scale that the dual point may have. A pass keeps the largest of
    # the chunks' numbers, and so finds the least of their scales.
    negated_limit: float
    descent: Floats  # ``A'descent``, for all variables
    products: Floats | None = None  # ``A'theta``, if the probe has a dual point
    stride: float = 0.0  # the most that a sample's predictor has moved from the base
    setting_sums: Floats | None = None
    kinks: list[KinkSample] | None = None


class Hessian(NamedTuple):
    """On the variables of some columns; for one output if all have the same."""

    matrix: Floats
    weight: float  # the sum of the samples' curvatures


class Answer(NamedTuple):
    readings: list[Reading]
    hessians: list[Hessian]


class Query:
    """What one fit asks in a pass: probes, and Hessians on the columns `members`.

    `vectors` lists each vector of coefficients once, on the columns `used`. The probes
    and anchors hold those same objects, and a pickle keeps it so.

    A dual point relies on the descent at its base being what the last pass found. If a
    query `is_careful`, that holds to the last bit, since each predictor is then formed
    alone, and on tiles of one height.
    """

    def __init__(
        self,
        view: View,
        members: Indices,
        probes: list[Probe],
        anchors: list[Anchor],
        is_careful: bool,
    ) -> None:
        self.view, self.members, self.is_careful = view, members, is_careful
        vectors = {id(coef): coef for coef in _vectors(probes, anchors)}
        table = np.array(list(vectors.values()))
        self.used = np.union1d(view.columns(table), members if anchors else members[:1])
        self.vectors = list(table[:, view.variables(self.used)])
        short = dict(zip(vectors, self.vectors, strict=True))
        self.anchors = [replace(a, coef=short[id(a.coef)]) for a in anchors]
        self.probes = [_shortened(probe, short) for probe in probes]


def _vectors(probes: list[Probe], anchors: list[Anchor]) -> Iterator[Floats]:
    yield from (anchor.coef for anchor in anchors)
    for probe in probes:
        yield probe.coef
        if probe.dual is not None:
            yield probe.dual.base
        if isinstance(probe.dual, NewtonDual):
            yield from (probe.dual.move, probe.dual.anchor.coef)


def _shortened(probe: Probe, short: dict[int, Floats]) -> Probe:
    """With each vector replaced by the one that `short` lists under its identity."""
    if (dual := probe.dual) is not None:
        dual = dual._replace(base=short[id(dual.base)])
    if isinstance(dual, NewtonDual):
        anchor = replace(dual.anchor, coef=short[id(dual.anchor.coef)])
        dual = dual._replace(move=short[id(dual.move)], anchor=anchor)
    return probe._replace(coef=short[id(probe.coef)], dual=dual)
