"""Signed intervals, the atoms of a chain penalty.

Raising an interval by one unit costs ``lam`` for each entry, ``enter`` if it has a
neighbour on the left, and ``leave`` if it has one on the right. A vector's penalty is
the total cost of its level sets, and a correlation is dual feasible if it sums to no
more than the cost on every interval.
"""
from libc.math cimport INFINITY, sqrt

from ..linalg cimport simd
from .chain cimport LINKED, OPEN

import numpy as np


def most_violated(
    const double[::1] corr, const double[::1] noise, const unsigned char[::1] edges,
    double sign, double scale, double lam, double enter, double leave,
):
    """The greatest ``scale * sum(sign * corr - noise) - cost``, and its interval."""
    cdef Py_ssize_t j, start = 0, best_start = 0, best_stop = 0
    cdef double fresh, value, running = -INFINITY, best = -INFINITY
    with nogil:
        for j in range(corr.shape[0]):
            fresh = 0 if edges[j] == OPEN else -enter
            if edges[j] != LINKED or running <= fresh:
                running, start = fresh, j
            running += scale * (sign * corr[j] - noise[j]) - lam
            value = running if edges[j + 1] == OPEN else running - leave
            if value > best:
                best, best_start, best_stop = value, start, j + 1
    return best, best_start, best_stop


def rate(
    const double[::1] corr, const double[::1] noise, const unsigned char[::1] edges,
    double sign, double scale, double lam, double enter, double leave,
    double[::1] merits, Py_ssize_t[::1] starts,
):
    """For each last entry, the most violated interval's start and its merit.

    The merit is the violation over the root of the length, which estimates the length
    of the interval's column.
    """
    cdef Py_ssize_t j, start = 0
    cdef double fresh, value, running = -INFINITY
    with nogil:
        for j in range(corr.shape[0]):
            fresh = 0 if edges[j] == OPEN else -enter
            if edges[j] != LINKED or running <= fresh:
                running, start = fresh, j
            running += scale * (sign * corr[j] - noise[j]) - lam
            value = running if edges[j + 1] == OPEN else running - leave
            merits[j] = value if start == j else value / sqrt(j + 1 - start)
            starts[j] = start


def spread_merits(
    const double[::1] merits, const Py_ssize_t[::1] starts, double[::1] scores
):
    """Raise each entry's score to the best merit of the intervals that cover it."""
    cdef Py_ssize_t j
    cdef double best = -INFINITY
    with nogil:
        for j in range(merits.shape[0] - 1, -1, -1):
            best = max(best, merits[j])
            scores[j] = max(scores[j], best)
            if starts[j] == j:
                best = -INFINITY


def level_sets(const double[::1] coef, const unsigned char[::1] edges):
    """Nested intervals that add up to `coef`: starts, stops and signed heights."""
    cdef Py_ssize_t j, count = 0, depth = 0, start, size = coef.shape[0], room = 1
    cdef double value, level, below, sign = 1
    for j in range(size):
        room += coef[j] != 0
    bounds, heights = np.empty((3, room), dtype=np.intp), np.empty((2, room))
    cdef Py_ssize_t[::1] starts = bounds[0], stops = bounds[1], opened = bounds[2]
    cdef double[::1] amounts = heights[0], levels = heights[1]
    with nogil:
        for j in range(size + 1):
            value = coef[j] if j < size else 0
            level = max(sign * value, 0) if edges[j] == LINKED else 0
            start = j
            while depth > 0 and levels[depth - 1] > level:
                depth -= 1
                below = max(levels[depth - 1] if depth > 0 else 0, level)
                starts[count], stops[count] = opened[depth], j
                amounts[count] = sign * (levels[depth] - below)
                start = opened[depth] if level > 0 else j
                count += 1
            if value != 0:
                sign = 1 if value > 0 else -1
                if depth == 0 or levels[depth - 1] < sign * value:
                    opened[depth], levels[depth] = start, sign * value
                    depth += 1
    return bounds[0, :count], bounds[1, :count], heights[0, :count]


def add_up(
    const Py_ssize_t[::1] starts, const Py_ssize_t[::1] stops,
    const double[::1] heights, double[::1] out,
):
    """Add the intervals to `out`. Entries under the same ones come out exactly tied."""
    cdef Py_ssize_t i, j
    with nogil:
        for i in range(starts.shape[0]):
            if heights[i] != 0:
                for j in range(starts[i], stops[i]):
                    out[j] += heights[i]


def sum_rows(
    const double[:, ::1] rows, Py_ssize_t first, const Py_ssize_t[::1] starts,
    const Py_ssize_t[::1] stops, const double[::1] signs, double[:, ::1] out,
):
    """Add each interval's signed rows to `out`; `rows` are numbered from `first`."""
    cdef Py_ssize_t i, j, stop
    with nogil:
        for i in range(starts.shape[0]):
            stop = min(stops[i] - first, rows.shape[0])
            for j in range(max(starts[i] - first, 0), stop):
                simd.axpy(rows.shape[1], signs[i], &rows[j, 0], &out[i, 0])
