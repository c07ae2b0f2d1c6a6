"""The figures of a batch of draws, as a native loop takes them.

The last axis is the lane. An array that is the same in every lane has only one.
"""

import math
from collections.abc import Callable, Iterable
from functools import wraps

import numpy as np

from optbio.arrays import Floats, by_lane, in_rows
from optbio.draws.drawing import Draws
from optbio.models.daily import step_drivers
from optbio.models.model import DailyModel, StructuredModel
from optbio.native.treatment import NEVER, Layout
from optbio.problem import Problem
from optbio.problem.effects import residual_loss, survival
from optbio.problem.problem import further_bounds, levers_of
from optbio.problem.timing import done_so_far, on_their_way

# Figures that a model without arrays has worked out are kept up to so many.
_MOST_KEPT = 16_000_000


def layout_of(draws: Draws) -> Layout:
    problem, slots = draws.problem, []
    for name, spray in problem.sprays.items():
        length = min(spray.residual_days, problem.horizon)
        overlapping = math.ceil(length / max(spray.min_gap, 1)) + bool(length)
        overlapping += max(0, len(done_so_far(problem, name)) - 1) * bool(
            length and _is_crowded(problem, name)
        )
        allowed = overlapping if spray.max is None else spray.max + len(done_so_far(problem, name))
        slots.append(min(overlapping, allowed))
    killed = np.any([survival(problem, name) < 1 for name in problem.sprays], axis=0)
    lossy = np.any([residual_loss(problem, name) > 0 for name in problem.sprays], axis=0)
    return Layout(
        len(problem.agents),
        tuple(slots),
        tuple(np.flatnonzero(killed).tolist()),
        tuple(np.flatnonzero(lossy).tolist()),
        tuple((bound.tree, bound.sign) for bound in further_bounds(problem)),
        draws.noise.entries if draws.noise else (),
    )


def _is_crowded(problem: Problem, name: str) -> bool:
    """Whether past sprays were closer than their gap allows."""
    gap = max(problem.sprays[name].min_gap, 1)
    return bool((np.diff(done_so_far(problem, name)) < gap).any())


def _in_bulk(work: Callable[[Draws], Floats]) -> Callable[[Draws], Floats]:
    """A model that takes no arrays is asked once for each kind of draw."""

    @wraps(work)
    def for_all(draws: Draws) -> Floats:
        if len(draws) == 1 or draws.problem.model.definition.takes_arrays:
            return work(draws)
        kinds = np.vstack([0 * draws.numbers, *draws.figures.values()]).T
        found, room = {}, _MOST_KEPT - sum(each.size for each in draws.memo.values())
        keys = [(work.__name__, each.tobytes()) for each in kinds]
        for lane, key in enumerate(keys):
            if key not in found:
                found[key] = draws.memo[key] if key in draws.memo else work(draws.take([lane]))
                if key not in draws.memo and (room := room - found[key].size) > 0:
                    draws.memo[key] = found[key]
        return np.concatenate([found[key] for key in keys], axis=-1)

    return for_all


@_in_bulk
def start_states(draws: Draws) -> Floats:
    return by_lane(draws.problem.model.definition.state_vector(draws.parameters, draws.initial))


@_in_bulk
def model_constants(draws: Draws) -> Floats:
    """Those of a life table or a daily model, and otherwise the parameters."""
    model, values = draws.problem.model.definition, draws.parameters
    if isinstance(model, StructuredModel):
        return by_lane(*model.constants(values).values())
    return by_lane(in_rows(values.values()))


@_in_bulk
def drivers(draws: Draws) -> Floats:
    """From the spin-up on, by day or step, driver and lane."""
    problem, model = draws.problem, draws.problem.model.definition
    spin_up = problem.model.spin_up or 0
    count = spin_up + math.ceil(problem.horizon)
    weather = draws.weather() if model.uses_weather else (np.zeros(count),) * 3
    if isinstance(model, DailyModel):
        named = step_drivers(model, draws.parameters, *weather, -spin_up)
    elif model.drivers:
        is_steady = all((each == each[0]).all() for each in weather)
        tmin, tmax, radiation = (each[: 1 if is_steady else None] for each in weather)
        named = model.drivers(draws.parameters, tmin, tmax, radiation)
    else:
        return np.zeros((1, 0, 1))
    # One draw's driver may have several columns. Those of many draws have one for each.
    shape = (-1, 1) if len(draws) == 1 else (1, -1)
    tables = [each.reshape(len(each), *shape) for each in named.values()]
    lanes = max(each.shape[2] for each in tables)
    return np.concatenate([np.broadcast_to(n, (*n.shape[:2], lanes)) for n in tables], axis=1)


@_in_bulk
def _doses(draws: Draws) -> Floats:
    problem, values = draws.problem, draws.parameters
    doses = (
        problem.model.definition.release(values, name)[:, None] * draws.value(f"viability.{name}")
        for name in problem.agents
    )
    return by_lane(*doses) / problem.site.size


def treatment_constants(draws: Draws, layout: Layout) -> Floats:
    """In the order of `Treatment.constants`."""
    problem, sprays = draws.problem, draws.problem.sprays
    return by_lane(
        _doses(draws),
        *(1 - survival(problem, name)[list(layout.killed)] for name in sprays),
        *(residual_loss(problem, name)[list(layout.lossy)] for name in sprays),
        np.array([spray.residual_days for spray in sprays.values()]),
    )


def with_luck(weather: Floats, luck: Floats) -> Floats:
    """Both are by row, figure and lane."""
    if not luck.shape[1]:
        return weather
    lanes = max(weather.shape[2], luck.shape[2])
    return np.concatenate(
        [np.broadcast_to(n, (*n.shape[:2], lanes)) for n in (weather, luck)], axis=1
    )


def as_visits(
    problem: Problem, releases: Iterable[tuple[float, str | None, float]]
) -> tuple[Floats, Floats]:
    """Days by visit and lane, and amounts by lever too. Every lane has the same."""
    levers, rows = list(levers_of(problem)), list(releases)
    days, places = np.unique([float(day) for day, *_ in rows], return_inverse=True)
    amounts = np.zeros((len(days), len(levers), 1))
    for place, (_, name, amount) in zip(places, rows, strict=True):
        amounts[place, levers.index(str(name))] += amount
    return days[:, None], amounts


def made_between(problem: Problem, first: float, last: float) -> tuple[Floats, Floats]:
    """The visits so far on those days and between them."""
    made = problem.so_far.releases if problem.so_far else ()
    return as_visits(problem, ((n.day, n.agent, n.amount) for n in made if first <= n.day <= last))


def ordered(problem: Problem) -> tuple[Floats, Floats]:
    return as_visits(problem, ((n.day, n.agent, n.amount) for n in on_their_way(problem)))


def beginning(draws: Draws, layout: Layout) -> tuple[float, Floats]:
    """The day on which a batch begins, and by lane the state vector and the residues' ends then."""
    problem, start = draws.problem, draws.start
    day = start.day if start else -float(problem.model.spin_up or 0)
    expiries: list[float] = []
    for (name, spray), slots in zip(problem.sprays.items(), layout.slots, strict=True):
        sprayed = (problem.model.definition.step_before(n) for n in done_so_far(problem, name))
        ends = [each + spray.residual_days for each in sprayed if each < day]
        expiries += [*reversed(ends), *[NEVER] * slots][:slots]
    return day, by_lane(start.vectors if start else start_states(draws), np.array(expiries))
