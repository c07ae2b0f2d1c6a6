"""A problem in the optimiser's terms: arrays by agent, scales, and the pest's constraints."""

import copy
import math
from collections.abc import Callable
from functools import cached_property

import numpy as np

from optbio.arrays import Floats
from optbio.models.model import ContinuousModel, DailyModel
from optbio.optimization.calendar import Calendar
from optbio.optimization.clock import Clock
from optbio.optimization.plan import SEARCH_SLACK, Candidate, Plan
from optbio.optimization.response import Diverged, Dynamics, Response
from optbio.optimization.shooting import Shooting
from optbio.optimization.stepping import Stepping
from optbio.problem import Problem

Surcharge = Callable[[Floats], Floats]

# Where nothing limits a release, the search stops at this many times a strong one.
UNCAPPED_REACH = 1000
_WIDEST_WINDOW = 2.0
_MOST_WINDOWS = 1000
# A pest that starts on the EIL is held from this day on, in windows that widen from there. Before
# it the constraint has no slope to follow, and the verifier has the last word.
_FIRST_INSTANT = 1e-3


def squash(ratio: Floats) -> Floats:
    """Zero at 1, with slope near 1: linear below, and logarithmic above, as growth is."""
    return np.arcsinh(3 * ratio) - math.asinh(3)


def squash_slope(ratio: Floats) -> Floats:
    return 3 / np.hypot(1, 3 * ratio)


def dynamics_of(problem: Problem) -> Dynamics:
    model = problem.model.definition
    if isinstance(model, DailyModel):
        return Stepping(problem, model)
    assert isinstance(model, ContinuousModel)
    return Shooting(problem, model)


class Task:
    def __init__(self, problem: Problem, clock: Clock) -> None:
        self.problem, self.clock = problem, clock
        self.dynamics = dynamics_of(problem)
        goal = problem.objective.minimize
        self.is_peak = goal == "peak"
        self.cost_weight = float(goal in ("cost", "loss"))
        damage = (problem.objective.damage or 0.0) * problem.site.size
        self.pest_days_weight = {"pest-days": 1.0, "loss": damage}.get(goal, 0.0)
        # The cheapest plan keeps the budget if any does, and the lowest peak keeps the EIL. Those
        # searches leave the limit out, and so learn by how much it is missed.
        own_limit = {"cost": "limits.budget", "peak": "limits.eil"}.get(goal)
        self.searched = problem.replace({own_limit: None}) if own_limit else problem
        self.eil, self.budget = self.searched.limits.eil, _or_infinite(self.searched.limits.budget)
        self.visit_cost = problem.visits.cost
        self.calendar = Calendar(problem, self.budget)
        agents = list(problem.agents.values())
        self.price = np.array([agent.price for agent in agents])
        self.pack = np.array([agent.pack or 0.0 for agent in agents])
        self.smallest = np.array([agent.smallest_order for agent in agents])
        self.supply = self.in_whole_packs(np.array([_or_infinite(a.supply) for a in agents]))
        self.cap = np.minimum([_or_infinite(agent.max) for agent in agents], self.supply)
        # Added to the price of each agent on given days, where sites compete for a supply.
        self.surcharge: Surcharge | None = None
        self.nothing = Plan(np.zeros(0), np.zeros((0, len(agents))))
        # What the verifier saw over what the optimiser saw, at some days.
        self.correction = (np.zeros(1), np.ones(1))
        # How far under the EIL to aim, once the verifier has turned a plan down.
        self.margin = 0.0

    @property
    def work(self) -> float:
        return self.dynamics.work

    def charge(self, work: float) -> None:
        self.dynamics.work += work

    def without_visit_costs(self) -> "Task":
        free = copy.copy(self)
        free.visit_cost = 0.0
        return free

    def uncorrected(self) -> "Task":
        fresh = copy.copy(self)
        fresh.correction, fresh.margin = (np.zeros(1), np.ones(1)), 0.0
        return fresh

    def in_whole_packs(self, amounts: Floats) -> Floats:
        """Rounded down."""
        pack = np.where(self.pack > 0, self.pack, 1.0)
        return np.where(self.pack > 0, np.floor(amounts / pack * (1 + 1e-12)) * pack, amounts)

    @cached_property
    def untreated(self) -> Response:
        edges = np.linspace(self.dynamics.begins, self.problem.horizon, 201)
        return self.dynamics.respond(self.nothing.days, self.nothing.amounts, edges, False)

    @cached_property
    def strong(self) -> Floats:
        """For each agent, about the release that has half the effect that any release can have."""
        pest_scale = float(np.abs(self.untreated.highest).max()) or 1.0
        sizes = pest_scale * self.problem.site.size * 10.0 ** np.arange(-6, 5, 2)
        days, whole = (
            self.calendar.sample(2)[:1],
            np.array([self.dynamics.begins, self.problem.horizon]),
        )
        strong = []
        for unit in np.eye(len(self.price)):
            effects = np.zeros(len(sizes))
            for i, size in enumerate(sizes):
                try:
                    left = self.dynamics.respond(days, size * unit[None], whole, False).pest_days
                except Diverged:
                    break
                effects[i] = self.untreated.pest_days - left
            effects = np.maximum.accumulate(effects)
            half = np.interp(effects[-1] / 2, effects, np.log(sizes))
            strong.append(math.exp(half) if effects[-1] > 0 else sizes[3])
        return np.array(strong)

    @cached_property
    def largest(self) -> Floats:
        """The most of each agent at one visit."""
        budget = _or_infinite(self.problem.limits.budget)
        # A little beyond the budget, so that the budget alone is what binds.
        affordable = np.array(
            [1.01 * budget / price if price else math.inf for price in self.price]
        )
        pest_scale = float(np.abs(self.untreated.highest).max()) * self.problem.site.size
        reach = np.maximum(UNCAPPED_REACH * np.maximum(self.strong, pest_scale), self.smallest)
        if self.budget == math.inf:
            affordable = np.maximum(reach, np.where(affordable < math.inf, affordable, 0))
        largest = np.minimum(self.cap, affordable)
        largest = self.in_whole_packs(np.where(largest < math.inf, largest, reach))
        return np.where(largest >= self.smallest, largest, 0.0)

    @cached_property
    def guiding_price(self) -> Floats:
        """The prices, with a trace for a free agent so that it is not released for nothing."""
        outlays = (self.price * self.strong)[self.price > 0]
        return np.where(self.price > 0, self.price, 1e-4 * min(outlays, default=1.0) / self.strong)

    def cost(self, plan: Plan) -> float:
        return len(plan) * self.visit_cost + float(plan.amounts.sum(axis=0) @ self.price)

    def surcharges(self, days: Floats) -> Floats:
        return self.surcharge(days) if self.surcharge else np.zeros((len(days), len(self.price)))

    def affordable(self, plan: Plan) -> Plan:
        """The plan cut down to the caps, the supply and the budget."""
        amounts = np.clip(plan.amounts, 0, self.largest)
        amounts *= np.minimum(1, self.supply / (amounts.sum(axis=0) + 1e-200))
        spare = max(0.0, self.budget - len(plan) * self.visit_cost)
        outlay = float(amounts.sum(axis=0) @ self.price)
        if outlay > spare:
            amounts[:, self.price > 0] *= spare / outlay
        return plan.with_amounts(amounts)

    def is_affordable(self, plan: Plan, slack: float = 1e-7) -> bool:
        within_supply = (plan.amounts.sum(axis=0) <= self.supply * (1 + slack)).all()
        return bool(within_supply) and self.cost(plan) <= self.budget * (1 + slack)

    @cached_property
    def starts_on_eil(self) -> bool:
        if self.eil is None or self.problem.limits.eil_from > self.dynamics.begins:
            return False
        edges = self.dynamics.begins + np.array([0, 1e-9 * self.problem.horizon])
        start = self.dynamics.respond(self.nothing.days, self.nothing.amounts, edges, False)
        return abs(float(start.highest[0]) / self.eil - 1) < 1e-2

    def edges(self, days: Floats) -> Floats:
        """The windows in each of which the pest's highest point is one constraint.

        No window holds two visits, and no edge falls on one, so each constraint is smooth.
        """
        horizon = self.problem.horizon
        first = min(self.problem.limits.eil_from, horizon * (1 - 1e-11))
        span = horizon - first
        if span < 1e-6 * horizon or (self.eil is None and not self.is_peak):
            return np.array([first, horizon])
        width = max(min(_WIDEST_WINDOW, span / 30), span / _MOST_WINDOWS)
        inner = [first + width * np.arange(0.618, span / width), (days[1:] + days[:-1]) / 2]
        if self.starts_on_eil:
            inner.append(first + min(_FIRST_INSTANT, span / 1000) * 3.0 ** np.arange(7))
            first = inner[-1][0]
        between = np.concatenate(inner)
        return np.unique([first, *between[(between > first) & (between < horizon)], horizon])

    def weights(self, edges: Floats) -> Floats:
        """Evens out the slopes of the constraints just after a start on the EIL."""
        elapsed = edges[1:] - self.dynamics.begins
        return 1 / np.minimum(1, elapsed) if self.starts_on_eil else np.ones(len(elapsed))

    def corrections(self, edges: Floats) -> Floats:
        return np.interp((edges[1:] + edges[:-1]) / 2, *self.correction)

    def excess(self, response: Response, edges: Floats) -> Floats:
        """How far the pest is over the EIL in each window; negative if under."""
        if self.eil is None:
            return np.full(len(edges) - 1, -1.0)
        ratio = response.highest * self.corrections(edges) / self.eil
        return self.weights(edges) * squash(ratio) + self.margin

    def respond(self, plan: Plan, edges: Floats, precise: bool = False) -> Response:
        self.clock.check()
        return self.dynamics.respond(plan.days, plan.amounts, edges, precise)

    def judge(self, plan: Plan, slack: float = SEARCH_SLACK, precise: bool = False) -> Candidate:
        edges = self.edges(plan.days)
        try:
            return self.score(plan, self.respond(plan, edges, precise), edges, slack)
        except Diverged:
            return Candidate(plan)

    def score(self, plan: Plan, response: Response, edges: Floats, slack: float) -> Candidate:
        if not self.is_affordable(plan):
            return Candidate(plan)
        breach = float(self.excess(response, edges).max())
        value = self.cost_weight * self.cost(plan) + self.pest_days_weight * response.pest_days
        if self.surcharge:
            value += float((self.surcharge(plan.days) * plan.amounts).sum())
        if self.is_peak:
            value = float(response.highest.max())
        return Candidate(plan, breach if breach > slack else 0.0, value)


def _or_infinite(limit: float | None) -> float:
    return math.inf if limit is None else limit
