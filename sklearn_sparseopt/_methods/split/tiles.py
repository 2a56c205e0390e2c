"""What a worker does in a Newton pass: it answers queries on the rows of a chunk."""

from typing import Any

import numpy as np

from ..._engine.loss import summed
from ..._problem.design import Rows, aligned
from ..._problem.losses import Curvature, Loss
from ..._problem.split.problem import SampleLoss
from ..._problem.split.table import Chunk
from ..._problem.split.totals import Largest, Pieces, total
from ..._typing import Floats, Indices
from .kinks import KinkDual, KinkSample, sample_kinks, without_ties
from .probes import Anchor, Answer, Hessian, Probe, Query, Reading

_TILE_ENTRIES = 2**20  # of X, or of the vectors, that are met at a time
_SHORTEST_TILE, _CAREFUL_TILE, _TALLEST_TILE = 256, 2048, 2**15


def answer(queries: list[Query], chunk: Chunk) -> list[Answer | None]:
    """A chunk's share of the answers. All queries meet a tile while it is in cache."""
    width = max(query.view.n_outputs * len(query.vectors) * 4 for query in queries)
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
        self._etas = dict(zip(map(id, query.vectors), self._predictors(), strict=True))
        self._losses: dict[SampleLoss, Loss] = {}
        self._curvatures: dict[tuple[Any, ...], Curvature] = {}

    def answer(self) -> Answer:
        """All descents and dual points meet the columns in one product."""
        probes, size = self.query.probes, self.view.n_outputs * len(self.rows.index)
        dual = [k for k, probe in enumerate(probes) if probe.dual is not None]
        vectors = np.empty((len(probes) + len(dual), size))
        thetas = dict(zip(dual, vectors[len(probes) :], strict=True))
        readings = [
            self._read(p, vectors[k], thetas.get(k)) for k, p in enumerate(probes)
        ]
        products = self._products(vectors)
        of_thetas = dict(zip(dual, products[len(probes) :], strict=True))
        readings = [
            reading._replace(descent=products[k], products=of_thetas.get(k))
            for k, reading in enumerate(readings)
        ]
        return Answer(readings, [self._hessian(a) for a in self.query.anchors])

    def _predictors(self) -> Floats:
        """A row for each of the query's vectors, which lists output after output."""
        count = len(self.query.vectors)
        table = np.reshape(self.query.vectors, (count * self.view.n_outputs, -1))
        coefs = aligned(table[:, : len(self.query.used)])
        if self.query.is_careful:
            etas = np.array([self.local.dot(coef) for coef in coefs])
        else:
            etas = self.local.dot_many(coefs)
        if self.view.has_intercept:
            for eta, intercept in zip(etas, table[:, -1], strict=True):
                eta += intercept * self.rows.scale
        return etas.reshape(count, -1)

    def _eta(self, vector: Floats) -> Floats:
        return self._etas[id(vector)]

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
        """It writes the vectors `descent` and `theta`, but not their products."""
        eta, loss = self._eta(probe.coef), self._loss(probe.loss)
        kernel, kinks, setting_sums = loss.compiled(len(eta)), None, None
        value = summed.evaluate(kernel, eta, descent)
        stride = 0.0 if theta is None else self._write_dual(probe, theta)
        # The dual point is the vector that meets the columns, if there is no other.
        own = without_ties(loss, eta, descent.copy()) if probe.kink_share else None
        sums, limit = summed.compare(
            kernel, eta, value, descent, own if theta is None else theta
        )
        if own is not None:
            descent[:] = own
            kinks = Pieces([self._sample(loss, eta, descent, probe.kink_share)])
        if probe.loss.has_setting_to_find:
            setting_sums = probe.loss.setting_sums(self.tile.samples, self.rows, eta)
        traits, limit, stride = (
            summed.traits_of(kernel),
            Largest(-limit),
            Largest(stride),
        )
        return Reading(
            traits, sums, limit, np.empty(0), None, stride, setting_sums, kinks
        )

    def _write_dual(self, probe: Probe, theta: Floats) -> float:
        """Write the probe's dual point to `theta`, and return `Reading.stride`."""
        assert probe.dual is not None
        base, loss = self._eta(probe.dual.base), self._loss(probe.loss)
        summed.evaluate(loss.compiled(len(base)), base, theta)
        if isinstance(probe.dual, KinkDual):
            positions = self.tile.first_row + self.rows.index
            probe.dual.write(without_ties(loss, base, theta), positions)
            return 0.0
        move, unit = self._eta(probe.dual.move), self.rows.scale
        theta *= probe.dual.share
        theta -= self._curvature(probe.dual.anchor).times(move)
        return float(np.abs(move.reshape(-1, len(unit)) / unit).max())

    def _sample(
        self, loss: Loss, eta: Floats, descent: Floats, share: float
    ) -> KinkSample:
        def design_rows(chosen: Indices) -> Floats:
            members, scale = self.query.members, self.rows.scale[chosen]
            X = self.tile.X[self.rows.index[chosen]][:, members]
            own = Rows(len(chosen), np.arange(len(chosen)), scale, False)
            return self.view.of_columns(members).whole_design(X, own).all_columns().T

        positions = self.tile.first_row + self.rows.index
        return sample_kinks(loss, eta, descent, positions, share, design_rows)

    def _curvature(self, anchor: Anchor) -> Curvature:
        if (
            key := (id(anchor.coef), anchor.loss, anchor.damping)
        ) not in self._curvatures:
            loss, eta = self._loss(anchor.loss), self._eta(anchor.coef)
            self._curvatures[key] = loss.curvature(eta, anchor.damping)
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
