"""The solar quarter's two-tank and central layouts, written by hand for scipy. It shares no code with hubframe."""

import numpy as np
import scipy.sparse
from scipy.optimize import Bounds, LinearConstraint, milp


class Rows:
    def __init__(self):
        self.cost, self.integer, self.upper, self.entries, self.low, self.high = [], [], [], [], [], []

    def new(self, count=1, cost=0.0, integer=False, upper=np.inf):
        self.cost += [cost] * count
        self.integer += [integer] * count
        self.upper += [upper] * count
        return np.arange(len(self.cost) - count, len(self.cost))

    def add(self, terms, low, high):
        count = max(len(columns) for columns, _ in terms)
        rows = np.arange(len(self.low), len(self.low) + count)
        self.entries += [np.broadcast_arrays(rows, columns, factor) for columns, factor in terms]
        self.low += list(np.broadcast_to(low, count))
        self.high += list(np.broadcast_to(high, count))

    def minimum(self):
        row, column, value = (np.concatenate(each) for each in zip(*self.entries, strict=True))
        rows = LinearConstraint(scipy.sparse.csr_array((value, (row, column))), self.low, self.high)
        bounds = Bounds(0, self.upper)
        return milp(
            self.cost, constraints=rows, bounds=bounds, integrality=self.integer, options={"mip_rel_gap": 1e-6}
        ).fun


def yearly(years):
    return 0.03 / (1 - 1.03**-years)


def optimum(data, names, dt, central, whole):
    rows, steps, trenches = Rows(), len(data.weather), 0.0

    def tank(price, years, loss, cold_share, charges, discharges):
        size, level = rows.new(cost=price * yearly(years)), rows.new(steps)
        flows = [(each, -0.9 * dt * share) for each, share in charges] + [
            (each, dt / 0.9 / share) for each, share in discharges
        ]
        rows.add(
            [(level, 1), (np.roll(level, 1), -((1 - loss) ** dt)), (size, (1 - (1 - loss) ** dt) * cold_share), *flows],
            0,
            0,
        )
        rows.add([(level, 1), (size, -1)], -np.inf, 0)

    into_centre, out_of_centre = [], []
    for name in names:
        home, demands = data.buildings.loc[name], (data.hot_water[name].to_numpy(), data.space_heating[name].to_numpy())
        units = rows.new(cost=1200 * (yearly(20) + 0.01), integer=whole, upper=home.roof_area_m2 / 2)
        charges, discharges = [rows.new(steps) for _ in range(2)], [rows.new(steps) for _ in range(2)]
        heaters = [rows.new(steps, cost=0.2 * dt) for _ in range(2)]
        rows.add([(charges[0], 1), (charges[1], 1), (units, -data.weather.roof_w_m2.to_numpy() / 1000)], -np.inf, 0)
        for heater, discharge, demand in zip(heaters, discharges, demands, strict=True):
            rows.add([(heater, 1), (discharge, 1)], demand, demand)
            rows.add([(heater, 1), (rows.new(cost=100 * yearly(20)), -1)], -np.inf, 0)
        rows.add([([column], 1) for column in np.concatenate(heaters)], 0, 0.3 * np.sum(demands))
        tank(40, 20, 0.005, 20 / 50, [(charges[0], 1)], [(discharges[0], 1)])
        if central:
            metres = np.hypot(home.x_m - 60, home.y_m - 45)
            trenches += 300 * metres * yearly(40)
            into_centre.append((charges[1], 1 - 0.043 * metres / 1000))
            out_of_centre.append((discharges[1], 1 - 0.043 * metres / 1000))
        else:
            tank(2, 30, 0.0002, 20 / 60, [(charges[1], 1)], [(discharges[1], 1)])
    if central:
        tank(2, 30, 0.0002, 20 / 60, into_centre, out_of_centre)
    return rows.minimum() + trenches
