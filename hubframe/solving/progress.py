"""Progress on a terminal, in a notebook or in a log."""

from __future__ import annotations

import math
import shutil
import sys
import time

from hubframe.solving.program import Solution

QUIET_SECONDS = 2.0
LOG_SECONDS = 30.0  # between two lines, where a line cannot be rewritten
STALL_SECONDS = 20.0
MIN_GAP_REDUCTION = 0.1  # the share by which the gap has to shrink to count as progress
HINT = (
    "Proving a smaller gap may take very long. solve(prove=False), or --no-prove on the command line, "
    "returns once the search stops improving. Ctrl-C keeps the best design so far."
)


class ProgressLine:
    """Rewrites one line of standard error. `wanted=None` shows it only in a terminal or notebook."""

    def __init__(self, wanted: bool | None) -> None:
        stream = sys.stderr
        is_interactive = stream is not None and (stream.isatty() or type(stream).__module__.startswith("ipykernel"))
        self.shown = is_interactive if wanted is None else wanted
        self._started = time.time()
        self._text = ""

    def show(self, state: str) -> None:
        if self.shown and time.time() - self._started >= QUIET_SECONDS:
            self._write(self._with_elapsed_time(state))

    def say(self, text: str) -> None:
        """Write a line that stays, also in a log or a pipe."""
        self.clear()
        if sys.stderr is not None:
            print(self._with_elapsed_time(text), file=sys.stderr, flush=True)

    def clear(self) -> None:
        if self._text:
            self._write("")
            print(end="\r", file=sys.stderr, flush=True)

    def _with_elapsed_time(self, text: str) -> str:
        minutes, seconds = divmod(int(time.time() - self._started), 60)
        return f"hubframe {minutes}:{seconds:02d}  {text}"

    def _write(self, text: str) -> None:
        text = text[: shutil.get_terminal_size().columns - 1]
        if text != self._text:
            print("\r" + text.ljust(len(self._text)), end="", file=sys.stderr, flush=True)
            self._text = text


class SolveProgress:
    """Shows a solve's best cost and gap, and says once what to do when they stall.

    Args:
        wanted: False shows nothing. With None, a log or a pipe gets a plain line at intervals.
        in_study: Whether this is one solve of many, whose own line is shown instead.
    """

    def __init__(self, wanted: bool | None, *, in_study: bool = False) -> None:
        self._silent = wanted is False
        self._line = ProgressLine(False if in_study else wanted)
        self._logs = not (self._silent or in_study or self._line.shown)
        self._logged = ""
        self._logged_at = time.time()
        self._gap = math.inf
        self._improved_at = math.inf
        self._hinted = False

    def show(self, stage: str, best: Solution, *, proving: bool) -> None:
        """Update the line. `proving` is true in the phase that `prove=False` would skip or shorten."""
        now = time.time()
        figures = _figures(best)
        text = f"{stage}, {figures}" if figures else stage
        self._line.show(text)
        if self._logs and figures != self._logged and now > self._logged_at + LOG_SECONDS:
            self._logged = figures
            self._logged_at = now
            self._line.say(text)
        if not (proving and figures):
            self._improved_at = math.inf
        elif best.gap < (1 - MIN_GAP_REDUCTION) * self._gap or self._improved_at == math.inf:
            self._gap = best.gap
            self._improved_at = now
        elif now > self._improved_at + STALL_SECONDS and not (self._hinted or self._silent):
            self._hinted = True
            self._line.say(f"Progress has stalled at {figures}. {HINT}")

    def clear(self) -> None:
        self._line.clear()


def _figures(best: Solution) -> str:
    if not math.isfinite(best.cost):
        return ""
    gap = f"gap {best.gap:.2%}" if math.isfinite(best.gap) else "no bound yet"
    return f"best cost {best.cost:,.2f}, {gap}"
