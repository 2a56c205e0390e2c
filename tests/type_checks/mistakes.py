"""Calls that mypy and pyright must reject. This file is never run.

Both are set to fail on an ignore comment that has nothing to ignore.
"""

import sklearn_sparseopt as so


def mistakes() -> None:
    so.ConstrainedLasso(constrains="zero_sum")  # type: ignore[call-arg]  # pyright: ignore[reportCallIssue]
    so.ConstrainedTweedieCV(alpha=0.1)  # type: ignore[call-arg]  # pyright: ignore[reportCallIssue]
    so.Lasso(alpah=0.1)  # type: ignore[call-arg]  # pyright: ignore[reportCallIssue]
    so.ConstrainedLasso(loss="hubber")  # type: ignore[arg-type]  # pyright: ignore[reportArgumentType]
    so.ConstrainedLasso(constraints="zerosum")  # type: ignore[arg-type]  # pyright: ignore[reportArgumentType]
    so.ConstrainedCox(feature_groups="factor")  # type: ignore[arg-type]  # pyright: ignore[reportArgumentType]
