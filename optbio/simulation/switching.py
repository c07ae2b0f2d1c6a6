"""The exact right-hand side of a model whose `floor` terms make it jump.

Each floor is held at a level while the integrator runs, so that it only ever sees smooth
equations. When the equations on both sides push towards a jump, the true motion slides along it
(Filippov's solution), where a plain integrator would chatter without end.
"""

from functools import lru_cache

import casadi
import numpy as np

from optbio.arrays import Floats
from optbio.errors import SimulationError
from optbio.models.model import ContinuousModel, Expression
from optbio.models.symbolic import Buffered, dense_function, equations

# How far past a jump counts as having crossed it; stops rounding from crossing it twice.
_OVERSHOOT = 1e-10


@lru_cache(maxsize=32)
def _held_equations(model: ContinuousModel) -> Expression:
    levels: list[Expression] = []
    arguments: list[Expression] = []

    def held_floor(argument: Expression) -> Expression:
        arguments.append(argument)
        levels.append(casadi.SX.sym("level"))
        return levels[-1]

    system = equations(model, held_floor)
    watched = casadi.vertcat(system.pest, *arguments)
    drift = casadi.jtimes(watched, system.states, system.rates)
    drift += casadi.jacobian(watched, system.time)
    return dense_function(
        [system.time, system.states, system.parameters, casadi.vertcat(casadi.SX(0, 1), *levels)],
        [casadi.vertcat(system.rates, system.pest, drift[0], watched[1:, 0], drift[1:, 0])],
    )


class SwitchedSystem:
    """The state vector is the model's states followed by the pest-days so far."""

    def __init__(self, model: ContinuousModel, parameters: Floats) -> None:
        self._call = Buffered(_held_equations(model))
        self._time, self._states, self._values, self._levels = self._call.inputs
        self._values[:-1] = parameters
        self._size, self._floors = len(self._states), len(self._levels)
        self._arguments = slice(self._size + 2, self._size + 2 + self._floors)
        self._drifts = slice(self._size + 2 + self._floors, None)
        self.has_floors = self._floors > 0
        self._sliding: int | None = None
        self._allowance = np.zeros(2 * self._floors)

    def set_temperature(self, temperature: float) -> None:
        self._values[-1] = temperature

    def rates(self, time: float, state: Floats) -> Floats:
        return self._motion(time, state)[: self._size + 1]

    def pest(self, time: float, state: Floats) -> tuple[float, float]:
        """The pest density and its rate of change."""
        values = self._motion(time, state)
        return float(values[self._size]), float(values[self._size + 1])

    def margins(self, time: float, state: Floats) -> Floats:
        """Positive while the levels hold: for each floor, the room below and then above."""
        arguments = self._motion(time, state)[self._arguments]
        room = np.concatenate([arguments - self._levels, self._levels + 1 - arguments])
        if self._sliding is not None:
            below, above = self._both_sides(time, state, self._sliding)
            room[self._sliding] = below[self._drifts][self._sliding]
            room[self._floors + self._sliding] = -above[self._drifts][self._sliding]
        return room + self._allowance

    def reset(self, time: float, state: Floats) -> None:
        """Take the levels afresh, at the start and after a release."""
        self._sliding = None
        # One floor may sit inside another, and each pass settles one depth.
        for _ in range(self._floors):
            self._levels[:] = np.floor(self._evaluate(time, state)[self._arguments])
        self._allow(time, state)

    def cross(self, time: float, state: Floats, margin: int) -> None:
        """Go on from where that margin has run out."""
        upward, floor = divmod(margin, self._floors)
        if floor == self._sliding:
            self._sliding = None
            self._levels[floor] -= not upward
        else:
            self._levels[floor] += upward
            below, above = self._both_sides(time, state, floor)
            if below[self._drifts][floor] > 0 > above[self._drifts][floor]:
                if self._sliding is not None:
                    raise SimulationError(
                        f"On day {time:.6g} the model is caught at the jumps of two floor terms "
                        "at once. Replace one of them with a smooth term."
                    )
                self._sliding = floor
            else:
                self._levels[floor] -= not upward
        self._allow(time, state)

    def _allow(self, time: float, state: Floats) -> None:
        self._allowance[:] = 0
        room = self.margins(time, state)
        self._allowance = _OVERSHOOT * (1 + np.abs(np.tile(self._levels, 2))) - np.minimum(room, 0)

    def _motion(self, time: float, state: Floats) -> Floats:
        if self._sliding is None:
            return self._evaluate(time, state)
        below, above = self._both_sides(time, state, self._sliding)
        rise, fall = below[self._drifts][self._sliding], above[self._drifts][self._sliding]
        share = rise / (rise - fall) if rise != fall else 0.5
        blend: Floats = below + share * (above - below)
        return blend

    def _both_sides(self, time: float, state: Floats, floor: int) -> tuple[Floats, Floats]:
        above = self._evaluate(time, state)
        self._levels[floor] -= 1
        below = self._evaluate(time, state)
        self._levels[floor] += 1
        return below, above

    def _evaluate(self, time: float, state: Floats) -> Floats:
        self._time[0] = time
        self._states[:] = state[: self._size]
        self._call.run()
        return self._call.outputs[0].copy()
