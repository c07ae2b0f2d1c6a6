"""What the page of kept sites shows: HTML by its place, and the text of its fields."""

import datetime as dt
from dataclasses import dataclass, field
from typing import Any

from optbio.app.draft import Draft
from optbio.app.form import Field
from optbio.app.panels import TEMPLATES
from optbio.app.sites import orders, records
from optbio.app.sites.advice import kept_chart
from optbio.app.sites.editing import fields_of, form_for, typed_settings
from optbio.app.sites.entries import without_folders
from optbio.app.sites.farm import Farm, Standing
from optbio.app.sites.settings import ShortForm, in_words
from optbio.app.sites.site import Site, Use
from optbio.app.sites.sprays import spray_fields, sprays_in_words
from optbio.errors import InputError
from optbio.report.layout import Listing
from optbio.report.page import byline
from optbio.report.vocabulary import Term
from optbio.text import chance, counted, exact, long_date

_WORDS = {"long_date": long_date, "chance": chance, "counted": counted, "exact": exact}
_OTHER_ROWS = 3


@dataclass
class Page:
    """While it `is_busy`, the page asks for news."""

    title: str = ""
    panels: dict[str, str] = field(default_factory=dict)
    typed: dict[str, str] = field(default_factory=dict)
    faults: dict[str, str] = field(default_factory=dict)
    notice: str = ""
    revision: str = ""
    is_busy: bool = False
    currency: str = ""
    # Another address for the page to go to, and a file for it to save.
    go_to: str = ""
    download: tuple[str, str] | None = None


def _panel(name: str, *arguments: Any) -> str:
    template = TEMPLATES.get_template("site_panels.html.j2", globals=_WORDS)
    return str(getattr(template.module, name)(*arguments))


def farm_news(farm: Farm) -> Page:
    standings = farm.standings()
    found = orders.deliveries(standings)
    listing = orders.order_listing(found, with_sites=True) if found else None
    is_busy = any(each.activity for each in standings)
    panels = {"sites": _panel("sites", standings, is_busy, dt.date.today())}
    panels["order"] = _panel(
        "farm_order",
        listing,
        orders.left_out(standings),
        orders.at_risk(standings),
        _seen(standings),
    )
    panels["deleted"] = _panel("deleted", farm.sites.deleted())
    return Page("Your sites", panels, is_busy=is_busy or not all(n.is_checked for n in standings))


def _seen(standings: list[Standing]) -> dict[str, str]:
    """So that only the orders that were shown are marked as placed."""
    return {f"seen.{n.name}": n.current.inputs for n in standings if n.current and n.current.order}


def farm_page(farm: Farm) -> Page:
    page, adviser = farm_news(farm), Field("adviser", Term("Your name, for reports", "text"))
    hint = "With the columns site, date, samples, and the totals. Each site is then replanned."
    counts = Field(
        records.FARMS_FILE, Term("A file of counts for several sites", "files", hint=hint)
    )
    view = _panel("farm", str(farm.sites.path), adviser, counts if farm.sites.names() else None)
    page.panels = {"view": view, **page.panels}
    page.typed = {adviser.name: farm.sites.adviser}
    return page


def new_site_page(draft: Draft, like: Site | None = None) -> Page:
    """One that is `like` another has that one's settings, but for its name."""
    typed = {"date": str(dt.date.today()), **draft.typed}
    if like and (own := ShortForm.of(like)):
        typed |= typed_settings(own, like, draft.decimal_mark)
        typed |= {"pest": own.crop.name, "title": "", "limit_from": ""}
    form = form_for(Draft(typed=typed))
    typed |= {"pest": form.crop.name, "counted": form.counted}
    sections = [*form.sections(dt.date.today(), is_new=True)]
    return Page("A new site", {"view": _panel("new_site", sections)}, typed)


def site_news(farm: Farm, name: str, mark: str) -> Page:
    standing = farm.standing(name)
    page = Page(standing.title, is_busy=bool(standing.activity))
    page.panels["advice"] = _panel("advice", standing, *_shown(farm, standing), _seen([standing]))
    if not standing.damage:
        site, advised = farm.open(name)[1], _advised(standing)
        items = {
            item: (use, records.use_fields(site, item))
            for item, use in records.open_items(site, advised).items()
        }
        page.panels["open-items"] = _panel("open_items", site, items)
        page.typed = records.typed_open_items(site, advised, mark)
    return page


def _advised(standing: Standing) -> list[Use]:
    """Advice whose day to order has passed may well have been followed."""
    advice = standing.advice
    return (
        [each.use for each in (*advice.unconfirmed, *advice.order)]
        if advice and standing.is_unchanged
        else []
    )


def _shown(farm: Farm, standing: Standing) -> tuple[Listing | None, list[str]]:
    """The order, and the wide and the narrow chart."""
    if not standing.current or standing.current.risk is None:
        return None, []
    found, files = orders.deliveries([standing]), farm.sites.read(standing.name)
    charts = [kept_chart(farm.sites, files, narrow) for narrow in (False, True)]
    return orders.order_listing(found, with_sites=False) if found else None, charts


def site_page(farm: Farm, name: str, mark: str) -> Page:
    try:
        files, site = farm.open(name)
    except InputError as error:
        view = _panel("damaged", name, str(without_folders(error)), name in farm.sites.names())
        return Page(name, {"view": view})
    page, form = site_news(farm, name, mark), ShortForm.of(site)
    visit = {
        "fields": records.visit_fields(site),
        "groups": records.visit_groups(site).values(),
        "others": [records.use_fields(site, f"other.{each}") for each in range(_OTHER_ROWS)],
    }
    entries = {
        "Counts": {
            n: records.row_of_a_count(site, n) for n in records.items_of("counted", site.counts)
        },
        "Released or sprayed": {
            n: records.use_fields(site, n) for n in records.items_of("made", site.made)
        },
        "On its way": {
            n: records.use_fields(site, n) for n in records.items_of("ordered", site.ordered)
        },
    }
    sections = [*form.sections(site.date_of(0), False, form.still_assumed(site))] if form else []
    sprays = [*sprays_in_words(site)], spray_fields(site)
    page.panels = {"view": _panel("site", site, visit, entries, sections, *sprays), **page.panels}
    page.typed |= {"visit.date": str(dt.date.today()), **records.typed_records(site, mark)}
    page.typed |= typed_settings(form, site, mark) if form else {}
    page.revision, page.currency = files.revision, site.problem.currency
    return page


def report(farm: Farm, standing: Standing) -> str:
    site, advice = farm.open(standing.name)[1], standing.current
    assert advice is not None
    listing, charts = _shown(farm, standing)
    return TEMPLATES.get_template("site_report.html.j2", globals=_WORDS).render(
        site=site,
        advice=advice,
        order=listing,
        charts=charts,
        byline=byline(farm.sites.adviser, advice.made_on),
        weeks=Listing(
            advice.weeks[0], advice.weeks[1:], ["Date"], caption="If nothing more is ordered"
        ),
        records=records.as_listings(site),
        settings=[*_settings(site)],
        sprays=[*sprays_in_words(site)],
    )


def _settings(site: Site) -> list[tuple[str, str]]:
    if not (form := ShortForm.of(site)):
        return []
    values, assumed, rows = form.values_in(site), form.still_assumed(site), []
    for each in fields_of(form, site.date_of(0), is_new=False):
        if (value := values.get(each.name)) is not None and each.name not in (
            "title",
            "weather.columns",
        ):
            text = each.choices.get(str(value)) or in_words(each.name, each.term, value)
            rows.append((each.term.label, text + " (assumed)" * (each.name in assumed)))
    return rows
