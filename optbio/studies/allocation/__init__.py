"""`allocate`: one budget and one weekly supply across many sites."""

from optbio.studies.allocation.allocator import allocate
from optbio.studies.allocation.result import Allocation

__all__ = ["Allocation", "allocate"]
