"""Warnings that the steps of a resampled district hide something that matters to its result."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import networkx as nx
import numpy as np
import xarray as xr

from hubframe.components.component import Component
from hubframe.components.converter import Converter
from hubframe.components.plant import Plant
from hubframe.components.trade import Export, Import
from hubframe.core.builder import Member
from hubframe.core.errors import join_with_commas
from hubframe.core.full_axis import twin_of
from hubframe.core.resampling import LongSteps, is_average, is_resampled
from hubframe.diagnosis.naming import format_number
from hubframe.model.formulation import Formulation
from hubframe.solving.program import Floats

NOTICEABLE = 0.01  # as a share of the energy, peak or price concerned
MAX_NAMED = 3
ADVICE = "Use shorter steps or typical_periods, or check the design with replay on the full time axis."


def long_step_warnings(formulation: Formulation, dataset: xr.Dataset) -> list[str]:
    """Return one warning with all that the steps are too long for, or none."""
    timeline = formulation.builder.timeline
    if not is_resampled(timeline):
        return []
    comparison = _Comparison(formulation, dataset)
    reasons = list(dict.fromkeys(comparison.reasons()))
    if not reasons:
        return []
    if len(reasons) > MAX_NAMED:
        reasons[MAX_NAMED:] = [f"There are {len(reasons) - MAX_NAMED} more such places."]
    return [f"Steps of {float(timeline.duration.max()):g} h are too long for this model. {' '.join(reasons)} {ADVICE}"]


@dataclass
class _Pool:
    """The balances of one carrier that links join. Its series are kW on the full axis."""

    carrier: str
    load: Floats  # of demands and converters
    intermittent: Floats  # the most that sources can give, and plant whose capacity changes within a step
    firm: Floats  # the most that all other plant can give
    outlet: Floats  # the most that exports can take, and what stores take
    intermittent_members: list[Member] = field(default_factory=list)
    givers: list[Member] = field(default_factory=list)
    takers: list[Member] = field(default_factory=list)


class _Comparison:
    """Lays the result's sizes and flows over the full series."""

    def __init__(self, formulation: Formulation, dataset: xr.Dataset) -> None:
        self.builder = formulation.builder
        self.steps = LongSteps(self.builder.timeline)
        self.sizes = dataset["size"].values
        self.flows = dataset["flow"].values
        self.pools: list[_Pool] = []  # by balance
        by_balance = {}
        for balances in self._joined([member for member in self.builder.members if member.is_link]):
            _, carrier = self.builder.balances[balances[0]]
            load, intermittent, firm, outlet = np.zeros((4, len(self.steps.step)))
            pool = _Pool(carrier, load, intermittent, firm, outlet)
            by_balance.update(dict.fromkeys(balances, pool))
        for number, (building, carrier) in enumerate(self.builder.balances):
            self.pools.append(by_balance[number])
            for key, demand in (_in_full(formulation.buildings[building]).demand or {}).items():
                if key.name == carrier:
                    by_balance[number].load += self._expanded(demand)
        for member in self.builder.members:
            for (_, carrier), port in member.ports.items():
                self._add_port(member, carrier, port)

    def _joined(self, members: list[Member]) -> list[list[int]]:
        """Return the sets of balances that these members join."""
        graph: nx.Graph[int] = nx.empty_graph(len(self.builder.balances))
        for member in members:
            nx.add_path(graph, self.builder.balances_of(member).tolist())
        return [sorted(balances) for balances in nx.connected_components(graph)]

    def _expanded(self, value: Any) -> Floats:
        values = np.asarray(value, dtype=float)
        if values.shape == (len(self.steps),):
            return values[self.steps.step]
        return np.broadcast_to(values, self.steps.step.shape)

    def _read(self, member: Member, read: Callable[[Any], Any]) -> Floats:
        return self._expanded(read(_in_full(member.component)))

    def _mean(self, values: Floats) -> Floats:
        return self.steps.mean(values)[self.steps.step]

    def _add_port(self, member: Member, carrier: str, port: int) -> None:
        pool = self.pools[self.builder.port_balance[port]]
        component = member.component
        flow = self._expanded(self.flows[port])
        size = np.inf if component.unlimited else self.sizes[member.number]
        if member.is_link:
            pool.load -= flow  # both ends together are its loss
        elif component.role == "storage":
            pool.outlet += (-flow).clip(min=0)
        elif component.role == "export":
            pool.takers.append(member)
            pool.outlet += size
        elif carrier in map(str, component.ports()[1]):
            pool.givers.append(member)
            capacity = self._capacity(member, carrier, size)
            if component.role == "source" or self.steps.varies(capacity):
                pool.intermittent += capacity
                pool.intermittent_members.append(member)
            else:
                pool.firm += capacity
        else:
            pool.takers.append(member)
            pool.load += self._swing_of_demand(member, carrier) - flow

    def _capacity(self, member: Member, carrier: str, size: float) -> Floats:
        """Return the most that a member can give, which is infinite where that is not known."""
        component = member.component
        if not isinstance(component, Plant):
            return self._expanded(np.inf)
        capacity = self._read(member, lambda plant: plant._highest_flow(size))
        if not isinstance(component, Converter):
            return capacity
        ratios = {str(key): ratio for key, ratio in component.signed_ratios.items()}
        ratio = self._expanded(ratios.get(carrier, 0))
        return np.where(ratio > 0, capacity, 0) * ratio

    def _swing_of_demand(self, member: Member, carrier: str) -> Any:
        """Return how far a component's demand is from its mean in each long step."""
        if twin := twin_of(member.component):
            for key, demand in twin.item.expected_demand(self.steps.calendar).items():
                if key.name == carrier:
                    return self._expanded(demand) - self._mean(self._expanded(demand))
        return 0.0

    def reasons(self) -> Iterator[str]:
        for system in self._joined(self.builder.members):
            pools = list({id(self.pools[balance]): self.pools[balance] for balance in system}.values())
            balances = set(system)
            members = [member for member in self.builder.members if balances & {*self.builder.balances_of(member)}]
            for pool in pools:
                yield from self._mismatch(pool)
            for member in members:
                if isinstance(member.component, Import | Export):
                    yield from self._hidden_tariff(member, pools, members)
                elif _has_state(member.component):
                    yield from self._moved_limits(member)

    def _hidden_shortage(self, load: Floats, supply: Floats) -> float:
        """Return the kWh of load that the supply covers on the mean of a step, but not at the right time."""
        shortage = (load - supply).clip(min=0)
        mean_shortage = (self._mean(load) - self._mean(supply)).clip(min=0)
        return float((shortage - mean_shortage) @ self.steps.hours)

    def _mismatch(self, pool: _Pool) -> Iterator[str]:
        threshold = NOTICEABLE * (np.abs(pool.load) @ self.steps.hours) + 1e-6
        hidden = self._hidden_shortage(pool.load, pool.intermittent)
        if np.isfinite(pool.intermittent).all():
            spilled = self._hidden_shortage(pool.intermittent, pool.load + pool.outlet)
            if spilled > NOTICEABLE * (pool.intermittent @ self.steps.hours):
                hidden = max(hidden, spilled)
        if hidden > threshold and pool.intermittent_members:
            places = join_with_commas(f"[{member.place}]" for member in pool.intermittent_members[:MAX_NAMED])
            yield (
                f"About {format_number(hidden)} kWh of {pool.carrier!r} from {places} come at another time of "
                "the step than they are used, as if they were stored for free."
            )
        elif (peaks := self._hidden_shortage(pool.load, pool.intermittent + pool.firm)) > threshold and pool.givers:
            yield (
                f"Peaks of {pool.carrier!r} within the steps are about {format_number(peaks)} kWh above what "
                f"[{pool.givers[0].place}] and the plant beside it can give, so a store or more plant is needed."
            )

    def _hidden_tariff(self, member: Member, pools: list[_Pool], members: list[Member]) -> Iterator[str]:
        """Find prices whose changes within a step matter, because flows change with them or could follow them."""
        is_import = isinstance(member.component, Import)
        peak_price = self._read(member, lambda trade: trade.peak_price if is_import else 0)
        prices = {"price": self._read(member, lambda trade: trade.price), "peak_price": peak_price}
        is_open = self._read(member, lambda trade: np.greater(trade.usable, 0) if is_import else 1)
        open_hours = is_open * self.steps.hours
        for name, price in prices.items():
            swing = np.abs(price - self.steps.mean(price, is_open)[self.steps.step]) @ open_hours
            if swing > NOTICEABLE * (np.abs(price) @ open_hours) and self._flows_can_move(pools, members):
                yield f"{member.place}: its {name} changes within a step, and the flows cannot follow it."
        if peak_price.any() and any(map(self._hides_peak, pools)):
            yield f"{member.place}: its peak_price is paid on the mean of a step, which is below the real peak."

    def _flows_can_move(self, pools: list[_Pool], members: list[Member]) -> bool:
        if any(_has_state(member.component) and member.component.largest for member in members):
            return True
        return any(
            self.steps.varies(pool.load) or self.steps.varies(pool.intermittent) or self._has_choice(pool)
            for pool in pools
        )

    def _has_choice(self, pool: _Pool) -> bool:
        """Whether the best supply or outlet may change within a step."""
        if len(pool.takers) > 1 and any(member.component.role == "export" for member in pool.takers):
            return True
        if not all(isinstance(member.component, Import) for member in pool.givers):
            return len(pool.givers) > 1
        prices = [self._read(member, lambda trade: trade.price) for member in pool.givers]
        return any(
            self.steps.varies(np.less(first, second).astype(np.float64)) for first in prices for second in prices
        )

    def _hides_peak(self, pool: _Pool) -> bool:
        residual = (pool.load - pool.intermittent).clip(min=0)
        return bool(residual.max() > (1 + NOTICEABLE) * self._mean(residual).max() + 1e-9)

    def _moved_limits(self, member: Member) -> Iterator[str]:
        component = _in_full(member.component)
        for name, declared in component.fields.items():
            value = vars(component)[name]
            is_limit = not is_average(declared.resampling) and isinstance(value, np.ndarray)
            if is_limit and self.steps.varies(self._expanded(value)):
                yield f"{member.place}: its {name} changes within a step, and its strictest value holds at the end."


def _in_full(checked: Any) -> Any:
    twin = twin_of(checked)
    return checked if twin is None else twin.item


def _has_state(component: Component) -> bool:
    """Whether it carries energy from step to step, as stores and thermal mass do."""
    return component.role == "storage" or type(component).unwrapped is not Component.unwrapped
