"""Networks: pipes and cables between buildings."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import Any, Self

import networkx as nx
import numpy as np

from hubframe.components import layouts
from hubframe.components.building import Building
from hubframe.components.link import Link
from hubframe.core.carrier import Carrier
from hubframe.core.errors import InputError
from hubframe.core.fields import parameter
from hubframe.core.invest import Invest
from hubframe.core.parameters import Parameters
from hubframe.core.value_ranges import NonNegative, Positive, VaryingNonNegative


class Connection(Parameters):
    """A link between two buildings, as the user describes it. `Network.connect` makes it.

    Args:
        a: The building at its start, or that building's name.
        b: The building at its end, or that building's name.
        length: By default the straight distance between the two positions. [m]
        two_way: If false, energy flows only from `a` to `b`.
        optional: If true, the link is built only where that lowers the cost.
        size: The most that it can send. By default the solver chooses it. [kW]
        existing: If true, the link is already there and costs nothing.
    """

    a: Building | str = parameter(kw_only=False)
    b: Building | str = parameter(kw_only=False)
    length: NonNegative | None = None
    two_way: bool = True
    optional: bool = False
    size: NonNegative | None = None
    existing: bool = False

    @property
    def ends(self) -> tuple[str, str]:
        """The names of the two buildings."""
        first, second = (end.name if isinstance(end, Building) else end for end in (self.a, self.b))
        return first, second

    def __str__(self) -> str:
        return "link from {!r} to {!r}".format(*self.ends) if "b" in vars(self) else "Network.connect"

    def check(self) -> None:
        if self.optional and self.existing:
            raise InputError("it cannot be both optional and existing. Drop one of the two.")


class Network(Parameters):
    """Links that carry one carrier between buildings. In either direction::

        delivered = sent * (1 - loss_per_km * km)
        purchase  = metres * (cost_per_m + cost_per_kw_m * size)

    Args:
        name: Unique among the district's buildings and networks.
        carrier: What its links carry.
        loss_per_km: The share of what is sent that is lost. [1/km]
        loss_w_per_m: The standing loss of a built link, in use or not. [W/m]
        cost_per_m: The purchase cost that does not depend on the size. [money/m]
        cost_per_kw_m: The purchase cost that grows with the size. [money/(kW m)]
        lifetime: The time over which the purchase is paid off. It is needed once there is a cost. [years]

    Examples:
        The pipe is 500 m long and loses 10 %, so the plant sends 100 kW:

        >>> heat = hf.carriers.heat
        >>> plant = hf.Building("plant", position=(0, 0)).add(hf.Import("supply", heat, price=0.05))
        >>> school = hf.Building("school", position=(300, 400), demand={heat: 90})
        >>> pipes = hf.Network("pipes", heat, loss_per_km=0.2).connect(plant, school)
        >>> result = hf.District(pd.date_range("2025", periods=1, freq="h")).add(plant, school, pipes).solve()
        >>> result.link_flow(pipes, plant, school).round().tolist()
        [100.0]
    """

    name: str = parameter(kw_only=False)
    carrier: Carrier = parameter(kw_only=False)
    loss_per_km: VaryingNonNegative = 0
    loss_w_per_m: VaryingNonNegative = 0
    cost_per_m: NonNegative = 0
    cost_per_kw_m: NonNegative = 0
    lifetime: Positive | None = None

    @property
    def connections(self) -> tuple[Connection, ...]:
        """The links that have been added."""
        return tuple(vars(self).get("_connections", ()))

    def connect(
        self,
        a: Building | str,
        b: Building | str,
        *,
        length: float | None = None,
        two_way: bool = True,
        optional: bool = False,
        size: float | None = None,
        existing: bool = False,
        **unknown: Any,
    ) -> Self:
        """Add a link between two buildings, and return the network. `help(hf.Connection)` describes the arguments."""
        options: dict[str, Any] = {
            "length": length,
            "two_way": two_way,
            "optional": optional,
            "size": size,
            "existing": existing,
        }
        return self.add(Connection(a, b, **options, **unknown))

    def add(self, *connections: Connection) -> Self:
        """Add ready-made connections, and return the network."""
        self._connections = (*self.connections, *connections)
        return self

    def remove(self, *connections: Connection) -> Self:
        """Remove connections, and return the network."""
        removed = set(connections)
        self._connections = tuple(connection for connection in self.connections if connection not in removed)
        return self

    def connect_star(self, centre: Building, buildings: Iterable[Building], **options: Any) -> Self:
        """Link `centre` to each of the other `buildings`. `options` go to `connect`."""
        others = [building for building in buildings if building is not centre]
        return self.add(*(Connection(centre, building, **options) for building in others))

    def connect_tree(self, buildings: Iterable[Building], **options: Any) -> Self:
        """Link the buildings by a minimum spanning tree of straight links that lead away from the first.

        `options` go to `connect`.
        """
        return self.add(*(Connection(a, b, **options) for a, b in layouts.spanning_tree(list(buildings))))

    def connect_graph(self, graph: nx.Graph[Any], **options: Any) -> Self:
        """Add a link for each edge of a networkx graph.

        A node is a `Building`, the name of one, or a junction, which has the attribute
        `junction=True` and may have a `position`. An edge's attributes `length`, `two_way`,
        `optional`, `size` and `existing` override `options`. Directed edges are one-way.
        """
        return self.add(*(Connection(a, b, **link) for a, b, link in layouts.edges(graph, options)))

    @classmethod
    def from_graph(cls, graph: nx.Graph[Any], name: str, carrier: Carrier, **parameters: Any) -> Self:
        """Make a network with a link for each edge of a networkx graph; see `connect_graph`."""
        return cls(name, carrier, **parameters).connect_graph(graph)

    def check(self) -> None:
        bought = any(not connection.existing for connection in self.connections)
        if self.lifetime is None and bought and (self.cost_per_m or self.cost_per_kw_m):
            raise InputError("it has a cost but no lifetime. Give lifetime, in years.")


def make_link(network: Network, connection: Connection, a: Building, b: Building) -> Link:
    """Return the component that models `connection`. Network and connection are resolved copies."""
    place = f"{network}, {connection}"
    length = connection.length
    start = a.coordinates()
    end = b.coordinates()
    if length is None and start and end:
        length = math.dist(start, end)
    has_cost = not connection.existing and (network.cost_per_m or network.cost_per_kw_m)
    has_loss = np.any(network.loss_per_km) or np.any(network.loss_w_per_m)
    if length is None and (has_cost or has_loss):
        raise InputError(f"{place}: its length is unknown. Give length, or give {b if start else a} a position.")
    metres = length or 0.0
    loss = np.multiply(network.loss_per_km, metres / 1000)
    if np.any(loss >= 1):
        raise InputError(
            f"{place}: loss_per_km loses {np.max(loss):.0%} over {metres:g} m, so nothing arrives. "
            "It is a share (4.3 % is 0.043), and lengths are in metres."
        )
    paid_metres = metres if has_cost else 0.0
    size = Invest(
        network.cost_per_kw_m * paid_metres,
        network.lifetime or 1,
        fixed_cost=network.cost_per_m * paid_metres,
        min=connection.size or 0,
        max=math.inf if connection.size is None else connection.size,
        required=not connection.optional,
    )
    return Link(
        f"{a.name} - {b.name}",
        size=size,
        carrier=network.carrier,
        a=a.name,
        b=b.name,
        length=length,
        two_way=connection.two_way,
        chosen=connection.optional,
        existing=connection.existing,
        efficiency=1 - loss,
        standing_loss=np.multiply(network.loss_w_per_m, metres / 1000),
    )
