"""Runs batches on a Dask cluster, and ends with one clear error if the cluster cannot."""

from __future__ import annotations

import asyncio
import logging
import pickle
import time
import warnings
from collections.abc import Callable, Generator, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import TYPE_CHECKING, TypeVar

from robustrel.core.errors import InputError, RobustrelError
from robustrel.wording.policies import cluster_has_no_workers

if TYPE_CHECKING:
    from distributed import Client, Future

_Batch = TypeVar("_Batch")
_Result = TypeVar("_Result")
_ANSWER_SECONDS = 10.0
_WORKER_SECONDS = 30.0
_CHECK_SECONDS = 0.25  # between checks that the cluster is still there
_POLLS_PER_CHECK = 25


def on_cluster(
    function: Callable[[_Batch], _Result], batches: Sequence[_Batch], address: str
) -> Generator[_Result, None, None]:
    """The result for each batch in turn, from the workers of the scheduler at `address`."""
    try:
        from cloudpickle import dumps
        from distributed import KilledWorker
    except ImportError:
        raise InputError("a scheduler needs Dask; install robustrel with the extra [dask]") from None

    # Dask sends a local function whole. With the rest as bytes, the scheduler needs no robustrel, and a worker
    # without it reports an ordinary error.
    def work(task: bytes, batch: bytes) -> bytes:
        return pickle.dumps(pickle.loads(task)(pickle.loads(batch)))

    cluster = _cluster_at(address)
    task, parts = dumps(function), [dumps(batch) for batch in batches]
    with _quiet(), _connected(address) as client:
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", "Sending large graph")
                shared = client.submit(bytes, task, pure=False)
                futures = client.map(work, [shared] * len(parts), parts, pure=False)
            for future in futures:
                yield pickle.loads(_awaited(future, client, address))
        except RobustrelError:
            raise
        except ImportError as error:
            raise InputError(
                f"a worker of {cluster} lacks a package ({error}); install this version of robustrel on every worker"
            ) from None
        except KilledWorker:
            raise InputError(
                f"the workers of {cluster} died each time they ran one batch; see their logs, and check their memory"
            ) from None
        except (Exception, asyncio.CancelledError) as error:
            if isinstance(error, CancelledError | asyncio.CancelledError) or _workers(client) is None:
                raise _lost_cluster_error(cluster) from None
            raise InputError(
                f"the work failed on {cluster} ({_summary(error)}); check that it has the same versions of Python, "
                "Dask and robustrel as this machine, or run without a scheduler"
            ) from error


def _awaited(future: Future, client: Client, address: str) -> bytes:
    """The result of one batch, which may take any time as long as the scheduler answers and has a worker."""
    cluster, deadline = _cluster_at(address), None
    while True:
        with suppress(TimeoutError):
            if _ends_before_next_check(future):
                return bytes(future.result(timeout=_ANSWER_SECONDS))
        if (workers := _workers(client)) is None:
            raise _lost_cluster_error(cluster)
        if workers:
            deadline = None
        elif deadline is None:
            deadline = time.monotonic() + _WORKER_SECONDS
            waiting = cluster_has_no_workers(address=address, seconds=_WORKER_SECONDS)
            logging.getLogger("robustrel").warning(waiting.text)
        elif time.monotonic() > deadline:
            raise InputError(
                f"{cluster} has had no workers for {_WORKER_SECONDS:g} s; start some with `dask worker ADDRESS`, "
                "or run without a scheduler"
            )


def _cluster_at(address: str) -> str:
    return f"the Dask cluster at '{address}'"


def _ends_before_next_check(future: Future) -> bool:
    for _ in range(_POLLS_PER_CHECK):
        if future.done():
            return True
        time.sleep(_CHECK_SECONDS / _POLLS_PER_CHECK)
    return False


def _workers(client: Client) -> int | None:
    """The number of workers, or None if the scheduler does not answer in time."""
    try:
        return len(client.sync(client.scheduler.ncores, callback_timeout=_ANSWER_SECONDS))
    except (Exception, asyncio.CancelledError):
        return None


def _lost_cluster_error(cluster: str) -> InputError:
    return InputError(
        f"{cluster} dropped the work, or its scheduler did not answer within {_ANSWER_SECONDS:g} s; "
        "check that it is running and try again, or run without a scheduler"
    )


def _summary(error: BaseException) -> str:
    return ": ".join([type(error).__name__, *str(error).strip().splitlines()[:1]])[:200]


@contextmanager
def _connected(address: str) -> Iterator[Client]:
    from distributed import Client

    class Impatient(Client):  # type: ignore[misc]
        def start(self, **options: object) -> None:
            # Dask's own timeout leaves out the handshake, which a port that accepts and stays silent never ends.
            try:
                super().start(callback_timeout=_ANSWER_SECONDS, **options)
            except Exception as error:
                _close(self)
                if isinstance(error, TimeoutError):
                    raise TimeoutError(f"no answer within {_ANSWER_SECONDS:g} s") from None
                raise

        def __del__(self) -> None:
            """Closing again, from the garbage collector, can deadlock the next client."""

    remedy = "give the address that `dask scheduler` prints, as tcp://HOST:PORT"
    if isinstance(address, str) and not address.strip():
        raise InputError(f"the scheduler's address is blank; {remedy}")
    try:
        client = Impatient(address, timeout=_ANSWER_SECONDS, set_as_default=False)
    except Exception as error:  # a bad address raises errors of many kinds
        raise InputError(f"cannot reach a Dask scheduler at '{address}' ({_summary(error)}); {remedy}") from None
    try:
        yield client
    finally:
        _close(client)


def _close(client: Client) -> None:
    with suppress(Exception, asyncio.CancelledError):
        client.close(timeout=_ANSWER_SECONDS / 5)


@contextmanager
def _quiet() -> Iterator[None]:
    """Silence Dask, which logs tracebacks of the failures that it also raises."""
    names = [
        name for name in logging.root.manager.loggerDict if name.split(".")[0] in ("distributed", "tornado", "asyncio")
    ]
    levels = {logger: logger.level for logger in map(logging.getLogger, names)}
    for logger in levels:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in levels.items():
            logger.setLevel(level)
