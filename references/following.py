"""Simulated seasons with counts, on the families and on life tables, with no code of optbio's."""

import copy
import warnings
from dataclasses import dataclass

import numpy as np
from scipy.integrate import solve_ivp

from references import chance, crops
from references.cases import near

_SETTINGS = {"rtol": 1e-7, "atol": 1e-16, "max_step": 0.1}


@dataclass(frozen=True)
class Counted:
    """`pest` is the truth on each day. `keys` are the problem's, which know only the ranges."""

    keys: dict
    made: list
    counts: list
    pest: np.ndarray
    figures: dict


def counted_season(seed, folder, weeks=3):
    """Every fourth is a life table. The truth is one draw from the problem's own ranges."""
    random = np.random.default_rng([seed, 11])
    case = _life_table(seed, folder, random) if seed % 4 == 3 else chance.generate_uncertain(seed)
    keys, weather = copy.deepcopy(case.keys), getattr(case, "weather", None)
    keys["limits"] = {"eil": keys["limits"].get("eil", 1)}
    for agent in keys["agents"].values():
        agent.pop("same_amount", None)
    truth = chance.Seasons(case, 1, [seed, 12], weather)
    agent, size = next(iter(keys["agents"])), keys["site"]["size"]
    own = keys["model"]["own"]
    dose = 0.3 / own["species"]["enemy"]["search"] if weather else case.family.dose
    made = [(day, agent, near(random, dose * size / 3, 3)) for day in (1, 9) if day < 7 * weeks]
    states = _course(case, truth, made)
    series = {"pests": case.family.pests, "enemies": [case.family.agents[agent]]}
    densities = {n: states @ case._by_state(dict.fromkeys(each, 1)) for n, each in series.items()}
    nominal = case.pest_on(7, made) or 1
    keys["counts"] = {
        "pests": {"of": " + ".join(series["pests"]), "sample": near(random, 1 / nominal, 4)},
        "enemies": {"of": series["enemies"][0], "sample": near(random, 1 / dose, 4)},
    }
    counts = [{"day": 7 * week, "samples": 30} for week in range(1, weeks + 1)]
    for name, table in keys["counts"].items():
        table["dispersion"] = near(random, 0.7, 3)
        for row in counts if name == "pests" or seed % 2 else ():
            mean = 30 * table["sample"] * max(densities[name][row["day"]], 0)
            k = 30 * table["dispersion"]
            row[name] = int(random.poisson(min(random.gamma(k, mean / k), 1e15)))
    figures = (
        {} if weather else dict(zip(case.family.parameters, truth._parameters[0], strict=True))
    )
    return Counted(keys, made, counts, densities["pests"], figures)


def _life_table(seed, folder, random):
    case = crops.generate(seed // 4, folder)
    own = case.keys["model"]["own"]
    case.keys["uncertainty"] = chance.with_usual_errors(case, random, "pest")
    case.keys["uncertainty"]["parameters"] = {
        "enemy.search": {"log_uniform": [own["species"]["enemy"]["search"] * n for n in (0.3, 3)]},
        "pest.females": [0.4, 1],
    }
    return case


def _course(case, truth, made):
    """By day and state, before that day's release."""
    figures, state = truth._parameters[0], truth._initial[0]
    is_steady = hasattr(case, "weather")

    def slopes(time, state, day):
        case.family.rates(day if is_steady else time, state.clip(0), figures, out := 0 * state)
        return out

    course, effects, names = [state], case.effects()[0], list(case.levers)
    for day, luck in enumerate(truth._luck[0]):
        for _, name, amount in (each for each in made if each[0] == day):
            state = state + amount * effects[names.index(name), 1] * truth._alive[0]
        with warnings.catch_warnings(action="ignore"):
            found = solve_ivp(slopes, (day, day + 1), state, "LSODA", args=(day,), **_SETTINGS)
        if not found.success:
            found = solve_ivp(slopes, (day, day + 1), state, "Radau", args=(day,), **_SETTINGS)
        assert found.success
        state = found.y[:, -1].clip(0)
        course.append(state := state * np.where(case.pest_stages(), luck, 1))
    return np.array(course)
