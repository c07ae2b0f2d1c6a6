"""The models and the contract, written again from the papers without any of optbio's code."""

import itertools
import math
from types import SimpleNamespace

import numpy as np
from scipy.integrate import solve_ivp

COCONUT = {
    **{"k": 5e7, "b": 0.4648, "gamma": 1.672, "beta": 2.5e7, "n": 0.0444},
    **{"r": 1, "d1": 0.0148, "d2": 0, "d3": 0.1792},
}
MEALYBUG = {
    **{"Lambda_V": 3.821, "alpha1": 1 / 3, "alpha2": 1 / 6, "beta": 0.5, "gamma1": 0.25},
    **{"gamma2": 0.125, "k": 1000, "Lambda_F": 1 / 3, "d_F": 0.1, "Lambda_C": 0.1},
    **{"conversion": 0.001, "theta": 1, "K": 1000, "mu": 0.04, "d_ca": 0.02, "d_cl": 0.0008},
    **{"d_l": 0.25, "d_L": 0.5, "d_A": 0.071, "d_1": 0.5, "d_2": 1, "d_3": 1.5},
    **{"p_l": 0.23, "p_L": 0.23, "p_A": 0.23, "p_1": 0.23, "p_2": 0.07, "p_3": 0.01},
    **{"wave_amplitude": 0, "wave_peak": 25, "wave_period": 60},
}


def coconut(t, y, p):
    healthy, infected, adults = y
    attacks = adults * p.gamma / (1 + (p.beta / healthy) ** 2) if healthy else 0
    growth = p.b * (1 - healthy / p.k - infected / p.k) - p.d1
    return [
        growth * healthy - attacks,
        attacks - p.n * infected - p.d2 * infected,
        p.n * p.r * infected - p.d3 * adults,
    ]


def mealybug(t, y, p):
    prey, wasps, larvae, beetles = y[:6], y[6], y[7], y[8]
    taken = np.array([p.p_l, p.p_L, p.p_A, p.p_1, p.p_2, p.p_3]) * (larvae + beetles)
    taken *= prey / (prey + p.k)
    deaths = np.array([p.d_l, p.d_L, p.d_A, p.d_1, p.d_2, p.d_3]) * prey
    wave = p.wave_amplitude * (1 + math.cos(2 * math.pi * (t - p.wave_peak) / p.wave_period)) / 2
    grown, matured, stung = p.alpha1 * prey[0], p.alpha2 * prey[1], p.beta * wasps * prey[1]
    second, third, emerged = p.gamma1 * prey[3], p.gamma2 * prey[4], p.Lambda_F * prey[5]
    inflow = np.array([p.Lambda_V + wave, grown, matured, stung, second, third])
    outflow = np.array([grown, matured + stung, 0, second, third, emerged])
    larval_loss = p.theta * math.floor((larvae + beetles) / p.K) + p.mu + p.d_cl
    return [
        *(inflow - outflow - taken - deaths),
        emerged - p.d_F * wasps,
        p.Lambda_C + p.conversion * taken.sum() - larval_loss * larvae,
        p.mu * larvae - p.d_ca * beetles,
    ]


SYSTEMS = {
    "coconut-scale": SimpleNamespace(
        rates=coconut,
        parameters=COCONUT,
        initial={"H": 2e7, "I": 0, "P": 0},
        pests=1,
        agents={"parasitoid": 2},
    ),
    "obscure-mealybug": SimpleNamespace(
        rates=mealybug,
        parameters=MEALYBUG,
        initial={"V_l": 0, "V_L": 0, "V_A": 1000}
        | dict.fromkeys(["V_1", "V_2", "V_3", "F_A", "C_l", "C_A"], 0),
        pests=3,
        agents={"parasitoid": 6, "predator": 8},
    ),
}


def simulate(problem, releases):
    """The peak from eil_from on, sampled 500 times a day, and the pest-days."""
    system = SYSTEMS[problem.model.name]
    p = SimpleNamespace(**system.parameters | dict(problem.model.parameters))
    y = np.array([*(system.initial | dict(problem.model.initial)).values(), 0.0])
    smallest = min([*y[y > 0], *(amount / problem.site.size for *_, amount in releases)])
    stops = sorted({0, problem.limits.eil_from, problem.horizon, *(day for day, *_ in releases)})
    peak = 0
    for start, end in itertools.pairwise(stops):
        for day, agent, amount in releases:
            y[system.agents[agent]] += (day == start) * amount / problem.site.size
        run = solve_ivp(
            lambda t, y: [*system.rates(t, y[:-1], p), y[: system.pests].sum()],
            (start, end),
            y,
            method="BDF" if system.pests > 1 else "DOP853",
            rtol=2e-10,
            atol=1e-10 * smallest,
            dense_output=True,
        )
        assert run.success
        y = run.y[:, -1]
        if end >= problem.limits.eil_from:
            first = max(start, problem.limits.eil_from)
            times = np.linspace(first, end, int(500 * (end - first)) + 2)
            peak = max(peak, run.sol(times)[: system.pests].sum(axis=0).max())
    return peak, y[-1]


def assert_keeps_every_limit(result):
    """Checks a solved result and its figures from the contract alone."""
    assert result.status == "solved", result.message
    problem, releases = result.problem, list(result.schedule)
    peak, pest_days = simulate(problem, releases)
    days, visits, limits = sorted({day for day, *_ in releases}), problem.visits, problem.limits
    cost = len(days) * visits.cost + sum(n * problem.agents[a].price for _, a, n in releases)
    assert math.isclose(result.verification.peak, peak, rel_tol=1e-3)
    assert result.verification.peak >= peak * (1 - 1e-7)
    assert math.isclose(result.verification.pest_days, pest_days, rel_tol=1e-6)
    assert math.isclose(result.cost, cost, rel_tol=1e-12)
    assert limits.eil is None or peak <= limits.eil * (1 + 1e-6)
    assert limits.budget is None or result.cost <= limits.budget
    assert visits.max is None or len(days) <= visits.max
    assert all(np.diff(days) >= visits.min_gap - 1e-9)
    first, last = visits.window or (0, problem.horizon)
    assert all(first <= day <= last for day in days)
    if visits.days:
        assert set(days) <= set(visits.days)
    elif not visits.any_time:
        assert all((day - first) % (visits.every or 1) == 0 for day in days)
    for name, agent in problem.agents.items():
        amounts = [amount for _, each, amount in releases if each == name]
        assert all(
            agent.min <= n <= (math.inf if agent.max is None else agent.max) for n in amounts
        )
        assert agent.supply is None or sum(amounts) <= agent.supply * (1 + 1e-15)
        assert not agent.pack or all(abs(math.remainder(n / agent.pack, 1)) < 1e-9 for n in amounts)
