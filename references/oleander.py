"""The oleander model written again in NumPy, in the paper's own form, from docs/models.md."""

from types import SimpleNamespace

import numpy as np

AGE = np.arange(25)


def span(first, after, value=1.0):
    return value * ((first <= AGE) & (after > AGE))


def supply(demand, resource, consumers, access, search, most=1):
    """A3 and A4 as printed."""
    found = min(most, access * (1 - np.exp(-search * consumers))) * resource
    return demand * (1 - np.exp(-found / demand))


def searched(s, heads):
    return 1 - np.exp(-s.discovery * s.heat * heads / (1 + heads) ** s.interference)


def day_of(values, name, temperatures):
    s = SimpleNamespace(**{k.split("_", 1)[-1]: v for k, v in values.items() if k.startswith(name)})

    def pace(t):
        return s.cycle * 2 * s.rate_c / (s.rate_a ** (t - s.T_m) + s.rate_b ** (s.T_m - t))

    def index(t):
        return np.clip(1 - ((t - s.theta_min) / s.theta_mid - 1) ** 2, 0, 1)

    first = 14 if name == "parasitoid" else 13
    widths = np.full(25, s.life_span / 25)
    if name == "predator" and s.youth < widths[:first].sum():
        widths = span(0, 13, s.youth / 13) + span(13, 25, (s.life_span - s.youth) / 12)
    s.heat, mean = pace(temperatures).mean(), temperatures.mean()
    s.classes = s.heat / widths[0]
    s.index = np.average(index(temperatures), weights=pace(temperatures))
    exposure = max(s.heat, mean - s.theta_min) / s.life_span
    s.lives = max(index(mean), values["worst_survival"]) ** exposure
    age = np.maximum(AGE - first + 0.5, 0) * widths
    s.eggs = np.minimum(s.a1 * age / s.b1**age / pace(s.theta_min + s.theta_mid), s.max_eggs)
    a = s.heat / widths
    # The shares that move 0 to 3 classes, from their factorial moments.
    moments = [[1, 1, 1, 1], [0, 1, 2, 3], [0, 0, 2, 6], [0, 0, 0, 6]]
    shares = np.linalg.solve(moments, [a**0, a, a**2, np.minimum(a**3, a**2)])
    s.ageing = sum(share * np.eye(25, k=-k) for k, share in enumerate(shares))
    s.short = lambda fed, ages: np.exp(-s.shortfall * s.classes * (1 - fed) * ages)
    return s


def next_day(state, values, tmin, tmax, radiation):
    p = SimpleNamespace(**values)
    hours = (tmin + tmax) / 2 - (tmax - tmin) / 2 * np.cos(np.pi * (np.arange(24) + 0.5) / 24)
    o, a, r = (day_of(values, name, hours) for name in ("scale", "parasitoid", "predator"))
    tree, (on, om, an, am, rn, rm) = state[0], state[1:].reshape(6, 25)

    tree_heat = np.clip(hours - p.tree_threshold, 0, None).mean()
    sap = supply(
        p.tree_growth * tree_heat * tree, p.tree_light_use * radiation, tree, 1, p.tree_search
    )

    size = p.scale_egg_mass * (p.scale_mass / p.scale_egg_mass) ** np.clip((AGE - 2) / 8, 0, 1)
    growth = np.append(np.diff(size), 0) * o.classes
    eggs = o.eggs @ on * o.heat
    wanted = growth @ on + eggs * p.scale_egg_mass + growth[9] * an[:8].sum()
    demand = wanted / p.efficiency / 1000
    taken = supply(demand, sap, wanted / growth[9], p.scale_access, p.scale_search)
    scale_fed = taken / demand

    taste = span(5, 25, p.off_stage_taste) + span(8, 13, 1 - p.off_stage_taste)
    demand = a.eggs @ an * (1 + p.host_feeding) * a.heat
    attacks = supply(
        demand, taste @ on, a.eggs @ an / a.max_eggs, a.access, a.search, searched(a, an[14:].sum())
    )
    wasp_fed, stung = attacks / demand, attacks * taste / (taste @ on)

    meal = p.egg_meal * ((p.egg_meal + p.larval_meal) / p.egg_meal) ** np.clip((AGE - 3) / 7, 0, 1)
    appetite = np.append(np.diff(meal), 0) * r.classes
    adults, female = rm[13:].sum() / (p.efficiency * meal[-1]), r.max_eggs * p.egg_meal * r.heat
    demand = appetite @ rn + adults * female * (p.female_share + (1 - p.female_share) / 2)
    tastes = [
        1 - span(0, 5, 1 - p.off_stage_taste),
        span(0, 14, p.intraguild_taste),
        span(0, 10, p.cannibal_taste),
    ]
    prey = sum(t @ m for t, m in zip(tastes, (om, am, rm), strict=True))
    eaten = supply(
        demand,
        prey,
        demand / female,
        r.access,
        r.search,
        searched(r, rn[3:10].sum() + rn[13:].sum()),
    )
    beetle_fed, (of_o, of_a, of_r) = eaten / demand, (1 - eaten * t / prey for t in tastes)

    settle = p.settling_max * np.mean(
        1 - np.exp(-p.settling_rate * np.clip(hours - p.settling_min, 0, None))
    )
    o.ageing[2:, :2] *= settle
    o.lives *= (1 - stung) * of_o * o.short(scale_fed, span(2, 25))
    a.lives *= of_a * a.short(wasp_fed, span(14, 25))
    r.lives *= of_r * r.short(beetle_fed, span(3, 10) + span(13, 25))
    laid = stung * of_o * a.index / (1 + p.host_feeding)
    scale_eggs = eggs * scale_fed * o.index
    beetle_eggs = (
        r.eggs @ rm / (p.efficiency * meal[-1]) * p.female_share * r.heat * beetle_fed * r.index
    )
    rows = [
        (o, on, scale_eggs),
        (o, om + on * growth * scale_fed * o.index, scale_eggs * p.scale_egg_mass),
        (a, an, laid @ on),
        (a, am, laid @ om),
        (r, rn, beetle_eggs),
        (
            r,
            rm + rn * appetite * p.efficiency * beetle_fed * r.index,
            beetle_eggs * p.egg_meal * p.efficiency,
        ),
    ]
    aged = [s.ageing @ (s.lives * row) + span(0, 1, born) for s, row, born in rows]
    arrivals = [
        span(age, age + 1, s.immigration * each)
        for s, age, mass in (
            (o, 2, size[2]),
            (a, 14, p.scale_mass),
            (r, 13, p.efficiency * meal[-1]),
        )
        for each in (1, mass)
    ]
    aged = np.add(aged, arrivals)
    return np.concatenate([[tree * np.exp(-p.tree_loss * tree_heat) + sap - taken], *aged])
