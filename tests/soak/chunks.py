"""The trials of `fits`, on Dask arrays.

Problems this small would all be summarised alike, so a trial also draws the sizes at
which a split fit changes its summary.
"""

from contextlib import ExitStack
from functools import partial
from unittest.mock import patch

import dask
import numpy as np

from sklearn_sparseopt._methods.split import sizes

from ..split.arrays import in_chunks
from . import fits

LIMITS = [
    {},
    {"_ALL_FOR_A_FIT": 0, "_ALL_FOR_A_PATH": 0, "_ALL_FOR_NEWTON": 0},
    {"_ALL_FOR_A_FIT": 0, "_ALL_FOR_A_PATH": 0, "_ALL_FOR_NEWTON": 0, "_HANDFUL": 3},
]


def _arrange(rng, X):
    height, width = (-(-length // rng.integers(1, 4)) for length in np.shape(X))
    return in_chunks(X, height, width)


def trial(seed):
    rng = np.random.default_rng([1, seed])
    with ExitStack() as stack:
        stack.enter_context(dask.config.set(scheduler="synchronous"))
        for name, value in LIMITS[seed % len(LIMITS)].items():
            stack.enter_context(patch.object(sizes, name, value))
        return fits.trial(seed, arrange=partial(_arrange, rng))
