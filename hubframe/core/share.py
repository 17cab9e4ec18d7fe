"""Emission caps stated as a share of a reference."""

from typing import Annotated, Protocol, TypeAlias, runtime_checkable

import pandas as pd

from hubframe.core.errors import InputError
from hubframe.core.fields import parameter
from hubframe.core.parameters import Parameters
from hubframe.core.value_ranges import Limits


@runtime_checkable
class Reference(Protocol):
    """What a cap needs of a `Result`."""

    @property
    def emissions_by_building(self) -> pd.Series: ...

    @property
    def hours(self) -> float: ...


class Share(Parameters):
    """An emission cap as a share of a reference: `max_emissions=Share(0.3, of=reference)`.

    Args:
        share: 0.3 allows 30 % of the reference. [-]
        of: The reference emissions, or a `Result`. With a result, a building's cap refers to the
            building of the same name. [kg CO2]
    """

    share: Annotated[float, Limits(at_least=0)] = parameter(kw_only=False)
    of: float | Reference


Cap: TypeAlias = float | Share | None


def kilograms(cap: float | Share, hours: float, building: str | None = None) -> float:
    """Return a checked cap in kg, for a building or the district, on a span of `hours`."""
    if not isinstance(cap, Share):
        return cap
    if not isinstance(cap.of, Reference):
        return cap.share * cap.of
    place = "max_emissions" if building is None else f"Building {building!r}: max_emissions"
    if abs(cap.of.hours - hours) > 0.01 * hours:
        raise InputError(
            f"{place} refers to a result for {cap.of.hours:g} hours, but this district stands for "
            f"{hours:g}. Solve the reference on the same span, or give it in kg."
        )
    emissions = cap.of.emissions_by_building
    if building is None:
        return cap.share * float(emissions.sum())
    if building not in emissions.index:
        raise InputError(f"{place} refers to a result without this building. Give the reference in kg.")
    return cap.share * float(emissions[building])
