"""Runs independent tasks on this machine's cores or on a Dask cluster."""

import math
import signal
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from typing import TypeAlias, TypeVar

from robustrel.core.errors import InputError
from robustrel.core.signals import uninterrupted

Progress: TypeAlias = Callable[[int, int], None]
"""Told how many items are done, and how many there are."""

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
_MOST_BATCHES = 200


def map_batches(
    function: Callable[[Sequence[_Item]], list[_Result]],
    items: Sequence[_Item],
    *,
    least: int,
    jobs: int,
    scheduler: str | None,
    progress: Progress | None,
) -> list[_Result]:
    """Apply `function` to batches of at least `least` items, and return its results in the items' order.

    The batches do not depend on the number of workers, so neither do the results.
    """
    if isinstance(jobs, bool) or not isinstance(jobs, int) or not (jobs >= 1 or jobs == -1):
        raise InputError(f"jobs must be a number of processes, or -1 for all cores, not {jobs!r}")
    size = max(least, math.ceil(len(items) / _MOST_BATCHES))
    batches = [items[start : start + size] for start in range(0, len(items), size)]
    results: list[_Result] = []
    if scheduler is not None:
        from robustrel.maintenance.cluster import on_cluster

        outcomes = on_cluster(function, batches, scheduler)
    elif jobs == 1 or len(batches) <= 1:
        outcomes = (function(batch) for batch in batches)
    else:
        outcomes = _on_cores(function, batches, min(jobs, len(batches)))
    with closing(outcomes):
        for done in outcomes:
            results += done
            if progress:
                progress(len(results), len(items))
    return results


def _on_cores(
    function: Callable[[Sequence[_Item]], list[_Result]], batches: Sequence[Sequence[_Item]], workers: int
) -> Generator[list[_Result], None, None]:
    """The results of each batch in turn. However this ends early, the workers end with it."""
    from concurrent.futures import BrokenExecutor

    from joblib import Parallel, delayed

    with ExitStack() as stack:
        # A worker whose parent is stopped halfway through starting it prints a traceback.
        with uninterrupted(), _children_deaf_to_ctrl_c():
            outcomes = Parallel(n_jobs=workers, return_as="generator")(delayed(function)(batch) for batch in batches)
            stack.callback(_cancel, outcomes)
        try:
            # With `yield from`, closing this generator would close joblib's before `_cancel` does.
            for outcome in outcomes:  # noqa: UP028
                yield outcome
        except BrokenExecutor:
            raise InputError("a worker process was killed, perhaps for want of memory; try fewer jobs") from None


def _cancel(outcomes: Generator[object, None, None]) -> None:
    """End the workers, without joblib's warning that work was left undone."""
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        outcomes.close()


@contextmanager
def _children_deaf_to_ctrl_c() -> Iterator[None]:
    """Processes started inside inherit a blocked SIGINT, so they wait for this one to end them.

    A terminal sends Ctrl-C to them all, and each that is loading or idle would print a traceback.
    """
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    from multiprocessing import resource_tracker

    # The first worker would start this helper, and doing so unblocks the signal.
    resource_tracker.ensure_running()
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
