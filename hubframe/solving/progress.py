"""One line of progress on a terminal or in a notebook."""

from __future__ import annotations

import shutil
import sys
import time

QUIET_SECONDS = 2.0


class ProgressLine:
    """Rewrites one line of standard error. `wanted=None` shows it only where someone is watching."""

    def __init__(self, wanted: bool | None) -> None:
        stream = sys.stderr
        watched = stream is not None and (stream.isatty() or type(stream).__module__.startswith("ipykernel"))
        self._shown = watched if wanted is None else wanted
        self._started = time.time()
        self._text = ""

    def show(self, state: str) -> None:
        seconds = time.time() - self._started
        if self._shown and seconds >= QUIET_SECONDS:
            self._write(f"hubframe {int(seconds) // 60}:{int(seconds) % 60:02d}  {state}")

    def clear(self) -> None:
        if self._text:
            self._write("")
            print(end="\r", file=sys.stderr, flush=True)

    def _write(self, text: str) -> None:
        text = text[: shutil.get_terminal_size().columns - 1]
        if text != self._text:
            print("\r" + text.ljust(len(self._text)), end="", file=sys.stderr, flush=True)
            self._text = text
