"""The weather of a simulated period, with no day missing."""

import datetime as dt
from dataclasses import dataclass

import numpy as np

from optbio.arrays import Floats
from optbio.errors import InputError
from optbio.phrases import setting, syntax
from optbio.text import counted, sentence_case
from optbio.weather import sun
from optbio.weather.record import Weather, is_missing, ordinals


@dataclass(frozen=True, eq=False)
class Period:
    """`description` says where the weather came from and what was filled in or estimated."""

    first_day: dt.date
    tmin: Floats
    tmax: Floats
    radiation: Floats
    description: str
    synthetic: bool
    days_filled: int
    # The first and the last of the days that follow the record.
    not_recorded: tuple[dt.date, dt.date] | None = None

    def to_dict(self) -> dict[str, object]:
        found = {name: getattr(self, name) for name in ("description", "synthetic", "days_filled")}
        assumed = self.not_recorded
        return found | ({"not_recorded": [*map(str, assumed)]} if assumed else {})


def period_of(
    weather: Weather,
    first_day: dt.date,
    count: int,
    *,
    max_gap: int,
    latitude: float | None = None,
    warming: float = 0.0,
) -> Period:
    """Gaps of up to `max_gap` days are filled by straight lines between their neighbours."""
    last_day = first_day + dt.timedelta(count - 1)
    if first_day < weather.first_day or last_day > weather.last_day:
        then = " Or say what follows the record, with " + setting("weather.then")
        then += syntax(' = "recent".', ".")
        raise InputError(
            f"runs from {weather.first_day} to {weather.last_day}, but the simulation needs "
            f"{first_day} to {last_day}.",
            "Change "
            + setting("start")
            + syntax(", ", " or ")
            + setting("horizon")
            + syntax(" or model.spin_up.", ", or choose another file.")
            + (then if first_day >= weather.first_day else ""),
            source=weather.source,
        )
    for first, last in weather.gaps():
        length = (last - first).days + 1
        if length > max_gap and first <= last_day and last >= first_day:
            raise InputError(
                f"has no temperatures from {first} to {last}, {counted(length, 'day')}, and "
                f"weather.max_gap fills at most {max_gap}.",
                "Raise " + setting("max_gap") + ", choose other dates, or use another station.",
                source=weather.source,
            )
    days, offset = first_day.toordinal() + np.arange(count), (first_day - weather.first_day).days
    inside = slice(offset, offset + count)
    one, other = (
        np.interp(days, ordinals(weather)[~np.isnan(values)], values[~np.isnan(values)])
        for values in (weather.tmin, weather.tmax)
    )
    tmin, tmax = np.minimum(one, other) + warming, np.maximum(one, other) + warming
    known = weather.latitude if latitude is None else latitude
    place = sun.ASSUMED_LATITUDE if known is None else known
    measured = weather.radiation[inside]
    is_dark = np.isnan(measured)
    filled = int(is_missing(weather)[inside].sum())
    facts = [f"{'Synthetic' if weather.synthetic else 'Recorded'}, from {weather.source}"]
    if weather.synthetic and weather.tmin.min() == weather.tmax.max():
        facts = [sentence_case(weather.source)]
    facts += [f"station {weather.station}"] * bool(weather.station and not weather.synthetic)
    facts += [f"{first_day} to {last_day}"] * (not weather.synthetic)
    assumed = None
    if weather._assumed:
        assumed = max(weather._assumed[0], first_day), last_day
        facts.append(f"not recorded from {assumed[0]} on, and taken as {weather._assumed[1]}")
    facts += [f"{counted(filled, 'missing day')} filled"] * bool(filled)
    facts += [f"shifted by {warming:+g} °C"] * bool(warming)
    facts += ["daily means alone, with no daily range"] * (not weather.has_daily_range)
    if is_dark.any():
        where = f"{'an assumed ' * (known is None)}latitude {place:.3g}"
        facts.append(f"sunlight estimated on {counted(is_dark.sum(), 'day')} for {where}")
    swing = tmax - tmin if weather.has_daily_range else np.full(count, sun.ASSUMED_RANGE)
    radiation = np.where(is_dark, sun.estimated_radiation(days, place, swing), measured)
    description = "; ".join(facts) + "."
    return Period(first_day, tmin, tmax, radiation, description, weather.synthetic, filled, assumed)


def constant(temperature: float, first_day: dt.date, count: int) -> Weather:
    """As in a glasshouse: the same every day, under 15 MJ/m² of light."""
    steady, light = np.full(count, temperature), np.full(count, 15.0)
    return Weather(
        f"a constant {temperature:g} °C", first_day, steady, steady, light, synthetic=True
    )
