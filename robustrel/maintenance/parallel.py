"""Runs independent tasks on this machine's cores or on a Dask cluster."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeAlias, TypeVar

from robustrel.core.errors import InputError

Progress: TypeAlias = Callable[[int, int], None]
"""Told how many items are done, and how many there are."""

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")
_MOST_BATCHES = 200
_CONNECT_SECONDS = 10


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
    from joblib import Parallel, delayed

    if isinstance(jobs, bool) or not isinstance(jobs, int) or not (jobs >= 1 or jobs == -1):
        raise InputError(f"jobs must be a number of processes, or -1 for all cores, not {jobs!r}")
    size = max(least, -(-len(items) // _MOST_BATCHES))
    batches = [items[start : start + size] for start in range(0, len(items), size)]
    results: list[_Result] = []
    with _backend(scheduler):
        workers = -1 if scheduler else 1 if len(batches) == 1 else min(jobs, len(batches))
        for done in Parallel(n_jobs=workers, return_as="generator")(delayed(function)(batch) for batch in batches):
            results += done
            if progress:
                progress(len(results), len(items))
    return results


@contextmanager
def _backend(scheduler: str | None) -> Iterator[None]:
    if scheduler is None:
        yield
        return
    from joblib import parallel_config

    try:
        from distributed import Client
    except ImportError:
        raise InputError("a scheduler needs Dask; install robustrel with the extra [dask]") from None
    try:
        client = Client(scheduler, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError, RuntimeError) as error:
        raise InputError(f"cannot reach a Dask scheduler at '{scheduler}': {error}") from None
    with client, parallel_config(backend="dask"):
        yield
