"""Several versions of a system seen as one: in each window, the pest of the worst of them."""

from collections.abc import Sequence

import numpy as np

from optbio.arrays import Floats
from optbio.optimization.response import Dynamics, Response


class Ensemble:
    """Pest-days are those of `nominal`. The pests of the `others` are multiplied by `caution`."""

    def __init__(self, nominal: Dynamics, others: Sequence[Dynamics], caution: float) -> None:
        self._members, self._caution = [nominal, *others], caution
        self.work, self.begins = 0.0, nominal.begins

    def resumed(self, days: Floats, amounts: Floats, begin: float, end: float) -> "Ensemble":
        nominal, *others = (each.resumed(days, amounts, begin, end) for each in self._members)
        return Ensemble(nominal, others, self._caution)

    def respond(self, days: Floats, amounts: Floats, edges: Floats, precise: bool) -> Response:
        responses = [each.respond(days, amounts, edges, precise) for each in self._members]
        factors = np.append(1, np.full(len(responses) - 1, self._caution))
        highest = factors[:, None] * np.array([each.highest for each in responses])
        worst = np.append(highest.argmax(axis=0), 0)

        def derivatives(times: bool) -> Floats:
            combined = responses[0].derivatives(times).copy()
            for member in np.unique(worst[worst > 0]):
                rows = worst == member
                combined[rows] = self._caution * responses[member].derivatives(times)[rows]
            self._collect_work()
            return combined

        self._collect_work()
        return Response(highest.max(axis=0), responses[0].pest_days, derivatives)

    def _collect_work(self) -> None:
        """The mean, so that a search tries as many plans as it would on one member."""
        for member in self._members:
            self.work += member.work / len(self._members)
            member.work = 0.0
