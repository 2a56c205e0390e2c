"""Each kind of outcome, as a fit in chunks needs it: checked, pooled, and as a loss."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from math import isclose
from typing import Any, NamedTuple, Self

import numpy as np

from ..._checks.arrays import Data, check_target
from ..._checks.classes import check_labels, encode_labels
from ..._checks.notices import collect_warnings
from ..._checks.outcomes import check_amounts, check_offset, refuse_zeros
from ..._problem.design import Rows
from ..._problem.log_link import LARGEST_LOG
from ..._problem.logistic_losses import LogisticLoss, MultinomialLoss
from ..._problem.losses import Loss, SquaredLoss
from ..._problem.split.problem import SampleLoss
from ..._problem.split.table import Samples
from ..._problem.targets import centred
from ..._typing import Floats
from ..dispersion import newton_sums, newton_update
from ..families import Family, NegativeBinomial
from ..formulation import Formulation, regression_loss

_REACH = 20  # in typical deviations, as in memory; and the factor by which it grows


class Outcomes(ABC):
    """What an estimator tells of its ``y``, before any of it has been read."""

    has_classes = False

    @property
    def is_least_squares(self) -> bool:
        """Whether the moments of `summary` determine the loss."""
        return False

    @abstractmethod
    def check(self, samples: Samples) -> None:
        """Refuse bad values of ``y`` and the offset, given weights that are sound."""

    @abstractmethod
    def summary(self, samples: Samples) -> Floats:
        """Some numbers for each sample, in rows, whose moments `pooled` needs."""

    @abstractmethod
    def pooled(self, means: Floats, deviations: Floats) -> tuple[Any, Any]:
        """``y`` and the offset of two rows that stand for samples of these moments."""

    @abstractmethod
    def loss(self, data: Data, task: Formulation, target: int) -> SampleLoss:
        """That of one of the problems that `task` poses on the pooled `data`."""

    def given(self, sample: Floats, extremes: Floats) -> Self:
        """With what it needs of some columns of `summary`, and of the extreme ones."""
        return self

    def weights(self, data: Data) -> Floats | None:
        """Of the pooled rows, with any class weights."""
        return data.weights


def either_side(means: Floats, deviations: Floats) -> Floats:
    """Two rows that have these means and standard deviations."""
    return np.array([means - deviations, means + deviations])


def _offset(samples: Samples, rows: Rows) -> Floats:
    return (
        np.zeros(len(rows.index))
        if samples.offset is None
        else samples.offset[rows.index]
    )


def _targets(samples: Samples) -> Floats:
    """Less any offset, with a row for each target."""
    table = samples.y.reshape(len(samples.y), -1)
    return table.T if samples.offset is None else table.T - samples.offset.T


class _Spread(NamedTuple):
    """Of a target. All but the largest deviation are estimated from a sample."""

    median: float
    deviation: float  # the median one, which is zero if most values are the same
    typical: float  # the median of those that are not zero
    largest: float

    @classmethod
    def of(cls, values: Floats, extremes: Floats) -> "_Spread":
        deviations = np.abs(values - (median := float(np.median(values))))
        typical = np.median(deviations[deviations > 0]) if deviations.any() else 0.0
        largest = np.abs(extremes - median).max()
        return cls(median, float(np.median(deviations)), float(typical), float(largest))

    def reach(self, is_centred: bool) -> float:
        """To which far outliers are first pulled in; infinite if there are none."""
        shift = 0.0 if is_centred else abs(self.median)
        reach = _REACH * (shift + self.deviation or self.typical)
        return reach if 0 < _REACH * reach < self.largest else np.inf


@dataclass(frozen=True)
class Measurements(Outcomes):
    """Real targets."""

    name: str = "squared_error"
    delta: float = np.inf
    quantile: float = 0.5
    spreads: tuple[_Spread, ...] = ()  # of each target, under a robust loss

    @property
    def is_least_squares(self) -> bool:
        return self.name in ("squared_error", "sqrt")

    def check(self, samples: Samples) -> None:
        y = check_target(samples.y)
        if samples.offset is not None:
            check_offset(samples.offset, y.shape, False)

    def summary(self, samples: Samples) -> Floats:
        return _targets(samples)

    def given(self, sample: Floats, extremes: Floats) -> Self:
        if self.is_least_squares:
            return self
        return replace(self, spreads=tuple(map(_Spread.of, sample, extremes)))

    def pooled(self, means: Floats, deviations: Floats) -> tuple[Any, Any]:
        if self.spreads:
            means, _, deviations, _ = np.transpose(self.spreads)
        return either_side(means, deviations), None

    def loss(self, data: Data, task: Formulation, target: int) -> SampleLoss:
        centres, reach = tuple(task.offsets[target].tolist()), np.inf
        if self.spreads:
            reach = self.spreads[target].reach(task.has_intercept_variable)
        return _Residuals(self, target, centres, reach)


@dataclass(frozen=True)
class _Residuals(SampleLoss):
    """Of the targets from `first` on, less their `centres`.

    Values beyond `reach` are pulled in, for the reasons that `_solvers.outliers` gives.
    """

    kind: Measurements
    first: int
    centres: tuple[float, ...]
    reach: float

    @property
    def has_setting_to_find(self) -> bool:
        return self.reach < np.inf

    def on(self, samples: Samples, rows: Rows) -> Loss:
        kind, y = self.kind, self._values(samples, rows)
        if self.reach < np.inf:
            y = y.clip(-self._limits(rows), self._limits(rows))
        return regression_loss(kind.name, kind.delta, kind.quantile, rows, y)

    def summand(self, samples: Samples, rows: Rows) -> Loss:
        if self.kind.is_least_squares:
            return SquaredLoss(self._values(samples, rows))
        return self.on(samples, rows)

    def setting_sums(self, samples: Samples, rows: Rows, eta: Floats) -> Floats:
        """The number of moved values that the fit comes near."""
        y = self._values(samples, rows)
        sides = np.sign(y) * (np.abs(y) > self._limits(rows))
        return np.array([np.sum(sides * eta > self.reach / 2 * rows.scale)])

    def revised(self, sums: Floats, tol: float) -> Self:
        return replace(self, reach=_REACH * self.reach) if sums[0] else self

    def _limits(self, rows: Rows) -> Floats:
        curved_width = self.kind.delta if self.kind.name == "huber" else 0.0
        return (self.reach + curved_width) * rows.scale

    def _values(self, samples: Samples, rows: Rows) -> Floats:
        table = _targets(samples)[self.first : self.first + len(self.centres)]
        return centred(table, np.array(self.centres)[:, np.newaxis], rows).ravel()


@dataclass(frozen=True)
class Labels(Outcomes):
    class_weight: Any
    has_classes = True

    def check(self, samples: Samples) -> None:
        with collect_warnings():  # the pooled rows give these, and for all the classes
            y = check_labels(samples.y)
        if samples.offset is not None:
            check_offset(samples.offset, y.shape, False)

    def summary(self, samples: Samples) -> Floats:
        offset = np.zeros(len(samples.y)) if samples.offset is None else samples.offset
        return offset[np.newaxis]

    def pooled(self, means: Floats, deviations: Floats) -> tuple[Any, Any]:
        return None, np.repeat(means, 2)

    def weights(self, data: Data) -> Floats | None:
        return encode_labels(data, self.class_weight)[1].weights

    def loss(self, data: Data, task: Formulation, target: int) -> SampleLoss:
        classes, numbered = encode_labels(data, self.class_weight)
        return _Classes(tuple(numbered.y[::2].tolist()), len(classes))


@dataclass(frozen=True)
class _Classes(SampleLoss):
    """`numbers` counts, among all classes of the data, those that the fit has."""

    numbers: tuple[int, ...]
    count: int

    def on(self, samples: Samples, rows: Rows) -> Loss:
        labels = samples.y if rows.is_plain else samples.y[rows.index]
        if self.count < len(self.numbers):
            labels = np.take(self.numbers, labels)
        if self.count > 2:
            return MultinomialLoss(labels, rows.scale, self.count)
        offset = None if samples.offset is None else samples.offset[rows.index]
        return LogisticLoss(labels, rows.scale, offset)


@dataclass(frozen=True)
class Amounts(Outcomes, SampleLoss):
    """Counts or amounts. As a loss, it adds `level` to the offset."""

    family: Family
    seeks_dispersion: bool = False
    level: float = 0.0
    has_lost_dispersion: bool = False  # whether a search has taken it down to zero

    @property
    def has_setting_to_find(self) -> bool:
        return self.seeks_dispersion

    def check(self, samples: Samples) -> None:
        y = check_amounts(samples.y, self.family.name)
        if self.family.name == "Gamma":
            refuse_zeros(y, samples.weights)
        if samples.offset is not None:
            check_offset(samples.offset, y.shape, True)

    def summary(self, samples: Samples) -> Floats:
        """With the exposures, whose mean gives the Poisson model's null intercept."""
        logs = np.zeros(len(samples.y)) if samples.offset is None else samples.offset
        return np.array([samples.y, np.exp(logs.clip(-LARGEST_LOG, LARGEST_LOG))])

    def pooled(self, means: Floats, deviations: Floats) -> tuple[Any, Any]:
        return np.full(2, means[0]), np.full(2, np.log(means[1]))

    def loss(self, data: Data, task: Formulation, target: int) -> SampleLoss:
        return replace(self, level=float(task.offsets[0, 0]))

    def on(self, samples: Samples, rows: Rows) -> Loss:
        # No chunk knows the total count, by which a loss with an intercept is capped.
        offset = _offset(samples, rows) + self.level
        return self.family.loss(samples.y[rows.index], offset, rows.scale, False)

    def setting_sums(self, samples: Samples, rows: Rows, eta: Floats) -> Floats:
        assert isinstance(self.family, NegativeBinomial)
        logs = eta / rows.scale + _offset(samples, rows) + self.level
        return newton_sums(
            samples.y[rows.index], rows.scale**2, logs, self.family.dispersion
        )

    def curves_like(self, other: SampleLoss) -> bool:
        return isclose(dispersion_of(self) or 0, dispersion_of(other) or 0, rel_tol=0.1)

    def revised(self, sums: Floats, tol: float) -> Self:
        assert isinstance(self.family, NegativeBinomial)
        better = newton_update(self.family.dispersion, sums, tol)
        if better is None:
            return self
        return replace(
            self, family=NegativeBinomial(better), has_lost_dispersion=not better
        )


def dispersion_of(loss: SampleLoss) -> float | None:
    family = loss.family if isinstance(loss, Amounts) else None
    return family.dispersion if isinstance(family, NegativeBinomial) else None


def encode(outcomes: Outcomes, classes: Any, samples: Samples) -> Samples:
    """Numbers as float64. Labels become places among `classes`, unless that is None."""
    y, weights, offset, folds = samples
    if not isinstance(outcomes, Measurements):
        y = np.ravel(y)
    if not outcomes.has_classes:
        y = np.asarray(y, np.float64)
    elif classes is not None:
        y = (
            np.searchsorted(classes, y)
            if len(classes) > 2
            else (y != classes[0]).astype(np.intp)
        )
    weights, offset = (
        v if v is None else np.asarray(v, np.float64) for v in (weights, offset)
    )
    return Samples(y, weights, offset, folds)
