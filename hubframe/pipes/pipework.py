"""A designed heat network as one component of a district."""

from __future__ import annotations

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pandas as pd
import xarray as xr

from hubframe.components.component import Component
from hubframe.core.carrier import Carrier
from hubframe.core.fleet import Fleet
from hubframe.core.value_ranges import NonNegative, Varying, VaryingNonNegative


@dataclass(frozen=True, eq=False)
class Plan:
    """The drawing of a network: rows of x, y and diameter in m, with a row of NaN after each pipe."""

    vertices: np.ndarray

    def __str__(self) -> str:
        return f"{np.isnan(self.vertices[:, 2]).sum():,} pipes"


class Pipework(Component):
    """Pipes whose operation is already calculated. `HeatNetworkDesign.building` makes it. The size is in m of route.

    ::

        flow of heat = -heat_loss[t],    flow of electricity = -pump_power[t]

    Args:
        heat: The carrier that the pipes lose.
        electricity: The carrier that drives the pumps.
        heat_loss: The heat loss of all pipes. [kW]
        pump_power: The electric power of the pumps. [kW]
        linear_heat_density: The heat delivered in a year for each metre of route, for the result. [kWh/m]
        loss_share: The share of the plant's heat that the pipes lose, for the result. [-]
        plan: The drawing of the network, for maps of the result.
    """

    heat: Carrier
    electricity: Carrier
    heat_loss: Varying
    pump_power: VaryingNonNegative
    linear_heat_density: NonNegative
    loss_share: float
    plan: Plan

    unit: ClassVar[str] = "m"

    def ports(self) -> tuple[list[Carrier], list[Carrier]]:
        return [self.heat, self.electricity], []

    @classmethod
    def formulate(cls, fleet: Fleet) -> None:
        super().formulate(fleet)
        fleet.add_flow(fleet.heat, fleet.heat_loss, -1)
        fleet.add_flow(fleet.electricity, fleet.pump_power, -1)
        fleet.add_report("linear_heat_density", fleet.linear_heat_density, unit="kWh/m a year")
        fleet.add_report("loss_share", fleet.loss_share, unit="of the heat")
        _report_plans(fleet)


def _report_plans(fleet: Fleet) -> None:
    """Report the vertices of all plans, padded with NaN to the same length."""
    plans = [plan.vertices for plan in fleet.plan.values]
    vertex_count = max(map(len, plans))
    padded = np.full((len(plans), vertex_count, 3), np.nan)
    for member, vertices in enumerate(plans):
        padded[member, : len(vertices)] = vertices
    coords = [fleet.plan.indexes["component"], pd.RangeIndex(vertex_count, name="vertex")]
    for column, name in enumerate(("x", "y", "diameter")):
        fleet.add_report(f"plan_{name}", xr.DataArray(padded[..., column], coords), unit="m")
