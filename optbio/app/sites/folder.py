"""The folder of kept sites. Every path that is read or written for them is checked here."""

import datetime as dt
import hashlib
import itertools
import os
import re
import unicodedata
from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import Any

import tomli_w

from optbio.app.sites import journal
from optbio.app.uploads import bare_name
from optbio.errors import InputError
from optbio.files import MEGABYTE, read_bytes, write_files
from optbio.problem.storage.loading import with_anchored_paths
from optbio.schema.toml_file import read_toml
from optbio.text import quoted
from optbio.weather.station_file import MOST_BYTES

PROBLEM, NOTES = "problem.toml", "site.toml"
COUNTS, MADE, ORDERED = "counts.csv", "made.csv", "ordered.csv"
_FILES = (PROBLEM, NOTES, COUNTS, MADE, ORDERED)
_DELETED, _FARM = "deleted-sites", "farm.toml"
_WHEN_DELETED = " deleted %Y-%m-%d %H.%M.%S"


class Conflict(InputError):
    """The site is no longer as the page last saw it."""


@dataclass(frozen=True)
class SiteFiles:
    """A site's files as they stand. `keys` are the problem's, with their paths as written."""

    folder: Path
    contents: Mapping[str, bytes]
    keys: Mapping[str, Any]
    # The weather and other files that the problem names.
    named: tuple[Path, ...]

    @property
    def revision(self) -> str:
        return _digest(*(self.contents.get(name, b"") for name in _FILES))

    @property
    def inputs(self) -> str:
        """It changes with anything that advice rests on."""
        stamps = (_digest_of(each, _stamp(each)) for each in self.named)
        return _digest(*(each.encode() for each in (self.revision, *stamps)))


class SitesFolder:
    """It is made when the first site is. A site's name here is that of its own folder."""

    def __init__(self, path: Path) -> None:
        if path.exists() and not path.is_dir():
            raise InputError("this is a file.", "Name a folder.", key="--folder", source=path)
        self.path = Path(os.path.realpath(path))

    def names(self) -> list[str]:
        return [each for each in _folders_in(self.path) if each != _DELETED]

    def read(self, name: str) -> SiteFiles:
        folder = self._folder_of(name)
        journal.finish(folder)
        paths = (self.inside(folder / each) for each in _FILES)
        contents = {n.name: read_bytes(n, 20 * MEGABYTE) for n in paths if n.exists()}
        keys = read_toml(folder / PROBLEM)
        return SiteFiles(folder, contents, keys, self._named(keys, folder))

    def inside(self, path: Path) -> Path:
        """The path itself, if it leads nowhere else and is nothing but a file or a folder."""
        is_plain = path.is_file() or path.is_dir() or not os.path.lexists(path)
        if Path(os.path.realpath(path)) != path or not (
            path.is_relative_to(self.path) and is_plain
        ):
            raise InputError(
                "is a link, or is outside the folder of sites, so it is not opened.",
                "Put a copy of it in the site's folder.",
                source=path,
            )
        return path

    def create(self, title: str, contents: Mapping[str, bytes]) -> str:
        plain = unicodedata.normalize("NFKD", title).encode("ascii", "ignore").decode()
        name = self._free("-".join(re.findall(r"[a-z0-9]+", plain.lower()))[:50] or "site")
        journal.create(self.path / name, contents)
        return name

    def change(self, name: str, revision: str, contents: Mapping[str, bytes]) -> None:
        files = self.unchanged(name, revision)
        for each in contents:
            self.inside(files.folder / each)
        if contents:
            journal.change(files.folder, contents)

    def unchanged(self, name: str, revision: str) -> SiteFiles:
        if (files := self.read(name)).revision != revision:
            raise Conflict(
                "This site was changed in another tab, or outside the app, so nothing was saved.",
                "It is now shown as it stands, with what you typed. Check it, and save again.",
            )
        return files

    def delete(self, name: str) -> None:
        source, deleted = self._folder_of(name), self.inside(self.path / _DELETED)
        target = f"{name}{dt.datetime.now():{_WHEN_DELETED}}"
        _move(source, deleted / self._free(target, deleted))

    def deleted(self) -> list[str]:
        folder = self.path / _DELETED
        return [] if folder.is_symlink() else _folders_in(folder)

    def restore(self, deleted: str) -> str:
        if deleted not in self.deleted():
            raise InputError(f"There is no deleted site {quoted(deleted)}.", "Reload the page.")
        name = self._free(deleted.rpartition(" deleted ")[0] or deleted)
        _move(self.inside(self.path / _DELETED / deleted), self.path / name)
        return name

    @property
    def adviser(self) -> str:
        try:
            return str(read_toml(self.inside(self.path / _FARM)).get("adviser", ""))
        except InputError:
            return ""

    def set_adviser(self, name: str) -> None:
        write_files({self.inside(self.path / _FARM): tomli_w.dumps({"format": 1, "adviser": name})})

    def _folder_of(self, name: str) -> Path:
        is_a_name = (
            name not in ("", _DELETED) and name[0] != "." and not re.search(r"[/\\\0]", name)
        )
        if not (is_a_name and len(name) < 250 and os.path.lexists(self.path / name)):
            raise InputError(f"There is no site {quoted(name)}.", "It may have been deleted.")
        return self.inside(self.path / name)

    def _named(self, keys: Mapping[str, Any], folder: Path) -> tuple[Path, ...]:
        if "verify" in keys:
            cause = "a kept site has no stress tests."
            raise InputError(cause, "Remove [verify].", source=folder / PROBLEM)
        anchored, found = with_anchored_paths(keys, folder), []
        for table, key in (("weather", "file"), ("model", "file"), ("uncertainty", "samples")):
            given = anchored[table].get(key) if isinstance(anchored.get(table), dict) else None
            found += [
                n for n in (given if isinstance(given, list) else [given]) if isinstance(n, str)
            ]
        return tuple(self.inside(Path(each.replace("\0", ""))) for each in found)

    def _free(self, name: str, within: Path | None = None) -> str:
        """Some systems do not tell capitals apart."""
        folder = within or self.path
        taken = {each.casefold() for each in os.listdir(folder)} if folder.is_dir() else set()
        names = itertools.chain([name], (f"{name}-{each}" for each in itertools.count(2)))
        return next(n for n in map(bare_name, names) if n.casefold() not in taken | {_DELETED})


def _folders_in(path: Path) -> list[str]:
    """With links, so that they can be named as such. They are not followed."""
    if not path.is_dir():
        return []
    with os.scandir(path) as entries:
        folders = [n for n in entries if n.is_symlink() or n.is_dir(follow_symlinks=False)]
    return sorted(
        each.name
        for each in folders
        if each.name[0] != "."
        and (each.is_symlink() or any(os.path.lexists(Path(each, name)) for name in _FILES))
    )


def _move(source: Path, target: Path) -> None:
    try:
        target.parent.mkdir(exist_ok=True)
        source.rename(target)
    except OSError as error:
        cause = f"cannot be moved ({error.strerror})."
        raise InputError(cause, "Close any program that has it open.", source=source) from None


def _digest(*parts: bytes) -> str:
    return hashlib.sha256(b"".join(hashlib.sha256(each).digest() for each in parts)).hexdigest()


def _stamp(path: Path) -> tuple[int, int] | None:
    return (path.stat().st_size, path.stat().st_mtime_ns) if path.is_file() else None


@lru_cache(maxsize=1024)
def _digest_of(path: Path, stamp: tuple[int, int] | None) -> str:
    return _digest(read_bytes(path, MOST_BYTES)) if stamp else ""
