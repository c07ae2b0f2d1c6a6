"""A scouting sheet as one record for each leaf."""

import datetime as dt
from collections import Counter
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from optbio.arrays import Floats
from optbio.errors import InputError
from optbio.tables import Table
from optbio.tables.table import MISSING, plain_name, read_named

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
        key.removeprefix("by "): _labels(table, key)
        for key in table.positions
        if key == "tree" or key.startswith("by ")
    }
    hit = _parasitised(table, values.sum(axis=1)) if "parasitised" in table else None
    _check(table, values, hit, dates)
    row_stages = [plain_name(each) for each in table.texts("stage")] if "stage" in table else blank
    places = list(zip(dates, *factors.values(), strict=True))
    leaf_names = _labels(table, "leaf") if "leaf" in table else blank
    # The parasitised and the healthy of one stage on one leaf may have a row each.
    halves = _flags(table) if hit is not None and "leaf" in table else None
    keys = _leaf_keys(table, list(zip(places, leaf_names, strict=True)), row_stages, halves)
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
    labels = {name: [str(key[0][0][i]) for key in index] for i, name in enumerate(factors, 1)}
    return Leaves(
        [key[0][0][0] for key in index],
        labels,
        stage_names,
        counts,
        None if hit is None else parasitised,
        len(partial),
    )


def _labels(table: Table, column: str) -> list[str]:
    """T1 and t1 are one tree, under its first spelling."""
    spellings: dict[str, str] = {}
    return [spellings.setdefault(text.casefold().rstrip("."), text) for text in table.texts(column)]


def _flags(table: Table) -> list[int] | None:
    """None if the parasitised are counted, rather than marked yes or no."""
    texts = [text.casefold() for text in table.texts("parasitised")]
    return [_FLAGS.get(text, 0) for text in texts] if set(texts) <= {"", *_FLAGS} else None


def _parasitised(table: Table, counts: Floats) -> Floats:
    if flags := _flags(table):
        return np.where(flags, counts, 0.0)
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


def _leaf_keys(
    table: Table, names: Sequence[Any], stages: list[str], halves: list[int] | None
) -> list[tuple[Any, int]]:
    """Where a leaf's name is missing or repeats, the nth row of each stage is the nth leaf."""
    seen, keys = Counter[tuple[Any, str, int]](), []
    for key in zip(names, stages, halves or [0] * len(stages), strict=True):
        seen[key] += 1
        keys.append((key[0], seen[key]))
    kinds = set(stages)
    for row, (name, number) in enumerate(keys):
        is_unclear = number > 1 or "leaf" not in table
        if is_unclear and len({seen[name, stage, 0] + seen[name, stage, 1] for stage in kinds}) > 1:
            raise InputError(
                f"{table.place(row)}: the stages here have different numbers of rows, so which "
                "belong to one leaf is unclear. Give each leaf its own name in a leaf column."
            )
    return keys
