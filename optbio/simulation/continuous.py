"""Simulates a continuous model with SciPy's adaptive integrators, restarting at each release."""

import math
import warnings
from collections.abc import Callable
from functools import cache
from typing import Literal

import numpy as np
from scipy.integrate import LSODA, Radau
from scipy.optimize import brentq

from optbio.arrays import Floats
from optbio.errors import SimulationError
from optbio.models.model import ContinuousModel
from optbio.simulation.recount import recounted
from optbio.simulation.switching import SwitchedSystem
from optbio.simulation.trajectory import Outcome, Request, Trajectory

# "rough" and "peaks" are for the thousands of draws of an uncertain problem; "marks" for fitting.
Accuracy = Literal["full", "rough", "peaks", "marks"]
# The relative tolerance; the longest step, which keeps a rise and fall of the pest from hiding
# inside one; and about how many evenly spaced rows are recorded.
_SETTINGS = {
    "full": (1e-10, 1.0, 300),
    "rough": (1e-6, 4.0, 80),
    "peaks": (1e-6, 4.0, 1),
    "marks": (1e-9, 4.0, 1),
}
# Of the smallest density in the problem, times the relative tolerance.
# A pest that is nearly wiped out can come back, so small
# numbers need relative accuracy too.
_ABSOLUTE_TOLERANCES = {LSODA: 1e-10, Radau: 1e-3}
_MOST_STALLS = 1000
_MOST_STEPS = {LSODA: 2_000_000, Radau: 30_000}

Path = Callable[[float], Floats]


def simulate(request: Request, model: ContinuousModel, accuracy: Accuracy) -> Outcome:
    try:
        return _Run(request, model, accuracy, LSODA).finish()
    except SimulationError:
        return _Run(request, model, accuracy, Radau).finish()


class _Run:
    def __init__(
        self,
        request: Request,
        model: ContinuousModel,
        accuracy: Accuracy,
        method: type[LSODA] | type[Radau],
    ) -> None:
        problem, doses = request.problem, request.doses
        self._request, self._level, self._method = request, request.level, method
        parameters = np.array(list(problem.model.parameter_values.values()))
        self._system = SwitchedSystem(model, parameters)
        self._time = 0.0
        self._state = np.array([*problem.model.initial_values.values(), 0.0])
        sizes = np.concatenate([self._state, *doses.values()])
        self._relative, self._longest_step, rows = _SETTINGS[accuracy]
        smallest = min(sizes[sizes > 0], default=1.0)
        self._absolute = _ABSOLUTE_TOLERANCES[method] * self._relative * smallest
        # A fit tries wild parameters, and had better give one up than follow it for a minute.
        self._steps_left = _MOST_STEPS[method] // (30 if accuracy == "marks" else 1)
        self._row_spacing = 2.0 ** math.floor(math.log2(problem.horizon / rows))
        if accuracy == "full":
            self._row_spacing = min(1.0, self._row_spacing)
        self._stalls = 0
        self._rows: list[tuple[float, float, Floats]] = []
        self._crossings: list[float] = []

    def finish(self) -> Outcome:
        request, system = self._request, self._system
        problem, doses, weather = request.problem, request.doses, request.weather
        stops = {0.0, problem.limits.eil_from, problem.horizon, *doses, *request.marks}
        stops |= set(map(float, range(math.ceil(problem.horizon)))) if weather else set()
        counted_on = problem.so_far.day if problem.so_far else None
        present = self._state
        for stop in sorted(stops | {counted_on or 0.0}):
            while self._time < stop:
                self._integrate(stop)
            if weather and stop < problem.horizon:
                system.set_temperature(weather.mean[int(stop)])
            if stop == counted_on:
                # The course before the count ends just short of it, and is no longer watched.
                self._rows += [(stop - 1e-9, system.pest(stop, self._state)[0], self._state)] * (
                    stop > 0
                )
                corrected = recounted(
                    problem, self._state[:-1], lambda x: system.pest(self._time, x)[0]
                )
                self._state = np.append(corrected, self._state[-1])
            if stop in (0, counted_on) or weather:
                system.reset(stop, self._state)
            self._record_stop()
            if stop in doses:
                self._state = self._state + np.append(doses[stop], 0.0)
                system.reset(stop, self._state)
                self._record_stop()
            if stop == counted_on:
                present = self._state
        days, pest, states = (np.array(column) for column in zip(*self._rows, strict=True))
        names = problem.model.definition.state_names
        edges = [*self._crossings, problem.horizon]
        return Outcome(
            Trajectory(days, pest, dict(zip(names, states.T, strict=False)), weather),
            pest_days=float(self._state[-1]),
            spans_above=list(zip(edges[::2], edges[1::2], strict=False)),
            present=present,
        )

    def _record_stop(self) -> None:
        pest, _ = self._system.pest(self._time, self._state)
        if not math.isfinite(pest):
            raise self._failure("the pest density is not a number")
        self._rows.append((self._time, pest, self._state))
        if (pest > self._level) != self._is_above:
            self._crossings.append(self._time)

    @property
    def _is_above(self) -> bool:
        return len(self._crossings) % 2 == 1

    def _integrate(self, stop: float) -> None:
        """Advance to `stop`, or to the next jump of a floor term."""
        system, origin = self._system, self._time
        # The clock restarts at 0, where steps can be as short as a stiff start needs.
        with warnings.catch_warnings(action="ignore"):
            if not np.isfinite(system.rates(origin, self._state)).all():
                raise self._failure("a rate of change is not a finite number")
            solver = self._method(
                lambda elapsed, state: system.rates(origin + elapsed, state),
                0.0,
                self._state,
                stop - origin,
                rtol=self._relative,
                atol=self._absolute,
                max_step=self._longest_step,
            )
            slope = system.pest(origin, self._state)[1]
            while solver.status == "running":
                self._take_step(solver)
                interpolant = cache(solver.dense_output)

                def path(time: float, interpolant: Callable[[], Path] = interpolant) -> Floats:
                    return interpolant()(time - origin)

                end = min(stop, origin + solver.t) if solver.status == "running" else stop
                jump = self._first_jump(path, end, solver.y)
                end, state = (jump[0], path(jump[0])) if jump else (end, solver.y.copy())
                slope = self._record_step(path, slope, end, state, stop)
                self._time, self._state = end, state
                if jump:
                    system.cross(end, state, jump[1])
                    if slope > 0 >= system.pest(end, state)[1]:
                        self._record_stop()
                    return

    def _take_step(self, solver: LSODA | Radau) -> None:
        self._steps_left -= 1
        # Near a blow-up the steps become too short to move the clock at all.
        self._stalls += solver.t == solver.t_old
        if self._steps_left < 0 or self._stalls > _MOST_STALLS:
            raise self._failure("it grows without bound, or changes too fast to follow")
        try:
            solver.step()
        except ValueError:
            raise self._failure("a density grows without bound or is not a number") from None
        if solver.status == "failed" or not math.isfinite(solver.y.sum()):
            raise self._failure("a density grows without bound or is not a number")

    def _first_jump(self, path: Path, end: float, state: Floats) -> tuple[float, int] | None:
        if not self._system.has_floors:
            return None

        def when(margin: int) -> float:
            return _root(lambda time: self._system.margins(time, path(time))[margin], start, end)

        start = self._time
        spent = np.flatnonzero(self._system.margins(end, state) < 0)
        return min(((when(margin), margin) for margin in spent.tolist()), default=None)

    def _record_step(
        self, path: Path, first_slope: float, end: float, state: Floats, stop: float
    ) -> float:
        """Note the step's turning point, crossings and rows. Returns the pest's slope at `end`."""

        def pest_at(time: float) -> tuple[float, float]:
            return self._system.pest(time, path(time))

        start = self._time
        last_pest, last_slope = self._system.pest(end, state)
        spacing = self._row_spacing
        row_days = [i * spacing for i in range(int(start / spacing) + 1, int(end / spacing) + 1)]
        # The pest only rises or only falls between these.
        knots = [(end, last_pest)]
        if (first_slope > 0) != (last_slope > 0):
            turn = _root(lambda time: pest_at(time)[1], start, end)
            knots.insert(0, (turn, pest_at(turn)[0]))
            row_days.append(turn)
        for day, pest in knots:
            if (pest > self._level) != self._is_above:
                crossing = _root(lambda time: pest_at(time)[0] - self._level, start, day)
                self._crossings.append(crossing)
            start = day
        for day in sorted(row_days):
            if day < stop:
                row = path(day)
                self._rows.append((day, self._system.pest(day, row)[0], row))
        return last_slope

    def _failure(self, reason: str) -> SimulationError:
        return SimulationError(
            f"The model cannot be simulated past day {self._time:.6g}: {reason}. "
            "Check the parameters, initial densities and amounts for a slipped exponent."
        )


def _root(function: Callable[[float], float], start: float, end: float) -> float:
    """Where `function` changes sign. If rounding hides the change, the end nearer to zero."""
    first, last = function(start), function(end)
    if first == 0 or last == 0 or (first > 0) == (last > 0):
        return start if abs(first) <= abs(last) else end
    return float(brentq(function, start, end, xtol=1e-14, disp=False))
