"""Finding a table in a file by its column names, and reading its columns."""

import datetime as dt
import itertools
import math
import re
from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from optbio.errors import InputError
from optbio.tables import dates, numbers
from optbio.tables.grid import Cell, Grid, read_grids
from optbio.text import exact, quoted, suggestion

# Gives the meaning of each column that it recognises, if the row is a whole header.
HeaderReader = Callable[[list[str]], Mapping[int, str] | None]
MISSING = ("", "na", "n/a", "nan", "null", "none", "-", "--", "#n/a", ".", "nd")
_TOTAL = re.compile(r"(totals?|sum|grand total)\s*(\(.*\))?:?", re.IGNORECASE)
_FOOTNOTE = re.compile(r"\W*(notes?|source|exported|generated)\b", re.IGNORECASE)
_HEADER_WITHIN_ROWS = 200


@dataclass(frozen=True)
class Table:
    """The rows under a header. Columns go by the meanings that the header reader gave them."""

    source: str
    delimiter: str
    preamble: list[list[Cell]]
    header: list[str]
    positions: Mapping[str, int]
    row_numbers: list[int]
    rows: list[list[Cell]]
    numeric: Collection[str]

    def __contains__(self, column: str) -> bool:
        return column in self.positions

    def with_columns(self, positions: Mapping[str, int]) -> "Table":
        """Also these numeric columns, which the header reader did not name."""
        return replace(
            self, positions={**self.positions, **positions}, numeric=[*self.numeric, *positions]
        )

    def place(self, row: int) -> str:
        return f"{self.source}, row {self.row_numbers[row]}"

    def cells(self, column: str) -> list[Cell]:
        position = self.positions[column]
        return [row[position] for row in self.rows]

    def texts(self, column: str) -> list[str]:
        return [
            f"{cell:.15g}" if isinstance(cell, float) else str(cell) for cell in self.cells(column)
        ]

    def numbers(
        self, column: str, *, at_most: float = math.inf, missing: Collection[str] = ("",)
    ) -> list[float | None]:
        """`at_most` only settles a spelling like 12,125; it does not check the values."""
        known: dict[Cell, float | None] = {}
        cells = self.cells(column)
        for row, cell in enumerate(cells):
            if cell not in known:
                is_missing = isinstance(cell, str) and cell.casefold() in missing
                known[cell] = None if is_missing else self._number(cell, row, column, at_most)
        return [known[cell] for cell in cells]

    def _number(self, cell: Cell, row: int, column: str, at_most: float) -> float:
        if isinstance(cell, float):
            return cell
        possible = numbers.readings(cell) if isinstance(cell, str) else {}
        if not possible:
            raise InputError(
                f"{self.place(row)}: {column} {quoted(str(cell))} is not a number. "
                "Write digits alone, such as 5000 or 12.5."
            )
        values = set(possible.values())
        values = {value for value in values if abs(value) <= at_most} or values
        if len(values) == 1:
            return values.pop()
        if self._decimal_mark:
            return possible[self._decimal_mark]
        small, large = sorted(values, key=abs)
        raise InputError(
            f"{self.place(row)}: {column} '{cell}' could be {large:.0f} or {exact(small)}, and "
            "nothing in the file shows which mark is the decimal one. "
            f"Write {large:.0f} for the first, or {cell}0 for the second."
        )

    @cached_property
    def _decimal_mark(self) -> str | None:
        columns = (self.cells(column) for column in self.numeric if column in self)
        marks = numbers.decimal_marks(itertools.chain(*columns))
        if not marks and self.delimiter == ",":
            return "."
        return marks.pop() if len(marks) == 1 else None

    def date_readings(self, column: str) -> dict[str, list[dt.date | None]]:
        """The column under each order of day and month that fits all of it."""
        cells = self.cells(column)
        known: dict[Cell, dict[str, dt.date]] = {"": {}}
        orders = [dates.DAY_FIRST, dates.MONTH_FIRST]
        for row, cell in enumerate(cells):
            if cell in known:
                continue
            known[cell] = dates.readings(cell)
            orders = [order for order in orders if order in known[cell]]
            if not orders:
                fault = "swaps day and month against the rows above"
                raise InputError(
                    f"{self.place(row)}: {quoted(self.texts(column)[row])} "
                    f"{fault if known[cell] else 'is not a date'}. "
                    "Write dates as year-month-day, such as 2027-03-01."
                )
        return {order: [known[cell].get(order) for cell in cells] for order in orders}

    def dates(self, column: str, day_first: bool | None = None) -> list[dt.date | None]:
        possible = self.date_readings(column)
        wanted = dates.DAY_FIRST if day_first else dates.MONTH_FIRST
        if day_first is not None and wanted in possible:
            return possible[wanted]
        one, *others = possible.values()
        for row, (first, second) in enumerate(zip(one, others[0] if others else one, strict=True)):
            if first != second:
                raise InputError(
                    f"{self.place(row)}: '{self.cells(column)[row]}' could be {first:%d %B %Y} or "
                    f"{second:%d %B %Y}, and no other date in the file settles it. "
                    "Write dates as year-month-day, or say which with --day-first or --month-first."
                )
        return one


def by_names(names: Mapping[str, Collection[str]], *required: Collection[str]) -> HeaderReader:
    """A header reader from each column's usual names. It needs one of each `required` group."""

    def read(header: list[str]) -> dict[int, str] | None:
        plain = [plain_name(cell) for cell in header]
        found: dict[int, str] = {}
        for column, aliases in names.items():
            alias = next((alias for alias in (column, *aliases) if alias in plain), None)
            found |= {i: column for i, name in enumerate(plain) if name == alias}
        complete = all(set(group) & set(found.values()) for group in required)
        return found if complete else None

    return read


def read_named(
    path: Path,
    names: Mapping[str, Collection[str]],
    own: Mapping[str, str],
    *,
    required: Sequence[Collection[str]],
    expected: str,
    numeric: Collection[str],
    extra: Mapping[str, str] | None = None,
) -> "Table":
    """Columns by their usual `names`, or by the user's `own`. `extra` ones must be there too."""
    for column in own.keys() - names.keys():
        raise InputError(f"columns: there is no {quoted(column)}. {suggestion(column, names)}")
    chosen = {column: plain_name(name) for column, name in {**own, **(extra or {})}.items()}

    def read_header(header: list[str]) -> dict[int, str] | None:
        plain = [plain_name(cell) for cell in header]
        if not set(chosen.values()) <= set(plain):
            return None
        others = ["" if name in chosen.values() else name for name in plain]
        found = dict(by_names({c: n for c, n in names.items() if c not in chosen})(others) or {})
        found |= {plain.index(name): column for column, name in chosen.items()}
        return found if all(set(group) & set(found.values()) for group in required) else None

    if chosen:
        expected = f"{', '.join(map(quoted, {**own, **(extra or {})}.values()))}, and {expected}"
    return read_table(path, read_header, expected=expected, numeric=numeric)


def plain_name(cell: str) -> str:
    """A column name without its case, punctuation, or note in brackets."""
    return " ".join(re.findall(r"[^\W_]+", re.sub(r"\(.*?\)|\[.*?\]", "", cell.casefold())))


def read_table(
    path: Path, read_header: HeaderReader, *, expected: str, numeric: Collection[str] = ()
) -> Table:
    """Read the table whose header `read_header` recognises. `expected` describes that header."""
    found = [
        (grid, start) for grid in read_grids(path) if (start := _find_header(grid, read_header))
    ]
    if not found:
        raise InputError(f"{path}: found no header row. It needs {expected}.")
    if len(found) > 1 and found[0][0].sheet:
        sheets = " and ".join(quoted(grid.sheet) for grid, _ in found)
        raise InputError(f"{path}: sheets {sheets} each hold such a table. Keep only one of them.")
    # Spaces split the words of a name too, so they are the delimiter only if nothing else is.
    grid, (preamble, header, meanings) = max(
        found, key=lambda each: (each[0].delimiter != " ", len(each[1][2]))
    )
    source = f"{path}, sheet {quoted(grid.sheet)}" if grid.sheet else str(path)
    positions = {column: position for position, column in meanings.items()}
    for position, column in meanings.items():
        if positions[column] != position:
            raise InputError(f"{source}: two columns give the {column}. Remove or rename one.")
    row_numbers, rows = _body(grid, header, source)
    return Table(source, grid.delimiter, preamble, header, positions, row_numbers, rows, numeric)


def _find_header(
    grid: Grid, read_header: HeaderReader
) -> tuple[list[list[Cell]], list[str], Mapping[int, str]] | None:
    preamble: list[list[Cell]] = []
    for _, row in itertools.islice(grid.rows, _HEADER_WITHIN_ROWS):
        header = [str(cell) for cell in row]
        meanings = read_header(header)
        if meanings:
            return preamble, header, meanings
        preamble.append(row)
    return None


def _is_remark(first_cell: str, cells: int) -> bool:
    """A comment, a footnote or a row of totals."""
    return bool(
        _TOTAL.fullmatch(first_cell)
        or (cells == 1 and _FOOTNOTE.match(first_cell))
        or first_cell.startswith("# ")
    )


def _body(grid: Grid, header: list[str], source: str) -> tuple[list[int], list[list[Cell]]]:
    width = len(header)
    named = max(position for position, name in enumerate(header, 1) if name)
    row_numbers, rows = [], []
    for row_number, row in grid.rows:
        filled = [cell for cell in row if cell != ""]
        if not filled or row == header or _is_remark(str(filled[0]), len(filled)):
            continue
        spills = grid.delimiter in (",", " ") and any(cell != "" for cell in row[named:])
        if spills and (len(row) > width or numbers.readings(str(row[named]))):
            raise InputError(
                f"{source}, row {row_number}: has more cells than the header has names. "
                "Write numbers without separators, and put text that holds one in quotes."
            )
        row_numbers.append(row_number)
        rows.append(row + [""] * (width - len(row)))
    return row_numbers, rows
