"""Heat networks against hand calculation and brute force."""

import itertools
import math

import fluids
import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.optimize
from helpers import buy, heat, hours, power
from pytest import approx

import hubframe as hf
from hubframe.pipes import water
from hubframe.pipes.steiner import cheapest_tree

PIPE = hf.Pipe("plain", diameter=0.05, loss_w_per_m_k=0.2, cost_per_m=400)
DN = {pipe.name: pipe for pipe in hf.STEEL_PIPES}


def network(edges, demand, heights=None, **keywords):
    """Edges are (a, b, length) or (a, b, length, attributes). Each demand is a list of kW, hour by hour."""
    graph = nx.Graph([(a, b, {"length": length, **dict(*attributes)}) for a, b, length, *attributes in edges])
    nx.set_node_attributes(graph, heights or {}, "elevation")
    table = pd.DataFrame(demand)
    prices = {"heat_price": 0.06, "electricity_price": 0.2} | keywords
    return hf.HeatNetwork("net", graph, plant="plant", demand=table.set_axis(hours(len(table))), **prices)


def one_pipe(loads, **keywords):
    return network([("plant", "house", 1000, {"pipe": PIPE})], {"house": loads}, **keywords)


def test_water_and_friction_against_tables_and_fluids():
    assert water.density(np.array([20, 60, 100, 140])) == approx([998.2, 983.2, 958.4, 926.1], rel=2e-3)
    assert water.viscosity(np.array([20, 60, 100])) == approx([1.002e-3, 0.466e-3, 0.282e-3], rel=0.015)
    for flow, diameter in itertools.product([0.003, 1, 40], [0.02, 0.3]):
        properties = {"rho": water.density(70), "mu": water.viscosity(70), "D": diameter, "roughness": 1e-4}
        assert water.friction(flow, diameter, 1e-4, 70) == approx(fluids.one_phase_dP(flow, **properties), rel=3e-3)


def test_one_pipe_by_hand():
    """1 kg/s cools by the factor exp(-200 / 4190) each way, so this demand draws exactly that."""
    kept = math.exp(-200 / 4190)
    delivered, returned = 10 + 70 * kept, 10 + 35 * kept
    design = one_pipe([4.19 * (delivered - 45)]).operate(supply_temperature=80)
    step = design.operation.iloc[0]
    assert (step.mass_flow, step.return_temperature, step.bypass) == approx((1, returned, 0), rel=1e-5)
    assert step.plant_load == approx(4.19 * (80 - returned), rel=1e-5)
    friction = sum(fluids.one_phase_dP(1, *state, 0.05, 1e-4, 1000) for state in ((972.8, 3.62e-4), (990.5, 6.05e-4)))
    assert step.pump_head == approx(0.5 + friction / 1e5, rel=0.005)
    assert step.pump_power == approx(100 * step.pump_head / 991 / 0.7, rel=0.002)
    assert design.costs["pipes"] == approx(400 * 1000 / 40)
    assert design.linear_heat_density == approx(8.76 * step.demand)


def test_a_bypass_keeps_the_water_warm_when_little_is_drawn():
    design = one_pipe([0, 2]).operate(supply_temperature=80)
    flow = 200 / 4190 / math.log(70 / 55)
    assert design.operation["mass_flow"].tolist() == approx([flow, flow], rel=1e-4)
    assert design.operation["bypass"].tolist() == approx([flow, flow - 2 / (4.19 * 20)], rel=1e-4)
    assert design.customers["lowest_temperature"].item() == approx(65, abs=0.002)


def test_a_hill_takes_its_share_of_the_pressure():
    customer = one_pipe([50], heights={"plant": 400, "house": 430}).operate(supply_temperature=80).customers.iloc[0]
    assert (customer.lowest_pressure_difference, customer.lowest_pressure) == approx((0.5, 1.5), abs=0.2)
    with pytest.raises(hf.InfeasibleError, match=r"'house' at min_pressure and 'plant', 90 m lower.*10.8 bar"):
        one_pipe([50], heights={"plant": 400, "house": 490}).design()


@pytest.mark.parametrize("seed", range(6))
def test_random_trees_balance_and_keep_their_limits(seed):
    random = np.random.default_rng(seed)
    names = ["plant", *(f"n{index}" for index in range(14))]
    edges = [(names[random.integers(index)], names[index], random.choice([0, 3, 40, 300])) for index in range(1, 15)]
    demand = {name: random.choice([0, 0, 0.01, 1, 30, 200], 30) for name in names[seed % 2 :: 2]}
    min_temperature = random.uniform(50, 70, 30)
    design = network(edges, demand, min_delivery_temperature=min_temperature, max_pressure=6).design()
    steps = design.operation
    sent = 4.19 * steps.mass_flow * (steps.supply_temperature - steps.return_temperature)
    assert sent.to_numpy() == approx(sum(demand.values()) + steps.heat_loss.to_numpy(), rel=1e-6)
    assert design.pipes["peak_velocity"].max() <= 2
    assert design.customers["highest_pressure"].max() <= 6
    for index in (0, 7, 29):
        assert (
            design.nodes_at(steps.index[index])["supply_temperature"][list(demand)].min()
            > min_temperature[index] - 0.005
        )


def cost_by_hand(pipes, lengths, loads, most_head):
    """A fork at 90 C, with a general root finder and fluids' friction. It is infinite if a limit is broken."""
    cooling = [pipe.loss_w_per_m_k * length / 4190 for pipe, length in zip(pipes, lengths, strict=True)]
    money = sum(pipe.cost_per_m * length for pipe, length in zip(pipes, lengths, strict=True)) / 40
    for load in loads:

        def delivered(flows):
            return 10 + 80 * np.exp(-cooling[0] / flows.sum() - np.array(cooling[1:]) / flows)

        flows = scipy.optimize.fsolve(
            lambda flows, load=load: 4.19 * flows * (delivered(flows) - 45) - load, load / 180
        )
        back = 10 + flows @ (35 * np.exp(-np.array(cooling[1:]) / flows)) / flows.sum() * math.exp(
            -cooling[0] / flows.sum()
        )
        every = list(zip([flows.sum(), *flows], pipes, lengths, strict=True))
        drops = [
            sum(
                fluids.one_phase_dP(flow, *state, pipe.diameter, 1e-4, length) for state in ((966, 3.2e-4), (990, 6e-4))
            )
            for flow, pipe, length in every
        ]
        head = 5e4 + drops[0] + max(drops[1:])
        if head > most_head or any(flow / 966 / (math.pi / 4 * pipe.diameter**2) > 2 for flow, pipe, _ in every):
            return math.inf
        lost = 4.19 * flows.sum() * (90 - back) - load.sum()
        money += 8760 / len(loads) * (0.06 * lost + 0.2 * flows.sum() * head / 990 / 700)
    return money


@pytest.mark.parametrize("max_pressure", [2.6, 3.5, 5, 16])
@pytest.mark.parametrize("lengths", [(400, 60, 250), (150, 500, 30)])
def test_diameters_equal_brute_force(lengths, max_pressure):
    catalogue, loads = hf.STEEL_PIPES[:7], [np.array([300, 110]) * share for share in (1, 0.3, 0.15)]
    best = min(
        itertools.product(catalogue, repeat=3),
        key=lambda pipes: cost_by_hand(pipes, lengths, loads, 1e5 * (max_pressure - 1.5)),
    )
    edges = [("plant", "fork", lengths[0]), ("fork", "a", lengths[1]), ("fork", "b", lengths[2])]
    sized = network(
        edges, dict(zip("ab", np.transpose(loads), strict=True)), catalogue=catalogue, max_pressure=max_pressure
    ).size_pipes()
    assert [sized.edges[edge[:2]]["pipe"].name for edge in edges] == [pipe.name for pipe in best]


def test_the_best_temperatures_beat_every_constant_one():
    heat_network = one_pipe([0, 5, 60, 150, 300], electricity_price=[0.2, 0.2, 0.5, 0.1, 0.2])
    best, constants = heat_network.operate(), []
    for temperature in np.arange(66, 90.1, 0.5):
        try:
            constants.append(heat_network.operate(supply_temperature=temperature).costs.sum())
        except hf.InfeasibleError:
            assert not constants  # only the coldest fail
    assert 5 < len(constants) < 49
    assert best.costs.sum() < min(constants)
    for index, load in enumerate(heat_network.demand["house"]):
        alone = one_pipe([load], electricity_price=heat_network.electricity_price[index])

        def running(temperature, alone=alone):
            try:
                return alone.operate(supply_temperature=temperature).costs.iloc[1:].sum()
            except hf.InfeasibleError:
                return math.inf

        assert running(best.operation["supply_temperature"].iloc[index]) <= 1.0005 * min(map(running, range(66, 91)))


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"max_velocity": 0.3}, r"01:00.*from 'plant' to 'fork', which serves 'b', 'a', runs at .* max_velocity"),
        ({"max_pressure": 2.5}, r"01:00.*'b' needs a pump head of .* max_pressure leaves 1 bar"),
        ({"min_delivery_temperature": 89.5}, r"keep 'b' at min_delivery_temperature"),
    ],
)
def test_no_size_works(keywords, message):
    edges = [("plant", "fork", 100), ("fork", "a", 10), ("fork", "b", 900)]
    with pytest.raises(hf.InfeasibleError, match=message):
        network(edges, {"a": [20, 50], "b": [20, 200]}, catalogue=[PIPE], **keywords).design()


RING = [("plant", "x", 100), ("x", "y", 100), ("y", "plant", 130), ("x", "a", 10), ("y", "b", 10)]


def test_a_loop_is_routed_but_not_sized():
    heat_network = network(RING, {"a": [20], "b": [20]})
    assert heat_network.design().length == 220
    with pytest.raises(hf.InputError, match="loop through"):
        heat_network.size_pipes()


def test_an_existing_pipe_draws_the_route_keeps_its_size_and_costs_nothing():
    edges = [*RING[:2], ("y", "plant", 130, {"existing": True, "pipe": 50}), *RING[3:]]
    design = network(edges, {"b": [20], "a": [20]}).design()
    assert design.pipes.loc["plant", "y"][["pipe", "existing", "investment"]].tolist() == ["DN50", True, 0]
    assert design.investment == approx(120 * DN["DN20"].cost_per_m)


def test_who_is_worth_connecting():
    """A metre of DN20 costs 9.5 a year and loses about 6.6. Heat for 10 kW costs 5,256, and a connection 100."""
    edges = [("plant", "x", 100), ("x", "a", 10), ("x", "b", 10), ("x", "far", 500)]
    heat_network = network(edges, {"a": [10], "b": [10], "far": [10]}, connection_cost=4000)
    # Neither a nor b would pay for the street alone.
    design = heat_network.design(own_cost=dict.fromkeys(["a", "b", "far"], 6600))
    assert (design.unconnected, design.investment) == (["far"], approx(120 * 380 + 8000))
    assert heat_network.design(own_cost={"a": 5400, "b": 6600}).unconnected == ["a"]
    with pytest.raises(hf.InfeasibleError, match="no building is worth connecting"):
        heat_network.design(own_cost=dict.fromkeys(["a", "b", "far"], 6200))
    alone = hf.District(hours(1)).add(
        *(hf.Building(name, demand={heat: 10}).add(buy(0.0753)) for name in heat_network.demand)
    )
    assert heat_network.design(own_cost=alone.solve()).unconnected == ["far"]


@pytest.mark.parametrize("seed", range(8))
def test_the_route_equals_brute_force(seed):
    random = np.random.default_rng(seed)
    graph = nx.convert_node_labels_to_integers(nx.grid_2d_graph(3, 3))
    nx.set_edge_attributes(
        graph, {edge: random.uniform(1, 3) * (9 if 0 in edge else 1) for edge in graph.edges}, "cost"
    )
    prizes = {node: random.choice([0, 0, 4, 9, math.inf if seed % 2 else 1]) for node in range(1, 9)}

    def value(tree):
        missed = sum(prize for node, prize in prizes.items() if node not in tree)
        return tree.size("cost") + missed if nx.is_connected(tree) else math.inf

    parts = (graph.subgraph([0, *rest]) for count in range(9) for rest in itertools.combinations(prizes, count))
    assert value(cheapest_tree(graph, 0, prizes, 0)[0]) == approx(
        min(value(nx.minimum_spanning_tree(part, "cost")) for part in parts)
    )


def test_the_design_feeds_a_district():
    design = one_pipe([20, 100], interest=0.03, maintenance=0.01).operate()
    result = design.district(buy(0.06), buy(0.2, power, "grid")).solve()
    assert result.flow("plant", "supply", heat).tolist() == approx(design.operation["plant_load"].tolist())
    assert result.cost == approx(0.06 * 120 + design.costs.sum() * 2 / 8760)
    assert result.investment == approx(400_000)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: network([*RING, ("p", "q", 5)], {"q": [1]}), "No street leads from 'plant' to 'q'"),
        (lambda: network(RING, {"aa": [1]}), "Did you mean 'a'"),
        (lambda: network(RING, {"a": [math.nan]}), r"demand\['a'\] is missing"),
        (lambda: network([("plant", "a", -1)], {"a": [1]}), "length is -1"),
        (lambda: network([("plant", "a", 1, {"existing": True})], {"a": [1]}), "type is unknown"),
        (lambda: network([("plant", "a", 1, {"pipe": "DN51"})], {"a": [1]}), "not in the catalogue"),
        (
            lambda: network([(*edge, {"existing": True, "pipe": 50}) for edge in RING], {"a": [1]}),
            "existing pipes form a loop",
        ),
        (lambda: one_pipe([1], heights={"plant": 3}), "'house': elevation"),
        (lambda: one_pipe([1], return_temperature=70), "min_delivery_temperature must be above return_temperature"),
        (
            lambda: one_pipe([1], catalogue=[hf.Pipe("mm", diameter=50, loss_w_per_m_k=1, cost_per_m=1)]),
            "50 mm is 0.05",
        ),
    ],
)
def test_bad_input(make, message):
    with pytest.raises(hf.InputError, match=message):
        make().design()


def test_a_building_can_be_added_to_a_route_by_hand():
    heat_network = network([("plant", "a", 50), ("a", "b", 900)], {"a": [20], "b": [20]})
    tree = heat_network.route(own_cost={"b": 1})
    tree.add_edge("a", "b", length=100)
    assert heat_network.operate(heat_network.size_pipes(tree)).unconnected == []


def test_an_own_cost_that_pays_for_more_than_heat_is_refused():
    house = hf.Building("house", demand={heat: 10, power: 20}).add(buy(0.05), buy(0.2, power, "grid"))
    with pytest.raises(hf.InputError, match="Solve its heat alone"):
        one_pipe([10]).route(own_cost=hf.District(hours(1)).add(house).solve())


def test_existing_pipes_that_nothing_reaches_are_pointed_out():
    with pytest.warns(hf.HubframeWarning, match="500 m of existing pipe"):
        network([*RING, ("p", "q", 500, {"existing": True, "pipe": 50})], {"a": [1]}).route()
