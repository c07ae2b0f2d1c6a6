"""The oleander model written again in NumPy, in the paper's own form, from docs/models.md."""

from types import SimpleNamespace

import numpy as np

AGE = np.arange(25)


def span(first, after, value=1.0):
    return value * ((first <= AGE) & (after > AGE))


def supply(demand, resource, consumers, access, search):
    """A3 and A4 as printed."""
    found = access * (1 - np.exp(-search * consumers)) * resource
    return demand * (1 - np.exp(-found / demand))


def day_of(values, name, temperatures):
    s = SimpleNamespace(**{k.split("_", 1)[-1]: v for k, v in values.items() if k.startswith(name)})

    def pace(t):
        return s.cycle * 2 * s.rate_c / (s.rate_a ** (t - s.T_m) + s.rate_b ** (s.T_m - t))

    index = np.clip(1 - ((temperatures - s.theta_min) / s.theta_mid - 1) ** 2, 0, 1)
    exposure = np.maximum(pace(temperatures), temperatures - s.theta_min) / s.life_span
    s.heat = pace(temperatures).mean()
    s.classes = 25 * s.heat / s.life_span
    s.index = np.average(index, weights=pace(temperatures))
    s.lives = np.prod(np.maximum(index, values["worst_survival"]) ** (exposure / 24))
    if name != "predator":
        age = np.maximum(AGE - (12.5 if name == "scale" else 13.5), 0) * s.life_span / 25
        s.eggs = np.minimum(s.a1 * age / s.b1**age / pace(s.theta_min + s.theta_mid), s.max_eggs)
    a = s.classes
    # The shares that move 0 to 3 classes, from their factorial moments.
    moments = [[1, 1, 1, 1], [0, 1, 2, 3], [0, 0, 2, 6], [0, 0, 0, 6]]
    shares = np.linalg.solve(moments, [1, a, a**2, min(a**3, a**2)])
    s.ageing = sum(share * np.eye(25, k=-k) for k, share in enumerate(shares))
    s.short = lambda fed, ages: np.exp(-s.shortfall * a * (1 - fed) * ages)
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
    attacks = supply(demand, taste @ on, a.eggs @ an / a.max_eggs, a.access, a.search)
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
    eaten = supply(demand, prey, demand / female, r.access, r.search)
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
    beetle_eggs = adults * p.female_share * r.max_eggs * r.heat * beetle_fed * r.index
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
    return np.concatenate([[tree * np.exp(-p.tree_loss * tree_heat) + sap - taken], *aged])
