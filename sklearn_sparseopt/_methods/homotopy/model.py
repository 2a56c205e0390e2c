"""The active set at one point of the exact path, from which it is followed."""

from math import sqrt

import numpy as np

from ..._engine.inner.active_set import ActiveSet
from ..._linalg.gram import Gram
from ..._linalg.memory import require_memory
from ..._problem.design import Block, Design
from ..._problem.problem import Problem
from ..._typing import Floats
from .lazy_gram import LazyGram

_WORK_PER_CALL = 2e8  # about a tenth of a second, between chances to hear Ctrl-C
_ENTERING = 60  # about so many columns enter in one batch of the path
_CACHED = 100_000  # entries of a design that stays in the processor's cache


def active_set_at(problem: Problem, coef: Floats) -> ActiveSet:
    """The method's state at the optimum of a lasso problem, found from `coef`."""
    design, penalty, rows = problem.design, problem.elastic_net, problem.constraints
    width = len(coef) + len(rows)
    require_memory(
        3 * width**2,
        f"The active-set method on {width} coefficients and constraints",
        "Use fewer columns or constraints, or ConstrainedLasso.path on a grid.",
    )
    state = ActiveSet(
        _gram(design, coef),
        rows.dense(),
        np.append(coef, rows.slacks(coef)),
        np.append(penalty.lower, rows.lower),
        np.append(penalty.upper, rows.upper),
        design.n_samples,
    )
    theta = problem.start_at(coef).theta
    roundoff = design.norms * (problem.precision * sqrt(theta @ theta) / 2)
    state.pose(-design.correlate(theta), penalty.l1 * penalty.weights, roundoff)
    steps, limit = int(_WORK_PER_CALL / width**2) + 1, 1000 + 50 * width
    while not state.run(min(steps, limit)) and state.n_steps < limit:
        pass
    return state


def _gram(design: Design, coef: Floats) -> Gram:
    """Row by row if only a small share of the columns will be free, or else whole.

    A single row reads the whole design, so the share may be larger if that is cached.
    """
    support = coef.nonzero()[0]
    n_free = min(design.n_samples, len(support) + _ENTERING)
    share = 0.5 if design.n_entries <= _CACHED else 0.25
    if n_free < share * len(coef) and isinstance(design, Block):
        return LazyGram(design.transposed, design.norms**2, support)
    return Gram.whole(design.gram)
