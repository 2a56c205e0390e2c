"""Who is at risk at each event time, in a form that needs only additions.

The event times of all strata are numbered in order. A row is at risk, without an event
of its own, during an interval of them. Intervals that share an end form a *chain*, a
running sum with a *node* for each time, which goes from the far end to the shared one.

Without late entry, each stratum is one chain. An interval that begins later is cut into
two *pieces* at the multiple of the highest power of two within it, so that at most two
chains for each power cover a time.
"""

import numpy as np

from .._engine.loss.concordance import count_pairs
from .._typing import Floats, Indices

SURVIVAL = np.dtype(
    [("event", bool), ("time", float), ("start", float), ("stratum", np.intp)]
)


class Timeline:
    """The numbered event times of rows of type `SURVIVAL`, and each row's interval."""

    def __init__(self, y: np.ndarray) -> None:
        is_event, strata = y["event"], y["stratum"]
        values = np.unique(y["time"][is_event])
        bases = strata * (len(values) + 1)
        ends = bases + np.searchsorted(values, y["time"], "right")
        keys = np.unique(ends[is_event])
        self.strata, ranks = np.divmod(keys, len(values) + 1)
        self.times = values[ranks - 1]
        begins = bases + np.searchsorted(values, y["start"], "right")
        self.origins = np.searchsorted(keys, bases)
        self.firsts = np.searchsorted(keys, begins, "right")
        self.stops = np.searchsorted(keys, ends, "right") - is_event
        events = np.flatnonzero(is_event)
        self.events = events[np.argsort(self.stops[events], kind="stable")]
        self.event_times = self.stops[self.events]


class RiskSets(Timeline):
    """With the chains, and each event's part in the handling of ties."""

    def __init__(self, y: np.ndarray, weights: Floats, ties: str) -> None:
        super().__init__(y)
        times = self.event_times
        counts = np.bincount(times)
        totals = np.bincount(times, weights[self.events])[times]
        places = np.arange(len(times)) - (counts.cumsum() - counts)[times]
        self.shares = 1 - (ties == "efron") * places / counts[times]
        self.mean_weights = totals / counts[times]
        self.least_terms = self.mean_weights * np.log(totals * self.shares)
        self._link(*self._pieces())

    def _pieces(self) -> tuple[Indices, Indices, Indices]:
        """The row of each piece, its shared end and its far end."""
        rows = np.flatnonzero(self.firsts < self.stops)
        firsts, lasts = self.firsts[rows], self.stops[rows] - 1
        late = np.flatnonzero((firsts > self.origins[rows]) & (firsts < lasts))
        powers = np.frexp(firsts[late] ^ lasts[late])[1] - 1
        cuts, anchors = lasts[late] >> powers << powers, firsts.copy()
        anchors[late] = cuts
        return (
            np.append(rows, rows[late]),
            np.append(anchors, cuts - 1),
            np.append(lasts, firsts[late]),
        )

    def _link(self, rows: Indices, anchors: Indices, ends: Indices) -> None:
        chains, reaches = 2 * anchors + (ends < anchors), np.abs(ends - anchors)
        lengths = np.zeros(2 * len(self.times), dtype=np.intp)
        np.maximum.at(lengths, chains, reaches + 1)
        lasts, owners = lengths.cumsum() - 1, np.arange(len(lengths)).repeat(lengths)
        distances = lasts[owners] - np.arange(len(owners))
        self.piece_samples, self.piece_nodes = rows, lasts[chains] - reaches
        self.node_times = owners // 2 + np.where(owners % 2, -distances, distances)
        self.is_linked = (distances < lengths[owners] - 1) * 1.0


def concordance(y: np.ndarray, scores: Floats, weights: Floats) -> float:
    """Harrell's, of pairs in one stratum; NaN if no event has another row at risk."""
    line = Timeline(y)
    rows = np.flatnonzero((line.firsts < line.stops) & (weights > 0))
    if not len(rows):
        return np.nan
    values, ranks = np.unique(scores, return_inverse=True)
    times = np.r_[2 * line.stops[rows], 2 * line.firsts[rows], 2 * line.event_times + 1]
    order = np.argsort(times, kind="stable")
    signed = np.r_[-weights[rows], weights[rows], weights[line.events]] / weights.max()
    ranks = ranks[np.r_[rows, rows, line.events][order]]
    is_event = (times[order] % 2).astype(np.uint8)
    concordant, total = count_pairs(ranks, signed[order], is_event, len(values))
    return min(max(concordant / total, 0.0), 1.0) if total > 0 else np.nan
