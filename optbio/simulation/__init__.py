"""Forward simulation of the full model, and the verdict on a schedule."""

from optbio.simulation.verifier import Verification, verify

__all__ = ["Verification", "verify"]
