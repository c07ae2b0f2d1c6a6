"""A first look at many draws, in compiled code: the limit ratio of each, and the course of some.

A limit ratio is over 1 if the EIL or a further limit is broken, and NaN if there is none.
"""

import numpy as np

from optbio.arrays import Floats
from optbio.batch import Batch
from optbio.batch.figures import as_visits
from optbio.problem import Problem, Schedule
from optbio.problem.problem import levers_of
from optbio.problem.timing import done_so_far
from optbio.simulation.verification import highest_allowed


def under_schedule(
    problem: Problem, batch: Batch, schedule: Schedule, days: Floats
) -> tuple[Floats, Floats]:
    """Each draw's limit ratio, and its pest on the `days`."""
    # A window of no length gives the pest at that instant.
    edges = np.sort([problem.limits.eil_from, problem.horizon, *np.repeat(days, 2)])
    found = batch.outcomes(*as_visits(problem, schedule), edges, False)
    highest, further = np.split(found[:-1], [len(edges) - 1])
    peaks = highest[edges[:-1] >= problem.limits.eil_from].max(axis=0)
    limit_ratios = np.vstack(
        [peaks / highest_allowed(problem), further, limit_ratios_today(problem, batch)]
    )
    worst = np.where(np.isfinite(peaks), limit_ratios.max(axis=0), np.nan)
    return worst, highest[np.searchsorted(edges, days)].T


def limit_ratios_today(problem: Problem, batch: Batch) -> Floats:
    """In a replan, a limit holds before what was done today too."""
    if batch.begins not in done_so_far(problem):
        return np.zeros(batch.start.shape[1])
    nothing = np.zeros((len(levers_of(problem)), 1))
    _, pest, _, further = batch.advance(batch.counted, nothing, batch.begins, batch.begins)
    return np.maximum(
        further, pest / highest_allowed(problem) * (problem.limits.eil_from <= batch.begins)
    )
