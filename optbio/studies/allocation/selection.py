"""Chooses one plan for each site, in Pyomo with HiGHS."""

from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from optbio.problem import Schedule
from optbio.problem.schedule import as_written
from optbio.studies.programme import Programme, Slot

_MOST_NODES = 2000


@dataclass(frozen=True)
class Option:
    """A schedule that the verifier has judged at a site. `value` is its cost or its loss."""

    schedule: Schedule
    cost: float
    value: float
    protects: bool
    orders: dict[Slot, Fraction]


@dataclass(frozen=True)
class Selection:
    """The gaps are HiGHS's, among these options: on the priority protected, and then on value."""

    chosen: list[Option]
    protection_gap: float
    gap: float


class Selector:
    """Protects as much priority as it can, and then spends or loses as little as it can."""

    def __init__(self, programme: Programme, options: Sequence[Sequence[Option]]) -> None:
        self._programme, self._options = programme, options
        self._pairs = [(s, o) for s, each in enumerate(options) for o in range(len(each))]
        self._money = max(option.value for each in options for option in each) or 1.0

    def scarcity_prices(self) -> tuple[dict[Slot, float], float]:
        """If plans could be mixed: what one more insect in each week is worth in money, and what
        one more unit of money is worth in loss."""
        model = self._model(whole=False)
        lowest = min(site.priority for site in self._programme.sites)
        model.goal = self._pyo.Objective(expr=model.value + 5 / lowest * model.exposed)
        duals = self._solve(model).solution_loader.get_duals()
        budget = self._programme.budget
        money = 1 + (
            -duals[model.budget] * self._money / budget
            if hasattr(model, "budget") and budget
            else 0
        )
        supply = self._programme.weekly_supply
        prices = {
            slot: -duals[row] * self._money / (supply[slot[0]] or 1) / money
            for slot, row in model.supply.items()
            if duals[row] < -1e-9
        }
        return prices, money

    def select(self) -> Selection:
        # HiGHS allows a limit to be passed by a hair. If it does so, the limits are drawn in.
        for room in (1, 1 - 1e-7, 1 - 1e-5):
            model = self._model(whole=True, room=room)
            model.goal = self._pyo.Objective(expr=model.exposed)
            first = self._solve(model)
            chosen = self._chosen(model, first)
            total = sum(site.priority for site in self._programme.sites)
            model.kept = self._pyo.Constraint(
                expr=model.exposed <= first.incumbent_objective + 1e-6
            )
            model.goal.expr = model.value
            second = self._solve(model)
            gap = 1.0
            if second.incumbent_objective is not None:
                chosen = self._chosen(model, second)
                gap = (
                    1 - second.objective_bound / second.incumbent_objective
                    if second.incumbent_objective
                    else 0
                )
            if self._fits(chosen):
                protection_gap = (first.incumbent_objective - first.objective_bound) / total
                return Selection(chosen, max(0.0, protection_gap), max(0.0, gap))
        return Selection([each[0] for each in self._options], 1.0, 1.0)

    def _fits(self, chosen: list[Option]) -> bool:
        budget, supply = self._programme.budget, self._programme.weekly_supply
        cost = sum(as_written(option.cost) for option in chosen)
        return (budget is None or cost <= as_written(budget)) and all(
            total <= as_written(supply[agent])
            for (agent, _), total in weekly_totals(chosen).items()
            if agent in supply
        )

    def _model(self, whole: bool, room: float = 1.0) -> Any:
        import pyomo.environ as pyo

        self._pyo, programme = pyo, self._programme
        model = pyo.ConcreteModel()
        model.take = pyo.Var(self._pairs, domain=pyo.Binary if whole else pyo.NonNegativeReals)
        terms = [(s, self._options[s][o], model.take[s, o]) for s, o in self._pairs]
        model.one_each = pyo.ConstraintList()
        for s, each in enumerate(self._options):
            model.one_each.add(sum(model.take[s, o] for o in range(len(each))) == 1)
        # Every term is kept, even at zero, so that Pyomo never reduces a sum to a plain number.
        model.value = pyo.Expression(expr=sum(o.value / self._money * take for _, o, take in terms))
        model.exposed = pyo.Expression(
            expr=sum(programme.sites[s].priority * (not o.protects) * take for s, o, take in terms)
        )
        if programme.budget is not None and any(o.cost for _, o, _ in terms):
            spent = sum(o.cost / (programme.budget or 1) * take for _, o, take in terms if o.cost)
            model.budget = pyo.Constraint(expr=spent <= room * bool(programme.budget))
        uses: dict[Slot, Any] = {}
        for _, option, take in terms:
            for slot, amount in option.orders.items():
                if slot[0] in programme.weekly_supply:
                    share = float(amount) / (programme.weekly_supply[slot[0]] or 1)
                    uses[slot] = uses.get(slot, 0) + share * take
        model.supply = pyo.Constraint(
            sorted(uses),
            rule=lambda _, *slot: uses[slot] <= room * bool(programme.weekly_supply[slot[0]]),
        )
        return model

    def _solve(self, model: Any) -> Any:
        from pyomo.contrib.solver.solvers.highs import Highs

        return Highs().solve(
            model,
            solver_options={
                "mip_max_nodes": _MOST_NODES,
                "mip_rel_gap": 1e-4,
                "mip_feasibility_tolerance": 1e-9,
            },
            load_solutions=False,
            raise_exception_on_nonoptimal_result=False,
        )

    def _chosen(self, model: Any, results: Any) -> list[Option]:
        results.solution_loader.load_vars()
        return [self._options[s][o] for s, o in self._pairs if model.take[s, o].value > 0.5]


def weekly_totals(chosen: Sequence[Option]) -> dict[Slot, Fraction]:
    totals: dict[Slot, Fraction] = {}
    for option in chosen:
        for slot, amount in option.orders.items():
            totals[slot] = totals.get(slot, Fraction()) + amount
    return dict(sorted(totals.items()))
