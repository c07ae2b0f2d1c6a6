"""The verdict on a schedule. Every figure that optbio reports comes from here."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from optbio.arrays import Floats
from optbio.errors import InputError
from optbio.models.model import ContinuousModel, DailyModel
from optbio.problem import Problem, Schedule
from optbio.problem.climate import weather_of
from optbio.problem.schedule import resolve
from optbio.simulation import continuous, daily
from optbio.simulation.rules import broken_rules, exact_cost, visit_days
from optbio.simulation.trajectory import Outcome, Request, Trajectory
from optbio.text import exact, number
from optbio.weather.period import Period

if TYPE_CHECKING:
    from optbio.simulation.reliability import Reliability
    from optbio.simulation.replay import StressTest

# The pest may pass the EIL by this fraction and no more.
EIL_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Verification:
    """What a schedule does in the full model.

    Densities are per model unit and money is for the whole site. `peak` and `days_above_eil`
    count from `limits.eil_from`; `pest_days` covers the whole horizon.
    """

    passed: bool
    peak: float
    peak_day: float
    pest_days: float
    days_above_eil: float
    cost: float
    objective: float
    visits: int
    violations: tuple[str, ...]
    problem: Problem = field(repr=False)
    schedule: Schedule = field(repr=False)
    trajectory: Trajectory = field(repr=False, compare=False)
    _spans_above: tuple[tuple[float, float], ...] = field(repr=False, compare=False)
    reliability: "Reliability | None" = None
    also: tuple["StressTest", ...] = field(default=(), repr=False)

    def to_dict(self) -> dict[str, Any]:
        weather = self.trajectory._weather
        extras: dict[str, Any] = {"weather": weather.to_dict()} if weather else {}
        if self.reliability:
            extras["reliability"] = self.reliability.to_dict()
        if self.also:
            extras["also"] = [each.to_dict() for each in self.also]
        return {
            "passed": self.passed,
            "peak": self.peak,
            "peak_day": self.peak_day,
            "pest_days": self.pest_days,
            "days_above_eil": self.days_above_eil,
            "cost": self.cost,
            "objective": self.objective,
            "visits": self.visits,
            "violations": list(self.violations),
            **extras,
        }


def judge(problem: Problem, schedule: Schedule | None = None) -> Verification:
    """The verdict at the problem's own figures, without its uncertainty or stress tests."""
    schedule = resolve(schedule or Schedule(), problem)
    eil, eil_from = problem.limits.eil, problem.limits.eil_from
    level = math.inf if eil is None else eil * (1 + EIL_TOLERANCE)
    outcome = simulate(problem, schedule, level)
    peak, peak_day = outcome.peak_from(eil_from)
    spans = tuple((max(a, eil_from), b) for a, b in outcome.spans_above if b >= eil_from)
    days_above = sum((last - first for first, last in spans), 0.0)
    violations = list(broken_rules(problem, schedule))
    if eil is not None and not peak <= level:
        violations.insert(
            0,
            f"limits.eil: the pest peaks at {number(peak, 7)} on day {number(peak_day)}, "
            f"{number(100 * (peak / eil - 1), 3)}% over the EIL of {exact(eil)}, and is above it "
            f"for {number(days_above, 3)} days.",
        )
    cost = float(exact_cost(problem, schedule))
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
    )


def require_problem(problem: object) -> None:
    if not isinstance(problem, Problem):
        raise InputError("This takes a Problem. Read a file or an example with optbio.load(name).")


def simulate(
    problem: Problem,
    schedule: Schedule,
    level: float = math.inf,
    *,
    accuracy: continuous.Accuracy = "full",
    weather: Period | None = None,
    marks: Sequence[float] = (),
) -> Outcome:
    """The schedule must be resolved. `weather` stands in for the problem's own."""
    model, values = problem.model.definition, problem.model.parameter_values
    one_insect = {name: model.release(values, name) for name in problem.agents}
    doses: dict[float, Floats] = {}
    made = (
        [(each.day, each.agent, each.amount) for each in problem.so_far.releases]
        if problem.so_far
        else []
    )
    for day, agent, amount in (*made, *schedule):
        doses[day] = doses.get(day, 0) + amount / problem.site.size * one_insect[str(agent)]
    if model.uses_weather:
        weather = weather or weather_of(problem)
    request = Request(problem, doses, level, weather, marks)
    if isinstance(model, DailyModel):
        return daily.simulate(request, model)
    assert isinstance(model, ContinuousModel)
    return continuous.simulate(request, model, accuracy)


def _objective(problem: Problem, cost: float, peak: float, outcome: Outcome) -> float:
    damage = (problem.objective.damage or 0.0) * outcome.pest_days * problem.site.size
    values = {"cost": cost, "peak": peak, "pest-days": outcome.pest_days, "loss": cost + damage}
    return values[problem.objective.minimize]
