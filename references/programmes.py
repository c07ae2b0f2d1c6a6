"""Seeded programmes on the linear model, and their exact optimum.

With x' = x(r − a·y) and y' = −m·y, releases u on days t leave
ln(x_T / x_0) = rT − (a/m)·Σ u·(1 − exp(−m(T − t))). So a limit on x_T is linear in the releases.
"""

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp

SECONDS = 30


def programme(seed, sites=None):
    """Seeds take in turn: neither fees nor packs, fees, packs, and both."""
    random = np.random.default_rng(seed)
    horizon, every = int(random.choice([30, 40])), int(random.choice([7, 7, 5, 3]))
    entries = []
    for index in range(sites or int(random.integers(3, 11))):
        ranges = {"r": (0.06, 0.13), "a": (0.006, 0.016), "m": (0.04, 0.2)}
        problem = {
            "horizon": horizon,
            "site": {"size": round(random.uniform(0.6, 2), 2)},
            "limits": {"eil": 100, "eil_from": horizon},
            "visits": {"every": every, "cost": round(random.uniform(1, 12), 1) * (seed % 2)},
            "agents": {"enemy": {"price": round(random.uniform(0.8, 1.2), 2)}},
            "model": {
                "own": {
                    "pest": "x",
                    "parameters": {k: round(random.uniform(*v), 4) for k, v in ranges.items()},
                    "initial": {"x": round(random.uniform(50, 150)), "y": 0},
                    "agents": {"enemy": "y"},
                    "equations": {"x": "x*(r-a*y)", "y": "-m*y"},
                }
            },
        }
        if seed % 4 > 1:
            problem["agents"]["enemy"]["pack"] = float(random.choice([2, 5, 10]))
        priority = float(random.choice([1, 1, 2, 3.5]))
        entries.append({"name": f"site {index}", "problem": problem, "priority": priority})
    needed = sum(need / worth[0] for need, worth in (demand(e["problem"]) for e in entries))
    keys = {"site": entries, "weekly_supply": {"enemy": round(needed * random.uniform(0.15, 0.6))}}
    return keys | ({"budget": round(needed * random.uniform(0.9, 1.5))} if seed % 3 == 0 else {})


def days_of(problem):
    return np.arange(0, problem["horizon"], problem["visits"]["every"])


def demand(problem):
    """What the releases must be worth, and what one insect on each day is worth."""
    own, horizon = problem["model"]["own"], problem["horizon"]
    r, a, m = (own["parameters"][name] for name in "ram")
    need = np.log(own["initial"]["x"] / problem["limits"]["eil"]) + r * horizon
    return need, a / m * -np.expm1(-m * (horizon - days_of(problem))) / problem["site"]["size"]


def optimum(keys):
    """The most priority that can be protected, its least cost, and whether both are proven.

    Each site has a variable for being protected, and an amount and a visit for each day.
    """
    problems, supply = [each["problem"] for each in keys["site"]], keys["weekly_supply"]["enemy"]
    days, count = days_of(problems[0]), len(problems)
    size = 1 + 2 * len(days)
    amounts, visits = 1 + np.arange(len(days)), 1 + len(days) + np.arange(len(days))
    cost, worth, units = np.zeros((3, count, size))
    whole, upper, limits = np.ones((count, size)), np.ones((count, size)), []

    def at_most(site, columns, factors):
        row = np.zeros((count, size))
        row[site, columns] = factors
        limits.append(LinearConstraint(row.ravel(), ub=0))

    for site, problem in enumerate(problems):
        agent, (need, each) = problem["agents"]["enemy"], demand(problem)
        unit = units[site, amounts] = agent.get("pack", 1)
        whole[site, amounts], upper[site, amounts] = "pack" in agent, supply / unit
        cost[site, amounts], cost[site, visits] = unit * agent["price"], problem["visits"]["cost"]
        worth[site, 0] = keys["site"][site]["priority"]
        at_most(site, [0, *amounts], [need, *(-unit * each)])
        for amount, visit, one in zip(amounts, visits, each, strict=True):
            at_most(site, [amount, visit], [1, -np.ceil(min(supply, need / one) / unit)])
    for week in np.unique(days // 7):
        in_week = np.isin(np.arange(size), amounts[days // 7 == week])
        limits.append(LinearConstraint((units * in_week).ravel(), ub=supply))
    limits.append(LinearConstraint(cost.ravel(), ub=keys.get("budget", np.inf)))

    def least(objective):
        return milp(
            objective.ravel(),
            constraints=limits,
            integrality=whole.ravel(),
            bounds=Bounds(0, upper.ravel()),
            options={"mip_rel_gap": 1e-4, "time_limit": SECONDS},
        )

    first = least(-worth)
    limits.append(LinearConstraint(worth.ravel(), lb=-first.fun - 1e-3))
    second = least(cost)
    return round(-first.fun, 4), second.fun, first.status == second.status == 0
