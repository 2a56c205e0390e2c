"""The group and sparse-group penalties, which cover the multi-task one."""

import copy
from typing import Self

import numpy as np

from .._engine.penalty.group_norm import GroupNorm
from .._typing import Floats, Indices, Mask, Matrix
from .atoms import GroupAtoms
from .design import Design, scatter
from .elastic_net import ElasticNet
from .penalty import Basis, Face, Penalty, least_ratio

_MOST_MERGED = 200  # unpenalised variables, which are solved for together


class Groups(Penalty):
    """An elastic net with a share of its l1 term moved to the norms of groups.

    That share, `group_ratio`, is ``sum_g radii[g] * norm((scales * w)[labels == g])``.
    `order` lists the variables group after group, from `starts`.
    """

    is_blockwise = True

    def __init__(
        self, net: ElasticNet, labels: Indices, radii: Floats, group_ratio: float
    ) -> None:
        self._net, self.l1_ratio, self.group_ratio = net, net.l1_ratio, group_ratio
        self.labels, self.radii = labels, radii
        self.order = np.argsort(labels, kind="stable")
        self.sizes = np.bincount(labels)
        self.starts, self.largest = np.append(0, self.sizes.cumsum()), self.sizes.max()

    @classmethod
    def build(
        cls, net: ElasticNet, labels: Indices | None, group_ratio: float
    ) -> "Groups | ElasticNet":
        """For labels that count from zero. Where they change nothing, `net` itself."""
        if labels is None or group_ratio * net.l1_ratio == 0:
            return net
        if labels.max() + 1 == len(labels):
            return net
        radii = _norms(labels, net.weights)
        is_free = radii[labels] == 0
        if 1 < is_free.sum() <= _MOST_MERGED:
            labels = np.unique(np.where(is_free, -1, labels), return_inverse=True)[1]
            radii = _norms(labels, net.weights)
        return cls(net, labels, radii, group_ratio)

    @classmethod
    def of_tasks(cls, size: int, n_tasks: int, l1_ratio: float) -> Self:
        """A group for each column, for variables that list task after task."""
        net = ElasticNet.build(size * n_tasks, l1_ratio=l1_ratio)
        return cls(
            net, np.tile(np.arange(size, dtype=np.intp), n_tasks), np.ones(size), 1.0
        )

    @property
    def entrywise(self) -> ElasticNet:
        return self._net

    @property
    def has_curvature(self) -> bool:
        return True

    def rescaled(self, scales: Floats) -> Self:
        other = copy.copy(self)
        other._net = self._net.rescaled(scales)
        return other

    def with_own_weights(self) -> Self:
        """A copy whose l1 weights and radii can be rewritten."""
        other = copy.copy(self)
        other._net, other.radii = self._net.with_own_weights(), self.radii.copy()
        return other

    def widened(self, with_intercept: bool, n_rows: int) -> Self:
        """No group spans two rows of coefficients."""
        labels, radii = self.labels, self.radii
        if with_intercept:
            labels, radii = np.append(labels, len(radii)), np.append(radii, 0)
        labels = (labels + len(radii) * np.arange(n_rows)[:, np.newaxis]).ravel()
        net = self._net.widened(with_intercept, n_rows)
        return type(self)(net, labels, np.tile(radii, n_rows), self.group_ratio)

    def restrict(self, index: Indices) -> Self:
        kept, labels = np.unique(self.labels[index], return_inverse=True)
        net = self._net.restrict(index)
        return type(self)(net, labels, self.radii[kept], self.group_ratio).at(self.lam)

    def atoms(self, design: Design) -> GroupAtoms:
        is_free = self.radii == 0
        return GroupAtoms(design, self.compiled(), self.labels, self.order, is_free)

    def compiled(self) -> GroupNorm:
        return GroupNorm(self)

    def value(self, coef: Floats) -> float:
        return self.compiled().value_at(coef)

    def project(self, coef: Floats) -> Floats:
        return self._net.project(coef)

    def metric(self, norms: Floats) -> Floats:
        return self._net.metric(norms)

    def prox(self, v: Floats, steps: Floats) -> tuple[Floats, Basis]:
        """On a live group the Jacobian is a diagonal matrix plus one of rank one."""
        coef, tensions = self.compiled().prox(v, steps)
        moving, scales = self._moving(coef, tensions), self._net.scales
        labels, directions = self.labels[moving], self._directions(coef)
        own = (1 / steps + self._net.at(self.lam).ridges)[moving]
        pulled = tensions[labels] * scales[moving] ** 2
        shares = np.ones(len(coef))
        shares[moving] = own / (own + pulled)
        slack = np.bincount(self.labels, shares * directions**2)[labels]
        entries = directions[moving] * np.sqrt(pulled / (own + pulled))
        entries /= np.sqrt(np.where(slack > 0, slack, 1))
        mixing = _beside_identity(labels, entries) if len(moving) else None
        return coef, Basis(len(v), moving, 1 / np.sqrt(own + pulled), mixing)

    def face(self, coef: Floats) -> Face:
        """A norm is flat along its own argument."""
        net, radii = self._net.at(self.lam), self._radii_now
        norms = _norms(self.labels, net.scales * coef)
        tensions = np.where(radii > 0, np.inf, 0)
        np.divide(radii, norms, out=tensions, where=norms > 0)
        moving = self._moving(coef, tensions)
        pulled = np.where(norms > 0, tensions, 0)[self.labels] * net.scales**2
        slopes = (1 - self.group_ratio) * net.l1 * net.weights * np.sign(coef)
        diagonal = net.ridges + pulled
        entries = (np.sqrt(pulled) * self._directions(coef))[moving]
        return Face(
            Basis(len(coef), moving, np.ones(len(moving))),
            slopes + diagonal * coef,
            diagonal,
            _by_group(self.labels[moving], entries) if entries.any() else None,
        )

    @property
    def _radii_now(self) -> Floats:
        return self.lam * self.l1_ratio * self.group_ratio * self.radii

    def _directions(self, coef: Floats) -> Floats:
        """Each group's scaled coefficients as a unit vector, or zero."""
        scaled = self._net.scales * coef
        norms = _norms(self.labels, scaled)
        return scaled / np.where(norms > 0, norms, 1)[self.labels]

    def _moving(self, coef: Floats, tensions: Floats) -> Indices:
        net = self._net
        has_kink = self.lam * self.l1_ratio * (1 - self.group_ratio) * net.weights > 0
        is_smooth = np.isfinite(tensions)[self.labels] & ((coef != 0) | ~has_kink)
        return np.flatnonzero(is_smooth & (net.lower < coef) & (coef < net.upper))

    def least_slope(self, norms: Floats) -> float:
        # On each group, norms @ abs(w) <= norm(norms / scales) * norm(scales * w).
        reaches = _norms(self.labels, norms / self._net.scales)
        of_groups = self.l1_ratio * least_ratio(self.radii, reaches)
        of_entries = self._net.least_slope(norms)
        return self.group_ratio * of_groups + (1 - self.group_ratio) * of_entries

    def vanishing_strength(self, corr: Floats) -> float:
        strengths = self.compiled().entry_strengths(corr)
        return float(strengths.max(where=self.radii > 0, initial=0))

    def raise_scores(
        self, corr: Floats, roundoff: Floats, priority: Floats, scores: Floats
    ) -> None:
        certain = corr - np.clip(corr, -roundoff, roundoff)
        excess = self.compiled().entry_strengths(certain) - self.lam
        np.maximum(scores, excess[self.labels], out=scores)

    def completed(self, chosen: Mask) -> Mask:
        return (np.bincount(self.labels, chosen) > 0)[self.labels]

    @property
    def unpenalized(self) -> Indices:
        return np.flatnonzero(self.radii[self.labels] == 0)


def entrywise(penalty: Penalty) -> ElasticNet:
    """The bounds and each coefficient's own weight, of one that `is_blockwise`."""
    assert isinstance(penalty, ElasticNet | Groups)
    return penalty.entrywise


def _norms(labels: Indices, values: Floats) -> Floats:
    unit = np.abs(values).max() or 1.0
    return unit * np.sqrt(np.bincount(labels, (values / unit) ** 2))


def _by_group(labels: Indices, entries: Floats) -> Matrix:
    """A row for each entry, which stands in the column of its group."""
    kept, places = np.unique(labels, return_inverse=True)
    return Basis.grouping(places, entries, len(kept))


def _beside_identity(labels: Indices, entries: Floats) -> Matrix:
    """The identity, and to its right the matrix of `_by_group`."""
    size, places = len(labels), (np.bincount(labels) > 0).cumsum()[labels] - 1
    columns = np.array([np.arange(size), size + places]).T
    return scatter(np.array([np.ones(size), entries]).T, columns, columns.max() + 1)
