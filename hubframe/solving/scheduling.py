"""Sharing the cores, the time and the gap among the parts of a program."""

from __future__ import annotations

import math
import threading
from collections import Counter
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from dataclasses import replace

from hubframe.solving.program import Solution, Status, StopCriteria
from hubframe.solving.router import Router

MAX_ROUNDS = 5  # the first may end with the search for a design


def solve_side_by_side(
    solve: Callable[[int, StopCriteria], Solution],
    sizes: Sequence[int],
    offset: float,
    router: Router,
    criteria: StopCriteria,
) -> tuple[Solution, list[Solution]]:
    """Return the outcome of the whole, without values, and that of each part. `solve` takes a part's number."""
    solutions = [Solution(Status.STOPPED)] * len(sizes)
    open_parts, part_criteria = list(range(len(sizes))), criteria
    for _ in range(MAX_ROUNDS):
        for number, found in _round(solve, open_parts, sizes, router, part_criteria):
            if found.status is Status.INFEASIBLE:
                return found, solutions
            best = found if found.cost <= solutions[number].cost else solutions[number]
            solutions[number] = replace(best, bound=max(found.bound, solutions[number].bound))
        whole = _sum(solutions, offset, criteria)
        if whole.status is not Status.STOPPED or not criteria.seconds_left or not criteria.prove or len(sizes) == 1:
            break
        if math.isfinite(whole.cost) and (gross := sum(abs(each.cost) for each in solutions)) > abs(whole.cost):
            # Parts that earn offset parts that cost, so each must come closer than the whole has to.
            part_criteria = replace(criteria, gap=0.9 * criteria.gap * abs(whole.cost) / gross)
        open_parts = [number for number, each in enumerate(solutions) if not part_criteria.met(each.cost, each.bound)]
    return whole, solutions


def _round(
    solve: Callable[[int, StopCriteria], Solution],
    numbers: list[int],
    sizes: Sequence[int],
    router: Router,
    criteria: StopCriteria,
) -> list[tuple[int, Solution]]:
    if len(numbers) <= 1:
        return [(number, solve(number, criteria)) for number in numbers]
    lock, waiting, stage = threading.Lock(), sum(sizes[number] for number in numbers), router.stage

    def within_share(number: int) -> tuple[int, Solution]:
        """Give a part its share of the time that is left, so that the last ones get a design too."""
        nonlocal waiting
        with lock:
            share, waiting = min(router.cores * sizes[number] / waiting, 1), waiting - sizes[number]
        return number, solve(number, criteria.with_time_share(share))

    found: list[tuple[int, Solution]] = []
    pool = ThreadPoolExecutor(router.cores)
    try:
        router.stage = f"{stage}, 0 of {len(numbers)} parts done"
        for future in as_completed([pool.submit(within_share, number) for number in numbers]):
            found.append(future.result())
            router.stage = f"{stage}, {len(found)} of {len(numbers)} parts done"
            if found[-1][1].status is Status.INFEASIBLE:
                break
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        router.stage = stage
    return found


def _sum(solutions: Sequence[Solution], offset: float, criteria: StopCriteria) -> Solution:
    unbounded = [each.status is Status.UNBOUNDED for each in solutions]
    if any(each.values is None for each, endless in zip(solutions, unbounded, strict=True) if not endless):
        return Solution(Status.STOPPED)
    if any(unbounded):
        return Solution(Status.UNBOUNDED)
    cost, bound = (offset + math.fsum(getattr(each, name) for each in solutions) for name in ("cost", "bound"))
    status = Status.SOLVED if criteria.met(cost, bound) else Status.STOPPED
    routes = Counter(each.route or "no solver" for each in solutions)
    route = ", ".join(f"{name} for {count} of {len(solutions)} parts" for name, count in routes.items())
    priority_gap = max(each.priority_gap for each in solutions)
    return Solution(status, None, None, cost, bound, priority_gap, route if len(solutions) > 1 else next(iter(routes)))
