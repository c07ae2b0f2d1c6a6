"""Any problem with its own equations, simulated by plain Runge-Kutta steps of one small length."""

import itertools
import math

import numpy as np

_NAMES = {name: getattr(math, name) for name in ("exp", "log", "sqrt", "sin", "cos", "floor", "pi")}


def peak(problem, releases, step=0.01):
    """For this project's own files only: their equations are run as Python."""
    own = problem.model.own
    names = list(own.equations)
    known = _NAMES | problem.model.parameter_values

    def function(text):
        return eval(f"lambda t, {', '.join(names)}: {text.replace('^', '**')}", known)

    rates, pest = function(f"[{', '.join(own.equations.values())}]"), function(own.pest)
    state, highest = np.array([*problem.model.initial_values.values()]), 0.0
    stops = {0, problem.limits.eil_from, problem.horizon, *(day for day, *_ in releases)}
    for first, last in itertools.pairwise(sorted(stops)):
        for day, agent, amount in releases:
            state[names.index(own.agents[agent])] += (day == first) * amount / problem.site.size
        times, h = np.linspace(first, last, math.ceil((last - first) / step) + 1, retstep=True)
        for t in times[:-1]:
            a = np.array(rates(t, *state))
            b = np.array(rates(t + h / 2, *(state + h / 2 * a)))
            c = np.array(rates(t + h / 2, *(state + h / 2 * b)))
            state = state + h / 6 * (a + 2 * b + 2 * c + rates(t + h, *(state + h * c)))
            if t + h >= problem.limits.eil_from - 1e-9:
                highest = max(highest, pest(t + h, *state))
    return highest
