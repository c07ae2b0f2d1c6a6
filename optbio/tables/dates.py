"""Dates as people spell them."""

import datetime as dt
import re
import unicodedata

from optbio.tables.grid import Cell

DAY_FIRST, MONTH_FIRST = "day first", "month first"

# English, Spanish, French, German, Italian and Portuguese.
_MONTH_NAMES = (
    "january enero janvier januar gennaio janeiro",
    "february febrero fevrier februar febbraio fevereiro",
    "march marzo mars marz mrz marco",
    "april abril avril aprile",
    "may mayo mai maggio maio",
    "june junio juin juni giugno junho",
    "july julio juillet juli luglio julho",
    "august agosto aout",
    "september septiembre septembre settembre setembro",
    "october octubre octobre oktober ottobre outubro",
    "november noviembre novembre novembro",
    "december diciembre decembre dezember dicembre dezembro",
)
_CLOCK = re.compile(
    r"(?:[t ,]+|\s+at\s+)\d{1,2}:\d\d(?::\d\d(?:[.,]\d+)?)?\s*(?:[ap]\.?m\.?)?"
    r"\s*(?:z|utc|gmt|[+-]\d\d:?(?:\d\d)?)?$"
)
_WEEKDAY = re.compile(r"^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")
_EXCEL_DAY_ZERO = dt.date(1899, 12, 30)
# 1954 to 2119: any other number is more likely something else than a spreadsheet's date.
_EXCEL_SERIALS = range(20_000, 80_000)


def readings(cell: Cell) -> dict[str, dt.date]:
    """The date in `cell` under each order of day and month that makes one."""
    if isinstance(cell, dt.date):
        return _either(dt.date(cell.year, cell.month, cell.day))
    if isinstance(cell, float):
        return _from_number(int(cell))
    text = unicodedata.normalize("NFKD", cell.casefold())
    text = "".join(letter for letter in text if not unicodedata.combining(letter))
    text = _WEEKDAY.sub("", _CLOCK.sub("", text))
    if re.fullmatch(r"\d{5,8}([.,]\d+)?", text):
        return _from_number(int(re.split("[.,]", text)[0]))
    text = re.sub(r"(?<=\d)(st|nd|rd|th|er)\b|\b(of|de)\b|[年月日]", " ", text)
    if not re.fullmatch(r"[a-z0-9 ,./\-–]+", text):
        return {}
    words, parts = re.findall("[a-z]+", text), re.findall("[0-9]+", text)
    if len(words) == 1 and len(parts) == 2:
        year, day = parts if len(parts[0]) == 4 else parts[::-1]
        return _either(_date(year, _month(words[0]), day))
    if words or len(parts) != 3:
        return {}
    first, second, third = parts
    if len(first) == 4:
        return _either(_date(first, second, third))
    orders = {DAY_FIRST: _date(third, second, first)}
    # Nobody who writes 01.03.2027 puts the month first, unless the numbers say so.
    if "." not in text or orders[DAY_FIRST] is None:
        orders[MONTH_FIRST] = _date(third, first, second)
    else:
        orders[MONTH_FIRST] = orders[DAY_FIRST]
    return {order: date for order, date in orders.items() if date}


def _either(date: dt.date | None) -> dict[str, dt.date]:
    return {DAY_FIRST: date, MONTH_FIRST: date} if date else {}


def _from_number(value: int) -> dict[str, dt.date]:
    if value in _EXCEL_SERIALS:
        return _either(_EXCEL_DAY_ZERO + dt.timedelta(days=value))
    digits = str(value)
    return _either(_date(digits[:4], digits[4:6], digits[6:])) if len(digits) == 8 else {}


def _month(word: str) -> str:
    months = [
        number
        for number, names in enumerate(_MONTH_NAMES, 1)
        if len(word) >= 3 and any(name.startswith(word) for name in names.split())
    ]
    return str(months[0]) if len(months) == 1 else "0"


def _date(year: str, month: str, day: str) -> dt.date | None:
    if len(year) not in (2, 4) or len(month) > 2 or len(day) > 2:
        return None
    century = 0 if len(year) == 4 else 2000 if int(year) < 69 else 1900
    try:
        return dt.date(century + int(year), int(month), int(day))
    except ValueError:
        return None
