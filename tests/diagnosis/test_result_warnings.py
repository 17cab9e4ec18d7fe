"""What is worth a warning in an answer, and what is only a rounding error."""

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from helpers import buy, heat, hours, over, site

import hubframe as hf
from hubframe.model.to_dataset import with_whole_numbers


def with_overlap(kilowatts, demand):
    problem = site(2, buy(1), hf.Storage("tank", heat, size=10, charge_efficiency=0.9), demand=demand).build()
    for name in ("charge", "discharge"):
        problem.model.add_constraints(problem.model[f"Storage.{name}"] >= kilowatts, name=name)
    return problem.solve()


def test_an_overlap_of_a_few_watts_is_no_reason_to_warn():
    assert with_overlap(0.0006, demand=5).warnings == []


@pytest.mark.parametrize(("kilowatts", "demand"), [(0.05, 5), (0.05, 5000), (0.0006, 0.005)])
def test_an_overlap_that_matters_warns(kilowatts, demand):
    with pytest.warns(hf.HubframeWarning, match="'tank'"):
        with_overlap(kilowatts, demand)


def test_whole_units_come_back_whole():
    supplies = buy(1, name="whole", size=over(1, 1, step=2)), buy(1, name="any", size=over(1, 1))
    formulation = site(1, *supplies, demand=1).build()._optimisation.formulation
    values = np.zeros(1000)
    values[formulation.sizes] = 22.00000004
    assert with_whole_numbers(formulation, values)[formulation.sizes].tolist() == [22, 22.00000004]


def test_a_heat_network_in_degrees_warns():
    streets = nx.Graph([("plant", "school")])
    nx.set_node_attributes(streets, {"plant": (8.540, 47.370), "school": (8.547, 47.372)}, "position")
    demand = pd.DataFrame({"school": 50.0}, hours(2))
    with pytest.warns(hf.HubframeWarning, match="longitude and latitude"):
        hf.HeatNetwork("pipes", streets, plant="plant", demand=demand, heat_price=0.1, electricity_price=0.2).design()
