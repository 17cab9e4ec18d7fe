"""Warning filters where there are threads.

All threads share one list of filters. `warnings.catch_warnings` replaces that list and puts it back later,
so two such blocks that overlap leave the filters of one of them behind.
"""

from __future__ import annotations

import contextlib
import threading
import warnings
from collections.abc import Iterator
from typing import Any


class _ThreadPattern:
    """Takes the place of a filter's regular expression, and matches in one thread only."""

    def __init__(self, start: str) -> None:
        self.pattern = start
        self.thread: int | None = threading.get_ident()

    def match(self, message: str) -> bool:
        return threading.get_ident() == self.thread and message.startswith(self.pattern)


@contextlib.contextmanager
def ignoring(category: type[Warning], start: str = "") -> Iterator[None]:
    """Ignore this thread's warnings of a category, if their message begins with `start`."""
    pattern = _ThreadPattern(start)
    entry = ("ignore", pattern, category, None, 0)
    filters: Any = warnings.filters
    filters.insert(0, entry)
    try:
        yield
    finally:
        pattern.thread = None  # another thread may have copied the list
        current: Any = warnings.filters
        for holder in (filters, current):
            with contextlib.suppress(ValueError):
                holder.remove(entry)


class _Kept:
    lock = threading.Lock()
    blocks = 0
    restore = contextlib.ExitStack()


@contextlib.contextmanager
def kept_filters() -> Iterator[None]:
    """Put the filters back when the last such block ends. pandas and xarray use `catch_warnings` in any thread."""
    with _Kept.lock:
        if not _Kept.blocks:
            _Kept.restore.enter_context(warnings.catch_warnings())
        _Kept.blocks += 1
    try:
        yield
    finally:
        with _Kept.lock:
            _Kept.blocks -= 1
            if not _Kept.blocks:
                _Kept.restore.close()
