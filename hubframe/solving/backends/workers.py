"""Worker processes, so that large solves run side by side and can be stopped at any moment.

PIQP holds Python's lock and cannot be interrupted, so threads are not enough. multiprocessing would
run a script without a `__main__` guard again, and loky can only kill its workers all at once. These
workers get plain arrays, and import neither the user's code nor linopy.
"""

from __future__ import annotations

import contextlib
import math
import pickle
import sys
import threading
import time
import weakref
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

from hubframe.solving.backends.highs import threads_for
from hubframe.solving.backends.worker_process import WorkerProcess

# A bare stand-in for the package keeps `hubframe/__init__.py`, and with it seconds of imports, from running.
BOOT = """
import sys, types
sys.path[:] = sys.argv[3:]
sys.modules["hubframe"] = types.ModuleType("hubframe")
sys.modules["hubframe"].__path__ = [sys.argv[1]]
import hubframe.solving.backends.interior_point, hubframe.solving.backends.worker_process
hubframe.solving.backends.worker_process.serve(int(sys.argv[2]))
"""


class WorkerLostError(Exception):
    """The worker was stopped, crashed or could not start. The message gives the cause, if it is known."""


def print_log(text: str) -> None:
    """Show a piece of the solver's log. A console that cannot take it must not end the solve."""
    with contextlib.suppress(OSError, ValueError):
        print(text, end="", flush=True)


class _SharedPool:
    """Idle processes that the solves of a study pass on to each other, as starting one takes half a second."""

    lock = threading.Lock()
    studies = 0
    idle: list[WorkerProcess] = []
    in_use: weakref.WeakSet[Workers] = weakref.WeakSet()


@contextlib.contextmanager
def kept_workers() -> Iterator[None]:
    """Let solves reuse each other's processes. When the last such block ends, so do all of them."""
    with _SharedPool.lock:
        _SharedPool.studies += 1
    try:
        yield
    finally:
        with _SharedPool.lock:
            _SharedPool.studies -= 1
            is_last = not _SharedPool.studies
            idle = _SharedPool.idle[:] if is_last else []
            busy = list(_SharedPool.in_use) if is_last else []
            del _SharedPool.idle[: len(idle)]
        _kill(idle)
        for workers in busy:
            workers.close()


def _kill(processes: list[WorkerProcess]) -> None:
    for process in processes:
        process.kill()
    for process in processes:
        process.release()


class Workers:
    """Up to `count` processes that last for one solve. `log` gets the solver's log, if that is switched on."""

    def __init__(self, count: int, log: Callable[[str], None] = print_log) -> None:
        self.count = count
        self._log = log
        self._free_slots = threading.Semaphore(count)
        self._lock = threading.Lock()
        self._all: list[WorkerProcess] = []
        self._idle: list[WorkerProcess] = []
        self._closed = False
        # Where Python is embedded, sys.executable may be the host program.
        is_python = Path(sys.executable or "").name.lower().startswith("python")
        self.available = is_python and not getattr(sys, "frozen", False)

    def warm_up(self) -> None:
        """Start one process now, so that it has done its imports when work comes. More would slow the build."""
        with contextlib.suppress(WorkerLostError):
            self._idle.append(self._start())

    def run(self, function: Callable[..., Any], *arguments: Any, kill_at: float, listen: Callable[[Any], None]) -> Any:
        """Return `function(*arguments, callback)` from a worker. What it passes to `callback` reaches `listen`."""
        with self._free_slots:
            if time.time() >= kill_at:
                raise WorkerLostError
            with self._lock:
                process = self._idle.pop() if self._idle else None
            process = process or self._start()
            timer = threading.Timer(min(kill_at - time.time(), threading.TIMEOUT_MAX), process.kill)
            timer.daemon = True
            if math.isfinite(kill_at):
                timer.start()
            try:
                message_type, content = self._exchange(process, function, arguments, listen)
            except (EOFError, OSError, ValueError, pickle.UnpicklingError):
                cause = process.cause_of_end()
                process.kill()
                raise WorkerLostError(cause) from None
            finally:
                timer.cancel()
            if time.time() < kill_at:
                self._idle.append(process)
        if message_type == "error":
            raise content
        return content

    def _exchange(
        self,
        process: WorkerProcess,
        function: Callable[..., Any],
        arguments: tuple[Any, ...],
        listen: Callable[[Any], None],
    ) -> tuple[str, Any]:
        """Send a request, and return the type and the content of the last reply."""
        pickle.dump((function, arguments, threads_for(self.count)), process.requests, pickle.HIGHEST_PROTOCOL)
        process.requests.flush()
        listeners = {"update": listen, "log": self._log}
        while True:
            message_type, content = pickle.load(process.replies)
            if message_type not in listeners:
                return message_type, content
            listeners[message_type](content)

    def close(self) -> None:
        """End all processes, busy or not, or keep the idle ones for reuse during a study."""
        with self._lock, _SharedPool.lock:
            self._closed = True
            ending = self._all
            self._all = []
            reusable = [process for process in self._idle if process in ending and _SharedPool.studies]
            _SharedPool.idle += reusable
        _kill([process for process in ending if process not in reusable])

    def _start(self) -> WorkerProcess:
        with self._lock:
            if self._closed or not self.available:
                raise WorkerLostError
            with _SharedPool.lock:
                if _SharedPool.studies and threading.current_thread() is not threading.main_thread():
                    _SharedPool.in_use.add(self)
                if _SharedPool.idle:
                    self._all.append(_SharedPool.idle.pop())
                    return self._all[-1]
            try:
                process = WorkerProcess(BOOT)
            except OSError:
                self.available = False
                raise WorkerLostError from None
            self._all.append(process)
        return process
