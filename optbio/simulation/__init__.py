"""Forward simulation of the full model, and the verdict on a schedule."""

from dataclasses import replace

from optbio.errors import InputError
from optbio.problem import Problem, Schedule
from optbio.simulation.replay import stress_tests
from optbio.simulation.verifier import Verification, judge, require_problem

__all__ = ["Verification", "judge", "verify", "with_stress_tests"]


def verify(problem: Problem, schedule: Schedule | None = None) -> Verification:
    """Simulate `schedule`, or no release, and judge it against every limit of `problem`."""
    require_problem(problem)
    if not isinstance(schedule, Schedule | None):
        raise InputError(
            "verify takes a Schedule. Make one with optbio.Schedule.read(path) or "
            "optbio.Schedule([(day, agent, amount), ...])."
        )
    verification = judge(problem, schedule)
    return verification if schedule is None else with_stress_tests(verification)


def with_stress_tests(verification: Verification) -> Verification:
    return replace(verification, also=stress_tests(verification.problem, verification.schedule))
