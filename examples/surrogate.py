"""Is a small ODE good enough to plan with? Fit one to the oleander model, and see.

python examples/surrogate.py

The "observations" are simulated by the full model, on synthetic weather.
"""

import numpy as np

import optbio

full = optbio.load(
    "oleander-bay",
    {"horizon": 200, "limits.eil": 12_000, "agents": {"parasitoid": {"price": 0.02, "pack": 50}}},
)

# 1. Watch the full model through one season with a trial release.
trial = optbio.Schedule([(0, "parasitoid", 2000)])
course = optbio.verify(full, trial).trajectory
series = {"H": course.pest, "P": course.states["parasitoid_adults"]}
days = np.arange(5, 200, 10)
observed = [(d, name, np.interp(d, course.days, y)) for name, y in series.items() for d in days]

# 2. Fit hosts H, young parasitoids Y and adults P, with a smooth season and no ages.
small_model = {
    "unit": "tree",
    "pest": "H",
    "parameters": {"r": 0.02, "w": 0.8, "a": 3e-4, "c": 0.3, "m": 0.04},
    "initial": {"H": course.pest[0], "Y": 0, "P": 0},
    "equations": {
        "H": "H * (r * (1 - w * cos(2 * pi * (t + 30) / 365)) - a * P)",
        "Y": "c * a * H * P - Y / 35",
        "P": "Y / 35 - m * P",
    },
    "agents": {"parasitoid": "P"},
}
small = full.replace({"model": {"own": small_model}, "weather": None})
fitted = optbio.fit(small, observed, releases=trial)
print("R² of the fit:", {name: round(value, 2) for name, value in fitted.r_squared.items()})

# 3. Plan on the small model, verify on the full one, and compare with planning on the full one.
plans = {"small model": optbio.solve(fitted.problem), "full model": optbio.solve(full)}
for name, plan in plans.items():
    found = optbio.verify(full, plan.schedule)
    print(
        f"Planned on the {name}: cost {found.cost:.2f}, peak in the full model "
        f"{found.peak / full.limits.eil:.1%} of the EIL, {'passed' if found.passed else 'failed'}"
    )
