"""Plant that turns carriers into other carriers."""

from collections.abc import Mapping
from typing import Any, ClassVar, TypeAlias

import numpy as np
import xarray as xr

from hubframe.components.component import Component
from hubframe.core.carrier import Carrier
from hubframe.core.errors import InputError
from hubframe.core.fleet import Fleet
from hubframe.core.values import VaryingNonNegative, VaryingShare

Ratios: TypeAlias = Mapping[Carrier, VaryingNonNegative]


class Converter(Component):
    """Turns its inputs into its outputs, in fixed ratios.

    Variables: `flow` (kW of the rated carrier) and, with a minimum load, `on`. ::

        flow of carrier c = flow[t] * (outputs[c, t] - inputs[c, t]) / ratio of the rated carrier[t]
        0 <= flow[t] <= size
        flow[t] >= min_load[t] * size if on[t], else flow[t] = 0

    It stands still in steps where the ratio of the rated carrier is 0.

    Attributes:
        inputs: The ratio of each carrier it takes, such as `{gas: 1}`.
        outputs: The ratio of each carrier it gives, such as `{heat: 0.9}`.
        rated: The carrier whose kW the size counts. By default the first output.
        min_load: The share of its size below which it cannot run.
    """

    inputs: Ratios
    outputs: Ratios
    rated: Carrier | None = None
    min_load: VaryingShare = 0

    role: ClassVar[str] = "converter"

    def ports(self) -> tuple[list[Carrier], list[Carrier]]:
        taken, given = super().ports()
        return (
            [each for each in taken if each in self.inputs or each not in self.outputs],
            [each for each in given if each in self.outputs or each not in self.inputs],
        )

    def check(self) -> None:
        super().check()
        if not self.inputs and not self.outputs:
            raise InputError("inputs and outputs are both empty. Give it at least one carrier.")
        if both := [carrier for carrier in self.inputs if carrier in self.outputs]:
            raise InputError(f"{both[0].name!r} is in both inputs and outputs. Give the net ratio in one of them.")
        if self.rated is not None and self.rated not in {**self.inputs, **self.outputs}:
            raise InputError(
                f"rated is {self.rated.name!r}, which it neither takes nor gives. Name one of its carriers."
            )
        if np.any(self.min_load):
            self.need_size("min_load is a share of the size")

    @classmethod
    def formulate(cls, fleet: Fleet) -> None:
        super().formulate(fleet)
        rated = fleet.gather(_rated_ratio, varies=True)
        fleet.refuse((rated == 0).all("time"), "the ratio of its rated carrier is always 0. Give it one above 0.")
        flow = fleet.add_variable("flow", upper=xr.where(rated > 0, np.inf, 0.0))
        fleet.add_limit("capacity", flow)
        ratios = fleet.gather(_signed_ratios, varies=True) / rated.where(rated > 0, np.inf)
        fleet.add_flow(ratios.carrier, flow, ratios)
        if switched := fleet.subset(fleet.min_load > 0):
            on = switched.add_variable("on", kind="binary")
            switched.add_constraint("off", switched.flow <= 0, unless=on)
            switched.add_constraint("min_load", switched.flow - switched.size * switched.min_load >= 0, only_if=on)


def _rated_ratio(converter: Converter) -> Any:
    ratios = {**converter.outputs, **converter.inputs}
    return ratios[converter.rated or next(iter(ratios))]


def _signed_ratios(converter: Any) -> dict[Carrier, Any]:
    return {**converter.outputs, **{carrier: -ratio for carrier, ratio in converter.inputs.items()}}
