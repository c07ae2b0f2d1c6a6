"""Forward simulation of the full model, and the verdict on a schedule."""

from collections.abc import Callable
from dataclasses import replace

from optbio.errors import InputError
from optbio.problem import Problem, Schedule
from optbio.simulation.reliability import with_reliability
from optbio.simulation.replay import stress_tests
from optbio.simulation.verification import Verification
from optbio.simulation.verifier import judge, require_problem

__all__ = ["Verification", "judge", "verify", "with_reliability", "with_stress_tests"]


def verify(
    problem: Problem,
    schedule: Schedule | None = None,
    *,
    progress: Callable[[str], None] | None = None,
) -> Verification:
    """Simulate `schedule`, or no release, and judge it against every limit of `problem`."""
    require_problem(problem)
    if not isinstance(schedule, Schedule | None):
        raise InputError(
            "verify takes a Schedule. Make one with optbio.Schedule.read(path) or "
            "optbio.Schedule([(day, agent, amount), ...])."
        )
    verification = with_reliability(
        judge(problem, schedule),
        (lambda done, count: progress(f"Draw {done:,} of {count:,}")) if progress else None,
    )
    return verification if schedule is None else with_stress_tests(verification)


def with_stress_tests(verification: Verification) -> Verification:
    return replace(verification, also=stress_tests(verification.problem, verification.schedule))
