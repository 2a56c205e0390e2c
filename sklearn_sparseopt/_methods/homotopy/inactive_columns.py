"""The check of an exact path's knots against the columns outside its working set.

Multiplying the design by every knot's residual would be most of the path's time. So
only a few knots, the *anchors*, get a full product. Between two of them a residual is
their interpolation in ``lam`` plus a small remainder ``d``, which moves the correlation
of a column ``a`` by at most ``|a| |d|``. That clears most columns at every knot.
"""

import numpy as np

from ..._problem.problem import Problem
from ..._typing import Floats, Indices
from . import optimality

_ANCHORS = 12
_SUSPECT_SHARE = 0.125  # of the columns; more are not worth copying


class InactiveColumns:
    """The columns not in `inside`, at knots with the residuals `thetas`."""

    def __init__(
        self,
        problem: Problem,
        inside: Indices,
        lams: Floats,
        thetas: Floats,
        multipliers: Floats,
    ) -> None:
        self._problem, self._inside = problem, inside
        self._box = problem.elastic_net.box
        self._lams, self._thetas, self._multipliers = lams, thetas, multipliers
        design, rows = problem.design, problem.constraints
        self._norms = design.norms + design.least_norm * rows.column_norms
        self._norms[inside] = np.inf
        # The last lam may be zero, where nothing is cleared, so it bounds no other.
        last = len(lams) - 1
        gaps = min(last, _ANCHORS - 1) - 1
        spread = [k * (last - 1) // max(gaps, 1) for k in range(gaps + 1)]
        self.anchors = np.array([*spread, last], dtype=np.intp)
        self._corrs = self._correlate(problem, self.anchors)

    def correlations(self, knot: int) -> Floats:
        if knot in self.anchors:
            return self._corrs[self.anchors.searchsorted(knot)]
        return self._correlate(self._problem, np.array([knot]))[0]

    def count_at_rest(self, roundoff: Floats, slack: Floats) -> int:
        """As `optimality.count_at_rest`."""

        def count(knots: Indices, corrs: Floats, columns: Indices | slice) -> int:
            box, norms = self._box[:, columns], self._norms[columns]
            allowed = roundoff[knots], slack[knots]
            found = optimality.count_at_rest(
                self._lams[knots], corrs, box, norms, *allowed
            )
            return int(knots[found]) if found < len(knots) else len(self._lams)

        n_valid = count(self.anchors, self._corrs, slice(None))
        is_other = np.arange(len(self._lams)) < n_valid
        is_other[self.anchors] = False
        others = is_other.nonzero()[0]
        if not len(others) or not len(suspects := self._suspects(n_valid)):
            return n_valid
        if len(suspects) <= _SUSPECT_SHARE * len(self._norms):
            corrs = self._correlate(self._problem.restrict(suspects), others)
            return min(n_valid, count(others, corrs, suspects))
        # A few knots at a time, since each takes a row as long as X is wide.
        while len(others := others[others < n_valid]):
            knots, others = others[:_ANCHORS], others[_ANCHORS:]
            corrs = self._correlate(self._problem, knots)
            n_valid = min(n_valid, count(knots, corrs, slice(None)))
        return n_valid

    def _correlate(self, problem: Problem, knots: Indices) -> Floats:
        corrs = problem.design.correlate_many(self._thetas[knots])
        if len(problem.constraints):
            corrs = corrs - self._multipliers[knots] @ problem.constraints.matrix
        return np.ascontiguousarray(corrs)

    def _suspects(self, last: int) -> Indices:
        """The columns that the anchors cannot clear at the knots before `last`."""
        count = min(self.anchors.searchsorted(last) + 1, len(self.anchors) - 1)
        anchors, problem = self.anchors[:count], self._problem
        # With constraints, |a| |d| gains a like term for the multipliers.
        norms, reach = problem.design.norms, self._reach(anchors, self._thetas)
        if len(problem.constraints):
            scale = problem.design.least_norm
            norms = np.hypot(norms, scale * problem.constraints.column_norms)
            reach = np.hypot(reach, self._reach(anchors, self._multipliers) / scale)
        is_suspect = optimality.may_violate(
            self._lams[anchors], self._corrs[:count], self._box[0], norms, reach
        )
        is_suspect[self._inside] = False
        return is_suspect.nonzero()[0]

    def _reach(self, anchors: Indices, vectors: Floats) -> Floats:
        """Each anchor's ``lam`` times the largest ``|d| / lam`` on either side."""
        widest = optimality.largest_remainders(self._lams, vectors, anchors)
        return self._lams[anchors] * widest
