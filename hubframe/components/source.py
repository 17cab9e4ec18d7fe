"""Energy that the site gives for free: sun, wind, waste heat."""

from typing import ClassVar

from hubframe.components.component import Component, Size
from hubframe.core.carrier import Carrier
from hubframe.core.fleet import Fleet
from hubframe.core.parameters import parameter
from hubframe.core.values import VaryingNonNegative


class Source(Component):
    """Gives up to `profile x size` kW.

    Variable: `flow` (kW). ::

        0 <= flow[t] <= profile[t] * size                         (equal, if not curtail)

    Attributes:
        profile: kW for each unit of size.
        curtail: Whether it may give less than it could.
        solar_heat: Whether its output is solar heat. Only the solar fraction needs to know.
    """

    carrier: Carrier = parameter(kw_only=False)
    size: Size
    profile: VaryingNonNegative
    curtail: bool = True
    solar_heat: bool | None = None

    role: ClassVar[str] = "source"

    def ports(self) -> tuple[list[Carrier], list[Carrier]]:
        taken, given = super().ports()
        return [each for each in taken if each != self.carrier], given

    def check(self) -> None:
        super().check()
        if not self.curtail:
            self.need_size("with curtail=False it gives all of profile x size")

    @classmethod
    def formulate(cls, fleet: Fleet) -> None:
        super().formulate(fleet)
        flow = fleet.add_variable("flow")
        fleet.add_limit("capacity", flow, fleet.profile)
        fleet.add_flow(fleet.carrier, flow)
        if firm := fleet.subset(~fleet.curtail):
            firm.add_constraint("no_curtailment", firm.flow - firm.size * firm.profile >= 0)
