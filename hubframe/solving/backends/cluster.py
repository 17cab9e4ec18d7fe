"""A Dask cluster that replaces the local worker processes."""

from __future__ import annotations

import contextlib
import threading
import time
import uuid
from collections.abc import Callable
from typing import Any

from hubframe.core.errors import InputError, SolveError, import_extra
from hubframe.solving.backends.workers import WorkerLostError, Workers, print_log

POLL_SECONDS = 0.2
STOP_CHECK_SECONDS = 1.0  # between two checks, on a Dask worker, of whether the solve was stopped


def check_client(client: Any, cores: int | None) -> None:
    if cores is not None:
        raise InputError("cores has no effect on a cluster. Remove either cores or client.")
    if not isinstance(client, str) and not hasattr(client, "get_executor"):
        raise InputError(f"client is {client!r}. Give a dask.distributed.Client or a scheduler's address.")


class Cluster:
    """Runs pieces of one solve on Dask workers. It has the methods of `Workers`.

    Args:
        client: A Dask client, or a scheduler's address.
    """

    available = True

    def __init__(self, client: Any) -> None:
        self._distributed = import_extra("distributed", "cluster")
        self._owns_client = isinstance(client, str)
        self._client = self._distributed.Client(client, set_as_default=False) if self._owns_client else client
        self._closed = threading.Event()
        self._name = f"hubframe-{uuid.uuid4().hex}"
        self._stop = self._distributed.Event(self._name, client=self._client)
        self.count = max(sum(self._client.nthreads().values()), 1)

    def warm_up(self) -> None:
        """A cluster's workers are running already."""

    def run(self, function: Callable[..., Any], *arguments: Any, kill_at: float, listen: Callable[[Any], None]) -> Any:
        """Return `function(*arguments, callback)` from a Dask worker. What it passes to `callback` reaches `listen`."""
        if self._closed.is_set() or time.time() >= kill_at:
            raise WorkerLostError
        try:
            return self._submit_and_wait(function, arguments, kill_at, listen)
        except (self._distributed.KilledWorker, self._distributed.CancelledError, OSError) as error:
            raise SolveError(
                f"The cluster lost a piece of the solve: {error!r}. Check its scheduler, and its workers' memory."
            ) from error

    def _submit_and_wait(
        self, function: Callable[..., Any], arguments: tuple[Any, ...], kill_at: float, listen: Callable[[Any], None]
    ) -> Any:
        # As data, large arrays stay out of the scheduler's graph.
        work = self._client.scatter(_Work(function, arguments), hash=False)
        updates = self._distributed.Queue(f"{self._name}-{uuid.uuid4().hex}", client=self._client)
        future = self._client.submit(_run_on_worker, work, kill_at - time.time(), self._stop, updates, pure=False)
        done = threading.Event()
        future.add_done_callback(lambda _: done.set())
        try:
            while True:
                finished = done.wait(POLL_SECONDS)
                if self._closed.is_set() or time.time() > kill_at + STOP_CHECK_SECONDS:
                    raise WorkerLostError
                for _ in range(updates.qsize()):
                    update = updates.get()
                    if isinstance(update, str):
                        print_log(update)
                    else:
                        listen(update.result())
                if finished:
                    return future.result()
        finally:
            with contextlib.suppress(OSError, RuntimeError):
                future.cancel()
                updates.close()

    def close(self) -> None:
        """End the pieces that still run."""
        if not self._closed.is_set():
            self._closed.set()
            with contextlib.suppress(OSError, RuntimeError):
                self._stop.set()
            if self._owns_client:
                self._client.close()


class _Work:
    """A call that Dask takes as one piece of data."""

    def __init__(self, function: Callable[..., Any], arguments: tuple[Any, ...]) -> None:
        self.function = function
        self.arguments = arguments


def _run_on_worker(work: _Work, seconds: float, stop: Any, updates: Any) -> Any:
    """Do the work in a process of its own, which can be ended and does not block the Dask worker."""
    client = import_extra("distributed", "cluster").get_client()
    workers = Workers(1, log=updates.put)
    done = threading.Event()

    def watch() -> None:
        while not done.wait(STOP_CHECK_SECONDS):
            if stop.is_set():
                workers.close()

    def listen(update: Any) -> None:
        updates.put(client.scatter(update, hash=False))

    threading.Thread(target=watch, daemon=True).start()
    try:
        return workers.run(work.function, *work.arguments, kill_at=time.time() + seconds, listen=listen)
    except WorkerLostError:
        if workers.available:
            raise
        return work.function(*work.arguments, listen)
    finally:
        done.set()
        workers.close()
