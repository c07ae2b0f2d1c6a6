"""Fits to simulated counts, whose truth is known."""

import numpy as np

import optbio
from references.noisy_plots import DAYS, RELEASE_DAY, START, noisy_plots

TRUTH = {"r": 0.12, "a": 0.008}


def fit_to_noisy_counts(seed):
    days, made = np.arange(0, 31, 2), optbio.Schedule([(9, None, 30)])
    killing = TRUTH["a"] * 30 / 0.1 * -np.expm1(-0.1 * np.maximum(days - 9, 0))
    counts = np.random.default_rng(seed).poisson(100 * np.exp(TRUTH["r"] * days - killing))
    data = [(day, "x", count) for day, count in zip(days, counts, strict=True)]
    return optbio.fit(optbio.load("own-model"), data, list(TRUTH), releases=made).estimates


def covers(estimates):
    pairs = zip(estimates, TRUTH.values(), strict=True)
    return [each.interval[0] < true < each.interval[1] for each, true in pairs]


def fit_to_noisy_plots(seed, luck, plots):
    """Whether each interval holds the truth, and its width as a ratio. One with no ends does."""
    kind, rows = noisy_plots(seed, luck, plots)
    own = {"pest": "x", "equations": kind.equations, "agents": {"enemy": "y"}}
    own |= {"parameters": {name: 1.3 * each for name, each in kind.truth.items()}}
    own |= {"initial": {"x": START, "y": 0}}
    problem = optbio.Problem(horizon=DAYS, model={"own": own}, agents={"enemy": {}})
    made = optbio.Schedule([(RELEASE_DAY, None, kind.release)])
    estimates = optbio.fit(problem, rows, releases=made).estimates
    ends = [each.interval or (1e-9, 1e9) for each in estimates]
    pairs = zip(ends, kind.truth.values(), strict=True)
    return [(low < true < high, high / low) for (low, high), true in pairs]
