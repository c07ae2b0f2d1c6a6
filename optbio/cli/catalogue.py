"""The commands that help to write a problem."""

from pathlib import Path
from typing import Annotated, Any

import typer

import optbio
from optbio.cli.options import Json, Out
from optbio.cli.output import print_json
from optbio.files import decode, read_bytes
from optbio.report.layout import Listing, Summary
from optbio.text import number

_OTHERS = {"studies": "study", "programmes": "allocate", "rules": "examples"}


def examples(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="Print this example's file.")
    ] = None,
    as_json: Json = False,
) -> None:
    """List the shipped examples, or print one."""
    from optbio.problem.loading import locate
    from optbio.problem.toml_file import MOST_BYTES, read_toml

    if name:
        text = decode(read_bytes(path := locate(name), MOST_BYTES), path)
        print_json({"name": name, "text": text}) if as_json else print(text, end="")
        return
    others = {
        kind: [
            {"name": each, "title": read_toml(path)["title"], "path": str(path)}
            for each, path in optbio.examples(kind).items()
        ]
        for kind in _OTHERS
    }
    found = [
        {
            "name": each,
            "title": problem.title,
            "model": problem.model.name or "own",
            "path": str(path),
        }
        for each, path in optbio.examples().items()
        if (problem := optbio.load(path))
    ]
    if as_json:
        print_json({"examples": found, **others})
    else:
        rows = [[f"optbio solve {each['name']}", each["title"]] for each in found]
        rows += [
            [f"optbio {verb} {each['name']}", each["title"]]
            for k, verb in _OTHERS.items()
            for each in others[k]
        ]
        _show(
            "",
            "To read one or copy it: optbio examples NAME",
            Listing(["Run", "Title"], rows, ["Run", "Title"]),
        )


def models(
    name: Annotated[
        str | None, typer.Argument(metavar="[NAME]", help="Describe only this model.")
    ] = None,
    as_json: Json = False,
) -> None:
    """Describe the models and their parameters."""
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
