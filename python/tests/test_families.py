"""Tuning on a family of flows, on threads and on executors."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import pytest
import rksmith

SEARCH = {
    "family": "airfoil=naca0208..naca4615,mach=0.3..0.8,dissipation=scalar|matrix",
    "mesh": "40x8",
    "stages": 4,
    "coarse_stages": 2,
    "budget": 550,
    "check_flows": 3,
    "journal": False,
}


def test_other_processes_find_what_threads_find():
    alone = rksmith.tune("rk-implicit-line", **SEARCH)
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        spread = rksmith.tune("rk-implicit-line", executor=pool, **SEARCH)
    assert spread.scheme == alone.scheme and spread.tune.cases == alone.tune.cases
    assert alone.tune.gain >= alone.tune.worst_gain > 1


def test_an_executors_error_is_raised():
    pool = ThreadPoolExecutor(1)
    pool.shutdown()
    with pytest.raises(RuntimeError, match="shutdown"):
        rksmith.tune("rk-implicit-line", executor=pool, **SEARCH)


def test_a_scheme_keeps_its_strategy_through_python():
    flow = {"airfoil": "naca0012", "mesh": "40x8", "mach": 0.5}
    assert rksmith.flow(rksmith.load("tuned-euler"), **flow).flow.cost == rksmith.flow(**flow).flow.cost
