"""Turns pydantic's findings into one message that names the key and the fix."""

from collections.abc import Iterator
from typing import Any, get_args, get_origin

from pydantic import BaseModel, ValidationError

from optbio.models import MODELS
from optbio.problem.fields import Fault
from optbio.text import nearest, quoted, suggestion

_EXAMPLES = {
    "horizon": "Add the days to plan for, such as horizon = 180, above the first [table].",
    "model": f"Add a [model] table with a name: {' or '.join(MODELS)}.",
    "model.name": f"Add one: {' or '.join(MODELS)}.",
    "pest": 'Add the state that is the pest, such as pest = "x", above the first [table].',
    "problem": 'Add the problem to vary, such as problem = "mine.toml".',
    "site": "Add a [[site]] table for each site, with its name.",
    "agents": "Add a table such as [agents.parasitoid], with its price.",
}


def explain(error: ValidationError, root: type[BaseModel]) -> str:
    # A misspelt key also leaves the right one missing; the spelling is the cause.
    finding = min(error.errors(), key=lambda each: each["type"] != "extra_forbidden")
    path = [part for part in finding["loc"] if isinstance(part, str)]
    key, kind, given = ".".join(path), finding["type"], quoted(finding["input"])
    context: dict[str, Any] = finding.get("ctx", {})
    cause = context.get("error")
    if isinstance(cause, Fault):
        return f"{'.'.join([*path, cause.key])}: {cause}"
    if kind == "value_error":
        return f"{key}: {cause}"
    if kind == "extra_forbidden":
        return f"{key}: unknown key. {_where_it_belongs(path, root)}"
    if kind == "missing":
        return f"{key}: is missing. {_EXAMPLES.get(key, 'Add it.')}"
    if kind == "literal_error":
        choices = context["expected"].replace(" or ", ", ").replace("'", "").split(", ")
        return f"{key}: {given} is not a choice. {suggestion(str(finding['input']), choices)}"
    wanted = {
        "greater_than": "above 0",
        "greater_than_equal": "0 or more",
        "string_type": "text in quotes",
        "bool_type": "true or false, without quotes",
        "tuple_type": "a list in square brackets",
        "dict_type": "a table of names and values",
        "model_type": f"a table, written [{key}] with its keys below",
    }.get(kind)
    return f"{key}: is {given}. Make it {wanted}." if wanted else f"{key}: {finding['msg']}."


def _where_it_belongs(path: list[str], root: type[BaseModel]) -> str:
    tables = dict(tables_of(root))
    here = next(keys for place, keys in tables.items() if is_at(place, path[:-1]))
    homes = [
        f"under [{'.'.join(place)}]" if place else "at the top, above the first [table]"
        for place, keys in tables.items()
        if path[-1] in keys
    ]
    if homes and not nearest(path[-1], here):
        return f"Move it {' or '.join(homes)}."
    return suggestion(path[-1], here)


def is_at(place: tuple[str, ...], path: list[str]) -> bool:
    steps = zip(place, path, strict=False)
    return len(place) == len(path) and all(step in (part, "NAME") for step, part in steps)


def tables_of(
    table: type[BaseModel], place: tuple[str, ...] = ()
) -> Iterator[tuple[tuple[str, ...], list[str]]]:
    """The place and keys of a table and of each inside it. NAME stands for a name of the user's."""
    yield place, list(table.model_fields)
    for name, field in table.model_fields.items():
        named = get_origin(field.annotation) is dict
        for inner in _classes(field.annotation):
            yield from tables_of(inner, (*place, name, *["NAME"] * named))


def _classes(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _classes(argument)
