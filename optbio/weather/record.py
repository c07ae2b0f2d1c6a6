"""A clean daily weather record."""

import datetime as dt
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from optbio.arrays import Flags, Floats, Integers
from optbio.models.degree_days import single_sine
from optbio.tables import Reading
from optbio.weather.sun import as_dates

if TYPE_CHECKING:
    import pandas


@dataclass(frozen=True, eq=False)
class Weather:
    """One entry a day from `first_day`, in °C and MJ/m². A missing value is NaN.

    `discarded` counts what was thrown out, by reason.
    """

    source: str
    first_day: dt.date
    tmin: Floats = field(repr=False)
    tmax: Floats = field(repr=False)
    radiation: Floats = field(repr=False)
    station: str = ""
    latitude: float | None = None
    unit: str = "C"
    unit_evidence: str = ""
    synthetic: bool = False
    discarded: dict[str, int] = field(default_factory=dict)
    # With daily means alone, each stands for both the minimum and the maximum.
    has_daily_range: bool = True
    _read: tuple[Reading, ...] = field(default=(), repr=False)
    # The first day that was not recorded, and what stands for the days from then on.
    _assumed: tuple[dt.date, str] | None = field(default=None, repr=False)

    @property
    def last_day(self) -> dt.date:
        return self.first_day + dt.timedelta(len(self.tmin) - 1)

    def gaps(self) -> list[tuple[dt.date, dt.date]]:
        """The first and last day of each run of days that lack a temperature."""
        edges = np.flatnonzero(np.diff(is_missing(self), prepend=False, append=False)).tolist()
        return [
            (self.first_day + dt.timedelta(first), self.first_day + dt.timedelta(after - 1))
            for first, after in zip(edges[::2], edges[1::2], strict=True)
        ]

    def degree_days(self, base: float) -> Floats:
        """For each day, by the single sine method."""
        return single_sine(self.tmin, self.tmax, base)

    def to_frame(self) -> "pandas.DataFrame":
        import pandas

        columns = {"tmin": self.tmin, "tmax": self.tmax, "radiation": self.radiation}
        return pandas.DataFrame({"date": as_dates(ordinals(self)), **columns})

    def to_dict(self) -> dict[str, Any]:
        missing = int(is_missing(self).sum())
        return {
            "source": self.source,
            "station": self.station or None,
            "latitude": self.latitude,
            "synthetic": self.synthetic,
            "unit": self.unit,
            "unit_evidence": self.unit_evidence,
            "first_day": str(self.first_day),
            "last_day": str(self.last_day),
            "days_with_both": len(self.tmin) - missing,
            "days_missing": missing,
            "days_with_radiation": int((~np.isnan(self.radiation)).sum()),
            "gaps": [
                {"first_day": str(first), "last_day": str(last), "days": (last - first).days + 1}
                for first, last in self.gaps()
            ],
            "discarded": dict(self.discarded),
            "has_daily_range": self.has_daily_range,
            "read": [each.to_dict() for each in self._read],
        }


def ordinals(weather: Weather) -> Integers:
    return weather.first_day.toordinal() + np.arange(len(weather.tmin))


def is_missing(weather: Weather) -> Flags:
    return np.isnan(weather.tmin + weather.tmax)
