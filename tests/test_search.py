import itertools
import math
import os
import signal

import pytest

import optbio
from optbio.optimization import clock
from tests.enumeration import best_by_enumeration
from tests.random_problems import random_problem
from tests.reference import assert_keeps_every_limit


@pytest.mark.parametrize("seed", range(100, 108))
def test_the_search_matches_enumeration(seed):
    problem = random_problem(seed, "days")
    best, result = best_by_enumeration(problem), optbio.solve(problem)
    assert best == math.inf or result.objective <= best * 1.001


def test_coarse_packs_match_brute_force_through_the_verifier():
    changes = {
        "horizon": 30,
        "limits.eil": 1.3e7,
        "visits": {"days": [5, 9, 14], "cost": 30},
        "agents.parasitoid": {"price": 1e-4, "pack": 3e6, "min": 5e6, "max": 1.5e7},
    }
    problem = optbio.load("coconut-early", changes)
    plans = itertools.product([0, 6e6, 9e6, 1.2e7, 1.5e7], repeat=3)
    schedules = (optbio.Schedule(zip([5, 9, 14], [None] * 3, plan, strict=True)) for plan in plans)
    costs = [found.cost for each in schedules if (found := optbio.verify(problem, each)).passed]
    result = optbio.solve(problem)
    assert_keeps_every_limit(result)
    assert result.cost == min(costs)


def test_a_site_gets_whole_packs_on_its_delivery_days(solved):
    result = solved("coconut-plantation")
    assert_keeps_every_limit(result)
    assert set(result.schedule.to_frame()["date"].dt.day_name()) == {"Monday"}


def test_a_seed_gives_the_same_result_every_time():
    problem = optbio.load("coconut-plantation")
    assert optbio.solve(problem, seed=3).to_dict() == optbio.solve(problem, seed=3).to_dict()


def test_a_time_limit_gives_the_best_verified_plan_so_far(monkeypatch):
    now = [0.0]

    def run_out(message):
        if "best cost" in message:
            now[0] = 1000.0

    monkeypatch.setattr(clock.time, "monotonic", lambda: now[0])
    result = optbio.solve(optbio.load("coconut-season"), time_limit=100, progress=run_out)
    assert_keeps_every_limit(result)
    assert result.stopped_early


@pytest.mark.parametrize("name", ["coconut-season", "coconut-underfunded"])
def test_running_out_of_time_is_never_called_infeasible(name):
    result = optbio.solve(optbio.load(name), time_limit=1e-9)
    assert (result.status, result.diagnosis, result.stopped_early) == ("stopped", None, True)


def test_ctrl_c_gives_the_best_verified_plan_so_far():
    pressed = []

    def press(message):
        if "best cost" in message and not pressed:
            pressed.append(os.kill(os.getpid(), signal.SIGINT))

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        result = optbio.solve(optbio.load("coconut-season"), progress=press)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
    finally:
        signal.signal(signal.SIGINT, before)
    assert_keeps_every_limit(result)
    assert result.stopped_early
