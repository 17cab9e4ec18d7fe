"""Annotations for the fields of your own technologies. Each refuses values outside its range, by name."""

from hubframe.components.component import Size
from hubframe.core.value_ranges import (
    Celsius,
    Efficiency,
    Loss,
    NonNegative,
    Positive,
    VaryingCelsius,
    VaryingNonNegative,
    VaryingPositive,
    VaryingShare,
)

__all__ = [
    "Celsius",
    "Efficiency",
    "Loss",
    "NonNegative",
    "Positive",
    "Size",
    "VaryingCelsius",
    "VaryingNonNegative",
    "VaryingPositive",
    "VaryingShare",
]
