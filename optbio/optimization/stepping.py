"""The response of a daily model, with exact derivatives of the daily step itself."""

import copy
import itertools
import math
from functools import cache, lru_cache

import casadi
import numpy as np

from optbio.arrays import Floats
from optbio.models.daily import daily_system
from optbio.models.model import DailyModel, Expression
from optbio.models.symbolic import Buffered, dense_function
from optbio.optimization.response import Diverged, Response
from optbio.problem import Problem, Schedule
from optbio.problem.climate import weather_of
from optbio.simulation.verifier import simulate

# Directions that are carried forward together, sharing the step's own arithmetic.
_BATCH = 4


@lru_cache(maxsize=8)
def _tangent_step(step: Expression) -> Expression:
    inputs = step.sx_in()
    directions = casadi.SX.sym("directions", step.nnz_in(0), _BATCH)
    return dense_function(
        [*inputs, directions], [casadi.jtimes(step(*inputs), inputs[0], directions)]
    )


class Stepping:
    def __init__(self, problem: Problem, model: DailyModel) -> None:
        weather, values = weather_of(problem), problem.model.parameter_values
        system = daily_system(model, values, weather.tmin, weather.tmax, weather.radiation)
        self._system, self._pest = system, model.pest
        self._call = Buffered(system.step)
        self._call.inputs[2][:] = system.constants
        self._per_amount = np.array([model.release(values, name) for name in problem.agents])
        self._per_amount /= problem.site.size
        spin_up = problem.model.spin_up or 0
        self._drivers, self.work, self.begins = system.drivers[spin_up:], 0.0, 0.0
        self._horizon = problem.horizon
        start = model.populate(values, problem.model.initial_values)
        self._initial = self._run(
            start, system.drivers[:spin_up], np.zeros((spin_up + 1, len(model.pest)))
        )[-1]
        self._earlier_pest_days = 0.0
        if problem.so_far:
            present = simulate(problem, Schedule()).present
            self._initial, self._earlier_pest_days = present[:-1], float(present[-1])
            self.begins, self._drivers = (
                problem.so_far.day,
                self._drivers[int(problem.so_far.day) :],
            )

    def resumed(self, days: Floats, amounts: Floats, begin: float, end: float) -> "Stepping":
        later, first = copy.copy(self), round(begin - self.begins)
        added = self._shares(days, len(self._drivers)) @ (amounts @ self._per_amount)
        later._initial = self._run(self._initial, self._drivers[:first], added)[-1]
        later._drivers = self._drivers[first : math.ceil(end - self.begins)]
        later.begins, later._horizon = begin, end
        return later

    def respond(self, days: Floats, amounts: Floats, edges: Floats, precise: bool) -> Response:
        count = len(self._drivers)
        shares, doses = self._shares(days, count), amounts @ self._per_amount
        states = self._run(self._initial, self._drivers, shares @ doses)
        pest = states @ self._pest
        if not np.isfinite(pest).all():
            raise Diverged
        readings = self._readings(pest, edges - self.begins)

        @cache
        def derivatives(times: bool) -> Floats:
            return self._differentiate(states, days, shares, doses if times else None, readings)

        values = readings @ pest
        return Response(values[:-1], self._earlier_pest_days + float(values[-1]), derivatives)

    def _shares(self, days: Floats, count: int) -> Floats:
        """How each visit is shared between the whole days on either side of it."""
        distance = np.abs(np.arange(count + 1)[:, None] + self.begins - days)
        return np.asarray(np.maximum(0, 1 - distance))

    def _run(self, start: Floats, drivers: Floats, added: Floats) -> Floats:
        """The state on each day, that day's releases included."""
        (state, today, _), (following,) = self._call.inputs, self._call.outputs
        states = added[: len(drivers) + 1].copy()
        states[0] += start
        for day, weather in enumerate(drivers):
            state[:], today[:] = states[day], weather
            self._call.run()
            states[day + 1] += following
        self.work += len(drivers) * (self._system.step.n_instructions() + 500) + 50_000
        return states

    def _readings(self, pest: Floats, edges: Floats) -> Floats:
        """Weights on the days that give each window's highest point, and last the pest-days."""
        whole_days, span = np.arange(len(pest)), self._horizon - self.begins
        places = np.union1d(edges, whole_days[(whole_days > edges[0]) & (whole_days < edges[-1])])
        heights, bounds = np.interp(places, whole_days, pest), np.searchsorted(places, edges)
        tops = [a + int(heights[a : b + 1].argmax()) for a, b in itertools.pairwise(bounds)]
        windows = np.maximum(0, 1 - np.abs(places[tops, None] - whole_days))

        def area_before(time: float) -> Floats:
            reach = np.clip(time - whole_days, -1, 1)
            return np.asarray(reach - reach * np.abs(reach) / 2)

        return np.vstack([windows, area_before(span) - area_before(0)])

    def _differentiate(
        self, states: Floats, days: Floats, shares: Floats, doses: Floats | None, readings: Floats
    ) -> Floats:
        """By the visits' times too, if their `doses` are given."""
        count, agents = len(self._drivers), len(self._per_amount)
        # Each direction is something added to the state, weighted by day.
        directions = [
            ((visit, agent), shares[:, visit], self._per_amount[agent])
            for visit in range(len(days))
            for agent in range(agents)
        ]
        if doses is not None:
            for visit, day in enumerate(days - self.begins):
                later, first = np.zeros(count + 1), min(math.floor(day), count - 1)
                later[first : first + 2] = -1, 1
                directions.append(((visit, agents), later, doses[visit]))
        directions.sort(key=lambda each: each[0])
        derivatives = np.zeros((len(readings), len(days), agents + 1))
        for first in range(0, len(directions), _BATCH):
            cells, weights, vectors = zip(*directions[first : first + _BATCH], strict=True)
            slopes = readings @ self._carry(states, np.array(weights), np.array(vectors))
            for cell, column in zip(cells, slopes.T, strict=True):
                derivatives[:, *cell] = column
        if not np.isfinite(derivatives).all():
            raise Diverged
        return derivatives

    def _carry(self, states: Floats, weights: Floats, vectors: Floats) -> Floats:
        """The pest's derivative on each day along each of a few directions."""
        function = _tangent_step(self._system.step)
        call, used = Buffered(function), len(vectors)
        state, today, call.inputs[2][:] = call.inputs[0], call.inputs[1], self._system.constants
        tangents = call.inputs[3].reshape(_BATCH, -1)
        slopes, entries = np.zeros((len(states), used)), set(np.flatnonzero(weights.any(axis=0)))
        days = range(min(entries, default=len(states)), len(states))
        for day in days:
            if day in entries:
                tangents[:used] += weights[:, day, None] * vectors
            slopes[day] = tangents[:used] @ self._pest
            if day < len(self._drivers):
                state[:], today[:] = states[day], self._drivers[day]
                call.run()
                call.inputs[3][:] = call.outputs[0]
        self.work += len(days) * (function.n_instructions() + 1000)
        return slopes
