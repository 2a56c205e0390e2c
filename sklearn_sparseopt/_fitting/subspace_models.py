"""A Gaussian model of each cluster, to judge labels by and to spare most lassos."""

from typing import Any

import numpy as np
from scipy import linalg
from sklearn.utils.extmath import randomized_svd

from .._typing import EPS, Floats, Indices

_MOST_DIMENSIONS = 100
_POINTS_PER_AXIS = 10  # fewer would fit their own noise
_LEAST_MARGIN, _SAFETY = 20.0, 1.5  # twice the log of a likelihood ratio


def leading_coordinates(points: Floats) -> Floats:
    if points.shape[1] <= _MOST_DIMENSIONS:
        return points
    count = min(_MOST_DIMENSIONS, len(points))
    return points @ randomized_svd(points, count, n_iter=2, random_state=0)[2].T


def coding_length(points: Floats, labels: Indices, noise: float) -> float:
    """It is least for clusters that lie close to few dimensions.

    See Ma, Derksen, Hong and Wright, "Segmentation of multivariate mixed data via lossy
    data coding and compression".
    """
    total = 0.0
    for label in np.unique(labels):
        members = points[labels == label]
        variances = linalg.svdvals(members - members.mean(axis=0)) ** 2 / len(members)
        total += len(members) * np.log1p(variances / noise).sum()
    return total


def fit_screen(points: Floats, labels: Indices) -> dict[str, Any] | None:
    """Plain data for `screen`, or None if the clusters are too small to model.

    The margin that it asks for is well above that of any landmark that it mislabels.
    """
    counts, least = np.bincount(labels), EPS * np.mean(points**2)
    if len(counts) < 2 or counts.min() < 2 * _POINTS_PER_AXIS or not least > 0:
        return None
    clusters = [_gaussian(points[labels == k], least) for k in range(len(counts))]
    distances, costs = _costs(clusters, points)
    best, margins = _ranked(costs)
    reaches = [np.quantile(distances[k, labels == k], 0.99) for k in range(len(counts))]
    margin = max(_SAFETY * margins[best != labels].max(initial=0), _LEAST_MARGIN)
    return {"clusters": clusters, "reaches": np.array(reaches), "margin": float(margin)}


def screen(model: dict[str, Any], points: Floats) -> Indices:
    """The label of each point that is typical of one cluster only, or else -1."""
    distances, costs = _costs(model["clusters"], points)
    best, margins = _ranked(costs)
    is_typical = distances[best, np.arange(len(best))] <= model["reaches"][best]
    return np.where(is_typical & (margins > model["margin"]), best, -1)


def _gaussian(members: Floats, least: float) -> tuple[Floats, Floats, Floats, float]:
    """The mean, the leading axes, their variances, and that along the others."""
    (n, dimension), mean = members.shape, members.mean(axis=0)
    _, values, axes = linalg.svd(members - mean, full_matrices=False)
    variances, count = values**2 / n, min(dimension - 1, n // _POINTS_PER_AXIS)
    rest = variances[count:].sum() / (dimension - count) + least
    return mean, axes[:count].copy(), variances[:count] + least, float(rest)


def _costs(clusters: list[Any], points: Floats) -> tuple[Floats, Floats]:
    """Squared Mahalanobis distances, and minus twice the log-likelihoods."""
    distances, volumes = [], []
    for mean, axes, variances, rest in clusters:
        offsets = points - mean
        along = offsets @ axes.T
        offsets -= along @ axes
        across = np.einsum("ij,ij->i", offsets, offsets)
        distances.append(along**2 @ (1 / variances) + across / rest)
        volumes.append(
            [np.log(variances).sum() + (len(mean) - len(axes)) * np.log(rest)]
        )
    return np.array(distances), np.add(distances, volumes)


def _ranked(costs: Floats) -> tuple[Indices, Floats]:
    lowest = np.partition(costs, 1, axis=0)
    return costs.argmin(axis=0), lowest[1] - lowest[0]
