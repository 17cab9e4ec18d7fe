"""Annotations for the fields of your own technologies. Each refuses values outside its range, by name."""

from hubframe.components.component import Size
from hubframe.core.values import (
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
