"""Numbers as people spell them."""

import math
import re
from collections.abc import Iterable

from optbio.tables.grid import Cell

_SPACED_THOUSANDS = re.compile(r"[+-]?\d{1,3}([ '’_]\d{3})+([.,]\d+)?")


def _spelling(decimal: str, thousands: str) -> re.Pattern[str]:
    point, comma = re.escape(decimal), re.escape(thousands)
    grouped = rf"[1-9]\d{{0,2}}({comma}\d{{3}})+|[1-9]\d?({comma}\d\d)+{comma}\d{{3}}"
    return re.compile(rf"[+-]?((\d+|{grouped})({point}\d*)?|{point}\d+)([eE][+-]?\d+)?")


_SPELLINGS = {".": _spelling(".", ","), ",": _spelling(",", ".")}


def readings(text: str) -> dict[str, float]:
    """The value of `text` under each decimal mark that can spell it."""
    text = text.replace("−", "-").replace("–", "-")
    if _SPACED_THOUSANDS.fullmatch(text):
        text = re.sub("[ '’_]", "", text)
        marks = [mark for mark in ".," if mark in text] or [".", ","]
    else:
        marks = [".", ","]
    values = {
        mark: float(text.replace("," if mark == "." else ".", "").replace(",", "."))
        for mark in marks
        if _SPELLINGS[mark].fullmatch(text)
    }
    return {mark: value for mark, value in values.items() if math.isfinite(value)}


def decimal_marks(cells: Iterable[Cell]) -> set[str]:
    """The decimal marks that some cell proves to be in use."""
    marks: set[str] = set()
    for text in {cell for cell in cells if isinstance(cell, str)}:
        possible = readings(text)
        if len(possible) == 1:
            marks.update(possible)
    return marks


_PART = r"\d{1,2}(?:[.,]\d+)?"
_DEGREES = re.compile(
    r"([NSEW])?\s*([+-]?\d{1,3}(?:[.,]\d+)?)"
    rf"(?:\s*(?:[°ºo]|deg(?:rees)?)\s*(?:({_PART})\s*['\u2032’]\s*(?:({_PART})[\"”'\u2032]*)?)?)?"
    r"(?!\d)[\s,]*\(?(?:([NSEW])(?:orth|outh|ast|est)?\b)?",
    re.IGNORECASE,
)


def degrees(text: str, whole: bool = True) -> float | None:
    """From -33.9, 33.9 S or 33°54'S. Unless `whole`, more text may follow."""
    if whole and (plain := readings(text)):
        return min(plain.values(), key=abs)
    found = (_DEGREES.fullmatch if whole else _DEGREES.match)(text.replace("−", "-").strip())
    if not found:
        return None
    before, *parts, after = found.groups()
    whole_degrees, minutes, seconds = (float((part or "0").replace(",", ".")) for part in parts)
    size = abs(whole_degrees) + minutes / 60 + seconds / 3600
    return (
        -size if parts[0].startswith("-") or (before or after or "").upper() in ("S", "W") else size
    )
