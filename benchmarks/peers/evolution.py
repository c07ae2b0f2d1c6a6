"""SciPy's differential evolution over solve_ivp, on the coconut model, told to use one release."""

from types import SimpleNamespace
from typing import Any

import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import differential_evolution

import optbio
from benchmarks.peers.common import MARGIN, scaled
from references.built_in import coconut


def solve(problem: optbio.Problem) -> optbio.Schedule:
    system, p = scaled(problem), SimpleNamespace(**problem.model.parameter_values)
    budget = problem.limits.budget

    def peak(day: float, amount: float) -> float:
        state, highest = system.initial * system.scale, 0.0
        for start, end, dose in ((0, day, 0), (day, problem.horizon, amount * system.scale)):
            if end > start:
                times = np.linspace(start, end, int(10 * (end - start)) + 2)
                run = solve_ivp(
                    coconut,
                    (start, end),
                    state + dose * system.doses[0],
                    args=(p,),
                    t_eval=times,
                    rtol=1e-6,
                )
                state, highest = run.y[:, -1], max(highest, run.y[0, 1:].max())
        return highest / system.scale

    def merit(z: Any) -> float:
        return peak(*z) if budget else z[1] + 100 * max(0, peak(*z) - 1 + MARGIN)

    most = budget / system.prices[0] if budget else 2
    day, amount = differential_evolution(
        merit, [system.window, (0, most)], rng=0, tol=1e-3, polish=False
    ).x
    return system.schedule([day], [[amount]])
