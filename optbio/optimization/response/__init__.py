"""What the pest does under a batch of plans, and the derivatives of that."""

from optbio.optimization.response.dynamics import Diverged, Dynamics, Response, respond
from optbio.optimization.response.shooting import Shooting
from optbio.problem import Problem

__all__ = ["Diverged", "Dynamics", "Response", "dynamics_of", "respond"]


def dynamics_of(*versions: Problem) -> Dynamics:
    """Several versions of one problem, such as its draws, take a lane each."""
    return Shooting(versions)
