"""`study`: one problem under many changes, saved case by case so that it can be resumed."""

import hashlib
import itertools
import json
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import StrictStr

from optbio.errors import InputError
from optbio.files import PathLike, write_files
from optbio.optimization import solve
from optbio.optimization.clock import Progress
from optbio.problem import Problem
from optbio.problem.fields import Count, Positive, Section
from optbio.studies.definition import Changes, Source, as_meant, problem_named, read_definition
from optbio.text import counted, quoted
from optbio.workers import Failure, Workers

if TYPE_CHECKING:
    import pandas

MOST_CASES = 100_000
_VERIFIED = ("visits", "peak", "peak_day", "pest_days", "days_above_eil")


class Scenario(Section):
    name: StrictStr
    set: Changes = {}  # noqa: RUF012


class StudyFile(Section):
    format: Count = 1
    title: StrictStr = ""
    problem: Any
    vary: Changes = {}  # noqa: RUF012
    scenario: tuple[Scenario, ...] = ()
    seed: Count = 0
    time_limit: Positive | None = None


@dataclass(frozen=True)
class Study:
    """`rows` has an entry for each case. A case that has not been run has the status "pending"."""

    title: str
    problem: Problem
    varied: tuple[str, ...]
    rows: list[dict[str, Any]]
    reused: int = 0

    def to_frame(self) -> "pandas.DataFrame":
        import pandas

        return pandas.DataFrame(self.rows)

    def to_dict(self) -> dict[str, Any]:
        return {"format": 1, "cases": self.rows, "reused": self.reused}


def run_study(
    source: Source,
    out: PathLike | None,
    workers: int | None,
    scheduler: str | None,
    progress: Progress | None,
    changes: Mapping[str, Any] | None = None,
) -> Study:
    """Ctrl-C ends it early, with the cases not yet finished left pending."""
    definition, folder, prefix = read_definition(source, StudyFile)
    try:
        base = problem_named(definition.problem, folder, changes or {})
        cases = _cases(definition, base, folder)
    except InputError as error:
        raise InputError(f"{prefix}{error}") from None
    store = Path(out).expanduser() / "cases" if out is not None else None
    problems = {key: case for _, key, case in cases if isinstance(case, Problem)}
    outcomes = {key: figures for key in problems if store and (figures := _stored(store, key))}
    reused, settings = len(outcomes), (definition.seed, definition.time_limit)
    jobs = [(key, (each, *settings)) for key, each in problems.items() if key not in outcomes]
    try:
        with Workers(workers, scheduler) as pool:
            for key, document in pool.run(solve_case, jobs):
                if store and not isinstance(document, Failure):
                    write_files({store / f"{key}.json": json.dumps(document, indent=1)})
                outcomes[key] = _figures(document)
                if progress:
                    progress(f"{len(outcomes):,} of {counted(len(problems), 'case')} done")
    except KeyboardInterrupt:
        pass
    pending = _figures(Failure("It has not been run yet.")) | {"status": "pending"}
    rows = [
        labels
        | (_figures(case) if isinstance(case, Failure) else outcomes.get(key, pending))
        | {"case": key}
        for labels, key, case in cases
    ]
    return Study(definition.title or base.title, base, tuple(definition.vary), rows, reused)


def solve_case(problem: Problem, seed: int, time_limit: float | None) -> dict[str, Any]:
    return solve(problem, seed=seed, time_limit=time_limit).to_dict()


def _cases(
    definition: StudyFile, base: Problem, folder: Path
) -> list[tuple[dict[str, Any], str, Problem | Failure]]:
    """The labels, key and problem of each. A wrong value fails its case; a wrong key, the study."""
    cases: list[tuple[dict[str, Any], str, Problem | Failure]] = []
    for scenario, varied in _combinations(definition):
        labels = {"scenario": scenario.name, **{key: _label(each) for key, each in varied.items()}}
        try:
            problem = base.replace(as_meant(scenario.set | varied, folder))
            cases.append((labels, _key(problem, definition), problem))
        except InputError as error:
            if "unknown key" in str(error) or "has no such" in str(error):
                raise
            cases.append((labels, "", Failure(str(error))))
    first = cases[0][2]
    if isinstance(first, Failure) and not any(key for _, key, _ in cases):
        raise InputError(first.reason)
    return cases


def _combinations(definition: StudyFile) -> Iterator[tuple[Scenario, dict[str, Any]]]:
    scenarios, vary = definition.scenario or (Scenario(name="base"),), {}
    for key, values in definition.vary.items():
        vary[key] = values.tolist() if hasattr(values, "tolist") else values
        if not (isinstance(vary[key], list | tuple | range) and vary[key]):
            raise InputError(f"vary.{key}: is {quoted(values)}. List its values, such as [1, 2].")
    names = [each.name for each in scenarios]
    for scenario in scenarios:
        if names.count(scenario.name) > 1:
            raise InputError(f"scenario: two are named {quoted(scenario.name)}. Rename one.")
        for key in scenario.set.keys() & vary.keys():
            raise InputError(f"{key}: is both varied and set by {quoted(scenario.name)}. Keep one.")
    if (count := len(scenarios) * math.prod(map(len, vary.values()))) > MOST_CASES:
        raise InputError(
            f"vary: gives {count:,} cases, over the limit of {MOST_CASES:,}. Split it."
        )
    for scenario, *values in itertools.product(scenarios, *vary.values()):
        yield scenario, dict(zip(vary, values, strict=True))


def _label(value: Any) -> Any:
    value = value.item() if hasattr(value, "item") else value
    is_plain = isinstance(value, str | int | None) or (
        isinstance(value, float) and math.isfinite(value)
    )
    return value if is_plain else json.dumps(value, default=str).strip('"')


def _key(problem: Problem, definition: StudyFile) -> str:
    """Changes with anything that can change the answer, and not with where files are kept."""
    keys = problem.model_dump(mode="json", exclude_defaults=True, exclude={"title"})
    keys["model"] |= {
        "parameters": problem.model.parameter_values,
        "initial": problem.model.initial_values,
    }
    if problem.weather and problem.weather.file:
        keys["weather"]["file"] = " ".join(_digest(Path(each)) for each in problem.weather.files)
    if problem.verify:
        keys["verify"] = [(_digest(Path(each.problem)), each.scale) for each in problem.verify.also]
    text = json.dumps([keys, definition.seed, definition.time_limit], sort_keys=True)
    return "c" + hashlib.sha256(text.encode()).hexdigest()[:19]


def _digest(path: Path) -> str:
    try:
        status = path.stat()
        return _remembered_digest(path, status.st_mtime_ns, status.st_size)
    except OSError:
        return str(path)


@lru_cache(maxsize=64)
def _remembered_digest(path: Path, *_: int) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _stored(store: Path, key: str) -> dict[str, Any] | None:
    """A case whose file is missing or damaged is simply run again."""
    try:
        return _figures(json.loads((store / f"{key}.json").read_bytes()))
    except (OSError, ValueError, KeyError, TypeError):
        return None


def _figures(document: dict[str, Any] | Failure) -> dict[str, Any]:
    if isinstance(document, Failure):
        blank = dict.fromkeys(("objective", "cost", "verification", "untreated"))
        document = blank | {"status": "error", "message": document.reason, "releases": []}
    verification = document["verification"] or {}
    releases = (
        f"day {r['day']:.12g}: {r['amount']:.12g} {r['agent']}" for r in document["releases"]
    )
    return {
        **{name: document[name] for name in ("status", "objective", "cost")},
        **{name: verification.get(name) for name in _VERIFIED},
        "reliability": verification.get("reliability", {}).get("probability"),
        "untreated_peak": (document["untreated"] or {}).get("peak"),
        "stopped_early": document.get("stopped_early", False),
        "releases": "; ".join(releases),
        "reason": "" if verification else document["message"],
    }
