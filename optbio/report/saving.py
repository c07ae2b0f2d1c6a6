"""The files that `--out` writes."""

import csv
import io
import json
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

from optbio.errors import InputError
from optbio.files import PathLike, write_files
from optbio.optimization import Result
from optbio.problem.problem import date_of
from optbio.problem.schedule import schedule_csv
from optbio.report.summary import Reportable
from optbio.simulation import Verification
from optbio.studies.comparison import Comparison


def save(subject: Reportable, folder: PathLike) -> list[Path]:
    """Write a result, verification, comparison or frontier into `folder`, atomically."""
    from optbio.report.page import page

    if not isinstance(subject, Reportable):
        raise InputError("save takes what solve, verify, compare or frontier returns.")
    folder = Path(folder).expanduser()
    contents = {**_data_files(subject), "report.html": page(subject)}
    replaces_result = "result.json" in contents and (folder / "result.json").is_file()
    write_files({folder / name: text for name, text in contents.items()})
    if replaces_result:
        # An earlier run's schedule must not stand beside a result that has none.
        for name in {"schedule.csv", "trajectory.csv"} - contents.keys():
            (folder / name).unlink(missing_ok=True)
    return [folder / name for name in contents]


def _data_files(subject: Reportable) -> dict[str, str]:
    document = json.dumps(subject.to_dict(), indent=2, allow_nan=False) + "\n"
    if isinstance(subject, Result):
        if subject.verification is None:
            return {"result.json": document}
        return {
            "schedule.csv": schedule_csv(subject.schedule),
            "result.json": document,
            "trajectory.csv": _trajectory_csv(subject.verification),
        }
    if isinstance(subject, Verification):
        return {"verification.json": document, "trajectory.csv": _trajectory_csv(subject)}
    is_comparison = isinstance(subject, Comparison)
    rows = (
        [row.figures() for row in subject.rows]
        if isinstance(subject, Comparison)
        else subject.rows()
    )
    name = "comparison" if is_comparison else "frontier"
    return {
        f"{name}.csv": _csv([*rows[0]], (row.values() for row in rows)),
        f"{name}.json": document,
    }


def _trajectory_csv(verification: Verification) -> str:
    course, start = verification.trajectory, verification.problem.start
    columns: dict[str, list[Any]] = {"day": course.days.tolist()}
    if start:
        columns["date"] = [date_of(start, day) for day in columns["day"]]
    columns["pest"] = course.pest.tolist()
    columns |= {name: values.tolist() for name, values in course.states.items()}
    return _csv([*columns], zip(*columns.values(), strict=True))


def _csv(header: Sequence[str], rows: Iterable[Iterable[Any]]) -> str:
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    writer.writerows(map(_inert, row) for row in (header, *rows))
    return text.getvalue()


def _inert(cell: Any) -> Any:
    """A spreadsheet must not run users' text as a formula."""
    is_formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if is_formula else cell
