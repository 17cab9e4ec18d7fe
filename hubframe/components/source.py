"""Energy that the site gives for free: sun, wind, waste heat."""

from typing import Any, ClassVar

from hubframe.components.component import Size
from hubframe.components.plant import Plant
from hubframe.core.carrier import Carrier
from hubframe.core.errors import InputError
from hubframe.core.fields import parameter
from hubframe.core.fleet import Fleet
from hubframe.core.value_ranges import VaryingNonNegative


class Source(Plant):
    """Gives up to `profile x size` kW.

    `Plant` has the other limits on its `flow`. ::

        0 <= flow[t] <= availability[t] * profile[t] * size       (equal, if not curtail)

    Args:
        carrier: What it gives.
        profile: What it can give in each step. [kW per size unit]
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
        return [carrier for carrier in taken if carrier != self.carrier], given

    @property
    def usable(self) -> Any:
        return super().usable * self.profile

    def check(self) -> None:
        super().check()
        if not self.curtail:
            self.need_size("with curtail=False it gives all of profile x size")
            if self.switched_by:
                raise InputError(
                    f"with curtail=False it cannot be switched off, as {self.switched_by[0]} implies. Drop one."
                )

    @classmethod
    def formulate(cls, fleet: Fleet) -> None:
        super().formulate(fleet)
        fleet.add_flow(fleet.carrier, fleet.flow)
        if uncurtailed := fleet.subset(~fleet.curtail):
            usable = uncurtailed.gather(lambda source: source.usable, varies=True)
            surplus = uncurtailed.total((uncurtailed.flow, 1), (uncurtailed.size, -usable))
            uncurtailed.add_constraint("no_curtailment", surplus >= 0, parameter="curtail=False", unit="kW")
