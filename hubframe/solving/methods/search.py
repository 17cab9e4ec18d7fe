"""A local search for what to build, on a small model."""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Literal

import networkx as nx
import numpy as np

from hubframe.solving.backends.linear import estimate_linear
from hubframe.solving.methods.choices import rounded_up, whole_numbers
from hubframe.solving.methods.indicators import without_choices
from hubframe.solving.methods.site_moves import SiteModel
from hubframe.solving.methods.sizing import Sizing
from hubframe.solving.methods.structure import design_choices, layout_of, row_owners
from hubframe.solving.program import Flags, Floats, Indices, Program, Solution, StopCriteria

Start = Literal["no links", "all links"]
Change = tuple[Indices, Floats]  # positions among the choices, and their new values

MAX_PASSES = 8
GAIN = 1e-5  # the least that counts, as a share of the cost
# Work is counted in the columns that were solved, so that the outcome does not depend on the machine.
SINGLE_MOVE_WORK = 300_000
SPLITTING_WORK = 120_000  # in each pass
POLISH_WORK = 450_000
MAX_WORK = 600_000
PASS_WORK = 16  # more, for each column of the small model


@dataclass(frozen=True)
class Candidate:
    """Values for all open choices, in the order of their columns, with the small model's cost and values."""

    choices: Floats
    estimate: float
    values: Floats


def search_choices(
    program: Program,
    relaxed: Solution,
    start: Start,
    criteria: StopCriteria,
    callback: Callable[[object], None] | None = None,
) -> list[Candidate]:
    """Return the designs that a search from `start` went through, best first.

    `relaxed` is the answer with every option open and no fixed cost.
    """
    search = _Search(program, criteria)
    search.run(relaxed, start)
    return search.history[::-1]


def polish_choices(
    program: Program, choices: Floats, criteria: StopCriteria, callback: Callable[[object], None] | None = None
) -> list[Candidate]:
    """Return the designs that single moves from `choices` went through, best first. The links stay as they are."""
    search = _Search(program, criteria)
    if search.try_choices(choices):
        search.polish()
    return search.history[::-1]


class _Search:
    """Buildings propose moves at marginal prices, and the whole model decides on them."""

    def __init__(self, program: Program, criteria: StopCriteria) -> None:
        self.program, self.criteria = program, criteria
        self.layout = layout_of(program)
        self.row_site, self._row_link = row_owners(program)
        self.columns = design_choices(program)
        self.lower, self.upper = program.lower[self.columns], program.upper[self.columns]
        self.site_of = self.layout.site[self.columns]
        self.link_of = self.layout.link[self.columns]
        self.is_option = np.isin(self.columns, program.switch)
        self.is_link = self.is_option & (self.link_of >= 0)
        self.history: list[Candidate] = []
        self.work = self._single_move_work = 0
        self._sizing = Sizing(self._solve)
        self._tried: set[bytes] = set()
        self._sites: dict[int, SiteModel] = {}
        self._alone: dict[int, tuple[Change, float] | None] = {}
        self._in_doubt: set[int] = set()  # buildings for which prices are no proof that nothing is better
        self.values, self.duals = np.zeros(len(program.cost)), np.zeros(len(program.row_lower))
        self.choices, self.cost = self.upper, math.inf

    def polish(self) -> None:
        """Try each building's proposal on its own, and then do without each option in turn."""
        lower, upper = (np.where(self.is_link, self.choices, bound) for bound in (self.lower, self.upper))
        for change in self.proposals(lower, upper):
            if self.work < POLISH_WORK / 2:
                self.try_changes([change])
        doubted = np.flatnonzero(self.is_option & ~self.is_link & np.isin(self.site_of, list(self._in_doubt)))
        for position in sorted(doubted[self.choices[doubted] > 0], key=self.size_cost_share):
            if self.work < POLISH_WORK:
                self.try_changes([(np.array([position]), np.zeros(1))])

    def size_cost_share(self, position: int) -> float:
        """Return what an option's size costs, as a multiple of its fixed cost. Where that is low, it may not pay."""
        column = self.columns[position]
        sizes = self.program.matrix[np.flatnonzero(self.program.switch == column)].indices
        return float(self.program.cost[sizes] @ self.values[sizes] / max(self.program.cost[column], 1e-9))

    def run(self, relaxed: Solution, start: Start) -> None:
        assert relaxed.values is not None
        assert relaxed.duals is not None
        self.values, self.duals = relaxed.values, relaxed.duals
        self.choices = rounded_up(self.program, relaxed.values)
        held = self.lower if start == "no links" else self.upper
        self.choices = np.where(self.is_link, held, self.choices)
        if start == "no links":
            self.values = np.where(np.isin(self.layout.link, self.link_of[self.is_link]), 0, self.values)
        self.move_sites(hold_links=True)
        if not self.history and start == "all links":
            self.try_choices(np.where(self.is_option, self.upper, self.choices))
        for _ in range(MAX_PASSES if self.history else 0):
            if self.is_link.any() and (self.choices[self.is_link] > 0).any():
                self.move_sites(hold_links=False)
            # Single moves come first, so that a network is at its best before it is given up.
            if not (self.move_singly() or self.cut_off_branches()):
                break
            self.move_sites(hold_links=True)

    @property
    def is_spent(self) -> bool:
        work = self.work + sum(model.work for model in self._sites.values())
        return bool(self.history) and work > MAX_WORK + PASS_WORK * len(self.program.cost)

    def _solve(self, part: Program) -> Solution:
        self.work += len(part.cost)
        return estimate_linear(part, self.criteria.with_grace(1))

    def try_choices(self, choices: Floats, free: Flags | None = None) -> bool:
        """Solve the whole model with these choices, and keep them if they are better. `free` ones are chosen anew."""
        key = (choices + 0.0).tobytes()
        if key in self._tried or (self.history and not self.criteria.seconds_left):
            return False
        cutoff = self.cost - GAIN * abs(self.cost) if self.history else math.inf
        if free is not None and free.any():
            found = self._sizing(without_choices(self.program.fixing(self.columns[~free], choices[~free])))
            if found.values is None or found.cost >= cutoff:
                return False
            roundings = (np.where(free, whole, choices) for whole in whole_numbers(found.values[self.columns]))
            return any([self.try_choices(rounding) for rounding in roundings])  # noqa: C419, each is to be tried
        self._tried.add(key)
        found = self._sizing(self.program.fixing(self.columns, choices))
        if found.values is None or found.duals is None or found.cost >= cutoff:
            return False
        self.values, self.duals, self.cost, self.choices = found.values, found.duals, found.cost, choices + 0.0
        self.history.append(Candidate(self.choices, self.cost, self.values))
        return True

    def try_changes(self, changes: list[Change]) -> bool:
        choices = self.choices.copy()
        for positions, values in changes:
            choices[positions] = values
        return self.try_choices(choices)

    def move_sites(self, *, hold_links: bool) -> None:
        """Let each building choose anew, for as long as that lowers the whole cost."""
        for _ in range(MAX_PASSES):
            held = self.is_link & hold_links
            lower, upper = np.where(held, self.choices, self.lower), np.where(held, self.choices, self.upper)
            if self.is_spent or not self.take(self.proposals(lower, upper)):
                break

    def proposals(self, lower: Floats, upper: Floats) -> list[Change]:
        """Return each building's change, the most promising first."""
        gains: list[tuple[float, Change]] = []
        self._in_doubt = set()
        for site in np.unique(self.layout.site[self.layout.site >= 0]):
            model, positions = self.site_model(int(site))
            if not len(positions) or not self.criteria.seconds_left:
                continue
            if model.gives(self.values):
                self._in_doubt.add(int(site))
            present = model.value(self.values, self.duals)
            cutoff = present if self.history else math.inf
            best = model.best(self.values, self.duals, lower[positions], upper[positions], cutoff)
            if best.values is not None:
                changed = best.values != self.choices[positions]
                if changed.any():
                    self._in_doubt.add(int(site))
                    gains.append((present - best.cost, (positions[changed], best.values[changed])))
        return [change for _, change in sorted(gains, key=lambda entry: -entry[0])]

    def take(self, changes: list[Change]) -> bool:
        """Take all changes at once or, if that is no better, those halves and quarters of them that are."""
        most_work = self.work + max(SPLITTING_WORK, 2 * len(self.program.cost))
        improved = False
        batches = [changes] if changes else []
        while batches and self.work < most_work:
            batch = batches.pop(0)
            if self.try_changes(batch):
                improved = True
            elif len(batch) > 1:
                batches += [batch[: len(batch) // 2], batch[len(batch) // 2 :]]
        return improved or (not self.history and self.try_changes([]))

    def cut_off_branches(self) -> bool:
        """Drop a link together with all beyond it, where those buildings promise to be cheaper on their own."""
        built = self.is_link & (self.choices > 0)
        network = self.network()
        gains: list[tuple[float, list[Change]]] = []
        for link in np.unique(self.link_of[built]).tolist():
            ends = self.layout.link_ends[link].tolist()
            rest = nx.restricted_view(network, [], [(*ends, link)])
            for end, other in (ends, ends[::-1]):
                branch = nx.node_connected_component(rest, end)
                alone = [self.alone(site) for site in branch] if other not in branch else [None]
                if None not in alone:
                    gain = self.value_of(list(branch), link) - sum(cost for _, cost in filter(None, alone))
                    gains.append((gain, [change for change, _ in filter(None, alone)]))
        promising = sorted((entry for entry in gains if entry[0] > 0), key=lambda entry: -entry[0])
        return self.take([_joined(changes) for _, changes in promising])

    def value_of(self, sites: list[int], link: int) -> float:
        """Return what some buildings and the link that feeds them cost, with what they draw from the rest."""
        own = np.where(np.isin(self.layout.site, sites) | (self.layout.link == link), self.values, 0)
        prices = np.where(np.isin(self.row_site, sites), 0, self.duals)
        return float(self.program.cost @ own - prices @ (self.program.matrix @ own))

    def alone(self, site: int) -> tuple[Change, float] | None:
        """Return a building's best choices and cost without any optional link, or None if it needs one."""
        if site not in self._alone:
            model, positions = self.site_model(site)
            upper = np.where(self.is_link, self.lower, self.upper)
            best = model.best(0 * self.values, self.duals, self.lower[positions], upper[positions], math.inf)
            self._alone[site] = None if best.values is None else ((positions, best.values), best.cost)
        return self._alone[site]

    def move_singly(self) -> bool:
        """Drop, add or swap one option at a time in the whole model, which sees what prices cannot."""
        improved = False
        for positions in self.single_moves():
            if self._single_move_work > SINGLE_MOVE_WORK or self.is_spent:
                break
            choices, work = self.choices.copy(), self.work
            choices[positions] = 1 - choices[positions]
            # Whole units and the like follow the options.
            improved |= self.try_choices(choices, free=~self.is_option)
            self._single_move_work += self.work - work + len(self.program.cost) // 5
        return improved

    def single_moves(self) -> Iterator[list[int]]:
        """Yield the positions to flip, the dearest options first."""
        options = np.flatnonzero(self.is_option & (np.isin(self.site_of, [-1, *self._in_doubt]) | self.is_link))
        options = options[np.argsort(-self.program.cost[self.columns[options]], kind="stable")].tolist()
        for position in options:
            yield [position]
        for dropped, added in itertools.permutations(options, 2):
            related = self.site_of[dropped] == self.site_of[added] or self.is_link[[dropped, added]].all()
            if related and self.choices[dropped] > self.choices[added]:
                yield [dropped, added]
        yield from self.relocations()

    def relocations(self) -> Iterator[list[int]]:
        """Yield the moves of plant to another building of its network, alone and with one more option."""
        plant = np.flatnonzero(self.is_option & ~self.is_link)
        for network in nx.connected_components(self.network()):
            for here, there in itertools.permutations(sorted(network), 2):
                built = plant[(self.site_of[plant] == here) & (self.choices[plant] > 0)]
                unbuilt = plant[(self.site_of[plant] == there) & (self.choices[plant] == 0)]
                if here in self._in_doubt and len(unbuilt):
                    # The matrix does not say what an option is, so the nearest fixed cost stands for its like.
                    cost = self.program.cost[self.columns]
                    pairs = [[int(old), int(unbuilt[np.abs(cost[unbuilt] - cost[old]).argmin()])] for old in built]
                    yield from pairs
                    yield from (first + second for first, second in itertools.combinations(pairs, 2))

    def network(self) -> nx.MultiGraph[int]:
        """Return the buildings and the links that are built."""
        unbuilt = self.link_of[self.is_link & (self.choices == 0)]
        network: nx.MultiGraph[int] = nx.MultiGraph()
        for link, ends in enumerate(self.layout.link_ends.tolist()):
            if link not in unbuilt:
                network.add_edge(ends[0], ends[1], key=link)
        return network

    def site_model(self, site: int) -> tuple[SiteModel, Indices]:
        """Return a building's model, and the positions of its choices among all."""
        if site not in self._sites:
            self._sites[site] = SiteModel(self.program, site, self.row_site, self._row_link, self.criteria)
        return self._sites[site], np.searchsorted(self.columns, self._sites[site].choices)


def _joined(changes: list[Change]) -> Change:
    positions, values = zip(*changes, strict=True)
    return np.concatenate(positions), np.concatenate(values)
