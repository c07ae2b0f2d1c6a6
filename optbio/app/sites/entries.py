"""What is typed into a site's forms, checked field by field."""

import datetime as dt
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from optbio.app.draft import ELSEWHERE, WEATHER, Draft, Mistakes
from optbio.app.form import Field
from optbio.app.messages import in_the_forms_words
from optbio.errors import InputError
from optbio.schema.fields import LARGEST_NUMBER

_FIRST_DATE, _LAST_DATE = dt.date(1990, 1, 1), dt.date(2200, 1, 1)
_ABOVE_ZERO = ("size", "samples", "limit", "pack", "per_unit", "most", "alive", "amount")


def entered(fields: Iterable[Field], draft: Draft) -> dict[str, Any]:
    """By name. One that is empty is None."""
    values, faults = {}, {}
    for each in fields:
        try:
            values[each.name] = _checked(each, each.read(draft))
        except InputError as error:
            faults[each.name] = str(error)
    if faults:
        raise Mistakes(faults)
    return values


def _checked(field: Field, value: Any) -> Any:
    kind, name = field.term.kind, field.name.rpartition(".")[2]
    if value is None:
        if field.term.use == "needed":
            raise InputError("Choose one." if kind == "choice" else "Fill this in.")
    elif kind == "date":
        return _date(value)
    elif kind == "choice" and value not in field.choices:
        raise InputError("Choose one of these.")
    elif kind in ("number", "percent") and name != "temperature":
        if not 0 <= value <= LARGEST_NUMBER or (not value and name in _ABOVE_ZERO):
            raise InputError(
                f"Give a number {'above 0' if name in _ABOVE_ZERO else 'of 0 or more'}."
            )
        if value % 1 and (name == "total" or ".total." in field.name):
            raise InputError("Give the whole number that was found on them all, and not the mean.")
    return value


def _date(text: str) -> dt.date:
    try:
        if _FIRST_DATE <= (date := dt.date.fromisoformat(text)) < _LAST_DATE:
            return date
    except ValueError:
        pass
    raise InputError("Check the date, and its year.")


@contextmanager
def blaming(fields: Iterable[Field], otherwise: str = ELSEWHERE) -> Iterator[None]:
    """Turns an error of the problem into a mistake of the field that it comes from."""
    try:
        yield
    except InputError as error:
        fields = list(fields)
        own = (n.name for n in fields if n.key and error.key in (n.key, f"agents.{n.key}"))
        place = next(own, otherwise)
        if place == otherwise != WEATHER:
            raise Mistakes({place: str(without_folders(error))}) from None
        is_a_file = place == otherwise
        plain = without_folders(error) if is_a_file else InputError(error.cause, error.fix)
        raise Mistakes({place: in_the_forms_words(plain, fields)}) from None


def without_folders(error: InputError) -> InputError:
    """The site's own files need no more than their names."""
    source = ", ".join(Path(each).name for each in error.source.split(", "))
    return InputError(error.cause, error.fix, key=error.key, source=source)
