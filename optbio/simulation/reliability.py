"""How likely a plan is to hold its limits, when figures or counts are uncertain."""

import math
from collections.abc import Callable, Hashable, Sequence
from dataclasses import replace
from typing import Any, Protocol

import numpy as np
from scipy.special import betaincinv

from optbio.arrays import Floats
from optbio.errors import SimulationError
from optbio.problem import Problem, Schedule
from optbio.problem.draws import JUDGEMENT, draws, required_reliability
from optbio.problem.timing import present_day
from optbio.simulation.draws import under_schedule
from optbio.simulation.forward import confirmed, simulate, strains
from optbio.simulation.trajectory import Unfinished
from optbio.simulation.verification import Reliability, Verification, highest_allowed
from optbio.text import counted

OnDraw = Callable[[int, int], None] | None

# A quick simulation that ends this close to a limit is done again in full.
_CLOSE_CALL = 1e-3
# So many draws are done both ways, and a close call is at least ten times their difference.
_CHECKED_DRAWS = 16
# The first batch also gives the band of courses.
_BATCH = 200


class Seasons(Protocol):
    """One plan on many draws. Draws with equal `keys` are the same."""

    keys: Sequence[Hashable]

    def first_look(self, keys: Sequence[Any], days: Floats) -> tuple[Floats, Floats]:
        """Each one's strain, and its pest on the `days`."""

    def in_full(self, key: Any, is_close: bool) -> float:
        """Its strain by the verifier, with a second simulation if it `is_close`."""


class _OneSchedule:
    def __init__(self, problem: Problem, schedule: Schedule) -> None:
        self.keys: Sequence[Hashable] = list(draws(problem, JUDGEMENT))
        self._schedule, self._level = schedule, highest_allowed(problem)

    def first_look(self, keys: Sequence[Problem], days: Floats) -> tuple[Floats, Floats]:
        return under_schedule(keys, self._schedule, days)

    def in_full(self, key: Problem, is_close: bool) -> float:
        outcome = (confirmed if is_close else simulate)(key, self._schedule, self._level)
        return float(strains(key, outcome, self._level).max())


def exact_interval(successes: int, count: int) -> tuple[float, float]:
    failures = count - successes
    low = float(betaincinv(successes, failures + 1, 0.025)) if successes else 0.0
    return low, float(betaincinv(successes + 1, failures, 0.975)) if failures else 1.0


def failures_allowed(count: int, required: float) -> int:
    """In a design's draws: fewer than a verdict allows, by the chance difference of two sets."""
    passes = (f for f in range(count) if exact_interval(count - f - 1, count)[0] < required)
    most = next(passes, 0)
    return max(0, math.floor(most - 1.5 * math.sqrt(2 * most * (1 - most / (count or 1)))))


def with_reliability(verification: Verification, on_draw: OnDraw = None) -> Verification:
    """Adds the probability, and a violation if it falls short. Certain problems pass through."""
    problem = verification.problem
    if problem.uncertainty is None:
        return verification
    return judged_on(_OneSchedule(problem, verification.schedule), verification, on_draw)


def judged_on(seasons: Seasons, verification: Verification, on_draw: OnDraw) -> Verification:
    problem = verification.problem
    days = np.linspace(present_day(problem), problem.horizon, 121)
    count, required = len(seasons.keys), required_reliability(problem)
    trial = _Trial(seasons, highest_allowed(problem), days, on_draw)
    successes, unknown = (trial.verdicts.count(kind) for kind in (True, None))
    band = np.vstack([days, np.percentile(trial.courses or [np.nan * days], [5, 95], axis=0)])
    found = Reliability(successes / count, exact_interval(successes, count), count, required, band)
    violations = verification.violations
    if not found.met:
        if not violations and exact_interval(successes + unknown, count)[0] >= required:
            raise SimulationError(
                f"The reliability hangs on {counted(unknown, 'draw')} of {count:,} that have no "
                f"verdict, so it has none. Narrow the ranges. Of one of them: {trial.trouble}"
            )
        what = "limits hold" if problem.limits.also or verification.rule else "EIL holds"
        violations += (
            f"uncertainty.reliability: the {what} in {found.probability:.1%} of {count:,} draws "
            f"(95% interval from {found.interval[0]:.1%}), and {100 * required:g}% is asked.",
        )
    return replace(verification, passed=not violations, violations=violations, reliability=found)


class _Trial:
    """A verdict is None if there is none."""

    def __init__(self, seasons: Seasons, level: float, days: Floats, on_draw: OnDraw) -> None:
        self._seasons, self._level, drawn = seasons, level, seasons.keys
        self._close_call, self.trouble = _CLOSE_CALL, ""
        distinct = list(dict.fromkeys(drawn))
        quick: dict[Hashable, float] = {}
        checked: dict[Hashable, bool | None] = {}
        courses: dict[Hashable, Floats] = {}
        for first in range(0, len(distinct), _BATCH):
            batch = distinct[first : first + _BATCH]
            found, pests = seasons.first_look(batch, days[:0] if first else days)
            courses |= {} if first else dict(zip(batch, pests, strict=True))
            quick |= dict(zip(batch, found.tolist(), strict=True))
            # The draws are in random order, so the first are a random sample.
            for each in [] if first else batch[:_CHECKED_DRAWS]:
                checked[each] = self._holds(each, quick[each])
            # A check may widen what counts as a close call.
            while close := [d for d in quick if not (self._is_clear(quick[d]) or d in checked)]:
                checked |= {each: self._holds(each, quick[each]) for each in close}
            if on_draw:
                on_draw(len(drawn) * len(quick) // len(distinct), len(drawn))
        self.verdicts = [checked.get(each, quick[each] <= 1) for each in drawn]
        self.courses = [courses[key] for key in drawn[:_BATCH] if np.isfinite(courses[key]).all()]

    def _is_clear(self, quick: float) -> bool:
        return abs(quick - 1) >= self._close_call

    def _holds(self, key: Hashable, quick: float) -> bool | None:
        try:
            strain = self._seasons.in_full(key, abs(quick - 1) < self._close_call)
            if math.isnan(quick) and abs(strain - 1) < self._close_call:
                strain = self._seasons.in_full(key, True)
        except SimulationError as error:
            if isinstance(error, Unfinished) and error.peak > self._level * (1 + self._close_call):
                return False
            self.trouble = str(error)
            return None
        error_of_quick = abs(quick - strain) / max(strain, quick, 1)
        if error_of_quick > self._close_call / 10:
            # After a gross error, no draw is taken on trust.
            self._close_call = 10 * error_of_quick if error_of_quick < 0.01 else math.inf
        return strain <= 1
