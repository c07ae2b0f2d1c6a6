"""A model under a batch of plans, or in a batch of versions, in one native call.

The last axis of every array is the lane. A lane that fails gives NaN.
"""

from optbio.batch.continuous import ContinuousBatch
from optbio.batch.daily import DailyBatch

__all__ = ["ContinuousBatch", "DailyBatch"]
