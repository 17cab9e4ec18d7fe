"""The rounds of assumptions and the search for a field's size, on made-up models."""

import numpy as np
from pytest import approx

import hubframe as hf
from hubframe.district.rounds import settle
from hubframe.ground.search import Ground, Search, revised
from hubframe.solving.program import Goal


def test_an_answer_that_turns_up_while_explaining_keeps_its_objections():
    class Borderline:
        def solve(self, goal, *, rough, explain):
            if not explain:
                raise hf.InfeasibleError
            return "answer"

        def nearest(self, goal):
            return None

        def objections(self, result):
            return ["the field"] if result else []

    assert settle(Borderline(), Goal(0), rough=False) == ("answer", ["the field"], 1)


def test_a_size_that_fits_is_asked_again_once_if_its_flow_is_stale():
    """Each borehole adds 0.02 K for each kW: 6 K at the assumed 300 kW, but 2 K at the answer's 100 kW."""

    def cooling(flow, count):
        return np.tile((1 + 0.02 * count) * flow, (3, 1))

    ground, flow = Ground(cooling, 0.0, np.array([16.0, -24.0]), 2000), np.full(4, 100.0)
    again = revised(Search(10, 3 * flow), ground, 10, flow)
    assert (again.count, ground.growth(again, 4)) == (10, approx(2))
    assert revised(again, ground, 10, flow / 3) is again
    close = Search(10, 1.2 * flow)
    assert revised(close, ground, 10, flow) is close
