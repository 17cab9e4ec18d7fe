"""Pressures and temperatures agree with pandapipes. `make test-peers` runs this in an environment that has it."""

import math
import warnings

import networkx as nx
import pandas as pd
import pytest
from helpers import hours
from pytest import approx

import hubframe as hf
from hubframe.cases import village

with warnings.catch_warnings():
    warnings.simplefilter("ignore")
    pandapipes = pytest.importorskip("pandapipes")

pytestmark = pytest.mark.filterwarnings("ignore:::panda.*")
KELVIN = 273.15


def compare(network, design, step):
    """Give pandapipes the plant's state and each customer's flow and demand, and let it find the rest."""
    ours, net = design.nodes_at(step), pandapipes.create_empty_network(fluid="water")
    plant, number = ours.loc[network.plant], {node: index for index, node in enumerate(ours.index)}
    # pandapipes lets the air's pressure fall with height, so heights are given from the plant's.
    heights = [
        design.graph.nodes[node].get("elevation", 0) - design.graph.nodes[network.plant].get("elevation", 0)
        for node in number
    ]
    out, back = (pandapipes.create_junctions(net, len(ours), 5, 340, height_m=heights) for _ in range(2))
    for (a, b), row in design.pipes.iterrows():
        pipe = design.graph.edges[a, b]["pipe"]
        for start, end in ((out[number[a]], out[number[b]]), (back[number[b]], back[number[a]])):
            pandapipes.create_pipe_from_parameters(
                net,
                start,
                end,
                length_km=row["length"] / 1000,
                inner_diameter_mm=1000 * pipe.diameter,
                k_mm=1000 * pipe.roughness,
                u_w_per_m2k=pipe.loss_w_per_m_k / (3.14159265 * pipe.diameter),
                text_k=network.ground_temperature + KELVIN,
            )
    for name in design.customers.index:
        flow, heat = ours["mass_flow"][name], 1000 * network.demand[name][step]
        pandapipes.create_heat_consumer(
            net, out[number[name]], back[number[name]], qext_w=heat, controlled_mdot_kg_per_s=flow
        )
    lift = plant["supply_pressure"] - plant["return_pressure"]
    pandapipes.create_circ_pump_const_pressure(
        net, back[0], out[0], plant["supply_pressure"], lift, plant["supply_temperature"] + KELVIN
    )
    pandapipes.pipeflow(net, mode="bidirectional", friction_model="colebrook", iter=200, max_iter_colebrook=200)
    for side, junctions in (("supply", out), ("return", back)):
        theirs = net.res_junction.loc[junctions]
        assert ours[f"{side}_temperature"].to_numpy() == approx(theirs["t_k"].to_numpy() - KELVIN, abs=0.2)
        assert ours[f"{side}_pressure"].to_numpy() == approx(theirs["p_bar"].to_numpy(), rel=0.02)
    return ours, net.res_junction["p_bar"][out].to_numpy()


def compare_seasons(network):
    design = network.design()
    peak = network.demand.sum(axis=1)
    compare(network, design, peak.idxmin())
    ours, theirs = compare(network, design, peak.idxmax())
    # The fall in pressure is the harder test, as the pressure itself is mostly the plant's.
    assert ours["supply_pressure"].max() - ours["supply_pressure"].min() == approx(
        theirs.max() - theirs.min(), rel=0.02
    )


def network_on(graph, demand, plant="plant", **keywords):
    return hf.HeatNetwork("net", graph, plant=plant, demand=demand, heat_price=0.07, electricity_price=0.2, **keywords)


def test_the_village_on_its_slope():
    graph = village.graph()
    compare_seasons(network_on(graph, village.demands(graph).iloc[::97]))


def test_heide(shared):
    graph = hf.read_map(
        shared("heide/buildings.geojson"), shared("heide/streets.geojson"), sites={"plant": (9.1041, 54.1898)}
    )
    compare_seasons(network_on(graph, village.demands(graph).iloc[::97]))


def test_destest(shared):
    """Its pipes have the given diameters, in insulation of the given thickness and conductivity."""
    graph = nx.Graph()
    for a, b, length, diameter, foam, _, _, conductivity in pd.read_csv(shared("destest/pipes.csv")).itertuples(
        index=False
    ):
        loss = 2 * math.pi * conductivity / math.log(1 + 2 * foam / diameter)
        graph.add_edge(a, b, length=length, pipe=hf.Pipe("given", diameter=diameter, loss_w_per_m_k=loss, cost_per_m=0))
    peaks = pd.read_csv(shared("destest/nodes.csv"), index_col=0)["Peak power [kW]"].filter(like="SimpleDistrict")
    demand = pd.DataFrame([peaks, 0.03 * peaks], hours(2))
    compare_seasons(
        network_on(graph, demand, "i", max_supply_temperature=60, min_delivery_temperature=48, return_temperature=30)
    )
