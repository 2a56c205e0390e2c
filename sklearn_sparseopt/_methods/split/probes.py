"""What a pass finds out about some points, and how a chunk computes its share.

The dual point of a probe is that of the model which proposed the point. It meets the
optimality conditions on the model's columns exactly, which the gradient at the point
does only in the limit. It is sent as a recipe, since it has an entry for each sample.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np

from ..._engine.loss import summed
from ..._problem.design import Rows, aligned
from ..._problem.lazy import cached_property
from ..._problem.losses import Curvature, Loss
from ..._problem.split.problem import SampleLoss
from ..._problem.split.table import Chunk
from ..._problem.split.totals import Largest, Pieces, total
from ..._problem.split.view import View
from ..._typing import Floats, Indices
from .kinks import KinkDual, KinkSample, sample_kinks, without_ties

_TILE_ENTRIES = 2**20  # of X, or of the vectors, that are met at a time
_SHORTEST_TILE, _CAREFUL_TILE, _TALLEST_TILE = 256, 2048, 2**15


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
    """The answer to a probe. `traits`, `sums` and `limit` are for `summed.Summed`."""

    traits: Floats
    sums: Floats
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

    Each vector of coefficients is sent once, on the columns `used`.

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
        self.values = table[:, view.variables(self.used)]
        # From here on, the place of a vector in `values` stands for it.
        places: dict[int, Any] = {key: k for k, key in enumerate(vectors)}
        self.anchors = [replace(a, coef=places[id(a.coef)]) for a in anchors]
        self.probes = [_with_places(probe, places) for probe in probes]


def _vectors(probes: list[Probe], anchors: list[Anchor]) -> Iterator[Floats]:
    yield from (anchor.coef for anchor in anchors)
    for probe in probes:
        yield probe.coef
        if probe.dual is not None:
            yield probe.dual.base
        if isinstance(probe.dual, NewtonDual):
            yield from (probe.dual.move, probe.dual.anchor.coef)


def _with_places(probe: Probe, places: dict[int, Any]) -> Probe:
    if (dual := probe.dual) is not None:
        dual = dual._replace(base=places[id(dual.base)])
    if isinstance(dual, NewtonDual):
        anchor = replace(dual.anchor, coef=places[id(dual.anchor.coef)])
        dual = dual._replace(move=places[id(dual.move)], anchor=anchor)
    return probe._replace(coef=places[id(probe.coef)], dual=dual)


def answer(queries: list[Query], chunk: Chunk) -> list[Answer | None]:
    """A chunk's share of the answers. All queries meet a tile while it is in cache."""
    width = max(query.view.n_outputs * len(query.values) * 4 for query in queries)
    if isinstance(chunk.X, np.ndarray):
        width = max(width, chunk.X.shape[1])
    height = min(max(_TILE_ENTRIES // width, _SHORTEST_TILE), _TALLEST_TILE)
    if any(query.is_careful for query in queries):
        height = _CAREFUL_TILE
    return total([_answer(q, tile) for q in queries] for tile in chunk.tiles(height))


def _answer(query: Query, tile: Chunk) -> Answer | None:
    rows = query.view.rows(tile.samples)
    with np.errstate(over="ignore", invalid="ignore"):  # a wild step is turned down
        return None if rows is None else _Tile(query, tile, rows).answer()


class _Tile:
    """A query on those rows of a tile that take part in its fit."""

    def __init__(self, query: Query, tile: Chunk, rows: Rows) -> None:
        self.query, self.view, self.tile, self.rows = query, query.view, tile, rows
        self.design = self.view.design(tile.X, rows)
        self.local: Any = self.design.restrict(query.used)  # a copy of those columns
        self.etas = self._predictors()
        self._losses: dict[SampleLoss, Loss] = {}
        self._curvatures: dict[tuple[Any, ...], Curvature] = {}

    def answer(self) -> Answer:
        probes = self.query.probes
        count = len(probes) + sum(probe.dual is not None for probe in probes)
        vectors = np.empty((count, self.etas.shape[1]))
        duals = iter(vectors[len(probes) :])
        readings = [
            self._read(probe, descent, None if probe.dual is None else next(duals))
            for probe, descent in zip(probes, vectors, strict=False)
        ]
        products = self._products(vectors)
        duals = iter(products[len(probes) :])
        for k, probe in enumerate(probes):
            of_dual = None if probe.dual is None else next(duals)
            readings[k] = readings[k]._replace(descent=products[k], products=of_dual)
        return Answer(readings, [self._hessian(a) for a in self.query.anchors])

    def _predictors(self) -> Floats:
        """A row for each of the query's vectors, which lists output after output."""
        used, values = self.query.used, self.query.values
        table = values.reshape(len(values) * self.view.n_outputs, -1)
        coefs = aligned(table[:, : len(used)])
        if self.query.is_careful:
            etas = np.array([self.local.dot(coef) for coef in coefs])
        else:
            etas = self.local.dot_many(coefs)
        for eta, row in zip(
            etas, table if self.view.has_intercept else (), strict=False
        ):
            eta += row[-1] * self.rows.scale
        return etas.reshape(len(values), -1)

    def _products(self, vectors: Floats) -> Floats:
        table = vectors.reshape(-1, self.design.n_samples)
        products = self.design.correlate_many(table)
        if self.view.has_intercept:
            products = np.c_[products, table @ self.rows.scale]
        return products.reshape(len(vectors), -1)

    def _loss(self, recipe: SampleLoss) -> Loss:
        if recipe not in self._losses:
            self._losses[recipe] = recipe.summand(self.tile.samples, self.rows)
        return self._losses[recipe]

    def _read(self, probe: Probe, descent: Floats, theta: Floats | None) -> Reading:
        """All but the products. It writes the vectors `descent` and `theta`."""
        eta, loss = self.etas[probe.coef], self._loss(probe.loss)
        kernel, stride = loss.compiled(len(eta)), 0.0
        value = summed.evaluate(kernel, eta, descent)
        if theta is not None:
            stride = self._write_dual(probe, theta)
        sums, limit = summed.compare(kernel, eta, value, descent, theta)
        kinks = dispersion = None
        if probe.kink_share:
            if theta is None:  # a tie's slope is about to be changed
                sums, limit = summed.compare(
                    kernel, eta, value, descent, without_ties(loss, eta, descent.copy())
                )
            without_ties(loss, eta, descent)
            kinks = Pieces([self._sample(loss, eta, descent, probe.kink_share)])
        if probe.loss.has_setting_to_find:
            dispersion = probe.loss.setting_sums(self.tile.samples, self.rows, eta)
        traits = summed.traits_of(kernel)
        return Reading(
            traits, sums, Largest(-limit), eta, None, Largest(stride), dispersion, kinks
        )

    def _write_dual(self, probe: Probe, theta: Floats) -> float:
        """Return the stride."""
        assert probe.dual is not None
        base, loss = self.etas[probe.dual.base], self._loss(probe.loss)
        summed.evaluate(loss.compiled(len(base)), base, theta)
        if isinstance(probe.dual, KinkDual):
            probe.dual.write(without_ties(loss, base, theta), self._positions)
            return 0.0
        move = self.etas[probe.dual.move]
        theta *= probe.dual.share
        theta -= self._curvature(probe.dual.anchor).times(move)
        return float(
            np.abs(move.reshape(-1, len(self.rows.scale)) / self.rows.scale).max()
        )

    @cached_property
    def _positions(self) -> Indices:
        return self.tile.first_row + self.rows.index

    def _sample(
        self, loss: Loss, eta: Floats, descent: Floats, share: float
    ) -> KinkSample:
        def design_rows(chosen: Indices) -> Floats:
            members, scale = self.query.members, self.rows.scale[chosen]
            X = self.tile.X[self.rows.index[chosen]][:, members]
            own = Rows(len(chosen), np.arange(len(chosen)), scale, False)
            return self.view.of_columns(members).whole_design(X, own).all_columns().T

        return sample_kinks(loss, eta, descent, self._positions, share, design_rows)

    def _curvature(self, anchor: Anchor) -> Curvature:
        if (key := (anchor.coef, anchor.loss, anchor.damping)) not in self._curvatures:
            eta = self.etas[anchor.coef]
            self._curvatures[key] = self._loss(anchor.loss).curvature(
                eta, anchor.damping
            )
        return self._curvatures[key]

    def _hessian(self, anchor: Anchor) -> Hessian:
        if self._loss(anchor.loss).is_quadratic:
            return Hessian(self._gram(None), float(self.rows.scale @ self.rows.scale))
        curvature, count = self._curvature(anchor), self.view.n_outputs
        assert curvature.diagonal is not None
        diagonal = curvature.diagonal.reshape(count, -1)
        if (shares := curvature.coupling) is None:
            matrix = self._gram(diagonal[0])
        else:
            # Between two classes, a sample's curvature is minus their shares' product.
            diagonal = np.maximum(diagonal - shares**2, 0)
            blocks: list[Any] = [[None] * count for _ in range(count)]
            for k in range(count):
                blocks[k][k] = self._gram(diagonal[k])
                for j in range(k):
                    blocks[k][j] = blocks[j][k] = -self._gram(shares[k] * shares[j])
            matrix = np.block(blocks)
        return Hessian(matrix, float(diagonal.mean(axis=0) @ self.rows.scale**2))

    def _gram(self, curvatures: Floats | None) -> Floats:
        """Of the members and any intercept, with each row weighted by its curvature."""
        index, unit = (
            np.searchsorted(self.query.used, self.query.members),
            self.rows.scale,
        )
        design = (
            self.local
            if len(index) == len(self.query.used)
            else self.local.restrict(index)
        )
        if curvatures is not None:
            roots = np.sqrt(curvatures)
            design, unit = design.with_rows_times(roots), unit * roots
        if not self.view.has_intercept:
            return design.gram
        border = design.correlate_many(unit[np.newaxis])
        return np.block([[design.gram, border.T], [border, unit @ unit]])
