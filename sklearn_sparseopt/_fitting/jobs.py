"""Independent pieces of work, spread by joblib over threads or any backend."""

from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from sklearn.utils.parallel import Parallel, delayed

from .._checks.notices import Notice, collect_warnings, warn
from .reporting import progress

T = TypeVar("T")


def run_jobs(
    function: Callable[..., T],
    arguments: Iterable[tuple[Any, ...]],
    total: int,
    label: str,
    owner: Any,
) -> list[T]:
    """Call `function` on each tuple, with the `n_jobs` and `verbose` of `owner`.

    A warning on another machine would go unseen, so the jobs hand theirs back, and the
    first of each kind is given here.
    """
    # The kernels release the GIL, so threads serve and the data need not be copied.
    parallel = Parallel(n_jobs=owner.n_jobs, prefer="threads", return_as="generator")
    jobs = (delayed(_with_notices)(function, *items) for items in arguments)
    results, kinds = [], dict[str, list[Notice]]()
    for result, notices in progress(parallel(jobs), total, label, owner.verbose):
        results.append(result)
        for notice in notices:
            kinds.setdefault(notice.kind, []).append(notice)
    for first, *others in kinds.values():
        more = f" ({len(others)} more {label} gave such a warning.)" if others else ""
        warn(first.message + more, first.category)
    return results


def _with_notices(function: Callable[..., T], *items: Any) -> tuple[T, list[Notice]]:
    with collect_warnings() as notices:
        return function(*items), notices
