"""Describes the built-in models, and writes a commented problem file for one."""

from pathlib import Path
from typing import Any

from optbio.errors import InputError
from optbio.files import PathLike, write_files
from optbio.models import MODELS, Model
from optbio.models.model import DailyModel
from optbio.text import quoted, suggestion

_WEATHER_LINES = (
    ("# spin_up = 90", "begin from those densities this many days earlier"),
    ("\n[weather]", ""),
    ('climate = "san-francisco"', 'synthetic; or file = "station.csv", or constant = 20'),
    ("# max_gap = 7", "longest run of missing days that is filled"),
)


def describe_models(name: str | None = None) -> list[dict[str, Any]]:
    """Each built-in model, or the named one: states, agents, and parameters with their origin."""
    return [model.to_dict() for model in ([_named(name)] if name else MODELS.values())]


def new(path: PathLike, model: str | None = None) -> Path:
    """Write a commented problem file to edit. An existing file is never replaced."""
    text = _template(_named(model or next(iter(MODELS))))
    target = Path(path).expanduser()
    if target.exists():
        raise InputError(f"{target}: already exists. Choose another name, or remove it first.")
    write_files({target: text})
    return target


def _named(name: str) -> Model:
    if name not in MODELS:
        raise InputError(f"No model is {quoted(name)}. {suggestion(name, MODELS)}")
    return MODELS[name]


def _template(model: Model) -> str:
    starter, unit = model.starter, model.unit
    assert starter is not None
    first = model.parameters[0]
    initial = ", ".join(f"{name} = {value:.12g}" for name, value in starter.initial.items())
    lines = [
        ("# The figures are only illustrative: replace them with yours, then run", ""),
        ("# `optbio solve` on this file. Remove a leading # to use a key.", ""),
        ("format = 1", ""),
        ('title = "My block"', ""),
        (f"horizon = {starter.horizon:g}", "days to plan for"),
        ("# start = 2027-03-01", "date of day 0; schedules then show dates"),
        ('# currency = "USD"', "a label"),
        ("\n[model]", ""),
        (f'name = "{model.name}"', f"`optbio models {model.name}` describes it"),
        (f"initial = {{ {initial} }}", f"densities per {unit} on day 0"),
        (f"# parameters = {{ {first.name} = {first.value:.12g} }}", "overrides"),
        *(_WEATHER_LINES if isinstance(model, DailyModel) else ()),
        ("\n[site]", ""),
        ("size = 1", f"{unit}s; amounts and money are for all of them"),
        ("\n[objective]", ""),
        ('minimize = "cost"', 'or "pest-days", "peak", or "loss" with damage'),
        ("# damage = 1e-6", "money lost per pest per day"),
        ("\n[limits]", ""),
        (f"eil = {starter.eil:.12g}", f"economic injury level: most pests per {unit}"),
        (f"eil_from = {starter.eil_from:g}", "the day from which it must hold"),
        ("# budget = 5000", ""),
        ("\n[visits]", "a visit is a time at which anything is released"),
        (f"cost = {starter.visit_cost:g}", "of each visit"),
        ("max = 3", ""),
        ("every = 7", "or days = [0, 5, 15], or any_time = true"),
        ("# min_gap = 7", "days between visits"),
        ("# window = [0, 60]", "first and last day"),
    ]
    for agent in model.agents:
        pack = starter.packs[agent.name]
        lines += [
            (f"\n[agents.{agent.name}]", agent.species),
            (f"price = {starter.prices[agent.name]:g}", "of one insect"),
            (f"# pack = {pack:.12g}", "whole packs only"),
            (f"# min = {2 * pack:.12g}", "per release, if released at all"),
            (f"# max = {200 * pack:.12g}", "per release"),
            (f"# supply = {500 * pack:.12g}", "over the whole horizon"),
            ("# viability = 0.8", "the share that arrives alive and stays"),
            ("# lead_time = 7", "days from the order to the release"),
        ]
    lines += [
        ("\n# [sprays.soap]", "or any other removal"),
        ("# cost = 120", "of one application"),
        (f"# kills = {{ {model.pest_stages[0]} = 0.8 }}", "the share of each state, at once"),
    ]
    return "".join(
        f"{code}{' ' * max(2, 32 - len(code.lstrip()))}# {note}\n" if note else f"{code}\n"
        for code, note in lines
    )
