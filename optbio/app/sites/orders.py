"""One order for many sites, by delivery day and product, as a table, a sheet and a calendar."""

import datetime as dt
import io
import uuid
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from optbio.app.sites.advice import Line
from optbio.app.sites.farm import Standing
from optbio.report.exports import all_day_events, workbook
from optbio.report.layout import Listing
from optbio.text import counted, exact, long_date, money


@dataclass(frozen=True)
class Delivery:
    """One product in one size of pack, on one day. The lines are by the title of their site."""

    lines: list[tuple[str, Line]]
    currency: str

    @property
    def total(self) -> Line:
        lines = [each for _, each in self.lines]
        sums = {key: sum(getattr(each, key) for each in lines) for key in ("amount", "cost")}
        return lines[0].model_copy(update=sums | {"order_by": min(n.order_by for n in lines)})

    @property
    def shares(self) -> str:
        return "; ".join(f"{title}: {_how_much(each)}" for title, each in self.lines)


def deliveries(standings: Sequence[Standing], which: str = "order") -> list[Delivery]:
    """Of the sites whose advice is current. `which` may also be "on_its_way"."""

    def key(row: tuple[str, str, Line]) -> tuple[Any, ...]:
        _, currency, line = row
        return line.date, not line.is_spray, line.product, line.pack or 0, currency

    rows = [
        (each.title, advice.currency, line)
        for each in sorted(standings, key=lambda each: each.title)
        if (advice := each.current)
        for line in getattr(advice, which)
    ]
    groups = groupby(sorted(rows, key=key), key)
    return [Delivery([(title, n) for title, _, n in group], kind[-1]) for kind, group in groups]


def left_out(standings: Sequence[Standing]) -> list[str]:
    return [each.title for each in standings if not each.current or each.current.risk is None]


def at_risk(standings: Sequence[Standing]) -> list[str]:
    return [each.title for each in standings if each.current and each.current.tone == "bad"]


def _how_much(line: Line) -> str:
    if line.is_spray:
        return "spray"
    return exact(line.amount) if line.packs is None else counted(line.packs, "pack")


def order_listing(found: Sequence[Delivery], with_sites: bool) -> Listing:
    def row(delivery: Delivery) -> list[str]:
        line = delivery.total
        packs = f"{line.packs} × {exact(line.pack)}" if line.pack else ""
        what = (
            [f"Spray {line.product}", "", ""]
            if line.is_spray
            else [line.product, packs, exact(line.amount)]
        )
        order_by = "" if line.is_spray else long_date(line.order_by)
        cost = money(line.cost, delivery.currency)
        return [long_date(line.date), order_by, *what, cost, *[delivery.shares] * with_sites]

    columns = ["Delivery", "Order by", "Product", "Packs", "Insects", "Cost", *["For"] * with_sites]
    return Listing(columns, [*map(row, found)], ("Delivery", "Order by", "Product", "For"))


def order_sheet(standings: Sequence[Standing], byline: str) -> bytes:
    found, content = deliveries(standings), io.BytesIO()
    notes = [byline, "The costs leave out deliveries."]
    for words, titles in (
        ("Not in this order, for want of current advice", left_out(standings)),
        ("At risk even with this order", at_risk(standings)),
    ):
        notes += [f"{words}: {', '.join(titles)}."] * bool(titles)
    with workbook(content) as book:
        totals = [
            (each.shares, each.total, each.currency) for each in found if not each.total.is_spray
        ]
        _add_sheet(book, "Order", "For", totals, notes)
        by_site = [(title, line, each.currency) for each in found for title, line in each.lines]
        _add_sheet(book, "By site", "Site", by_site, [])
    return content.getvalue()


def _add_sheet(
    book: Any, name: str, whose: str, rows: list[tuple[str, Line, str]], notes: list[str]
) -> None:
    sheet, date, whole = book.add_worksheet(name), "ddd yyyy-mm-dd", "#,##0"
    columns = {
        "Delivery": (15, date),
        "Order by": (15, date),
        "Product": (28, "@"),
        "Packs": (8, whole),
        "Pack size": (10, whole),
        "Insects": (13, whole),
        "Cost": (12, "#,##0.00"),
        "Currency": (9, "@"),
        whose: (50, "@"),
    }
    for index, (width, form) in enumerate(columns.values()):
        style = {"num_format": form, "text_wrap": form == "@", "valign": "top"}
        sheet.set_column(index, index, width, book.add_format(style))
    sheet.write_row(0, 0, list(columns), book.add_format({"bold": True, "bottom": 1}))
    for place, (sites, line, currency) in enumerate(rows, 1):
        what: list[Any] = [None, f"Spray {line.product}", None, None, None]
        if not line.is_spray:
            what = [line.order_by, line.product, line.packs, line.pack, line.amount]
        for column, cell in enumerate([line.date, *what, line.cost, currency, sites]):
            (sheet.write_string if isinstance(cell, str) else sheet.write)(place, column, cell)
    for place, note in enumerate(notes, len(rows) + 2):
        sheet.write_string(place, 0, note)
    sheet.freeze_panes(1, 0)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)


def calendar(standings: Sequence[Standing]) -> bytes:
    """An event that is imported again replaces itself, and one that has changed is a new one."""
    events = (
        (str(uuid.uuid5(uuid.NAMESPACE_OID, repr(each))), *each) for each in _events(standings)
    )
    return all_day_events(events)


def _events(standings: Sequence[Standing]) -> Iterator[tuple[dt.date, str, str]]:
    for which in ("order", "on_its_way"):
        for delivery in deliveries(standings, which):
            line = delivery.total
            if line.is_spray:
                yield line.date, f"Spray {line.product}", delivery.shares
                continue
            what = f"{_how_much(line)} of {line.product}"
            if which == "order":
                yield (
                    line.order_by,
                    f"Order {what}",
                    f"For {long_date(line.date)}. {delivery.shares}",
                )
            yield line.date, f"Release {what}", delivery.shares
    due = sorted(
        (n.current.next_count, n.title) for n in standings if n.current and n.current.next_count
    )
    for date, group in groupby(due, lambda each: each[0]):
        titles = [title for _, title in group]
        yield (
            date,
            f"Count {titles[0] if len(titles) == 1 else counted(len(titles), 'site')}",
            ", ".join(titles),
        )
