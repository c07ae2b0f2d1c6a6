"""The mixed-integer linear model that proposes days, minimum orders and packs.

The pest enters through tangent planes from CasADi's sensitivities, so a proposal is only a guess
until it has been simulated.
"""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from optbio.arrays import Floats
from optbio.optimization.task import Task
from optbio.optimization.task.limit import squash, squash_slope
from optbio.optimization.task.plan import Plan
from optbio.problem.timing import SAME_TIME

# Windows this far under the limit at the tangent point are left out. If one of them then breaks,
# the next tangent brings it in.
_FAR_UNDER = -0.5
_PENALTY = 1000.0
# More packs than this in one release round well enough afterwards.
_MANY_PACKS = 1e5


@dataclass(frozen=True)
class Tangent:
    """Linear in the amounts, flattened: the pest's constraints, and pest-days."""

    pest_slopes: Floats
    pest_offsets: Floats
    pest_days_slopes: Floats
    pest_days_offset: float


def tangent(task: Task, plan: Plan, peak_scale: float) -> Tangent:
    edges = task.limit.edges(plan.days)
    response = task.respond(plan, edges)
    slopes = response.derivatives(False)[:, :, :-1].reshape(len(edges), -1)
    if task.is_peak:
        per_density = np.full(len(edges) - 1, 1 / peak_scale)
    else:
        per_density = task.limit.per_density(edges)
    ratio, weights = response.highest * per_density, task.limit.weights(edges)
    near = squash(ratio) > _FAR_UNDER
    rows = (slopes[:-1] * (weights * squash_slope(ratio) * per_density)[:, None])[near]
    point = plan.amounts.ravel()
    offsets = (weights * squash(ratio))[near] + task.limit.margin - rows @ point
    return Tangent(rows, offsets, slopes[-1], float(response.pest_days - slopes[-1] @ point))


class OrderModel:
    """Amounts of at most `upper` on any of `days`. `scale` is about the objective's value."""

    def __init__(self, task: Task, days: Floats, upper: Floats, scale: float) -> None:
        import pyomo.environ as pyo

        self._task, self._days, self._pyo = task, days, pyo
        pack = np.where(upper < _MANY_PACKS * task.terms.pack, task.terms.pack, 0.0)
        self._is_packed = (pack > 0).ravel()
        self._unit = np.where(pack > 0, pack, np.where(upper > 0, upper, 1.0)).ravel()
        self._scale = scale
        most = upper.ravel() / self._unit
        most[self._is_packed] = np.floor(most[self._is_packed] + 1e-9)
        least = np.tile(task.terms.smallest, len(days)) / self._unit
        model = self._model = pyo.ConcreteModel()
        model.amount = pyo.Var(
            range(upper.size),
            domain=lambda _, i: pyo.Integers if self._is_packed[i] else pyo.Reals,
            bounds=lambda _, i: (0, float(most[i])),
        )
        model.ordered = pyo.Var(range(upper.size), domain=pyo.Binary)
        model.visit = pyo.Var(range(len(days)), domain=pyo.Binary)
        model.level = pyo.Var(bounds=(-3 if task.is_peak else 0, None))
        model.damage = pyo.Var(bounds=(0, None))
        model.limits = pyo.ConstraintList()
        for i in range(upper.size):
            switch = visit = model.visit[i // task.terms.agents]
            if least[i] > self._is_packed[i]:
                switch = model.ordered[i]
                model.limits.add(switch <= visit)
                model.limits.add(model.amount[i] >= float(least[i]) * switch)
            model.limits.add(model.amount[i] <= float(most[i]) * switch)
        self._add_calendar()
        self._add_money()

    def _add_calendar(self) -> None:
        model, days, calendar = self._model, self._days, self._task.calendar
        model.limits.add(sum(model.visit.values()) <= calendar.most)
        for first, last in enumerate(np.searchsorted(days, days + calendar.gap - SAME_TIME)):
            if last > first + 1:
                model.limits.add(sum(model.visit[i] for i in range(first, last)) <= 1)

    def _add_money(self) -> None:
        task, model, count = self._task, self._model, len(self._days)
        fees = task.terms.visit_cost * sum(model.visit.values())
        if 0 < task.terms.budget < math.inf and (task.terms.price.any() or task.terms.visit_cost):
            outlay = self._linear(np.tile(task.terms.price, count) / task.terms.budget)
            self._limit(outlay + fees / task.terms.budget <= 1)
        for agent, supply in zip(np.eye(len(task.terms.supply)), task.terms.supply, strict=True):
            if 0 < supply < math.inf:
                self._limit(self._linear(np.tile(agent, count) / supply) <= 1)
        cost = (
            self._linear(np.tile(task.terms.guiding_price, count) / self._scale)
            + fees / self._scale
        )
        goal = task.cost_weight * cost + model.damage + _PENALTY * model.level
        model.goal = self._pyo.Objective(expr=model.level if task.is_peak else goal)

    def add(self, plane: Tangent) -> None:
        model, weight = self._model, self._task.pest_days_weight / self._scale
        for slopes, offset in zip(plane.pest_slopes, plane.pest_offsets.tolist(), strict=True):
            model.limits.add(self._linear(slopes) + offset <= model.level)
        if weight:
            damage = self._linear(weight * plane.pest_days_slopes)
            model.limits.add(damage + weight * plane.pest_days_offset <= model.damage)

    def propose(self, most_nodes: int, gap: float) -> Plan | None:
        from pyomo.contrib.solver.solvers.highs import Highs

        self._task.clock.check()
        # A limit on nodes, unlike one on time, gives the same answer on every run.
        options = {"mip_max_nodes": most_nodes, "mip_rel_gap": gap, "mip_abs_gap": gap / 10}
        options["time_limit"] = min(self._task.clock.seconds_left, 1e6)
        results = Highs().solve(
            self._model,
            solver_options=options,
            load_solutions=False,
            raise_exception_on_nonoptimal_result=False,
        )
        self._task.charge(4e6 + 600 * len(self._unit) ** 2 * len(self._model.limits))
        self._task.clock.check()
        if results.incumbent_objective is None:
            return None
        results.solution_loader.load_vars()
        counts = np.array([each.value or 0.0 for each in self._model.amount.values()])
        counts = np.where(self._is_packed, np.round(counts), np.where(counts > 1e-9, counts, 0))
        amounts = (counts * self._unit).reshape(len(self._days), -1)
        visited = np.array([(each.value or 0) > 0.5 for each in self._model.visit.values()])
        return Plan(self._days, amounts * visited[:, None])

    def _limit(self, relation: Any) -> None:
        # Pyomo gives a plain bool when no variable is left in the relation.
        if not isinstance(relation, bool | np.bool_):
            self._model.limits.add(relation)

    def _linear(self, slopes: Floats) -> Any:
        from pyomo.core.expr import LinearExpression

        factors = np.clip(slopes * self._unit, -1e7, 1e7)
        used = np.flatnonzero(np.abs(factors) > 1e-9).tolist()
        if not used:
            return 0.0
        return LinearExpression(
            constant=0,
            linear_coefs=factors[used].tolist(),
            linear_vars=[self._model.amount[i] for i in used],
        )
