"""All that the optimiser needs to know of a model: how the pest responds to releases."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

from optbio.arrays import Floats


class Diverged(ArithmeticError):
    """The optimiser's own simulation failed at these releases."""


@dataclass(frozen=True)
class Response:
    """`highest` is the pest's highest density in each window of time.

    `derivatives(times)` is indexed by window (with pest-days last), by visit, and by agent (with
    the visit's time last, which may be left at 0 unless `times`).
    """

    highest: Floats
    pest_days: float
    derivatives: Callable[[bool], Floats]


class Dynamics(Protocol):
    # Arithmetic done so far. It limits the search in a way that does not depend on the machine.
    work: float
    # The day on which the simulation begins.
    begins: float

    def respond(self, days: Floats, amounts: Floats, edges: Floats, precise: bool) -> Response:
        """`days` ascend; `amounts` has a row for each and a column for each agent.

        Unless `precise`, values may be off by 1e-4 and derivatives by 1e-2.
        """

    def resumed(self, days: Floats, amounts: Floats, begin: float, end: float) -> "Dynamics":
        """The same system from day `begin` to day `end`, after these earlier releases."""
