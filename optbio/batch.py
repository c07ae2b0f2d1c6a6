"""A continuous model under a batch of plans, or in a batch of versions, in one native call."""

import math
from collections.abc import Sequence

import numpy as np

from optbio.arrays import Floats
from optbio.native import Loop
from optbio.problem import Problem
from optbio.problem.climate import weather_of

_FIRST_STEP = 0.05
_CALL_WORK = 25_000


class Batch:
    """The last axis of every array is the lane. A lane that fails gives NaN.

    `loop` is an `adaptive_loop`. The second of the `tolerances` is for what must be precise.
    """

    def __init__(
        self, versions: Sequence[Problem], loop: Loop, tolerances: Sequence[float]
    ) -> None:
        problem, model = versions[0], versions[0].model.definition
        self._loop, self._horizon, self._agents = loop, problem.horizon, len(model.agents)
        one_each = np.zeros((self._agents, len(model.states)))
        one_each[: len(problem.agents)] = [model.release({}, name) for name in problem.agents]
        per_amount = (one_each / problem.site.size).ravel()
        figures = [[*each.model.parameter_values.values(), *per_amount] for each in versions]
        self._constants = [
            np.vstack([np.full(len(versions), each), np.transpose(figures)]) for each in tolerances
        ]
        self._temperatures = None
        if model.uses_weather:
            self._temperatures = np.column_stack([weather_of(each).mean for each in versions])
        states = (each.model.initial_values.values() for each in versions)
        self.start = np.column_stack([[-math.inf, 0, 0, _FIRST_STEP, 0, *each] for each in states])
        self.begins = self.work = 0.0

    def outcomes(self, days: Floats, amounts: Floats, edges: Floats, precise: bool) -> Floats:
        """The pest's highest density between each two `edges`, and last the pest-days."""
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
