"""The constraints that join components: balances, roofs, caps and budgets. `Building` states the equations."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from hubframe.core.builder import DEFINITION, Meaning, ModelBuilder, join_label
from hubframe.core.share import kilograms
from hubframe.core.terms import Terms
from hubframe.model.energy_paths import EnergyPaths
from hubframe.solving.program import Floats, Indices

NOT_GENERATING = ("import", "export", "storage", "link")


class DistrictConstraints:
    """Adds the constraints to a model whose fleets have written their equations."""

    def __init__(self, builder: ModelBuilder) -> None:
        self._builder = builder
        # A row without a variable gets this one, so that linopy keeps it.
        self._zero = int(builder.model.add_variables(0, 0, name="zero").labels)

    def add_balances(self, flows: Terms) -> None:
        """Make the flows into each balance equal its demand, in each step."""
        builder = self._builder
        totals = Terms.total([(flows, builder.rows(builder.port_balance))], builder.demand.size)
        coords = self._balance_coords(builder.balances)
        self._add("balance", totals.without_empty_rows(self._zero), "=", builder.demand, coords, DEFINITION)

    def add_building_limits(
        self, buildings: dict[str, Any], sizes: Indices, emissions: Terms, investments: Terms
    ) -> None:
        """Limit each building's roof area, emissions and investment."""
        members = self._builder.members
        hours = self._builder.timeline.hours
        roof_per_size = np.array([member.component.roof_per_size for member in members], dtype=float)
        roof_use = Terms(np.arange(len(members)), sizes, roof_per_size, np.zeros(len(members)))
        caps = {name: kilograms(cap, hours, name) for name, cap in _given(buildings, "max_emissions").items()}
        self._limit_buildings("roof_area", roof_use, _given(buildings, "roof_area"), Meaning("roof_area", "m2"))
        # Caps and budgets are not relaxed with the other limits: the diagnosis looks at them first.
        self._limit_buildings("max_emissions", emissions, caps, DEFINITION)
        self._limit_buildings("max_investment", investments, _given(buildings, "max_investment"), DEFINITION)

    def add_district_budget(self, investments: Terms, budget: float | None) -> None:
        if budget is None:
            return
        one_row = np.zeros(len(self._builder.members), dtype=np.intp)
        total = Terms.total([(investments, one_row)], 1).without_empty_rows(self._zero)
        coords = [pd.RangeIndex(1, name="district")]
        self._add("district_investment", total, "<=", np.array([budget]), coords, DEFINITION)

    def add_own_only_exports(self, flows: Terms) -> None:
        """Let the `own_only` exports of a balance take no more than its sources and converters give."""
        builder = self._builder
        is_counted = np.zeros(len(builder.port_balance), dtype=bool)
        exported_balances = []
        for member in builder.members:
            if getattr(member.component, "own_only", False):
                carrier = member.component.carrier
                is_counted[member.ports[member.owner, carrier.name]] = True
                exported_balances.append((member.owner, carrier.name))
        if not exported_balances:
            return
        paths = EnergyPaths(builder, flows)
        downstream = {balance: paths.members_fed_by(balance) for balance in exported_balances}
        limited_balances = pd.Index(np.unique(builder.port_balance[is_counted]))
        for member in builder.members:
            if member.component.role in NOT_GENERATING:
                continue
            for balance, port in member.ports.items():
                # What the carrier itself can feed, as it does a fuel cell behind an electrolyser, only gives it back.
                if balance in downstream and member.number not in downstream[balance]:
                    is_counted[port] = True
        blocks = np.where(is_counted, limited_balances.get_indexer(pd.Index(builder.port_balance)), -1)
        count = len(limited_balances) * builder.steps
        unsold = Terms.total([(flows, builder.rows(blocks))], count)
        coords = self._balance_coords(builder.balances[number] for number in limited_balances)
        self._add("own_only", unsold, ">=", np.zeros(count), coords, Meaning("own_only", "kW"))

    def _limit_buildings(self, name: str, by_member: Terms, limits: dict[str, float], meaning: Meaning) -> None:
        if not limits:
            return
        index = pd.Index(list(limits), name="building", dtype=object)
        owners = pd.Index([member.owner for member in self._builder.members])
        totals = Terms.total([(by_member, index.get_indexer(owners))], len(index))
        self._add(name, totals.without_empty_rows(self._zero), "<=", np.array(list(limits.values())), [index], meaning)

    def _balance_coords(self, balances: Iterable[tuple[str, str]]) -> list[pd.Index]:
        labels = pd.Index([join_label(*balance) for balance in balances], name="balance", dtype=object)
        return [labels, *self._builder.timeline.weight.indexes.values()]

    def _add(
        self, name: str, rows: Terms, sign: str, limit: Floats, coords: Sequence[pd.Index], meaning: Meaning
    ) -> None:
        rows.constrain(self._builder.model, name, sign, limit, coords)
        self._builder.meanings[name, "constraint"] = meaning


def _given(buildings: dict[str, Any], field: str) -> dict[str, Any]:
    """Return a field's value for each building that has one."""
    values = {name: getattr(building, field) for name, building in buildings.items()}
    return {name: value for name, value in values.items() if value is not None}
