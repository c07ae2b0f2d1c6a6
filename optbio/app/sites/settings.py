"""The short form of a site, and the problem that follows from it and from the site's records."""

import datetime as dt
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

from optbio.app.form import Field, Section
from optbio.app.sites.crops import CROPS, Crop
from optbio.app.sites.site import Count, Site
from optbio.app.stage_mix import doubt_about, in_the_models_mix
from optbio.app.values import spelled
from optbio.model_files.built_in import latest_edition, shipped_file
from optbio.problem.problem import columns_of
from optbio.report.settings import agent_label
from optbio.report.vocabulary import Term
from optbio.report.wording import times
from optbio.text import long_date, plural, sentence_case, significant

Values = Mapping[str, Any]
WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")
_LAST_DAY = 3650


@dataclass(frozen=True)
class ShortForm:
    """For one pest, and the column that its limit is about."""

    crop: Crop
    counted: str

    @staticmethod
    def of(site: Site) -> "ShortForm | None":
        """None for a site that was made by hand."""
        crop, counted = CROPS.get(site.problem.model.name or ""), site.notes.counted
        is_own = crop and counted in crop.pest_columns and crop.agent in site.problem.agents
        return ShortForm(crop, str(counted)) if crop and is_own else None

    def assumptions(self, first_date: dt.date) -> dict[str, float]:
        """What stands for a field that is left empty."""
        crop, (_, low, high) = self.crop, self.crop.counts[self.counted].sample_range
        arrival = (first_date + dt.timedelta(crop.lead_time)).weekday()
        _, top_rate = crop.model.practice[crop.agent].amount or (0, 1)
        return {
            "per_unit": significant(1 / math.sqrt(low * high), 3),
            "weekday": arrival if arrival < 5 else 0,
            "lead_time": crop.lead_time,
            "fee": 0,
            "most": top_rate,
            "alive": 0.7,
            "reliability": 0.9,
        }

    def sections(
        self, first_date: dt.date, is_new: bool, kept: Values | None = None
    ) -> Iterator[Section]:
        """`kept` are the assumptions that a site already has."""
        assumed = {**self.assumptions(first_date), **(kept or {})}
        for title, terms in self._terms(is_new).items():
            fields = (self._field(name, term, assumed.get(name)) for name, term in terms.items())
            yield Section("", title, [*fields])

    def _terms(self, is_new: bool) -> dict[str, dict[str, Term]]:
        crop, column = self.crop, self.crop.columns[self.counted]
        unit, each = crop.model.unit, f"{column.label} per {column.sample}"
        count = {
            "date": Term("Date", "date", use="needed"),
            "counted": Term("What was counted", "choice", use="needed"),
            "total": Term("How many in all", unit=column.label, use="needed"),
            "samples": Term("On how many", unit=column.samples, use="needed"),
        }
        weather = {
            "temperature": Term("Mean temperature", unit="°C", hint="Of day and night together."),
            "weather.file": Term("Or a logger's file", "files", hint="CSV or Excel."),
        }
        of_a_file = {
            "weather.unit": Term("The logger's file is in", "choice", use="rare"),
            "weather.columns": Term(
                "Its columns", "pairs", hint="Such as temperature=Inside.", use="rare"
            ),
        }
        _, low, high = crop.counts[self.counted].sample_range
        within = "that stand for" if low < high else "in"
        sizes = {
            "per_unit": Term(f"{sentence_case(column.samples)} {within} one {unit}", use="rare")
        }
        return {
            "The site": {
                "title": Term("Name", "text", use="needed"),
                **({"pest": Term("Pest", "choice", use="needed")} if is_new else {}),
                "size": Term(
                    "Area" if unit != "plant" else "Size", unit=plural(unit), use="needed"
                ),
                **(weather if crop.model.uses_weather else {}),
            },
            "The first count" if is_new else "The limit": {
                **(count if is_new else {"counted": count["counted"]}),
                "limit": Term(
                    "The limit", unit=each, hint="The most that the crop can stand.", use="needed"
                ),
            },
            sentence_case(agent_label(crop.model, crop.agent)): {
                "pack": Term("In one pack", use="needed"),
                "price": Term("Price of a pack", unit="{money}", use="needed"),
            },
            "": {
                **(sizes if column.sample != unit else {}),
                "weekday": Term("Deliveries come on", "choice", use="rare"),
                "lead_time": Term("Order ahead by", unit="days", use="rare"),
                "currency": Term("Currency", "text", use="rare"),
                "fee": Term("Cost of a delivery", unit="{money}", use="rare"),
                "budget": Term("Budget for the season", unit="{money}", use="rare"),
                "most": Term("Largest release", unit=f"per {unit}", use="rare"),
                "alive": Term("Share that arrives alive", "percent", use="rare"),
                "reliability": Term("Chance that the limit must hold", "percent", use="rare"),
                "limit_from": Term(
                    "The limit holds from",
                    "date",
                    hint="For a pest that is over it now.",
                    use="rare",
                ),
                "ends": Term("Last day of the crop", "date", use="rare"),
                **(of_a_file if crop.model.uses_weather else {}),
            },
        }

    def _field(self, name: str, term: Term, assumed: float | None) -> Field:
        choices = {
            "pest": {key: each.label for key, each in CROPS.items()},
            "counted": {key: self._what(key) for key in self.crop.pest_columns},
            "weekday": {"": "Not said", **{str(i): day for i, day in enumerate(WEEKDAYS)}},
            "weather.unit": {"": "As it says", "C": "°C", "F": "°F"},
        }
        if assumed is not None:
            term = term._replace(hint=f"If empty, {in_words(name, term, assumed)} is assumed.")
        return Field(name, term, key=KEYS.get(name, name), choices=choices.get(name, {}))

    def _what(self, name: str) -> str:
        column = self.crop.columns[name]
        return sentence_case(f"{column.label} on {column.samples}")

    def values_in(self, site: Site) -> dict[str, Any]:
        """As the problem has them now, so that an edit by hand shows."""
        problem, agent = site.problem, site.problem.agents[self.crop.agent]
        sample, weather = columns_of(problem)[self.counted].sample_range.low, problem.weather
        eil, window, pack = problem.limits.eil, problem.visits.window, agent.pack or 1
        return {
            "title": problem.title,
            "size": problem.site.size,
            "counted": self.counted,
            "limit": eil and significant(eil * sample, 10),
            "temperature": weather and weather.constant,
            "weather.unit": weather and weather.unit,
            "weather.columns": (weather and weather.columns) or None,
            "pack": pack,
            "price": significant(agent.price * pack, 10),
            "per_unit": significant(1 / sample, 10),
            "weekday": site.date_of(window[0] if window else 0).weekday(),
            "lead_time": agent.lead_time,
            "currency": problem.currency or None,
            "fee": problem.visits.cost,
            "budget": problem.limits.budget,
            "most": _rate(agent.max, problem.site.size, pack, site.notes.assumed.get("most")),
            "alive": agent.viability,
            "reliability": problem.uncertainty.reliability if problem.uncertainty else None,
            "limit_from": site.date_of(problem.limits.eil_from)
            if problem.limits.eil_from
            else None,
            "ends": site.notes.ends,
        }

    def still_assumed(self, site: Site) -> dict[str, float]:
        values = self.values_in(site)
        return {name: each for name, each in site.notes.assumed.items() if values.get(name) == each}

    def keys(self, values: Values, site: Site) -> dict[str, Any]:
        """By dotted key. The `site` gives its records, of which one is a count of the pest."""
        start = min([*site.dates, *(each.date for each in site.ordered)])
        last = max(each.date for each in site.counts) + dt.timedelta(self.crop.look_ahead)
        last = max([last, *(each.date for each in (*site.made, *site.ordered))])
        horizon = max((min(last, values["ends"] or last) - start).days, 1)
        return {
            "title": values["title"],
            "start": start,
            "horizon": horizon,
            "currency": values["currency"],
            "site.size": values["size"],
            "limits.eil": values["limit"] and times(values["limit"], values["per_unit"]),
            "limits.eil_from": values["limit_from"]
            and min(max((values["limit_from"] - start).days, 0), horizon),
            "limits.budget": values["budget"],
            "visits.every": 7,
            "visits.window": [(int(values["weekday"]) - start.weekday()) % 7, _LAST_DAY],
            "visits.cost": values["fee"],
            **self._model_keys(values, site),
            **self._agent_keys(values),
        }

    def _agent_keys(self, values: Values) -> dict[str, Any]:
        agent, alive, pack = self.crop.agent, values["alive"], values["pack"]
        doubt = min(0.2, alive / 2, 1 - alive)
        return {
            f"agents.{agent}.price": significant(values["price"] / pack, 12),
            f"agents.{agent}.pack": pack,
            f"agents.{agent}.max": _cap(values["most"], values["size"], pack),
            f"agents.{agent}.viability": alive,
            f"agents.{agent}.lead_time": values["lead_time"],
            f"uncertainty.viability.{agent}": [round(alive + n * doubt, 6) for n in (-1, 1)],
        }

    def _model_keys(self, values: Values, site: Site) -> dict[str, Any]:
        """The start is only a wide first guess: the counts, the first included, then correct it."""
        crop, column, sample = self.crop, self.crop.columns[self.counted], 1 / values["per_unit"]
        start = self._start(first_count(site, self.counted), sample)
        series = crop.counts[self.counted].series(self.counted)
        is_usual = series in ("pest", shipped_file(crop.name, latest_edition(crop.name)).pest)
        keys: dict[str, Any] = {
            "model.name": crop.name,
            "model.edition": latest_edition(crop.name),
            "model.pest": None if is_usual else series,
            "model.pest_label": None if is_usual else column.label,
            **start,
            "uncertainty.from_model": True,
            "uncertainty.pest_factor": doubt_about(1),
            "uncertainty.warming": {"normal": [-2, 2]}
            if values.get("temperature") is not None
            else None,
            "uncertainty.reliability": values["reliability"],
        }
        for name, other in crop.columns.items():
            is_alike = other.sample == column.sample
            keys[f"counts.{name}"] = {"sample": significant(sample, 12)} if is_alike else None
        return keys

    def _start(self, count: Count, sample: float) -> dict[str, Any]:
        crop, states = self.crop, self.crop.states_in(self.counted)
        density = (count.totals[self.counted] + 0.5) / count.samples / sample
        mix = in_the_models_mix(crop.model, dict.fromkeys(states, density / len(states)))
        keys: dict[str, Any] = {
            "uncertainty.initial": {n: doubt_about(x) for n, x in mix.items() if x}
        }
        if crop.scaled:
            usual = {each.name: each.initial for each in crop.model.states}
            factor = density / sum(usual[each] for each in states)
            mix = {name: significant(each * factor, 3) for name, each in usual.items()}
            for each in (each for each in crop.model.parameters if each.name in crop.scaled):
                keys[f"model.parameters.{each.name}"] = significant(each.value * factor, 3)
        return {"model.initial": mix, **keys}

    def following(self, old: Site, new: Site, values: Values | None = None) -> Site:
        """`new`, with only those keys changed that its records or the `values` bear on."""
        earlier = ShortForm.of(old) or self
        were = earlier.values_in(old)
        before, after = earlier.keys(were, old), self.keys(values or were, new)
        return new.changed({key: each for key, each in after.items() if each != before.get(key)})


# The fields whose mistakes the problem reports under another name.
KEYS = {
    "size": "site.size",
    "limit": "limits.eil",
    "temperature": "weather.constant",
    "fee": "visits.cost",
    "budget": "limits.budget",
    "reliability": "uncertainty.reliability",
    "ends": "horizon",
}


def first_count(site: Site, column: str) -> Count:
    return min((each for each in site.counts if column in each.totals), key=lambda each: each.date)


def in_words(name: str, term: Term, value: Any) -> str:
    if term.kind in ("date", "text"):
        return long_date(value) if term.kind == "date" else str(value)
    if name == "weekday":
        return WEEKDAYS[int(value)]
    if term.kind == "percent":
        return f"{spelled(times(value, 100))}%"
    return f"{spelled(value)} {term.unit.replace('{money}', '')}".strip()


def _cap(rate: float | None, size: float, pack: float) -> float | None:
    """In whole packs, and at least one."""
    return None if rate is None else pack * max(1, math.floor(rate * size / pack + 1e-9))


def _rate(cap: float | None, size: float, pack: float, assumed: float | None) -> float | None:
    if assumed is not None and cap == _cap(assumed, size, pack):
        return assumed
    return None if cap is None else significant(cap / size, 10)
