"""All that the page of kept sites can ask for. Each request needs the key."""

import base64
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

import flask

from optbio.app.draft import ELSEWHERE, WEATHER, Draft, Mistakes
from optbio.app.guard import require_the_key, sent_draft
from optbio.app.panels import TEMPLATES
from optbio.app.sites import editing, orders, pages, records, sprays
from optbio.app.sites.entries import without_folders
from optbio.app.sites.farm import Farm, Standing
from optbio.app.sites.folder import Conflict
from optbio.app.sites.pages import Page
from optbio.app.sites.site import Site
from optbio.app.sites.uploaded_counts import sites_in
from optbio.app.uploads import Uploads
from optbio.errors import InputError
from optbio.report.page import byline
from optbio.text import counted, listed, quoted
from optbio.weather.station_file import MOST_BYTES

_ACTIONS = [
    "farm",
    "farm_news",
    "add_counts",
    "replan_all",
    "stop",
    "set_adviser",
    "restore",
    "mark_as_ordered",
    "order_sheet",
    "calendar",
    "new_site",
    "add_site",
    "site",
    "site_news",
    "replan",
    "visit",
    "correct",
    "settings",
    "add_spray",
    "delete",
    "report",
]


def site_routes(farm: Farm, uploads: Uploads) -> flask.Blueprint:
    routes = flask.Blueprint("sites", __name__)

    @routes.get("/sites")
    def shell() -> str:
        """It holds nothing of any site."""
        return TEMPLATES.get_template("sites.html.j2").render(most_bytes=MOST_BYTES)

    @routes.post(f"/sites/<any({','.join(_ACTIONS)}):action>")
    def act(action: str) -> dict[str, Any]:
        require_the_key()
        given = flask.request.args
        request = _Request(
            farm, uploads, sent_draft(), given.get("site", ""), given.get("revision", "")
        )
        try:
            return asdict(getattr(request, action)())
        except Mistakes as mistakes:
            return asdict(Page(faults=mistakes.faults))
        except InputError as error:
            return asdict(Page(faults={ELSEWHERE: str(without_folders(error))}))

    return routes


class _Request:
    """`name` is that of the site that the page shows, if any, and `revision` how it last saw it."""

    def __init__(
        self, farm: Farm, uploads: Uploads, draft: Draft, name: str, revision: str
    ) -> None:
        self._farm, self._uploads, self._draft = farm, uploads, draft
        self._name, self._revision, self._mark = name, revision, draft.decimal_mark

    def farm(self) -> Page:
        return pages.farm_page(self._farm)

    def farm_news(self) -> Page:
        return pages.farm_news(self._farm)

    def replan_all(self) -> Page:
        sound = (each.name for each in self._farm.standings() if not (each.damage or each.activity))
        self._farm.replan(sound, "background")
        return self.farm_news()

    def add_counts(self) -> Page:
        """Nothing is saved unless every site can take its rows."""
        with self._uploaded(records.FARMS_FILE) as files, self._farm.lock:
            if not files:
                raise Mistakes({records.FARMS_FILE: "Choose a file."})
            path, changes = next(iter(files.values())), []
            standings = self._farm.standings()
            for title, choice in sites_in(path, records.FARMS_FILE).items():
                edit = partial(records.with_counts_from, path=path, choice=choice)
                name = _site_called(title, standings)
                found, site = self._farm.open(name)
                try:
                    edit(site)
                except Mistakes as mistakes:
                    why = " ".join(mistakes.faults.values())
                    raise Mistakes({records.FARMS_FILE: f"{title}: {why}"}) from None
                changes.append((name, found.revision, edit))
            for change in changes:
                self._farm.change(*change, "background")
        return _saying(self.farm(), f"The counts of {counted(len(changes), 'site')} are saved.")

    def stop(self) -> Page:
        self._farm.stop([self._name] if self._name else None)
        return self._news()

    def set_adviser(self) -> Page:
        self._farm.sites.set_adviser(self._draft.text("adviser")[:200])
        return Page(notice="Your name is saved.")

    def restore(self) -> Page:
        with self._farm.lock:
            self._farm.sites.restore(self._draft.text("deleted"))
        return _saying(self.farm_news(), "The site is restored.")

    def mark_as_ordered(self) -> Page:
        """Only those orders that the page showed, and only if all still stand."""
        seen = {
            k.removeprefix("seen."): n
            for k, n in self._draft.typed.items()
            if k.startswith("seen.")
        }
        with self._farm.lock:
            advices = {name: self._farm.standing(name).current for name in seen}
            if any(each is None or each.inputs != seen[name] for name, each in advices.items()):
                page = self.site() if self._name else self.farm_news()
                page.faults = {
                    ELSEWHERE: "The advice has changed, so nothing was marked. Check it again."
                }
                return page
            for name, advice in advices.items():
                uses = [each.use for each in advice.order] if advice else []
                revision = self._farm.sites.read(name).revision
                self._farm.change(
                    name, revision, partial(records.with_an_order, advised=uses), "background"
                )
        words = f"The order is noted as on its way, for {counted(len(seen), 'site')}."
        return _saying(self.site() if self._name else self.farm_news(), words)

    def order_sheet(self) -> Page:
        sheet = orders.order_sheet(self._standings(), byline(self._farm.sites.adviser))
        return self._download("order.xlsx", sheet)

    def calendar(self) -> Page:
        return self._download("calendar.ics", orders.calendar(self._standings()))

    def report(self) -> Page:
        standing = self._farm.standing(self._name)
        if not (standing.current and standing.current.weeks):
            raise InputError("The advice is out of date.", "Replan first.")
        with self._farm.lock:
            return self._download("report.html", pages.report(self._farm, standing).encode())

    def new_site(self) -> Page:
        with self._farm.lock:
            is_a_copy = self._name and not self._draft.typed
            return pages.new_site_page(
                self._draft, self._farm.open(self._name)[1] if is_a_copy else None
            )

    def add_site(self) -> Page:
        with self._uploaded(WEATHER) as weather:
            return Page(
                go_to="site/" + self._farm.add(partial(editing.new_site, self._draft, weather))
            )

    def site(self) -> Page:
        with self._farm.lock:
            return pages.site_page(self._farm, self._name, self._mark)

    def site_news(self) -> Page:
        with self._farm.lock:
            return pages.site_news(self._farm, self._name, self._mark)

    def replan(self) -> Page:
        self._farm.sites.read(self._name)
        self._farm.replan([self._name], "long")
        return self.site()

    def visit(self) -> Page:
        with (
            self._uploaded(records.COUNTS_FILE) as counts,
            self._uploaded(records.LOGGER_FILE) as weather,
        ):
            return self._change(
                lambda site: records.after_a_visit(site, self._draft, counts, weather)
            )

    def correct(self) -> Page:
        return self._change(lambda site: records.corrected(site, self._draft))

    def settings(self) -> Page:
        with self._uploaded(WEATHER) as weather:
            return self._change(lambda site: editing.with_settings(site, self._draft, weather))

    def add_spray(self) -> Page:
        return self._change(lambda site: sprays.with_a_spray(site, self._draft))

    def delete(self) -> Page:
        self._farm.delete(self._name)
        return Page(
            go_to="farm", notice="The site is deleted. You can restore it at the foot of this page."
        )

    def _change(self, edit: Callable[[Site], Site]) -> Page:
        try:
            copies = self._farm.change(self._name, self._revision, edit)
        except Conflict as conflict:
            page = self.site()
            page.faults = {ELSEWHERE: str(conflict)}
            return page
        kept = f" What you had edited by hand is also kept, as {listed(copies)}." * bool(copies)
        return _saying(self.site(), f"Saved.{kept}")

    def _news(self) -> Page:
        return self.site_news() if self._name else self.farm_news()

    def _standings(self) -> list[Standing]:
        return [self._farm.standing(self._name)] if self._name else self._farm.standings()

    def _download(self, ending: str, content: bytes) -> Page:
        return Page(
            download=(f"{self._name or 'farm'}-{ending}", base64.b64encode(content).decode())
        )

    @contextmanager
    def _uploaded(self, field: str) -> Iterator[dict[str, Path]]:
        with tempfile.TemporaryDirectory(dir=self._uploads.folder) as folder:
            self._uploads.lay_out(self._draft, [field], Path(folder))
            yield {name: Path(folder, name) for name in self._draft.file_names(field)}


def _site_called(title: str, standings: list[Standing]) -> str:
    names = [
        n.name for n in standings if title.casefold() in (n.title.casefold(), n.name.casefold())
    ]
    if len(names) != 1:
        cause = f"{'Several sites are' if names else 'No site is'} called {quoted(title)}."
        fix = "Rename one." if names else "Correct the file, or add that site first."
        raise Mistakes({records.FARMS_FILE: f"{cause} {fix}"})
    return names[0]


def _saying(page: Page, notice: str) -> Page:
    page.notice = notice
    return page
