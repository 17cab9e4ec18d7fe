"""Where the energy in a balance can go, as the flows of the model allow it."""

from __future__ import annotations

import networkx as nx
import numpy as np

from hubframe.core.builder import Member, ModelBuilder
from hubframe.core.terms import Terms
from hubframe.solving.program import Flags

# What these give does not come from what they take, such as the power for a collector's pump.
ORIGIN_ROLES = ("import", "source")


class EnergyPaths:
    """A directed graph of balances and members, with an edge wherever energy can pass."""

    def __init__(self, builder: ModelBuilder, flows: Terms) -> None:
        takes, gives = _directions(builder, flows)
        self._graph: nx.DiGraph[tuple[str, str] | int] = nx.DiGraph()
        self._graph.add_nodes_from(builder.balances)
        for member in builder.members:
            if member.component.largest == 0 or member.component.role in ORIGIN_ROLES:
                continue
            for balance, port in member.ports.items():
                if takes[port] and not _is_auxiliary(member, balance):
                    self._graph.add_edge(balance, member.number)
                if gives[port]:
                    self._graph.add_edge(member.number, balance)

    def members_fed_by(self, balance: tuple[str, str]) -> set[int]:
        """Return the numbers of the members that can pass on energy from a (building, carrier)."""
        return {node for node in nx.descendants(self._graph, balance) if isinstance(node, int)}


def _is_auxiliary(member: Member, balance: tuple[str, str]) -> bool:
    """Whether a store takes this carrier only to run, as a compressor does, and does not store it."""
    stored = getattr(member.component, "carrier", None)
    return member.component.role == "storage" and stored is not None and stored.name != balance[1]


def _directions(builder: ModelBuilder, flows: Terms) -> tuple[Flags, Flags]:
    """Return, for each port, whether it can take from its balance and whether it can give to it."""
    signs = np.sign(builder.bounds()[:, flows.column]) * np.sign(flows.coefficient)
    constants = flows.constant.reshape(-1, builder.steps)
    port = flows.row // builder.steps
    takes = np.asarray((constants < 0).any(axis=1))
    gives = np.asarray((constants > 0).any(axis=1))
    takes[port[(signs < 0).any(axis=0)]] = True
    gives[port[(signs > 0).any(axis=0)]] = True
    return takes, gives
