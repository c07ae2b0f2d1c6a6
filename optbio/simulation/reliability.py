"""How likely a schedule is to hold the EIL, under `[uncertainty]`."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.special import betaincinv

from optbio.arrays import Floats
from optbio.errors import SimulationError
from optbio.problem import Problem, Schedule
from optbio.problem.draws import JUDGEMENT, draws
from optbio.simulation.continuous import ROUGH
from optbio.simulation.forward import confirmed, simulate
from optbio.simulation.trajectory import Unfinished
from optbio.simulation.verification import Reliability, Verification, highest_allowed
from optbio.text import counted

# A quick simulation that ends this close to the EIL is done again in full.
_CLOSE_CALL = 1e-3
# So many draws are done both ways, and a close call is at least ten times their difference.
_CHECKED_DRAWS = 12
_COURSES_KEPT = 200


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
    drawn, trial = list(draws(problem, JUDGEMENT)), _Trial(problem, verification.schedule)
    count, required = len(drawn), problem.uncertainty.reliability
    verdicts: dict[Problem, bool | None] = {}
    for index, each in enumerate(drawn):
        if each not in verdicts:
            verdicts[each] = trial.holds(each, is_checked=len(verdicts) < _CHECKED_DRAWS)
        if on_draw:
            on_draw(index + 1, count)
    successes, unknown = (sum(verdicts[each] is kind for each in drawn) for kind in (True, None))
    band = trial.band(drawn[:_COURSES_KEPT])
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
    """One schedule on many draws."""

    def __init__(self, problem: Problem, schedule: Schedule) -> None:
        self._schedule, self._level = schedule, highest_allowed(problem)
        self._eil_from, self._close_call = problem.limits.eil_from, _CLOSE_CALL
        self._days = np.linspace(0, problem.horizon, 121)
        self._courses: dict[Problem, Floats] = {}
        self.trouble = ""

    def holds(self, drawn: Problem, is_checked: bool) -> bool | None:
        """None if the draw has no verdict."""
        is_kept = len(self._courses) < _COURSES_KEPT
        try:
            accuracy = replace(ROUGH, rows=80) if is_kept else ROUGH
            outcome = simulate(drawn, self._schedule, accuracy=accuracy)
            if is_kept:
                course = outcome.trajectory
                self._courses[drawn] = np.interp(self._days, course.days, course.pest)
            peak = rough = outcome.peak_from(self._eil_from)[0]
            if is_checked or abs(rough / self._level - 1) < self._close_call:
                peak = confirmed(drawn, self._schedule, self._level).peak_from(self._eil_from)[0]
                error = abs(rough - peak) / max(peak, rough, self._level)
                self._close_call = max(self._close_call, 10 * error)
        except SimulationError as error:
            if isinstance(error, Unfinished) and error.peak > self._level * (1 + self._close_call):
                return False
            self.trouble = str(error)
            return None
        return peak <= self._level

    def band(self, drawn: list[Problem]) -> Floats:
        """Days, and the 5th and 95th percentiles of the pest on them."""
        courses = [self._courses[each] for each in drawn if each in self._courses]
        spread = np.percentile(courses or [np.nan * self._days], [5, 95], axis=0)
        return np.vstack([self._days, spread])
