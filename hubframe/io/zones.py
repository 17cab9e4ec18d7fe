"""Describing a time zone by a name or an offset, so that it can be saved."""

from __future__ import annotations

import contextlib
import os
import re
import warnings
import zoneinfo
from collections.abc import Iterator

import pandas as pd

from hubframe.core.errors import HubframeWarning

NAME_IN_PATH = re.compile(r"zoneinfo/([\w/+-]+)")


def describe_zone(times: pd.DatetimeIndex) -> str | float | None:
    """Return the name of a time zone, or a UTC offset in seconds, that gives these local times."""
    zone = times.tz
    if zone is None:
        return None
    # zoneinfo, pytz and dateutil each keep the name in a different place.
    if name := getattr(zone, "key", None) or getattr(zone, "zone", None):
        return str(name)
    if match := NAME_IN_PATH.search(repr(zone)):
        return match[1]
    times = times.dropna()
    local_times = times.tz_localize(None)
    offsets = (local_times - times.tz_convert(None)).total_seconds().unique()
    if len(offsets) <= 1:
        return float(offsets[0]) if len(offsets) else 0.0
    for candidate in _zone_names():
        with contextlib.suppress(KeyError, ValueError, OSError):  # the system's name may be no zone's
            named_zone = zoneinfo.ZoneInfo(candidate)
            fits_first = times[0].to_pydatetime(warn=False).astimezone(named_zone).utcoffset() == times[0].utcoffset()
            if fits_first and times.tz_convert(named_zone).tz_localize(None).equals(local_times):
                return candidate
    message = (
        f"No named time zone changes its clocks as {zone!r} does. The times are saved with the UTC offset of the "
        "first one. To keep the local times, use a named zone, such as 'Europe/Zurich'."
    )
    warnings.warn(message, HubframeWarning, stacklevel=2)
    return float(offsets[0])


def _zone_names() -> Iterator[str]:
    """Yield the names of all zones, with this computer's own first."""
    if name := os.environ.get("TZ"):
        yield name.removeprefix(":")
    if match := NAME_IN_PATH.search(os.path.realpath("/etc/localtime")):
        yield match[1]
    yield from sorted(zoneinfo.available_timezones() - {"localtime"})
