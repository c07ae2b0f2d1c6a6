"""Forward simulation of a schedule, on any kind of model."""

import math
from collections.abc import Mapping, Sequence

from optbio.arrays import Floats
from optbio.errors import SimulationError
from optbio.models.model import ContinuousModel, DailyModel
from optbio.problem import Problem, Release, Schedule
from optbio.problem.climate import weather_of
from optbio.simulation import continuous, daily
from optbio.simulation.continuous import FULL, Accuracy
from optbio.simulation.trajectory import Outcome, Request
from optbio.text import number
from optbio.weather.period import Period

# Each differs from the full simulation in its tolerance, its steps and its least size.
_COARSER = Accuracy(1e-8, 2.7, least=1e-80)
_FINER = Accuracy(1e-12, 0.37, rows=300, least=1e-120)
# Two peaks agree if they are this many times nearer to each other than to the level.
_CLEARANCE = 3
# Or if they are the same to this fraction, however near the level they are.
_SAME_PEAK = 1e-8


def all_releases(problem: Problem, schedule: Schedule) -> list[Release]:
    """Those made so far, and then the schedule's."""
    made = problem.so_far.releases if problem.so_far else ()
    return [*(Release(each.day, each.agent, each.amount) for each in made), *schedule]


def simulate(
    problem: Problem,
    schedule: Schedule,
    level: float = math.inf,
    *,
    accuracy: Accuracy = FULL,
    weather: Period | None = None,
    marks: Sequence[float] = (),
    survival: Mapping[float, Floats] | None = None,
) -> Outcome:
    """The schedule must be resolved. `weather` stands in for the problem's own."""
    model, values = problem.model.definition, problem.model.parameter_values
    one_insect = {name: model.release(values, name) for name in problem.agents}
    doses: dict[float, Floats] = {}
    for day, agent, amount in all_releases(problem, schedule):
        doses[day] = doses.get(day, 0) + amount / problem.site.size * one_insect[str(agent)]
    if model.uses_weather:
        weather = weather or weather_of(problem)
    request = Request(problem, doses, survival or {}, level, weather, marks)
    if isinstance(model, DailyModel):
        return daily.simulate(request, model)
    assert isinstance(model, ContinuousModel)
    return continuous.simulate(request, model, accuracy)


def confirmed(problem: Problem, schedule: Schedule, level: float) -> Outcome:
    """A simulation whose peak one with other settings puts on the same side of `level`."""
    outcome = simulate(problem, schedule, level)
    if problem.model.is_daily or level == math.inf:
        return outcome
    peak = outcome.peak_from(problem.limits.eil_from)[0]
    for accuracy in (_COARSER, _FINER):
        second = simulate(problem, schedule, level, accuracy=accuracy)
        other = second.peak_from(problem.limits.eil_from)[0]
        outcome, best = (second, other) if accuracy is _FINER else (outcome, peak)
        if _agree(peak, other, best, level):
            return outcome
    raise SimulationError(
        f"There is no verdict: two simulations of different accuracy put the pest's peak at "
        f"{number(peak, 9)} and at {number(other, 9)}, too far apart to compare with the EIL. "
        "The outcome hangs on tiny differences. Shorten the horizon, or leave more margin."
    )


def _agree(one: float, other: float, best: float, level: float) -> bool:
    """By ratios where they are positive, as errors in growth are."""
    gap, distance = abs(one - other) / level, abs(best / level - 1)
    if min(one, other) > level:
        gap, distance = abs(math.log(one / other)), math.log(best / level)
    return _CLEARANCE * gap < distance or gap < _SAME_PEAK
