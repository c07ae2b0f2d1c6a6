"""The commands that help to write a problem."""

from pathlib import Path
from typing import Annotated, Any

import typer

import optbio
from optbio.cli.options import Json, Out
from optbio.cli.output import print_json
from optbio.report.layout import Listing, Summary
from optbio.text import number


def examples(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="Print this example's file.")
    ] = None,
    as_json: Json = False,
) -> None:
    """List the shipped example problems, or print one."""
    from optbio.problem.loading import locate

    paths = {name: locate(name)} if name else optbio.examples()
    found = [
        {"name": each, "title": problem.title, "model": problem.model.name, "path": str(path)}
        for each, path in paths.items()
        if (problem := optbio.load(path))
    ]
    if as_json:
        print_json({"examples": found})
    elif name:
        print(paths[name].read_text(encoding="utf-8", errors="replace"), end="")
    else:
        rows = [[each["name"], each["title"]] for each in found]
        _show(
            "",
            "Run one with: optbio solve NAME",
            Listing(["Name", "Title"], rows, ["Name", "Title"]),
        )


def models(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="Describe only this model.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Describe the models: agents, states, and parameters with unit and origin."""
    described = optbio.describe_models(name)
    if as_json:
        print_json({"models": described})
        return
    for index, model in enumerate(described):
        print(end="\n\n" * bool(index))
        _show(
            f"{model['name']}: {model['title']}",
            f"From {model['source']}. The pest is {model['pest']} per {model['unit']}.",
            _listing(model["agents"], name="Agent", species="Species", state="Adds to"),
            _listing(model["states"], name="State", initial="Initial", meaning="Meaning"),
            _listing(
                model["parameters"],
                name="Parameter",
                value="Value",
                unit="Unit",
                origin="Origin",
                meaning="Meaning",
            ),
            notes=model["notes"],
        )


def new(
    file: Annotated[Path, typer.Argument(metavar="[FILE]", help="The file to write.")] = Path(
        "problem.toml"
    ),
    model: Annotated[
        str | None, typer.Option(metavar="NAME", help="A name from `optbio models`.")
    ] = None,
    out: Out = None,
    as_json: Json = False,
) -> None:
    """Write a commented problem file to edit."""
    path = optbio.new(out / file if out else file, model)
    if as_json:
        print_json({"path": str(path)})
    else:
        print(f"Wrote {path}. Edit it, then run: optbio solve {path}")


def _listing(records: list[dict[str, Any]], **headings: str) -> Listing:
    rows = [
        [each[key] if isinstance(each[key], str) else number(each[key]) for key in headings]
        for each in records
    ]
    words = [heading for key, heading in headings.items() if isinstance(records[0][key], str)]
    return Listing(list(headings.values()), rows, words)


def _show(title: str, message: str, *listings: Listing, notes: list[str] | None = None) -> None:
    from optbio.report.terminal import show

    show(Summary(title, "", "good", message, listings, [("Note", note) for note in notes or []]))
