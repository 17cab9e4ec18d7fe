"""One worker process: how it starts, what it does, and why it has ended."""

from __future__ import annotations

import contextlib
import os
import pickle
import signal
import subprocess
import sys
import threading
import traceback
from collections import deque
from functools import partial
from pathlib import Path
from typing import IO, cast

from hubframe.core.errors import HubframeError, SolveError
from hubframe.solving.backends.highs import LogRelay, use_threads
from hubframe.solving.backends.lifeline import end_with_parent

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
KEPT_LINES = 20  # of what a worker has printed
EXIT_SECONDS = 2  # how long a worker that has stopped answering may take to end
KILLED = -9  # the exit status after SIGKILL, which the system sends when memory runs out


class WorkerProcess:
    """A Python that runs the code `boot`, with the package's folder, its lifeline and `sys.path` as arguments."""

    def __init__(self, boot: str) -> None:
        self._parent_end = contextlib.ExitStack()
        with contextlib.ExitStack() as child_end:
            lifeline = os.getpid()
            inherited = []
            if sys.platform != "win32":
                lifeline, held = os.pipe()
                child_end.callback(os.close, lifeline)
                self._parent_end.callback(os.close, held)
                inherited.append(lifeline)
            arguments = [Path(__file__).parents[2], lifeline, *sys.path]
            try:
                # In a session of their own, Ctrl-C reaches only the parent, which then ends them.
                self._process = subprocess.Popen(
                    [sys.executable, "-P", "-c", boot, *map(str, arguments)],
                    stdin=subprocess.PIPE,
                    stdout=subprocess.PIPE,
                    stderr=subprocess.PIPE,
                    env={**os.environ, **ONE_THREAD},
                    pass_fds=inherited,
                    start_new_session=True,
                )
            except OSError:
                self._parent_end.close()
                raise
        self.requests = cast(IO[bytes], self._process.stdin)
        self.replies = cast(IO[bytes], self._process.stdout)
        self._last_lines: deque[bytes] = deque(maxlen=KEPT_LINES)
        self._reader = threading.Thread(target=self._read_output, daemon=True)
        self._reader.start()

    def _read_output(self) -> None:
        with cast(IO[bytes], self._process.stderr) as output:
            for line in output:
                self._last_lines.append(line)

    def kill(self) -> None:
        self._process.kill()

    def release(self) -> None:
        """Wait for the killed process, and close its pipes."""
        self._process.wait()
        self._parent_end.close()
        for pipe in (self.requests, self.replies):
            with contextlib.suppress(OSError):
                pipe.close()

    def cause_of_end(self) -> str:
        """Say why the process has stopped answering, and what to do."""
        try:
            status = self._process.wait(EXIT_SECONDS)
        except subprocess.TimeoutExpired:
            return "Its reply could not be read. Check that Python prints nothing when it starts."
        if status == KILLED:
            return "It was killed, probably because it ran out of memory. Use fewer cores, or fewer steps."
        self._reader.join(EXIT_SECONDS)
        output = b"".join(self._last_lines.copy()).decode(errors="replace").strip()
        cause = f'Its exit status is {status}. Check that {sys.executable} can import hubframe, or try solver="highs".'
        return f"{cause} It printed:\n{output}" if output else cause


def serve(lifeline: int) -> None:
    """Answer requests on the standard streams until the parent goes away."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    end_with_parent(lifeline)
    replies = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # nothing that a solver prints may get between the replies
    lock = threading.Lock()  # HiGHS may call back from any of its threads

    def send(message_type: str, content: object) -> None:
        with lock:
            pickle.dump((message_type, content), replies, pickle.HIGHEST_PROTOCOL)
            replies.flush()

    LogRelay.send = partial(send, "log")
    while sys.stdin.buffer.peek(1):  # type: ignore[union-attr]
        function, arguments, threads = pickle.load(sys.stdin.buffer)
        try:
            use_threads(threads)
            send("result", function(*arguments, partial(send, "update")))
        except Exception as error:
            send("error", _sendable(error))
        del function, arguments


def _sendable(error: Exception) -> Exception:
    """Return the error in a form that survives pickling, which drops the traceback."""
    details = "In the solver's process:\n" + "".join(traceback.format_exception(error)).rstrip()
    try:
        pickle.loads(pickle.dumps(error))
    except Exception:
        return SolveError(details)
    if not isinstance(error, HubframeError):
        error.add_note(details)
    return error
