"""Which limits a schedule is up against."""

import itertools
from collections.abc import Iterator

from optbio.problem.levers import Lever
from optbio.problem.problem import levers_of
from optbio.problem.timing import candidate_days, release_window
from optbio.simulation import Verification
from optbio.simulation.orders import visit_days

_CLOSE = 1e-4
# Whole packs seldom land the pest on the EIL itself.
_CLOSE_WITH_PACKS = 1e-2


def binding_limits(verification: Verification) -> Iterator[str]:
    """The keys of the limits that are reached, or within one pack of it."""
    problem, days = verification.problem, visit_days(verification.schedule)
    limits, visits = problem.limits, problem.visits
    if not days:
        return
    levers = levers_of(problem)
    ordered = [(levers[str(name)].order, amount) for _, name, amount in verification.schedule]
    could_be_less = any(agent.pack and amount > agent.min for agent, amount in ordered)
    room = _CLOSE_WITH_PACKS if could_be_less else _CLOSE
    if limits.eil is not None and verification.peak >= limits.eil * (1 - room):
        yield "limits.eil"
    near = (each.bound.key for each in verification._extremes if each.limit_ratio >= 1 - room)
    yield from dict.fromkeys(near)
    next_pack = min((each.order.pack or 0) * each.order.price for each in levers.values())
    spare = next_pack * (problem.objective.minimize != "cost")
    if limits.budget is not None and verification.cost + spare >= limits.budget * (1 - _CLOSE):
        yield "limits.budget"
    if len(days) == visits.max:
        yield "visits.max"
    gaps = [later - earlier for earlier, later in itertools.pairwise(days)]
    if visits.min_gap and gaps and min(gaps) <= visits.min_gap + _CLOSE:
        yield "visits.min_gap"
    first, last = release_window(problem)
    # A replan's window opens on its first day that is left, which nobody can change.
    opens_late = first > 0 and not (problem.so_far and problem.so_far.deducted)
    if (opens_late and first >= days[0] - _CLOSE) or problem.horizon > last <= days[-1] + _CLOSE:
        yield "visits.window"
    for name, lever in levers.items():
        used = [release.day for release in verification.schedule if release.agent == name]
        yield from _own_limits(lever, used, (first, last)) if used else ()
    if any(_waits_for_its_order(verification, name) for name in problem.agents):
        yield "visits.order_from"
    for name, agent in problem.agents.items():
        amounts = [release.amount for release in verification.schedule if release.agent == name]
        if not amounts:
            continue
        if agent.min and min(amounts) <= agent.smallest_order * (1 + _CLOSE):
            yield f"agents.{name}.min"
        for key, taken in (("max", max(amounts)), ("supply", sum(amounts))):
            limit = getattr(agent, key)
            if limit is not None and taken + (agent.pack or _CLOSE * limit) > limit * (1 + 1e-9):
                yield f"agents.{name}.{key}"


def _waits_for_its_order(verification: Verification, name: str) -> bool:
    """It comes on the first day that its lead time allows, and there is an earlier visit day."""
    problem = verification.problem
    if problem.visits.order_from is None:
        return False
    arrival = problem.visits.order_from + problem.agents[name].lead_time
    days = (
        [release_window(problem)[0], arrival]
        if problem.visits.any_time
        else candidate_days(problem)
    )
    soonest = next((day for day in days if day >= arrival - _CLOSE), days[0])
    used = (release.day for release in verification.schedule if release.agent == name)
    return soonest > days[0] and any(abs(day - soonest) <= _CLOSE for day in used)


def _own_limits(lever: Lever, days: list[float], visits: tuple[float, float]) -> Iterator[str]:
    if len(days) == lever.most_uses:
        yield lever.most_uses_key
    if lever.gap and any(b - a <= lever.gap + _CLOSE for a, b in itertools.pairwise(days)):
        yield f"{lever.key}.min_gap"
    first, last = lever.order.window or visits
    if visits[0] < first >= days[0] - _CLOSE or visits[1] > last <= days[-1] + _CLOSE:
        yield f"{lever.key}.window"
