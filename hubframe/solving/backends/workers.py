"""Worker processes, so that large solves run side by side and can be stopped at any moment.

PIQP holds Python's lock and cannot be interrupted, so threads are not enough. multiprocessing would
run a script without a `__main__` guard again, and loky can only kill its workers all at once. These
workers get plain arrays, and import neither the user's code nor linopy.
"""

from __future__ import annotations

import contextlib
import math
import os
import pickle
import signal
import subprocess
import sys
import threading
import time
import weakref
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

# A bare stand-in for the package keeps `hubframe/__init__.py`, and with it seconds of imports, from running.
BOOT = """
import sys, types
sys.path[:] = sys.argv[2:]
sys.modules["hubframe"] = types.ModuleType("hubframe")
sys.modules["hubframe"].__path__ = [sys.argv[1]]
import hubframe.solving.backends.highs, hubframe.solving.backends.interior_point, hubframe.solving.backends.workers
hubframe.solving.backends.workers.serve()
"""
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")


class WorkerLostError(Exception):
    """The worker was stopped, crashed or could not start."""


def core_count() -> int:
    """Return the number of cores that this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _SharedPool:
    """Idle processes that the solves of a study pass on to each other, as starting one takes half a second."""

    lock = threading.Lock()
    studies = 0
    idle: list[subprocess.Popen[bytes]] = []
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


def _kill(processes: list[subprocess.Popen[bytes]]) -> None:
    for process in processes:
        process.kill()
    for process in processes:
        process.wait()
        for pipe in (process.stdin, process.stdout):
            with contextlib.suppress(OSError):
                pipe.close()  # type: ignore[union-attr]


class Workers:
    """Up to `count` processes that last for one solve."""

    def __init__(self, count: int) -> None:
        self.count = count
        self._free_slots = threading.Semaphore(count)
        self._lock = threading.Lock()
        self._all: list[subprocess.Popen[bytes]] = []
        self._idle: list[subprocess.Popen[bytes]] = []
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
            assert process.stdin is not None
            assert process.stdout is not None
            timer = threading.Timer(min(kill_at - time.time(), threading.TIMEOUT_MAX), process.kill)
            timer.daemon = True
            if math.isfinite(kill_at):
                timer.start()
            try:
                pickle.dump((function, arguments), process.stdin, pickle.HIGHEST_PROTOCOL)
                process.stdin.flush()
                message_type, content = pickle.load(process.stdout)
                while message_type == "update":
                    listen(content)
                    message_type, content = pickle.load(process.stdout)
            except (EOFError, OSError, ValueError, pickle.UnpicklingError):
                process.kill()
                raise WorkerLostError from None
            finally:
                timer.cancel()
            if time.time() < kill_at:
                self._idle.append(process)
        if message_type == "error":
            raise content
        return content

    def close(self) -> None:
        """End all processes, busy or not, or keep the idle ones for reuse during a study."""
        with self._lock, _SharedPool.lock:
            self._closed = True
            ending = self._all
            self._all = []
            reusable = [process for process in self._idle if process in ending and _SharedPool.studies]
            _SharedPool.idle += reusable
        _kill([process for process in ending if process not in reusable])

    def _start(self) -> subprocess.Popen[bytes]:
        command = [sys.executable, "-P", "-c", BOOT, str(Path(__file__).parents[2]), *map(str, sys.path)]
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
                # In a session of their own, Ctrl-C reaches only the parent, which then ends them.
                process = subprocess.Popen(
                    command,
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.DEVNULL,
                    env={**os.environ, **ONE_THREAD},
                    start_new_session=True,
                )
            except OSError:
                self.available = False
                raise WorkerLostError from None
            self._all.append(process)
        return process


def serve() -> None:
    """Answer requests on the standard streams until the parent goes away."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # nothing that a solver prints may get between the replies

    def send(message_type: str, content: object) -> None:
        pickle.dump((message_type, content), replies, pickle.HIGHEST_PROTOCOL)
        replies.flush()

    def exit_with_parent(parent: int) -> None:
        while os.getppid() == parent:
            time.sleep(1)
        os._exit(1)

    threading.Thread(target=exit_with_parent, args=[os.getppid()], daemon=True).start()
    while sys.stdin.buffer.peek(1):  # type: ignore[union-attr]
        function, arguments = pickle.load(sys.stdin.buffer)
        try:
            send("result", function(*arguments, lambda update: send("update", update)))
        except Exception as error:
            send("error", error)
        del function, arguments
