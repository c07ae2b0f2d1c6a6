"""Problems drawn at random from the ranges under `[uncertainty]`."""

import calendar
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from optbio.problem.climate import first_date
from optbio.problem.fields import FrozenDict
from optbio.problem.problem import Problem
from optbio.problem.sections import Uncertainty

# Separate streams of random numbers, so that a plan is never judged on draws that shaped it.
DESIGN, JUDGEMENT = 0, 1


def _ranges(problem: Problem) -> Uncertainty:
    """The defaults serve a rule whose counts are all that is uncertain."""
    return problem.uncertainty or Uncertainty.model_construct()


def required_reliability(problem: Problem) -> float:
    return _ranges(problem).reliability


def draw_count(problem: Problem) -> int:
    """Enough that about 20 failures are expected at the stated reliability."""
    enough = max(2000, math.ceil(20 / (1 - required_reliability(problem)) - 1e-6))
    return _ranges(problem).draws or enough


def draws(problem: Problem, stream: int) -> Iterator[Problem]:
    """Each is certain: it has one value of each uncertain figure, and one year of weather."""
    ranges, model = _ranges(problem), problem.model
    random = np.random.default_rng([ranges.seed, stream])
    start = first_date(problem) if ranges.years else None
    for _ in range(draw_count(problem)):
        drawn = {
            table: FrozenDict(
                getattr(model, table)
                | {
                    name: random.uniform(*ends)
                    for name, ends in sorted(getattr(ranges, table).items())
                }
            )
            for table in ("parameters", "initial")
        }
        changes: dict[str, Any] = {"model": model.model_copy(update=drawn), "uncertainty": None}
        if start and ranges.years:
            year = int(random.integers(ranges.years[0], ranges.years[1] + 1))
            day = min(start.day, calendar.monthrange(year, start.month)[1])
            changes["start"] = start.replace(year=year, day=day)
        yield problem.model_copy(update=changes)
