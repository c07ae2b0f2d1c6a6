"""Observed time series, from a table with a column for each series or a row for each value."""

from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from optbio.errors import InputError
from optbio.problem import Problem
from optbio.problem.sections import MOST_DAYS
from optbio.tables import Table
from optbio.tables.table import MISSING, plain_name, read_named
from optbio.text import quoted

MOST_OBSERVATIONS = 20_000
_NAMES = {
    "day": ("days", "time", "t"),
    "date": ("sampling date",),
    "series": ("state", "variable", "species", "stage"),
    "value": ("count", "density", "individuals", "number", "observed"),
}


class Observation(NamedTuple):
    """`series` is a state, or "pest"."""

    day: float
    series: str
    value: float


def read_observations(
    path: Path, problem: Problem, columns: Mapping[str, str], day_first: bool | None
) -> list[Observation]:
    """`columns` gives the user's name for a column, or for a series."""
    known = list(dict.fromkeys(["pest", *problem.model.definition.state_names]))
    own = {key: name for key, name in columns.items() if key in known}
    table = read_named(
        path,
        _NAMES,
        {key: name for key, name in columns.items() if key not in known},
        required=[("day", "date")],
        expected=f"day (or date), and a column for any of {', '.join(known)}",
        numeric=("day", "value"),
    )
    days = _days(table, problem, day_first)

    def series_named(label: str) -> str | None:
        # V_l and V_L differ only in case, so an exact match goes first.
        exact = [key for key in known if own.get(key, key) == label]
        loose = [key for key in known if plain_name(own.get(key, key)) == plain_name(label)]
        return (exact or loose)[0] if len(exact or loose) == 1 else None

    wide = {i: series for i, name in enumerate(table.header) if (series := series_named(name))}
    if "series" in table and "value" in table:
        labels = [series_named(text) for text in table.texts("series")]
        if None in labels:
            row = labels.index(None)
            raise InputError(
                f"{table.place(row)}: {quoted(table.texts('series')[row])} is none of "
                f"{', '.join(known)}. Say which it is with --column STATE=NAME."
            )
        cells = list(enumerate(zip(labels, table.numbers("value", missing=MISSING), strict=True)))
    else:
        wide = wide or ({table.positions["value"]: "pest"} if "value" in table else {})
        table = table.with_columns({f"column {i}": i for i in wide})
        cells = [
            (row, (series, value))
            for i, series in wide.items()
            for row, value in enumerate(table.numbers(f"column {i}", missing=MISSING))
        ]
    observations = []
    for row, (series, value) in cells:
        day = days[row]
        if value is not None:
            if day is None or not 0 <= day <= MOST_DAYS or value < 0:
                raise InputError(
                    f"{table.place(row)}: give a day from 0 on, and a value of 0 or more."
                )
            observations.append(Observation(day, str(series), value))
    if not 1 <= len(observations) <= MOST_OBSERVATIONS:
        raise InputError(
            f"{table.source}: has {len(observations):,} values of {', '.join(known)}. Give 1 to "
            f"{MOST_OBSERVATIONS:,}; name your own columns with --column STATE=NAME."
        )
    return observations


def _days(table: Table, problem: Problem, day_first: bool | None) -> list[float | None]:
    if "day" in table:
        return table.numbers("day", at_most=MOST_DAYS)
    if problem.start is None:
        raise InputError(
            f"{table.source}: has dates. Add a line like start = 2027-03-01 to the problem."
        )
    return [
        float((date - problem.start).days) if date else None
        for date in table.dates("date", day_first)
    ]
