"""Count tables, with their metadata and taxonomy, from the files that tools write."""

from ._read import read_counts

__all__ = ["read_counts"]
