"""The account of how a table was read, so that nothing is ignored in silence."""

from dataclasses import asdict, dataclass
from typing import Any


@dataclass(frozen=True)
class Used:
    heading: str
    meaning: str
    unit: str | None


@dataclass(frozen=True)
class LeftOut:
    """`rows` has the numbers of the first few."""

    reason: str
    count: int
    rows: list[int]


@dataclass(frozen=True)
class Reading:
    file: str
    sheet: str | None
    rows: int
    used: list[Used]
    ignored: list[str]
    left_out: list[LeftOut]
    notes: list[str]

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)
