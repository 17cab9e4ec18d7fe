"""What the fleets of one district have put into its model."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, TypeAlias

import linopy
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from hubframe.core.terms import Linear, Quantity, Terms, label_count
from hubframe.core.timeline import Timeline

Parts: TypeAlias = list[tuple[Terms, NDArray[np.intp]]]
Derived: TypeAlias = Callable[[Callable[[Quantity], xr.DataArray]], xr.DataArray]  # see `Fleet.add_report`


def join_label(*names: str) -> str:
    """Return one label for several names, such as "school/boiler". Slashes in names are escaped."""
    return "/".join(name.replace("\\", "\\\\").replace("/", "\\/") for name in names)


@dataclass(frozen=True)
class Member:
    """A component in its place in the district."""

    number: int
    owner: str  # its building, or for a link its network
    component: Any  # the resolved copy
    ports: dict[tuple[str, str], int]  # (building, carrier) -> the number of the port

    @property
    def label(self) -> str:
        """The member's coordinate in the model."""
        return join_label(self.owner, self.component.name)

    @property
    def place(self) -> str:
        kind = "Network" if self.component.role == "link" else "Building"
        return f"{kind} {self.owner!r}, {self.component}"


@dataclass(frozen=True)
class Record:
    """A variable or a reported quantity, to be evaluated for the result."""

    fleet: str
    name: str
    quantity: Quantity | Derived
    unit: str | None = None  # reported quantities only
    design: bool = False  # whether it is part of the design, like a size


@dataclass(frozen=True)
class Use:
    """A quantity that takes up `share` of its members' size for each unit."""

    members: NDArray[np.intp]
    quantity: Quantity
    share: xr.DataArray


@dataclass(frozen=True)
class Opposition:
    """Two variables that should not both be positive in one step."""

    first: linopy.Variable
    second: linopy.Variable
    complaint: str


@dataclass
class ModelBuilder:
    """The model under construction, and the sums that only the whole district can close."""

    timeline: Timeline
    interest: float
    members: list[Member]
    balances: list[tuple[str, str]]  # (building, carrier)
    demand: NDArray[np.float64]  # by balance and step
    port_balance: NDArray[np.intp]
    model: linopy.Model = field(default_factory=linopy.Model)
    flows: Parts = field(default_factory=list)  # onto rows of port x step
    connected: set[int] = field(default_factory=set)  # ports that have a flow
    costs: dict[str, Parts] = field(default_factory=lambda: defaultdict(list))  # onto members
    emissions: Parts = field(default_factory=list)  # onto members
    investments: Parts = field(default_factory=list)  # onto members
    records: list[Record] = field(default_factory=list)
    uses: list[Use] = field(default_factory=list)
    oppositions: list[Opposition] = field(default_factory=list)
    implied: list[str] = field(default_factory=list)  # names of constraints
    fleet_of: dict[int, str] = field(default_factory=dict)  # by member, once its equations are written
    built_in: set[str] = field(default_factory=set)  # names of the variables and constraints that hubframe itself wrote
    warnings: list[tuple[str, str]] = field(default_factory=list)  # (place, message)

    @property
    def steps(self) -> int:
        return self.timeline.weight.size

    def rows(self, blocks: NDArray[np.intp]) -> NDArray[np.intp]:
        """Return the row of each block (a port or a balance) in each step; block -1 has rows -1."""
        rows = blocks[..., None] * self.steps + np.arange(self.steps)
        return np.where(blocks[..., None] >= 0, rows, -1).ravel()

    def port_flows(self) -> Terms:
        """Return the flow through each port in each step."""
        return Terms.total(self.flows, len(self.port_balance) * self.steps)

    def by_member(self, parts: Parts) -> Terms:
        return Terms.total(parts, len(self.members))

    def bounds(self) -> NDArray[np.float64]:
        """Return the lower and the upper bound of each variable label."""
        bounds = np.zeros((2, label_count(self.model)))
        for _, variable in self.model.variables.items():
            bounds[:, slice(*variable.range)] = variable.lower.values.ravel(), variable.upper.values.ravel()
        return bounds

    def turnover(self, carrier: str) -> tuple[Linear, Linear] | None:
        """Return what is fed in and what is drawn in each step; see `Fleet.turnover`."""
        chosen = np.array([name == carrier for _, name in self.balances])
        flows = Terms.total([(self.port_flows(), self.rows(np.where(chosen[self.port_balance], 0, -1)))], self.steps)
        if (self.bounds()[0, flows.column] < 0).any() or any(terms.constant.any() for terms, _ in self.flows):
            return None
        coords = list(self.timeline.weight.indexes.values())
        fed, drawn = (flows.scaled(np.full(self.steps, sign)).positive_part() for sign in (1.0, -1.0))
        demand = self.timeline.weight.copy(data=self.demand[chosen].sum(axis=0))
        return fed.expression(self.model, coords), drawn.expression(self.model, coords) + demand
