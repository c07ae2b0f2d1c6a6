"""Which limits a schedule is up against."""

import itertools
from collections.abc import Iterator

from optbio.problem.timing import release_window
from optbio.simulation import Verification
from optbio.simulation.rules import visit_days

_CLOSE = 1e-4
# Whole packs seldom land the pest on the EIL itself.
_CLOSE_WITH_PACKS = 1e-2


def binding_limits(verification: Verification) -> Iterator[str]:
    """The keys of the limits that are reached, or within one pack of it."""
    problem, days = verification.problem, visit_days(verification.schedule)
    limits, visits = problem.limits, problem.visits
    if not days:
        return
    ordered = [(problem.agents[str(name)], amount) for _, name, amount in verification.schedule]
    could_be_less = any(agent.pack and amount > agent.min for agent, amount in ordered)
    room = _CLOSE_WITH_PACKS if could_be_less else _CLOSE
    if limits.eil is not None and verification.peak >= limits.eil * (1 - room):
        yield "limits.eil"
    next_pack = min((agent.pack or 0) * agent.price for agent in problem.agents.values())
    spare = next_pack * (problem.objective.minimize != "cost")
    if limits.budget is not None and verification.cost + spare >= limits.budget * (1 - _CLOSE):
        yield "limits.budget"
    if len(days) == visits.max:
        yield "visits.max"
    gaps = [later - earlier for earlier, later in itertools.pairwise(days)]
    if visits.min_gap and gaps and min(gaps) <= visits.min_gap + _CLOSE:
        yield "visits.min_gap"
    first, last = release_window(problem)
    if 0 < first >= days[0] - _CLOSE or problem.horizon > last <= days[-1] + _CLOSE:
        yield "visits.window"
    for name, agent in problem.agents.items():
        amounts = [release.amount for release in verification.schedule if release.agent == name]
        if not amounts:
            continue
        if agent.min and min(amounts) <= agent.smallest_order * (1 + _CLOSE):
            yield f"agents.{name}.min"
        for key, used in (("max", max(amounts)), ("supply", sum(amounts))):
            limit = getattr(agent, key)
            if limit is not None and used + 0.999 * (agent.pack or 0) >= limit * (1 - _CLOSE):
                yield f"agents.{name}.{key}"
