"""A first look at one schedule on many draws: the peak of each, and the course of some."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from optbio.arrays import Floats
from optbio.batch import Batch
from optbio.errors import SimulationError
from optbio.models.model import ContinuousModel
from optbio.native.adaptive import adaptive_loop
from optbio.problem import Problem, Schedule
from optbio.simulation.continuous import ROUGH
from optbio.simulation.dormand_prince import dormand_prince
from optbio.simulation.forward import simulate

_TOLERANCE = 1e-7


def first_look(draws: Sequence[Problem], schedule: Schedule, days: Floats) -> tuple[Floats, Floats]:
    """Each draw's peak from `eil_from` on, and its pest on the `days`. NaN where there is none."""
    problem, model = draws[0], draws[0].model.definition
    peaks, courses = np.full(len(draws), np.nan), np.full((len(draws), len(days)), np.nan)
    if isinstance(model, ContinuousModel) and not problem.so_far:
        peaks, courses = _compiled(draws, model, schedule, days)
    for index in np.flatnonzero(np.isnan(peaks)).tolist():
        try:
            outcome = simulate(draws[index], schedule, accuracy=replace(ROUGH, rows=len(days) or 1))
        except SimulationError:
            continue
        peaks[index] = outcome.peak_from(problem.limits.eil_from)[0]
        courses[index] = np.interp(days, outcome.trajectory.days, outcome.trajectory.pest)
    return peaks, courses


def _compiled(
    draws: Sequence[Problem], model: ContinuousModel, schedule: Schedule, days: Floats
) -> tuple[Floats, Floats]:
    problem, agents = draws[0], list(draws[0].agents)
    batch = Batch(draws, adaptive_loop(model, dormand_prince, smooths=False), (_TOLERANCE,))
    times = np.array([release.day for release in schedule]).reshape(-1, 1)
    amounts = np.zeros((len(schedule), len(agents), 1))
    for row, (_, agent, amount) in enumerate(schedule):
        amounts[row, agents.index(str(agent))] = amount
    # A window of no length gives the pest at that instant.
    instants = np.repeat(days, 2)
    edges = np.sort([problem.limits.eil_from, problem.horizon, *instants])
    highest = batch.outcomes(times, amounts, edges, False)[:-1]
    peaks = highest[edges[:-1] >= problem.limits.eil_from].max(axis=0)
    return np.where(np.isfinite(peaks), peaks, np.nan), highest[np.searchsorted(edges, days)].T
