"""The errors and the warning that hubframe raises."""

import importlib
from collections.abc import Iterable
from difflib import get_close_matches
from types import ModuleType
from typing import Any


class HubframeError(Exception):
    """Base of every error that hubframe raises on purpose."""


class InputError(HubframeError, ValueError):
    """The description of the district is wrong. The message names the place and says what to change."""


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


class MissingExtraError(HubframeError, ImportError):
    """An optional dependency is not installed. The message names the extra."""


class SolveInterrupted(KeyboardInterrupt):
    """Ctrl-C ended a solve that had a design already.

    Attributes:
        result: The best design so far, checked like any other `Result`.
    """

    def __init__(self, result: Any) -> None:
        super().__init__("The best design so far is this error's `result`. At a prompt: sys.last_value.result")
        self.result = result


class HubframeWarning(UserWarning):
    """The answer solves the model, but the model is probably not what was meant."""


def suggest(name: object, known: Iterable[object]) -> str:
    """Return a sentence that offers the nearest known name, or else lists the known ones."""
    names = [str(known_name) for known_name in known]
    by_lower_case = {known_name.lower(): known_name for known_name in names}
    if nearest := get_close_matches(str(name).lower(), by_lower_case, n=1):
        return f"Did you mean {by_lower_case[nearest[0]]!r}?"
    return f"Choose from {join_with_commas(map(repr, names), 20)}." if names else "There is none."


def join_with_commas(items: Iterable[str], max_shown: int = 5) -> str:
    """Join items with commas, and count those past the first `max_shown`."""
    texts = list(items)
    rest = f" and {len(texts) - max_shown:,} more" if len(texts) > max_shown else ""
    return ", ".join(texts[:max_shown]) + rest


def import_extra(module: str, extra: str) -> ModuleType:
    """Import an optional dependency, or say how to install it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise MissingExtraError(f'This needs {module}. Install it with: pip install "hubframe[{extra}]"') from error
