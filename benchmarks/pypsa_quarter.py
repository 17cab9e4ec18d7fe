"""The solar quarter's one-tank and two-tank layouts in PyPSA: the same model, for comparison."""

from collections.abc import Sequence

import pandas as pd
import pypsa
import xarray as xr

from hubframe.cases.solar_quarter import LAYOUTS, Data


def _yearly(years: float) -> float:
    return 0.03 / (1 - 1.03**-years)


# Yearly cost of a kWh, hourly loss, and hourly loss as a share of the size
SHORT_TANK = (40 * _yearly(20), 0.005, 0.005 * 20 / 50)
LONG_TANK = (2 * _yearly(30), 0.0002, 0.0002 * 20 / 60)


def build(data: Data, layout: str, names: Sequence[str], whole_units: bool) -> pypsa.Network:
    """Return the network with its linopy model made. Each kind of component is added for all buildings at once."""
    homes = pd.Index(names)
    heating, water = data.space_heating[homes], data.hot_water[homes]
    services = {"heat": (heating + water, SHORT_TANK)}
    if layout == "two-tanks":
        services = {"water": (water, SHORT_TANK), "rooms": (heating, LONG_TANK)}

    network = pypsa.Network(snapshots=data.weather.index)
    network.add("Bus", homes + " solar")
    network.add(
        "Generator",
        homes + " collectors",
        bus=homes + " solar",
        p_nom_extendable=True,
        p_nom_mod=2 if whole_units else 0,
        p_nom_max=data.buildings["roof_area_m2"][homes].to_numpy(),
        p_max_pu=pd.DataFrame(dict.fromkeys(homes + " collectors", 0.5 * data.weather["roof_w_m2"] / 1000)),
        capital_cost=600 * (_yearly(20) + 0.01),
    )
    for service, (demand, (price, loss, _)) in services.items():
        bus, tank = homes + f" {service}", homes + f" {service} tank"
        network.add("Bus", bus.append(tank))
        network.add("Load", bus, bus=bus, p_set=demand.set_axis(bus, axis=1))
        # A heater of efficiency 1 on an unlimited grid is one generator, which spares PyPSA a bus and a link.
        network.add(
            "Generator",
            bus + " heater",
            bus=bus,
            p_nom_extendable=True,
            capital_cost=100 * _yearly(20),
            marginal_cost=0.2,
        )
        network.add(
            "Store", tank, bus=tank, e_nom_extendable=True, e_cyclic=True, standing_loss=loss, capital_cost=price
        )
        network.add("Link", tank + " in", bus0=homes + " solar", bus1=tank, efficiency=0.9, p_nom=float("inf"))
        network.add("Link", tank + " out", bus0=tank, bus1=bus, efficiency=0.9, p_nom=float("inf"))

    model = network.optimize.create_model(include_objective_constant=False)
    sizes, stores = model["Store-e_nom"], network.stores.index
    static = xr.DataArray([services[name.split()[1]][1][2] for name in stores], coords={"name": stores})
    level_equation = model.constraints["Store-energy_balance"]
    level_equation.update(lhs=level_equation.lhs - sizes * static)
    heaters = network.generators.index[network.generators.index.str.endswith("heater")]
    home_of = xr.DataArray(heaters.str.split().str[0], coords={"name": heaters}, name="home")
    bought = model["Generator-p"].sel(name=heaters).groupby(home_of).sum().sum("snapshot")
    allowed = LAYOUTS[layout] * (heating + water).sum()
    model.add_constraints(bought <= allowed.rename_axis("home").reindex(bought.indexes["home"]), name="cap")
    return network


def solve(network: pypsa.Network, gap: float, time_limit: float) -> float | None:
    """Return the cost of the best design that HiGHS finds, or None."""
    options = {"mip_rel_gap": gap, "time_limit": time_limit, "output_flag": False}
    network.optimize.solve_model(solver_name="highs", io_api="direct", solver_options=options)
    feasible = network.model.solver_model.getInfo().primal_solution_status == 2
    return float(network.objective) if feasible else None
