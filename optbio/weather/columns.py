"""Finds a weather table's columns by what their names mean."""

import re
import unicodedata

_EXTREMES = {
    "tmax": {"max", "maximum", "maxima", "maximale", "massima", "high", "hi", "highest"},
    "tmin": {"min", "minimum", "minima", "minimale", "low", "lo", "lowest"},
}
_CODES = {
    "tmax": {"tmax", "maxt", "tx", "txk", "tasmax", "tmmx", "maxtemp", "tempmax", "tmx", "mxt"},
    "tmin": {"tmin", "mint", "tn", "tnk", "tasmin", "tmmn", "mintemp", "tempmin", "tmn", "mnt"},
}
_TEMPERATURE = {"t", "t2m", "ta", "temp", "tmp", "temperature", "temperatura", "temperatur", "air"}
# A column is air temperature only if each word of its name is known to fit. That keeps out soil,
# dew point, apparent temperature and flags without having to list them.
_FILLERS = {"2m", "2", "m", "at", "daily", "day", "value", "deg", "degree", "degrees", "in", "o"}
_FILLERS |= {"c", "f", "degc", "degf", "oc", "of", "celsius", "fahrenheit", "tenths", "0", "1"}
_FLAGS = {"attributes", "flag", "qc", "source"}
_NAMES = {
    "date": (
        *("date", "fecha", "datum", "data", "yyyymmdd", "local date", "date time", "datetime"),
        *("mess datum", "day date", "timestamp", "valid", "time"),
    ),
    "year": ("year", "yr", "yyyy", "ano", "anno", "annee", "jahr"),
    "month": ("month", "mo", "mon", "mm", "mes", "mois", "monat", "mese"),
    "day": ("day", "da", "dy", "dd", "dia", "jour", "tag", "giorno", "day of month"),
    "day of year": ("doy", "yday", "day of year", "julian day", "julian", "jul", "jday"),
    "station": (
        *("station", "station id", "stn id", "stn", "indicativo", "weather station", "stations id"),
        *("station number", "location id", "site", "id", "station name", "stn name", "name"),
    ),
    "name": ("name", "station name", "stn name", "nombre"),
    "latitude": ("latitude", "lat", "latitud"),
    "day length": ("dayl",),
}
_SUNLIGHT = re.compile(
    r"srad|radn|sol|solar|rsds|radiation|allsky sfc sw dwn|"
    r"(day |daily |total )?(sol|solar|shortwave|global) (rad|radiation|exposure).*|srad .*"
)


def words(name: str) -> list[str]:
    """The words of a column's name, without its note in brackets."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    plain = re.sub(r"\(.*?\)|\[.*?\]", " ", plain)
    return re.findall(r"[a-z0-9]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", plain).casefold())


def read_header(header: list[str]) -> dict[int, str] | None:
    split = [words(name) for name in header]
    positions = _temperatures(split)
    if len(positions) < 2:
        return None
    names = [" ".join(each) for each in split]
    for column, aliases in _NAMES.items():
        taken = positions.values()
        found = (
            i for alias in aliases for i, n in enumerate(names) if n == alias and i not in taken
        )
        if (position := next(found, None)) is not None:
            positions[column] = position
    if not _keep_one_date(positions, names):
        return None
    sunlight = (i for i, name in enumerate(names) if _SUNLIGHT.fullmatch(name) and "qc" not in name)
    if (position := next(sunlight, None)) is not None:
        positions["radiation"] = position
    for column in _EXTREMES:
        own = names[positions[column]]
        flags = [i for i, name in enumerate(names) if name in (f"qc {own}", f"{own} qc")]
        flags += [positions[column] + 1] * (names[positions[column] + 1 :][:1] == ["qc"])
        if flags:
            positions[f"{column} flag"] = flags[0]
    return {position: column for column, position in positions.items()}


def _temperatures(split: list[list[str]]) -> dict[str, int]:
    extremes = _EXTREMES["tmax"] | _EXTREMES["tmin"]
    best: dict[str, tuple[bool, int]] = {}
    subject: set[str] = set()
    for position, each in enumerate(split):
        own = set(each) - _FILLERS - extremes
        is_extreme = bool(set(each) & extremes)
        # In "Soil max, min" the bare "min" is the soil's too.
        about = own or subject
        if not own & _FLAGS:
            subject = about if is_extreme else set()
        for column in _EXTREMES:
            is_code = bool(own & _CODES[column]) and own <= _CODES[column] | _TEMPERATURE
            if is_code or (set(each) & _EXTREMES[column] and about <= _TEMPERATURE):
                best[column] = min(best.get(column, (True, len(split))), (not about, position))
    return {column: position for column, (_, position) in best.items()}


def _keep_one_date(positions: dict[str, int], names: list[str]) -> bool:
    """Leaves the columns of the one best way in which the table gives dates."""
    ways = [("year", "month", "day"), ("year", "day of year"), ("year", "day"), ("date",), ("day",)]
    if "date" in positions and names[positions["date"]] != "time" and "month" not in positions:
        ways.insert(0, ("date",))
    way = next((way for way in ways if all(column in positions for column in way)), ())
    kept = [positions[column] for column in way]
    for column in ("date", "year", "month", "day", "day of year"):
        positions.pop(column, None)
    meanings = {1: ("date",), 2: ("year", "day of year"), 3: ("year", "month", "day")}
    positions.update(zip(meanings.get(len(way), ()), kept, strict=True))
    return bool(way)
