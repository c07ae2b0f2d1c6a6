"""The verdict on a schedule. Every figure that optbio reports comes from here."""

from fractions import Fraction

from optbio.errors import InputError
from optbio.filtering import at_best_guess
from optbio.problem import Problem, Schedule
from optbio.problem.schedule import resolve
from optbio.simulation.forward import confirmed
from optbio.simulation.further_limits import extremes
from optbio.simulation.integration.trajectory import Outcome
from optbio.simulation.order_limits import broken_rules
from optbio.simulation.orders import NO_FEES, exact_cost, visit_days
from optbio.simulation.verification import Verification, highest_allowed
from optbio.text import exact, number


def judge(
    problem: Problem, schedule: Schedule | None = None, fees: Fraction = NO_FEES
) -> Verification:
    """The verdict at the problem's own figures, without its uncertainty or stress tests.

    `fees` are spent beside the schedule, on scouting.
    """
    schedule = resolve(schedule or Schedule(), problem)
    outcome = confirmed(at_best_guess(problem), schedule, highest_allowed(problem))
    return _verdict(problem, schedule, outcome, fees)


def rejudged(verification: Verification, problem: Problem) -> Verification:
    """The same schedule on another problem, not simulated again if its course is the same."""
    old, new, schedule = (
        at_best_guess(verification.problem),
        at_best_guess(problem),
        verification.schedule,
    )
    limits = old.limits.model_copy(update={"budget": problem.limits.budget})
    terms = {key: getattr(new, key) for key in ("objective", "visits", "agents", "uncertainty")}
    is_as_viable = all(old.agents.get(n, a).viability == a.viability for n, a in new.agents.items())
    if not is_as_viable or old.model_copy(update={"limits": limits, **terms}) != new:
        return judge(problem, schedule)
    spans = list(verification._spans_above)
    outcome = Outcome(verification.trajectory, verification.pest_days, spans)
    return _verdict(problem, schedule, outcome)


def _verdict(
    problem: Problem, schedule: Schedule, outcome: Outcome, fees: Fraction = NO_FEES
) -> Verification:
    eil, eil_from, level = problem.limits.eil, problem.limits.eil_from, highest_allowed(problem)
    peak, peak_day = outcome.peak_from(eil_from)
    spans = tuple((max(a, eil_from), b) for a, b in outcome.spans_above if b >= eil_from)
    days_above = sum((last - first for first, last in spans), 0.0)
    further = extremes(at_best_guess(problem), outcome.trajectory)
    violations = [f"{each.bound.key}: {each}" for each in further if not each.held]
    violations += broken_rules(problem, schedule, fees)
    if eil is not None and not peak <= level:
        violations.insert(
            0,
            f"limits.eil: the pest peaks at {number(peak, 7)} on day {number(peak_day)}, "
            f"{number(100 * (peak / eil - 1), 3)}% over the EIL of {exact(eil)}, and is above it "
            f"for {number(days_above, 3)} days.",
        )
    cost = float(exact_cost(problem, schedule) + fees)
    return Verification(
        passed=not violations,
        peak=peak,
        peak_day=peak_day,
        pest_days=outcome.pest_days,
        days_above_eil=days_above,
        cost=cost,
        objective=_objective(problem, cost, peak, outcome),
        visits=len(visit_days(schedule)),
        violations=tuple(violations),
        problem=problem,
        schedule=schedule,
        trajectory=outcome.trajectory,
        _spans_above=spans,
        _extremes=further,
    )


def require_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise InputError(
            "This takes a Problem.", "Read a file or an example with optbio.load(name)."
        )


def _objective(problem: Problem, cost: float, peak: float, outcome: Outcome) -> float:
    damage = (problem.objective.damage or 0.0) * outcome.pest_days * problem.site.size
    values = {"cost": cost, "peak": peak, "pest-days": outcome.pest_days, "loss": cost + damage}
    return values[problem.objective.minimize]
