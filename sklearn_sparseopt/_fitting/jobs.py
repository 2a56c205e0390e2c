"""Independent pieces of work, on this package's threads or on any joblib backend."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial
from threading import Lock
from typing import Any, TypeVar

from joblib import Parallel, delayed, effective_n_jobs, parallel_config
from joblib.parallel import get_active_backend
from sklearn import config_context, get_config

from .._checks.notices import Notice, collect_warnings, warn
from .._linalg.threads import run_together, serial_blas
from .reporting import progress

T = TypeVar("T")
Items = tuple[Any, ...]


def run_jobs(
    function: Callable[..., T],
    arguments: Iterable[Items],
    total: int,
    label: str,
    owner: Any,
) -> list[T]:
    """Call `function` on each tuple, with the `n_jobs` and `verbose` of `owner`.

    A warning on another machine would go unseen, so the jobs hand theirs back, and the
    first of each kind is given here.
    """
    # scikit-learn's own `delayed` resets the warning filters, which threads share.
    job = partial(_run, function, get_config())
    ticks = progress(range(total), total, label, owner.verbose)
    # The kernels release the GIL, so threads serve and the data need not be copied.
    backend, _ = get_active_backend(prefer="threads")
    if getattr(backend, "uses_threads", False) and backend.supports_sharedmem:
        with parallel_config(prefer="threads"):
            count = min(effective_n_jobs(owner.n_jobs), total)
        outcomes = _on_threads(job, arguments, count, ticks)
    else:
        form = "generator" if backend.supports_return_generator else "list"
        parallel = Parallel(n_jobs=owner.n_jobs, return_as=form)
        found = parallel(delayed(job)(items) for items in arguments)
        outcomes = [outcome for outcome, _ in zip(found, ticks, strict=True)]
    kinds = dict[str, list[Notice]]()
    for _, notices in outcomes:
        for notice in notices:
            kinds.setdefault(notice.kind, []).append(notice)
    for first, *others in kinds.values():
        more = f" ({len(others)} more {label} gave such a warning.)" if others else ""
        warn(first.message + more, first.category)
    return [result for result, _ in outcomes]


def _run(
    function: Callable[..., T], config: dict[str, Any], items: Items
) -> tuple[T, list[Notice]]:
    with config_context(**config), collect_warnings() as notices:
        return function(*items), notices


def _on_threads(
    job: Callable[[Items], T],
    arguments: Iterable[Items],
    count: int,
    ticks: Iterator[int],
) -> list[T]:
    """joblib looks for finished jobs every 10 ms, which is as long as many take."""
    queue, lock, results = enumerate(arguments), Lock(), {}
    errors: list[BaseException] = []

    def take() -> tuple[int, Items] | None:
        with lock:
            return None if errors else next(queue, None)

    def work() -> None:
        try:
            while taken := take():
                results[taken[0]] = job(taken[1])
                with lock:
                    next(ticks)
        except BaseException as error:  # the other threads take no further job
            errors.append(error)
            raise

    with serial_blas:
        run_together(work, count)
    next(ticks, None)
    return [results[place] for place in range(len(results))]
