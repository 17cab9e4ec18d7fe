"""The rounds of assumptions and the search for a field's size, on made-up models."""

import numpy as np
from pytest import approx

import hubframe as hf
from hubframe.district.iteration import iterate_assumptions
from hubframe.ground.search import FieldPhysics, SizeSearch, revised_search
from hubframe.solving.program import StopCriteria


def test_an_answer_that_turns_up_while_explaining_keeps_its_objections():
    class Borderline:
        def solve(self, criteria, *, rough, explain):
            if not explain:
                raise hf.InfeasibleError
            return "answer"

        def nearest(self, criteria):
            return None

        def unconverged(self, result):
            return ["the field"] if result else []

    assert iterate_assumptions(Borderline(), StopCriteria(0), rough=False) == ("answer", ["the field"], 1)


def made_up_ground(interference):
    def cooling(flow, count):
        return np.tile((1 + interference * count) * flow, (3, 1))

    return FieldPhysics(cooling, 0.0, np.array([16.0, -24.0]), 2000)


def test_a_size_that_fits_is_asked_again_once_if_its_flow_is_stale():
    """Each borehole adds 0.02 K for each kW: 6 K at the assumed 300 kW, but 2 K at the answer's 100 kW."""
    ground, flow = made_up_ground(0.02), np.full(4, 100.0)
    again = revised_search(SizeSearch(10, 3 * flow), ground, 10, flow)
    assert (again.count, ground.cooling_slope(again, 4)) == (10, approx(2))
    assert revised_search(again, ground, 10, flow / 3) is again
    close = SizeSearch(10, 1.2 * flow)
    assert revised_search(close, ground, 10, flow) is close


def test_a_fraction_of_a_borehole_that_carries_heat_is_no_fit():
    """At the assumed 20 boreholes and 100 kW, dropping them all seems to give 40 K x boreholes of room for nothing."""
    assumed = SizeSearch(20, np.full(4, 100.0))
    after = revised_search(assumed, made_up_ground(0.02), 0.125, np.full(4, 30.0))
    assert (after.count, after.upper_bound) == (1, 20)
    assert revised_search(assumed, made_up_ground(0.02), 0, np.zeros(4)) is assumed


def test_a_fraction_under_the_cap_does_not_raise_it():
    """1.25 boreholes with 16 K of room carry 20 kW, which one alone would not."""
    capped = SizeSearch(2, capped=True)
    assert revised_search(capped, made_up_ground(0), 1.25, np.full(4, 20.0)) is capped
