"""Dormand and Prince's fifth-order method, with an error that is relative for each state."""

import math
import warnings

import numpy as np
from numba import NumbaExperimentalFeatureWarning, float64, njit, types

from references.families import RATES

warnings.filterwarnings("ignore", category=NumbaExperimentalFeatureWarning)

NODES = np.array([0, 1 / 5, 3 / 10, 4 / 5, 8 / 9, 1, 1])
WEIGHTS = np.array(
    [
        [0, 0, 0, 0, 0, 0],
        [1 / 5, 0, 0, 0, 0, 0],
        [3 / 40, 9 / 40, 0, 0, 0, 0],
        [44 / 45, -56 / 15, 32 / 9, 0, 0, 0],
        [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729, 0, 0],
        [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656, 0],
        [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84],
    ]
)
ERROR = np.array([71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40])
VECTOR, MATRIX = float64[::1], float64[:, ::1]


@njit(cache=True)
def _top_of_cubic(first, last, rise, fall):
    if not rise > 0 > fall:
        return max(first, last)
    square, cube = 3 * (last - first) - 2 * rise - fall, 2 * (first - last) + rise + fall
    at = rise / (math.sqrt(max(square**2 - 3 * cube * rise, 0)) - square)
    return first + at * (rise + at * (square + at * cube))


@njit(
    types.UniTuple(float64, 2)(
        types.FunctionType(RATES), VECTOR, VECTOR, VECTOR, VECTOR, MATRIX, float64, VECTOR
    ),
    cache=True,
    error_model="numpy",
)
def run(rates, parameters, initial, is_pest, stops, doses, eil_from, settings):
    """The peak from `eil_from` on, and the pest-days; or infinity if it takes too many steps.

    `stops` ascend from 0 to the horizon, and each has a row of `doses`.
    """
    tolerance, negligible, longest, steps_left = settings
    size = len(initial)
    state, trial, slopes = initial.copy(), np.zeros(size), np.zeros((7, size))
    peak, pest_days, proposed = 0.0, 0.0, 0.1
    for leg in range(len(stops) - 1):
        for i in range(size):
            state[i] += doses[leg, i]
        time, end = stops[leg], stops[leg + 1]
        # Forcing that jumps at a stop is read from inside the leg.
        low, high = time + 1e-11, end - 1e-11
        rates(low, state, parameters, slopes[0])
        while time < end:
            steps_left -= 1
            if steps_left < 0:
                return math.inf, math.inf
            step = min(proposed, longest, end - time)
            for stage in range(1, 7):
                for i in range(size):
                    change = 0.0
                    for earlier in range(stage):
                        change += WEIGHTS[stage, earlier] * slopes[earlier, i]
                    trial[i] = state[i] + step * change
                at = min(max(time + NODES[stage] * step, low), high)
                rates(at, trial, parameters, slopes[stage])
            error = 0.0
            for i in range(size):
                estimate = 0.0
                for stage in range(7):
                    estimate += ERROR[stage] * slopes[stage, i]
                scale = tolerance * max(abs(state[i]), abs(trial[i])) + negligible
                error += (step * estimate / scale) ** 2
            factor = min(4.0, 0.9 * (error + 1e-12) ** -0.1) if error < 1e8 else 0.15
            proposed = max(step * factor, proposed if error <= 1 and step < proposed else 0)
            if not error <= 1:
                continue
            first = last = rise = fall = 0.0
            for i in range(size):
                first, last = first + is_pest[i] * state[i], last + is_pest[i] * trial[i]
                rise += is_pest[i] * slopes[0, i] * step
                fall += is_pest[i] * slopes[6, i] * step
                state[i], slopes[0, i] = max(trial[i], 0), slopes[6, i]
            pest_days += step * ((first + last) / 2 + (rise - fall) / 12)
            if time >= eil_from:
                peak = max(peak, _top_of_cubic(first, last, rise, fall))
            time = end if step == end - time else time + step
            if time >= eil_from:
                peak = max(peak, last)
    return peak, pest_days
