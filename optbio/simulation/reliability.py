"""How likely a schedule is to hold the EIL, under `[uncertainty]`."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.special import betaincinv

from optbio.arrays import Floats
from optbio.errors import SimulationError
from optbio.problem import Problem, Schedule
from optbio.problem.draws import JUDGEMENT, draw_count, draws
from optbio.simulation.verifier import EIL_TOLERANCE, Verification, simulate

# A quick simulation that ends this close to the EIL is done again at full accuracy.
_CLOSE_CALL = 1e-3
_COURSES_KEPT = 200


@dataclass(frozen=True)
class Reliability:
    """`interval` is the exact (Clopper-Pearson) 95% interval of `probability`.

    The requirement is met only if the whole interval reaches it.
    """

    probability: float
    interval: tuple[float, float]
    draws: int
    required: float
    # Days, and the 5th and 95th percentiles of the pest on them.
    _band: Floats = field(repr=False, compare=False)

    @property
    def met(self) -> bool:
        return self.interval[0] >= self.required

    def to_dict(self) -> dict[str, Any]:
        return {
            "probability": self.probability,
            "interval": list(self.interval),
            "draws": self.draws,
            "required": self.required,
            "met": self.met,
        }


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
    count, days = draw_count(problem), np.linspace(0, problem.horizon, 121)
    outcomes: dict[Problem, tuple[bool, Floats | None]] = {}
    successes, courses = 0, []
    for index, drawn in enumerate(draws(problem, JUDGEMENT)):
        if drawn not in outcomes:
            outcomes[drawn] = _outcome(drawn, verification.schedule, days, index < _COURSES_KEPT)
        holds, course = outcomes[drawn]
        successes += holds
        courses += [course] if course is not None and index < _COURSES_KEPT else []
        if on_draw:
            on_draw(index + 1, count)
    band = np.vstack([days, np.percentile(courses or [np.nan * days], [5, 95], axis=0)])
    required = problem.uncertainty.reliability
    found = Reliability(successes / count, exact_interval(successes, count), count, required, band)
    violations = verification.violations
    if not found.met:
        violations += (
            f"uncertainty.reliability: the EIL holds in {found.probability:.1%} of {count:,} draws "
            f"(95% interval from {found.interval[0]:.1%}), and {100 * required:g}% is asked.",
        )
    return replace(verification, passed=not violations, violations=violations, reliability=found)


def _outcome(
    drawn: Problem, schedule: Schedule, days: Floats, wants_course: bool
) -> tuple[bool, Floats | None]:
    """A draw that cannot be simulated counts as a failure."""
    eil, eil_from = drawn.limits.eil or np.inf, drawn.limits.eil_from
    try:
        outcome = simulate(drawn, schedule, accuracy="rough" if wants_course else "peaks")
        if abs(outcome.peak_from(eil_from)[0] / eil - 1) < _CLOSE_CALL:
            outcome = simulate(drawn, schedule)
    except SimulationError:
        return False, None
    course = outcome.trajectory
    holds = outcome.peak_from(eil_from)[0] <= eil * (1 + EIL_TOLERANCE)
    return holds, np.interp(days, course.days, course.pest) if wants_course else None
