"""The plots show the result's numbers, and the report works in a browser."""

import numpy as np
import pandas as pd
import pytest
import sample
from helpers import buy, gas, heat, hours, site, solve
from pytest import approx

import hubframe as hf
from hubframe.cases import campus, solar_quarter


@pytest.fixture(scope="module")
def result():
    return sample.district(tank="tank").solve()


def by_name(figure, axis="y"):
    return {
        (trace.name, trace.stackgroup) if "stackgroup" in trace and trace.stackgroup else trace.name: list(trace[axis])
        for trace in figure.data
    }


def test_the_sankey_balances(result):
    trace = hf.plots.sankey(result).data[0]
    names = [each.split("<br>")[0] for each in trace.node.label]
    links = {
        (names[a], names[b]): value
        for a, b, value in zip(trace.link.source, trace.link.target, trace.link.value, strict=True)
    }
    chain = dict.fromkeys([("mains", "gas"), ("gas", "boiler"), ("boiler", "heat")], 10)
    assert links == approx(chain | {("heat", "pipes (losses)"): 1, ("heat", "demand"): 9})


def test_dispatch_gives_above_zero_and_takes_below(result):
    assert {key: values[:2] for key, values in by_name(hf.plots.dispatch(result, heat)).items()} == {
        ("boiler", "1"): approx([10, 0]),
        ("tank", "1"): approx([0, 10]),
        ("tank", "-1"): approx([-10, 0]),
        ("pipes (losses)", "-1"): approx([0, -1]),
        "demand": [0, 9],
    }
    assert by_name(hf.plots.dispatch(result, heat, building="Schule Süd", step_hours=2))["pipes", "1"][0] == approx(4.5)


def test_levels_and_costs(result):
    assert by_name(hf.plots.storage_level(result)) == {"tank": approx([10, 0])}
    assert {name: sum(values) for name, values in by_name(hf.plots.cost_breakdown(result), "x").items()} == approx(
        {"energy": 10, "investment": 5}
    )


def test_load_duration_counts_the_weights_of_typical_periods():
    curve = hf.plots.load_duration(solve(hf.Timeline.periods([24], weights=[300, 65]), buy(1), demand=[2, 7])).data[0]
    assert (list(curve.x), list(curve.y)) == ([0, 65 * 24, 8760], [7, 2, 2])


def test_a_carrier_keeps_its_colour(result):
    other = solve(1, buy(1), buy(1, hf.Carrier("steam"), "steam"), demand={heat: 1, hf.Carrier("steam"): 1})
    colours = {trace.name: trace.line.color for trace in hf.plots.load_duration(other).data}
    assert colours["heat"] == hf.plots.district_map(result).data[0].line.color != colours["steam"]
    assert colours["heat"] in hf.plots.sankey(result).data[0].node.color


def test_studies():
    front = hf.front(site(1, buy(1, emissions=100), buy(3, name="green"), demand=10), 3)
    line = hf.plots.front(front).data[0]
    assert (list(line.x), list(line.y)) == (approx([0, 0.5, 1], abs=1e-6), approx([30, 20, 10]))
    grid = hf.sweep(lambda price, load: site(1, buy(price), demand=load), {"price": [1, 2, 3], "load": [10, 20]})
    assert hf.plots.design_chart(grid).data[0].z == approx(np.array([[10, 20, 30], [20, 40, 60]]))
    assert hf.plots.design_chart(grid.sel(price=1), "site/supply").layout.yaxis.title.text == "Size of site/supply (kW)"


@pytest.mark.parametrize(
    ("plot", "message"),
    [
        (lambda result: hf.plots.dispatch(result, "haet"), "Did you mean 'heat'"),
        (lambda result: hf.plots.dispatch(result, gas, start="2030"), "no step lies"),
        (lambda result: hf.plots.storage_level(result, building="Schule Süd"), "no store"),
        (lambda result: hf.plots.sankey(sample.district()), "takes a Result"),
        (lambda result: hf.plots.front(result), "takes what front"),
    ],
)
def test_bad_requests(result, plot, message):
    with pytest.raises(hf.InputError, match=message):
        plot(result)


@pytest.mark.parametrize(
    ("make", "currency"),
    [
        (lambda: solar_quarter.district("central", step_hours=120, whole_units=False), "CHF"),
        (lambda: campus.typical_days(stores=True), "CAD"),
    ],
    ids=["solar quarter", "campus"],
)
@pytest.mark.slow
def test_the_cases_reports_open_offline(opened, tmp_path, make, currency):
    result = make().solve(gap=0.02)
    hf.write_report(result, tmp_path / "report.html", currency=currency)
    page = opened(tmp_path / "report.html")
    page.screenshot(path=tmp_path / "report.png", full_page=True)
    assert f"{result.cost:,.0f}\n{currency} a year" in page.inner_text(".headlines")
    titles = page.locator(".ytitle").all_text_contents()
    assert len(titles) > 4
    assert all(title.endswith(")") for title in titles)


def test_names_stay_text_in_the_browser(opened, tmp_path):
    name, carrier = sample.HOSTILE, hf.Carrier(sample.HOSTILE)
    store = hf.Storage(f"{name}!", carrier, size=5)
    first = hf.Building(name, demand={carrier: [0, 1]}).add(buy([1, 2], carrier, name), store)
    district = hf.District(hours(2)).add(first, hf.Building("b"), hf.Network(f"{name}?", carrier).connect(first, "b"))
    extras = {name: pd.DataFrame({name: [name]})}
    hf.write_report(district.solve(), tmp_path / "report.html", title=name, currency=name, note=name, extras=extras)
    page = opened(tmp_path / "report.html")
    assert page.title() == page.inner_text("h1") == name
    assert name in page.locator(".legendtext").all_text_contents()
    assert page.locator("img").count() == 0


def test_a_result_in_which_nothing_happens_has_a_report(tmp_path):
    hf.write_report(solve(1, buy(1)), tmp_path / "report.html")
    assert "What exists" in (tmp_path / "report.html").read_text()


def test_the_report_tells_new_plant_from_old_and_lends_its_currency(result, tmp_path):
    front = hf.plots.front(hf.front(site(1, buy(1), demand=1), 2))
    hf.write_report(result, tmp_path / "report.html", currency="EUR", extras={"Front": front})
    page = (tmp_path / "report.html").read_text()
    new = page[page.index("What to build") : page.index("What exists")]
    assert ("tank" in new, "boiler" in new, "(currency units" in page) == (True, False, False)
