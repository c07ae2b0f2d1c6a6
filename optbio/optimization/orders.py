"""From amounts in any fraction to orders that can be placed: minimums and whole packs."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from optbio.arrays import Floats
from optbio.optimization.amounts import optimise, same_orders
from optbio.optimization.milp import OrderModel, tangent
from optbio.optimization.plan import Candidate, Plan
from optbio.optimization.response import Diverged
from optbio.optimization.task import Task

_MOST_PROPOSALS = 8
# Rounding that loses less than this share is not worth a mixed-integer solve.
_NEGLIGIBLE_LOSS = 2e-4
_MOST_ORDERS_TO_TRADE = 12


def is_orderable(task: Task, plan: Plan) -> bool:
    whole = np.allclose(task.in_whole_packs(plan.amounts), plan.amounts, rtol=1e-12, atol=0)
    return whole and not ((plan.amounts > 0) & (plan.amounts < task.smallest)).any()


def placeable(task: Task, relaxed: Candidate, times: bool, thorough: bool = True) -> Candidate:
    """The best real orders found on the days of `relaxed`, which bounds them from below."""
    if is_orderable(task, relaxed.plan):
        return relaxed
    tried: dict[bytes, Candidate] = {}

    def attempt(amounts: Floats) -> Candidate:
        pattern = np.where(task.pack > 0, amounts, amounts > 0).tobytes()
        if pattern not in tried:
            plan = relaxed.plan.with_amounts(amounts).without_empty_visits()
            found = optimise(task, plan, same_orders(task, plan, times))
            tried[pattern] = replace(found, prices=relaxed.prices)
        return tried[pattern]

    def best() -> Candidate:
        return min(tried.values(), key=lambda each: each.rank)

    def is_good_enough() -> bool:
        return best().holds and best().value <= relaxed.value * (1 + _NEGLIGIBLE_LOSS)

    for amounts in _roundings(task, relaxed.plan.amounts):
        attempt(amounts)
    if not relaxed.holds or not thorough or is_good_enough():
        return best()
    try:
        for proposal in _proposals(task, relaxed):
            count = len(tried)
            attempt(proposal.amounts)
            if is_good_enough() or (len(tried) == count and attempt(proposal.amounts) is best()):
                break
    except Diverged:
        pass
    return best() if is_good_enough() else _traded(task, best(), times)


def _roundings(task: Task, amounts: Floats) -> Iterator[Floats]:
    up = np.maximum(-task.in_whole_packs(-amounts * (1 - 1e-7)), task.smallest)
    up = np.minimum(np.where(task.pack > 0, up, np.maximum(amounts, task.smallest)), task.largest)
    up = np.where(amounts > 0, up, 0)
    down = np.where(amounts >= task.smallest, task.in_whole_packs(amounts), 0)
    yield up
    yield np.where(up - amounts < amounts - down, up, down)
    yield down


def _proposals(task: Task, relaxed: Candidate) -> Iterator[Plan]:
    """Outer approximation: each proposal's own tangent cuts it off if it was too hopeful."""
    plan, scale = relaxed.plan, abs(relaxed.value) or 1.0
    outlay = plan.amounts.sum(axis=0) @ task.guiding_price
    reach = 2 * np.maximum(plan.amounts.sum(axis=0), outlay / task.guiding_price)
    upper = np.tile(np.minimum(task.largest, reach + 2 * task.smallest), (len(plan), 1))
    model = OrderModel(task, plan.days, upper, scale, packs=True)
    proposal: Plan | None = plan
    for _ in range(_MOST_PROPOSALS if plan.amounts.size <= _MOST_ORDERS_TO_TRADE else 3):
        if proposal is None:
            return
        model.add(tangent(task, proposal, scale))
        proposal = model.propose(most_nodes=100, gap=_NEGLIGIBLE_LOSS)
        if proposal is not None:
            yield proposal.with_amounts(_snapped(task, proposal.amounts))


def _snapped(task: Task, amounts: Floats) -> Floats:
    whole = task.in_whole_packs(amounts + task.pack / 2)
    return np.where(amounts > 0, np.clip(whole, task.smallest, task.largest), 0)


def _traded(task: Task, best: Candidate, times: bool) -> Candidate:
    """Local moves of one pack: one fewer, one more, or one moved elsewhere."""
    if not task.pack.any() or best.plan.amounts.size > _MOST_ORDERS_TO_TRADE:
        return best
    for _ in range(50):
        trials = [task.judge(plan) for plan in _trades(task, best.plan)]
        cheaper = [each for each in trials if each.value < best.value and not each.holds]
        if (times or not task.pack.all()) and cheaper:
            plan = min(cheaper, key=lambda each: each.breach).plan
            trials.append(optimise(task, plan, same_orders(task, plan, times)))
        found = min(trials, key=lambda each: each.rank, default=best)
        if not found.beats(best):
            break
        best = replace(found, converged=True, prices=best.prices)
    return best


def _trades(task: Task, plan: Plan) -> Iterator[Plan]:
    packed = [cell for cell in np.ndindex(plan.amounts.shape) if task.pack[cell[1]]]
    for fewer in (None, *packed):
        for more in (None, *packed):
            if fewer == more or (fewer and not plan.amounts[fewer]):
                continue
            amounts = plan.amounts.copy()
            if fewer:
                left = amounts[fewer] - task.pack[fewer[1]]
                amounts[fewer] = left if left >= task.smallest[fewer[1]] * (1 - 1e-9) else 0
            if more:
                amounts[more] += task.pack[more[1]]
            traded = plan.with_amounts(_snapped(task, amounts)).without_empty_visits()
            if task.is_affordable(traded):
                yield traded
