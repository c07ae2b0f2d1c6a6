"""The response of a continuous model, by single shooting with adaptive steps."""

import copy
import math
from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from optbio.arrays import Floats
from optbio.models.model import ContinuousModel
from optbio.native import Loop
from optbio.native.adaptive import CARRY, adaptive_loop
from optbio.optimization.response.dynamics import state_groups
from optbio.optimization.response.rosenbrock import rodas
from optbio.problem import Problem, Schedule
from optbio.problem.climate import weather_of
from optbio.simulation.forward import simulate

# Up to this many states, short steps are cheap enough for the search too.
_SMALL_MODEL = 4
# By small model, then by precise. The pest's own error is about a hundredth of these.
_TOLERANCES = ((2e-3, 2e-5), (1e-4, 1e-6))
_FIRST_STEP = 0.05
_CALL_WORK = 25_000


@lru_cache(maxsize=32)
def _loop(model: ContinuousModel) -> Loop:
    return adaptive_loop(model, rodas)


def _start(problem: Problem) -> list[float]:
    day, states, pest_days = 0.0, [*problem.model.initial_values.values()], 0.0
    if problem.so_far:
        day, (*states, pest_days) = problem.so_far.day, simulate(problem, Schedule()).present
    return [-math.inf, pest_days, day, _FIRST_STEP, 0, *states]


class Shooting:
    def __init__(self, versions: Sequence[Problem], model: ContinuousModel) -> None:
        problem = versions[0]
        self._loop, self._horizon = _loop(model), problem.horizon
        self._agents, self._groups = len(model.agents), state_groups(model)
        one_each = np.zeros((self._agents, len(model.states)))
        one_each[: len(problem.agents)] = [model.release({}, name) for name in problem.agents]
        per_amount = (one_each / problem.site.size).ravel()
        figures = [[*each.model.parameter_values.values(), *per_amount] for each in versions]
        self._constants = [
            np.vstack([np.full(len(versions), tolerance), np.transpose(figures)])
            for tolerance in _TOLERANCES[len(model.states) <= _SMALL_MODEL]
        ]
        self._temperatures = None
        if model.uses_weather:
            self._temperatures = np.column_stack([weather_of(each).mean for each in versions])
        self.start = np.column_stack([_start(each) for each in versions])
        self.begins, self.work = problem.so_far.day if problem.so_far else 0.0, 0.0

    def resumed(self, carry: Floats, begin: float, end: float) -> "Shooting":
        later = copy.copy(self)
        later.start, later.begins, later._horizon = carry, begin, end
        return later

    def densities(self, carry: Floats) -> Floats:
        return self._groups @ carry[len(CARRY) :]

    def outcomes(self, days: Floats, amounts: Floats, edges: Floats, precise: bool) -> Floats:
        # An event is the start, an edge, a midnight or a visit, and begins a row.
        fixed = np.concatenate([[self.begins], edges, self._midnights(self.begins, self._horizon)])
        count, lanes = len(fixed), np.arange(days.shape[1])
        events = np.zeros((count + len(days), 2 + self._agents, len(lanes)))
        events[:count, 0], events[1 : len(edges) + 1, 1] = fixed[:, None], 1
        events[count:, 0] = np.minimum(days, self._horizon)
        events[count:, 2 : 2 + amounts.shape[1]] = amounts
        order = events[:, 0].argsort(axis=0, kind="stable")
        rows = events[order, :, lanes].transpose(0, 2, 1)
        carry, highest = self._run(self.start, rows, self._horizon, precise)
        closing = order.argsort(axis=0)[2 : len(edges) + 1] - 1
        pest_days = np.where(np.isnan(carry[0]), np.nan, carry[1])
        return np.vstack([highest[closing, np.arange(carry.shape[1])], pest_days])

    def advance(
        self, carry: Floats, amounts: Floats, begin: float, end: float
    ) -> tuple[Floats, Floats, Floats]:
        midnights = self._midnights(begin, end)
        rows = np.zeros((1 + len(midnights), 2 + self._agents, amounts.shape[1]))
        rows[0, 0], rows[1:, 0], rows[0, 1] = begin, midnights[:, None], 1
        rows[0, 2 : 2 + len(amounts)] = amounts
        after, _ = self._run(carry, rows, end, False)
        return after, after[0], after[1] - carry[1]

    def _midnights(self, begin: float, end: float) -> Floats:
        """The temperature jumps then, so no step may cross one."""
        if self._temperatures is None:
            return np.zeros(0)
        return np.arange(math.floor(begin) + 1, end, dtype=float)

    def _run(self, carry: Floats, rows: Floats, end: float, precise: bool) -> tuple[Floats, Floats]:
        """`rows` come with the time at which each begins, and the loop wants where each stops."""
        temperatures = np.zeros((len(rows), 1, 1))
        if self._temperatures is not None:
            days = np.minimum(rows[:, 0].astype(int), len(self._temperatures) - 1)
            temperatures = self._temperatures[days, np.arange(self._temperatures.shape[1])][:, None]
        rows[:-1, 0], rows[-1, 0] = rows[1:, 0], end
        carry, highest, steps = self._loop.run(carry, self._constants[precise], rows, temperatures)
        self.work += steps * self._loop.instructions / 10 + _CALL_WORK
        return carry, highest
