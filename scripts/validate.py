"""Prints the figures of docs/validation.md that come from public weather records.

python -m scripts.validate FOLDER

FOLDER holds sfo.csv, california-1991-2005.csv.gz and california-stations.csv.
"""

import datetime as dt
import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

import optbio
from optbio.problem.climate import weather_of
from optbio.weather.degree_days import single_sine
from scripts.albany import ARRIVALS, CASES, DAYS, run

STAGES = ("immatures", "second_instars", "adults", "parasitoid_larvae", "predator_larvae")


def show(label: str, stages: dict[str, Any]) -> None:
    cells = (f"{name} {stages[name].max():.2g} / {stages[name].mean():.2g}" for name in STAGES)
    change = np.diff(np.log(stages["immatures"]), 2).std()
    print(f"{label:32}", "; ".join(cells), f"; roughness {change:.1e}")


def albany(record: Path) -> None:
    keys = {"weather": {"file": record}, "start": "1991-03-01", "horizon": DAYS}
    weather = weather_of(optbio.load("oleander-bay", keys))
    print(f"Degree-days above 11: {single_sine(weather.tmin, weather.tmax, 11).sum():.0f}")
    print("Highest / mean over the last two years")
    with tempfile.TemporaryDirectory() as folder:
        mild = Path(folder) / "mild.csv"
        days = (dt.date(1991, 3, 1) + dt.timedelta(day) for day in range(DAYS))
        mild.write_text("date,tmin_c,tmax_c\n" + "".join(f"{day},15,25\n" for day in days))
        for arrival in ARRIVALS:
            for case in CASES:
                show(f"{case}, from day {arrival}", run(case, {"file": record}, {}, arrival))
            show(f"both at 15-25, from day {arrival}", run("both", {"file": mild}, {}, arrival))


def california(records: Path, stations: Path) -> None:
    problem = optbio.load("oleander-bay", {"model.initial": None})
    found = optbio.region(problem, records, stations, years=(1995, 2005), max_elevation=750)
    table = found.to_frame().assign(log=lambda table: np.log10(table["pest_days"]))
    print(found.regression, table["station"].nunique(), "stations")
    print("Dies out at:", sorted(set(table[table["pest_days"] < 1]["name"])))
    print(table.groupby(["parasitoid", "predator"])["log"].median().round(1))


def two_climates(records: Path) -> None:
    for station, latitude in (("USW00023234", 37.6), ("USW00093193", 36.8)):
        weather = {"file": records, "station": station, "latitude": latitude}
        problem = optbio.load("oleander-bay", {"weather": weather, "start": "2003-03-01"})
        for eil in (4500, 6500):
            result = optbio.solve(problem.replace({"limits.eil": eil}))
            print(station, eil, result, result.schedule.releases)
        print(f"Untreated peak {result.untreated.peak:.0f}")


if __name__ == "__main__":
    data = Path(sys.argv[1])
    albany(data / "sfo.csv")
    california(data / "california-1991-2005.csv.gz", data / "california-stations.csv")
    two_climates(data / "california-1991-2005.csv.gz")
