"""The limits that can be checked without simulating: money, calendar and order sizes.

They are checked for many seasons at once, so that whatever searches among seasons can use the very
checks that will judge it.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from optbio.arrays import Flags, Floats
from optbio.problem import Problem, Schedule
from optbio.problem.levers import Lever
from optbio.problem.problem import levers_of
from optbio.problem.schedule import as_written
from optbio.problem.timing import (
    SAME_TIME,
    candidate_days,
    crowds_a_delivery,
    days_between_chances,
    done_so_far,
    first_arrival,
    first_order_day,
    is_among,
    on_their_way,
    programme_so_far,
    release_window,
    settled,
)
from optbio.simulation.orders import NO_FEES, Orders
from optbio.text import counted, exact, number

# A total this near its limit is added again in exact decimals.
_ROUNDING = 1e-12


class _Check(NamedTuple):
    key: str
    # By season: 0 where the limit is kept, else 1 or more, and the more the further it is missed.
    offences: Floats
    # What is wrong in the first season.
    sentence: Callable[[], str]


def broken_rules(problem: Problem, schedule: Schedule, fees: Fraction = NO_FEES) -> Iterator[str]:
    """Each as the problem's key, a colon and a sentence. The schedule must be resolved."""
    checks = _checks(Orders.of(problem, schedule, fees))
    return (f"{each.key}: {each.sentence()}" for each in checks if each.offences[0])


def offences(orders: Orders) -> Floats:
    """By season. It is 0 only where every limit is kept."""
    return sum((each.offences for each in _checks(orders)), np.zeros(orders.amounts.shape[2]))


def _checks(orders: Orders) -> Iterator[_Check]:
    yield from _budget(orders)
    yield from _calendar(orders)
    yield from _regularity(orders)
    for place, (name, lever) in enumerate(levers_of(orders.problem).items()):
        amounts = orders.amounts[:, place]
        yield from _timing(orders, name, lever, amounts > 0)
        yield from (_applications if lever.is_spray else _sizes)(orders, name, amounts)


def _budget(orders: Orders) -> Iterator[_Check]:
    key, budget = "limits.budget", orders.problem.limits.budget
    if budget is None:
        return

    def sentence() -> str:
        cost = orders.used(key)
        over = exact(float(cost - as_written(budget)))
        return f"the cost of {exact(float(cost))} is {over} over the budget of {exact(budget)}."

    yield _Check(key, _excess(orders, key, orders.costs, budget), sentence)


def _calendar(orders: Orders) -> Iterator[_Check]:
    problem, days, is_visit = orders.problem, orders.days, orders.is_visit
    visits, counts = problem.visits, is_visit.sum(axis=0)
    if visits.max is not None:
        yield _Check(
            "visits.max",
            np.maximum(counts - visits.max, 0),
            lambda: f"the schedule has {counts[0]} visits, and the most is {visits.max}.",
        )
    if visits.min_gap:
        too_soon = _gaps(days, is_visit) < visits.min_gap - SAME_TIME
        wait = f"under {exact(visits.min_gap)} days have passed since the visit before,"
        yield _on_days("visits.min_gap", days, too_soon, wait)
        near = f"a visit is under {exact(visits.min_gap)} days from a delivery that is on its way,"
        yield _on_days(
            "visits.min_gap", days, is_visit & crowds_a_delivery(problem, days)[:, None], near
        )
    first, last = release_window(problem)
    is_outside = _is_outside(days, first, last)
    outside = f"a visit falls outside days {exact(first)} to {exact(last)},"
    yield _on_days("visits.window", days, is_visit & is_outside, outside)
    if visits.any_time:
        return
    is_stray = is_visit & ~is_outside & _is_unlisted(days, candidate_days(problem))
    if visits.days:
        yield _on_days("visits.days", days, is_stray, "a visit is not on a listed day,")
    else:
        off = (
            f"a visit is off the {exact(days_between_chances(problem))}-day calendar that starts "
            f"on day {exact(first)},"
        )
        fix = " With visits.any_time = true it would be allowed."
        yield _on_days("visits.every", days, is_stray, off, fix)


def _regularity(orders: Orders) -> Iterator[_Check]:
    """A programme that has begun goes on at its last gap."""
    if not orders.problem.visits.regular:
        return
    past = programme_so_far(orders.problem)
    was_visit = np.ones((len(past), orders.is_visit.shape[1]), dtype=bool)
    gaps = _gaps(np.append(past, orders.days), np.vstack([was_visit, orders.is_visit]))
    least, most = _ends(gaps, gaps < math.inf)

    def sentence() -> str:
        span = f"{number(least[0], 7)} to {number(most[0], 7)}"
        return f"the gaps between visits range from {span} days."

    yield _Check("visits.regular", (most > least + 1e3 * SAME_TIME).astype(float), sentence)


def _timing(orders: Orders, name: str, lever: Lever, is_used: Flags) -> Iterator[_Check]:
    problem, days = orders.problem, orders.days
    key, own, most = lever.key, lever.order, lever.most_uses
    if own.window:
        outside = f"it is used outside days {exact(own.window[0])} to {exact(own.window[1])},"
        yield _on_days(f"{key}.window", days, is_used & _is_outside(days, *own.window), outside)
    if own.days:
        is_stray = is_used & _is_unlisted(days, sorted(own.days))
        yield _on_days(f"{key}.days", days, is_stray, "it is used on a day that is not listed,")
    arrival, first_day = first_arrival(problem, lever), first_order_day(problem)
    is_early = is_used & _is_outside(days, arrival, math.inf)
    late = f"arrives on day {exact(max(arrival, 0))}, too late for a release"
    if first_day == problem.visits.order_from and not lever.is_spray:
        order = f"an order of {name} on day {exact(first_day)}"
        yield _on_days("visits.order_from", days, is_early, f"{order} {late}")
    elif own.lead_time:
        yield _on_days(f"{key}.lead_time", days, is_early, f"an order today {late}")
    if most is not None:
        uses = is_used.sum(axis=0)
        yield _Check(
            lever.most_uses_key,
            np.maximum(uses - most, 0),
            lambda: f"it is used {counted(uses[0], 'time')}, and the most is {most}.",
        )
    if lever.gap:
        too_soon = _gaps(days, is_used, done_so_far(problem, name)) < lever.gap - SAME_TIME
        wait = f"under {exact(lever.gap)} days have passed since its last use,"
        yield _on_days(f"{key}.min_gap", days, too_soon, wait)


def _applications(orders: Orders, name: str, amounts: Floats) -> Iterator[_Check]:
    past = np.floor(np.add(done_so_far(orders.problem, name), SAME_TIME)).tolist()
    whole_days = np.floor(orders.days + SAME_TIME)
    is_twice = (amounts > 1) | (_gaps(whole_days, amounts > 0, past) == 0)
    yield _on_days(f"sprays.{name}", whole_days, is_twice, "it is applied more than once")


def _sizes(orders: Orders, name: str, amounts: Floats) -> Iterator[_Check]:
    problem, days, is_used = orders.problem, orders.days, amounts > 0
    key, agent = f"agents.{name}", problem.agents[name]
    small = f"a release is under the minimum of {exact(agent.min)},"
    yield _on_days(f"{key}.min", days, is_used & (amounts < agent.min), small)
    if agent.max is not None:
        large = f"a release is over the maximum of {exact(agent.max)},"
        coming = sum(
            (np.abs(days[:, None] - each.day) <= SAME_TIME) * each.amount
            for each in on_their_way(problem)
            if each.agent == name
        )
        yield _on_days(f"{key}.max", days, is_used & (amounts + coming > agent.max), large)
    if agent.pack:
        packs, split = amounts / agent.pack, f"a release is not whole packs of {exact(agent.pack)},"
        yield _on_days(f"{key}.pack", days, np.abs(packs - np.round(packs)) > 1e-14 * packs, split)
    if agent.same_amount:
        last = [each.amount for each in settled(problem) if each.agent == name][-1:] or [0]
        sizes = np.vstack([np.full(amounts.shape[1], last), amounts])
        least, most = _ends(sizes, sizes > 0)
        yield _Check(
            f"{key}.same_amount",
            (most > least * (1 + 1e-9)).astype(float),
            lambda: f"its releases range from {exact(least[0])} to {exact(most[0])}.",
        )
    if (supply := agent.supply) is not None:
        key = f"{key}.supply"
        yield _Check(
            key,
            _excess(orders, key, amounts.sum(axis=0), supply),
            lambda: (
                f"{exact(float(orders.used(key)))} are released, and the supply is {exact(supply)}."
            ),
        )


def _excess(orders: Orders, key: str, totals: Floats, limit: float) -> Floats:
    is_over = totals > limit
    close = np.flatnonzero(np.abs(totals - limit) <= _ROUNDING * limit)
    verdicts: dict[bytes, bool] = {}
    for season in close.tolist():
        same = orders.amounts[:, :, season].tobytes()
        if same not in verdicts:
            verdicts[same] = orders.used(key, season) > as_written(limit)
        is_over[season] = verdicts[same]
    return np.asarray(is_over * (1 + np.maximum(totals - limit, 0) / (limit or 1)))


def _gaps(days: Floats, is_used: Flags, past: Sequence[float] = ()) -> Floats:
    """By day and season, the days since the use before. Infinite for the first, and for no use."""
    before = np.full(is_used.shape[1], max(past, default=-math.inf))
    used_on = np.vstack([before, np.where(is_used, days[:, None], -math.inf)])
    return np.where(is_used, days[:, None] - np.maximum.accumulate(used_on)[:-1], math.inf)


def _ends(values: Floats, counts: Flags) -> tuple[Floats, Floats]:
    """The least and the greatest of those that count, by season."""
    return (
        values.min(axis=0, initial=math.inf, where=counts),
        values.max(axis=0, initial=-math.inf, where=counts),
    )


def _is_outside(days: Floats, first: float, last: float) -> Flags:
    return np.asarray((days < first - SAME_TIME) | (days > last + SAME_TIME))[:, None]


def _is_unlisted(days: Floats, ascending: Sequence[float]) -> Flags:
    return np.array([not is_among(day, ascending) for day in days.tolist()], dtype=bool)[:, None]


def _on_days(key: str, days: Floats, is_wrong: Flags, fault: str, fix: str = "") -> _Check:
    def sentence() -> str:
        wrong = np.unique(days[is_wrong[:, 0]]).tolist()
        listed = ", ".join(exact(day) for day in wrong[:5])
        more = f" and {len(wrong) - 5} more" if len(wrong) > 5 else ""
        return f"{fault} on day{'s' * (len(wrong) > 1)} {listed}{more}.{fix}"

    return _Check(key, is_wrong.sum(axis=0), sentence)
