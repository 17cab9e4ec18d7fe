"""Small districts whose answers can be worked by hand."""

import os

import pandas as pd
import pytest

import hubframe as hf

power, gas, heat = hf.Carrier("electricity"), hf.Carrier("gas"), hf.Carrier("heat")


def hours(count, freq="h", start="2025-01-01", **keywords):
    return pd.date_range(start, periods=count, freq=freq, **keywords)


def over(span_hours, cost=0, **keywords):
    """An investment whose whole purchase falls on a span of this length."""
    return hf.Invest(cost, span_hours / 8760, **keywords)


def site(time, *components, demand=None, **keywords):
    """A district of one building, "site". A bare demand is for heat; a number for time counts hours."""
    demand = demand if demand is None or isinstance(demand, dict) else {heat: demand}
    building = hf.Building("site", demand=demand, **keywords).add(*components)
    return hf.District(hours(time) if isinstance(time, int) else time).add(building)


def solve(time, *components, **keywords):
    return site(time, *components, **keywords).solve(gap=0)


def buy(price, carrier=heat, name="supply", **keywords):
    return hf.Import(name, carrier, price=price, **keywords)


def boiler(name="boiler", efficiency=1, **keywords):
    return hf.Converter(name, inputs={gas: 1}, outputs={heat: efficiency}, **keywords)


def seeds(count, *, quick):
    """So many seeds, of which all but the `quick` ones run with the slow tests.

    With HUBFRAME_SEEDS=100:400 in the environment, the seeds are those from 100 to 399 instead.
    """
    if wanted := os.environ.get("HUBFRAME_SEEDS"):
        return list(range(*map(int, wanted.split(":"))))
    return [pytest.param(seed, marks=() if seed in quick else pytest.mark.slow) for seed in range(count)]
