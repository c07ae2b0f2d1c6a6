"""CasADi functions as machine code, run on many lanes at once. It needs no system compiler."""

from optbio.native.loop import Loop

__all__ = ["Loop"]
