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
VECTOR, MATRIX, CUBE = float64[::1], float64[:, ::1], float64[:, :, ::1]


@njit(cache=True)
def _top_of_cubic(first, last, rise, fall):
    if not rise > 0 > fall:
        return max(first, last)
    square, cube = 3 * (last - first) - 2 * rise - fall, 2 * (first - last) + rise + fall
    at = rise / (math.sqrt(max(square**2 - 3 * cube * rise, 0)) - square)
    return first + at * (rise + at * (square + at * cube))


@njit(
    types.UniTuple(float64, 2)(
        types.FunctionType(RATES), VECTOR, VECTOR, VECTOR, VECTOR, CUBE, VECTOR, VECTOR
    ),
    cache=True,
    error_model="numpy",
)
def run(rates, parameters, initial, weights, stops, changes, period, settings):
    """The highest weighted sum of the states in the `period`, and its area over the whole run.

    Both are infinite if it takes too many steps. `stops` ascend from 0 to the horizon. Each has
    three rows of `changes`: the shares that survive, what is added, and the rates of death after.
    """
    tolerance, negligible, longest, steps_left = settings
    size = len(initial)
    state, trial, slopes = initial.copy(), np.zeros(size), np.zeros((7, size))
    peak, pest_days, proposed = -math.inf, 0.0, 0.1
    for leg in range(len(stops)):
        before = after = 0.0
        for i in range(size):
            before += weights[i] * state[i]
            state[i] = state[i] * changes[leg, 0, i] + changes[leg, 1, i]
            after += weights[i] * state[i]
        if period[0] <= stops[leg] <= period[1]:
            peak = max(peak, before, after)
        if leg == len(stops) - 1:
            break
        time, end, losses = stops[leg], stops[leg + 1], changes[leg, 2]
        is_watched = period[0] <= time and end <= period[1]
        # Forcing that jumps at a stop is read from inside the leg.
        low, high = time + 1e-11, end - 1e-11
        rates(low, state, parameters, slopes[0])
        for i in range(size):
            slopes[0, i] -= losses[i] * state[i]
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
                for i in range(size):
                    slopes[stage, i] -= losses[i] * trial[i]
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
                first, last = first + weights[i] * state[i], last + weights[i] * trial[i]
                rise += weights[i] * slopes[0, i] * step
                fall += weights[i] * slopes[6, i] * step
                state[i], slopes[0, i] = max(trial[i], 0), slopes[6, i]
            pest_days += step * ((first + last) / 2 + (rise - fall) / 12)
            if is_watched:
                peak = max(peak, _top_of_cubic(first, last, rise, fall))
            time = end if step == end - time else time + step
    return peak, pest_days


@njit(types.Tuple((VECTOR, CUBE))(VECTOR, VECTOR, MATRIX, CUBE, VECTOR), cache=True)
def timeline(fixed, days, amounts, effects, lasting):
    """The stops and the changes of a plan, whose `amounts` are by visit and by agent or spray.

    Each of those has `effects` in the three rows of a change, and a residue `lasting` so long.
    """
    ends = np.array([day + length for day in days for length in lasting] + [0.0])
    stops = np.unique(np.concatenate((fixed, days, ends[ends < fixed[-1]])))
    changes = np.zeros((len(stops), 3, effects.shape[2]))
    changes[:, 0] = 1
    for visit, day in enumerate(days):
        first = np.searchsorted(stops, day)
        for lever, amount in enumerate(amounts[visit]):
            if amount > 0:
                changes[first, 0] *= effects[lever, 0]
                changes[first, 1] += amount * effects[lever, 1]
                for stop in range(first, np.searchsorted(stops, day + lasting[lever])):
                    changes[stop, 2] += effects[lever, 2]
    return stops, changes
