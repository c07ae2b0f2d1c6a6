"""Sunlight from latitude and the day's range of temperature (FAO paper 56, equations 21 and 50)."""

import numpy as np

from optbio.arrays import Floats, Integers

# Used when neither the problem nor the file gives one: the middle of California.
ASSUMED_LATITUDE = 37.0
# The day's range in °C, for a record of means alone.
ASSUMED_RANGE = 12.0
_UNIX_ORDINAL = 719_163


def as_dates(days: Integers) -> "np.ndarray[tuple[int], np.dtype[np.datetime64]]":
    return (days - _UNIX_ORDINAL).astype("datetime64[D]").ravel()


def day_of_year(days: Integers) -> Integers:
    dates = as_dates(days)
    return np.asarray(dates - dates.astype("datetime64[Y]"), dtype=np.intp) + 1


def month_of(days: Integers) -> Integers:
    """0 for January."""
    return as_dates(days).astype("datetime64[M]").astype(np.intp) % 12


def above_the_air(days: Integers, latitude: float) -> Floats:
    """MJ/m² a day at the top of the atmosphere."""
    angle, place = 2 * np.pi * day_of_year(days) / 365, np.radians(latitude)
    tilt = 0.409 * np.sin(angle - 1.39)
    sunset = np.arccos(np.clip(-np.tan(place) * np.tan(tilt), -1, 1))
    height = sunset * np.sin(place) * np.sin(tilt) + np.cos(place) * np.cos(tilt) * np.sin(sunset)
    return np.asarray(24 * 60 / np.pi * 0.082 * (1 + 0.033 * np.cos(angle)) * height)


def estimated_radiation(days: Integers, latitude: float, swing: Floats) -> Floats:
    return np.minimum(0.16 * np.sqrt(swing), 0.78) * above_the_air(days, latitude)
