"""The mistake of giving positions in degrees, where metres are meant."""

import math
from collections.abc import Iterable, Sequence

IN_DEGREES = (
    "its positions look like longitude and latitude, so all its lengths are below 1 m. "
    "Give positions in metres, as read_map does, or give each length."
)


def look_like_degrees(pairs: Iterable[tuple[Sequence[float], Sequence[float]]]) -> bool:
    """Return whether the straight lines between these ends are too short for a network, and fit on a globe."""
    pairs = list(pairs)
    longest = max((math.dist(start, end) for start, end in pairs), default=0)
    return 0 < longest < 1 and all(abs(value) <= 360 for start, end in pairs for value in (*start, *end))
