"""pandas' labels, where matching by position would quietly pair the wrong things."""

from typing import Any

from .notices import warn


def row_labels(table: Any) -> Any:
    return table.index if hasattr(table, "iloc") else None


def order_mismatch(X: Any, other: Any, name: str) -> str | None:
    """What to say if `other` has the row labels of `X` in another order."""
    ours, theirs = row_labels(X), row_labels(other)
    if ours is None or theirs is None or ours.equals(theirs):
        return None
    if len(ours) != len(theirs) or set(ours) != set(theirs):
        return None
    return (
        f"X and {name} have the same sample labels in another order, and rows are "
        f"matched by position. Pass {name}.loc[X.index], or {name}.to_numpy() if the "
        "positions are right."
    )


def warn_of_other_order(X: Any, **others: Any) -> None:
    for name, other in others.items():
        if message := order_mismatch(X, other, name):
            warn(message)


def in_column_order(values: Any, names: Any, argument: str) -> Any:
    """A Series that is labelled by column name, put in the order of the columns."""
    labels = row_labels(values)
    if names is None or labels is None or labels.inferred_type != "string":
        return values
    if missing := [name for name in names if name not in labels]:
        raise ValueError(f"{argument} has no entry for the column {missing[0]!r}.")
    return values.loc[names]
