"""Arguments that several commands share."""

import re
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

import typer

import optbio
from optbio.errors import InputError
from optbio.pairs import gathered, pairs

if TYPE_CHECKING:
    from optbio.problem import Problem, Rule, Schedule

_Item = TypeVar("_Item")

ProblemName = Annotated[
    str, typer.Argument(metavar="PROBLEM", help="A problem file, or a name from `optbio examples`.")
]
Json = Annotated[bool, typer.Option("--json", help="Print only a JSON document.")]
Out = Annotated[Path | None, typer.Option(metavar="DIR", help="Write files into this folder.")]
Plot = Annotated[Path | None, typer.Option(metavar="FILE", help="Save the figure: .png or .svg.")]
Changes = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="KEY=VALUE",
        help="Change a key, as in limits.eil=1.5e7; the value none removes it. May be repeated.",
    ),
]
Solver = Annotated[str, typer.Option(metavar="ipopt|cyipopt", help="How IPOPT is reached.")]
TimeLimit = Annotated[
    float | None,
    typer.Option(metavar="SECONDS", help="Stop a search then, with its best verified plan."),
]
Seed = Annotated[int, typer.Option(metavar="N", help="The same seed gives the same result.")]
Workers = Annotated[
    int | None, typer.Option(metavar="N", help="Processes to use. By default, one for each core.")
]
Quiet = Annotated[bool, typer.Option("--quiet", help="Show no progress.")]
DayFirst = Annotated[
    bool | None,
    typer.Option("--day-first/--month-first", help="How to read a date such as 01/02/2027."),
]
DateOrder = Annotated[
    str | None, typer.Option(metavar="dmy|mdy|ymd", help="How to read a date such as 24-06-03.")
]


def _table_options(prefix: str, of: str) -> tuple[Any, Any, Any]:
    return (
        typer.Option(f"--{prefix}sheet", metavar="NAME", help=f"Which sheet of {of}."),
        typer.Option(
            f"--{prefix}column",
            metavar="NAME=HEADING",
            help=f"What a column of {of} holds, or ignore=HEADING. May be repeated.",
        ),
        typer.Option(
            f"--{prefix}where",
            metavar="HEADING=VALUE",
            help=f"Read only such rows of {of}. May be repeated.",
        ),
    )


_OWN, _RELEASES = _table_options("", "the table"), _table_options("releases-", "--releases")
_STATIONS, _COUNTS = (
    _table_options("stations-", "--stations"),
    _table_options("counts-", "--counts"),
)
Sheet = Annotated[str | None, _OWN[0]]
Columns = Annotated[list[str] | None, _OWN[1]]
Where = Annotated[list[str] | None, _OWN[2]]
ReleasesSheet = Annotated[str | None, _RELEASES[0]]
ReleasesColumns = Annotated[list[str] | None, _RELEASES[1]]
ReleasesWhere = Annotated[list[str] | None, _RELEASES[2]]
CountsSheet = Annotated[str | None, _COUNTS[0]]
CountsColumns = Annotated[list[str] | None, _COUNTS[1]]
CountsWhere = Annotated[list[str] | None, _COUNTS[2]]
StationsSheet = Annotated[str | None, _STATIONS[0]]
StationsColumns = Annotated[list[str] | None, _STATIONS[1]]
StationsWhere = Annotated[list[str] | None, _STATIONS[2]]


def choices(
    sheet: str | None, columns: list[str] | None, where: list[str] | None
) -> dict[str, Any]:
    """As the keywords of the functions that read a table."""
    return {
        "sheet": sheet,
        "columns": gathered("--column", columns, "count=EHS"),
        "where": gathered("--where", where, "species=aphid"),
    }


def read_plan(
    path: Path | None, chosen: dict[str, Any], day_first: bool | None
) -> "Schedule | Rule | None":
    from optbio.problem import Rule, examples

    is_example = path and str(path) in examples("rules") and not path.exists()
    if path and (path.suffix.lower() == ".toml" or is_example):
        return Rule.read(path)
    return read_schedule(path, chosen, day_first)


def read_schedule(
    path: Path | None, chosen: dict[str, Any], day_first: bool | None, option: str = "--"
) -> "Schedule | None":
    from optbio.problem import schedule
    from optbio.tables import Choice

    if path is None and any(chosen.values()):
        raise InputError(
            f"{option}sheet, {option}column and {option}where are for a schedule, and none is "
            "given.",
            "For a weather file, use --set weather.sheet=NAME and the like.",
        )
    if path is None:
        return None
    return schedule.read_schedule(path.expanduser(), Choice.of(**chosen, option=option), day_first)


def load(name: str, changes: list[str] | None) -> "Problem":
    return optbio.load(name, changes_from(changes))


def changes_from(settings: list[str] | None) -> dict[str, Any]:
    return dict(map(_change, settings or []))


def _change(text: str) -> tuple[str, Any]:
    import tomllib

    key, equals, value = (part.strip() for part in text.partition("="))
    if not (key and equals and value):
        raise InputError(f"--set {text}: write it as key=value, such as limits.eil=1.5e7.")
    if key in ("title", "currency") and value[0] not in "\"'":
        return key, value
    if value.casefold() in ("none", "null"):
        return key, None
    if re.fullmatch(r"-?\.\d+([eE][+-]?\d+)?", value):
        return key, float(value)
    try:
        return key, tomllib.loads(f"value = {value}")["value"]
    except (ValueError, RecursionError):
        return key, value


def amounts(option: str, text: str, example: str) -> float | dict[str, float]:
    """One number, or one for each of some names."""
    named = pairs(option, [text], example) if "=" in text else None
    try:
        return float(text) if named is None else {key: float(each) for key, each in named.items()}
    except ValueError:
        raise InputError(
            "cannot be read.", f"Write it like {example}.", key=f"{option} {text}"
        ) from None


def names(text: str | None) -> list[str]:
    return [name.strip() for name in (text or "").split(",") if name.strip()]


def listed(option: str, text: str, kind: Callable[[str], _Item], example: str) -> list[_Item]:
    try:
        return [kind(part) for part in re.split(r"\s*,\s*|\s+", text.strip())]
    except ValueError:
        raise InputError(
            "cannot be read.", f"Write it like {example}.", key=f"{option} {text}"
        ) from None
