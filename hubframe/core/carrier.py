"""Forms of energy."""

from dataclasses import dataclass

from hubframe.core.errors import InputError


@dataclass(frozen=True, order=True)
class Carrier:
    """A form of energy. Equal names are the same carrier.

    Every carrier balances exactly, in every building and step::

        sum of flows into the building = demand

    Args:
        name: Any text, such as "heat". `hubframe.carriers` has the usual ones.
    """

    name: str

    def __post_init__(self) -> None:
        if not isinstance(self.name, str) or not self.name.strip():
            raise InputError(f"A carrier needs a name, such as Carrier('heat'), not {self.name!r}.")

    def __repr__(self) -> str:
        return f"Carrier({self.name!r})"

    def __str__(self) -> str:
        return self.name
