"""From the short form to a new site, or to a changed one."""

import datetime as dt
import itertools
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from optbio.app.draft import WEATHER, Draft, Mistakes
from optbio.app.form import Field
from optbio.app.sites.crops import CROPS
from optbio.app.sites.entries import blaming, entered
from optbio.app.sites.settings import ShortForm
from optbio.app.sites.site import Count, Notes, Site
from optbio.problem.climate import weather_of

Uploaded = Mapping[str, Path]


def form_for(draft: Draft, site: Site | None = None) -> ShortForm:
    """The one that fits the pest and the count that are chosen."""
    pest = site.problem.model.name if site else draft.text("pest")
    crop = CROPS.get(pest or "", next(iter(CROPS.values())))
    counted = draft.text("counted")
    return ShortForm(crop, counted if counted in crop.pest_columns else crop.pest_columns[0])


def fields_of(form: ShortForm, first_date: dt.date, is_new: bool) -> list[Field]:
    return [each for section in form.sections(first_date, is_new) for each in section.fields]


def new_site(draft: Draft, uploaded: Uploaded, folder: Path) -> Site:
    form = form_for(draft)
    fields = fields_of(form, dt.date.today(), is_new=True)
    given = entered(fields, draft)
    count = Count(given["date"], given["samples"], {form.counted: given["total"]})
    # No order can be placed before today, however old the count.
    assumed = form.assumptions(max(count.date, dt.date.today()))
    if form.crop.days_to_the_limit and given["limit_from"] is None:
        given["limit_from"] = count.date + dt.timedelta(form.crop.days_to_the_limit)
    values, notes = _completed(form, given, assumed)
    site = Site(folder, {"format": 1}, notes, [count])
    keys = {key: each for key, each in form.keys(values, site).items() if each is not None}
    return _checked(with_weather(site.changed(keys), values, uploaded), fields)


def with_settings(site: Site, draft: Draft, uploaded: Uploaded) -> Site:
    form = form_for(draft, site)
    fields = fields_of(form, site.date_of(0), is_new=False)
    if not any(form.counted in each.totals for each in site.counts):
        raise Mistakes({"counted": "Enter a count of these first."})
    assumed = form.assumptions(site.date_of(0))
    if form.counted == site.notes.counted:
        assumed |= site.notes.assumed
    values, notes = _completed(form, entered(fields, draft), assumed)
    changed = form.following(site, replace(site, notes=notes), values)
    return _checked(with_weather(changed, values, uploaded), fields)


def typed_settings(form: ShortForm, site: Site, mark: str) -> dict[str, str]:
    """What was assumed stays empty, so that it never passes for the user's."""
    assumed, values = form.still_assumed(site), form.values_in(site)
    fields = (n for n in fields_of(form, site.date_of(0), False) if n.term.kind != "files")
    texts = (n.holding(None if n.name in assumed else values[n.name], mark) for n in fields)
    return {name: text for each in texts for name, text in each.items()}


def with_weather(site: Site, values: Mapping[str, Any], uploaded: Uploaded) -> Site:
    """A logger's new files join its earlier ones."""
    earlier = site.keys.get("weather", {}).get("file", [])
    earlier = [earlier] if isinstance(earlier, str) else earlier
    if "temperature" in values and not (uploaded or (earlier and values["temperature"] is None)):
        if values["temperature"] is None:
            raise Mistakes({"temperature": "Give a temperature, or a logger's file."})
        steady = {"constant": values["temperature"]}
        return site.changed(
            {"weather": steady} if earlier else {"weather.constant": values["temperature"]}
        )
    changes = {key: values[key] for key in ("weather.unit", "weather.columns") if key in values}
    new_files = {_free_name(site.folder, name): path for name, path in uploaded.items()}
    if new_files:
        changes |= {WEATHER: [*earlier, *new_files], "uncertainty.warming": None}
        changes |= {"weather.then": site.keys.get("weather", {}).get("then", "recent")}
    return replace(site.changed(changes), new_files=new_files)


def _free_name(folder: Path, name: str) -> str:
    names = (f"weather-{each}-{name}" for each in itertools.count(1))
    return next(each for each in names if not (folder / each).exists())


def _completed(
    form: ShortForm, given: Mapping[str, Any], assumptions: Mapping[str, float]
) -> tuple[dict[str, Any], Notes]:
    """A figure that the form does not ask for, such as plants in a plant, is no assumption."""
    empty = {name: each for name, each in assumptions.items() if given.get(name) is None}
    assumed = {name: each for name, each in empty.items() if name in given}
    return {**given, **empty}, Notes(counted=form.counted, ends=given["ends"], assumed=assumed)


def _checked(site: Site, fields: list[Field]) -> Site:
    if site.notes.ends and site.notes.ends <= max(each.date for each in site.counts):
        raise Mistakes({"ends": "This must be after the last count."})
    with blaming(fields):
        problem = site.problem
    with blaming(fields, WEATHER):
        if problem.model.uses_weather:
            weather_of(problem)
    return site
