"""Ending a worker process when its parent has gone, however that ended.

PIQP holds Python's lock for minutes, so no Python code can do this. The system calls a C function instead.
"""

from __future__ import annotations

import contextlib
import ctypes
import os
import signal
import sys
import threading
import time
from typing import Any

# From the Windows API.
SYNCHRONIZE = 0x00100000
INFINITE = 0xFFFFFFFF
EXECUTE_ONLY_ONCE = 8
THIS_PROCESS = -1


def end_with_parent(lifeline: int) -> None:
    """`lifeline` is a pipe whose other end the parent holds. On Windows it is the parent's process id."""
    if sys.platform == "win32":
        _end_with_process(ctypes.WinDLL("kernel32"), lifeline)
    else:
        import fcntl

        # The pipe sends SIGIO when its other end closes.
        with contextlib.suppress(OSError):
            libc = ctypes.CDLL(None)
            libc.signal(int(signal.SIGIO), libc._exit)
            signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGIO])
            os.set_blocking(lifeline, False)
            fcntl.fcntl(lifeline, fcntl.F_SETOWN, os.getpid())
            fcntl.fcntl(lifeline, fcntl.F_SETFL, os.O_ASYNC | os.O_NONBLOCK)
            if not os.read(lifeline, 1):  # it has closed already
                os._exit(1)
        # A fork of the parent can keep the pipe open.
        threading.Thread(target=_poll_parent, args=[os.getppid()], daemon=True).start()


def _poll_parent(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(1)
    os._exit(1)


def _end_with_process(kernel: Any, process_id: int) -> None:
    """Have Windows call `TerminateProcess` on this process when the other ends. `getppid` never changes there."""
    kernel.OpenProcess.restype = ctypes.c_void_p
    if parent := kernel.OpenProcess(SYNCHRONIZE, False, process_id):
        kernel.RegisterWaitForSingleObject(
            ctypes.byref(ctypes.c_void_p()),
            ctypes.c_void_p(parent),
            kernel.TerminateProcess,
            ctypes.c_void_p(THIS_PROCESS),
            ctypes.c_ulong(INFINITE),
            ctypes.c_ulong(EXECUTE_ONLY_ONCE),
        )
