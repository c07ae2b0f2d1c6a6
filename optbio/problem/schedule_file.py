"""Schedules from users' tables and from stored results."""

import datetime as dt
import math
import re
from dataclasses import replace
from pathlib import Path
from typing import TypeVar

from optbio.errors import InputError
from optbio.problem.loading import read_result
from optbio.problem.schedule import MOST_RELEASES, Origin, Schedule
from optbio.problem.sections import MOST_DAYS
from optbio.problem.timing import SAME_TIME
from optbio.tables import Table, read_table
from optbio.tables.table import by_names
from optbio.text import quoted

_Value = TypeVar("_Value")
_read_header = by_names(
    {
        "day": ("days", "release day", "day number"),
        "date": ("dates", "release date"),
        "agent": ("agents", "enemy", "natural enemy", "species"),
        "amount": ("amounts", "quantity", "qty", "number released", "how many"),
    },
    ("day", "date"),
    ("amount",),
)
_WEEKDAY = re.compile(r"(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?", re.IGNORECASE)
_OTHER_UNIT = re.compile(r"thousand|million|000|\bpacks?\b|\bper\b|/|\bweeks?\b|\bhours?\b|10\^")


def read_schedule(path: Path, day_first: bool | None) -> Schedule:
    if path.suffix.lower() == ".json":
        return _from_result(path)
    table = _release_rows(
        read_table(
            path,
            _read_header,
            expected="the columns day (or date), agent and amount",
            numeric=("day", "amount"),
        )
    )
    amounts = _filled(table, "amount", table.numbers("amount"))
    agents = table.texts("agent") if "agent" in table else [""] * len(amounts)
    has_days = "day" in table
    if has_days:
        days = _filled(table, "day", table.numbers("day", at_most=MOST_DAYS))
        start = _start_implied(table, days) if "date" in table else None
    else:
        dates = _filled(table, "date", table.dates("date", day_first))
        first = min(dates, default=dt.date.min)
        start, days = first if dates else None, [(date - first).days for date in dates]
    places = tuple(table.place(row) for row in range(len(amounts)))
    return Schedule(
        zip(days, (agent or None for agent in agents), amounts, strict=True),
        start,
        _origin=Origin(places, has_days, "date" in table),
    )


def _release_rows(table: Table) -> Table:
    """The table without time columns that give no times."""
    if len(table.rows) > MOST_RELEASES:
        raise InputError(
            f"{table.source}: {len(table.rows):,} rows is over the limit of {MOST_RELEASES:,}. "
            "Check that it is a schedule, with one row for each release."
        )
    positions = dict(table.positions)
    for column in {"day", "amount"} & set(positions):
        name = table.header[positions[column]]
        if _OTHER_UNIT.search(name.casefold()):
            raise InputError(
                f"{table.source}: the column {quoted(name)} seems to be in another unit. Give "
                "days from the start and insects for the whole site, under 'day' and 'amount'."
            )
    if "day" in table and "date" in table:
        if not any(table.texts("date")):
            del positions["date"]
        elif all(not text or _WEEKDAY.fullmatch(text) for text in table.texts("day")):
            del positions["day"]
    return replace(table, positions=positions)


def _filled(table: Table, column: str, values: list[_Value | None]) -> list[_Value]:
    if None in values:
        raise InputError(
            f"{table.place(values.index(None))}: the {column} is empty. "
            "Fill it in, or remove the row."
        )
    return [value for value in values if value is not None]


def _start_implied(table: Table, days: list[float]) -> dt.date | None:
    """The date of day 0, when the file gives both. Editing only one of them is an error."""
    starts, odd_row = set(), 0
    for dates in table.date_readings("date").values():
        implied = {
            row: date.toordinal() - math.floor(day + SAME_TIME)
            for row, (date, day) in enumerate(zip(dates, days, strict=True))
            if date and abs(day) <= MOST_DAYS
        }
        if not implied:
            return None
        first = next(iter(implied.values()))
        odd = [row for row, start in implied.items() if start != first]
        if odd:
            odd_row = max(odd_row, odd[0])
        else:
            starts.add(max(1, first))
    if not starts:
        raise InputError(
            f"{table.place(odd_row)}: the day and the date do not agree with the rows above. "
            "Correct one, or delete the column that should not count."
        )
    return dt.date.fromordinal(starts.pop()) if len(starts) == 1 else None


def _from_result(path: Path) -> Schedule:
    rows = [each if isinstance(each, dict) else {} for each in read_result(path)["releases"]]
    places = tuple(f"{path}, release {i + 1}" for i in range(len(rows)))
    return Schedule(
        [(row.get("day", ""), row.get("agent"), row.get("amount", "")) for row in rows],
        _origin=Origin(places),
    )
