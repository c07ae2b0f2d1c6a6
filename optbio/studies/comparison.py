"""`compare`: what splitting a release buys, beside the obvious alternatives."""

import math
import numbers
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal

from optbio.errors import InputError
from optbio.optimization import Result
from optbio.optimization.amounts.backends import SolverName
from optbio.optimization.clock import Progress
from optbio.optimization.solving import solving
from optbio.problem import Problem, Schedule
from optbio.problem.schedule import records
from optbio.problem.timing import candidate_days, release_window
from optbio.simulation import Verification, judge, with_reliability
from optbio.simulation.verifier import require_problem
from optbio.studies.pooling import pooled
from optbio.text import counted, exact, number, quoted, suggestion

if TYPE_CHECKING:
    import pandas

Kind = Literal["best", "split", "own", "alone", "none"]
_FIGURES = ("visits", "cost", "peak", "days_above_eil", "pest_days", "objective")


@dataclass(frozen=True)
class Row:
    """`verdict` is "passed" or "failed", or "infeasible" or "stopped" if there is no schedule."""

    label: str
    kind: Kind
    verdict: str
    verification: Verification | None

    def figures(self) -> dict[str, Any]:
        figures = {name: getattr(self.verification, name, None) for name in _FIGURES}
        return {"label": self.label, "kind": self.kind, **figures, "verdict": self.verdict}


@dataclass(frozen=True)
class Comparison:
    """`plans` has the best plan for each limit on visits. `rows` has them and the alternatives."""

    problem: Problem
    plans: tuple[Result, ...]
    rows: tuple[Row, ...]

    def to_frame(self) -> "pandas.DataFrame":
        import pandas

        return pandas.DataFrame([row.figures() for row in self.rows])

    def to_dict(self) -> dict[str, Any]:
        rows = [
            {
                **row.figures(),
                "violations": list(row.verification.violations) if row.verification else [],
                "releases": records(row.verification.schedule) if row.verification else [],
            }
            for row in self.rows
        ]
        return {"format": 1, "plans": [plan.to_dict() for plan in self.plans], "rows": rows}

    def _repr_html_(self) -> str:
        return self.to_frame().to_html(index=False)


def compare(
    problem: Problem,
    visits: Iterable[int] = (1, 2, 3),
    *,
    total: float | Mapping[str, float] | None = None,
    gaps: Iterable[float] = (),
    schedules: Mapping[str, Schedule] | None = None,
    solver: SolverName = "ipopt",
    time_limit: float | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> Comparison:
    """The best plan for each limit on `visits`, which takes the place of `visits.max`.

    Beside them stand `total` split equally at each of `gaps`, the named `schedules`, each agent
    alone, and no release. A single `total` applies to each agent; without one, the amounts of the
    best plan with the fewest visits are split. `time_limit` is for each plan.
    """
    require_problem(problem)
    counts, gaps = _checked_counts(visits), sorted({_positive("gaps", gap) for gap in gaps})
    problems = [problem.replace({"visits.max": count}) for count in counts]
    loosest = problems[-1]
    totals = _totals(problem, total, gaps, counts)
    own = [_judged(name, "own", judge(loosest, each)) for name, each in (schedules or {}).items()]
    hints = [row.verification.schedule for row in own if row.verification]
    with solving(solver, time_limit, seed, progress, False) as run:
        plans: list[Result] = []
        for count, limited in zip(counts, problems, strict=True):
            run.announce(f"At most {counted(count, 'visit')}")
            earlier = [plan.schedule for plan in plans[-1:]]
            plans.append(run.solve(limited, [*earlier, *hints], diagnose="briefly"))
        alone = {}
        for name in problem.agents if len(problem.agents) > 1 else ():
            run.announce(f"{name} alone")
            only = loosest.replace({f"agents.{n}": None for n in problem.agents if n != name})
            alone[name] = run.solve(only, diagnose="briefly")
    best = pooled(plans, list(alone.values()))
    rows = [
        *(
            _solved(f"best, at most {counted(count, 'visit')}", "best", plan)
            for count, plan in zip(counts, best, strict=True)
        ),
        *_splits(loosest, counts, gaps, totals, best),
        *own,
        *(_solved(f"best, {name} alone", "alone", result) for name, result in alone.items()),
        _judged("no release", "none", judge(problem)),
    ]
    return Comparison(problem, best, tuple(rows))


def _judged(label: str, kind: Kind, verification: Verification) -> Row:
    verification = with_reliability(verification)
    return Row(label, kind, "passed" if verification.passed else "failed", verification)


def _solved(label: str, kind: Kind, result: Result) -> Row:
    return Row(label, kind, "passed" if result.verification else result.status, result.verification)


def _checked_counts(visits: Iterable[int]) -> list[int]:
    counts = list(visits) if isinstance(visits, Iterable) else []
    if not counts or not all(isinstance(n, numbers.Integral) and n > 0 for n in counts):
        raise InputError(f"visits: is {quoted(visits)}. List whole numbers from 1, such as 1,2,3.")
    return sorted({int(count) for count in counts})


def _positive(name: str, value: float) -> float:
    if not (isinstance(value, numbers.Real) and 0 < value < math.inf):
        raise InputError(f"{name}: {quoted(value)} is not a number above 0. Correct it.")
    return float(value)


def _totals(
    problem: Problem,
    total: float | Mapping[str, float] | None,
    gaps: list[float],
    counts: list[int],
) -> dict[str, float] | None:
    if gaps and _first_day(problem) + gaps[-1] * (counts[-1] - 1) > problem.horizon:
        raise InputError(
            f"gaps: {counts[-1]} releases {exact(gaps[-1])} days apart end past the horizon of "
            f"{exact(problem.horizon)} days. Use shorter gaps or fewer visits."
        )
    if total is None:
        return None
    if not gaps:
        raise InputError("total: is split at the gaps, and none is given. Add gaps, such as 5,15.")
    by_agent = total if isinstance(total, Mapping) else dict.fromkeys(problem.agents, total)
    for name in by_agent.keys() - problem.agents.keys():
        raise InputError(f"total: unknown agent {quoted(name)}. {suggestion(name, problem.agents)}")
    return {name: _positive("total", amount) for name, amount in by_agent.items()}


def _first_day(problem: Problem) -> float:
    return release_window(problem)[0] if problem.visits.any_time else candidate_days(problem)[0]


def _splits(
    problem: Problem,
    counts: list[int],
    gaps: list[float],
    totals: dict[str, float] | None,
    plans: tuple[Result, ...],
) -> Iterator[Row]:
    """They begin on the first possible day, or with the best plan if they split its amounts."""
    first = _first_day(problem)
    if totals is None:
        totals = {}
        schedule = next((plan.schedule for plan in plans if plan.schedule), Schedule())
        for day, name, amount in reversed(schedule.releases):
            first, totals[str(name)] = day, totals.get(str(name), 0) + amount
    for count in counts if totals else ():
        shares = {name: amount / count for name, amount in totals.items()}
        names = {name: f" {name}s" * (len(problem.agents) > 1) for name in shares}
        size = " + ".join(number(share) + names[name] for name, share in shares.items())
        size = f"({size})" if len(shares) > 1 else size
        for gap in gaps[: 1 if count == 1 else None]:
            days = [min(first + i * gap, problem.horizon) for i in range(count)]
            split = Schedule((day, name, share) for day in days for name, share in shares.items())
            spacing = f", {exact(gap)} days apart" * (count > 1)
            yield _judged(f"{count} × {size}{spacing}", "split", judge(problem, split))
