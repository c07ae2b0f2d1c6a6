"""Schedules as an order sheet and, if they have dates, as a calendar."""

import datetime as dt
import hashlib
import io
import json
import uuid
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from optbio.problem import Problem
from optbio.problem.next_order import is_binding, next_count
from optbio.problem.problem import levers_of
from optbio.problem.schedule import in_order_of_work
from optbio.problem.timing import date_of, has_counts, order_day, settled
from optbio.report.settings import agent_label
from optbio.season.plan_followed import EARLIER_HEADINGS, EARLIER_SHEET
from optbio.simulation import Verification
from optbio.text import exact, money

# What tells it apart, its day, its summary and its description.
_Event = tuple[str, float, str, str]


def _releases(plans: Mapping[str, Verification]) -> Iterator[tuple[str, Verification, Any]]:
    for site, found in plans.items():
        for release in in_order_of_work(found.problem, found.schedule):
            yield site, found, release


def _identity(site: str, found: Verification) -> str:
    """A calendar replaces events of the same UID: right for the same plan, and only for that."""
    plan = [site, found.problem.to_dict(), found.schedule.releases]
    return hashlib.sha256(json.dumps(plan, sort_keys=True).encode()).hexdigest()


def calendar(plans: Mapping[str, Verification]) -> bytes:
    """An all-day event for each spray, release and order. `plans` is by the name of the site."""
    dated = []
    for site, found in plans.items():
        identity = _identity(site, found)
        for key, when, summary, description in _events(found):
            uid, date = (
                uuid.uuid5(uuid.NAMESPACE_OID, f"{identity}/{key}"),
                date_of(found.problem.start, when),
            )
            assert date is not None
            dated.append((str(uid), date, summary + f": {site}" * bool(site), description))
    return all_day_events(dated)


def all_day_events(events: Iterable[tuple[str, dt.date, str, str]]) -> bytes:
    """Each is its UID, its date, its summary and its description."""
    from icalendar import Calendar, Event

    found = Calendar()
    found.add("prodid", "-//optbio//releases//EN")
    found.add("version", "2.0")
    for uid, date, summary, description in events:
        event = Event()
        event.add("uid", uid)
        event.add("dtstamp", dt.datetime.now(dt.UTC))
        event.add("dtstart", date)
        event.add("dtend", date + dt.timedelta(1))
        event.add("summary", summary)
        event.add("description", description)
        found.add_component(event)
    return bytes(found.to_ical())


def _events(found: Verification) -> Iterator[_Event]:
    """With counts, only what is binding, and then the next count."""
    problem = found.problem
    for day, name, amount in in_order_of_work(problem, found.schedule):
        if not has_counts(problem) or is_binding(problem, day, str(name)):
            yield from _events_of_a_release(problem, day, str(name), amount)
    if has_counts(problem) and next_count(problem) < problem.horizon:
        yield "count", next_count(problem), "Count again", "Then replan, before any further order."


def _events_of_a_release(
    problem: Problem, day: float, name: str, amount: float
) -> Iterator[_Event]:
    key = f"{day}/{name}"
    order, place = levers_of(problem)[name].order, f"Day {exact(day)} of the plan."
    cost = money(amount * order.price, problem.currency)
    if name in problem.sprays:
        yield key, day, f"Spray {name}", f"{place} Spray before any release. It costs {cost}."
        return
    insects = f"{exact(amount)} {agent_label(problem.model.definition, name)}"
    if order.lead_time:
        purpose = f"For the release of {name} on {date_of(problem.start, day)}."
        yield f"{key}/order", order_day(day, order.lead_time), f"Order {insects}", purpose
    yield key, day, f"Release {insects}", f"{place} The {name} release costs {cost}."


def _when(problem: Problem, day: float) -> Any:
    return date_of(problem.start, day) or day


def _order_row(problem: Problem, day: float, name: str, amount: float) -> dict[str, Any]:
    order, is_spray = levers_of(problem)[name].order, name in problem.sprays
    pack = None if is_spray else order.pack
    return {
        "Order by": None if is_spray else _when(problem, order_day(day, order.lead_time)),
        "Date": date_of(problem.start, day),
        "Day": day,
        "To order": "now" if has_counts(problem) and is_binding(problem, day, name) else "not yet",
        "Agent": name,
        "Species": "a spray" if is_spray else problem.model.definition.agent(name).species,
        "Amount": amount,
        "Pack size": pack,
        "Packs": pack and round(amount / pack),
        f"Cost {problem.currency}".strip(): amount * order.price,
    }


def workbook(content: io.BytesIO) -> Any:
    """In it, users' text is never a formula or a link."""
    import xlsxwriter

    as_text = {"strings_to_formulas": False, "strings_to_urls": False, "in_memory": True}
    return xlsxwriter.Workbook(content, as_text)


def order_sheet(plans: Mapping[str, Verification]) -> bytes:
    """For one site, `verify` reads the sheet back as a schedule."""
    content = io.BytesIO()
    with workbook(content) as book:
        sheet = book.add_worksheet("Order")
        currency = next(iter(plans.values())).problem.currency
        columns = {
            "Date": (15, "ddd yyyy-mm-dd"),
            "Day": (9, "General"),
            "Order by": (15, "ddd yyyy-mm-dd"),
            "To order": (10, "@"),
            "Site": (28, "@"),
            "Agent": (12, "@"),
            "Species": (26, "@"),
            "Amount": (17, "#,##0.0###"),
            "Pack size": (15, "#,##0"),
            "Packs": (9, "#,##0"),
            f"Cost {currency}".strip(): (14, "#,##0.00"),
        }
        releases = sorted(_releases(plans), key=lambda each: _when(each[1].problem, each[2].day))
        if not any(release.amount % 1 for *_, release in releases):
            columns["Amount"] = (17, "#,##0")
        agents = [agent for each in plans.values() for agent in each.problem.agents.values()]
        if not any(each.problem.start for each in plans.values()):
            del columns["Date"]
            columns["Order by"] = (15, '"day "General')
        if not any(agent.lead_time for agent in agents):
            del columns["Order by"]
        if not any(has_counts(each.problem) for each in plans.values()):
            del columns["To order"]
        for index, (width, form) in enumerate(columns.values()):
            sheet.set_column(index, index, width, book.add_format({"num_format": form}))
        sheet.write_row(0, 0, list(columns), book.add_format({"bold": True, "bottom": 1}))
        spent = {"Total (insects)": 0.0}
        for row, (site, found, release) in enumerate(releases, 1):
            cells: dict[str, Any] = _order_row(found.problem, *release) | {"Site": site}
            for column, cell in enumerate(cells[heading] for heading in columns):
                (sheet.write_string if isinstance(cell, str) else sheet.write)(row, column, cell)
            label = f"Total ({'sprays' if release.agent in found.problem.sprays else 'insects'})"
            spent[label] = spent.get(label, 0) + cells[[*columns][-1]]
        totals = spent | {"Total (with visits)": sum(each.cost for each in plans.values())}
        bold = book.add_format({"bold": True, "num_format": "#,##0.00"})
        for row, (label, total) in enumerate(totals.items(), len(releases) + 2):
            sheet.write_row(row, 0, [label, *[None] * (len(columns) - 2), total], bold)
        sheet.freeze_panes(1, 0)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        if len(plans) == 1:
            _add_what_is_settled(book, next(iter(plans.values())).problem)
    return content.getvalue()


def _add_what_is_settled(book: Any, problem: Problem) -> None:
    """So that a replan's sheet has the whole season."""
    if not (rows := settled(problem)):
        return
    sheet = book.add_worksheet(EARLIER_SHEET)
    sheet.set_column(0, 2, 18)
    sheet.write_row(0, 0, EARLIER_HEADINGS.values(), book.add_format({"bold": True, "bottom": 1}))
    for row, each in enumerate(rows, 1):
        sheet.write_number(row, 0, each.day, book.add_format({"num_format": '"day "General'}))
        sheet.write_string(row, 1, each.agent)
        sheet.write_number(row, 2, each.amount)
