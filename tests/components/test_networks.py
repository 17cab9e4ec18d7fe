"""Links, layouts and graphs."""

import itertools
import math

import networkx as nx
import pytest
from helpers import boiler, buy, gas, heat, hours, over, site
from pytest import approx

import hubframe as hf


def pair(steps, network, *, at_a=(), at_b=(), demand_a=0, demand_b=0, **link):
    a = hf.Building("A", position=(0, 0), demand={heat: demand_a}).add(*at_a)
    b = hf.Building("B", position=(600, 800), demand={heat: demand_b}).add(*at_b)
    return hf.District(hours(steps)).add(a, b, network.connect(a, b, **link))


def pipes(span=1, **keywords):
    return hf.Network("pipes", heat, lifetime=span / 8760, **keywords)


def test_the_loss_is_the_same_against_the_drawn_direction():
    """8.1 if the efficiency multiplied a negative flow."""
    result = pair(1, pipes(loss_per_km=0.1), at_b=[buy(1)], demand_a=9).solve()
    assert result.cost == approx(10)
    assert (result.link_flow("pipes", "B", "A").iloc[0], result.link_flow("pipes", "A", "B").iloc[0]) == approx(
        (10, -10)
    )
    expected = {"length": 1000, "built": True, "size": 10, "sent": 10, "lost": 1, "cost": 0}
    assert result.links.loc[("pipes", "A", "B")].to_dict() == approx(expected)


def test_a_one_way_link_carries_nothing_back():
    with pytest.raises(hf.InfeasibleError, match="Building 'A': 'heat' is 9 kW short"):
        pair(1, pipes(), at_b=[buy(1)], demand_a=9, two_way=False).solve()


def test_circulating_heat_is_warned_of():
    plant = [hf.Source("waste", heat, profile=1, size=15, curtail=False), hf.Export("dump", heat, price=-1)]
    with pytest.warns(hf.HubframeWarning, match="Network 'pipes', Link 'A - B'.*both ways"):
        pair(1, pipes(loss_per_km=0.1), at_a=plant, demand_a=10, size=100).solve()


def test_heat_that_circulates_round_a_ring_is_warned_of():
    plant = [hf.Source("waste", heat, profile=1, size=15, curtail=False), hf.Export("dump", heat, price=-1)]
    ring = pipes(loss_per_km=0.1)
    for a, b in ("site", "B"), ("B", "C"), ("C", "site"):
        ring.connect(a, b, length=1000, two_way=False)
    with pytest.warns(hf.HubframeWarning, match="'heat' runs in a circle.*site - B"):
        site(1, *plant, demand=10).add(hf.Building("B"), hf.Building("C"), ring).solve()


def test_a_link_has_one_size_for_both_directions():
    """80 or 100 if each direction were sized or paid."""
    network = pipes(2, cost_per_kw_m=0.005)
    sources = [[hf.Source("sun", heat, profile=profile, size=99)] for profile in ([1, 0], [0, 1])]
    result = pair(2, network, at_a=sources[0], at_b=sources[1], demand_a=[0, 6], demand_b=[10, 0]).solve()
    assert result.cost == approx(50)


@pytest.mark.parametrize(("source", "sink"), [("at_a", "demand_b"), ("at_b", "demand_a")])
def test_the_standing_loss_runs_without_flow(source, sink):
    """12 if an idle pipe lost nothing."""
    assert pair(2, pipes(loss_w_per_m=20), length=100, **{source: [buy(1)], sink: [10, 0]}).solve().cost == approx(14)


@pytest.mark.parametrize(
    ("network", "link", "cost", "built"),
    [
        ({"cost_per_m": 0.02}, {}, 10 + 20, True),
        ({"cost_per_m": 0.05}, {}, 50, False),
        ({"cost_per_m": 0.05}, {"optional": False}, 10 + 50, True),
        ({"cost_per_m": 0.05}, {"optional": False, "existing": True}, 10, True),
        ({"loss_w_per_m": 30}, {}, 10 + 30, True),
        ({"loss_w_per_m": 50}, {}, 50, False),
        ({"cost_per_kw_m": 0.003}, {}, 10 + 30, True),
        ({"cost_per_kw_m": 0.005}, {}, 50, False),
        ({"cost_per_kw_m": 0.001}, {"size": 4}, 4 + 4 + 6 * 5, True),
        ({"cost_per_kw_m": 0.001}, {"size": 45}, 50, False),
    ],
)
def test_an_optional_link_is_built_where_it_pays(network, link, cost, built):
    district = pair(1, pipes(**network), at_a=[buy(1)], at_b=[buy(5)], demand_b=10, **{"optional": True, **link})
    result = district.solve(gap=0)
    assert (result.cost, result.links["built"].item()) == (approx(cost), built)


def test_optional_links_in_a_lossless_mesh_form_the_shortest_tree():
    """No balance bounds a flow here, and 28 links are too many to try in turn."""
    places = [(0, 0), (90, 10), (30, 80), (150, 70), (60, 160), (200, 0), (170, 170), (10, 220)]
    homes = [hf.Building(str(n), position=at, demand={heat: 1}) for n, at in enumerate(places)]
    homes[0].add(buy(0, gas), boiler())
    network, complete = pipes(cost_per_m=1), nx.Graph()
    for a, b in itertools.combinations(homes, 2):
        network.connect(a, b, optional=True)
        complete.add_edge(a.name, b.name, weight=math.dist(a.position, b.position))
    result = hf.District(hours(1)).add(*homes, network).solve(gap=0)
    assert result.cost == approx(nx.minimum_spanning_tree(complete).size("weight"))


def test_losses_multiply_along_a_path_through_junctions():
    fork = hf.Junction("fork", position=(1000, 0))
    homes = [hf.Building(name, position=(1000, y), demand={heat: 7.2}) for name, y in (("N", 2000), ("S", -2000))]
    network = pipes(loss_per_km=0.1).connect("site", fork).connect_star(fork, homes)
    assert site(1, buy(1), position=(0, 0)).add(*homes, network).solve().cost == approx(2 * 7.2 / 0.8 / 0.9)


def test_star_and_tree():
    homes = [hf.Building(name, position=(x, 0)) for name, x in zip("ABCD", (0, 20, 10, 10), strict=True)]
    star, tree = pipes().connect_star(homes[0], homes), pipes().connect_tree(homes[:3], two_way=False)
    assert [each.ends for each in star.connections] == [("A", "B"), ("A", "C"), ("A", "D")]
    assert [(*each.ends, each.two_way) for each in tree.connections] == [("A", "C", False), ("C", "B", False)]
    assert len(pipes().connect_tree(homes).connections) == 3  # two buildings in one place are still joined


def test_a_network_from_a_users_graph():
    streets = nx.DiGraph()
    streets.add_node(7, junction=True, pos=(0, 1000))
    streets.add_edge("site", 7, surface="gravel")
    streets.add_edge(7, "B", length=2000)
    network = hf.Network.from_graph(streets, "pipes", heat, loss_per_km=0.1)
    result = site(1, buy(1), position=(0, 0)).add(hf.Building("B", demand={heat: 7.2}), network).solve()
    assert result.cost == approx(10)
    assert not any(each.two_way for each in network.connections)


def test_a_district_from_a_users_graph():
    plan, network = nx.Graph(), pipes(loss_per_km=0.1)
    plan.add_node("plant", position=(0, 0), components=[buy(1)])
    plan.add_edge("plant", hf.Building("school", position=(0, 1000), demand={heat: 9}))
    assert hf.District.from_graph(plan, hours(2), network=network).solve().cost == approx(20)
    assert network.connections == ()


def test_the_graph_shows_the_structure():
    graph = pair(1, pipes(), at_a=[buy(1, gas), boiler()], demand_b=1, two_way=False).graph
    path = nx.shortest_path(graph, ("A", "supply"), ("B", heat))
    assert path == [("A", "supply"), ("A", gas), ("A", "boiler"), ("A", heat), ("B", heat)]
    assert not nx.has_path(graph, ("B", heat), ("A", heat))


def test_the_model_is_written_from_the_graph():
    district = pair(1, pipes(), at_a=[buy(1)], at_b=[buy(5)], demand_b=10)
    with pytest.raises(nx.NetworkXError, match="Frozen"):
        district.graph.remove_node(("A", "supply"))
    without_supply, without_link, cut = (district.graph.copy() for _ in range(3))
    without_supply.remove_node(("A", "supply"))
    without_link.remove_edge(("A", heat), ("B", heat))
    costs = [hf.District.from_graph(each).solve().cost for each in (district.graph, without_supply, without_link)]
    assert (*costs, district.solve().cost) == approx((10, 50, 50, 10))
    assert hf.Problem(district.graph).solve().cost == approx(10)
    cut.remove_edge(("A", "supply"), ("A", heat))
    with pytest.raises(hf.InputError, match="lacks the edge"):
        hf.District.from_graph(cut)


@pytest.mark.parametrize(
    ("network", "words"),
    [
        (pipes().connect("A", hf.Building("C")), "'C' is not in the district"),
        (pipes().connect("A", hf.Building("B")), "another of that name"),
        (pipes().connect("A", "b"), "Did you mean 'B'"),
        (pipes().connect("A", "A"), "both ends"),
        (pipes().connect("A", "B").connect("B", "A"), "twice"),
        (pipes().connect("A", "B", length=-1), "length is -1"),
        (pipes().connect("A", "B", optional=True, existing=True), "both optional and existing"),
        (pipes(loss_per_km=0.1).connect("A", "B"), "give Building 'B' a position"),
        (pipes(loss_per_km=0.5).connect("A", "B", length=2000), "loses 100%"),
        (hf.Network("pipes", heat, cost_per_m=1).connect("A", "B", length=1), "no lifetime"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_bad_links(network, words):
    with pytest.raises(hf.InputError, match=f"Network 'pipes'.*{words}"):
        hf.District(hours(1)).add(hf.Building("A", position=(0, 0)), hf.Building("B"), network).build()


def test_bad_graphs():
    with pytest.raises(hf.InputError, match="Did you mean 'length'"):
        pipes().connect_graph(nx.Graph([("A", "B", {"lenght": 5})]))
    with pytest.raises(hf.InputError, match="belongs to a whole network"):
        pipes().connect_graph(nx.Graph([("A", "B", {"loss_per_km": 0.5})]))
    edited = site(1, buy(1)).graph.copy()
    edited.nodes["site", "supply"]["price"] = 7
    with pytest.raises(hf.InputError, match="Set that on its 'item'"):
        hf.District.from_graph(edited)
    with pytest.raises(hf.InputError, match="belongs to no network"):
        hf.District.from_graph(nx.path_graph(2), hours(1))


def test_a_central_plant_is_sized_for_the_coincident_peak():
    homes = [hf.Building(name, demand={heat: load}) for name, load in (("A", [10, 0, 7]), ("B", [0, 10, 7]))]
    district = site(3, buy(0, size=over(3, 1)))
    assert district.add(*homes, pipes().connect_star(district["site"], homes)).solve().cost == approx(14)


def test_energy_that_is_passed_on_enters_the_network_once(tmp_path):
    """24 h x 10 kW go through three links."""
    pipes = hf.Network("pipes", heat).connect("site", "A").connect("A", "B").connect("B", "C")
    district = site(24, buy(1)).add(hf.Building("A"), hf.Building("B"), hf.Building("C", demand={heat: 10}), pipes)
    district.solve().save(tmp_path / "result.nc")
    result = hf.read_result(tmp_path / "result.nc")
    assert result.links["sent"].tolist() == approx([240] * 3)
    assert next(line for line in str(result).splitlines() if "3 of 3" in line).split()[-2:] == ["240.0", "0"]


def street(start, end, **keywords):
    plant = hf.Building("plant", position=start).add(buy(1))
    school = hf.Building("school", position=end, demand={heat: 1})
    pipes = hf.Network("pipes", heat, cost_per_m=1, lifetime=1).connect(plant, school, **keywords)
    return hf.District(hours(1)).add(plant, school, pipes)


def test_positions_in_degrees_warn():
    with pytest.warns(hf.HubframeWarning, match="'pipes'.*longitude and latitude"):
        street((8.540, 47.370), (8.547, 47.372)).solve()
    assert not street((8.540, 47.370), (8.547, 47.372), length=590).solve().warnings
    assert not street((8, 47), (11, 51)).solve().warnings
    assert not street((2_683_000, 1_248_000), (2_683_000.5, 1_248_000)).solve().warnings
