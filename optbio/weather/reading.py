"""From a station file to a clean record, counting whatever has to be thrown out."""

import datetime as dt
from collections import Counter
from functools import lru_cache
from pathlib import Path

import numpy as np

from optbio.arrays import Flags, Floats, Integers
from optbio.errors import InputError
from optbio.files import PathLike
from optbio.text import nearest, quoted
from optbio.weather import sun, units
from optbio.weather.record import Weather
from optbio.weather.station_file import StationFile, read_station_file

_MOST_YEARS = 300
# Real extremes in 56 Californian records lie up to 22 °C, or 6 deviations, from their month.
_OUTLIER_DEGREES, _OUTLIER_DEVIATIONS = 23.0, 5.5
# Less is enough where the weather service itself flags the value as far out of range.
_FLAGGED_DEGREES = 12.0


def read_weather(path: PathLike, *, unit: str | None = None, station: str | None = None) -> Weather:
    """Read daily temperatures from a weather service's export or a table of your own.

    `unit` is "C", "F" or "0.1C", and is needed only where the file leaves it open. `station`
    picks one from a file that holds several.
    """
    if unit is not None and unit not in units.UNIT_NAMES:
        raise InputError(f'unit: is {quoted(unit)}. Use "C", "F" or "0.1C".')
    path = Path(path).expanduser()
    return _record(station_file(path), str(path), unit, station)


@lru_cache(maxsize=8)
def _record(file: StationFile, path: str, unit: units.Unit | None, station: str | None) -> Weather:
    try:
        return _cleaned(file, _rows_of(file, station), unit, path)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def station_file(path: Path) -> StationFile:
    try:
        status = path.stat()
    except OSError:
        return read_station_file(path)
    return _remembered(path, status.st_mtime_ns, status.st_size)


@lru_cache(maxsize=4)
def _remembered(path: Path, *_: int) -> StationFile:
    return read_station_file(path)


def _rows_of(file: StationFile, wanted: str | None) -> Flags:
    names = dict(zip(file.stations, file.names, strict=True))
    names.pop("", None)
    if not names or (wanted is None and len(names) == 1):
        return np.ones(len(file.days), dtype=bool)
    listed = ", ".join(list(names)[:6]) + f" and {len(names) - 6} more" * (len(names) > 6)
    if wanted is None:
        raise InputError(
            f'holds {len(names)} stations: {listed}. Choose one with station = "..." under '
            "[weather], or with --station."
        )
    matches = [
        code
        for code, name in names.items()
        if wanted.casefold() in (code.casefold(), code.casefold().split(":")[-1], name.casefold())
    ]
    if len(matches) != 1:
        close = nearest(wanted, names)
        fix = f"Did you mean '{close}'?" if close else f"It holds {listed}."
        raise InputError(f"has {len(matches) or 'no'} stations named {quoted(wanted)}. {fix}")
    return np.array([code == matches[0] for code in file.stations])


def _cleaned(file: StationFile, rows: Flags, given: units.Unit | None, source: str) -> Weather:
    days, columns = file.days[rows], {name: each[rows] for name, each in file.columns.items()}
    if np.isnan(columns["tmin"] + columns["tmax"]).all():
        raise InputError("no day has both temperatures. Export the minimum and the maximum.")
    if np.ptp(days) > _MOST_YEARS * 366:
        span = f"{dt.date.fromordinal(days.min())} to {dt.date.fromordinal(days.max())}"
        raise InputError(
            f"runs from {span}, over the limit of {_MOST_YEARS} years. Check the dates."
        )
    labels = [*file.labels["tmin"], *file.labels["tmax"]]
    unit, evidence = units.temperature_unit(labels, given, days, columns["tmin"], columns["tmax"])
    discarded = Counter[str]()
    tmin, tmax = (
        _credible(
            units.to_celsius(columns[name], unit), days, columns.get(f"{name} flag"), discarded
        )
        for name in ("tmin", "tmax")
    )
    is_reversed = tmin > tmax
    if is_reversed.sum() > max(3, len(days) / 2):
        raise InputError("the minimum is above the maximum on most days. Swap the two headings.")
    discarded["days with the minimum above the maximum"] = int(is_reversed.sum())
    latitudes = columns.get("latitude", np.zeros(0))
    latitude = next(iter(latitudes[np.abs(latitudes) <= 90].tolist()), file.latitude)
    table = np.column_stack([tmin, tmax, _radiation(file, days, columns, latitude)])
    table[is_reversed, :2] = np.nan
    table = _one_row_a_day(days, table, discarded)
    table.flags.writeable = False
    tmin, tmax, radiation = table.T
    return Weather(
        source,
        dt.date.fromordinal(days.min()),
        tmin,
        tmax,
        radiation,
        station=file.stations[int(np.argmax(rows))],
        latitude=latitude,
        unit=unit,
        unit_evidence=evidence,
        discarded=dict(+discarded),
    )


def _credible(
    values: Floats, days: Integers, flags: Floats | None, discarded: Counter[str]
) -> Floats:
    is_impossible = (values < units.COLDEST) | (values > units.HOTTEST)
    discarded["impossible values"] += int(is_impossible.sum())
    values, months = np.where(is_impossible, np.nan, values), sun.month_of(days)
    for month in range(12):
        rows = np.flatnonzero((months == month) & ~np.isnan(values))
        if len(rows) >= 20:
            distance = np.abs(values[rows] - np.median(values[rows]))
            limit = max(_OUTLIER_DEGREES, _OUTLIER_DEVIATIONS * 1.48 * float(np.median(distance)))
            is_flagged = flags is not None and flags[rows] > 0
            is_outlier = distance > np.where(is_flagged, _FLAGGED_DEGREES, limit)
            discarded["values far outside their month's range"] += int(is_outlier.sum())
            values[rows[is_outlier]] = np.nan
    return values


def _radiation(
    file: StationFile, days: Integers, columns: dict[str, Floats], latitude: float | None
) -> Floats:
    values = columns.get("radiation", np.full(len(days), np.nan))
    if "day length" in columns:
        # Daymet averages over the hours of daylight only.
        values = values * columns["day length"] / 86_400
    ceiling = sun.above_the_air(days, sun.ASSUMED_LATITUDE if latitude is None else latitude)
    factor = units.sunlight_factor(file.labels.get("radiation", []), values, ceiling)
    values = values * (factor or np.nan)
    return np.where((values >= 0) & (values < 45), values, np.nan)


def _one_row_a_day(days: Integers, table: Floats, discarded: Counter[str]) -> Floats:
    """Where a date is repeated with different values, neither is trusted."""
    index = days - days.min()
    lowest, highest = np.full((2, index.max() + 1, table.shape[1]), np.nan)
    np.fmin.at(lowest, index, table)
    np.fmax.at(highest, index, table)
    disagrees = highest - lowest > 0.06
    dates, conflicts = len(np.unique(index)), int(disagrees[:, :2].any(axis=1).sum())
    if conflicts > max(3, dates / 2):
        raise InputError(
            "most dates have several different rows. Export daily values, of one station or with "
            "a station column."
        )
    discarded["repeated dates"] = len(days) - dates
    discarded["days whose repeats disagree"] = conflicts
    return np.where(disagrees, np.nan, lowest)
