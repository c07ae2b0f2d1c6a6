"""All the sites together: how each stands, changing one, and replanning them in the background."""

import threading
import time
import traceback
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from pathlib import Path

from optbio.app.queue import Kind, Queue, Work
from optbio.app.sites.advice import Advice, kept_advice, no_advice
from optbio.app.sites.advising import advise
from optbio.app.sites.entries import without_folders
from optbio.app.sites.folder import SiteFiles, SitesFolder
from optbio.app.sites.site import Site, what_to_write
from optbio.errors import InputError

# Sites without advice are checked in full, for so long in one listing. The next one goes on.
_CHECKING_SECONDS = 0.7
_DIED = "The last replan ended without an answer, perhaps for want of memory."


@dataclass(frozen=True)
class Standing:
    """`advice` may be out of date. `activity` is what a worker is doing for it, if anything."""

    name: str
    title: str
    advice: Advice | None = None
    # Whether the site is as it was when the advice was made.
    is_unchanged: bool = False
    damage: str = ""
    is_checked: bool = True
    activity: str = ""

    @property
    def current(self) -> Advice | None:
        """The advice, if it can still be acted on."""
        is_current = self.is_unchanged and not self.activity
        return self.advice if self.advice and is_current and not self.advice.is_too_late else None

    @property
    def gravity(self) -> tuple[bool, bool, bool, float]:
        """What is unknown may be the worst. Then comes a site that no plan holds."""
        risk = self.advice.risk if self.advice else None
        is_lost = bool(self.advice and self.advice.tone == "bad")
        return bool(self.damage), risk is None, is_lost, risk or 0


class Farm:
    def __init__(self, sites: SitesFolder, queue: Queue) -> None:
        self.sites, self._queue = sites, queue
        # For changes, and for CasADi, which is not safe in threads.
        self.lock = threading.RLock()
        self._work: dict[str, Work] = {}
        self._damage: dict[str, tuple[str, str]] = {}

    def standings(self) -> list[Standing]:
        """The worst first."""
        until = time.monotonic() + _CHECKING_SECONDS
        found = [self.standing(name, time.monotonic() < until) for name in self.sites.names()]
        return sorted(found, key=lambda each: each.gravity, reverse=True)

    def standing(self, name: str, may_check: bool = True) -> Standing:
        try:
            return self._with_its_work(self._on_disk(name, may_check))
        except InputError as error:
            return Standing(name, name, damage=str(without_folders(error)))
        except Exception as error:
            # Whatever one site holds, the others must open.
            traceback.print_exc()
            return Standing(name, name, damage=f"It cannot be read ({error!r}).")

    def _on_disk(self, name: str, may_check: bool) -> Standing:
        with self.lock:
            files = self.sites.read(name)
        advice = kept_advice(self.sites, files)
        is_unchanged = bool(advice and advice.inputs == files.inputs)
        was_planned = is_unchanged and advice and advice.risk is not None
        damage = "" if was_planned else self._check(files, may_check)
        title = str(files.keys.get("title") or name)
        return Standing(name, title, advice, is_unchanged, damage or "", damage is not None)

    def _with_its_work(self, standing: Standing) -> Standing:
        work = self._work.get(standing.name)
        if work is None or work.is_called_off:
            return standing
        if work.is_pending:
            return replace(standing, activity="Planning…" if work.has_begun else "Waiting…")
        if (error := work.outcome.exception()) and not standing.current:
            why = str(without_folders(error)) if isinstance(error, InputError) else _DIED
            return replace(standing, advice=no_advice("", why), is_unchanged=True)
        return standing

    def open(self, name: str) -> tuple[SiteFiles, Site]:
        with self.lock:
            files = self.sites.read(name)
            return files, Site.of(files)

    def add(self, make: Callable[[Path], Site]) -> str:
        with self.lock:
            site = make(self.sites.path / "new site")
            name = self.sites.create(site.title, site.contents())
        self.replan([name], "long")
        return name

    def change(
        self, name: str, revision: str, edit: Callable[[Site], Site], kind: Kind = "long"
    ) -> list[str]:
        """Gives the names of any copies that were kept of files edited by hand."""
        with self.lock:
            files = self.sites.unchanged(name, revision)
            site = Site.of(files)
            contents, copies = what_to_write(files, site, edit(site))
            self.sites.change(name, revision, contents)
        if contents or not self.standing(name).current:
            self.replan([name], kind)
        return copies

    def delete(self, name: str) -> None:
        self.stop([name])
        with self.lock:
            self.sites.delete(name)

    def replan(self, names: Iterable[str], kind: Kind) -> None:
        for name in names:
            self.stop([name])
            self._work[name] = self._queue.submit(kind, advise, self.sites.path, name)

    def stop(self, names: Iterable[str] | None = None) -> None:
        for name in [*self._work] if names is None else names:
            if (work := self._work.get(name)) and work.is_pending:
                self._queue.call_off(work)

    def _check(self, files: SiteFiles, may_check: bool) -> str | None:
        """What is wrong with its files. None if that is not known yet."""
        name, inputs = files.folder.name, files.inputs
        if self._damage.get(name, ("",))[0] != inputs:
            if not may_check:
                return None
            try:
                with self.lock:
                    Site.of(files)
                self._damage[name] = inputs, ""
            except InputError as error:
                self._damage[name] = inputs, str(without_folders(error))
        return self._damage[name][1]
