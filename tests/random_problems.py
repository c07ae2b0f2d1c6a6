"""Seeded random problems, for the property tests and the benchmarks."""

import numpy as np

import optbio
from optbio.models import MODELS

TIMINGS = ("days", "every", "any_time")


def random_problem(seed, timing=None, orders=True):
    """Even seeds give the coconut model, odd ones the mealybug. `days` lists at most 8."""
    random = np.random.default_rng(seed)
    keys, usual_cost, usual_damage = (_mealybug if seed % 2 else _coconut)(random)
    keys["visits"] = _visits(random, timing or TIMINGS[seed // 2 % 3], keys["horizon"], usual_cost)
    goal = str(random.choice(["cost", "cost", "cost", "pest-days", "peak", "loss"]))
    keys["objective"] = {"minimize": goal}
    if goal == "loss":
        keys["objective"]["damage"] = usual_damage * _spread(random, 3)
    if goal in ("pest-days", "peak"):
        keys["limits"]["budget"] = usual_cost * _spread(random, 2.5)
    if goal != "cost" and random.random() < 0.7:
        del keys["limits"]["eil"]
    for agent in keys["agents"].values():
        usual_amount = usual_cost / agent["price"] / len(keys["agents"])
        draws = random.random(4)
        if draws[0] < 0.3:
            agent["max"] = _round(usual_amount * random.uniform(0.7, 3))
        if draws[1] < 0.15:
            agent["supply"] = _round(usual_amount * random.uniform(1, 4))
        if orders and draws[2] < 0.2:
            agent["min"] = _round(usual_amount * random.uniform(0.05, 0.3))
        if orders and draws[3] < 0.25:
            agent["pack"] = _round(usual_amount * 0.03 * _spread(random, 8))
    return optbio.Problem(**keys)


def _coconut(random):
    eil = _round(random.uniform(0.9e7, 3e7))
    start = {"H": eil * 10 ** random.uniform(-2.5, -0.05), "P": float(random.choice([0, 0, 1e3]))}
    keys = {
        "horizon": int(random.integers(60, 201)),
        "model": _model(random, "coconut-scale", ["b", "gamma", "beta", "n", "d3"], start),
        "limits": {"eil": eil},
        "agents": {"parasitoid": {"price": 1e-4}},
    }
    return keys, 1000, 1e-6


def _mealybug(random):
    start = {"V_A": random.uniform(200, 1500)}
    model = _model(random, "obscure-mealybug", ["beta", "k", "d_F", "d_ca", "wave_period"], start)
    model["parameters"]["wave_amplitude"] = random.uniform(40, 130)
    keys = {
        "horizon": int(random.integers(80, 181)),
        "model": model,
        "limits": {
            "eil": _round(random.uniform(150, 330)),
            "eil_from": int(random.integers(14, 35)),
        },
        "agents": {
            "parasitoid": {"price": 0.05 * _spread(random, 2)},
            "predator": {"price": 0.3 * _spread(random, 2)},
        },
    }
    return keys, 600, 0.04


def _model(random, name, varied, initial):
    defaults = {parameter.name: parameter.value for parameter in MODELS[name].parameters}
    parameters = {each: defaults[each] * _spread(random, 1.25) for each in varied}
    return {"name": name, "parameters": parameters, "initial": initial}


def _visits(random, timing, horizon, usual_cost):
    visits = {
        "cost": usual_cost * float(random.choice([0, 0.01, 0.05, 0.1])),
        "min_gap": int(random.choice([0, 0, 3, 7])),
    }
    if timing == "days":
        span = int(horizon * random.uniform(0.2, 0.9))
        later = random.choice(np.arange(1, span), random.integers(3, 8), replace=False)
        return visits | {"days": [0, *sorted(later.tolist())], "max": int(random.integers(1, 4))}
    if timing == "any_time":
        return visits | {"any_time": True, "max": int(random.integers(1, 6))}
    most = {"max": int(random.integers(2, 8))} if random.random() < 0.5 else {}
    return visits | most | {"every": int(random.choice([1, 2, 3, 7, 7, 14]))}


def _spread(random, factor):
    return factor ** random.uniform(-1, 1)


def _round(value):
    return float(f"{value:.2g}")
