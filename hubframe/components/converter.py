"""Plant that turns carriers into other carriers."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, TypeAlias

import numpy as np

from hubframe.components.part_load import PartLoad, add_part_load_curves
from hubframe.components.plant import BY_OUTPUT, Plant
from hubframe.core.carrier import Carrier
from hubframe.core.errors import InputError
from hubframe.core.fleet import Fleet
from hubframe.core.value_ranges import VaryingNonNegative

Ratios: TypeAlias = Mapping[Carrier, VaryingNonNegative]


class Converter(Plant):
    """Turns its inputs into its outputs, in fixed ratios or along a part-load curve.

    Its `flow` is in kW of the rated carrier; `Plant` has the limits on it. ::

        flow of carrier c = flow[t] * (outputs[c, t] - inputs[c, t]) / ratio of the rated carrier[t]

    It stands still in steps where the ratio of the rated carrier is 0.

    Args:
        inputs: The ratio of each carrier that it takes, such as `{gas: 1}`. [-]
        outputs: The ratio of each carrier that it gives, such as `{heat: 0.9}`. [-]
        rated: The carrier to which the size refers. By default the first output.
        part_load: A `PartLoad` curve. Inputs follow its input side, and outputs its output side.

    Examples:
        45 kW of heat for an hour take 50 kWh of gas:

        >>> gas, heat = hf.carriers.gas, hf.carriers.heat
        >>> boiler = hf.Converter("boiler", inputs={gas: 1}, outputs={heat: 0.9})
        >>> school = hf.Building("school", demand={heat: 45}).add(boiler, hf.Import("mains", gas, price=0.1))
        >>> round(hf.District(pd.date_range("2025", periods=1, freq="h")).add(school).solve().cost, 2)
        5.0
    """

    inputs: Ratios
    outputs: Ratios
    rated: Carrier | None = None
    part_load: PartLoad | None = None

    role: ClassVar[str] = "converter"

    def ports(self) -> tuple[list[Carrier], list[Carrier]]:
        taken, given = super().ports()
        return (
            [carrier for carrier in taken if carrier in self.inputs or carrier not in self.outputs],
            [carrier for carrier in given if carrier in self.outputs or carrier not in self.inputs],
        )

    @property
    def rated_carrier(self) -> Carrier:
        """The carrier to which the size refers."""
        return self.rated or next(iter({**self.outputs, **self.inputs}))

    @property
    def signed_ratios(self) -> Annotated[dict[Carrier, Any], BY_OUTPUT]:
        """The kW of each carrier, positive into the building, for each kW of the rated one."""
        ratios: dict[Carrier, Any] = dict(self.outputs)
        ratios |= {carrier: np.negative(ratio) for carrier, ratio in self.inputs.items()}
        rated_ratio = np.abs(ratios[self.rated_carrier])
        divisor = np.where(rated_ratio > 0, rated_ratio, np.inf)  # it stands still where the rated ratio is 0
        return {carrier: ratio / divisor for carrier, ratio in ratios.items()}

    @property
    def input_shares(self) -> dict[Carrier, Any]:
        """How much of each carrier's flow follows the input side of the part-load curve. Subclasses extend this."""
        return dict.fromkeys(self.outputs, 0.0) | dict.fromkeys(self.inputs, 1.0)

    @property
    def _unrated_ratios(self) -> Annotated[dict[Carrier, Any], BY_OUTPUT]:
        """The part of `signed_ratios` that follows the side of the part-load curve that is not rated."""
        shares = _unrated_side_shares(self)
        return {carrier: ratio * shares.get(carrier, 0.0) for carrier, ratio in self.signed_ratios.items()}

    @property
    def curve(self) -> tuple[np.ndarray, np.ndarray]:
        """The points of the part-load curve: the rated side, and the other."""
        assert self.part_load is not None
        return self.part_load.points(by_input=self.rated_carrier in self.inputs)

    @property
    def usable(self) -> Any:
        return super().usable * (self.signed_ratios[self.rated_carrier] != 0)

    @property
    def lowest_load(self) -> Any:
        return self.min_load if self.part_load is None else np.maximum(self.min_load, self.curve[0][0])

    @property
    def idles_for_free(self) -> bool:
        return super().idles_for_free and (self.part_load is None or self.part_load.input[0] == 0)

    @property
    def best_gain(self) -> float:
        """Its highest efficiency, as a multiple of the nominal one."""
        return 1.0 if self.part_load is None else self.part_load.best_gain

    def refuse_efficiency_above(self, efficiency: Any, most: Any) -> None:
        """For use in `check`: refuse a part-load curve that lifts `efficiency` past `most`, its physical limit."""
        best = efficiency * self.best_gain
        if np.any(best > most * (1 + 1e-9)):
            raise InputError(
                f"part_load lifts its efficiency to {np.max(best):.3g}, above {np.min(most):.3g}. Lower the curve."
            )

    @property
    def switched_by(self) -> list[str]:
        if self.part_load is None:
            return super().switched_by
        return [*super().switched_by, "part_load"]

    def check(self) -> None:
        if not self.inputs and not self.outputs:
            raise InputError("inputs and outputs are both empty. Give it at least one carrier.")
        if both := [carrier for carrier in self.inputs if carrier in self.outputs]:
            raise InputError(f"{both[0].name!r} is in both inputs and outputs. Give the net ratio in one of them.")
        self._check_carriers_differ()
        if self.rated_carrier not in {**self.inputs, **self.outputs}:
            raise InputError(
                f"rated is {self.rated_carrier.name!r}, which it neither takes nor gives. Name one it does."
            )
        if not np.any(self.signed_ratios[self.rated_carrier]):
            raise InputError("the ratio of its rated carrier is always 0. Give it one above 0.")
        if self.part_load is not None:
            if not (self.inputs and self.outputs):
                raise InputError("part_load needs both inputs and outputs. Give both, or drop it.")
            if not np.all(_unrated_side_shares(self)[self.rated_carrier] == 0):
                raise InputError(
                    f"part_load cannot be rated on {self.rated_carrier.name!r}, which follows both its sides."
                )
        super().check()

    def _check_carriers_differ(self) -> None:
        field_of: dict[Carrier, str] = {}
        for name in self.fields:
            carrier = vars(self).get(name)
            if name == "rated" or not isinstance(carrier, Carrier):
                continue
            if carrier in field_of:
                raise InputError(
                    f"it has {carrier.name!r} for both {field_of[carrier]} and {name}. Give each its own carrier."
                )
            field_of[carrier] = name

    @classmethod
    def formulate(cls, fleet: Fleet) -> None:
        super().formulate(fleet)
        ratios = fleet.gather(lambda converter: converter.signed_ratios, varies=True)
        with_curve = fleet.having("part_load")
        if not with_curve:
            fleet.add_flow(ratios.carrier, fleet.flow, ratios)
            return
        unrated_ratios = fleet.gather(lambda converter: converter._unrated_ratios, varies=True)
        fleet.add_flow(ratios.carrier, fleet.flow, ratios - unrated_ratios)
        counterflow = add_part_load_curves(with_curve)
        with_curve.add_flow(ratios.carrier, counterflow, with_curve.select(unrated_ratios))


def _unrated_side_shares(converter: Converter) -> dict[Carrier, Any]:
    """Return how much of each carrier's flow follows the side of the curve that is not rated."""
    shares = converter.input_shares
    if converter.part_load is None:
        return dict.fromkeys(shares, 0.0)
    if converter.rated_carrier in converter.inputs:
        return {carrier: 1 - share for carrier, share in shares.items()}
    return dict(shares)
