"""What would make an infeasible problem solvable. A verified schedule backs every figure."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from optbio.optimization.planner import Attempt, Planner
from optbio.optimization.proof import WITHIN_BUDGET
from optbio.optimization.rounding import round_figure
from optbio.problem import Problem, Schedule
from optbio.problem.fields import LARGEST_NUMBER
from optbio.problem.further import Bound
from optbio.problem.problem import further_bounds, levers_of
from optbio.problem.schedule import records
from optbio.problem.sections import MOST_VISITS
from optbio.problem.timing import candidate_days, present_day, release_window
from optbio.simulation import Verification, judge
from optbio.simulation.further import TOLERANCE
from optbio.simulation.verifier import rejudged
from optbio.text import counted, exact, money, number

# Each figure's name, and the key of the problem that it is a value for.
REMEDIES = {
    "least_budget": "limits.budget",
    "lowest_eil": "limits.eil",
    "earliest_eil_from": "limits.eil_from",
    "least_visits": "visits.max",
}
NOT_FOUND = "No plan was found"
_LEVEL_STEPS = 7


@dataclass(frozen=True)
class Diagnosis:
    """Each figure that is not None would, alone, make the problem solvable.

    So would each of `other_changes`, which are by their keys in the problem. `schedules` holds,
    under the figure's name or that key, a schedule that the verifier passed with it.
    `proven` says that every possible plan was ruled out, not only that the search found none.
    """

    message: str
    least_budget: float | None = None
    lowest_eil: float | None = None
    earliest_eil_from: float | None = None
    least_visits: int | None = None
    schedules: Mapping[str, Schedule] = field(default_factory=dict, repr=False)
    proven: bool = False
    other_changes: Mapping[str, Any] = field(default_factory=dict)

    @property
    def changes(self) -> dict[str, Any]:
        """Every remedy, by its key in the problem, in the order of `schedules`."""
        own = {key: getattr(self, name) for name, key in REMEDIES.items() if name in self.schedules}
        return own | dict(self.other_changes)

    def to_dict(self) -> dict[str, Any]:
        return {
            "message": self.message,
            "proven": self.proven,
            **{name: getattr(self, name) for name in self.schedules if name in REMEDIES},
            **({"other_changes": dict(self.other_changes)} if self.other_changes else {}),
            "schedules": {name: records(each) for name, each in self.schedules.items()},
        }


def in_toml(value: float) -> str:
    return str(value).lower() if isinstance(value, bool) else f"{value:.12g}"


def starts_above(untreated: Verification) -> bool:
    """The pest is over the EIL at the first instant, when no release has had time to act."""
    limits = untreated.problem.limits
    level = (limits.eil or math.inf) * (1 + TOLERANCE)
    return limits.eil_from == present_day(untreated.problem) and _pest_now(untreated) > level


def is_beyond_reach(untreated: Verification) -> bool:
    """The pest is over the EIL before any release can act, so that no plan can exist."""
    return starts_above(untreated) or _breach_before_a_visit(untreated) is not None


def _breach_before_a_visit(untreated: Verification) -> float | None:
    problem, spans = untreated.problem, untreated._spans_above
    first_day = _first_visit(problem)
    # A daily model shares a release with the day before it.
    acts_from = math.floor(first_day) if problem.model.is_daily else first_day
    return spans[0][0] if spans and spans[0][0] < acts_from else None


def _first_visit(problem: Problem) -> float:
    if problem.visits.max == 0:
        return problem.horizon + 1
    return release_window(problem)[0] if problem.visits.any_time else candidate_days(problem)[0]


def cap_note(capped: Mapping[str, float]) -> str:
    """Nothing, or a sentence with a space before it."""
    return "".join(
        f" The search tried at most {number(cap)} of {name} at a visit, and reached that: set "
        f"agents.{name}.max to try more."
        for name, cap in capped.items()
    )


def _pest_now(untreated: Verification) -> float:
    course = untreated.trajectory
    return float(course.pest[course.days >= present_day(untreated.problem)][0])


def unreliable(problem: Problem, over_budget: Verification | None) -> Diagnosis:
    """For an uncertain problem that has a plan at its nominal figures only."""
    assert problem.uncertainty is not None
    what = "the limits" if problem.limits.also else "the EIL"
    goal = f"holds {what} in {100 * problem.uncertainty.reliability:g}% of the draws"
    if over_budget is None:
        return Diagnosis(
            f"{NOT_FOUND} within the limits that {goal}, though there is one for the nominal "
            "figures. "
            "Lower uncertainty.reliability, narrow the ranges, or loosen a limit."
        )
    least = round_figure(over_budget.cost, 5, up=True)
    return Diagnosis(
        f"{NOT_FOUND} within the budget: the cheapest found that {goal} costs "
        f"{money(over_budget.cost, problem.currency)}. This would make it solvable: "
        f"limits.budget = {least:.12g}.",
        least_budget=least,
        schedules={"least_budget": over_budget.schedule},
    )


class Doctor:
    """Examines a problem for which the search, `failed`, found nothing."""

    def __init__(self, planner: Planner, untreated: Verification, failed: Attempt) -> None:
        self._planner, self._untreated = planner, untreated
        self._problem = problem = untreated.problem
        goal, planner = problem.objective.minimize, planner.with_effort(0.4)
        planner.clock.heading = "No plan found. Looking for what would work"
        self._cheapest = failed.near_miss if goal == "cost" else None
        if problem.limits.budget is not None and goal != "cost" and not is_beyond_reach(untreated):
            unlimited = problem.replace({"objective.minimize": "cost", "limits.budget": None})
            self._cheapest = planner.attempt(unlimited).best
        lowest = Attempt(failed.near_miss, is_conclusive=failed.is_conclusive)
        if goal != "peak" or is_beyond_reach(untreated):
            by_peak = problem.replace({"objective.minimize": "peak", "limits.eil": None})
            lowest = planner.attempt(by_peak)
        self._lowest, self._capped = lowest.best, {**lowest.capped, **failed.capped}
        # Only a further limit can leave even the lowest peak without a plan.
        has_lowest = bool(lowest.best or problem.limits.also)
        self.is_conclusive = failed.is_conclusive and lowest.is_conclusive and has_lowest

    def overlooked(self) -> Verification | None:
        """A schedule that solves the problem after all, met while looking at its limits."""
        found = (rejudged(each, self._problem) for each in self._references())
        return next((each for each in found if each.passed), None)

    def diagnosis(self, in_full: bool, proven: bool) -> Diagnosis:
        """Unless `in_full`, only the figures that need no further search."""
        figures: dict[str, Any] = {}
        schedules: dict[str, Schedule] = {}
        finders = [self._least_budget, self._lowest_eil]
        finders += [self._earliest_eil_from, self._least_visits] * in_full
        for (name, key), find in zip(REMEDIES.items(), finders, strict=False):
            if found := find():
                value, schedule = found
                if judge(self._problem.replace({key: value}), schedule).passed:
                    figures[name], schedules[name] = value, schedule
        others = {}
        for key, found in self._other_remedies() if in_full else ():
            if found and judge(self._problem.replace({key: found[0]}), found[1]).passed:
                others[key], schedules[key] = found
        found_so_far = Diagnosis(
            "", **figures, schedules=schedules, proven=proven, other_changes=others
        )
        return replace(found_so_far, message=self._message(found_so_far.changes, proven))

    def _other_remedies(self) -> Iterator[tuple[str, tuple[Any, Schedule] | None]]:
        problem = self._problem
        for bound in further_bounds(problem):
            yield f"{bound.key}.{bound.side}", self._loosened(bound)
        if starts_above(self._untreated):
            return
        switches = ["visits.regular"] * problem.visits.regular
        switches += [f"agents.{n}.same_amount" for n, a in problem.agents.items() if a.same_amount]
        for key in switches:
            schedule = self._holds({key: False}, self._hints())
            yield key, None if schedule is None else (False, schedule)
        for name, lever in levers_of(problem).items():
            if lever.most_uses is not None:
                yield (
                    lever.most_uses_key,
                    self._least_uses(name, lever.most_uses_key, lever.most_uses),
                )

    def _least_uses(self, name: str, key: str, allowed: int) -> tuple[int, Schedule] | None:
        def uses(schedule: Schedule) -> int:
            return sum(release.agent == name for release in schedule)

        return self._least(lambda count: {key: count}, allowed, MOST_VISITS, uses)

    def _loosened(self, bound: Bound) -> tuple[float, Schedule] | None:
        """Bisects between its level and what a plan without the limit reaches."""
        key = f"{bound.key}.{bound.side}"

        def reached(schedule: Schedule) -> float:
            found = judge(self._problem, schedule)._extremes
            return next(each.value for each in found if each.bound == bound)

        free = self._holds({key: bound.sign * LARGEST_NUMBER}, self._hints())
        if free is None or bound.sign * (reached(free) - bound.level) <= 0:
            return None
        fails, best = bound.level, free
        for _ in range(_LEVEL_STEPS):
            trial = (fails + reached(best)) / 2
            if fails * reached(best) > 0:
                trial = math.copysign(math.sqrt(fails * reached(best)), fails)
            schedule = self._holds({key: trial}, [best])
            fails, best = (trial, best) if schedule is None else (fails, schedule)
        level = reached(best)
        is_outward = (level > 0) == (bound.sign > 0)
        return math.copysign(round_figure(abs(level), 4, up=is_outward), level), best

    def _hints(self) -> list[Schedule]:
        return [each.schedule for each in self._references()]

    def _references(self) -> list[Verification]:
        return [each for each in (self._cheapest, self._lowest) if each]

    def _least_budget(self) -> tuple[float, Schedule] | None:
        cheapest = self._cheapest
        return (round_figure(cheapest.cost, 5, up=True), cheapest.schedule) if cheapest else None

    def _lowest_eil(self) -> tuple[float, Schedule] | None:
        lowest = self._lowest
        if not lowest or lowest.peak < 1e-29 or self._problem.limits.eil is None:
            return None
        eil = round_figure(lowest.peak * (1 - TOLERANCE / 10), 5, up=True)
        # The lowest peak may have been bought with far more insects than it takes.
        return eil, self._holds({"limits.eil": eil}, [lowest.schedule], True) or lowest.schedule

    def _earliest_eil_from(self) -> tuple[float, Schedule] | None:
        horizon = self._problem.horizon
        if self._problem.limits.eil is None:
            return None

        def day_achieved(schedule: Schedule) -> int:
            spans = judge(self._problem, schedule)._spans_above
            return math.ceil(spans[-1][1]) if spans else 0

        found = self._least(
            lambda day: {"limits.eil_from": min(day, horizon)},
            math.floor(self._problem.limits.eil_from),
            math.ceil(horizon),
            day_achieved,
        )
        return found and (float(min(found[0], horizon)), found[1])

    def _least_visits(self) -> tuple[float, Schedule] | None:
        allowed = self._problem.visits.max
        if allowed is None or allowed == MOST_VISITS or starts_above(self._untreated):
            return None
        return self._least(
            lambda count: {"visits.max": count},
            allowed,
            MOST_VISITS,
            lambda schedule: len({release.day for release in schedule}),
        )

    def _least(
        self,
        changes: Callable[[int], dict[str, Any]],
        fails: int,
        most: int,
        achieved: Callable[[Schedule], int],
    ) -> tuple[int, Schedule] | None:
        """Bisects for the least whole value above `fails` at which a plan is found."""
        hints = self._hints()
        best: tuple[int, Schedule] | None = None
        trial = most
        while trial > fails:
            schedule = self._holds(changes(trial), [best[1], *hints] if best else hints)
            if schedule is not None:
                best = max(fails + 1, min(trial, achieved(schedule))), schedule
            elif best:
                fails = trial
            if best is None or best[0] == fails + 1:
                break
            trial = (fails + best[0]) // 2
        return best

    def _holds(
        self, changes: dict[str, Any], hints: list[Schedule], cheaply: bool = False
    ) -> Schedule | None:
        planner = self._planner.briefly(any_will_do=not cheaply)
        planner.clock.heading = "No plan found. Trying " + ", ".join(
            f"{key} = {in_toml(value)}" for key, value in changes.items()
        )
        found = planner.attempt(self._problem.replace(changes | WITHIN_BUDGET), hints).best
        return found.schedule if found else None

    def _message(self, changes: dict[str, Any], proven: bool) -> str:
        cause = self._cause("No plan exists" if proven else NOT_FOUND)
        cause += "" if proven else cap_note(self._capped)
        fixes = [f"{key} = {in_toml(value)}" for key, value in changes.items()]
        if not fixes:
            return f"{cause} No single change of those tried makes it solvable."
        lead = "Any one of these would make" if len(fixes) > 1 else "This would make"
        return f"{cause} {lead} it solvable: {'; '.join(fixes)}."

    def _cause(self, lead: str) -> str:
        problem: Problem = self._problem
        eil, budget = problem.limits.eil or math.inf, problem.limits.budget
        if starts_above(self._untreated):
            why = "it counts before a spray too" if problem.sprays else "no release acts at once"
            return (
                f"The pest starts at {number(_pest_now(self._untreated), 7)}, already "
                f"above the EIL of {exact(eil)}, and {why}. Set limits.eil_from "
                "to the day from which the EIL must hold."
            )
        if self._cheapest and budget is not None:
            return (
                f"{lead} within the budget of {money(budget, problem.currency)}: the cheapest "
                f"found that holds {self._what()} costs "
                f"{money(self._cheapest.cost, problem.currency)}."
            )
        visits = problem.visits.max
        if visits != 0 and (day := _breach_before_a_visit(self._untreated)) is not None:
            return (
                f"The pest is above the EIL on day {number(day)}, before the first possible visit "
                f"on day {exact(_first_visit(problem))}. Allow an earlier visit."
            )
        within = (
            "the limits" if visits is None else f"{counted(visits, 'visit')} and the other limits"
        )
        lowest = (
            f": the lowest peak found is {number(self._lowest.peak, 5)}" if self._lowest else ""
        )
        if problem.limits.also and not self._lowest:
            return f"{lead} within {within} that holds {self._what(with_eil=False)}."
        return f"{lead} within {within} that holds the EIL of {exact(eil)}{lowest}."

    def _what(self, with_eil: bool = True) -> str:
        limits = self._problem.limits
        names = ["the EIL"] * (with_eil and limits.eil is not None)
        return " and ".join([*names, *(f"the limit on {each.label}" for each in limits.also)])
