"""The points of a sweep run in threads, and must disturb neither each other nor the process."""

import threading
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from helpers import buy, heat, site
from pytest import approx

import hubframe as hf
from hubframe.core.warning_filters import ignoring


def test_a_function_may_edit_one_shared_district():
    load = np.zeros(2)
    district = site(2, buy(1), demand=load)

    def edit(price, demand):
        district["site"]["supply"].price = price
        load[:] = demand
        threading.Event().wait(0.01)  # lets the other threads run
        return district

    found = hf.sweep(edit, {"price": [1, 2, 3], "demand": [1, 10]}, cores=4)
    assert found.cost.values == approx(np.array([[2, 20], [4, 40], [6, 60]]))


def test_a_component_may_hold_what_cannot_be_copied():
    def make(price):
        supply = hf.Import("supply", heat, price=price)
        supply._lock = threading.Lock()
        return site(1, supply, demand=1)

    assert hf.sweep(make, {"price": [2]}).cost.item() == approx(2)


def test_a_sweep_leaves_the_warning_filters_as_they_were():
    def measure(result):
        warnings.simplefilter("ignore")  # as overlapping `catch_warnings` blocks of a library would leave it
        return 0

    before = list(warnings.filters)
    with pytest.warns(hf.HubframeWarning, match="1 of 2 points failed"):
        hf.sweep(lambda share: site(1, buy(1 / share), demand=1), {"share": [1, 0]}, measures={"zero": measure})
    hf.sweep(lambda price: site(1, buy(price), demand=1), {"price": [1]}, measures={"zero": measure})
    assert warnings.filters == before


def test_warnings_are_ignored_in_one_thread_only():
    before = list(warnings.filters)
    with ignoring(UserWarning), ThreadPoolExecutor(1) as pool:
        warnings.warn("ignored", stacklevel=1)
        assert isinstance(pool.submit(warnings.warn, "an error in tests").exception(), UserWarning)
    assert warnings.filters == before
