"""The weekly visit, and corrections to earlier entries."""

import datetime as dt
import hashlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from optbio.app.draft import ELSEWHERE, Draft, Mistakes
from optbio.app.form import Field
from optbio.app.sites.crops import columns_in_words
from optbio.app.sites.editing import Uploaded, with_weather
from optbio.app.sites.entries import blaming, entered
from optbio.app.sites.settings import ShortForm
from optbio.app.sites.site import Count, Site, Use
from optbio.app.sites.uploaded_counts import in_file, joined
from optbio.problem.climate import weather_of
from optbio.report.layout import Listing
from optbio.report.settings import agent_label
from optbio.report.vocabulary import Term
from optbio.tables import Choice
from optbio.text import exact, long_date, sentence_case

COUNTS_FILE, LOGGER_FILE, FARMS_FILE = "visit.counts", "visit.weather", "farm.counts"
_DATE = Term("Date", "date", use="needed")


def count_fields(site: Site, item: str, sample: str | None = None) -> list[Field]:
    """How many were looked at, and each total. With a `sample`, those on such alone."""
    columns = {
        n: c for n, c in columns_in_words(site.problem).items() if sample in (None, c.sample)
    }
    kinds = {each.samples for each in columns.values()}
    looked_at = sentence_case(f"{' or '.join(sorted(kinds))} looked at")
    return [
        Field(f"{item}.samples", Term(looked_at)),
        *(
            Field(
                f"{item}.total.{name}",
                Term(sentence_case(each.label) + f" on {each.samples}" * (len(kinds) > 1)),
            )
            for name, each in columns.items()
        ),
    ]


def use_fields(site: Site, item: str) -> list[Field]:
    model = site.problem.model.definition
    names = {name: agent_label(model, name) for name in site.problem.agents}
    names |= {name: f"Spray: {name}" for name in site.problem.sprays}
    return [
        Field(f"{item}.date", Term("Date", "date")),
        Field(f"{item}.what", Term("What", "choice"), choices={"": "Choose…", **names}),
        Field(
            f"{item}.amount",
            Term("How many", hint="" if not site.problem.sprays else "Not for a spray."),
        ),
    ]


def visit_groups(site: Site) -> dict[str, list[Field]]:
    """One for each kind of sample."""
    kinds = dict.fromkeys(each.sample for each in columns_in_words(site.problem).values())
    return {f"count.{i}": count_fields(site, f"count.{i}", kind) for i, kind in enumerate(kinds)}


def visit_fields(site: Site) -> dict[str, Field]:
    fields = [
        Field("visit.date", _DATE._replace(label="Date of the visit")),
        Field(COUNTS_FILE, Term("Or a file of counts", "files", hint=_about_a_file(site))),
        Field(LOGGER_FILE, Term("The logger's newest file", "files")),
    ]
    return {each.name: each for each in fields}


def _about_a_file(site: Site) -> str:
    return (
        f"With the columns date, samples, and any of {', '.join(columns_in_words(site.problem))}."
    )


def item_of(kind: str, record: Count | Use, place: int) -> str:
    """Named by what it holds, so that an edit never lands on another row."""
    return f"{kind}.{hashlib.sha256(repr((record, place)).encode()).hexdigest()[:10]}"


def items_of(kind: str, records: Sequence[Any]) -> dict[str, Any]:
    return {item_of(kind, n, records[:i].count(n)): n for i, n in enumerate(records)}


def typed_records(site: Site, mark: str) -> dict[str, str]:
    values: list[tuple[Field, Any]] = []
    for item, count in items_of("counted", site.counts).items():
        totals = (count.totals.get(name) for name in columns_in_words(site.problem))
        values += zip(row_of_a_count(site, item), [count.date, count.samples, *totals], strict=True)
    for kind, uses in (("made", site.made), ("ordered", site.ordered)):
        for item, use in items_of(kind, uses).items():
            values += zip(use_fields(site, item), _as_typed(site, use), strict=True)
    return {
        name: text for each, value in values for name, text in each.holding(value, mark).items()
    }


def typed_open_items(site: Site, advised: Sequence[Use], mark: str) -> dict[str, str]:
    """What was ordered is ticked. What was only advised is not."""
    typed = {}
    for item, use in open_items(site, advised).items():
        typed[f"{item}.done"] = "on" * (use in site.ordered)
        for each, value in zip(use_fields(site, item), _as_typed(site, use), strict=True):
            typed |= each.holding(value, mark)
    return typed


def open_items(site: Site, advised: Sequence[Use]) -> dict[str, Use]:
    known = {*site.problem.agents, *site.problem.sprays}
    return items_of("open", sorted([*site.ordered, *(n for n in advised if n.name in known)]))


def row_of_a_count(site: Site, item: str) -> list[Field]:
    return [Field(f"{item}.date", _DATE), *count_fields(site, item)]


def _as_typed(site: Site, use: Use) -> list[Any]:
    return [use.date, use.name, None if use.name in site.problem.sprays else use.amount]


def after_a_visit(site: Site, draft: Draft, counts_files: Uploaded, weather: Uploaded) -> Site:
    groups = visit_groups(site)
    fields = [*visit_fields(site).values(), *(each for group in groups.values() for each in group)]
    values = entered(fields, draft)
    date, counts = values["visit.date"], list(site.counts)
    typed = [n for item in groups if (n := _count(values, item, date))]
    for count in (each for each in typed if each in counts):
        raise Mistakes(
            {"visit.date": f"This very count of {long_date(count.date)} is already entered."}
        )
    counts += typed
    for path in counts_files.values():
        counts = joined(counts, in_file(site, path, COUNTS_FILE), COUNTS_FILE)
    ticked = [each for each in draft.items("open") if draft.text(f"{each}.done")]
    uses = [*filter(None, (_use(site, draft, n) for n in (*ticked, *draft.items("other"))))]
    last = max(date, dt.date.today())
    for use in (each for each in uses if each.name in site.problem.sprays and each.date > last):
        raise Mistakes({ELSEWHERE: f"Tick the spray of {long_date(use.date)} once it is done."})
    is_made = [n.date <= date or n.name in site.problem.sprays for n in uses]
    made = [*site.made, *(each for each, done in zip(uses, is_made, strict=True) if done)]
    ordered = [each for each, done in zip(uses, is_made, strict=True) if not done]
    changed = replace(site, counts=counts, made=made, ordered=ordered)
    return settled(site, with_weather(changed, {}, weather), "visit.date")


def corrected(site: Site, draft: Draft) -> Site:
    counts: list[Count] = []
    for item in _kept(draft, "counted"):
        values = entered(row_of_a_count(site, item), draft)
        counts += filter(None, [_count(values, item, values[f"{item}.date"])])
    made, ordered = (
        [use for item in _kept(draft, kind) if (use := _use(site, draft, item))]
        for kind in ("made", "ordered")
    )
    return settled(site, replace(site, counts=counts, made=made, ordered=ordered))


def with_counts_from(site: Site, path: Path, choice: Choice) -> Site:
    counts = joined(site.counts, in_file(site, path, FARMS_FILE, choice), FARMS_FILE)
    return settled(site, replace(site, counts=counts), FARMS_FILE)


def with_an_order(site: Site, advised: Sequence[Use]) -> Site:
    releases = (each for each in advised if each.name in site.problem.agents)
    return settled(site, replace(site, ordered=[*site.ordered, *releases]))


def settled(old: Site, new: Site, blamed: str = ELSEWHERE) -> Site:
    """With the start and the horizon that its records need, and checked as a whole."""
    form = ShortForm.of(old)
    if not any(form.counted in each.totals if form else each.totals for each in new.counts):
        raise Mistakes(
            {ELSEWHERE: "Keep at least one count of the pest. To start again, add a new site."}
        )
    last = max(new.dates)
    if new.notes.ends and last >= new.notes.ends:
        raise Mistakes(
            {blamed: f"The crop ends on {long_date(new.notes.ends)}. Change that under Settings."}
        )
    new = replace(new, made=_added_up(new, new.made), ordered=_added_up(new, new.ordered))
    with blaming([], blamed):
        new = form.following(old, new) if form else new
        new.on(last)
    with blaming([], LOGGER_FILE):
        if new.problem.model.uses_weather:
            weather_of(new.problem)
    return new


def _added_up(site: Site, uses: Sequence[Use]) -> list[Use]:
    """One row for a day and a name, as a schedule is read."""
    totals: dict[tuple[dt.date, str], float] = {}
    for date, name, amount in uses:
        totals[date, name] = (
            1 if name in site.keys.get("sprays", ()) else totals.get((date, name), 0) + amount
        )
    return [Use(*key, amount) for key, amount in totals.items()]


def _kept(draft: Draft, kind: str) -> Iterator[str]:
    return (each for each in draft.items(kind) if not draft.text(f"{each}.remove"))


def _count(values: Mapping[str, Any], item: str, date: dt.date) -> Count | None:
    lead, samples = f"{item}.total.", values[f"{item}.samples"]
    totals = {
        k.removeprefix(lead): n for k, n in values.items() if k.startswith(lead) and n is not None
    }
    if totals and samples is None:
        raise Mistakes({f"{item}.samples": "Say how many were looked at."})
    if samples and not totals:
        raise Mistakes(
            {
                next(
                    k for k in values if k.startswith(lead)
                ): "Give a total. If none was found, write 0."
            }
        )
    return Count(date, samples, totals) if totals else None


def _use(site: Site, draft: Draft, item: str) -> Use | None:
    fields = use_fields(site, item)
    date, name, amount = entered(fields, draft).values()
    if not (date or name or amount):
        return None
    amount = 1 if name in site.problem.sprays else amount
    for each, value in zip(fields, (date, name, amount), strict=True):
        if value is None:
            raise Mistakes({each.name: "Choose one." if each.choices else "Fill this in."})
    return Use(date, name, amount)


def as_listings(site: Site) -> Iterator[Listing]:
    """For a report."""
    columns, model = columns_in_words(site.problem), site.problem.model.definition
    used = [name for name in columns if any(name in each.totals for each in site.counts)]
    headings = [sentence_case(f"{columns[n].label} on {columns[n].samples}") for n in used]
    rows = [
        [long_date(date), exact(samples), *(exact(totals[n]) if n in totals else "" for n in used)]
        for date, samples, totals in site.counts
    ]
    yield Listing(["Date", "Looked at", *headings], rows, ["Date"], caption="The counts")
    for caption, uses in (("Released or sprayed", site.made), ("On its way", site.ordered)):
        rows = [
            [long_date(date), f"Spray {name}", ""]
            if name in site.problem.sprays
            else [long_date(date), agent_label(model, name), exact(amount)]
            for date, name, amount in uses
        ]
        if rows:
            yield Listing(["Date", "What", "How many"], rows, ["Date", "What"], caption=caption)
