"""The best plan on a short calendar: every set of days, and branch and bound on the orders."""

import itertools
import math

import numpy as np

from optbio.optimization.amounts import any_amounts, optimise, sized
from optbio.optimization.backends import backend
from optbio.optimization.clock import Clock
from optbio.optimization.plan import SEARCH_SLACK, Candidate, Plan
from optbio.optimization.program import Freedom
from optbio.optimization.refine import refine
from optbio.optimization.task import Task


def best_by_enumeration(problem):
    """The least objective, or infinity. Fractional amounts come from the optimiser's own NLP."""
    task = Task(problem, Clock())
    # Packs cannot be adjusted afterwards, so they must hold without the search's slack.
    task.margin = SEARCH_SLACK * task.pack.all()
    untreated = task.judge(task.nothing)
    best = untreated if untreated.holds else Candidate(task.nothing)
    usual = task.untreated.highest.max() * task.price[0] / task.price
    relaxed = []
    for count in range(1, task.calendar.most + 1):
        for days in itertools.combinations(problem.visits.days, count):
            if all(np.diff(days) >= problem.visits.min_gap):
                shape = Plan(np.array(days), np.tile(usual / count, (count, 1)))
                guess = sized(task, shape).plan
                relaxed.append(optimise(task, guess, any_amounts(task, guess)))
    for found in sorted(relaxed, key=lambda each: each.value):
        best = _branch(task, found, any_amounts(task, found.plan), best)
    if not best.holds:
        return math.inf
    # The search's own figures allow a little slack on the EIL; compare verified with verified.
    verified = refine(task, best, backend("ipopt")).verification
    value = verified.objective if verified.passed else best.value
    own_limit = {"cost": problem.limits.budget, "peak": problem.limits.eil}
    return value if value <= (own_limit.get(problem.objective.minimize) or math.inf) else math.inf


def _branch(task, found, freedom, best):
    if not found.holds or found.value >= best.value * (1 - 1e-4):
        return best
    for cell in sorted(np.ndindex(found.plan.amounts.shape), key=lambda c: -task.price[c[1]]):
        amount, pack, least = found.plan.amounts[cell], task.pack[cell[1]], task.smallest[cell[1]]
        if 1e-6 * least < amount < least * (1 - 1e-6):
            below, above = 0, least
        elif pack and abs(math.remainder(amount / pack, 1)) > 1e-6:
            below, above = pack * math.floor(amount / pack), pack * math.ceil(amount / pack)
        else:
            continue
        for side in sorted((0, 1), key=lambda side: abs(amount - (above, below)[side])):
            bounds = [freedom.lower.copy(), freedom.upper.copy()]
            bounds[side][cell] = (above, below)[side]
            guess = found.plan.with_amounts(np.clip(found.plan.amounts, *bounds))
            if task.is_affordable(guess.with_amounts(bounds[0])) and (bounds[0] <= bounds[1]).all():
                narrower = Freedom(*bounds)
                best = _branch(task, optimise(task, guess, narrower), narrower, best)
        return best
    return found
