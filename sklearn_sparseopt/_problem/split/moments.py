"""Means and sums of products, in a form that adds up over chunks without cancelling.

Each chunk centres on its own means. Two parts of weights ``a`` and ``b``, whose means
differ by ``d``, then add ``a * b / (a + b) * d d'`` to their sums of products (Chan,
Golub and LeVeque, "Updating formulae and a pairwise algorithm for computing sample
variances").
"""

from dataclasses import dataclass, replace

import numpy as np

from ..._engine.design.dense_passes import rounding_norm
from ..._typing import Floats


@dataclass(frozen=True)
class Moments:
    """Of the columns of ``X`` and of some outcomes ``y``, under sample weights."""

    weight: float
    means: Floats
    y_means: Floats
    squares: Floats  # of the columns; or their Gram matrix, if that was asked for
    products: Floats  # ``y'X``, with a row for each outcome
    y_squares: Floats
    gram_error: float = 1.0  # as in `Design`

    def __add__(self, other: "Moments") -> "Moments":
        weight = self.weight + other.weight
        share = other.weight / weight
        shift, y_shift = other.means - self.means, other.y_means - self.y_means
        between = self._of_one_row(self.weight * share, shift, y_shift)
        return Moments(
            weight,
            self.means + share * shift,
            self.y_means + share * y_shift,
            self.squares + other.squares + between[0],
            self.products + other.products + between[1],
            self.y_squares + other.y_squares + between[2],
            max(self.gram_error, other.gram_error),
        )

    def _of_one_row(self, weight: float, x: Floats, y: Floats) -> tuple[Floats, ...]:
        squares = np.outer(weight * x, x) if self.has_gram else weight * x * x
        return squares, np.outer(weight * y, x), weight * y * y

    @classmethod
    def side_by_side(cls, strips: list["Moments"]) -> "Moments":
        """From those of strips of columns, which have no Gram matrix if several."""
        first = strips[0]
        parts = [(strip.means, strip.squares, strip.products) for strip in strips]
        means, squares, products = map(np.hstack, zip(*parts, strict=True))
        return cls(
            first.weight, means, first.y_means, squares, products, first.y_squares
        )

    def of_outcomes(self, part: slice) -> "Moments":
        own = {
            name: vars(self)[name][part]
            for name in ("y_means", "products", "y_squares")
        }
        return replace(self, **own)

    @property
    def has_gram(self) -> bool:
        return self.squares.ndim == 2

    def deviations(self, n_samples: int) -> Floats:
        """Of the columns; zero for one that is constant but for rounding."""
        squares = self.squares.diagonal() if self.has_gram else self.squares
        deviations = np.sqrt(np.maximum(squares, 0) / self.weight)
        rounding = rounding_norm(1.0, n_samples) / np.sqrt(n_samples) * abs(self.means)
        return np.where(deviations > rounding, deviations, 0.0)

    @property
    def y_deviations(self) -> Floats:
        return np.sqrt(self.y_squares / self.weight)

    def largest_mean(self, n_samples: int) -> float:
        """In standard deviations, among the columns and outcomes that vary."""
        deviations = np.append(self.deviations(n_samples), self.y_deviations)
        means = np.append(self.means, self.y_means)[deviations > 0]
        return float(np.abs(means / deviations[deviations > 0]).max(initial=0))

    def sums(self, n_samples: int, is_centred: bool) -> tuple[Floats, Floats, Floats]:
        """`squares`, `products` and `y_squares`, if the weights sum to `n_samples`."""
        is_live, factor = self.deviations(n_samples) > 0, n_samples / self.weight
        are_live = np.outer(is_live, is_live) if self.has_gram else is_live
        # Uncentred sums also have those of the means.
        count = 0 if is_centred else n_samples
        squares, products, y_squares = self._of_one_row(count, self.means, self.y_means)
        return (
            squares + factor * are_live * self.squares,
            products + factor * is_live * self.products,
            y_squares + factor * self.y_squares,
        )
