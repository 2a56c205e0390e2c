"""What solvers know of a penalty."""

import copy
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from .._engine.penalty import penalty as kernels
from .._typing import Floats, Indices, Mask, Matrix
from .atoms import Atoms
from .design import Design, chunks, scatter


@dataclass(frozen=True)
class Basis:
    """A sparse matrix ``P`` whose columns are directions in coefficient space.

    ``P`` is zero outside the rows `support`. There it is ``diag(scale)``, followed by
    `mixing` if directions tie coefficients together, followed by the projector that
    removes the orthonormal rows of `excluded`.
    """

    size: int
    support: Indices
    scale: Floats
    mixing: Matrix | None = None
    excluded: Matrix | None = None

    @property
    def width(self) -> int:
        return len(self.support) if self.mixing is None else self.mixing.shape[1]

    def expand(self, v: Floats) -> Floats:
        """``P @ v``."""
        v = self._project(v)
        out = np.zeros(self.size)
        out[self.support] = self.scale * (v if self.mixing is None else self.mixing @ v)
        return out

    def reduce(self, v: Floats) -> Floats:
        """``P.T @ v``."""
        return self.reduce_rows(v[self.support])

    def reduce_rows(self, rows: Floats) -> Floats:
        """``P.T @ M``, given the rows of ``M`` on the support."""
        rows = (rows.T * self.scale).T
        return self._project(rows if self.mixing is None else self.mixing.T @ rows)

    def image(self, design: Design) -> Floats:
        """``(A @ P).T``."""
        parts = list(chunks(len(self.support), design.n_samples))
        if self.mixing is None or len(parts) <= 1:
            return self.reduce_rows(design.columns(self.support))
        # Few directions may tie many columns together, so those come in chunks.
        image = np.zeros((self.width, design.n_samples))
        weighted = sparse.csr_array(sparse.diags_array(self.scale) @ self.mixing)
        for part in parts:
            rows = weighted[part]
            used = np.unique(rows.indices)
            block = design.columns(self.support[part])
            image[used] += rows[:, used].T @ block
        return self._project(image)

    def _project(self, v: Floats) -> Floats:
        if self.excluded is None:
            return v
        return v - self.excluded.T @ (self.excluded @ v)

    @staticmethod
    def grouping(groups: Indices, values: Floats, n_groups: int) -> Matrix:
        """A matrix with ``values[i]`` at ``(i, groups[i])``."""
        return scatter(values[:, np.newaxis], groups[:, np.newaxis], n_groups)


@dataclass(frozen=True)
class Face:
    """The penalty near a point, along the directions that keep its zeros and ties.

    There it is a quadratic with the given gradient. Its Hessian is ``diag(ridge)``,
    less ``flat @ flat.T`` on the support, where no two columns of `flat` share a row.
    """

    basis: Basis
    gradient: Floats
    ridge: Floats
    flat: Matrix | None = None

    def times(self, v: Floats) -> Floats:
        """The Hessian's product with a move along the face."""
        product, support = self.ridge * v, self.basis.support
        if self.flat is not None:
            product[support] -= self.flat @ (v[support] @ self.flat)
        return product

    def root(self) -> Floats:
        """A dense ``R`` with ``R R'`` the Hessian on the support."""
        roots = np.sqrt(self.ridge[self.basis.support])
        if self.flat is None:
            return np.diag(roots)
        flat = self.flat.toarray() if sparse.issparse(self.flat) else self.flat
        units = flat / np.where(roots > 0, roots, 1)[:, np.newaxis]
        shares = 1 / (1 + np.sqrt(np.maximum(1 - (units**2).sum(axis=0), 0)))
        return np.diag(roots) - (flat * shares) @ units.T


class Terms(NamedTuple):
    """A penalty as a ridge term and piecewise linear functions of ``(w, rows @ w)``.

    The rows of `table` are their slopes below and above zero, and their two limits.
    """

    rows: Matrix | None  # CSR
    table: Floats
    ridge: Floats


class Penalty(ABC):
    """A convex, non-negative function of the coefficients, with a strength ``lam``."""

    lam: float = 0.0
    has_atoms = has_terms = False
    is_blockwise = False  # a sum over single coefficients, or over disjoint groups
    n_coupling_rows = 0  # of its `terms`, each of which joins neighbours

    def at(self, lam: float) -> Self:
        """The same penalty at another strength."""
        other = copy.copy(self)
        other.lam = lam
        return other

    @abstractmethod
    def value(self, coef: Floats) -> float:
        """The value at a point within the bounds."""

    @abstractmethod
    def project(self, coef: Floats) -> Floats:
        """A nearby point at which the penalty is finite."""

    @abstractmethod
    def metric(self, norms: Floats) -> Floats:
        """Relative step lengths that `prox` accepts, to even out the column norms."""

    @abstractmethod
    def prox(self, v: Floats, steps: Floats) -> tuple[Floats, Basis]:
        """The proximal point, and ``P`` with ``P P' = Jacobian @ diag(steps)``."""

    @abstractmethod
    def face(self, coef: Floats) -> Face: ...

    def dual_candidates(
        self, corr: Floats, roundoff: Floats, limit: float
    ) -> list[tuple[float, float]]:
        """One or two scales up to `limit`, each with the conjugate at ``scale * corr``.

        `roundoff` is the rounding error of each entry of `corr`. Only `compiled` calls
        this.
        """
        raise NotImplementedError

    def vanishing_strength(self, corr: Floats) -> float:
        """The least strength at which zero is optimal. Only a default grid needs it."""
        raise NotImplementedError

    def least_slope(self, norms: Floats) -> float:
        """A ``c`` such that the penalty is at least ``lam * c * (norms @ abs(w))``."""
        return 0.0

    def compiled(self) -> kernels.Penalty:
        """The penalty as the certificate calls it."""
        return kernels.PythonPenalty(self)

    def atoms(self, design: Design) -> Atoms:
        """The form that the engine takes, if it `has_atoms` or `is_blockwise`."""
        raise NotImplementedError

    def terms(self) -> Terms:
        """The form that the interior-point method takes, if it `has_terms`."""
        raise NotImplementedError

    @property
    def has_curvature(self) -> bool:
        """Whether it is other than piecewise linear, at its present strength."""
        return False

    def rescaled(self, scales: Floats) -> Self:
        """As a function of ``scales * w``. Only `standardize` needs it."""
        raise NotImplementedError

    def widened(self, with_intercept: bool, n_rows: int) -> Self:
        """For several rows of coefficients, each perhaps with a free last entry."""
        raise NotImplementedError

    def completed(self, chosen: Mask) -> Mask:
        """With the columns that must join these in a working set."""
        return chosen

    @abstractmethod
    def restrict(self, index: Indices) -> Self:
        """The penalty of a working set, with all other coefficients held at zero."""

    @abstractmethod
    def raise_scores(
        self, corr: Floats, roundoff: Floats, priority: Floats, scores: Floats
    ) -> None:
        """Raise `scores` in place; a positive one marks a column that should enter."""

    def shortlist(self, scores: Floats, count: int) -> Indices:
        """About `count` columns with the highest scores; tied ones come together."""
        index = highest(scores, count)
        return np.flatnonzero(scores >= scores[index].min()) if len(index) else index

    @property
    def unpenalized(self) -> Indices:
        """Columns that cost nothing at any strength."""
        return np.empty(0, dtype=np.intp)


def least_ratio(weights: Floats | float, norms: Floats) -> float:
    """The least of ``weights / norms`` where the norm is not zero; zero if none is."""
    is_used = norms > 0
    with np.errstate(over="ignore"):
        ratios = (weights / np.where(is_used, norms, 1))[is_used]
    return float(ratios.min()) if len(ratios) else 0.0


def highest(scores: Floats, count: int) -> Indices:
    """The positions of the `count` highest scores, leaving out minus infinity."""
    if count >= len(scores):
        return np.flatnonzero(scores > -np.inf)
    index = np.argpartition(scores, -count)[-count:]
    return index[scores[index] > -np.inf]
