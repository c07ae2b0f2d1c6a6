"""A season on the linear model, whose posterior can be worked out apart."""

import datetime as dt
import math

import optbio
from references.posterior import Posterior

Z, SAMPLE, DISPERSION = 1.959964, 0.01, 2
MADE = optbio.Schedule([(4, "enemy", 10)])
COUNTS = [{"day": d, "samples": 30, "pests": n} for d, n in ((3, 50), (7, 61), (12, 95))]


def linear(luck=0.0, **changes):
    own = {
        "pest": "x",
        "parameters": {"r": 0.1, "a": 0.01, "m": 0.1},
        "initial": {"x": 100, "y": 0},
        "equations": {"x": "(r - a * y) * x", "y": "-m * y"},
        "agents": {"enemy": "y"},
    }
    uncertainty = {"parameters": {"r": {"normal": [0.1 - 0.03 * Z, 0.1 + 0.03 * Z]}}}
    uncertainty |= {"pest_factor": {"lognormal": [math.exp(-0.5 * Z), math.exp(0.5 * Z)]}}
    return optbio.Problem(
        horizon=28,
        start=dt.date(2027, 4, 5),
        model={"own": own},
        limits={"eil": 1500},
        visits={"every": 7, "cost": 2},
        agents={"enemy": {"price": 1, "lead_time": 1}},
        counts={"pests": {"of": "x", "sample": SAMPLE, "dispersion": DISPERSION}},
        uncertainty=uncertainty | ({"noise": {"x": luck}} if luck else {}),
    ).replace(changes)


def exact(counts, releases=MADE, luck=0.0):
    def killing(day):
        return sum(0.1 * n * -math.expm1(-0.1 * max(day - d, 0)) for d, _, n in releases)

    found = Posterior(100, 0.5, 0.1, 0.03, luck, killing)
    for row in counts:
        samples = row["samples"]
        found.count(row["day"], row["pests"], samples * SAMPLE, samples * DISPERSION)
    return found
