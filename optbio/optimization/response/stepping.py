"""The response of a daily model, by its own exact step."""

import copy
import math
from collections.abc import Sequence
from functools import lru_cache

import casadi
import numpy as np

from optbio.arrays import Floats
from optbio.models.daily import DailySystem, daily_system
from optbio.models.model import DailyModel, Expression
from optbio.models.symbolic import dense_function
from optbio.native import Loop
from optbio.optimization.response.dynamics import state_groups
from optbio.problem import Problem, Schedule
from optbio.problem.climate import weather_of
from optbio.simulation.forward import simulate

_CALL_WORK = 40_000


@lru_cache(maxsize=8)
def _loop(model: DailyModel, step: Expression) -> Loop:
    """A row is a day. The carry is the pest, and then the state."""
    state, drivers, constants = step.sx_in()
    amounts = casadi.SX.sym("amounts", len(model.agents))
    one_each = casadi.SX.sym("one", state.numel(), amounts.numel())
    carry = casadi.vertcat(casadi.SX.sym("pest"), state)
    inputs = [carry, casadi.vertcat(constants, casadi.vec(one_each)), amounts, drivers]
    following = step(state, drivers, constants)
    stepped = casadi.vertcat(casadi.dot(casadi.DM(model.pest), following), following)
    return Loop(
        dense_function(inputs, [casadi.vertcat(carry[0], state + one_each @ amounts)]),
        dense_function(inputs, [stepped, casadi.SX(0)]),
    )


def _system(problem: Problem, model: DailyModel) -> DailySystem:
    weather, values = weather_of(problem), problem.model.parameter_values
    return daily_system(model, values, weather.tmin, weather.tmax, weather.radiation)


def _per_amount(problem: Problem, model: DailyModel) -> Floats:
    doses = np.zeros((len(model.agents), len(model.pest)))
    values = problem.model.parameter_values
    doses[: len(problem.agents)] = [model.release(values, name) for name in problem.agents]
    return doses.ravel() / problem.site.size


class Stepping:
    """Between two days the pest lies on a straight line, and a release is shared between them."""

    def __init__(self, versions: Sequence[Problem], model: DailyModel) -> None:
        problem, systems = versions[0], [_system(each, model) for each in versions]
        self._model, self._loop = model, _loop(model, systems[0].step)
        self._groups = state_groups(model) @ model.observed
        self._constants = np.column_stack(
            [
                np.append(system.constants, _per_amount(each, model))
                for system, each in zip(systems, versions, strict=True)
            ]
        )
        self._drivers = np.stack([system.drivers for system in systems], axis=2)
        self._spin_up, self._horizon = problem.model.spin_up or 0, problem.horizon
        self.begins, self.work = problem.so_far.day if problem.so_far else 0.0, 0.0
        self._earlier_pest_days = np.zeros(1)
        if problem.so_far:
            present = np.column_stack([simulate(each, Schedule()).present for each in versions])
            self.start, self._earlier_pest_days = self._carried(present[:-1]), present[-1]
        else:
            models = (each.model for each in versions)
            states = [model.populate(m.parameter_values, m.initial_values) for m in models]
            nothing = np.zeros((self._spin_up, len(model.agents), 1))
            self.start, _ = self._run(
                self._carried(np.column_stack(states)), nothing, -self._spin_up
            )

    def resumed(self, carry: Floats, begin: float, end: float) -> "Stepping":
        later = copy.copy(self)
        later.start, later.begins, later._horizon = carry, math.floor(begin), end
        return later

    def densities(self, carry: Floats) -> Floats:
        return self._groups @ carry[1:]

    def outcomes(self, days: Floats, amounts: Floats, edges: Floats, precise: bool) -> Floats:
        first, lanes = int(self.begins), np.arange(days.shape[1])
        daily = np.zeros(
            (math.ceil(self._horizon) - first + 2, len(self._model.agents), len(lanes))
        )
        for day, orders in zip(days - first, amounts, strict=True):
            whole, share = day.astype(int), day % 1
            daily[whole, : len(orders), lanes] += ((1 - share) * orders).T
            daily[whole + 1, : len(orders), lanes] += (share * orders).T
        _, pest = self._run(self.start, daily[:-2], first)
        pest_days = _area(pest, 0, self._horizon - first) + self._earlier_pest_days
        return np.vstack([_highest(pest, edges - first), pest_days])

    def advance(
        self, carry: Floats, amounts: Floats, begin: float, end: float
    ) -> tuple[Floats, Floats, Floats]:
        """The carry is that of the last whole day, and takes the whole of a release after it."""
        first, last = math.floor(begin), math.floor(end)
        daily = np.zeros((last - first + 1, len(self._model.agents), amounts.shape[1]))
        daily[0, : len(amounts)] = amounts
        after, pest = self._run(carry, daily[:-1], first)
        if first == last:
            after[1:] += self._one_each().T @ daily[0]
        if end > last:
            pest = np.vstack([pest, self._run(after, 0 * daily[-1:], last)[1][-1]])
        span = begin - first, end - first
        return after, _highest(pest, np.array(span))[0], _area(pest, *span)

    def _one_each(self) -> Floats:
        agents, size = len(self._model.agents), len(self._model.pest)
        return self._constants[-agents * size :, 0].reshape(agents, size)

    def _carried(self, states: Floats) -> Floats:
        return np.vstack([self._model.pest @ states, states])

    def _run(self, carry: Floats, daily: Floats, first_day: int) -> tuple[Floats, Floats]:
        """The carry after those days, and the pest at the start and after each."""
        drivers = self._drivers[self._spin_up + first_day :][: len(daily)]
        after, pest, steps = self._loop.run(carry, self._constants, daily, drivers)
        self.work += steps * self._loop.instructions / 10 + _CALL_WORK
        return after, np.vstack([np.broadcast_to(carry[0], after.shape[1]), pest])


def _on_the_line(pest: Floats, times: Floats) -> Floats:
    before = times.astype(int)
    after = np.minimum(before + 1, len(pest) - 1)
    return np.asarray(pest[before] + (times % 1)[:, None] * (pest[after] - pest[before]))


def _places(first: float, last: float) -> Floats:
    return np.concatenate([[first], np.arange(math.floor(first) + 1, last), [last]])


def _highest(pest: Floats, edges: Floats) -> Floats:
    places = np.union1d(edges, _places(edges[0], edges[-1]))
    heights, bounds = _on_the_line(pest, places), np.searchsorted(places, edges)
    return np.maximum(np.maximum.reduceat(heights, bounds[:-1]), heights[bounds[1:]])


def _area(pest: Floats, first: float, last: float) -> Floats:
    places = _places(first, last)
    return np.asarray(np.trapezoid(_on_the_line(pest, places), places, axis=0))
