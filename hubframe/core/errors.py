"""The errors and the warning that hubframe raises."""

from collections.abc import Iterable
from difflib import get_close_matches


class HubframeError(Exception):
    """Base of every error that hubframe raises on purpose."""


class InputError(HubframeError, ValueError):
    """The description of the district is wrong. The message names the place and the mend."""


class InfeasibleError(HubframeError):
    """No design can do what is asked. The message says what cannot be met, and by how much."""


class SolveError(HubframeError):
    """The solver gave no answer that passed the checks."""


class UnboundedError(InputError, SolveError):
    """The cost can fall without end. The message names the components that take part."""


class KeywordError(InputError, TypeError):
    """An argument is unknown or missing."""


class UnknownAttributeError(InputError, AttributeError):
    """An attribute is unknown or cannot be set."""


class HubframeWarning(UserWarning):
    """The answer solves the model, but the model is probably not what was meant."""


def suggest(name: object, known: Iterable[object]) -> str:
    """Return a sentence that offers the nearest known name, or else lists the known ones."""
    names = [str(each) for each in known]
    by_lower_case = {each.lower(): each for each in names}
    if nearest := get_close_matches(str(name).lower(), by_lower_case, n=1):
        return f"Did you mean {by_lower_case[nearest[0]]!r}?"
    return f"Choose from {listed(map(repr, names), 20)}." if names else "There is none."


def listed(items: Iterable[str], most: int = 5) -> str:
    """Join items with commas, and count those past the first `most`."""
    every = list(items)
    rest = f" and {len(every) - most:,} more" if len(every) > most else ""
    return ", ".join(every[:most]) + rest
