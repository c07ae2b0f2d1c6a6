"""What the pest does under a batch of plans, and the derivatives of that."""

from optbio.draws.drawing import Draws
from optbio.filtering import at_best_guess
from optbio.optimization.response.dynamics import Diverged, Dynamics, Response, respond
from optbio.optimization.response.shooting import Shooting
from optbio.problem import Problem

__all__ = ["Diverged", "Dynamics", "Response", "dynamics_of", "respond"]


def dynamics_of(problem: Problem) -> Dynamics:
    """At its nominal figures."""
    return Shooting(Draws.nominal(at_best_guess(problem)))
