"""Why a model is infeasible, in the user's terms. It is solved again with slack variables, in several ways."""

from __future__ import annotations

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hubframe.core.errors import HubframeError, InfeasibleError
from hubframe.diagnosis.limit_diagnosis import describe_violations, with_relaxable_limits
from hubframe.diagnosis.naming import format_number, name_steps, place_of_row
from hubframe.diagnosis.shortage_hints import NO_OUTLET, shortage_hint
from hubframe.model.formulation import Formulation
from hubframe.solving.driver import solve_program
from hubframe.solving.program import Floats, Indices, Program, Status, StopCriteria
from hubframe.solving.router import Router
from hubframe.solving.scaling import quantity_unit
from hubframe.solving.slacks import Slack, with_low_peaks, with_slacks

MAX_LINES = 10
MAX_INSPECTED_ROWS = 200
GRACE_SECONDS = 5  # past the time limit
MIN_LIMIT_SECONDS = 10  # for finding the limits; or three times what the shortage took
# As multiples of the price of unmet demand. A shortage is best named where the demand is, not at a fuel upstream.
UPSTREAM_SHORTAGE_PRICE = 100
SURPLUS_PRICE = 10
PEAK_PRICE = 0.01


@dataclass(frozen=True)
class _Diagnosis:
    """An infeasible program, and the means to solve variants of it."""

    formulation: Formulation
    program: Program
    router: Router
    criteria: StopCriteria

    def rows(self, constraint: str) -> Indices:
        return self.formulation.builder.constraint_rows(constraint)

    def violations(self, program: Program, slacks: Sequence[Slack], *, spread: bool = False) -> list[Floats] | None:
        """Return the least use of each slack that makes `program` feasible, or None if none does.

        With `spread`, the first slack covers all balances, and is spread over the steps as evenly as it can be.
        """
        timeline = self.formulation.builder.timeline
        relaxed = with_slacks(program, slacks)
        usable = np.flatnonzero(slacks[0].upper)
        if spread and len(usable):
            price = PEAK_PRICE * float(timeline.duration.min())
            relaxed = with_low_peaks(relaxed, len(program.cost) + usable, usable // len(timeline), price)
        solution = solve_program(relaxed, self.router, self.criteria)
        if solution.status is Status.STOPPED:
            raise TimeoutError
        if solution.values is None:
            return None
        used = solution.values[len(program.cost) :]
        used = np.where(used > 1e-7 * quantity_unit(program), used, 0)
        return np.split(used, np.cumsum([len(slack.rows) for slack in slacks]))[:-1]

    def exceeded_rows(self, program: Program, rows: Indices) -> list[tuple[int, float]]:
        """Return those of `rows` that must be exceeded to make `program` feasible, each with the amount."""
        violations = self.violations(program, [Slack(rows, -1)]) if len(rows) else None
        if violations is None:
            return []
        return [(row, excess) for row, excess in zip(rows, violations[0], strict=True) if excess]


def explain_infeasible(
    formulation: Formulation, program: Program, capped: bool, router: Router, criteria: StopCriteria
) -> InfeasibleError:
    """Find what cannot be met. If `capped`, the program's last row is the district's emission cap."""
    diagnosis = _Diagnosis(formulation, program, router, replace(criteria, prove=True).with_grace(GRACE_SECONDS))
    caps = emission_cap_rows(formulation, program, capped)
    budgets = np.append(diagnosis.rows("max_investment"), diagnosis.rows("district_investment"))
    caps_and_budgets = np.append(caps, budgets)
    try:
        # Caps come first: leaving demand unmet would also meet them, and so name the wrong cause.
        lines = (
            _shortened(_unreachable_caps(diagnosis, caps))
            or _shortened(_unreachable_budgets(diagnosis, budgets, caps))
            or _unbalanced_carriers(diagnosis, caps_and_budgets)
            or _shortened(_contradictions(diagnosis, caps_and_budgets))
        )
    except TimeoutError:
        lines = ["The time ran out while looking for the cause. Raise time_limit to have it named."]
    except HubframeError:
        lines = []
    lines = lines or ["No single cause was found. Look for bounds that contradict each other."]
    return InfeasibleError("\n- ".join(["No design can do all that is asked:", *lines]))


def emission_cap_rows(formulation: Formulation, program: Program, capped: bool) -> Indices:
    """Return the rows of the buildings' caps and, if `capped`, that of the district's."""
    rows = formulation.builder.constraint_rows("max_emissions")
    return np.append(rows, len(program.row_upper) - 1) if capped else rows


def _unreachable_caps(diagnosis: _Diagnosis, caps: Indices) -> list[str]:
    formulation = diagnosis.formulation
    builder = formulation.builder
    building_rows = diagnosis.rows("max_emissions")
    lines = []
    for row, excess in diagnosis.exceeded_rows(diagnosis.program, caps):
        place = "The district's max_emissions"
        constants = formulation.emissions.constant
        if row in building_rows:
            building = builder.model.constraints["max_emissions"].indexes["building"][row - building_rows[0]]
            place = str(place_of_row(formulation, row))
            constants = constants[[member.owner == building for member in builder.members]]
        cap = diagnosis.program.row_upper[row] + constants.sum()
        lines.append(
            f"{place} of {format_number(cap)} kg is out of reach: the least possible is "
            f"{format_number(cap + excess)} kg. Raise the cap, or add cleaner supply."
        )
    return lines


def _unreachable_budgets(diagnosis: _Diagnosis, budgets: Indices, caps: Indices) -> list[str]:
    lines = []
    for row, excess in diagnosis.exceeded_rows(diagnosis.program.without_rows(caps), budgets):
        budget = diagnosis.program.row_upper[row]
        lines.append(
            f"{place_of_row(diagnosis.formulation, row)} of {format_number(budget)} is out of reach: the least "
            f"possible is {format_number(budget + excess)}. Raise it, or add plant that is cheaper to buy."
        )
    return lines


def _unbalanced_carriers(diagnosis: _Diagnosis, ignored_rows: Indices) -> list[str]:
    """Name each shortage and surplus, and then the limits that cause them."""
    builder = diagnosis.formulation.builder
    if not len(diagnosis.rows("balance")):
        return []
    program = diagnosis.program.without_rows(ignored_rows)
    slacks = _balance_slacks(diagnosis)
    started = time.time()
    has_store = any(member.component.role == "storage" for member in builder.members)
    violations = diagnosis.violations(program, slacks, spread=has_store)  # a store lets a shortage fall in any step

    seconds = max(MIN_LIMIT_SECONDS, 3 * (time.time() - started))
    deadline = min(time.time() + seconds, diagnosis.criteria.with_grace(GRACE_SECONDS).deadline)
    time_limited = replace(diagnosis, criteria=replace(diagnosis.criteria, deadline=deadline))
    limit_lines = _binding_limits(time_limited, program, slacks)
    if violations is None:
        return _shortened(limit_lines or [])

    unmet_demand, upstream_shortage, surplus = violations
    lines = []
    for building, carrier, text in _imbalances(diagnosis, unmet_demand + upstream_shortage, "short"):
        hint = shortage_hint(builder, building, carrier, limits_were_tested=limit_lines is not None)
        if NO_OUTLET not in hint:
            advice = "Loosen the limits below, or add" if limit_lines else "Add"
            hint = f"{hint} {advice} or enlarge a supply, a store or a link.".lstrip()
        lines.append(f"{text} {hint}")
    for _, _, text in _imbalances(diagnosis, surplus, "in surplus"):
        lines.append(f"{text} Add an outlet such as an Export, or let the supply turn down.")
    if all(NO_OUTLET in line for line in lines):  # then only a store that wastes the by-product would help
        return _shortened(lines)
    return _shortened(lines) + _shortened(limit_lines or [])


def _balance_slacks(diagnosis: _Diagnosis) -> list[Slack]:
    """Return the slacks for unmet demand, for any other shortage, and for a surplus."""
    builder = diagnosis.formulation.builder
    rows = diagnosis.rows("balance")
    hours = np.tile(builder.timeline.duration.values, len(builder.balances))
    demand = builder.demand.copy()
    for member in builder.members:
        if member.component.role == "demand":
            demand[builder.balances_of(member)] = np.inf
    return [
        Slack(rows, 1, hours, demand.ravel()),
        Slack(rows, 1, UPSTREAM_SHORTAGE_PRICE * hours),
        Slack(rows, -1, SURPLUS_PRICE * hours),
    ]


def _imbalances(diagnosis: _Diagnosis, violations: Floats, direction: str) -> Iterator[tuple[str, str, str]]:
    """Yield the building, the carrier and a sentence for each balance that is violated."""
    builder = diagnosis.formulation.builder
    for (building, carrier), power in zip(builder.balances, violations.reshape(builder.demand.shape), strict=True):
        if not power.any():
            continue
        amount = f"{format_number(power.max())} kW {direction} {name_steps(builder.timeline, power > 0)}"
        if not np.allclose(power[power > 0], power.max()):
            amount = f"up to {amount}, most at {builder.timeline.label(power.argmax())}"
        yield building, carrier, f"Building {building!r}: {carrier!r} is {amount}."


def _binding_limits(diagnosis: _Diagnosis, program: Program, balance_slacks: list[Slack]) -> list[str] | None:
    """Make the limits far cheaper to violate than the balances, and name those that are. None if that fails."""
    formulation = diagnosis.formulation
    program, limits = with_relaxable_limits(formulation, program)
    if not limits:
        return []
    hours = min(float(formulation.builder.timeline.duration.min()), 1)
    slacks = []
    for limit in limits:
        for sign, row_limits in ((1, program.row_lower), (-1, program.row_upper)):
            allowed = np.where(np.isfinite(row_limits[limit.rows]), np.inf, 0.0)
            slacks.append(Slack(limit.rows, sign, limit.price * hours, allowed))
    try:
        violations = diagnosis.violations(program, [*slacks, *balance_slacks])
    except (TimeoutError, HubframeError):
        return None
    if violations is None:
        return None
    lines: list[str] = []
    for limit, below, above in zip(limits, violations[0::2], violations[1::2], strict=False):
        lines += describe_violations(formulation, limit, below + above)
    if 1 < len(lines) < MAX_LINES:
        lines.append("These amounts hold together. If you loosen only one limit, it may need more.")
    return lines


def _contradictions(diagnosis: _Diagnosis, ignored_rows: Indices) -> list[str]:
    """Name the constraints that must be violated even if no balance has to hold."""
    formulation = diagnosis.formulation
    program = diagnosis.program.without_rows(np.append(ignored_rows, diagnosis.rows("balance")))
    is_limiting = np.isfinite(program.row_lower) | np.isfinite(program.row_upper)
    rows = np.flatnonzero(is_limiting & ~program.implied & (program.indicator < 0))
    if not len(rows):
        return []
    # What a user added to the model is more likely to be wrong than a class' equations, and a limit than an equality.
    price = np.ones(len(program.row_lower))
    for name in formulation.builder.model.constraints:
        if "." in name:
            price[diagnosis.rows(name)] = 1e4
    price[program.row_lower == program.row_upper] *= 10
    violations = diagnosis.violations(program, [Slack(rows, sign, price[rows]) for sign in (1, -1)])
    if violations is None:
        return []
    amounts = violations[0] + violations[1]
    worst_by_constraint: dict[str, str] = {}
    for position in np.argsort(-amounts)[: min(np.count_nonzero(amounts), MAX_INSPECTED_ROWS)]:
        place = place_of_row(formulation, rows[position])
        line = f"{place} is missed by {format_number(amounts[position])}. Loosen it."
        worst_by_constraint.setdefault(place.in_any_step, line)
    return list(worst_by_constraint.values())


def _shortened(lines: list[str]) -> list[str]:
    if len(lines) <= MAX_LINES:
        return lines
    return [*lines[:MAX_LINES], f"... and {len(lines) - MAX_LINES:,} more."]
