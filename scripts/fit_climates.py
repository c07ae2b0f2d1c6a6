"""Computes the built-in climates from GHCN-Daily records of 1991 to 2005.

python -m scripts.fit_climates RECORDS STATIONS

RECORDS has the columns station, date, tmin_c and tmax_c; STATIONS has station, name and lat.
"""

import json
import sys
from pathlib import Path
from typing import Any

import pandas

import optbio

STATIONS = {
    "san-francisco": "USW00023234",
    "eureka": "USW00024213",
    "los-angeles": "USW00023174",
    "fresno": "USW00093193",
    "redding": "USW00024257",
    "death-valley": "USC00042319",
    "tahoe": "USC00048758",
}
TARGET = Path(__file__).parents[1] / "optbio/weather/climates.json"


def statistics(weather: optbio.Weather) -> dict[str, Any]:
    days = weather.to_frame().set_index("date")[["tmin", "tmax"]]
    by_month = days.groupby(pandas.DatetimeIndex(days.index).month)
    anomalies = (days - by_month.transform("mean")) / by_month.transform("std")
    summary = {}
    for name in days:
        summary[f"{name}_mean"] = by_month[name].mean().round(2).tolist()
        summary[f"{name}_sd"] = by_month[name].std().round(2).tolist()
    summary["correlation"] = round(anomalies["tmin"].corr(anomalies["tmax"]), 3)
    summary["persistence"] = [
        [round(anomalies[today].corr(anomalies[before].shift()), 3) for before in days]
        for today in days
    ]
    return summary


def main(records: str, stations: str) -> None:
    places = pandas.read_csv(stations).set_index("station")
    lines = [
        f'"{name}": '
        + json.dumps(
            {"station": code, "name": places["name"][code], "latitude": places["lat"][code]}
            | statistics(optbio.read_weather(records, station=code))
        )
        for name, code in STATIONS.items()
    ]
    credit = "Computed from NOAA NCEI GHCN-Daily (Menne et al. 2012), 1991 to 2005, in degrees C."
    TARGET.write_text(f'{{"credit": "{credit}", "climates": {{\n' + ",\n".join(lines) + "\n}}\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
