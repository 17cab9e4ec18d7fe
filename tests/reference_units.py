"""The cheapest way to run one unit beside a backup, by trying every on/off pattern. It shares no code with hubframe.

Each pattern is checked against the minimum times by counting runs, and what is left is a small
linear program in the size and the flows.
"""

import itertools

import numpy as np
from scipy.optimize import linprog

BACKUP = 6.0


def runs_are_long_enough(on, dt, options):
    before = options.get("initial_load", 0) > 0
    runs = [[before, options.get("initial_hours", np.inf)]]
    for state in on:
        if state != runs[-1][0]:
            runs.append([state, 0])
        runs[-1][1] += dt
    return all(hours >= options.get("min_up_time" if state else "min_down_time", 0) for state, hours in runs[:-1])


def cheapest(demand, fuel_price, dt, options, size, per_kw):
    """Return the least cost. `size` is a pair of bounds, and a curve is (outputs, inputs). Heat can be dumped."""
    steps, (outputs, inputs) = len(demand), options.get("curve", ([0, 1], [0, 1]))
    available = np.broadcast_to(options.get("availability", 1), steps)
    lowest, before = max(options.get("min_load", 0), outputs[0]), options.get("initial_load", 0)
    switched = bool({"min_load", "curve", "start_cost", "cost_per_hour"} & set(options))
    size_at, flow_at, backup_at = (
        np.eye(2 * steps + 1)[0],
        np.eye(2 * steps + 1)[1:],
        np.eye(2 * steps + 1)[steps + 1 :],
    )
    best = np.inf
    for pattern in itertools.product(range(not switched, len(outputs)), repeat=steps):
        on = [segment > 0 for segment in pattern]
        if not runs_are_long_enough(on, dt, options):
            continue
        was_on = [before > 0 or not switched, *on]
        starts = sum(now and not then for then, now in itertools.pairwise(was_on))
        lump = options.get("start_cost", 0) * starts + options.get("cost_per_hour", 0) * dt * sum(on)
        cost, rows, limits = per_kw * size_at + BACKUP * dt * backup_at.sum(axis=0), [], []
        above = [max(before - lowest, 0) * size_at, *(flow_at[t] - lowest * on[t] * size_at for t in range(steps))]
        for t, segment in enumerate(pattern):
            low = max(outputs[segment - 1], lowest) if segment else 0
            high = min(outputs[segment], available[t]) if segment else 0
            rows += [low * size_at - flow_at[t], flow_at[t] - high * size_at]
            if segment:
                slope = (inputs[segment] - inputs[segment - 1]) / (outputs[segment] - outputs[segment - 1])
                fuel = inputs[segment] * size_at + slope * (flow_at[t] - outputs[segment] * size_at)
                cost = cost + dt * (fuel_price[t] * fuel + options.get("running_cost", 0) * flow_at[t])
            if "ramp_up" in options:
                rows.append(above[t + 1] - above[t] - options["ramp_up"] * dt * on[t] * size_at)
            if "ramp_down" in options:
                rows.append(above[t] - above[t + 1] - options["ramp_down"] * dt * was_on[t] * size_at)
        limits = [0] * len(rows) + list(-np.asarray(demand))
        rows += [-flow_at[t] - backup_at[t] for t in range(steps)]
        found = linprog(cost, rows, limits, bounds=[size] + [(0, None)] * 2 * steps)
        if found.success:
            best = min(best, found.fun + lump)
    return best
