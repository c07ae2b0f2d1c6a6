"""The days of a problem."""

import datetime as dt
import math
from typing import Protocol

from optbio.problem.sections import SoFar, Visits

# Times this close, in days, are one time: 8.999999999999996 is day 9.
SAME_TIME = 1e-9


class Timed(Protocol):
    """The part of a problem that says when."""

    horizon: float
    visits: Visits
    so_far: SoFar | None


def present_day(problem: Timed) -> float:
    """The day from which releases are still to be planned."""
    return problem.so_far.day if problem.so_far else 0.0


def release_window(problem: Timed) -> tuple[float, float]:
    first, last = problem.visits.window or (0.0, problem.horizon)
    return first, min(last, problem.horizon)


def candidate_days(problem: Timed) -> list[float]:
    """The days on which a visit may fall, unless the problem allows any time."""
    first, last = release_window(problem)
    if problem.visits.days:
        days = [day for day in problem.visits.days if first - SAME_TIME <= day <= last + SAME_TIME]
    else:
        every = problem.visits.every or 1.0
        days = [first + i * every for i in range(math.floor((last - first) / every + 1e-9) + 1)]
    return sorted({min(round(day, 10), problem.horizon) for day in days})


def date_of(start: dt.date | None, day: float) -> dt.date | None:
    return start and start + dt.timedelta(days=math.floor(day + SAME_TIME))
