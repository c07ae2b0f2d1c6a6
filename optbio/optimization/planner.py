"""One search from start to verified schedule."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

from optbio.errors import SimulationError
from optbio.optimization.backends import Backend, slsqp
from optbio.optimization.clock import Clock, OutOfTime
from optbio.optimization.ensemble import Ensemble
from optbio.optimization.plan import Candidate
from optbio.optimization.refine import Refined, marginal_values, refine
from optbio.optimization.response import Diverged
from optbio.optimization.rolling import is_long_and_separable, season_by_season
from optbio.optimization.rounding import to_plan
from optbio.optimization.search import Effort, Search
from optbio.optimization.task import Surcharge, Task, dynamics_of
from optbio.problem import Problem, Schedule
from optbio.simulation import Verification, judge

_MOST_FINALISTS = 4
# A finalist that refining makes this much worse may have been overtaken by the next.
_SLIP = 1e-3


@dataclass(frozen=True)
class Attempt:
    """`best` has passed the verifier. `near_miss` is the cheapest plan if it is over the budget,
    or the lowest peak if it is over the EIL.

    `is_conclusive` says that the search ran to its end and its solvers did their job, so that
    finding nothing means something.
    """

    best: Verification | None = None
    near_miss: Verification | None = None
    marginal: dict[str, float | None] = field(default_factory=dict)
    is_conclusive: bool = False


@dataclass(frozen=True)
class Planner:
    backend: Backend
    clock: Clock
    effort: Effort
    # Other versions of the problem whose EIL must hold too, their pests multiplied by `caution`.
    scenarios: tuple[Problem, ...] = ()
    caution: float = 1.0
    surcharge: Surcharge | None = None

    def with_effort(self, share: float, any_will_do: bool = False) -> "Planner":
        full = self.effort
        descents, restarts = math.ceil(full.descents * share), math.ceil(full.restarts * share)
        effort = Effort(full.work * share, descents, restarts, full.seed, any_will_do)
        return replace(self, effort=effort)

    def briefly(self, any_will_do: bool = False) -> "Planner":
        return self.with_effort(0.15, any_will_do)

    def attempt(self, problem: Problem, hints: Iterable[Schedule] = ()) -> Attempt:
        task = Task(problem, self.clock)
        task.surcharge = self.surcharge
        if self.scenarios:
            task.dynamics = Ensemble(
                task.dynamics, [*map(dynamics_of, self.scenarios)], self.caution
            )
        search = Search(task, self.effort)
        try:
            plans = [to_plan(problem, hint) for hint in hints]
            if is_long_and_separable(task):
                plans += filter(None, [season_by_season(task, self.with_effort(0.4).effort)])
            search.run(plans)
            has_ended = search.is_conclusive
        except (OutOfTime, Diverged):
            has_ended = False
        holding = [each for each in search.finalists if each.holds]
        with self.clock.grace():
            return self._certify(task, holding, has_ended)

    def _certify(self, task: Task, finalists: list[Candidate], has_ended: bool) -> Attempt:
        in_haste = self.clock.cut_short or self.effort.any_will_do
        backend: Backend = (lambda program: slsqp(program, 2e-8)) if in_haste else self.backend
        passed: list[Refined] = []
        for finalist in finalists[:_MOST_FINALISTS]:
            best = min((each.verification.objective for each in passed), default=math.inf)
            if best <= finalist.value * (1 + _SLIP) or (
                passed and (self.scenarios or self.surcharge)
            ):
                break
            try:
                refined = refine(task, finalist, backend)
                passed += [refined] * refined.verification.passed
            except (OutOfTime, Diverged, SimulationError):
                has_ended = False
        if not passed:
            return Attempt(is_conclusive=has_ended)
        winner = min(passed, key=lambda each: each.verification.objective)
        verification = winner.verification
        if verification.problem != task.problem:
            verification = judge(task.problem, verification.schedule)
        if not verification.passed:
            return Attempt(near_miss=winner.verification, is_conclusive=has_ended)
        try:
            marginal = marginal_values(task, winner.polished)
        except OutOfTime:
            marginal = {}
        return Attempt(verification, marginal=marginal, is_conclusive=has_ended)
