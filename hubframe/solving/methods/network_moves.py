"""The moves of the local search that concern a network: removing a branch, and moving plant along it."""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from typing import NamedTuple

import networkx as nx
import numpy as np

from hubframe.solving.methods.search_state import Change, SearchState


class _StandAlone(NamedTuple):
    """A building's best choices and cost without any optional link."""

    change: Change
    cost: float


class NetworkMoves:
    """Finds moves from the graph of the links that are built."""

    def __init__(self, state: SearchState) -> None:
        self._state = state
        self._stand_alone_by_site: dict[int, _StandAlone | None] = {}

    def cut_off_branches(self) -> bool:
        """Remove a link and all links beyond it, where those buildings are expected to be cheaper on their own."""
        state = self._state
        is_built = state.is_link & (state.choices > 0)
        network = self._built_network()
        savings: list[tuple[float, Change]] = []
        for link in np.unique(state.link_of[is_built]).tolist():
            ends = state.layout.link_ends[link].tolist()
            without_link = nx.restricted_view(network, [], [(*ends, link)])
            for end, other_end in (ends, ends[::-1]):
                branch = nx.node_connected_component(without_link, end)
                if other_end in branch:  # the link is part of a loop
                    continue
                attempts = [self._stand_alone(site) for site in branch]
                designs = [design for design in attempts if design is not None]
                if len(designs) < len(branch):
                    continue
                saving = self._branch_cost(list(branch), link) - sum(design.cost for design in designs)
                if saving > 0:
                    savings.append((saving, _joined([design.change for design in designs])))
        savings.sort(key=lambda entry: -entry[0])
        return state.try_in_batches([change for _, change in savings])

    def relocations(self) -> Iterator[list[int]]:
        """Yield the positions to flip to move one or two plants to another building of their network."""
        state = self._state
        plant = np.flatnonzero(state.is_option & ~state.is_link)
        for sites in nx.connected_components(self._built_network()):
            for origin, target in itertools.permutations(sorted(sites), 2):
                built = plant[(state.site_of[plant] == origin) & (state.choices[plant] > 0)]
                unbuilt = plant[(state.site_of[plant] == target) & (state.choices[plant] == 0)]
                if origin not in state.uncertain_sites or not len(unbuilt):
                    continue
                # The matrix does not name technologies, so the option with the nearest fixed cost counts as the same.
                cost = state.program.cost[state.columns]
                swaps = []
                for removed in built:
                    added = unbuilt[np.abs(cost[unbuilt] - cost[removed]).argmin()]
                    swaps.append([int(removed), int(added)])
                yield from swaps
                for first, second in itertools.combinations(swaps, 2):
                    yield first + second

    def _branch_cost(self, sites: list[int], link: int) -> float:
        """Return what some buildings and the link that feeds them cost, with what they draw from the rest."""
        state = self._state
        branch_values = np.where(np.isin(state.layout.site, sites) | (state.layout.link == link), state.values, 0)
        prices = np.where(np.isin(state.row_site, sites), 0, state.duals)
        return float(state.program.cost @ branch_values - prices @ (state.program.matrix @ branch_values))

    def _stand_alone(self, site: int) -> _StandAlone | None:
        """Return a building's best design without any optional link, or None if it needs one."""
        state = self._state
        if site not in self._stand_alone_by_site:
            model, positions = state.site_model(site)
            upper = np.where(state.is_link, state.lower, state.upper)
            best = model.best_design(0 * state.values, state.duals, state.lower[positions], upper[positions], math.inf)
            design = None if best.values is None else _StandAlone((positions, best.values), best.cost)
            self._stand_alone_by_site[site] = design
        return self._stand_alone_by_site[site]

    def _built_network(self) -> nx.MultiGraph[int]:
        """Return the buildings and the links that are built."""
        state = self._state
        unbuilt = state.link_of[state.is_link & (state.choices == 0)]
        network: nx.MultiGraph[int] = nx.MultiGraph()
        for link, ends in enumerate(state.layout.link_ends.tolist()):
            if link not in unbuilt:
                network.add_edge(ends[0], ends[1], key=link)
        return network


def _joined(changes: list[Change]) -> Change:
    positions, values = zip(*changes, strict=True)
    return np.concatenate(positions), np.concatenate(values)
