"""A plan's neighbours: visits dropped, merged, added, moved and respaced."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from optbio.arrays import Floats
from optbio.optimization.response import Diverged
from optbio.optimization.search.variants import likely_variants
from optbio.optimization.task import Task
from optbio.optimization.task.plan import Candidate, Plan

_PROBES = 48
_OPENINGS = 3
_FEW_VISITS = 6


class Move(NamedTuple):
    """`slides` says that the other visits may have to make room before the move pays."""

    plan: Plan
    slides: bool = False


def has_many_days(task: Task, plan: Plan) -> bool:
    """If so `moves` leaves out the `small_changes`, which are too many to try unscreened."""
    is_long = task.calendar.days is not None and len(plan) > _FEW_VISITS
    return is_long and not task.restrictions.are_discrete


def moves(task: Task, current: Candidate) -> Iterator[Move]:
    """Roughly the most promising first."""
    plan, calendar = current.plan, task.calendar
    count = len(plan)
    if not count:
        return
    if task.restrictions.are_discrete:
        shifted = [] if calendar.days is None else [*_shifts(calendar.days, plan)]
        yield from map(Move, likely_variants(task, current, shifted))
    openings, gains = _openings(task, current)
    weights = plan.amounts @ task.terms.guiding_price
    smallest_first = np.argsort(weights, kind="stable").tolist()
    has_room = count < calendar.most
    newcomer = plan.amounts.mean(axis=0) / 2 * ~task.terms.is_spray
    if has_room and not task.terms.visit_cost and (gains > 0).sum() > 1:
        days = openings[gains > 0][: calendar.most - count]
        yield Move(plan.adding(days, np.tile(newcomer / 4, (len(days), 1))))
    if calendar.days is not None:
        yield Move(plan, slides=True)
    may_drop = (
        current.holds and count > 1 and bool(task.terms.visit_cost or task.terms.smallest.any())
    )
    if may_drop:
        yield Move(_merged(plan, int(np.diff(plan.days).argmin()), weights))
        for visit in smallest_first[:2]:
            yield Move(_dropped(plan, visit), slides=True)
    if calendar.days is None and count <= _FEW_VISITS:
        yield from map(Move, _behind_a_cap(task, plan))
    if has_room:
        for day in openings[:_OPENINGS][gains[:_OPENINGS] > 0]:
            yield Move(plan.adding(day[None], newcomer[None]), slides=True)
    if count > 2:
        for other in (count - 1,) * may_drop + (count + 1,) * has_room:
            yield Move(_respaced(plan, other), slides=True)
    if calendar.days is not None and count <= _FEW_VISITS:
        yield from map(Move, _shifts(calendar.days, plan))


def _behind_a_cap(task: Task, plan: Plan) -> Iterator[Plan]:
    """A release at its cap wants more at once, so the next visit is brought right up to it."""
    is_capped = (plan.amounts >= 0.999 * task.terms.cap) & (plan.amounts > 0) & ~task.terms.is_spray
    for visit in np.flatnonzero(is_capped[:-1].any(axis=1)):
        days = plan.days.copy()
        days[visit + 1] = days[visit] + 1.001 * task.calendar.least_gap
        if days[visit + 1] < plan.days[visit + 1] - 0.5:
            yield Plan(days, plan.amounts)


def _dropped(plan: Plan, visit: int) -> Plan:
    """Its insects go with the visit before, or else the one after."""
    amounts = plan.amounts.copy()
    amounts[visit - 1 if visit else 1] += amounts[visit]
    return Plan(np.delete(plan.days, visit), np.delete(amounts, visit, axis=0))


def _merged(plan: Plan, visit: int, weights: Floats) -> Plan:
    """That visit and the next as one, at their centre of mass."""
    fewer, pair = _dropped(plan, visit + 1), slice(visit, visit + 2)
    fewer.days[visit] = np.average(plan.days[pair], weights=weights[pair] + 1e-300)
    return fewer


def _respaced(plan: Plan, count: int) -> Plan:
    """Another number of visits over the same span, dense where these are dense."""
    old, new = np.arange(len(plan)), np.linspace(0, len(plan) - 1, count)
    amounts = np.column_stack([np.interp(new, old, column) for column in plan.amounts.T])
    return Plan(np.interp(new, old, plan.days), amounts * len(plan) / count)


def _shifts(days: Floats, plan: Plan) -> Iterator[Plan]:
    """One visit, or all from one visit on, to the next possible day either way."""
    places = np.searchsorted(days, plan.days)
    count = len(plan)
    spans = [(visit, visit + 1) for visit in range(count)]
    spans += [(visit, count) for visit in range(count - 1)]
    spans += [(0, visit) for visit in range(2, count)] * (count <= _FEW_VISITS)
    for first, last in spans:
        for step in (-1, 1):
            moved = places.copy()
            moved[first:last] += step
            yield Plan(days[np.clip(moved, 0, len(days) - 1)], plan.amounts)


def small_changes(task: Task, plan: Plan) -> Iterator[Plan]:
    """Every shift, drop, merge of two visits and addition between two, on a calendar."""
    days = task.calendar.days
    assert days is not None
    yield from _shifts(days, plan)
    middles = (plan.days + np.append(plan.days[1:], task.calendar.last)) / 2
    for visit, middle in enumerate(middles):
        fewer = _dropped(plan, visit)
        yield fewer
        if visit < len(fewer):
            yield Plan(np.where(fewer.days == fewer.days[visit], middle, fewer.days), fewer.amounts)
        if len(plan) < task.calendar.most:
            yield plan.adding(middle[None], plan.amounts[visit][None] / 2)


class Change(NamedTuple):
    """The days that a move drops and adds, so that it can be made on a later plan too."""

    dropped: frozenset[float]
    added: frozenset[float]

    @staticmethod
    def between(old: Plan, new: Plan) -> "Change":
        before, after = frozenset(old.days.tolist()), frozenset(new.days.tolist())
        return Change(before - after, after - before)

    def made_on(self, plan: Plan, suggested: Plan) -> Plan | None:
        days = set(plan.days.tolist())
        if not self.dropped <= days or self.added & days:
            return None
        changed = np.array(sorted(days - self.dropped | self.added))
        columns = [np.interp(changed, suggested.days, column) for column in suggested.amounts.T]
        return Plan(changed, np.column_stack(columns))


def _openings(task: Task, current: Candidate) -> tuple[Floats, Floats]:
    """Unused days where a small release gains most over its price, best first, and those gains."""
    plan, prices, calendar = current.plan, current.prices, task.calendar
    probes = calendar.sample(_PROBES)
    if calendar.days is not None:
        places = np.searchsorted(calendar.days, plan.days)
        beside = np.clip([*(places - 1), *(places + 1)], 0, len(calendar.days) - 1)
        probes = np.union1d(probes, calendar.days[beside])
    probes = probes[np.abs(probes[:, None] - plan.days).min(axis=1) > 1e-6]
    if prices is None or not len(probes):
        return probes, np.ones(len(probes))
    probed = plan.adding(probes, np.zeros((len(probes), task.terms.levers)))
    try:
        slopes = task.respond(probed, prices.edges).derivatives(False)[:, :, :-1]
    except Diverged:
        return probes[:0], probes[:0]
    weights = np.concatenate([prices.pest, prices.further, [task.pest_days_weight * current.holds]])
    price = (
        task.cost_weight * current.holds + prices.budget
    ) * task.terms.guiding_price + prices.supply
    net = -np.einsum("w,wva->va", weights, slopes) - price - task.surcharges(probed.days)
    usual = np.where(plan.amounts.any(axis=0), plan.amounts.mean(axis=0), task.terms.strong)
    is_open = task.restrictions.open(probed.days) & ~task.terms.is_spray
    by_day = np.where(is_open, net * np.minimum(usual, task.terms.largest), -np.inf).max(axis=1)
    is_probe = np.isin(probed.days, probes)
    gains = np.where(is_probe, by_day, -np.inf)
    padded = np.pad(gains, 1, constant_values=-np.inf)
    chosen = is_probe & (gains >= padded[:-2]) & (gains >= padded[2:])
    order = np.argsort(-gains[chosen], kind="stable")
    return probed.days[chosen][order], gains[chosen][order]
