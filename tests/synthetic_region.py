"""A small region made of the built-in climates, with a gap at one station."""

import datetime as dt

import pandas

from optbio.weather.climates import generate

STATIONS = """station,lat,lon,elevation
eureka,40.8,-124.2,6
san-francisco,37.6,-122.4,2
fresno,36.8,-119.7,101
tahoe,39.2,-120.1,1899
absent,35,-118,10
"""


def write_region(folder):
    records = pandas.concat(
        generate(name, dt.date(2001, 1, 1), 1095, 0).to_frame().assign(station=name)
        for name in ("eureka", "san-francisco", "fresno", "tahoe")
    )
    is_gap = (records["station"] == "fresno") & records["date"].between("2002-05-01", "2002-05-20")
    records = records[~is_gap].rename(columns={"tmin": "tmin_c", "tmax": "tmax_c"})
    records.to_csv(folder / "weather.csv", index=False, float_format="%.1f")
    (folder / "stations.csv").write_text(STATIONS)
    return folder / "weather.csv", folder / "stations.csv"
