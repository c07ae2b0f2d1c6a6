"""A list of weather stations and where they are."""

import math
from dataclasses import dataclass
from pathlib import Path

from optbio.errors import InputError
from optbio.tables import read_table
from optbio.tables.table import MISSING, by_names

_read_header = by_names(
    {
        "station": ("station id", "stn id", "id", "code"),
        "name": ("station name", "stn name"),
        "latitude": ("lat",),
        "longitude": ("lon", "long", "lng"),
        "elevation": ("elev m", "elev", "elevation m", "altitude"),
    },
    ("station",),
    ("latitude",),
    ("longitude",),
)


@dataclass(frozen=True)
class Station:
    """The elevation is in metres, and NaN if it is not given."""

    code: str
    name: str
    latitude: float
    longitude: float
    elevation: float


def read_stations(path: Path) -> list[Station]:
    numeric = ("latitude", "longitude", "elevation")
    expected = "the columns station, latitude and longitude"
    table = read_table(path, _read_header, expected=expected, numeric=numeric)
    codes = table.texts("station")
    names = table.texts("name") if "name" in table else codes
    latitudes, longitudes = (table.numbers(name, at_most=180) for name in numeric[:2])
    heights: list[float | None] = [None] * len(codes)
    metres = 1.0
    if "elevation" in table:
        heights = table.numbers("elevation", missing=MISSING)
        heading = table.header[table.positions["elevation"]].casefold()
        metres = 0.3048 if "ft" in heading or "feet" in heading else 1.0
    stations: dict[str, Station] = {}
    for row, (code, latitude, longitude) in enumerate(
        zip(codes, latitudes, longitudes, strict=True)
    ):
        if latitude is None or longitude is None or abs(latitude) > 90 or abs(longitude) > 360:
            raise InputError(
                f"{table.place(row)}: give the latitude and longitude in decimal degrees."
            )
        if not code or code in stations:
            raise InputError(
                f"{table.place(row)}: the station is empty or repeated. List each once."
            )
        height = heights[row]
        elevation = math.nan if height is None else height * metres
        stations[code] = Station(code, names[row] or code, latitude, longitude, elevation)
    if not stations:
        raise InputError(f"{path}: lists no station. Add a row for each.")
    return list(stations.values())
