"""A result as one HTML file that needs no network."""

import base64
from collections.abc import Iterator
from importlib.resources import files
from typing import Any

import jinja2

from optbio.problem import Problem
from optbio.report.figures import svg
from optbio.report.layout import Listing
from optbio.report.summary import Reportable, summarise
from optbio.text import exact, number
from optbio.version import __version__


def page(subject: Reportable) -> str:
    source = files("optbio.report").joinpath("page.html.j2").read_text(encoding="utf-8")
    template = jinja2.Environment(autoescape=True, trim_blocks=True).from_string(source)
    return template.render(
        summary=summarise(subject),
        figure=base64.b64encode(svg(subject).encode()).decode(),
        assumptions=_assumptions(subject.problem),
        model=subject.problem.model.definition,
        version=__version__,
    )


def _assumptions(problem: Problem) -> list[Listing]:
    keys = problem.model_dump(mode="json", exclude_defaults=True, exclude={"title", "model"})
    model, values = problem.model, problem.model.parameter_values
    settings = [*_flattened(keys, "")]
    settings += [[f"model.initial.{n}", exact(v)] for n, v in model.initial_values.items() if v]
    settings += [["model.spin_up", str(model.spin_up)]] * bool(model.spin_up)
    parameters = [
        [
            f"{each.name}: {each.meaning}",
            number(values[each.name]),
            each.unit.replace("/", " / "),
            "yours" if values[each.name] != each.value else each.origin,
        ]
        for each in model.definition.parameters
    ]
    columns = ["Parameter", "Value", "Unit", "Origin"]
    return [
        Listing(["Key", "Value"], settings, ["Key", "Value"], caption="What was asked"),
        Listing(columns, parameters, ["Parameter", "Unit", "Origin"], caption="Model parameters"),
    ]


def _flattened(keys: dict[str, Any], prefix: str) -> Iterator[list[str]]:
    for key, value in keys.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            values = value if isinstance(value, list) else [value]
            values = [each["problem"] if isinstance(each, dict) else each for each in values]
            shown = (exact(each) if isinstance(each, float) else str(each) for each in values)
            yield [prefix + key, ", ".join(shown)]
