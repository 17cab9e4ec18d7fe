"""Making the district of each point of a sweep."""

from __future__ import annotations

import copy
import threading
import uuid
import weakref
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from hubframe.district.district import District
from hubframe.studies.copies import copy_district

# Locks cannot be pickled, so the copies of a grid on a Dask worker find theirs by its name.
_LOCKS: weakref.WeakValueDictionary[str, threading.Semaphore] = weakref.WeakValueDictionary()
_LOCKS_GUARD = threading.Lock()


class Grid:
    """Calls the user's function for one point at a time, and copies the district, as the next call may edit it."""

    def __init__(self, make: Callable[..., District], values: Mapping[str, Sequence[Any]]) -> None:
        self._make = make
        self._values = values
        self._name = uuid.uuid4().hex

    def __call__(self, *positions: int) -> District:
        """Return the district for the value at each of these positions, one for each parameter."""
        parameters = {name: self._values[name][at] for name, at in zip(self._values, positions, strict=True)}
        with _LOCKS_GUARD:
            lock = _LOCKS.setdefault(self._name, threading.Semaphore())
        with lock:
            district = self._make(**parameters)
            if not isinstance(district, District):
                raise TypeError(f"The function returned {repr(district)[:60]}. Let it return a District.")
            try:
                return copy.deepcopy(district)
            except Exception:  # a user's class may hold something that cannot be copied, such as an open file
                return copy_district(district)
