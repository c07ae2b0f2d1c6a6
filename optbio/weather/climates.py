"""Synthetic weather from the monthly statistics of Californian stations."""

import datetime as dt
import json
from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np

from optbio.arrays import Floats
from optbio.weather import sun
from optbio.weather.record import Weather

DEFAULT_CLIMATE = "san-francisco"


@cache
def climates() -> dict[str, Any]:
    """Made by scripts/fit_climates.py."""
    text = files("optbio.weather").joinpath("climates.json").read_text(encoding="utf-8")
    return dict(json.loads(text)["climates"])


def generate(name: str, first_day: dt.date, count: int, seed: int) -> Weather:
    """A date gets the same weather whatever period it is asked for in."""
    climate = climates()[name]
    days = first_day.toordinal() + np.arange(count)
    last_year = (first_day + dt.timedelta(count)).year
    years = [_anomalies(climate, year, seed) for year in range(first_day.year, last_year + 1)]
    anomalies = np.vstack(years)[first_day.timetuple().tm_yday - 1 :][:count]
    middles = (np.arange(12) + 0.5) * 365.25 / 12

    def through_the_year(monthly: list[float]) -> Floats:
        return np.interp(sun.day_of_year(days), middles, monthly, period=365.25)

    tmin, tmax = (
        through_the_year(_knots(climate[f"{each}_mean"]))
        + through_the_year(climate[f"{each}_sd"]) * anomaly
        for each, anomaly in zip(("tmin", "tmax"), anomalies.T, strict=True)
    )
    return Weather(
        f"built-in climate {name}",
        first_day,
        np.minimum(tmin, tmax),
        np.maximum(tmin, tmax),
        np.full(count, np.nan),
        station=climate["station"],
        latitude=climate["latitude"],
        synthetic=True,
    )


def _knots(means: list[float]) -> list[float]:
    """Mid-month values whose straight joins have these monthly means."""
    identity = np.eye(12)
    averaging = 0.75 * identity + (np.roll(identity, 1, 0) + np.roll(identity, -1, 0)) / 8
    return list(np.linalg.solve(averaging, means).tolist())


def _anomalies(climate: dict[str, Any], year: int, seed: int) -> Floats:
    """A two-variable autoregression with the station's persistence and correlation."""
    same_day = np.array([[1, climate["correlation"]], [climate["correlation"], 1]])
    next_day = np.array(climate["persistence"])
    memory = next_day @ np.linalg.inv(same_day)
    noise = np.linalg.cholesky(same_day - memory @ next_day.T)

    def shocks(year: int) -> Floats:
        length = dt.date(year, 12, 31).timetuple().tm_yday
        return np.random.default_rng([seed, year]).standard_normal((length, 2)) @ noise.T

    # The end of the year before carries its warm or cold spell over.
    run_in = 60
    series = np.vstack([shocks(year - 1)[-run_in:], shocks(year)])
    for day in range(1, len(series)):
        series[day] += memory @ series[day - 1]
    return series[run_in:]
