"""A scouting sheet as one record for each leaf."""

import datetime as dt
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from optbio.arrays import Floats
from optbio.errors import InputError
from optbio.tables import Table
from optbio.tables.table import MISSING, plain_name, read_named
from optbio.text import quoted

_NAMES = {
    "count": ("counts", "number", "n", "scales", "insects", "pests", "total", "density"),
    "parasitised": ("parasitized", "infected", "mummies"),
    "stage": ("life stage", "instar"),
    "tree": ("plant", "tree id", "vine", "location", "site", "plot"),
    "date": ("sampling date", "samplingdate", "sample date"),
    "leaf": ("leaf id", "leaf number", "sample", "unit"),
}
_USUAL_STRATA = ("stratum", "height", "level", "direction", "side", "aspect", "surface")
_FLAGS = {"yes": 1, "y": 1, "true": 1, "no": 0, "n": 0, "false": 0}


@dataclass(frozen=True)
class Leaves:
    """`counts` and `parasitised` have a row for each leaf and a column for each stage.

    A count includes the parasitised. `factors` labels each leaf by tree and by each stratum.
    """

    dates: list[dt.date | None]
    factors: dict[str, list[str]]
    stages: list[str]
    counts: Floats
    parasitised: Floats | None
    skipped: int


def read_leaves(
    path: Path,
    columns: Mapping[str, str],
    stages: Sequence[str],
    strata: Sequence[str],
    day_first: bool | None,
) -> Leaves:
    wide = {f"stage {name}": name for name in stages}
    layers = {f"by {name}": name for name in strata}
    usual = {} if strata else {f"by {name}": (name,) for name in _USUAL_STRATA}
    names = {
        key: aliases for key, aliases in _NAMES.items() if not (wide and key in ("count", "stage"))
    }
    table = read_named(
        path,
        names | usual,
        columns,
        extra=wide | layers,
        required=[] if wide else [("count",)],
        expected="a count column, and may have tree, date, leaf, stage and parasitised. "
        "Name your own with --column count=NAME",
        numeric=("count", *wide),
    )
    values = np.array(
        [table.numbers(key, missing=MISSING) for key in wide or ["count"]], dtype=float
    ).T
    blank = [""] * len(table.rows)
    dates = table.dates("date", day_first) if "date" in table else [None] * len(blank)
    factors = {
        key.removeprefix("by "): table.texts(key)
        for key in table.positions
        if key == "tree" or key.startswith("by ")
    }
    hit = _parasitised(table, values.sum(axis=1)) if "parasitised" in table else None
    _check(table, values, hit, dates)
    row_stages = [plain_name(each) for each in table.texts("stage")] if "stage" in table else blank
    places = list(zip(dates, *factors.values(), strict=True))
    leaf_names = table.texts("leaf") if "leaf" in table else _numbered(table, places, row_stages)
    keys = list(zip(places, leaf_names, strict=True))
    # A leaf with any count left blank was not fully examined.
    partial = {key for key, row in zip(keys, values, strict=True) if np.isnan(row).any()}
    index = {key: i for i, key in enumerate(dict.fromkeys(k for k in keys if k not in partial))}
    if len(index) < 2:
        raise InputError(f"{table.source}: has fewer than two counted leaves. Add more rows.")
    stage_names = [plain_name(name) for name in stages] or list(dict.fromkeys(row_stages))
    counts, parasitised = np.zeros((2, len(index), len(stage_names)))
    for row, key in enumerate(keys):
        if key in index:
            where = index[key], slice(None) if wide else [stage_names.index(row_stages[row])]
            counts[where] += values[row]
            if hit is not None and values[row].any():
                parasitised[where] += hit[row] * values[row] / values[row].sum()
    labels = {name: [str(key[0][i]) for key in index] for i, name in enumerate(factors, 1)}
    return Leaves(
        [key[0][0] for key in index],
        labels,
        stage_names,
        counts,
        None if hit is None else parasitised,
        len(partial),
    )


def _parasitised(table: Table, counts: Floats) -> Floats:
    texts = [text.casefold() for text in table.texts("parasitised")]
    if set(texts) <= {"", *_FLAGS}:
        return np.where([_FLAGS.get(text, 0) for text in texts], counts, 0.0)
    return np.array([each or 0.0 for each in table.numbers("parasitised", missing=MISSING)])


def _check(
    table: Table, values: Floats, hit: Floats | None, dates: Sequence[dt.date | None]
) -> None:
    faults = {"a count is negative. Correct it.": (values < 0).any(axis=1)}
    if hit is not None:
        message = "parasitised must be from 0 to the count, which includes them. Correct it."
        faults[message] = (hit < 0) | (hit > values.sum(axis=1))
    if "date" in table:
        faults["the date is empty. Fill it in on every row."] = np.array(
            [each is None for each in dates]
        )
    for message, rows in faults.items():
        if rows.any():
            raise InputError(f"{table.place(int(rows.argmax()))}: {message}")


def _numbered(table: Table, places: Sequence[tuple[object, ...]], stages: list[str]) -> list[str]:
    """Without a leaf column, the nth row of each stage at a place is the nth leaf there."""
    seen = Counter[tuple[object, str]]()
    numbers = []
    for key in zip(places, stages, strict=True):
        seen[key] += 1
        numbers.append(str(seen[key]))
    kinds = set(stages)
    for place in dict.fromkeys(places):
        if len({seen[place, stage] for stage in kinds}) > 1:
            raise InputError(
                f"{table.source}: at {quoted(', '.join(map(str, filter(None, place))))} "
                "the stages have different numbers of rows, so which belong to one leaf is "
                "unclear. Add a leaf column."
            )
    return numbers
