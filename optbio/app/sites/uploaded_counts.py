"""Counts from a file, for one site or for the whole farm."""

import datetime as dt
from collections.abc import Sequence
from pathlib import Path

from optbio.app.draft import Mistakes
from optbio.app.sites.entries import blaming
from optbio.app.sites.site import Count, Site
from optbio.tables import Choice, Form, read_table
from optbio.text import long_date

_BY_SITE = Form(
    {"site": ("house", "greenhouse", "tunnel", "field", "block", "name")},
    required=[("site",)],
    expected="the columns site, date, samples, and a total of each insect",
)


def sites_in(path: Path, field: str) -> dict[str, Choice]:
    """By each name in the file's column of sites, how to read its rows alone."""
    with blaming([], field):
        table = read_table(path, _BY_SITE, Choice())
    names = {each.casefold(): each for each in table.texts("site")}
    if "" in names:
        raise Mistakes({field: "A row has no site. Fill that in on every row."})
    return {each: Choice.of(None, None, {table.heading("site"): each}) for each in names.values()}


def in_file(site: Site, path: Path, field: str, choice: Choice | None = None) -> list[Count]:
    """A row for each leaf becomes one for the day."""
    with blaming([], field):
        rows = site.counts_in(path, choice)
    days: dict[tuple[dt.date, tuple[str, ...]], list[Count]] = {}
    for row in rows:
        days.setdefault((row.date, tuple(row.totals)), []).append(row)
    return [
        Count(date, sum(n.samples for n in own), {k: _summed(own, date, k)[1] for k in names})
        for (date, names), own in days.items()
    ]


def joined(known: Sequence[Count], more: Sequence[Count], field: str) -> list[Count]:
    """A file may hold the whole season again. It may not contradict what is entered."""
    added = []
    for count in more:
        entered = {name: _summed(known, count.date, name) for name in count.totals}
        for name, before in entered.items():
            if before[0] and before != _summed(more, count.date, name):
                cause = f"The file differs in its count of {name} on {long_date(count.date)}."
                raise Mistakes({field: f"{cause} Correct the file, or the earlier entry."})
        if totals := {name: each for name, each in count.totals.items() if not entered[name][0]}:
            added.append(count._replace(totals=totals))
    return [*known, *added]


def _summed(counts: Sequence[Count], date: dt.date, name: str) -> tuple[float, float]:
    own = [each for each in counts if each.date == date and name in each.totals]
    return sum(each.samples for each in own), sum(each.totals[name] for each in own)
