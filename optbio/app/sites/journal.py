"""A change to several files of a folder, made whole or not at all.

The new files are first written out in a hidden folder. Renaming that is the moment of the change.
They are then moved into place, and if that is cut short, the next reader finishes it.
"""

import os
import secrets
import shutil
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path

from optbio.errors import InputError
from optbio.files import write_files

_CHANGE, _DRAFT = ".change", ".draft-"
# An older draft is not another program's, and was never a change.
_DRAFT_SECONDS = 600


def create(folder: Path, contents: Mapping[str, bytes]) -> None:
    with _drafted(folder.parent, contents) as draft:
        draft.rename(folder)
        _sync(folder.parent)


def change(folder: Path, contents: Mapping[str, bytes]) -> None:
    with _drafted(folder, contents) as draft:
        # On Windows, a file that a spreadsheet has open could not be replaced afterwards.
        for path in (folder / name for name in contents if (folder / name).exists()):
            path.open("r+b").close()
        draft.rename(folder / _CHANGE)
        _sync(folder)
    finish(folder)


def finish(folder: Path) -> None:
    """Any change that was cut short."""
    pending = folder / _CHANGE
    if pending.is_symlink() or not pending.is_dir():
        return
    with _explaining(folder), suppress(FileNotFoundError):
        for path in sorted(pending.iterdir()):
            path.replace(folder / path.name)
        _sync(folder)
        pending.rmdir()


@contextmanager
def _drafted(within: Path, contents: Mapping[str, bytes]) -> Iterator[Path]:
    draft = within / f"{_DRAFT}{secrets.token_hex(6)}"
    try:
        with _explaining(within):
            for old in within.glob(f"{_DRAFT}*"):
                if time.time() - old.lstat().st_mtime > _DRAFT_SECONDS:
                    shutil.rmtree(old, ignore_errors=True)
            write_files({draft / name: content for name, content in contents.items()})
            _sync(draft)
            yield draft
    finally:
        shutil.rmtree(draft, ignore_errors=True)


@contextmanager
def _explaining(folder: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(
            f"cannot be written ({error.strerror}).",
            "Close any program that has it open, check that there is room, and try again.",
            source=error.filename or folder,
        ) from None


def _sync(folder: Path) -> None:
    """So that a rename outlasts a power cut. Windows has no such call."""
    with suppress(OSError):
        descriptor = os.open(folder, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)
