"""Dask's warning about large graphs, switched off while any thread runs a pass.

A pass sends coefficients, which Dask would take for data that it should have loaded.
"""

from contextlib import ExitStack
from threading import Lock

_LIMIT = "distributed.admin.large-graph-warning-threshold"


class _WithoutSizeWarning:
    """Dask's settings are global, so the last thread to leave restores this one."""

    def __init__(self) -> None:
        self._lock, self._n_inside, self._changes = Lock(), 0, ExitStack()

    def __enter__(self) -> None:
        import dask

        with self._lock:
            # The setting exists once `distributed` is imported, as it is if there is a
            # cluster. Dask imports that when it first computes, and undoing a setting
            # that was made earlier would delete all the defaults beside it.
            if not self._n_inside and dask.config.get(_LIMIT, None) is not None:
                self._changes.enter_context(dask.config.set({_LIMIT: "1 TB"}))
            self._n_inside += 1

    def __exit__(self, *_: object) -> None:
        with self._lock:
            self._n_inside -= 1
            if not self._n_inside:
                self._changes.close()


without_size_warning = _WithoutSizeWarning()
