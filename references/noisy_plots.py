"""Counts from plots with daily luck, for fits whose truth is known. No code here is optbio's."""

from dataclasses import dataclass

import numpy as np
from scipy.integrate import solve_ivp


@dataclass(frozen=True)
class Kind:
    """The equations twice: as optbio reads them, and as a function."""

    equations: dict
    rates: object
    truth: dict
    release: float
    observed: tuple


KINDS = (
    Kind(
        {"x": "r * x - a * x * y", "y": "-0.1 * y"},
        lambda x, y, r, a: [r * x - a * x * y, -0.1 * y],
        {"r": 0.12, "a": 0.008},
        30,
        ("x",),
    ),
    Kind(
        {"x": "r * x * (1 - x / k) - 0.02 * x * y", "y": "-0.2 * y"},
        lambda x, y, r, k: [r * x * (1 - x / k) - 0.02 * x * y, -0.2 * y],
        {"r": 0.25, "k": 1500},
        20,
        ("x",),
    ),
    Kind(
        {"x": "r * x - a * x * y / (1 + x / 300)", "y": "c * a * x * y / (1 + x / 300) - 0.15 * y"},
        lambda x, y, r, a, c: [
            r * x - a * x * y / (1 + x / 300),
            c * a * x * y / (1 + x / 300) - 0.15 * y,
        ],
        {"r": 0.1, "a": 0.01, "c": 0.15},
        10,
        ("x", "y"),
    ),
)
DAYS, RELEASE_DAY, START = 36, 9, 100


def noisy_plots(seed, luck, plots):
    """The kind, and rows of day, state, value and plot. Each state has luck of its own."""
    random, kind = np.random.default_rng([seed, 21]), KINDS[seed % len(KINDS)]
    every, error, rows = (2, 3, 4)[seed // 3 % 3], random.uniform(0.03, 0.2), []

    def slopes(_, state):
        return kind.rates(*state, *kind.truth.values())

    for plot in range(plots):
        state = np.array([START, 0.0])
        for day in range(DAYS + 1):
            for name, value in zip(("x", "y"), state, strict=True):
                if day % every == 0 and name in kind.observed and value:
                    rows.append((day, name, value * np.exp(random.normal(0, error)), plot))
            state[1] += kind.release * (day == RELEASE_DAY)
            state = solve_ivp(slopes, (0, 1), state, rtol=1e-8).y[:, -1]
            state *= np.exp(random.normal(-(luck**2) / 2, luck, 2))
    return kind, rows
