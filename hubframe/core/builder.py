"""The model while it is being built: what the fleets of one district have added to it."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

import linopy
import numpy as np
import xarray as xr
from numpy.typing import NDArray

from hubframe.core.linopy_adapter import label_array, label_count, label_slice
from hubframe.core.terms import Linear, Quantity, Terms
from hubframe.core.timeline import Timeline

# Terms, each with the rows of a sum to which its own rows are added.
Contributions: TypeAlias = list[tuple[Terms, NDArray[np.intp]]]
# It takes a function that evaluates a quantity, and returns the figure. See `Fleet.add_report`.
ReportFunction: TypeAlias = Callable[[Callable[[Quantity], xr.DataArray]], xr.DataArray]
Restriction: TypeAlias = Literal["constraint", "lower", "upper"]


def join_label(*names: str) -> str:
    """Return one label for several names, such as "school/boiler". Slashes in names are escaped."""
    return "/".join(name.replace("\\", "\\\\").replace("/", "\\/") for name in names)


@dataclass(frozen=True)
class Member:
    """A component in its place in the district.

    Attributes:
        number: Its position among all components and links.
        owner: The name of its building or, for a link, of its network.
        component: The checked copy, on the time axis.
        ports: For each (building, carrier) balance that it is connected to, the number of that port.
    """

    number: int
    owner: str
    component: Any
    ports: dict[tuple[str, str], int]

    @property
    def label(self) -> str:
        """The member's coordinate in the model."""
        return join_label(self.owner, self.component.name)

    @property
    def is_link(self) -> bool:
        return bool(self.component.role == "link")

    @property
    def place(self) -> str:
        """The member's name in messages."""
        owner_type = "Network" if self.is_link else "Building"
        return f"{owner_type} {self.owner!r}, {self.component}"


@dataclass(frozen=True)
class Output:
    """A variable or a reported quantity, to be evaluated for the result."""

    fleet: str
    name: str
    quantity: Quantity | ReportFunction
    unit: str | None = None  # reported quantities only
    design: bool = False  # whether it is part of the design, like a size


@dataclass(frozen=True)
class CapacityUse:
    """A limit `quantity <= share * size` of members of unlimited size. Its highest use is reported as the size."""

    members: NDArray[np.intp]
    quantity: Quantity
    share: xr.DataArray


@dataclass(frozen=True)
class OppositeFlows:
    """Two variables that should not both be positive in one step."""

    first: linopy.Variable
    second: linopy.Variable
    warning: str


@dataclass(frozen=True)
class Meaning:
    """What a constraint or a bound stands for. The diagnosis of an infeasible model reads it.

    Attributes:
        parameter: The parameter that sets the limit. None is a definition, which is never relaxed.
        unit: The unit of a violation.
    """

    parameter: str | None
    unit: str = ""


DEFINITION = Meaning(None)


@dataclass
class ModelBuilder:
    """The linopy model, and the sums that can be closed only once every fleet has added its terms.

    A port is the connection of one member to one balance.
    """

    timeline: Timeline
    interest: float
    members: list[Member]
    balances: list[tuple[str, str]]  # (building, carrier)
    demand: NDArray[np.float64]  # by balance and step
    port_balance: NDArray[np.intp]  # the balance of each port
    model: linopy.Model = field(default_factory=linopy.Model)
    flows: Contributions = field(default_factory=list)  # onto rows of port x step
    connected_ports: set[int] = field(default_factory=set)  # those that have a flow
    costs: dict[str, Contributions] = field(default_factory=lambda: defaultdict(list))  # by category, onto members
    emissions: Contributions = field(default_factory=list)  # onto members
    investments: Contributions = field(default_factory=list)  # onto members
    outputs: list[Output] = field(default_factory=list)
    capacity_uses: list[CapacityUse] = field(default_factory=list)
    opposite_flows: list[OppositeFlows] = field(default_factory=list)
    implied: list[str] = field(default_factory=list)  # names of constraints
    meanings: dict[tuple[str, Restriction], Meaning] = field(default_factory=dict)  # of those that declare one
    fleet_of: dict[int, str] = field(default_factory=dict)  # by member, once its equations are written
    warnings: list[tuple[str, str]] = field(default_factory=list)  # (place, message)

    @property
    def steps(self) -> int:
        return self.timeline.weight.size

    def rows(self, blocks: NDArray[np.intp]) -> NDArray[np.intp]:
        """Return the row of each block (a port or a balance) in each step; block -1 has rows -1."""
        rows = blocks[..., None] * self.steps + np.arange(self.steps)
        return np.where(blocks[..., None] >= 0, rows, -1).ravel()

    def constraint_rows(self, name: str) -> NDArray[np.intp]:
        """Return the labels of a constraint, or none if the model does not have it."""
        if name not in self.model.constraints:
            return np.empty(0, np.intp)
        return label_array(self.model.constraints[name])

    def balances_of(self, member: Member) -> NDArray[np.intp]:
        return self.port_balance[list(member.ports.values())]

    def port_flows(self) -> Terms:
        """Return the flow through each port in each step."""
        return Terms.total(self.flows, len(self.port_balance) * self.steps)

    def by_member(self, contributions: Contributions) -> Terms:
        return Terms.total(contributions, len(self.members))

    def bounds(self) -> NDArray[np.float64]:
        """Return the lower and the upper bound of each variable label."""
        bounds = np.zeros((2, label_count(self.model)))
        for _, variable in self.model.variables.items():
            bounds[0, label_slice(variable)] = variable.lower.values.ravel()
            bounds[1, label_slice(variable)] = variable.upper.values.ravel()
        return bounds

    def turnover(self, carrier: str) -> tuple[Linear, Linear] | None:
        """Return what is fed in and what is drawn in each step; see `Fleet.turnover`."""
        has_carrier = np.array([name == carrier for _, name in self.balances])
        targets = self.rows(np.where(has_carrier[self.port_balance], 0, -1))
        flows = Terms.total([(self.port_flows(), targets)], self.steps)
        can_be_negative = (self.bounds()[0, flows.column] < 0).any()
        if can_be_negative or any(terms.constant.any() for terms, _ in self.flows):
            return None
        coords = list(self.timeline.weight.indexes.values())
        fed = flows.positive_part()
        drawn = flows.scaled(np.full(self.steps, -1.0)).positive_part()
        demand = self.timeline.weight.copy(data=self.demand[has_carrier].sum(axis=0))
        return fed.expression(self.model, coords), drawn.expression(self.model, coords) + demand
