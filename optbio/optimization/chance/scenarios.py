"""The draws that shape a plan, and how a plan fares on all of them."""

import math
from dataclasses import dataclass

import numpy as np

from optbio.arrays import Floats, Integers
from optbio.batch import Batch, in_batches
from optbio.draws.drawing import DESIGN, design_count, draw_count, required_reliability
from optbio.filtering import season_draws
from optbio.optimization.clock import Clock
from optbio.optimization.response.shooting import search_batch
from optbio.optimization.task.limit import whole_period
from optbio.optimization.task.plan import Plan
from optbio.problem import Problem
from optbio.simulation.reliability.quick_look import limit_ratios_today
from optbio.simulation.reliability.verdict import failures_allowed


@dataclass(frozen=True, eq=False)
class Measured:
    """A plan's limit ratio in each draw: its peak over the EIL, or a further limit's if more."""

    plan: Plan
    limit_ratios: Floats

    @property
    def worst_first(self) -> Integers:
        return np.argsort(-self.limit_ratios, kind="stable")

    def edge(self, failures: int) -> float:
        """The limit ratio of the worst draw that must hold."""
        return float(-np.partition(-self.limit_ratios, failures)[failures])

    @property
    def failures(self) -> int:
        return int(np.count_nonzero(self.limit_ratios > 1))


class Scenarios:
    """`failures` of the `draws` may fail."""

    def __init__(self, problem: Problem, clock: Clock) -> None:
        self._problem, self._clock = problem, clock
        self.draws = season_draws(problem, DESIGN, design_count(problem))
        required = required_reliability(problem)
        self.failures = failures_allowed(draw_count(problem), required, len(self.draws))

    @property
    def risk(self) -> float:
        return (self.failures + 0.5) / len(self.draws)

    def measured(self, plan: Plan) -> Measured:
        return Measured(plan, self.limit_ratios(plan, np.arange(len(self.draws))))

    def holds(self, plan: Plan, worst_first: Integers) -> bool:
        """A plan that does not is mostly found out among the draws that were worst for another."""
        failures, first = 0, round(1.2 * self.failures) + 8
        for chosen in filter(len, np.split(worst_first, [first, 3 * first])):
            failures += int(np.count_nonzero(self.limit_ratios(plan, chosen) > 1))
            if failures > self.failures:
                return False
        return True

    def limit_ratios(self, plan: Plan, chosen: Integers) -> Floats:
        found = self.limit_ratios_by_window(plan, chosen, whole_period(self._problem))
        return np.asarray(found.max(axis=0))

    def limit_ratios_by_window(self, plan: Plan, chosen: Integers, edges: Floats) -> Floats:
        """The pest's between each two edges, and last the further limits'. Infinite if unknown."""
        picked = self.draws.take(chosen)
        if not len(chosen):
            return np.zeros((len(edges), 0))
        distinct, kinds = picked.distinct()
        picked, days, amounts = picked.take(distinct), plan.days[:, None], plan.amounts[:, :, None]
        batches = (search_batch(picked.take(part)) for part in in_batches(picked))
        return np.hstack([self.in_batch(each, days, amounts, edges) for each in batches])[:, kinds]

    def in_batch(
        self, batch: Batch, days: Floats, amounts: Floats, edges: Floats | None = None
    ) -> Floats:
        """The same, by window and lane. Each lane may have a plan of its own."""
        self._clock.check()
        problem = self._problem
        edges = whole_period(problem) if edges is None else edges
        pests, further = np.split(
            batch.outcomes(days, amounts, edges, False)[:-1], [len(edges) - 1]
        )
        further = np.vstack([further, limit_ratios_today(problem, batch)]).max(axis=0)
        found = np.vstack([pests / (problem.limits.eil or math.inf), further])
        return np.where(np.isnan(found), math.inf, found)
