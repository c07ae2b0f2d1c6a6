"""Seasons of whole packs on the coconut model, and a wide dynamic program for them."""

import math

import numpy as np
from numba import njit

from references.built_in import COCONUT

LABELS = 30_000
STEP = 0.125
PRICE = 1e-4


def season(seed):
    random = np.random.default_rng(seed)
    pack = float(random.choice([3e6, 5e6]))
    return {
        "horizon": int(random.choice([90, 120, 180])),
        "model": {
            "name": "coconut-scale",
            "initial": {"H": float(random.choice([1e6, 3e6, 5e6]))},
            "parameters": {"b": round(random.uniform(0.35, 0.46), 3)},
        },
        "limits": {"eil": 1e5 * int(random.integers(62, 79))},
        "visits": {
            "every": int(random.choice([2, 3])),
            "cost": float(random.choice([30, 300, 800])),
        },
        "agents": {
            "parasitoid": {
                "price": PRICE,
                "pack": pack,
                "min": pack * float(random.choice([0, 0, 3])),
                "max": 4e7,
            }
        },
    }


@njit(cache=True)
def _rates(p, healthy, infected, adults):
    k, b, gamma, beta, n, r, d1, d2, d3 = p
    attacks = gamma * adults * healthy**2 / (beta**2 + healthy**2)
    births = b * healthy * (1 - (healthy + infected) / k)
    return (
        births - attacks - d1 * healthy,
        attacks - (n + d2) * infected,
        r * n * infected - d3 * adults,
    )


@njit(cache=True)
def _advance(states, p, days, eil):
    """By Runge-Kutta steps, in place. Says which states stay under the EIL, between steps too."""
    holds, h = np.ones(len(states), dtype=np.bool_), STEP
    for row in range(len(states)):
        x, y, z = states[row, 0], states[row, 1], states[row, 2]
        for _ in range(round(days / h)):
            a = _rates(p, x, y, z)
            b = _rates(p, x + h / 2 * a[0], y + h / 2 * a[1], z + h / 2 * a[2])
            c = _rates(p, x + h / 2 * b[0], y + h / 2 * b[1], z + h / 2 * b[2])
            d = _rates(p, x + h * c[0], y + h * c[1], z + h * c[2])
            top = x + h * a[0] ** 2 / (a[0] - d[0]) / 2 if a[0] > 0 > d[0] else x
            x += h / 6 * (a[0] + 2 * b[0] + 2 * c[0] + d[0])
            y += h / 6 * (a[1] + 2 * b[1] + 2 * c[1] + d[1])
            z += h / 6 * (a[2] + 2 * b[2] + 2 * c[2] + d[2])
            if max(top, x) > eil:
                holds[row] = False
                break
        states[row, 0], states[row, 1], states[row, 2] = x, y, z
    return holds


def cheapest(keys, labels=LABELS):
    """The least cost found, keeping the cheapest plan in each cell of a logarithmic grid."""
    agent, visits, horizon = keys["agents"]["parasitoid"], keys["visits"], keys["horizon"]
    p = tuple(map(float, (COCONUT | keys["model"]["parameters"]).values()))
    orders = np.arange(max(agent["pack"], agent["min"]), agent["max"] + 1, agent["pack"])
    orders, prices = np.append(0, orders), np.append(0, visits["cost"] + PRICE * orders)
    states, costs, cell = np.array([[keys["model"]["initial"]["H"], 0, 0]]), np.zeros(1), 0.01
    for day in range(0, horizon, visits["every"]):
        states = (states[:, None] + orders[:, None] * [0, 0, 1]).reshape(-1, 3)
        costs = (costs[:, None] + prices).ravel()
        holds = _advance(states, p, min(visits["every"], horizon - day), keys["limits"]["eil"])
        order = np.flatnonzero(holds)[costs[holds].argsort(kind="stable")]
        states, costs, cell = states[order], costs[order], cell / 1.2
        logs = np.log(states + 1)
        while len(costs) > labels:
            cell *= 1.1
            _, first = np.unique((logs // cell).astype(int) @ [1, 2**20, 2**40], return_index=True)
            if len(first) <= labels:
                states, costs = states[first], costs[first]
        cell = max(cell, 0.005)
    return costs.min(initial=math.inf)
