"""From amounts in any fraction to orders that can be placed: minimums and whole packs."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from optbio.arrays import Flags, Floats
from optbio.optimization.amounts import any_amounts, optimise, same_orders
from optbio.optimization.milp import OrderModel, tangent
from optbio.optimization.plan import Candidate, Plan
from optbio.optimization.program import Freedom
from optbio.optimization.response import Diverged
from optbio.optimization.task import Task

_MOST_PROPOSALS = 8
# Rounding that loses less than this share is not worth a mixed-integer solve.
_NEGLIGIBLE_LOSS = 2e-4
_FEW_ORDERS = 12
_MOST_BRANCHINGS = 20


def is_orderable(task: Task, plan: Plan) -> bool:
    whole = np.allclose(task.in_whole_packs(plan.amounts), plan.amounts, rtol=1e-12, atol=0)
    return whole and not ((plan.amounts > 0) & (plan.amounts < task.smallest)).any()


def placeable(
    task: Task, relaxed: Candidate, times: bool, rival: Candidate | None = None
) -> Candidate:
    """The best real orders found on the days of `relaxed`, which bounds them from below.

    Orders that cannot beat `rival` are not looked for.
    """
    if is_orderable(task, relaxed.plan):
        return relaxed
    if relaxed.plan.amounts.size > _FEW_ORDERS or not relaxed.holds:
        return rounded(task, relaxed, times, np.ones(relaxed.plan.amounts.shape, dtype=bool))
    # Whether to order at all changes the pest too much for a linear model: branch on it.
    best = Candidate(relaxed.plan)
    open_nodes = [(relaxed, any_amounts(task, relaxed.plan, times))]
    for _ in range(_MOST_BRANCHINGS):
        bar = min(best, rival or best, key=lambda each: each.rank)
        open_nodes = [node for node in open_nodes if node[0].holds and node[0].beats(bar)]
        if not open_nodes:
            break
        found, freedom = open_nodes.pop()
        amounts = found.plan.amounts
        is_short = (amounts > 1e-6 * task.smallest) & (amounts < task.smallest * (1 - 1e-7))
        if is_short.any():
            weight = np.where(is_short, task.smallest * task.guiding_price, 0)
            cell = np.unravel_index(weight.argmax(), weight.shape)
            children = list(_either_way(task, found.plan, freedom, cell, bar))
            open_nodes += sorted(children, key=lambda node: node[0].rank, reverse=True)
        else:
            swept = np.where(amounts > 1e-6 * task.smallest, amounts, 0)
            leaf = replace(found, plan=found.plan.with_amounts(swept))
            orders = rounded(task, leaf, times, freedom.upper > 0)
            best = min(best, orders, key=lambda each: each.rank)
    return best if best.holds else rounded(task, relaxed, times, None)


def _either_way(
    task: Task, plan: Plan, freedom: Freedom, cell: tuple[np.intp, ...], rival: Candidate
) -> Iterator[tuple[Candidate, Freedom]]:
    """The best amounts without the order in `cell`, and with at least its minimum."""
    without, at_least = freedom.upper.copy(), freedom.lower.copy()
    without[cell], at_least[cell] = 0, task.smallest[cell[1]]
    for narrower in (replace(freedom, upper=without), replace(freedom, lower=at_least)):
        if task.is_affordable(plan.with_amounts(narrower.lower)):
            guess = plan.with_amounts(np.clip(plan.amounts, narrower.lower, narrower.upper))
            yield optimise(task, guess, narrower, rival if rival.holds else None), narrower


def rounded(task: Task, relaxed: Candidate, times: bool, allowed: Flags | None) -> Candidate:
    """Plain roundings, then HiGHS's proposals among the `allowed` orders unless that is None."""
    tried: dict[bytes, Candidate] = {}

    def attempt(amounts: Floats) -> Candidate:
        pattern = np.where(task.pack > 0, amounts, amounts > 0).tobytes()
        if pattern not in tried:
            plan = relaxed.plan.with_amounts(amounts).without_empty_visits()
            rival = best() if tried and best().holds else None
            found = optimise(task, plan, same_orders(task, plan, times), rival)
            tried[pattern] = replace(found, prices=relaxed.prices)
        return tried[pattern]

    def best() -> Candidate:
        return min(tried.values(), key=lambda each: each.rank)

    def is_good_enough() -> bool:
        return best().holds and best().value <= relaxed.value * (1 + _NEGLIGIBLE_LOSS)

    for amounts in _roundings(task, relaxed.plan.amounts):
        attempt(amounts)
        if is_good_enough() or (allowed is None and best().holds):
            break
    if not relaxed.holds or allowed is None or is_good_enough():
        return best()
    try:
        outcomes: list[Candidate] = []
        is_few = relaxed.plan.amounts.size <= _FEW_ORDERS
        for proposal in _proposals(task, relaxed, allowed):
            found = attempt(proposal.amounts)
            if is_good_enough() or found in outcomes or (found.holds and not is_few):
                break
            outcomes.append(found)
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


def _proposals(task: Task, relaxed: Candidate, allowed: Flags) -> Iterator[Plan]:
    """Outer approximation: each proposal's own tangent cuts it off if it was too hopeful."""
    plan, scale = relaxed.plan, abs(relaxed.value) or 1.0
    outlay = plan.amounts.sum(axis=0) @ task.guiding_price
    reach = 2 * np.maximum(plan.amounts.sum(axis=0), outlay / task.guiding_price)
    upper = allowed * np.minimum(task.largest, reach + 2 * task.smallest)
    if plan.amounts.size > _FEW_ORDERS:
        # Near the relaxed plan the tangent holds, and HiGHS has far less to explore.
        upper = np.minimum(upper, 1.5 * plan.amounts + 2 * task.smallest)
    model = OrderModel(task, plan.days, upper, scale, packs=True)
    proposal: Plan | None = plan
    for _ in range(_MOST_PROPOSALS if plan.amounts.size <= _FEW_ORDERS else 3):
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
    if not task.pack.any() or best.plan.amounts.size > _FEW_ORDERS:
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
