"""The simulation of a zone under a simple thermostat. It is the reference for a `ThermalMass`."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

OUTPUTS = ("heating", "cooled", "vented", "temperature")  # kW, and C at the end of the step


class Conditions(NamedTuple):
    """What the thermostat works with. Each value is a number or an array over the steps."""

    decay: Any  # the share of a temperature difference that is left after the step
    free_running_temperature: Any  # which the zone approaches without heating, venting or cooling
    set_point: Any
    max_temperature: Any
    max_venting: Any  # kW
    max_heating: Any  # kW


@dataclass(frozen=True)
class Thermostat:
    """It heats to the set point. At the highest allowed temperature it vents first, and then cools."""

    conductance: float  # kW/K
    can_cool: bool
    initial_temperature: float | None  # with None, each period ends as it began

    def simulate(self, conditions: Conditions, period_count: int) -> np.ndarray:
        """Return the `OUTPUTS` by output and step. Each period is simulated separately."""
        table = np.column_stack(np.broadcast_arrays(*conditions))
        periods = table.reshape(period_count, -1, len(conditions))
        return np.concatenate([self._simulate_period(period.tolist()) for period in periods]).T

    def _simulate_period(self, steps: Sequence[Sequence[float]]) -> list[tuple[float, ...]]:
        if self.initial_temperature is not None:
            return self._run(steps, self.initial_temperature)

        def final_temperature(start: float) -> float:
            return self._run(steps, start)[-1][-1]

        # Once the thermostat has acted, the start has no more effect. So a second run is usually periodic.
        start = final_temperature(Conditions(*steps[-1]).set_point)
        outputs = self._run(steps, start)
        if abs(outputs[-1][-1] - start) < 1e-9:
            return outputs
        from scipy.optimize import brentq  # slow to import

        periodic_start = brentq(lambda start: final_temperature(start) - start, -273, 1e6, xtol=1e-10)
        return self._run(steps, periodic_start)

    def _run(self, steps: Sequence[Sequence[float]], temperature: float) -> list[tuple[float, ...]]:
        """Return the `OUTPUTS` of each step, starting at `temperature`."""
        outputs: list[tuple[float, ...]] = []
        for decay, free_running_temperature, set_point, max_temperature, max_venting, max_heating in steps:
            temperature = decay * temperature + (1 - decay) * free_running_temperature
            power_per_kelvin = self.conductance / (1 - decay)
            heating = min(max(set_point - temperature, 0) * power_per_kelvin, max_heating)
            surplus = max(temperature - max_temperature, 0) * power_per_kelvin
            vented = min(surplus, max_venting)
            cooled = surplus - vented if self.can_cool else 0.0
            temperature += (heating - vented - cooled) / power_per_kelvin
            outputs.append((heating, cooled, vented, temperature))
        return outputs
