"""What the pest does under a batch of plans, and the derivatives of that."""

from optbio.models.model import ContinuousModel, DailyModel
from optbio.optimization.response.dynamics import Diverged, Dynamics, Response, respond
from optbio.optimization.response.shooting import Shooting
from optbio.optimization.response.stepping import Stepping
from optbio.problem import Problem

__all__ = ["Diverged", "Dynamics", "Response", "dynamics_of", "respond"]


def dynamics_of(*versions: Problem) -> Dynamics:
    """Several versions of one problem, such as its draws, take a lane each."""
    model = versions[0].model.definition
    if isinstance(model, DailyModel):
        return Stepping(versions, model)
    assert isinstance(model, ContinuousModel)
    return Shooting(versions, model)
