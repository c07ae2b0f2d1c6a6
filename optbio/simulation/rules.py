"""The limits that can be checked without simulating: money, calendar and order sizes."""

import bisect
import itertools
from collections.abc import Iterator
from fractions import Fraction

from optbio.problem import Problem, Schedule
from optbio.problem.schedule import as_written
from optbio.problem.timing import SAME_TIME, candidate_days, release_window
from optbio.text import exact


def visit_days(schedule: Schedule) -> list[float]:
    return sorted({release.day for release in schedule})


def exact_cost(problem: Problem, schedule: Schedule) -> Fraction:
    total = len(visit_days(schedule)) * as_written(problem.visits.cost)
    for _, agent, amount in schedule:
        total += as_written(amount) * as_written(problem.agents[str(agent)].price)
    return total


def broken_rules(problem: Problem, schedule: Schedule) -> Iterator[str]:
    """Each as the problem's key, a colon and a sentence. The schedule must be resolved."""
    cost, budget = exact_cost(problem, schedule), problem.limits.budget
    if budget is not None and cost > as_written(budget):
        yield (
            f"limits.budget: the cost of {exact(float(cost))} is "
            f"{exact(float(cost - as_written(budget)))} over the budget of {exact(budget)}."
        )
    yield from _calendar(problem, visit_days(schedule))
    for name in problem.agents:
        orders = {day: amount for day, agent, amount in schedule if agent == name}
        yield from _orders(problem, name, orders)


def _calendar(problem: Problem, days: list[float]) -> Iterator[str]:
    visits = problem.visits
    if visits.max is not None and len(days) > visits.max:
        yield f"visits.max: the schedule has {len(days)} visits, and the most is {visits.max}."
    too_soon = [b for a, b in itertools.pairwise(days) if b - a < visits.min_gap - SAME_TIME]
    if too_soon:
        yield (
            f"visits.min_gap: under {exact(visits.min_gap)} days have passed since the visit "
            f"before, {_on(too_soon)}."
        )
    first, last = release_window(problem)
    outside = [day for day in days if not first - SAME_TIME <= day <= last + SAME_TIME]
    if outside:
        yield (
            f"visits.window: a visit falls outside days {exact(first)} to {exact(last)}, "
            f"{_on(outside)}."
        )
    if visits.any_time:
        return
    allowed = candidate_days(problem)
    stray = [day for day in sorted(set(days) - set(outside)) if not _is_among(day, allowed)]
    if stray and visits.days:
        yield f"visits.days: a visit is not on a listed day, {_on(stray)}."
    elif stray:
        yield (
            f"visits.every: a visit is off the {exact(visits.every or 1)}-day calendar that starts "
            f"on day {exact(first)}, {_on(stray)}. With any_time = true it would be allowed."
        )


def _is_among(day: float, allowed: list[float]) -> bool:
    index = bisect.bisect_left(allowed, day - SAME_TIME)
    return index < len(allowed) and allowed[index] <= day + SAME_TIME


def _orders(problem: Problem, name: str, orders: dict[float, float]) -> Iterator[str]:
    agent = problem.agents[name]
    key = f"agents.{name}"
    if small := [day for day, amount in orders.items() if amount < agent.min]:
        yield f"{key}.min: a release is under the minimum of {exact(agent.min)}, {_on(small)}."
    if agent.max is not None and (large := [d for d, n in orders.items() if n > agent.max]):
        yield f"{key}.max: a release is over the maximum of {exact(agent.max)}, {_on(large)}."
    if agent.pack and (split := [d for d, n in orders.items() if not _is_whole(n / agent.pack)]):
        yield f"{key}.pack: a release is not whole packs of {exact(agent.pack)}, {_on(split)}."
    total = sum(map(as_written, orders.values()), Fraction())
    if agent.supply is not None and total > as_written(agent.supply):
        yield (
            f"{key}.supply: {exact(float(total))} are released, and the supply is "
            f"{exact(agent.supply)}."
        )


def _is_whole(packs: float) -> bool:
    return abs(packs - round(packs)) <= 1e-14 * packs


def _on(days: list[float]) -> str:
    listed = ", ".join(exact(day) for day in days[:5])
    more = f" and {len(days) - 5} more" if len(days) > 5 else ""
    return f"on day{'s' * (len(days) > 1)} {listed}{more}"
