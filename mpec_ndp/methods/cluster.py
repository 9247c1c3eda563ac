"""Connecting to a Dask cluster that can run this package."""

import contextlib
import queue
from collections.abc import Iterator
from typing import Any

from mpec_ndp.core.errors import InputError, SolverError, quoted
from mpec_ndp.core.log import messages
from mpec_ndp.core.version import __version__

CONNECT_SECONDS = 10
WORKER_SECONDS = 60


@contextlib.contextmanager
def connected(address: str | None) -> Iterator[Any]:
    """A client whose workers have this release, compiled; None without an address."""
    if address is None:
        yield None
        return
    import distributed

    try:
        client = distributed.Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, AssertionError) as error:
        raise InputError(
            f"no Dask scheduler answers at {quoted(address, 200)}: {error}. Start one with "
            "'dask scheduler', and give its address, such as tcp://127.0.0.1:8786."
        ) from None
    with client:
        prepare_workers(client)
        try:
            yield client
        except (
            distributed.KilledWorker,
            distributed.client.FutureCancelledError,
            OSError,
        ) as error:
            raise SolverError(f"the cluster failed: {error}. Run the command again.") from None


class Arrivals:
    """Dask futures as they finish. Unlike `distributed.wait`, this needs no default client."""

    def __init__(self) -> None:
        self._finished: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def watch(self, future: Any) -> Any:
        future.add_done_callback(self._finished.put)
        return future

    def within(self, seconds: float) -> list[Any]:
        try:
            return [self._finished.get(timeout=seconds)]
        except queue.Empty:
            return []


def sent(client: Any, value: Any) -> Any:
    """`value` on the cluster. Unlike scattered data, it is restored if its worker dies."""
    return client.submit(_same, value, pure=False)


def _same(value: Any) -> Any:
    return value


def prepare_workers(client: Any) -> None:
    if not client.nthreads():
        messages.info("Waiting for a worker to join the cluster.")
        try:
            client.wait_for_workers(1, timeout=WORKER_SECONDS)
        except TimeoutError:
            raise InputError("the cluster has no workers. Start some with 'dask worker'.") from None
    try:
        versions = set(client.run(_installed_version).values())
    except ImportError:
        versions = {"none"}
    if other := versions - {__version__}:
        raise InputError(
            f"a worker has mpec-ndp version {min(other)}. Install {__version__} on every worker."
        )


def _installed_version() -> str:
    return __version__
