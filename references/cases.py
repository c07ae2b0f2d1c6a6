"""Seeded problems on the families, as the keys of a problem file, and the verdict on a plan."""

import copy
import itertools
import math
import re
from dataclasses import dataclass, replace

import numpy as np

from references.families import FAMILIES
from references.integrator import run


@dataclass(frozen=True)
class Case:
    """`keys` are in the family's units. A plan is a list of (day, agent, amount)."""

    name: str
    keys: dict

    @property
    def family(self):
        return FAMILIES[self.name]

    def changed(self, table, **values):
        return replace(self, keys=self.keys | {table: self.keys[table] | values})

    def arrays(self):
        """The parameters, the start, which states are the pest, and one insect of each agent."""
        own, family = self.keys["model"]["own"], self.family
        states = np.array(list(own["equations"]))
        one_each = [
            (states == state) / self.keys["site"]["size"] for state in own["agents"].values()
        ]
        return (
            np.array([own["parameters"][name] for name in family.parameters], dtype=float),
            np.array([own["initial"][name] for name in states], dtype=float),
            np.isin(states, family.pests).astype(float),
            np.array(one_each),
        )

    def stops(self):
        horizon, edges = self.keys["horizon"], self.family.edges
        inner = [day for day in edges(self.keys["model"]["own"]["parameters"]) if 0 < day < horizon]
        return np.unique([0.0, horizon, self.keys["limits"].get("eil_from", 0), *inner])

    def simulate(self, plan):
        """The peak and the pest-days."""
        parameters, initial, is_pest, one_each = self.arrays()
        stops = np.union1d(self.stops(), [day for day, *_ in plan])
        doses, agents = np.zeros((len(stops), len(initial))), list(self.family.agents)
        for day, agent, amount in plan:
            doses[np.searchsorted(stops, day)] += amount * one_each[agents.index(agent)]
        settings = np.array([1e-11, self.family.negligible, 0.05, 5e7])
        eil_from = float(self.keys["limits"].get("eil_from", 0))
        return run(
            self.family.rates, parameters, initial, is_pest, stops, doses, eil_from, settings
        )

    def cost(self, plan):
        fees = len({day for day, *_ in plan}) * self.keys["visits"]["cost"]
        return fees + sum(amount * self.keys["agents"][name]["price"] for _, name, amount in plan)

    def objective(self, plan):
        (peak, pest_days), goal = self.simulate(plan), self.keys["objective"]
        loss = self.cost(plan) + goal.get("damage", 0) * pest_days * self.keys["site"]["size"]
        return {"peak": peak, "pest-days": pest_days}.get(goal["minimize"], loss)

    def passes(self, plan):
        limits, visits = self.keys["limits"], self.keys["visits"]
        days = sorted({day for day, *_ in plan})
        first, last = visits.get("window", (0, self.keys["horizon"]))
        kept = [
            self.simulate(plan)[0] <= limits.get("eil", math.inf) * (1 + 1e-6),
            self.cost(plan) <= limits.get("budget", math.inf) * (1 + 1e-14),
            len(days) <= visits.get("max", math.inf),
            *(b - a >= visits.get("min_gap", 0) - 1e-9 for a, b in itertools.pairwise(days)),
            *(first <= day <= last for day in days),
            visits.get("any_time") or set(days) <= set(self.calendar()),
        ]
        for name, agent in self.keys["agents"].items():
            daily = [sum(n for at, each, n in plan if (at, each) == (day, name)) for day in days]
            amounts = [amount for amount in daily if amount]
            kept.append(sum(amounts) <= agent.get("supply", math.inf) * (1 + 1e-14))
            kept += [agent.get("min", 0) <= n <= agent.get("max", math.inf) for n in amounts]
            kept += [abs(math.remainder(n / agent.get("pack", n), 1)) < 1e-9 for n in amounts]
        return all(kept)

    def calendar(self):
        """Empty if any time will do."""
        visits = self.keys["visits"]
        first, last = visits.get("window", (0, self.keys["horizon"]))
        every = range(first, last + 1, visits["every"]) if "every" in visits else ()
        return [float(day) for day in visits.get("days", every)]

    def in_units(self, state, factor):
        """The keys with one state counted in a unit `factor` times as small."""
        keys = copy.deepcopy(self.keys)
        own = keys["model"]["own"]

        def converted(text):
            return re.sub(rf"\b{state}\b", f"({state}/{factor!r})", text)

        own["equations"] = {name: converted(text) for name, text in own["equations"].items()}
        own["equations"][state] = f"{factor!r}*({own['equations'][state]})"
        own["initial"][state] *= factor
        own["pest"] = converted(own["pest"])
        for agent in (keys["agents"][name] for name, to in own["agents"].items() if to == state):
            agent["price"] /= factor
            for key in agent.keys() - {"price"}:
                agent[key] = float(f"{agent[key] * factor:.12g}")
        return keys


def generate(seed):
    """Consecutive seeds go through the families in turn."""
    random, name = np.random.default_rng(seed), list(FAMILIES)[seed % len(FAMILIES)]
    family, horizon = FAMILIES[name], int(random.integers(70, 201))
    own = {
        "pest": " + ".join(family.pests),
        "equations": family.equations,
        "parameters": {key: _near(random, each, 1.4) for key, each in family.parameters.items()},
        "initial": {key: _near(random, each, 1.6) for key, each in family.initial.items()},
        "agents": family.agents,
    }
    size = float(random.choice([1, 1, 1, 40, 2500]))
    dose = family.dose * size
    keys = {
        "horizon": horizon,
        "model": {"own": own},
        "site": {"size": size},
        "limits": {},
        "objective": {"minimize": "cost"},
        "visits": _visits(random, horizon),
        "agents": {agent: _agent(random, dose) for agent in family.agents},
    }
    top, pest_days = Case(name, keys).simulate([])
    start = sum(own["initial"][pest] for pest in family.pests) or own["parameters"]["N"]
    if family.clears or random.random() < 0.15:
        keys["limits"]["eil_from"] = int(horizon * random.uniform(0.4, 1))
        eil = start * 10 ** random.uniform(-2, 0)
    else:
        eil = 1.15 * start * max(1, min(top / start, 30) * 0.7) ** random.uniform(0.1, 0.9)
    goal = str(random.choice(["cost"] * 7 + ["pest-days", "peak", "loss"]))
    keys["objective"]["minimize"] = goal
    if goal == "cost" or random.random() < 0.4:
        keys["limits"]["eil"] = _near(random, eil, 1)
    if goal == "loss":
        keys["objective"]["damage"] = _near(random, 600 / size / min(pest_days, 1e3 * start), 3)
    if goal in ("pest-days", "peak"):
        keys["limits"]["budget"] = _near(random, 400, 2.5)
    return Case(name, keys)


def _visits(random, horizon):
    visits = {"cost": float(random.choice([0, 5, 20, 20, 60])), "max": int(random.integers(1, 6))}
    if random.random() < 0.25:
        visits["min_gap"] = int(random.choice([3, 7, 14]))
    mode = random.choice(["every", "every", "days", "any_time"])
    if mode == "days":
        later = random.choice(
            np.arange(4, int(0.8 * horizon)), random.integers(0, 8), replace=False
        )
        return visits | {"days": [int(random.integers(0, 4)), *sorted(later.tolist())]}
    if random.random() < 0.15:
        visits["window"] = [int(random.integers(0, 4)), int(horizon * random.uniform(0.4, 0.9))]
    if mode == "any_time":
        return visits | {"any_time": True}
    if random.random() < 0.15:
        del visits["max"]
    return visits | {"every": int(random.choice([1, 2, 3, 7, 7, 14]))}


def _agent(random, dose):
    agent, draws = {"price": _near(random, 100 / dose, 2)}, random.random(4)
    if draws[0] < 0.25:
        agent["pack"] = _near(random, dose / 8, 4, digits=1)
    if draws[1] < 0.15:
        agent["min"] = _near(random, dose / 4, 2, digits=1)
    if draws[2] < 0.25:
        agent["max"] = _near(random, 3 * dose, 2.2, digits=2)
    if draws[3] < 0.12:
        agent["supply"] = _near(random, 6 * dose, 2, digits=2)
    return agent


def _near(random, value, factor, digits=3):
    return float(f"{value * factor ** random.uniform(-1, 1):.{digits}g}")
