"""How likely a schedule is to hold the EIL, under `[uncertainty]`."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.special import betaincinv

from optbio.arrays import Floats
from optbio.errors import SimulationError
from optbio.problem import Problem, Schedule
from optbio.problem.draws import JUDGEMENT, draws
from optbio.simulation.draws import first_look
from optbio.simulation.forward import confirmed, simulate
from optbio.simulation.trajectory import Unfinished
from optbio.simulation.verification import Reliability, Verification, highest_allowed
from optbio.text import counted

# A quick simulation that ends this close to the EIL is done again in full.
_CLOSE_CALL = 1e-3
# So many draws are done both ways, and a close call is at least ten times their difference.
_CHECKED_DRAWS = 16
# The first batch also gives the band of courses.
_BATCH = 200


def exact_interval(successes: int, count: int) -> tuple[float, float]:
    failures = count - successes
    low = float(betaincinv(successes, failures + 1, 0.025)) if successes else 0.0
    return low, float(betaincinv(successes + 1, failures, 0.975)) if failures else 1.0


def with_reliability(
    verification: Verification, on_draw: Callable[[int, int], None] | None = None
) -> Verification:
    """Adds the probability, and a violation if it falls short. Certain problems pass through."""
    problem = verification.problem
    if problem.uncertainty is None:
        return verification
    drawn, days = list(draws(problem, JUDGEMENT)), np.linspace(0, problem.horizon, 121)
    count, required = len(drawn), problem.uncertainty.reliability
    trial = _Trial(drawn, verification.schedule, days, on_draw)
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
        violations += (
            f"uncertainty.reliability: the EIL holds in {found.probability:.1%} of {count:,} draws "
            f"(95% interval from {found.interval[0]:.1%}), and {100 * required:g}% is asked.",
        )
    return replace(verification, passed=not violations, violations=violations, reliability=found)


class _Trial:
    """One schedule on many draws. A verdict is None if there is none."""

    def __init__(
        self,
        drawn: list[Problem],
        schedule: Schedule,
        days: Floats,
        on_draw: Callable[[int, int], None] | None,
    ) -> None:
        self._schedule, self._level = schedule, highest_allowed(drawn[0])
        self._close_call, self.trouble = _CLOSE_CALL, ""
        distinct = list(dict.fromkeys(drawn))
        quick: dict[Problem, float] = {}
        checked: dict[Problem, bool | None] = {}
        courses: dict[Problem, Floats] = {}
        for first in range(0, len(distinct), _BATCH):
            batch = distinct[first : first + _BATCH]
            peaks, pests = first_look(batch, schedule, days[:0] if first else days)
            courses |= {} if first else dict(zip(batch, pests, strict=True))
            quick |= dict(zip(batch, peaks.tolist(), strict=True))
            # The draws are in random order, so the first are a random sample.
            for each in [] if first else batch[:_CHECKED_DRAWS]:
                checked[each] = self._holds(each, quick[each])
            # A check may widen what counts as a close call.
            while close := [d for d in quick if not (self._is_clear(quick[d]) or d in checked)]:
                checked |= {each: self._holds(each, quick[each]) for each in close}
            if on_draw:
                on_draw(len(drawn) * len(quick) // len(distinct), len(drawn))
        self.verdicts = [checked.get(each, quick[each] <= self._level) for each in drawn]
        self.courses = [
            courses[each] for each in drawn[:_BATCH] if np.isfinite(courses[each]).all()
        ]

    def _is_clear(self, quick: float) -> bool:
        return abs(quick / self._level - 1) >= self._close_call

    def _holds(self, drawn: Problem, quick: float) -> bool | None:
        level, eil_from = self._level, drawn.limits.eil_from
        run = simulate if self._is_clear(quick) else confirmed
        try:
            outcome = run(drawn, self._schedule, level)
        except SimulationError as error:
            if isinstance(error, Unfinished) and error.peak > level * (1 + self._close_call):
                return False
            self.trouble = str(error)
            return None
        peak = outcome.peak_from(eil_from)[0]
        error_of_quick = abs(quick - peak) / max(peak, quick, level)
        if error_of_quick > self._close_call / 10:
            # After a gross error, no draw is taken on trust.
            self._close_call = 10 * error_of_quick if error_of_quick < 0.01 else math.inf
        return peak <= level
