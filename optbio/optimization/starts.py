"""First guesses for the search."""

from collections.abc import Iterator

import numpy as np

from optbio.arrays import Floats
from optbio.optimization.amounts import any_amounts, optimise, sized
from optbio.optimization.milp import OrderModel, tangent
from optbio.optimization.plan import Candidate, Plan
from optbio.optimization.response import Diverged
from optbio.optimization.task import Task

# Beyond this HiGHS takes seconds, and proposes worse plans than local moves find.
_MOST_MILP_DAYS = 40


class Starts:
    def __init__(self, task: Task, seed: int) -> None:
        self._task = task
        self._random = np.random.default_rng(seed)
        highest = task.untreated.highest
        # The total that the last guess needed, from which the next is sized.
        self._total = np.abs(highest).max() * task.problem.site.size or task.strong[0]
        days = np.linspace(task.dynamics.begins, task.problem.horizon, len(highest) + 1)[:-1]
        watched = days >= min(task.problem.limits.eil_from, days[-1])
        level = task.eil or 0.5 * highest[watched].max()
        trouble = days[watched & (highest > level)]
        calendar = task.calendar
        self._trouble_begins = float(
            np.clip(min(trouble, default=calendar.first), calendar.first, calendar.last)
        )

    def counts(self) -> Iterator[int]:
        """1, 2, 3, 4, 6, 9 ... and the most visits allowed."""
        count, most = 1, self._task.calendar.most
        while count < most:
            yield count
            count = max(count + 1, count * 3 // 2)
        yield from [most] * (most > 0)

    def spread(self, count: int) -> list[Candidate]:
        """Evenly spaced visits, from the first day and from just before the pest is a problem."""
        calendar = self._task.calendar
        late = calendar.first + 0.7 * (self._trouble_begins - calendar.first)
        stop = min(self._task.problem.horizon, calendar.last + (calendar.last - late) / count)
        lists = [
            np.linspace(first, stop, count, endpoint=False) for first in {calendar.first, late}
        ]
        if calendar.days is not None and count > 4:
            # Rounding an even spread to a calendar makes it uneven; every nth day is not.
            lists.append(calendar.days[:: max(1, round(len(calendar.days) / count))])
        return [
            self._sized(days, np.ones(len(self._task.price))) for days in sorted(lists, key=min)
        ]

    def densest(self) -> Candidate:
        """As many visits as are allowed, with equal orders: dear, but likely to hold."""
        task, calendar = self._task, self._task.calendar
        days = np.linspace(calendar.first, calendar.last, calendar.most)
        plan = sized(task, calendar.admit(self._shape(days, np.ones(len(task.price))))).plan
        orders = np.maximum(-task.in_whole_packs(-plan.amounts), task.smallest)
        return task.judge(plan.with_amounts(np.minimum(orders, task.largest)))

    def scattered(self, count: int) -> Candidate:
        """Random days over a random span, with a random mix of agents."""
        calendar, random = self._task.calendar, self._random
        latest = self._trouble_begins if self._task.eil or self._task.is_peak else calendar.last
        first = calendar.first + (latest - calendar.first) * random.uniform(-0.3, 1)
        first = max(first, calendar.first)
        span = (calendar.last - first) * min(1.0, 2 ** random.uniform(-4, 2))
        fractions = (np.arange(count) + random.uniform(-0.5, 1, count)) / max(1, count - 0.5)
        fractions[0] = 0
        mix = random.dirichlet(np.full(len(self._task.price), 0.7)) + 1e-3
        return self._sized(first + span * np.clip(fractions, 0, 1), mix)

    def relaxed(self, count: int) -> Candidate:
        """The best amounts on up to `count` days, as if visits were free and unlimited."""
        task = self._task
        days = task.calendar.sample(count)
        shape = self._shape(days, np.ones(len(task.price)))
        free = task.without_visit_costs()
        guess = sized(free, shape).plan
        return optimise(free, guess, any_amounts(free, guess))

    def proposed(self, relaxed: Plan, best: Candidate) -> Plan | None:
        """The visits that the mixed-integer model picks among the relaxed plan's days."""
        task = self._task
        if len(relaxed) > _MOST_MILP_DAYS or not relaxed.amounts.any():
            return None
        seen = np.vstack([relaxed.amounts, best.plan.amounts]).max(axis=0)
        upper = np.minimum(task.largest, np.maximum(1.5 * seen, task.smallest))
        scale = abs(best.value) if best.holds and best.value else task.cost(relaxed) or 1.0
        if task.is_peak:
            scale = float(task.judge(relaxed).value if best.value == np.inf else best.value) or 1.0
        model = OrderModel(task, relaxed.days, np.tile(upper, (len(relaxed), 1)), scale, False)
        nearest = np.abs(relaxed.days[:, None] - best.plan.days).argmin(axis=0)
        on_grid = np.zeros_like(relaxed.amounts)
        np.add.at(on_grid, nearest, best.plan.amounts)
        try:
            for amounts in (relaxed.amounts, on_grid):
                model.add(tangent(task, relaxed.with_amounts(amounts), scale))
        except Diverged:
            return None
        proposal = model.propose(most_nodes=1, gap=0.01)
        return proposal and proposal.without_empty_visits()

    def _shape(self, days: Floats, mix: Floats) -> Plan:
        """`mix` is by money, and the size is that of the last guess."""
        price = self._task.guiding_price
        if not self._task.price.all():
            price = 1 / self._task.strong
        amounts = self._total * price[0] * mix / mix.sum() / price / len(days)
        return Plan(days, np.tile(amounts, (len(days), 1)))

    def _sized(self, days: Floats, mix: Floats) -> Candidate:
        task = self._task
        guess = sized(task, task.calendar.admit(self._shape(days, mix)))
        if guess.holds and guess.plan.amounts.any():
            price = task.guiding_price if task.price.all() else 1 / task.strong
            self._total = guess.plan.amounts.sum(axis=0) @ price / price[0]
        return guess
