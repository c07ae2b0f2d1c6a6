"""How large a release matters, from the model's own response: no unit of the user's is special."""

import math

import numpy as np

from optbio.arrays import Floats
from optbio.optimization.response import Diverged, Dynamics

_DECADES = 10.0 ** np.arange(-32, 32).reshape(-1, 8)
_PROBES = 24
# The effect is taken over a few days, before a small release has had time to multiply.
_SPAN_DAYS = 12.0


def strong_releases(dynamics: Dynamics, agents: int, horizon: float, eil: float | None) -> Floats:
    """For each agent, the release that has half the effect that any release can have."""
    begins = dynamics.begins
    edges = np.linspace(begins, horizon, _PROBES + 1)
    highest = dynamics.outcomes(np.zeros((0, 1)), np.zeros((0, agents, 1)), edges, False)[:-1, 0]
    if not np.isfinite(highest).all():
        raise Diverged
    # The pest must be there, or there is nothing to have an effect on.
    enough = min(eil or 10 * highest[0] or math.inf, highest.max() / 2)
    present = edges[np.argmax(highest >= enough)]
    day = max(begins, math.floor(min(present, horizon - _SPAN_DAYS)))
    carry, _, _ = dynamics.advance(dynamics.start, np.zeros((agents, 1)), begins, day)
    return np.array(
        [
            _half_effect(dynamics, carry, one, day, min(horizon, day + _SPAN_DAYS))
            or _half_effect(dynamics, dynamics.start, one, begins, horizon)
            or 1.0
            for one in np.eye(agents)
        ]
    )


def _half_effect(
    dynamics: Dynamics, carry: Floats, agent: Floats, begin: float, end: float
) -> float | None:
    def pest_days(sizes: Floats) -> Floats:
        return dynamics.advance(carry, agent[:, None] * sizes, begin, end)[2]

    left = np.zeros(0)
    for sizes in _DECADES:
        left = np.fmin.accumulate(np.append(left, found := pest_days(sizes)))
        drops = -np.diff(left) / (abs(left[0]) or 1)
        if not found[-1] > 0.02 * left[0] or drops.max() > max(0.1, 10 * drops[-1]):
            break
    if not left[0] - left[-1] > 1e-9 * abs(left[0]):
        return None
    # An enemy that multiplies from any trace has an effect spread thinly over many decades.
    steepest = int(drops.argmax())
    around = [max(0, steepest - 2), min(len(left) - 1, steepest + 3)]
    half = left[around].mean()
    above = _DECADES.flat[np.argmax(left <= half)]
    sizes = np.geomspace(above / 10, above, 8)
    return math.exp(np.interp(-half, np.fmax.accumulate(-pest_days(sizes)), np.log(sizes)))
