"""The `weather` command."""

import datetime as dt
import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import optbio
from optbio.cli.options import Columns, Json, Sheet, Where, choices
from optbio.cli.output import tell
from optbio.errors import InputError
from optbio.report.layout import Summary
from optbio.text import counted

if TYPE_CHECKING:
    from optbio.weather import Weather


def weather(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="A daily record or a logger's: text, gzip or xlsx."),
    ],
    unit: Annotated[
        str | None, typer.Option(metavar="C|F|K|0.1C", help="Where the file does not settle it.")
    ] = None,
    station: Annotated[
        str | None, typer.Option(metavar="ID", help="Where the file holds several.")
    ] = None,
    sheet: Sheet = None,
    columns: Columns = None,
    where: Where = None,
    as_csv: Annotated[
        bool, typer.Option("--csv", help="Print date,tmin,tmax in °C, with gaps left empty.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Show what is read from a weather file."""
    if as_csv and as_json:
        raise InputError("--csv cannot be used with --json. Choose one.")
    record = optbio.read_weather(
        files, unit=unit, station=station, **choices(sheet, columns, where)
    )
    if as_csv:
        print("date,tmin,tmax")
        for day, pair in enumerate(zip(record.tmin.tolist(), record.tmax.tolist(), strict=True)):
            cells = ("" if math.isnan(value) else f"{round(value, 2) + 0:g}" for value in pair)
            print(record.first_day + dt.timedelta(day), *cells, sep=",")
    else:
        tell(_summary(record), record.to_dict(), as_json)


def _summary(record: "Weather") -> Summary:
    import numpy as np

    from optbio.weather.units import UNIT_NAMES

    read = record.to_dict()
    unit = {str(code): name for code, name in UNIT_NAMES.items()}[record.unit]
    low, high = record.tmin, record.tmax
    facts = [("Station", record.station)] * bool(record.station)
    facts += [
        ("Unit", f"{unit}: {record.unit_evidence}."),
        ("Minimum", f"{np.nanmean(low):.1f} °C on average, lowest {np.nanmin(low):.1f}."),
        ("Maximum", f"{np.nanmean(high):.1f} °C on average, highest {np.nanmax(high):.1f}."),
        ("Sunlight", f"Read for {counted(read['days_with_radiation'], 'day')}, else estimated."),
    ]
    facts += [("Latitude", f"{record.latitude:g}")] if record.latitude is not None else []
    facts += [("Discarded", f"{reason}: {count:,}") for reason, count in record.discarded.items()]
    gaps = sorted(read["gaps"], key=lambda gap: -gap["days"])
    if gaps:
        facts.append(
            ("Missing", f"{counted(read['days_missing'], 'day')} in {counted(len(gaps), 'gap')}.")
        )
    for gap in gaps[:5]:
        span = f"{gap['first_day']} to {gap['last_day']}, {counted(gap['days'], 'day')}"
        facts.append(("Longest" * (gap is gaps[0]), span))
    message = (
        f"{counted(read['days_with_both'], 'day')} with both temperatures, from "
        f"{record.first_day} to {record.last_day}."
    )
    return Summary(record.source, "", "good", message, facts=facts)
