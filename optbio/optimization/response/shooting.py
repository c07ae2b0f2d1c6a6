"""The response of a model, by single shooting: adaptive steps, or a daily model's own."""

import copy
import math
from collections.abc import Sequence
from typing import Self

import numpy as np

from optbio.arrays import Floats
from optbio.batch import batch_for
from optbio.optimization.response.dynamics import state_groups
from optbio.optimization.response.rosenbrock import rodas
from optbio.problem import Problem, Schedule
from optbio.simulation.forward import simulate

# Up to this many states, short steps are cheap enough for the search too.
_SMALL_MODEL = 4
# By small model, then by precise. The pest's own error is about a hundredth of these.
_TOLERANCES = ((2e-3, 2e-5), (1e-4, 1e-6))


class Shooting:
    def __init__(self, versions: Sequence[Problem]) -> None:
        problem, model = versions[0], versions[0].model.definition
        self._is_daily, self._groups = problem.model.is_daily, state_groups(model)
        tolerances = _TOLERANCES[len(model.states) <= _SMALL_MODEL]
        self._batch = batch_for(versions, rodas, True, tolerances)
        if problem.so_far:
            present = np.column_stack([simulate(each, Schedule()).present for each in versions])
            self._batch.begin_at(problem.so_far.day, present)
        self.begins, self.start, self.work = self._batch.begins, self._batch.start, 0.0

    def outcomes(self, days: Floats, amounts: Floats, edges: Floats, precise: bool) -> Floats:
        found = self._batch.outcomes(days, amounts, edges, precise)
        self._charge()
        return found

    def advance(
        self, carry: Floats, amounts: Floats, begin: float, end: float
    ) -> tuple[Floats, Floats, Floats, Floats]:
        found = self._batch.advance(carry, amounts, begin, end)
        self._charge()
        return found

    def densities(self, carry: Floats) -> Floats:
        return self._groups @ self._batch.observed(carry)

    def resumed(self, carry: Floats, begin: float, end: float) -> Self:
        later = copy.copy(self)
        batch = later._batch = copy.copy(self._batch)
        later.start = batch.start = carry
        later.begins = batch.begins = math.floor(begin) if self._is_daily else begin
        batch.horizon = end
        return later

    def _charge(self) -> None:
        self.work, self._batch.work = self.work + self._batch.work, 0.0
