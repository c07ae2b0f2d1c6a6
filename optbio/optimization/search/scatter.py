"""Random plans that cost less than the best so far.

A narrow pocket of good plans is seldom hit, but a plan near it nearly holds the EIL.
"""

from collections.abc import Iterator

import numpy as np

from optbio.optimization.task import Task
from optbio.optimization.task.plan import SEARCH_SLACK, Candidate, Plan

_MOST_VISITS = 4
_BATCH = 192


def scatter(task: Task, best: Candidate, work: float, seed: int) -> Iterator[Plan]:
    """For each small number of visits, the best of them, or the one nearest to holding."""
    terms, calendar, random = task.terms, task.calendar, np.random.default_rng(seed)
    money = len(best.plan) * terms.visit_cost + best.plan.amounts.sum(axis=0) @ terms.guiding_price
    counts = range(1, min(len(best.plan) + 1, calendar.most, _MOST_VISITS) + 1)
    for count in (each for each in counts if each * terms.visit_cost < money):
        deadline, leaders = task.work + work / len(counts), []
        for _ in range(8):
            times = random.uniform(calendar.first, calendar.last, (count, _BATCH))
            days = calendar.nearest(np.sort(times, axis=0))
            shares = random.exponential(size=(count, _BATCH, terms.levers))
            shares *= random.uniform(0.25, 1, (_BATCH, 1)) / shares.sum(axis=(0, 2))[:, None]
            spare = money - count * terms.visit_cost
            if terms.largest[terms.is_spray].any():
                shares *= ~terms.is_spray | (random.random(shares.shape) < 0.3)
            days, amounts = task.orderable(days, shares * spare / terms.guiding_price)
            excess, value = task.judge_all(days, amounts)
            breach = np.maximum(excess, SEARCH_SLACK)
            lane = np.lexsort((value, breach))[0]
            leaders.append(
                Candidate(Plan(days[:, lane], amounts[:, lane]), breach[lane], value[lane])
            )
            if task.work > deadline:
                break
        if len(plan := min(leaders, key=lambda each: each.rank).plan.without_empty_visits()):
            yield plan
