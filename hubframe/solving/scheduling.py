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
GAP_SAFETY_FACTOR = 0.9


def solve_side_by_side(
    solve: Callable[[int, StopCriteria], Solution],
    sizes: Sequence[int],
    offset: float,
    router: Router,
    criteria: StopCriteria,
) -> tuple[Solution, list[Solution]]:
    """Return the outcome of the whole, without values, and that of each part. `solve` takes a part's number."""
    solutions = [Solution(Status.STOPPED)] * len(sizes)
    open_parts = list(range(len(sizes)))
    part_criteria = criteria
    for _ in range(MAX_ROUNDS):
        for number, solution in _solve_round(solve, open_parts, sizes, router, part_criteria):
            if solution.status is Status.INFEASIBLE:
                return solution, solutions
            best = solution if solution.cost <= solutions[number].cost else solutions[number]
            solutions[number] = replace(best, bound=max(solution.bound, solutions[number].bound))
        total = _total(solutions, offset, criteria)
        if total.status is not Status.STOPPED or not criteria.seconds_left or not criteria.prove or len(sizes) == 1:
            break
        gross_cost = sum(abs(part.cost) for part in solutions)
        if math.isfinite(total.cost) and gross_cost > abs(total.cost):
            # Revenues in some parts cancel costs in others, so each part needs a smaller gap than the total.
            part_criteria = replace(criteria, gap=GAP_SAFETY_FACTOR * criteria.gap * abs(total.cost) / gross_cost)
        open_parts = [number for number, part in enumerate(solutions) if not part_criteria.met(part.cost, part.bound)]
    return total, solutions


def _solve_round(
    solve: Callable[[int, StopCriteria], Solution],
    numbers: list[int],
    sizes: Sequence[int],
    router: Router,
    criteria: StopCriteria,
) -> list[tuple[int, Solution]]:
    """Solve each of these parts once. Stop early if one is infeasible."""
    if len(numbers) <= 1:
        return [(number, solve(number, criteria)) for number in numbers]
    lock = threading.Lock()
    waiting_columns = sum(sizes[number] for number in numbers)
    stage = router.stage

    def solve_in_time_share(number: int) -> tuple[int, Solution]:
        """Give a part its share of the time that is left, so that the last ones get a design too."""
        nonlocal waiting_columns
        with lock:
            share = min(router.cores * sizes[number] / waiting_columns, 1)
            waiting_columns -= sizes[number]
        return number, solve(number, criteria.with_time_share(share))

    finished: list[tuple[int, Solution]] = []
    pool = ThreadPoolExecutor(router.cores, initializer=router.limit_threads)
    try:
        router.stage = f"{stage}, 0 of {len(numbers)} parts done"
        for future in as_completed([pool.submit(solve_in_time_share, number) for number in numbers]):
            number, solution = future.result()
            finished.append((number, solution))
            router.stage = f"{stage}, {len(finished)} of {len(numbers)} parts done"
            if solution.status is Status.INFEASIBLE:
                break
    finally:
        pool.shutdown(wait=False, cancel_futures=True)
        router.stage = stage
    return finished


def _total(solutions: Sequence[Solution], offset: float, criteria: StopCriteria) -> Solution:
    """Return the status, the cost and the bound of all parts together."""
    if any(part.values is None and part.status is not Status.UNBOUNDED for part in solutions):
        return Solution(Status.STOPPED)
    if any(part.status is Status.UNBOUNDED for part in solutions):
        return Solution(Status.UNBOUNDED)
    cost = offset + math.fsum(part.cost for part in solutions)
    bound = offset + math.fsum(part.bound for part in solutions)
    status = Status.SOLVED if criteria.met(cost, bound) else Status.STOPPED
    priority_gap = max(part.priority_gap for part in solutions)
    return Solution(status, cost=cost, bound=bound, priority_gap=priority_gap, route=_describe_routes(solutions))


def _describe_routes(solutions: Sequence[Solution]) -> str:
    routes = Counter(part.route or "no solver" for part in solutions)
    if len(solutions) == 1:
        return next(iter(routes))
    return ", ".join(f"{name} for {count} of {len(solutions)} parts" for name, count in routes.items())
