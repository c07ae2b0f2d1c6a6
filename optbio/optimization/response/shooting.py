"""The response of a continuous model, by single shooting with adaptive steps."""

import copy
from collections.abc import Sequence

import numpy as np

from optbio.arrays import Floats
from optbio.batch import Batch
from optbio.models.model import ContinuousModel
from optbio.native.adaptive import CARRY, adaptive_loop
from optbio.optimization.response.dynamics import state_groups
from optbio.optimization.response.rosenbrock import rodas
from optbio.problem import Problem, Schedule
from optbio.simulation.forward import simulate

# Up to this many states, short steps are cheap enough for the search too.
_SMALL_MODEL = 4
# By small model, then by precise. The pest's own error is about a hundredth of these.
_TOLERANCES = ((2e-3, 2e-5), (1e-4, 1e-6))


class Shooting(Batch):
    def __init__(self, versions: Sequence[Problem], model: ContinuousModel) -> None:
        tolerances = _TOLERANCES[len(model.states) <= _SMALL_MODEL]
        super().__init__(versions, adaptive_loop(model, rodas, smooths=True), tolerances)
        self._groups = state_groups(model)
        if seen := versions[0].so_far:
            present = np.column_stack([simulate(each, Schedule()).present for each in versions])
            self.begins = self.start[CARRY.index("time")] = seen.day
            self.start[CARRY.index("pest_days")], self.start[len(CARRY) :] = (
                present[-1],
                present[:-1],
            )

    def resumed(self, carry: Floats, begin: float, end: float) -> "Shooting":
        later = copy.copy(self)
        later.start, later.begins, later._horizon = carry, begin, end
        return later

    def densities(self, carry: Floats) -> Floats:
        return self._groups @ carry[len(CARRY) :]
