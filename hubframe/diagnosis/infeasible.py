"""Why a model is infeasible, in the user's terms."""

from __future__ import annotations

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hubframe.core.errors import HubframeError, InfeasibleError, join_with_commas
from hubframe.diagnosis.limit_diagnosis import LIMITS, describe_violations, with_relaxable_limits
from hubframe.diagnosis.naming import figure, name_row, name_steps
from hubframe.model.formulation import Formulation
from hubframe.solving.driver import solve_program
from hubframe.solving.program import Floats, Indices, Program, Status, StopCriteria
from hubframe.solving.router import Router
from hubframe.solving.scaling import quantity_unit
from hubframe.solving.slacks import Slack, with_low_peaks, with_slacks

MAX_LINES = 10
NO_OUTLET = "which nothing there uses. Add an Export for it."
LEAST_BLAME_SECONDS = 10  # or thrice what the shortage took to find


@dataclass(frozen=True)
class _Inquiry:
    formulation: Formulation
    program: Program
    router: Router
    criteria: StopCriteria

    def rows(self, name: str) -> Indices:
        constraints = self.formulation.builder.model.constraints
        return np.arange(*constraints[name].range) if name in constraints else np.empty(0, np.intp)

    def misses(self, program: Program, slacks: Sequence[Slack], *, level: bool = False) -> list[Floats] | None:
        """Return the least use of each slack that makes `program` feasible, or None if none does.

        With `level`, the first slack is one of all balances, and is spread over the steps as evenly as it can be.
        """
        loose, timeline = with_slacks(program, slacks), self.formulation.builder.timeline
        if level and len(own := np.flatnonzero(slacks[0].most)):
            loose = with_low_peaks(
                loose, len(program.cost) + own, own // len(timeline), 0.01 * float(timeline.duration.min())
            )
        solution = solve_program(loose, self.router, self.criteria)
        if solution.status is Status.STOPPED:
            raise TimeoutError
        if solution.values is None:
            return None
        used = solution.values[len(program.cost) :]
        used = np.where(used > 1e-7 * quantity_unit(program), used, 0)
        return np.split(used, np.cumsum([len(slack.rows) for slack in slacks]))[:-1]


def explain_infeasible(
    formulation: Formulation, program: Program, capped: bool, router: Router, criteria: StopCriteria
) -> InfeasibleError:
    """Find what cannot be met. If `capped`, the program's last row is the district's emission cap."""
    inquiry = _Inquiry(formulation, program, router, replace(criteria, prove=True).with_grace(5))
    caps = np.append(inquiry.rows("max_emissions"), [len(program.row_upper) - 1] if capped else []).astype(np.intp)
    budgets = np.append(inquiry.rows("max_investment"), inquiry.rows("district_investment"))
    both = np.append(caps, budgets)
    try:
        # Caps come first: leaving demand unmet would also meet them, and blame the wrong thing.
        lines = _cut(_caps(inquiry, caps) or _budgets(inquiry, budgets, caps))
        lines = lines or _balances(inquiry, both) or _cut(_other_rows(inquiry, both))
    except TimeoutError:
        lines = ["The time ran out while looking for the cause. Raise time_limit to have it named."]
    except HubframeError:
        lines = []
    lines = lines or ["No single cause was found. Look for bounds that contradict each other."]
    return InfeasibleError("\n- ".join(["No design can do all that is asked:", *lines]))


def _caps(inquiry: _Inquiry, caps: Indices) -> list[str]:
    found = inquiry.misses(inquiry.program, [Slack(caps, -1)]) if len(caps) else None
    if found is None:
        return []
    lines, formulation = [], inquiry.formulation
    own_rows = inquiry.rows("max_emissions")
    for row, miss in zip(caps, found[0], strict=True):
        if miss:
            owner, place = None, "The district's max_emissions"
            if row in own_rows:
                owner = formulation.builder.model.constraints["max_emissions"].indexes["building"][row - own_rows[0]]
                place = name_row(formulation, row)
            counted = [owner in (None, member.owner) for member in formulation.builder.members]
            cap = inquiry.program.row_upper[row] + formulation.emissions.constant[counted].sum()
            lines.append(
                f"{place} of {figure(cap)} kg is out of reach: the least possible is {figure(cap + miss)} kg. "
                "Raise the cap, or add cleaner supply."
            )
    return lines


def _budgets(inquiry: _Inquiry, budgets: Indices, caps: Indices) -> list[str]:
    found = inquiry.misses(inquiry.program.without_rows(caps), [Slack(budgets, -1)]) if len(budgets) else None
    return [
        f"{name_row(inquiry.formulation, row)} of {figure(inquiry.program.row_upper[row])} is out of reach: the least "
        f"possible is {figure(inquiry.program.row_upper[row] + miss)}. Raise it, or add plant that is cheaper to buy."
        for row, miss in zip(budgets, [] if found is None else found[0], strict=False)
        if miss
    ]


def _balances(inquiry: _Inquiry, caps: Indices) -> list[str]:
    builder, rows = inquiry.formulation.builder, inquiry.rows("balance")
    hours = np.tile(builder.timeline.duration.values.ravel(), len(builder.balances))
    demand = builder.demand.copy()
    for member in (each for each in builder.members if each.component.role == "demand"):
        demand[builder.port_balance[list(member.ports.values())]] = np.inf
    demand = demand.ravel()
    # A shortage is best named where the demand is, not at some fuel further up.
    slacks = [Slack(rows, 1, hours, most=demand), Slack(rows, 1, 100 * hours), Slack(rows, -1, 10 * hours)]
    started, program = time.time(), inquiry.program.without_rows(caps)
    if not len(rows):
        return []
    # A store lets a shortage fall in any step.
    found = inquiry.misses(program, slacks, level=any(each.component.role == "storage" for each in builder.members))
    deadline = time.time() + max(LEAST_BLAME_SECONDS, 3 * (time.time() - started))
    brief = replace(
        inquiry, criteria=replace(inquiry.criteria, deadline=min(deadline, inquiry.criteria.with_grace(5).deadline))
    )
    blamed = _limits_in_the_way(brief, program, slacks)
    if found is None:
        return _cut(blamed or [])
    short, surplus = (each.reshape(builder.demand.shape) for each in (found[0] + found[1], found[2]))
    lines = []
    for misses, word, advice in (
        (short, "short", "Add or enlarge a supply, a store or a link."),
        (surplus, "in surplus", "Add an outlet such as an Export, or let the supply turn down."),
    ):
        for number in np.flatnonzero(misses.any(axis=1)):
            miss, (building, carrier) = misses[number], builder.balances[number]
            steps, amount = name_steps(builder.timeline, miss > 0), f"{figure(miss.max())} kW {word}"
            if not np.allclose(miss[miss > 0], miss.max()):
                amount, steps = f"up to {amount}", f"{steps}, most at {builder.timeline.label(miss.argmax())}"
            hint = _cause(inquiry.formulation, building, carrier, guess=blamed is None) if word == "short" else ""
            remedy = hint.strip() if NO_OUTLET in hint else hint + advice
            lines.append(f"Building {building!r}: {carrier!r} is {amount} {steps}. {remedy}")
    # Where a by-product has no outlet, only a store that wastes it would help.
    return _cut(lines) + ([] if all(NO_OUTLET in line for line in lines) else _cut(blamed or []))


def _limits_in_the_way(inquiry: _Inquiry, program: Program, balances: list[Slack]) -> list[str] | None:
    """Let the limits give way far more cheaply than the balances, and name those that do. None if that fails."""
    program, suspects = with_relaxable_limits(inquiry.formulation, program)
    if not suspects:
        return []
    hours = float(inquiry.formulation.builder.timeline.duration.min())
    slacks = []
    for suspect in suspects:
        for sign, limits in ((1, program.row_lower), (-1, program.row_upper)):
            most = np.where(np.isfinite(limits[suspect.rows]), np.inf, 0.0)
            slacks.append(Slack(suspect.rows, sign, suspect.price * min(hours, 1), most))
    try:
        found = inquiry.misses(program, [*slacks, *balances])
    except (TimeoutError, HubframeError):
        return None
    if found is None:
        return None
    misses = (found[at] + found[at + 1] for at in range(0, len(slacks), 2))
    return [
        line
        for each, miss in zip(suspects, misses, strict=True)
        for line in describe_violations(inquiry.formulation, each, miss)
    ]


def _cut(lines: list[str]) -> list[str]:
    return lines if len(lines) <= MAX_LINES else [*lines[:MAX_LINES], f"... and {len(lines) - MAX_LINES:,} more."]


def _cause(formulation: Formulation, building: str, carrier: str, *, guess: bool) -> str:
    """Point at what the graph alone shows: no supply, no outlet, or a limit that was not searched."""
    here = [member for member in formulation.builder.members if any(at == building for at, _ in member.ports)]

    def givers(name: str) -> list[int]:
        return [at for at, member in enumerate(here) if name in map(str, member.component.ports()[1])]

    if not givers(carrier):
        return "Nothing there gives it. "
    components = [here[at].component for at in givers(carrier)]
    if all(getattr(each, "cyclic", False) and getattr(each, "output", None) is None for each in components):
        return f"Only {components[0]} gives it, which is cyclic and so gives back no more than it takes. "
    for component in components:
        for needed in getattr(component, "inputs", ()):
            if not givers(needed.name):
                return f"{component} needs {needed.name!r}, which nothing there gives. "
        for made in (each.name for each in getattr(component, "outputs", ()) if each.name != carrier):
            takers = [each.component for each in here if made in map(str, each.component.ports()[0])]
            wanted = formulation.builder.demand[formulation.builder.balances.index((building, made))].any()
            if not wanted and all(each.role == "storage" and getattr(each, "output", None) is None for each in takers):
                return f"{component} also gives {made!r}, {NO_OUTLET} "
        ramps = [name for name in ("ramp_up", "ramp_down") if getattr(component, name, None) is not None]
        limits = [name for name in getattr(component, "switched_by", ()) if "cost" not in name] + ramps
        limits += ["the ends of its cost curve"] * isinstance(getattr(component.size, "cost", None), Mapping)
        if limits := [name for name in limits if guess or name not in LIMITS]:
            return f"{component} is limited by {join_with_commas(limits)}, which may be the cause. "
    return ""


def _other_rows(inquiry: _Inquiry, caps: Indices) -> list[str]:
    """Blame the constraints that must give way even if no balance has to hold."""
    program = inquiry.program.without_rows(np.append(caps, inquiry.rows("balance")))
    limited = np.isfinite(program.row_lower) | np.isfinite(program.row_upper)
    rows = np.flatnonzero(limited & ~program.implied & (program.switch < 0))
    # Users' own limits are likelier to be wrong than the equations that they act on.
    price = np.ones(len(program.row_lower))
    for name in inquiry.formulation.builder.model.constraints:
        price[inquiry.rows(name)] = 1e4 if "." in name else 1
    price[program.row_lower == program.row_upper] *= 10
    found = inquiry.misses(program, [Slack(rows, sign, price[rows]) for sign in (1, -1)]) if len(rows) else None
    if found is None:
        return []
    miss = found[0] + found[1]
    worst: dict[str, int] = {}
    for position in np.argsort(-miss)[: min(np.count_nonzero(miss), 200)]:
        worst.setdefault(name_row(inquiry.formulation, rows[position], when=False), position)
    return [
        f"{name_row(inquiry.formulation, rows[at])} is missed by {figure(miss[at])}. Loosen it."
        for at in worst.values()
    ]
