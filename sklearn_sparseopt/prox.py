"""Proximal operators, with their generalised Jacobians."""

from typing import Any

import numpy as np
from scipy.sparse.linalg import LinearOperator

from ._checks import parameters as _parameters
from ._checks.arrays import check_vector as _vector
from ._checks.constraints import parse_bounds as _parse_bounds
from ._checks.constraints import read_bounds as _read_bounds
from ._engine.prox.sparse_box import project as _project
from ._problem.affine import AffineProx as _AffineProx
from ._problem.chain import Chain as _Chain
from ._problem.elastic_net import ElasticNet as _ElasticNet
from ._problem.penalty import Basis as _Basis
from ._problem.sparse_box import SparseBox as _SparseBox
from ._typing import Floats as _Floats

__all__ = ["affine_l1", "nearly_isotonic", "sparse_box"]

_RULES = {
    "alpha": _parameters.NON_NEGATIVE,
    "k": _parameters.integer(0),
    "tau": _parameters.CHARGE,
    "c": _parameters.real(lambda c: abs(c) < np.inf, "a finite number"),
}


def affine_l1(
    x: Any, alpha: float, a: Any = None, c: float = 0.0, return_jacobian: bool = False
) -> Any:
    """Minimise ``|z - x|**2 / 2 + alpha * |z|_1`` subject to ``a @ z == c``.

    Parameters
    ----------
    x : array-like of shape (n,)
    alpha : float
        The weight of the l1 norm, at least 0.
    a : array-like of shape (n,), default=None
        The normal of the hyperplane; None means all ones. Where it is zero, the entry
        is only soft-thresholded.
    c : float, default=0.0
    return_jacobian : bool, default=False

    Returns
    -------
    z : ndarray of shape (n,)
    jacobian : LinearOperator of shape (n, n)
        Only with `return_jacobian`. An element of the B-subdifferential at `x`: the
        projector on the vectors that have the support of `z` and are orthogonal to `a`.

    References
    ----------
    Li, Lin and Toh, "On the B-subdifferential of proximal operators of
    affine-constrained l1 regularizer".

    Examples
    --------
    >>> from sklearn_sparseopt.prox import affine_l1
    >>> affine_l1([3.0, 1.0, -2.0], 1.0)
    array([ 1.5,  0. , -1.5])
    """
    _parameters.check_parameters("affine_l1", {"alpha": alpha, "c": c}, _RULES)
    x = _vector(x, "x")
    a = np.ones(len(x)) if a is None else _vector(a, "a")
    if len(a) != len(x):
        raise ValueError(f"a has {len(a)} entries, but x has {len(x)}.")
    index, scale = np.flatnonzero(a), np.abs(a).max() or 1.0
    if c != 0 and not len(index):
        raise ValueError(f"The constraint is infeasible: a is zero, but c is {c}.")
    penalty = _ElasticNet.build(len(x)).at(float(alpha))
    operator = _AffineProx(penalty, [(index, a[index] / scale)], np.array([c / scale]))
    z, basis = operator.prox(x, np.ones(len(x)))
    return (z, _jacobian(basis)) if return_jacobian else z


def nearly_isotonic(
    x: Any, alpha: float, tau: float, return_jacobian: bool = False
) -> Any:
    """Minimise ``|z - x|**2 / 2 + alpha * |z|_1 + tau * sum(max(z[i] - z[i+1], 0))``.

    It takes O(n) time in the worst case.

    Parameters
    ----------
    x : array-like of shape (n,)
    alpha : float
        The weight of the l1 norm, at least 0.
    tau : float
        The charge on each fall, at least 0. ``np.inf`` forbids falls.
    return_jacobian : bool, default=False

    Returns
    -------
    z : ndarray of shape (n,)
        With exact zeros and exact ties.
    jacobian : LinearOperator of shape (n, n)
        Only with `return_jacobian`. An element of the generalised Jacobian at `x`: it
        averages over each run of equal non-zero entries of `z`.

    References
    ----------
    Xu, Lin and Liu, "A semismooth Newton-based augmented Lagrangian algorithm for the
    generalized convex nearly isotonic regression problem".

    Examples
    --------
    >>> from sklearn_sparseopt.prox import nearly_isotonic
    >>> nearly_isotonic([0.5, 4.0, 3.0, 6.0], 1.0, 2.0)
    array([0. , 2.5, 2.5, 5. ])
    """
    _parameters.check_parameters(
        "nearly_isotonic", {"alpha": alpha, "tau": tau}, _RULES
    )
    x = _vector(x, "x")
    penalty = _Chain(len(x), float(tau), True, False, False).at(float(alpha))
    z, basis = penalty.prox(x, np.ones(1))
    return (z, _jacobian(basis)) if return_jacobian else z


def sparse_box(x: Any, k: int, lower: Any = None, upper: Any = None) -> _Floats:
    """The nearest vector to `x` that has at most `k` non-zeros and lies in a box.

    The set is not convex, but this is a global minimiser, found in O(n) time. Of
    entries that are equally worth keeping, the earlier ones are kept.

    Parameters
    ----------
    x : array-like of shape (n,)
    k : int
        The most non-zeros.
    lower, upper : float or array-like of shape (n,), default=None
        The box; None means no limit. An entry whose limits exclude zero is always kept,
        and more than `k` of those are an error, since the set is then empty.

    Returns
    -------
    z : ndarray of shape (n,)

    References
    ----------
    Orban, "Computing a sparse projection into a box". Its short cut for an `x` inside
    the box is wrong when the limits of an entry exclude zero, and is not used.

    Examples
    --------
    >>> from sklearn_sparseopt.prox import sparse_box
    >>> sparse_box([-3.0, 1.0, 2.5], 2, 0, 2)
    array([0., 1., 2.])
    >>> sparse_box([0.2, 0.9], 1, [0.1, -1], [2.1, 1])
    array([0.2, 0. ])
    """
    _parameters.check_parameters("sparse_box", {"k": k}, _RULES)
    x = _vector(x, "x")
    size, bounds = len(x), (lower, upper)
    lower, upper = (np.broadcast_to(side, size) for side in _read_bounds(bounds, size))
    nearest = _project(x, min(k, size), lower, upper)
    if nearest is None:  # the full checks, which name the cause, cost as much again
        return _SparseBox.build(size, k, *_parse_bounds(bounds, False, size)).project(x)
    return nearest


def _jacobian(basis: _Basis) -> LinearOperator:
    def multiply(v: _Floats) -> _Floats:
        return basis.expand(basis.reduce(np.ravel(v)))

    shape = (basis.size, basis.size)
    return LinearOperator(shape, matvec=multiply, rmatvec=multiply, dtype=np.float64)
