"""One search's problem, and how a plan scores on it."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from optbio.arrays import Flags, Floats
from optbio.optimization.clock import Clock
from optbio.optimization.response import Diverged, Dynamics, Response, dynamics_of, respond
from optbio.optimization.task.calendar import Calendar
from optbio.optimization.task.limit import PestLimit, squash
from optbio.optimization.task.plan import SEARCH_SLACK, Candidate, Plan
from optbio.optimization.task.restrictions import Restrictions
from optbio.optimization.task.scales import strong_releases
from optbio.optimization.task.terms import Terms
from optbio.problem import Problem
from optbio.problem.problem import levers_of

# What is added to the price of each agent on given days, where sites compete for a supply.
Surcharge = Callable[[Floats], Floats]

# What making and handling a batch of plans costs, besides their simulation.
BATCH_WORK = 60_000
# How far the search reaches if the price of a release counts against it, and if not.
_PAID_REACH, _FREE_REACH = 1e12, 1e4


@dataclass(frozen=True, eq=False)
class Task:
    """The value of a plan is its peak if `is_peak`, else its weighted cost and pest-days."""

    problem: Problem
    # The cheapest plan keeps the budget if any does, and the lowest peak keeps the EIL. Those
    # searches leave the limit out, and so learn by how much it is missed.
    searched: Problem
    clock: Clock
    dynamics: Dynamics
    terms: Terms
    calendar: Calendar
    restrictions: Restrictions
    limit: PestLimit
    is_peak: bool
    cost_weight: float
    pest_days_weight: float
    surcharge: Surcharge | None

    @property
    def nothing(self) -> Plan:
        return Plan(np.zeros(0), np.zeros((0, self.terms.levers)))

    @property
    def work(self) -> float:
        return self.dynamics.work

    def charge(self, work: float) -> None:
        self.dynamics.work += work

    def with_margin(self, margin: float) -> "Task":
        return replace(self, limit=replace(self.limit, margin=margin))

    def surcharges(self, days: Floats) -> Floats:
        return self.surcharge(days) if self.surcharge else np.zeros((len(days), self.terms.levers))

    def admitted(self, plan: Plan) -> Plan:
        """The nearest plan within the calendar and the limits, in any fraction of an order."""
        plan = self.calendar.admit(plan)
        if self.restrictions.exist and len(plan):
            amounts = np.where(self.terms.is_spray, plan.amounts >= 0.4, plan.amounts)
            days, amounts = self._restricted(plan.days[:, None], amounts[:, None])
            plan = Plan(days[:, 0], amounts[:, 0])
            plan = plan.without_empty_visits() if self.restrictions.are_discrete else plan
        return plan.with_amounts(self.terms.affordable(plan.amounts, len(plan)))

    def orderable(self, days: Floats, amounts: Floats) -> tuple[Floats, Floats]:
        """Real plans near a batch of them: days by visit and plan, and amounts by lever too."""
        if not self.restrictions.exist:
            return days, self.terms.orderable(amounts)
        days, amounts = self._restricted(days, amounts)
        return days, self.restrictions.levelled(self.terms.orderable(amounts))

    def _restricted(self, days: Floats, amounts: Floats) -> tuple[Floats, Floats]:
        if self.restrictions.regular:
            days = self.calendar.evened(days, amounts.sum(axis=2) > 0)
        return days, self.restrictions.repaired(days, amounts)

    def allows(self, plan: Plan) -> bool:
        """Whether it keeps all that needs no simulation, in any fraction of an order."""
        return self.terms.is_affordable(plan) and (
            not self.restrictions.exist
            or bool(self.keeps(plan.days[:, None], plan.amounts[:, None]))
        )

    def keeps(self, days: Floats, amounts: Floats) -> Flags:
        """What `orderable` may have failed to mend, by plan."""
        terms, is_visit = self.terms, amounts.sum(axis=2) > 0
        visits = is_visit.sum(axis=0)
        return np.asarray(
            self.restrictions.kept(days, amounts)
            & (terms.costs(amounts) <= terms.budget * (1 + 1e-7))
            & (visits <= self.calendar.most)
            & ~self.calendar.is_crowded(days, is_visit)
        )

    def respond(
        self, plan: Plan, edges: Floats, precise: bool = False, times: bool | None = None
    ) -> Response:
        """Unless `times` is None, the derivatives are likely to be wanted too."""
        self.clock.check()
        usual = self.terms.strong * ~self.terms.is_spray
        return respond(self.dynamics, plan.days, plan.amounts, edges, precise, usual, times)

    def judge(self, plan: Plan, slack: float = SEARCH_SLACK, precise: bool = False) -> Candidate:
        edges = self.limit.edges(plan.days)
        try:
            return self.score(plan, self.respond(plan, edges, precise), edges, slack)
        except Diverged:
            return Candidate(plan)

    def score(self, plan: Plan, response: Response, edges: Floats, slack: float) -> Candidate:
        if not self.allows(plan):
            return Candidate(plan)
        breach = float(self.limit.excess(response.highest, edges).max())
        if len(response.further):
            breach = max(breach, float(self.limit.beyond(response.further).max()))
        value = (
            self.cost_weight * self.terms.cost(plan) + self.pest_days_weight * response.pest_days
        )
        if self.surcharge:
            value += float((self.surcharge(plan.days) * plan.amounts).sum())
        if self.is_peak:
            value = float(response.highest.max())
        return Candidate(plan, breach if breach > slack else 0.0, value)

    def outlays(self, days: Floats, amounts: Floats) -> Floats:
        """The part of each plan's value that needs no simulation. Axes: visit, plan and agent."""
        fees = amounts.any(axis=2).sum(axis=0) * self.terms.visit_cost
        value = self.cost_weight * (fees + amounts.sum(axis=0) @ self.terms.guiding_price)
        if self.surcharge:
            value += (self.surcharge(days.ravel()).reshape(amounts.shape) * amounts).sum(
                axis=(0, 2)
            )
        return np.asarray(value)

    def judge_all(
        self, days: Floats, amounts: Floats, precise: bool = False
    ) -> tuple[Floats, Floats]:
        """For each of a batch of affordable plans, how far it is over a limit, and its value."""
        self.clock.check()
        by_lane, limit = amounts.transpose(0, 2, 1), self.limit
        peak, *further, pest_days = self.dynamics.outcomes(days, by_lane, limit.whole, precise)
        value = self.outlays(days, amounts) + self.pest_days_weight * pest_days
        is_sound = np.isfinite(peak) & np.isfinite(pest_days)
        excess = squash(np.where(is_sound, peak, 0) / (limit.eil or math.inf)) + limit.margin
        if further:
            excess = np.fmax(excess, limit.beyond(np.max(further, axis=0)))
        if self.restrictions.exist:
            is_sound &= self.keeps(days, amounts)
        value = peak if self.is_peak else value
        return np.where(is_sound, excess, np.inf), np.where(is_sound, value, np.inf)


def task_of(
    problem: Problem,
    clock: Clock,
    dynamics: Dynamics | None = None,
    surcharge: Surcharge | None = None,
) -> Task:
    """`dynamics` stands in for the problem's own."""
    dynamics, goal = dynamics or dynamics_of(problem), problem.objective.minimize
    own_limit = {"cost": "budget", "peak": "eil"}.get(goal)
    searched = problem
    if own_limit and getattr(problem.limits, own_limit) is not None:
        searched = problem.replace({f"limits.{own_limit}": None})
    eil, is_paid = searched.limits.eil, goal in ("cost", "loss")
    rules = Restrictions(problem)
    strong = strong_releases(dynamics, rules.is_spray, problem.horizon, eil)
    terms = Terms.of(searched, strong, _PAID_REACH if is_paid else _FREE_REACH, rules.is_usable)
    damage = (problem.objective.damage or 0.0) * problem.site.size
    return Task(
        problem=problem,
        searched=searched,
        clock=clock,
        dynamics=dynamics,
        terms=terms,
        calendar=Calendar(problem, terms.budget, rules),
        restrictions=rules,
        limit=PestLimit(
            eil,
            problem.limits.eil_from,
            problem.horizon,
            is_watched=eil is not None or goal == "peak",
            starts_on_eil=_starts_on_eil(searched, dynamics),
        ),
        is_peak=goal == "peak",
        cost_weight=float(is_paid),
        pest_days_weight={"pest-days": 1.0, "loss": damage}.get(goal, 0.0),
        surcharge=surcharge,
    )


def _starts_on_eil(problem: Problem, dynamics: Dynamics) -> bool:
    eil, begins = problem.limits.eil, dynamics.begins
    if eil is None or problem.limits.eil_from > begins:
        return False
    nothing = np.zeros((len(levers_of(problem)), 1))
    pest = dynamics.advance(dynamics.start, nothing, begins, begins + 1e-9)[1]
    return abs(float(pest[0]) / eil - 1) < 1e-2
