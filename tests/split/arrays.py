"""Dask arrays for tests."""

from collections import Counter

import dask.array as da
import numpy as np
from scipy import sparse


def in_chunks(X, height, width=-1):
    """With sparse chunks, if `X` is sparse."""
    if not sparse.issparse(X):
        return da.from_array(np.asarray(X), (height, width))
    dense = da.from_array(X.toarray(), (height, width))
    return dense.map_blocks(sparse.csr_array, meta=sparse.csr_array((0, 0)))


class Counted:
    """`X` is an array whose reads are counted, under the local schedulers."""

    def __init__(self, X):
        self._reads = Counter()
        self.X = X.map_blocks(self._read, meta=X._meta)

    def _read(self, block, block_id=None):
        self._reads[block_id] += 1
        return block

    @property
    def passes(self):
        return max(self._reads.values(), default=0)
