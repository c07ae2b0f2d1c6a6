"""Closes the loop: polish a plan, round it, verify it, and correct it until it passes."""

import copy
import math
from dataclasses import dataclass, replace

import numpy as np

from optbio.optimization.amounts import any_amounts, optimise, same_orders, tidy
from optbio.optimization.backends import Backend, slsqp
from optbio.optimization.orders import placeable
from optbio.optimization.plan import SEARCH_SLACK, Candidate, Plan
from optbio.optimization.program import Aim, Freedom, Program
from optbio.optimization.response import Diverged
from optbio.optimization.rounding import to_plan, to_schedule, with_round_days
from optbio.optimization.search import MOST_SEARCHED_VISITS
from optbio.optimization.task import Task
from optbio.simulation import Verification, judge
from optbio.simulation.verifier import EIL_TOLERANCE

_MOST_ROUNDS = 8
# Half of the tolerance is left for whoever checks the schedule with another integrator.
_ACCEPTED_EXCESS = EIL_TOLERANCE / 2


@dataclass(frozen=True)
class Refined:
    """`verification` is of the last schedule tried, whether or not it passed."""

    verification: Verification
    polished: Candidate


def refine(task: Task, candidate: Candidate, backend: Backend) -> Refined:
    """Verifies on the problem as searched. The caller checks the limit that this leaves out."""
    task = task.uncorrected()
    any_time = task.calendar.days is None
    polished = _polish(task, candidate, backend, any_time)
    passed: Refined | None = None
    for attempt in range(_MOST_ROUNDS):
        plan = with_round_days(task, polished.plan, decimals=4 if attempt < 3 else 9)
        if any_time and not task.judge(plan, _ACCEPTED_EXCESS / 2, precise=True).holds:
            fixed = _polish(task, replace(polished, plan=plan), backend, False)
            plan = fixed.plan if fixed.holds else with_round_days(task, polished.plan, decimals=9)
        task.clock.say("Verifying by simulation of the full model")
        refined = Refined(judge(task.searched, to_schedule(task, plan)), polished)
        excess = refined.verification.peak / (task.eil or math.inf) - 1
        passed = refined if refined.verification.passed else passed
        if excess <= _ACCEPTED_EXCESS or not len(plan) or not task.clock.seconds_left:
            break
        _correct(task, refined.verification)
        task.margin = 1e-7 * 5**attempt
        polished = _polish(task, polished, backend, any_time)
        if not polished.holds and task.smallest.any():
            polished = _polish(task, _reordered(task, polished.plan, any_time), backend, any_time)
        if not polished.holds:
            break
    return passed or refined


def _polish(task: Task, candidate: Candidate, backend: Backend, times: bool) -> Candidate:
    plan = candidate.plan
    freedom = same_orders(task, plan, times)
    # An interior-point method would stop a hair short of nothing, and of a cap.
    is_capped = (plan.amounts >= task.cap * (1 - 1e-9)) & (task.cap < task.supply)
    lower = np.where(is_capped, freedom.upper, freedom.lower)
    freedom = Freedom(lower, np.where(plan.amounts > 0, freedom.upper, 0), times)
    is_small = 0 < len(plan) <= 2 * MOST_SEARCHED_VISITS
    if not (is_small and (times or (freedom.upper > freedom.lower).any())):
        return replace(task.judge(plan, _ACCEPTED_EXCESS, precise=True), prices=candidate.prices)
    task.clock.say("Refining the best plan")
    found = _solve_precisely(task, plan, freedom, backend)
    if not (found.converged and found.holds):
        second = _solve_precisely(task, plan, freedom, lambda program: slsqp(program, 2e-8))
        found = min(second, found, key=lambda each: each.rank)
    return tidy(task, found, _ACCEPTED_EXCESS / 10, precise=True)


def _solve_precisely(task: Task, plan: Plan, freedom: Freedom, backend: Backend) -> Candidate:
    # With every amount fixed, the times are there to keep the pest as low as they can.
    is_fixed = not (freedom.upper > freedom.lower).any() and not task.pest_days_weight
    try:
        aim: Aim = "peak" if task.is_peak or is_fixed else "hard"
        program = Program(task, plan, freedom, aim, precise=True)
        solution = backend(program)
        return program.outcome(solution.point, solution.multipliers, solution.converged)
    except Diverged:
        return Candidate(plan)


def _correct(task: Task, verification: Verification) -> None:
    """Teach the task by how much its simulation differs from the verifier's at each high peak."""
    days, pest = verification.trajectory.days, verification.trajectory.pest
    watched = days >= task.problem.limits.eil_from
    days, pest = days[watched], pest[watched]
    padded = np.pad(pest, 1, constant_values=-np.inf)
    is_peak = (pest >= padded[:-2]) & (pest >= padded[2:]) & (days > task.dynamics.begins + 1e-6)
    rows = np.flatnonzero(is_peak & (pest > 0.9 * (task.eil or 0)))
    rows = rows[np.diff(days[rows], prepend=-1) > 1e-6]
    if not len(rows):
        return
    edges = np.column_stack([days[rows] - 1e-9, days[rows]]).ravel()
    plan = to_plan(task.problem, verification.schedule)
    seen = task.respond(plan, edges, precise=True).highest[::2]
    ratios = np.clip(pest[rows] / np.maximum(seen, 1e-300), 0.5, 2)
    task.correction = np.append(task.dynamics.begins, days[rows]), np.append(1, ratios)


def _reordered(task: Task, plan: Plan, times: bool) -> Candidate:
    """New orders on the same days, aiming low enough that the same ones cannot come back."""
    stricter = copy.copy(task)
    stricter.margin = 0.0
    rough = stricter.judge(plan, slack=-math.inf).breach
    stricter.margin = max(0.0, -rough) + 2 * SEARCH_SLACK + 10 * task.margin
    relaxed = optimise(stricter, plan, any_amounts(stricter, plan, times))
    return placeable(stricter, relaxed, times)


def marginal_values(task: Task, polished: Candidate) -> dict[str, float | None]:
    """The objective's change for one more unit of each limit, with these visits and no packs."""
    limits, plan, prices = task.problem.limits, polished.plan, polished.prices
    if task.pack.any() and len(plan):
        used = plan.amounts > 0
        freedom = Freedom(0 * plan.amounts, used * task.largest, task.calendar.days is None)
        prices = optimise(task, plan, freedom).prices
    values: dict[str, float | None] = {}
    if limits.budget is not None:
        values["budget"] = _slope(prices.budget if prices else None, limits.budget, polished.value)
    if limits.eil is not None:
        total = float(prices.pest.sum()) if prices else None
        values["eil"] = 0.0 if task.is_peak else _slope(total, limits.eil, polished.value)
        # Just above a pest that starts on the EIL, the objective falls infinitely steeply.
        if prices and task.starts_on_eil and prices.pest[:3].sum() > 1e-3 * prices.pest.sum():
            values["eil"] = None
    if not len(plan) and not (task.is_peak or task.pest_days_weight):
        return dict.fromkeys(values, 0.0)
    return values


def _slope(gain: float | None, limit: float, objective: float) -> float | None:
    if gain is None:
        return None
    return -gain if gain * limit > 1e-5 * abs(objective) else 0.0
