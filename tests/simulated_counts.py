"""Poisson counts from the own-model example, whose course is known exactly."""

import numpy as np

import optbio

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
