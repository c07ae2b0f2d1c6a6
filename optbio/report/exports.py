"""Dated schedules as a calendar and as an order sheet."""

import datetime as dt
import hashlib
import io
import json
import uuid
from collections.abc import Iterator, Mapping
from typing import Any

from optbio.problem.timing import date_of
from optbio.simulation import Verification
from optbio.text import exact, money


def _releases(
    plans: Mapping[str, Verification],
) -> Iterator[tuple[str, Verification, dt.date, Any]]:
    for site, found in plans.items():
        for release in found.schedule:
            date = date_of(found.problem.start, release.day)
            assert date is not None
            yield site, found, date, release


def _identity(site: str, found: Verification) -> str:
    """A calendar replaces events of the same UID: right for the same plan, and only for that."""
    plan = [site, found.problem.to_dict(), found.schedule.releases]
    return hashlib.sha256(json.dumps(plan, sort_keys=True).encode()).hexdigest()


def calendar(plans: Mapping[str, Verification]) -> bytes:
    """An all-day event for each release. `plans` is by the name of the site."""
    from icalendar import Calendar, Event

    identities = {site: _identity(site, found) for site, found in plans.items()}
    events = Calendar()
    events.add("prodid", "-//optbio//releases//EN")
    events.add("version", "2.0")
    for site, found, date, (day, name, amount) in _releases(plans):
        problem, event = found.problem, Event()
        species = problem.model.definition.agent(name).species
        cost = money(amount * problem.agents[name].price, problem.currency)
        event.add("uid", str(uuid.uuid5(uuid.NAMESPACE_OID, f"{identities[site]}/{day}/{name}")))
        event.add("dtstamp", dt.datetime.now(dt.UTC))
        event.add("dtstart", date)
        event.add("dtend", date + dt.timedelta(1))
        event.add("summary", f"Release {exact(amount)} {name}s" + f": {site}" * bool(site))
        event.add(
            "description", f"{species}. Day {exact(day)} of the plan. The insects cost {cost}."
        )
        events.add_component(event)
    return bytes(events.to_ical())


def order_sheet(plans: Mapping[str, Verification]) -> bytes:
    """For one site, `verify` reads the sheet back as a schedule."""
    import xlsxwriter

    content = io.BytesIO()
    as_text = {"strings_to_formulas": False, "strings_to_urls": False, "in_memory": True}
    with xlsxwriter.Workbook(content, as_text) as book:
        sheet = book.add_worksheet("Order")
        currency = next(iter(plans.values())).problem.currency
        columns = {
            "Date": (15, "ddd yyyy-mm-dd"),
            "Day": (9, "General"),
            "Site": (28, "@"),
            "Agent": (12, "@"),
            "Species": (26, "@"),
            "Amount": (17, "#,##0.0###"),
            "Pack size": (15, "#,##0"),
            "Packs": (9, "#,##0"),
            f"Cost {currency}".strip(): (14, "#,##0.00"),
        }
        releases = sorted(_releases(plans), key=lambda each: each[2])
        if not any(release.amount % 1 for *_, release in releases):
            columns["Amount"] = (17, "#,##0")
        for index, (width, form) in enumerate(columns.values()):
            sheet.set_column(index, index, width, book.add_format({"num_format": form}))
        sheet.write_row(0, 0, list(columns), book.add_format({"bold": True, "bottom": 1}))
        insects = 0.0
        for row, (site, found, date, (day, name, amount)) in enumerate(releases, 1):
            agent, species = (
                found.problem.agents[name],
                found.problem.model.definition.agent(name).species,
            )
            packs = [agent.pack, round(amount / agent.pack)] if agent.pack else [None, None]
            cells = [date, day, site, name, species, amount, *packs, amount * agent.price]
            for column, cell in enumerate(cells):
                (sheet.write_string if isinstance(cell, str) else sheet.write)(row, column, cell)
            insects += amount * agent.price
        totals = {
            "Total (insects)": insects,
            "Total (with visits)": sum(v.cost for v in plans.values()),
        }
        bold = book.add_format({"bold": True, "num_format": "#,##0.00"})
        for row, (label, total) in enumerate(totals.items(), len(releases) + 2):
            sheet.write_row(row, 0, [label, *[None] * (len(columns) - 2), total], bold)
        sheet.freeze_panes(1, 0)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
    return content.getvalue()
