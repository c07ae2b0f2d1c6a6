"""A weather file's rows as numbers, before units and errors are looked at."""

import datetime as dt
import itertools
import re
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from optbio.arrays import Floats, Integers
from optbio.errors import InputError
from optbio.files import decode
from optbio.tables import Table, read_table
from optbio.tables.grid import Cell, read_content
from optbio.tables.table import MISSING
from optbio.weather.columns import read_header

_MISSING = (*MISSING, "m", "mm", "---", "*", "***", "s", "missing", "#div/0!", "#value!", "x", "?")
_MISSING_NUMBERS = (-9999, -9999.9, -999, -999.9, -99.9, -99, 999.9, 9999, 9999.9, 99999)
_GHCN_LINE = re.compile(r"([A-Z0-9_-]{11})(\d{4})(\d\d)([A-Z][A-Z0-9*]{3})((?:[ \d-]{5}.{0,3})+)$")
_LATITUDE = re.compile(r"\blat(?:itude)?\b[\s:=,]*(-?\d{1,2}(?:\.\d+)?)(?!\d)", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class StationFile:
    """One entry for each row. `days` are ordinals; a missing value is NaN.

    `labels` holds whatever the file says about a column's unit, most specific first.
    """

    stations: list[str]
    names: list[str]
    days: Integers
    columns: dict[str, Floats]
    labels: dict[str, list[str]] = field(default_factory=dict)
    latitude: float | None = None


def read_station_file(path: Path) -> StationFile:
    content = read_content(path)
    if _GHCN_LINE.match(
        content[:300].decode("latin-1").lstrip("ï»¿").splitlines()[0] if content else ""
    ):
        return _from_ghcn(decode(content, path), path)
    table = read_table(
        path,
        read_header,
        expected="a date and the day's lowest and highest temperature, such as date, tmin, tmax",
        numeric=("tmin", "tmax"),
    )
    table, unit_rows = _data_rows(table)
    if not table.rows:
        raise InputError(f"{path}: has a header but no days. Export the record again.")
    preamble = [" ".join(str(cell) for cell in row if cell != "") for row in table.preamble]
    is_dssat = any(re.match(r"[*$]WEATHER|INSI\b", line) for line in preamble)
    columns = {
        name: _values(table, name)
        for name in ("tmin", "tmax", "radiation", "day length", "latitude")
        if name in table
    }
    for name in ("tmin flag", "tmax flag"):
        if name in table:
            columns[name] = np.isin(table.texts(name), ["R", "S"]).astype(float)
    labels = {name: _labels(table, name, unit_rows, preamble) for name in columns}
    if is_dssat:
        labels |= {"tmin": ["C"], "tmax": ["C"], "radiation": ["MJ"]}
    blank = [""] * len(table.rows)
    stations, names = (table.texts(n) if n in table else blank for n in ("station", "name"))
    return StationFile(stations, names, _days(table, is_dssat), columns, labels, _latitude(table))


def _data_rows(table: Table) -> tuple[Table, list[list[Cell]]]:
    """Sets aside rows that have no date and no temperature: units, rules and footnotes."""
    when, low, high = (
        table.positions[n] for n in ("date" if "date" in table else "year", "tmin", "tmax")
    )
    kept, others = [], []
    for index, row in enumerate(table.rows):
        has_date = str(row[when])[:1].isdigit() or re.search(r"[ -]\d{2,4}$", str(row[when]))
        has_value = any(re.fullmatch(r"-?[\d.,]+", str(row[i])) for i in (low, high))
        if has_date or has_value:
            kept.append(index)
        elif not kept:
            others.append(row)
    numbers = [table.row_numbers[i] for i in kept]
    return replace(table, rows=[table.rows[i] for i in kept], row_numbers=numbers), others


def _values(table: Table, column: str) -> Floats:
    position = table.positions[column]
    # A letter after a figure is a quality flag, and a degree sign is its unit.
    marked = re.compile(r"(-?[\d.,]+)\s*(?:[A-Za-z*]|°[CF]?)")
    bare = {c: m[1] for c in set(table.texts(column)) if (m := marked.fullmatch(c))}
    if bare:
        rows = [
            [*r[:position], bare.get(str(r[position]), r[position]), *r[position + 1 :]]
            for r in table.rows
        ]
        table = replace(table, rows=rows)
    try:
        values = np.array(table.numbers(column, at_most=999, missing=_MISSING), dtype=float)
    except InputError:
        if column in ("tmin", "tmax"):
            raise
        return np.full(len(table.rows), np.nan)
    return np.where(np.isin(values, _MISSING_NUMBERS), np.nan, values)


def _labels(
    table: Table, column: str, unit_rows: list[list[Cell]], preamble: list[str]
) -> list[str]:
    position = table.positions[column]
    name = table.header[position]
    labels = [name, *(str(row[position]) for row in unit_rows)]
    labels += [text[text.index("°") :] for text in table.texts(column)[:1] if "°" in text]
    # A legend above the table goes by the column's name or by its number.
    legend = re.compile(rf"#?\s*({re.escape(name)}|{position + 1})\b[\s:=]+(.*[A-Za-z].*)")
    return labels + [found[2] for line in preamble if (found := legend.match(line))]


def _days(table: Table, is_dssat: bool) -> Integers:
    if "date" in table and not is_dssat:
        orders = [
            np.array([date.toordinal() if date else -1 for date in dates])
            for dates in table.date_readings("date").values()
        ]
        # Of 01/02, 02/02, 03/02 and the reverse, the right reading is the one that runs day by day.
        runs = [np.count_nonzero(np.abs(np.diff(days)) == 1) for days in orders]
        if len(orders) > 1 and runs[0] == runs[1] and (orders[0] != orders[1]).any():
            row = int(np.argmax(orders[0] != orders[1]))
            raise InputError(
                f"{table.place(row)}: '{table.texts('date')[row]}' could have the day or the month "
                "first. Write dates as year-month-day."
            )
        days = orders[int(np.argmax(runs))]
    else:
        days = np.array([_ordinal(*parts) for parts in _date_parts(table)])
    if (days < 0).any():
        raise InputError(
            f"{table.place(int(np.argmax(days < 0)))}: the date is empty or does not exist. "
            "Correct it, or remove the row."
        )
    return days


def _date_parts(table: Table) -> list[tuple[float | None, ...]]:
    if "date" in table:
        codes = [code or 0 for code in table.numbers("date")]
        years = [code // 1000 for code in codes]
        years = [year + (0 if year > 99 else 2000 if year < 40 else 1900) for year in years]
        return [(year, None, code % 1000) for year, code in zip(years, codes, strict=True)]
    if "month" in table:
        months = [month or 0 for month in table.numbers("month")]
        return list(zip(table.numbers("year"), months, table.numbers("day"), strict=True))
    return list(zip(table.numbers("year"), itertools.repeat(None), table.numbers("day of year")))


def _ordinal(year: float | None, month: float | None, day: float | None) -> int:
    """Without a month, `day` counts through the year. A date that does not exist gives -1."""
    try:
        if month is not None:
            return dt.date(int(year or 0), int(month), int(day or 0)).toordinal()
        date = dt.date(int(year or 0), 1, 1) + dt.timedelta(int(day or 0) - 1)
    except (ValueError, OverflowError):
        return -1
    return date.toordinal() if date.year == year else -1


def _latitude(table: Table) -> float | None:
    rows = [" ".join(map(str, row)).split() for row in table.preamble]
    for row, below in itertools.pairwise([*rows, []]):
        if found := _LATITUDE.search(" ".join(row)):
            return float(found[1]) if abs(float(found[1])) <= 90 else None
        heads = [i for i, word in enumerate(row) if word.casefold() in ("lat", "latitude")]
        if heads and re.fullmatch(r"-?[1-8]?\d(\.\d+)?", "".join(below[heads[0] : heads[0] + 1])):
            return float(below[heads[0]])
    return None


def _from_ghcn(text: str, path: Path) -> StationFile:
    """GHCN-Daily's fixed-width form: a line for each month of each element, in tenths of °C."""
    values: dict[tuple[str, int], dict[str, float]] = {}
    for number, line in enumerate(text.split("\n"), 1):
        found = _GHCN_LINE.match(line)
        if not found and line.strip():
            raise InputError(f"{path}, line {number}: is not a GHCN-Daily line. Fetch it again.")
        if found and found[4] in ("TMIN", "TMAX"):
            for day in range(31):
                entry = found[5][8 * day : 8 * day + 8].ljust(8)
                ordinal = _ordinal(int(found[2]), int(found[3]), day + 1)
                # The seventh character marks a value that failed NOAA's own checks.
                is_good = re.fullmatch(r" *-?\d{1,3}", entry[:5]) and entry[6] == " "
                if ordinal > 0:
                    both = values.setdefault((found[1], ordinal), {})
                    both[found[4].lower()] = float(entry[:5]) if is_good else np.nan
    if not values:
        raise InputError(f"{path}: has no TMIN or TMAX. Choose a station that records temperature.")
    columns = {
        n: np.array([each.get(n, np.nan) for each in values.values()]) for n in ("tmin", "tmax")
    }
    stations, days = [station for station, _ in values], np.array([day for _, day in values])
    return StationFile(stations, stations, days, columns, {name: ["0.1C"] for name in columns})
