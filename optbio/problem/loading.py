"""Problems from files and from the shipped examples."""

import json
import os
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from optbio.errors import InputError
from optbio.files import MEGABYTE, PathLike, decode, read_bytes
from optbio.problem.problem import Problem, with_changes
from optbio.text import nearest, quoted

MOST_BYTES = 1 * MEGABYTE
_MOST_RESULT_BYTES = 20 * MEGABYTE


def examples(kind: str = "problems") -> dict[str, Path]:
    """The shipped "problems", "studies" or "programmes": each name, and the file that holds it."""
    packaged = Path(__file__).with_name("shipped")
    folder = packaged if packaged.is_dir() else Path(__file__).parents[2] / "problems"
    folder = folder if kind == "problems" else folder / kind
    return {path.stem: path for path in sorted(folder.glob("*.toml"))}


def load(source: PathLike, changes: Mapping[str, Any] | None = None) -> Problem:
    """Read a problem file, a shipped example by name, or the problem inside a result.json.

    `changes` are applied as by `Problem.replace`, before the problem is checked.
    """
    path = locate(source)
    keys = read_result(path)["problem"] if path.suffix.lower() == ".json" else read_toml(path)
    for key, command in (("vary", "study"), ("scenario", "study"), ("problem", "allocate")):
        if key in keys and "horizon" not in keys:
            raise InputError(f"{source}: this is not a problem file. Try `optbio {command}` on it.")
    try:
        return Problem(**with_changes(_anchored(keys, path.absolute().parent), changes or {}))
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def anchored(name: Any, folder: Path, may_be_example: bool = False) -> Any:
    """A path in a file starts from that file's folder. A shipped example keeps its name."""
    if not isinstance(name, str):
        return name
    path = folder / Path(name.replace("\\", "/")).expanduser()
    example = examples().get(name.removesuffix(".toml")) if may_be_example else None
    is_example = example and (not os.path.exists(path) or path == example)
    return name if is_example else os.path.normpath(path)


def _anchored(keys: dict[str, Any], folder: Path) -> dict[str, Any]:
    weather, verify = keys.get("weather"), keys.get("verify")
    if isinstance(weather, dict) and "file" in weather:
        weather["file"] = anchored(weather["file"], folder)
    if isinstance(verify, dict) and isinstance(verify.get("also"), list):
        replays = [each if isinstance(each, dict) else {"problem": each} for each in verify["also"]]
        for replay in (each for each in replays if "problem" in each):
            replay["problem"] = anchored(replay["problem"], folder, may_be_example=True)
        verify["also"] = replays
    return keys


def locate(source: PathLike) -> Path:
    path = Path(source).expanduser()
    shipped = examples() | examples("studies") | examples("programmes")
    name = str(source).removesuffix(".toml")
    try:
        if path.is_file() or (path.exists() and name not in shipped):
            return path
    except OSError:
        return path
    if name in shipped:
        return shipped[name]
    close = nearest(str(source), [*shipped, *map(str, path.parent.glob("*.toml"))])
    fix = f"Did you mean '{close}'?" if close else "Check the path, or see `optbio examples`."
    raise InputError(f"{source}: there is no such file or example. {fix}")


def read_toml(path: Path) -> dict[str, Any]:
    text = decode(read_bytes(path, MOST_BYTES), path)
    try:
        # Text pasted from a web page or a word processor is indented with no-break spaces.
        return _parse(text, fallback=text.replace("\xa0", " ").replace("\u200b", ""))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}: {_syntax_fault(str(error), text)}") from None
    except (RecursionError, ValueError):
        raise InputError(
            f"{path}: a value is too long or nested too deeply. Compare it with `optbio new`."
        ) from None


def _parse(text: str, fallback: str) -> dict[str, Any]:
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError:
        return tomllib.loads(fallback)


def _syntax_fault(complaint: str, text: str) -> str:
    place = re.search(r"line (\d+)", complaint)
    lines = text.split("\n")
    row = int(place[1]) if place else len(text.rstrip().split("\n"))
    line = lines[row - 1].strip()
    if re.search("[“”„‘’]", line):
        fix = 'Replace the curly quotes with straight ones (").'
    elif "overwrite" in complaint or "twice" in complaint:
        fix = "It is given twice; keep one."
    elif re.search(r"=\s*[\d.]+[, ]\d", line):
        fix = "Write numbers with a decimal point and no separators, such as 2500.5 or 2.5e7."
    elif "\\" in line:
        fix = "Write paths with / in place of each backslash."
    else:
        fix = 'Write key = value, with text in "quotes", numbers like 0.5, and true or false.'
    return f"line {row}, {quoted(line)}, is not valid TOML ({complaint.split(' (at')[0]}). {fix}"


def read_result(path: Path) -> dict[str, Any]:
    try:
        result = json.loads(decode(read_bytes(path, _MOST_RESULT_BYTES), path))
    except (json.JSONDecodeError, RecursionError):
        result = None
    if not (
        isinstance(result, dict)
        and isinstance(result.get("problem"), dict)
        and isinstance(result.get("releases"), list)
    ):
        raise InputError(
            f"{path}: this is not a result of `optbio solve`. Give a result.json as it was "
            "written, or a TOML problem and a CSV schedule."
        )
    return result
