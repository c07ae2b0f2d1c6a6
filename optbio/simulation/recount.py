"""Corrects a simulated state to what was counted in the field."""

import math
from collections.abc import Callable

import numpy as np
from scipy.optimize import brentq

from optbio.arrays import Floats
from optbio.errors import InputError
from optbio.problem import Problem


def recounted(problem: Problem, state: Floats, pest_of: Callable[[Floats], float]) -> Floats:
    """Counted states take their values. To match a pest count, its other stages scale alike."""
    seen, model, values = problem.so_far, problem.model.definition, problem.model.parameter_values
    assert seen is not None
    state, uncounted = state.copy(), np.zeros(len(state), dtype=bool)
    for index, name in enumerate(model.state_names):
        one = model.state_vector(values, dict.fromkeys(model.state_names, 0.0) | {name: 1.0})
        if name in seen.states:
            current = model.observe(state)[index]
            shape = np.where(one > 0, state / current, 0) if current > 0 else one
            state = np.where(one > 0, seen.states[name] * shape, state)
        elif name in model.pest_stages:
            uncounted |= one > 0
    if seen.pest is None:
        return state
    counted, stages = seen.pest, np.where(uncounted, state, 0)
    if not stages.any():
        # The model has no pest yet, so it says nothing about the mix of stages.
        stages = uncounted * model.state_vector(values, dict.fromkeys(model.state_names, 1.0))
    shape = stages / (np.abs(stages).max() or 1)

    def excess(log_size: float) -> float:
        return pest_of(np.where(uncounted, math.exp(log_size) * shape, state)) - counted

    if not excess(-700) <= 1e-200 < excess(150):
        raise InputError(
            f"so_far.pest: the model's pest cannot be scaled to that count on day {seen.day:g}. "
            "Give the count by state, under so_far.states."
        )
    size = math.exp(brentq(excess, -700, 150, xtol=1e-13, maxiter=500)) if excess(-700) < 0 else 0
    return np.where(uncounted, size * shape, state)
