"""A file as rows of cells, before anything is known about their meaning."""

import csv
import datetime as dt
import gzip
import io
import lzma
import re
import unicodedata
import zipfile
import zlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import cast

from optbio.errors import InputError
from optbio.files import MEGABYTE, decode, read_bytes
from optbio.text import listed

Cell = str | float | dt.date
MOST_BYTES = 20 * MEGABYTE
MOST_UNPACKED_BYTES = 200 * MEGABYTE

_WORKBOOK_MARKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_IN_A_WORKBOOK = {"[Content_Types].xml", "xl/workbook.xml", "mimetype"}
_NO_TABLE = re.compile(r"/$|(^|/)(\.|__MACOSX/|read ?me|licen[cs]e)", re.IGNORECASE)
_TABLE_ENDINGS = (".csv", ".tsv", ".txt", ".dat", ".dly", ".wth", ".met", ".xlsx", ".xls", ".ods")
_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200c\u200d\u200e\u200f\u2060\ufeff\xad"))
_TEXT_FORMULA = re.compile(r'="(.*)"')


# A row's number in the file, and its cells as they stand there.
Row = tuple[int, list[Cell]]
_LINES = re.compile(r".*\n|.+")


@dataclass(frozen=True)
class Grid:
    """One way to split a file: a sheet of a workbook, or text at one delimiter."""

    rows: Iterator[Row]
    delimiter: str = ""
    sheet: str = ""


def _content(path: Path, most_bytes: int) -> bytes:
    """The bytes of a file, unpacked if it is gzipped or zipped."""
    content = read_bytes(path, most_bytes)
    if content.startswith(b"PK\x03\x04"):
        return _unzipped(content, path, most_bytes)
    if not content.startswith(b"\x1f\x8b"):
        return content
    try:
        content = gzip.GzipFile(fileobj=io.BytesIO(content)).read(_unpacked(most_bytes) + 1)
    except (OSError, EOFError, zlib.error):
        raise InputError(
            "the gzip file is damaged.", "Fetch or pack it again.", source=path
        ) from None
    _check_unpacked(len(content), path, most_bytes)
    return content


def _unzipped(content: bytes, path: Path, most_bytes: int) -> bytes:
    """A workbook is a zip too, and stays as it is."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(content))
        if not _IN_A_WORKBOOK.isdisjoint(archive.namelist()):
            return content
        with archive.open(_only_table(archive.namelist(), path)) as member:
            content = member.read(_unpacked(most_bytes) + 1)
    except (zipfile.BadZipFile, RuntimeError, OSError, EOFError, zlib.error, lzma.LZMAError):
        raise InputError(
            "the workbook or zip is damaged or has a password.",
            "Unzip it, or save it again as xlsx or CSV.",
            source=path,
        ) from None
    _check_unpacked(len(content), path, most_bytes)
    return content


def _only_table(members: list[str], path: Path) -> str:
    files = [each for each in members if not _NO_TABLE.search(each)]
    tables = [each for each in files if each.lower().endswith(_TABLE_ENDINGS)] or files
    if len(tables) != 1:
        held = f"several files, {listed(tables)}" if tables else "no table"
        raise InputError(f"the zip holds {held}.", "Unzip it, and give one table.", source=path)
    return tables[0]


def read_grids(path: Path, most_bytes: int, prepare: Callable[[str], str]) -> list[Grid]:
    content = _content(path, most_bytes)
    if content.startswith(_WORKBOOK_MARKS):
        return _sheets(content, path, most_bytes)
    text = decode(content, path)
    del content
    try:
        text = prepare(text)
    except InputError as error:
        raise InputError(error.cause, error.fix, source=f"{path}, {error.source}") from None
    declared = re.match(r'"?sep=(.)"?\s*\n', text, re.IGNORECASE)
    delimiters = declared[1] if declared else ",;\t| "
    return [Grid(_split(text, each, path), each) for each in delimiters]


def sheet_names(path: Path) -> list[str]:
    """A text file has none."""
    return [each.sheet for each in read_grids(path, MOST_BYTES, str) if each.sheet]


def _split(text: str, delimiter: str, path: Path) -> Iterator[Row]:
    lines = (line[0] for line in _LINES.finditer(text))
    if delimiter == " ":
        # DSSAT marks a header with "@", set apart from the first name or not.
        lines = (line.replace("\t", " ").strip("@ \n") for line in lines)
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    first_line = 1
    try:
        for row in reader:
            yield first_line, cast("list[Cell]", row)
            first_line = reader.line_num + 1
    except csv.Error:
        raise InputError(
            "a cell never ends.",
            "Look for an unclosed quotation mark.",
            source=f"{path}, row {first_line}",
        ) from None


def _sheets(content: bytes, path: Path, most_bytes: int) -> list[Grid]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        if content.startswith(b"PK"):
            members = zipfile.ZipFile(io.BytesIO(content)).infolist()
            _check_unpacked(sum(member.file_size for member in members), path, most_bytes)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        sheets = {
            name: book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            for name in book.sheet_names
        }
    except (CalamineError, zipfile.BadZipFile):
        raise InputError(
            "the workbook is damaged or has a password.",
            "Save it again as xlsx or CSV.",
            source=path,
        ) from None
    return [
        Grid(enumerate(([_typed(cell) for cell in row] for row in rows), 1), sheet=name)
        for name, rows in sheets.items()
    ]


def _unpacked(most_bytes: int) -> int:
    return max(most_bytes, MOST_UNPACKED_BYTES)


def _check_unpacked(size: int, path: Path, most_bytes: int) -> None:
    if size > _unpacked(most_bytes):
        raise InputError(
            f"unpacks to over the limit of {_unpacked(most_bytes) // MEGABYTE} MB.",
            "Keep only the rows and sheets that are needed.",
            source=path,
        )


def _typed(cell: object) -> Cell:
    if isinstance(cell, dt.date):
        return cell
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return float(cell)
    return str(cell)


def tidy(cell: Cell) -> Cell:
    if not isinstance(cell, str):
        return cell
    if not cell.isascii():
        # NFKC would turn the exponent of 10⁶ into the digits 106.
        cell = re.sub("[⁰¹²³⁴-⁹]+", lambda power: "^" + power[0], cell)
        cell = unicodedata.normalize("NFKC", cell).translate(_INVISIBLE)
    cell = cell.strip()
    if cell.startswith(("=", "'")):
        formula = _TEXT_FORMULA.fullmatch(cell)
        return formula[1] if formula else cell.strip("'")
    return cell
