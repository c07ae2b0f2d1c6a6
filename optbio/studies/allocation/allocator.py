"""`allocate`: one budget and one weekly supply across many sites."""

import datetime as dt
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from optbio.arrays import Floats
from optbio.optimization.clock import Progress
from optbio.optimization.solving import Run, solving
from optbio.problem import Problem, Schedule
from optbio.problem.schedule import as_written, records
from optbio.problem.timing import candidate_days, release_window
from optbio.simulation import Verification, judge, with_reliability
from optbio.studies.definition import Source
from optbio.studies.programme import Programme, Site, Slot, read_programme
from optbio.studies.selection import Option, Selection, Selector, weekly_totals
from optbio.workers import Failure, Workers

if TYPE_CHECKING:
    import pandas

_PRICING_ROUNDS, _FILLING_ROUNDS = 5, 3
# A job: the problem to solve, a schedule to start from, the site, and prices on its supply.
_Job = tuple[Problem, Schedule | None, Site, dict[Slot, float]]


@dataclass(frozen=True)
class Allocation:
    """`sites` has the verification of each site's schedule, which is empty if it gets nothing.

    `gap` is the MILP's among the plans that were generated; a better plan may exist outside them.
    """

    programme: Programme
    sites: Mapping[str, Verification]
    reasons: Mapping[str, str]
    gap: float
    protection_gap: float
    candidates: int

    @property
    def unprotected(self) -> list[str]:
        return [name for name, verification in self.sites.items() if not verification.passed]

    @property
    def status(self) -> str:
        return "infeasible" if self.unprotected else "solved"

    @property
    def cost(self) -> float:
        return float(sum(as_written(each.cost) for each in self.sites.values()))

    @property
    def objective(self) -> float:
        return float(sum(as_written(each.objective) for each in self.sites.values()))

    def rows(self) -> list[dict[str, Any]]:
        figures = ("cost", "objective", "visits", "peak", "days_above_eil")
        return [
            {
                "site": name,
                "protected": found.passed,
                **{figure: getattr(found, figure) for figure in figures},
                "reason": self.reasons.get(name, ""),
            }
            for name, found in self.sites.items()
        ]

    def weekly_orders(self) -> list[dict[str, Any]]:
        programme = self.programme
        totals = weekly_totals([_option(site, self.sites[site.name]) for site in programme.sites])
        return [
            {
                "week": week + 1,
                "first_day": str(programme.start + dt.timedelta(weeks=week))
                if programme.start
                else 7 * week,
                "agent": agent,
                "amount": float(amount),
                "supply": programme.weekly_supply.get(agent),
            }
            for (agent, week), amount in sorted(totals.items(), key=lambda item: item[0][::-1])
        ]

    def to_frame(self) -> "pandas.DataFrame":
        import pandas

        return pandas.DataFrame(self.rows())

    def to_dict(self) -> dict[str, Any]:
        sites = [
            row | {"releases": records(found.schedule), "verification": found.to_dict()}
            for row, found in zip(self.rows(), self.sites.values(), strict=True)
        ]
        names = (
            "status",
            "objective",
            "cost",
            "unprotected",
            "gap",
            "protection_gap",
            "candidates",
        )
        return {
            "format": 1,
            **{name: getattr(self, name) for name in names},
            "budget": self.programme.budget,
            "sites": sites,
            "weeks": self.weekly_orders(),
        }

    def _repr_html_(self) -> str:
        return self.to_frame().to_html(index=False)


def allocate(
    programme: Source,
    *,
    changes: Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    progress: Progress | None = None,
) -> Allocation:
    """Share a budget and a weekly supply among the sites of a programme file, or of its keys.

    `changes` apply to every site's problem.
    """
    read = read_programme(programme, dict(changes or {}))
    with Workers(workers, scheduler) as pool:
        return _Allocator(read, pool, progress or (lambda message: None)).allocate()


class _Allocator:
    def __init__(self, programme: Programme, pool: Workers, progress: Progress) -> None:
        self._programme, self._pool, self._progress = programme, pool, progress
        self._sites = programme.sites
        self._options = [[_option(site, _verified(site, Schedule()))] for site in self._sites]
        self._failures: dict[str, str] = {}

    def allocate(self) -> Allocation:
        supply = self._programme.weekly_supply
        own: list[tuple[int, _Job]] = [
            (i, (_capped(site.problem, supply), None, site, {}))
            for i, site in enumerate(self._sites)
        ]
        self._generate("Each site by itself", own)
        self._generate("Cheaper plans", list(self._cheaper()))
        for round_number in range(1, _PRICING_ROUNDS + 1):
            prices = Selector(self._programme, self._options).scarcity_prices()
            if not self._generate(
                f"Around scarce weeks, round {round_number}", list(self._priced(*prices))
            ):
                break
        selection = self._select()
        for round_number in range(1, _FILLING_ROUNDS + 1):
            if not self._generate(
                f"Using what is left, round {round_number}", list(self._fitted(selection))
            ):
                break
            selection = self._select()
        self._progress("Verifying each site's schedule")
        sites = {
            site.name: _verified(site, option.schedule)
            for site, option in zip(self._sites, selection.chosen, strict=True)
        }
        reasons = {
            site.name: self._reason(i)
            for i, site in enumerate(self._sites)
            if not sites[site.name].passed
        }
        count = sum(len(each) for each in self._options)
        return Allocation(
            self._programme, sites, reasons, selection.gap, selection.protection_gap, count
        )

    def _select(self) -> Selection:
        self._progress("Choosing among the plans")
        return Selector(self._programme, self._options).select()

    def _reason(self, index: int) -> str:
        if any(option.protects for option in self._options[index]):
            return "The shared budget or supply does not reach it."
        name = self._sites[index].name
        return self._failures.get(name, "No plan was found even with the whole weekly supply.")

    def _best_of(self, index: int) -> Option | None:
        protecting = (each for each in self._options[index] if each.protects and each.schedule)
        return min(protecting, key=lambda each: each.value, default=None)

    def _cheaper(self) -> Iterator[tuple[int, _Job]]:
        """Under a loss objective, a tight budget needs cheaper plans than each site's own best."""
        programme = self._programme
        best = {i: found for i in range(len(self._sites)) if (found := self._best_of(i))}
        wanted = sum(each.cost for each in best.values())
        if programme.minimize == "cost" or programme.budget is None or wanted <= programme.budget:
            return
        for index, option in best.items():
            site = self._sites[index]
            problem = _capped(site.problem, programme.weekly_supply)
            share = option.cost * programme.budget / wanted * (1 - 1e-9)
            for changes in ({"objective.minimize": "cost"}, {"limits.budget": share}):
                yield index, (problem.replace(changes), option.schedule, site, {})

    def _priced(self, prices: dict[Slot, float], money: float) -> Iterator[tuple[int, _Job]]:
        """Each site's best plan when scarce weeks cost extra, and money is worth `money`."""

        def at_these_prices(option: Option) -> float:
            extra = sum(prices.get(slot, 0) * float(n) for slot, n in option.orders.items())
            return option.cost + extra + (option.value - option.cost) / money

        for index, site in enumerate(self._sites):
            protecting = [each for each in self._options[index] if each.protects]
            best = min(protecting, key=at_these_prices, default=None)
            if best and abs(at_these_prices(best) - best.value) > 1e-3 * best.value:
                problem = _on_a_calendar(_capped(site.problem, self._programme.weekly_supply))
                if self._programme.minimize == "loss":
                    damage = (problem.objective.damage or 0) / money
                    problem = problem.replace({"objective.damage": damage})
                yield index, (problem, best.schedule, site, prices)

    def _fitted(self, selection: Selection) -> Iterator[tuple[int, _Job]]:
        """For unprotected sites, plans made of the supply that the others leave."""
        used, supply = weekly_totals(selection.chosen), self._programme.weekly_supply
        spare = (self._programme.budget or np.inf) - sum(each.cost for each in selection.chosen)
        for index, (site, chosen) in enumerate(zip(self._sites, selection.chosen, strict=True)):
            best = self._best_of(index)
            if chosen.protects or best is None or best.cost > spare:
                continue
            problem = _on_a_calendar(site.problem)
            shared = [name for name in problem.agents if supply.get(name)]
            left = {
                day: min(
                    (1 - float(used.get((n, site.week(day)), 0)) / supply[n] for n in shared),
                    default=1,
                )
                for day in candidate_days(problem)
            }
            for share in sorted({each for each in left.values() if each > 1e-3})[:3]:
                days = [day for day, each in left.items() if each >= share]
                caps = {name: share * supply[name] * (1 - 1e-9) for name in shared}
                weekly = {"visits.days": days, "visits.min_gap": max(7, problem.visits.min_gap)}
                yield index, (_capped(problem.replace(weekly), caps), best.schedule, site, {})

    def _generate(self, heading: str, jobs: list[tuple[int, _Job]]) -> int:
        """Adds what the jobs find, in their own order whichever finishes first. Counts the new."""
        outcomes = {}
        for number, outcome in self._pool.run(find_option, enumerate(job for _, job in jobs)):
            outcomes[number] = outcome
            self._progress(f"{heading}: {len(outcomes):,} of {len(jobs):,}")
        added = 0
        for number, (index, _) in enumerate(jobs):
            outcome = outcomes[number]
            if isinstance(outcome, Failure):
                self._failures.setdefault(self._sites[index].name, outcome.reason)
            elif outcome and not any(_is_no_worse(each, outcome) for each in self._options[index]):
                self._options[index].append(outcome)
                added += 1
        return added


def find_option(
    problem: Problem, hint: Schedule | None, site: Site, prices: dict[Slot, float]
) -> Option | None:
    def surcharge(days: Floats) -> Floats:
        table = [[prices.get((name, site.week(day)), 0) for name in problem.agents] for day in days]
        return np.array(table, dtype=float).reshape(len(days), len(problem.agents))

    with solving("ipopt", None, 0, None, False) as run:
        planner = run.planner.with_effort(0.15 if hint else 0.3)
        quick = Run(replace(planner, surcharge=surcharge if prices else None), run.solver)
        result = quick.solve(problem, [hint] if hint else [], diagnose="not")
    found = _verified(site, result.schedule) if result.verification else None
    return _option(site, found) if found and found.passed else None


def _verified(site: Site, schedule: Schedule) -> Verification:
    return with_reliability(judge(site.problem, schedule))


def _option(site: Site, found: Verification) -> Option:
    return Option(
        found.schedule, found.cost, found.objective, found.passed, site.orders(found.schedule)
    )


def _is_no_worse(known: Option, new: Option) -> bool:
    is_as_cheap = known.value <= new.value * 1.0005 and known.cost <= new.cost * 1.0005
    uses_no_more = all(n <= new.orders.get(slot, 0) * 1.0005 for slot, n in known.orders.items())
    return known.protects and is_as_cheap and uses_no_more


def _capped(problem: Problem, caps: Mapping[str, float]) -> Problem:
    changes = {}
    for name, agent in problem.agents.items():
        cap = min(caps.get(name, np.inf), np.inf if agent.max is None else agent.max)
        if cap < np.inf:
            changes[f"agents.{name}.max"] = cap if cap >= agent.smallest_order else 0
    return problem.replace(changes)


def _on_a_calendar(problem: Problem) -> Problem:
    """Prices and leftovers go by week, which needs days rather than any time."""
    if not problem.visits.any_time:
        return problem
    return problem.replace({"visits.every": 1, "visits.window": list(release_window(problem))})
