"""The district: what users add buildings and networks to, and solve."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Annotated, Any, Self

import networkx as nx
import pandas as pd

from hubframe.components.building import Building
from hubframe.components.layouts import check_graph
from hubframe.components.network import Network
from hubframe.core.errors import InputError, suggest
from hubframe.core.fields import parameter
from hubframe.core.parameters import Parameters
from hubframe.core.share import Cap
from hubframe.core.timeline import Timeline
from hubframe.core.value_ranges import Limits, NonNegative
from hubframe.district.assumptions import with_revised_assumptions
from hubframe.district.from_graph import check_no_flow_was_cut, from_district_graph, from_site_graph
from hubframe.district.optimisation import Optimisation
from hubframe.district.options import DEFAULT_GAP, SolveOptions
from hubframe.district.problem import Problem, emit_warnings
from hubframe.model.graph import DISTRICT_FIELDS, Graph, check_names, make_graph
from hubframe.model.to_program import Objective
from hubframe.result.result import Result


class District(Parameters):
    """Buildings and networks on one time axis.

    Args:
        time: A `DatetimeIndex` whose stamps are the starts of the steps, or a `Timeline`.
        interest: The rate at which purchases are paid off, such as 0.03. [1/year]
        carbon_price: It applies to all emissions, embodied ones included. [money/kg CO2]
        max_investment: A cap on the purchase cost (CAPEX) of all components and links. [money]

    Examples:
        A heat pump with a COP of 3 needs 10 kW of electricity for 30 kW of heat:

        >>> school = hf.Building("school", demand={hf.carriers.heat: 30})
        >>> school = school.add(hf.Grid("grid", price=0.25, emissions=0.1), hf.HeatPump("heat pump", cop=3))
        >>> district = hf.District(pd.date_range("2025-01-01", periods=24, freq="h")).add(school)
        >>> result = district.solve()
        >>> round(result.cost), round(result.emissions)
        (60, 24)
    """

    time: pd.DatetimeIndex | pd.Index | Timeline = parameter(kw_only=False)
    interest: Annotated[float, Limits(above=-1, below=1, note="3 % is 0.03")] = 0
    carbon_price: NonNegative = 0
    max_investment: NonNegative | None = None

    @classmethod
    def from_graph(
        cls,
        graph: nx.Graph[Any],
        time: pd.Index | Timeline | None = None,
        *,
        network: Network | None = None,
        **parameters: Any,
    ) -> Self:
        """Make a district from a networkx graph.

        Each node is a `Building`, has one as its attribute `building`, or describes one by the
        attributes `position`, `demand`, `roof_area`, `max_emissions` and `components`. Each edge is
        a link of a copy of `network`, or of its own attribute `network`; see `Network.connect_graph`.

        An edited copy of a `district.graph` is read too, and brings its own time axis and parameters.

        Args:
            graph: The buildings and links.
            time: The time axis.
            network: The network for edges that name none.
            parameters: More arguments of `District`.
        """
        check_graph(graph)
        if isinstance(graph, nx.MultiDiGraph) and isinstance(graph.graph.get("timeline"), Timeline):
            if network is not None:
                raise InputError("District.from_graph: a district's graph has its own networks. Drop network=.")
            axis = graph.graph["timeline"] if time is None else time
            stored = {name: graph.graph[name] for name in DISTRICT_FIELDS}
            district = cls(axis, **(stored | parameters)).add(*from_district_graph(graph))
            check_no_flow_was_cut(graph, district.graph)
            return district
        if time is None:
            raise InputError("District.from_graph needs the time axis. Pass it after the graph.")
        return cls(time, **parameters).add(*from_site_graph(graph, network))

    @property
    def items(self) -> tuple[Building | Network, ...]:
        """The buildings and networks that have been added."""
        return tuple(vars(self).get("_items", ()))

    def add(self, *items: Building | Network) -> Self:
        """Add buildings and networks, and return the district. They can still be edited afterwards."""
        for item in items:
            if not isinstance(item, Building | Network):
                raise InputError(
                    f"district.add takes buildings and networks, not {repr(item)[:60]}. "
                    "Add components to a building, and pass a list as *buildings."
                )
        check_names([*self.items, *items])
        self._items = (*self.items, *items)
        return self

    def remove(self, *items: Building | Network | str) -> Self:
        """Remove buildings and networks, given as objects or names, and return the district."""
        by_name = {item.name: item for item in self.items}
        names = [item if isinstance(item, str) else item.name for item in items]
        removed = {by_name.get(name) or self[name] for name in names}  # `self[name]` raises for an unknown name
        self._items = tuple(item for item in self.items if item not in removed)
        return self

    def __getitem__(self, name: str) -> Any:
        """Return the building or network of that name."""
        by_name = {item.name: item for item in self.items}
        if name not in by_name:
            raise InputError(f"The district has no building or network {name!r}. {suggest(name, by_name)}")
        return by_name[name]

    def __repr__(self) -> str:
        return f"<District of {len(self.items)} buildings and networks>"

    @property
    def timeline(self) -> Timeline:
        """The time axis, with the length and the weight of each step."""
        return self.time if isinstance(self.time, Timeline) else Timeline(self.time)  # type: ignore[arg-type]

    @property
    def graph(self) -> Graph:
        """The networkx graph that the model is written from, as the district stands now.

        It is frozen. To change the structure through it, edit `district.graph.copy()` and pass that
        to `District.from_graph`.
        """
        timeline = self.timeline
        checked = self.resolved(timeline, "District")
        return make_graph(self.items, timeline, **{name: getattr(checked, name) for name in DISTRICT_FIELDS})

    def build(self, *, start_from: Result | None = None) -> Problem:
        """Check the district and write its model, for users who add constraints of their own.

        Args:
            start_from: An earlier result, for components that assume part of the answer, as boreholes do.
        """
        return Problem(lambda: with_revised_assumptions(self.graph, start_from)[0])

    def solve(
        self,
        *,
        gap: float = DEFAULT_GAP,
        time_limit: float | None = None,
        max_emissions: Cap = None,
        objective: Objective = "cost",
        solver: str = "auto",
        solver_options: Mapping[str, Any] | None = None,
        cores: int | None = None,
        progress: bool | None = None,
        prove: bool = True,
        client: Any = None,
        **unknown: Any,
    ) -> Result:
        """Find the best design and operation. The district is left as it is.

        Args:
            gap: Stop once the answer is proved to be within this share of the whole cost. [-]
            time_limit: The time for the solver. The best design by then is returned with its gap. [s]
            max_emissions: A cap for the whole district over the span, or a `Share` of a reference. [kg CO2]
            objective: "cost", or "emissions" for the cheapest design among the cleanest.
            solver: "auto" picks the fastest route. The name of any solver that linopy knows, such
                as "highs", sends the whole model there.
            solver_options: That solver's own options. With "auto" they send the whole model to HiGHS.
            cores: How many parts or candidate designs are solved at a time, and the most threads for HiGHS.
                By default one for each core, within a container's CPU quota.
            progress: Whether to show the best cost and the gap. By default a terminal or notebook gets
                a live line, and a log gets a plain one every half minute.
            prove: False returns once the search stops improving, with the gap proved so far and no warning.
            client: A Dask client, or a scheduler's address. Its workers solve the parts and candidate designs.

        Raises:
            InputError: The description is wrong.
            InfeasibleError: No design can meet the demands and limits.
            SolveError: The solver gave no checked answer in time.
            SolveInterrupted: Ctrl-C was pressed. It is a `KeyboardInterrupt`, whose `result` is the best design so far.
        """
        options = SolveOptions(
            gap=gap,
            time_limit=time_limit,
            max_emissions=max_emissions,
            objective=objective,
            solver=solver,
            solver_options=solver_options,
            cores=cores,
            progress=progress,
            prove=prove,
            **unknown,
        ).checked(self.timeline)
        with options.router(client) as router:
            components = sum(len(item.components) for item in self.items if isinstance(item, Building))
            router.expect(components * len(self.timeline))
            result = Optimisation(lambda: self.graph).solve(options, router)
        return emit_warnings(result)
