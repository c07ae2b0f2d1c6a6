"""The search for the best visits: several starts, then local moves from the best of them."""

import math
from collections import Counter
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from optbio.optimization.amounts import any_amounts, optimise, tidy
from optbio.optimization.calendar import reduced_to
from optbio.optimization.moves import Change, Move, has_many_days, moves, small_changes
from optbio.optimization.orders import is_orderable, placeable, rounded
from optbio.optimization.plan import Candidate, Plan
from optbio.optimization.screening import promising
from optbio.optimization.starts import Starts
from optbio.optimization.task import Task
from optbio.text import counted, number

MOST_SEARCHED_VISITS = 120
_RELAXED_DAYS = 40
_MOST_SLIDING_VISITS = 60
# With more visits than this, another start costs much and random days are never competitive.
_MOST_RESTARTED_VISITS = 20
_FAILURES_OF_A_KIND = 2


@dataclass(frozen=True)
class Effort:
    """`work` is in the task's units of arithmetic, some 2e8 to a second."""

    work: float = 1.5e9
    descents: int = 2
    restarts: int = 4
    seed: int = 0
    # End at the first plan that holds the EIL: the question is only whether there is one.
    any_will_do: bool = False


class _Spent(Exception):
    """The effort is used up."""


class Search:
    """`finalists` is up to date at every moment, so the search can be cut off anywhere."""

    def __init__(self, task: Task, effort: Effort) -> None:
        self._task, self._effort = task, effort
        self._any_time = task.calendar.days is None
        self._relaxed: dict[tuple[bytes, bool], Candidate] = {}
        self._placed: dict[bytes, Candidate] = {}
        self._descended: set[tuple[bytes, bool]] = set()
        self._tried_as_neighbour: set[tuple[bytes, bool]] = set()
        self._work_limit = math.inf
        self._orderable: list[Candidate] = []
        self._best_relaxed = Candidate(task.nothing)

    @property
    def finalists(self) -> list[Candidate]:
        """The best plans that can be ordered, best first."""
        ranked = sorted(self._orderable, key=lambda each: each.rank, reverse=True)
        distinct = {self._key(each.plan): each for each in ranked}
        return sorted(distinct.values(), key=lambda each: each.rank)

    @property
    def is_conclusive(self) -> bool:
        """Whether the solver worked well enough for "no plan holds" to mean something."""
        outcomes = [each.converged and each.breach < math.inf for each in self._relaxed.values()]
        return sum(outcomes) >= len(outcomes) / 2 and self._best.breach < math.inf

    @property
    def _best(self) -> Candidate:
        return min(self._orderable, key=lambda each: each.rank)

    def run(self, hints: Iterable[Plan] = ()) -> None:
        task = self._task
        untreated = optimise(task, task.nothing, any_amounts(task, task.nothing))
        self._orderable.append(untreated)
        self._best_relaxed = untreated
        costs_nothing = untreated.holds and not (task.is_peak or task.pest_days_weight)
        if costs_nothing or not (task.calendar.most and task.largest.any()):
            return
        for hint in hints:
            plan = task.affordable(task.calendar.admit(hint))
            if is_orderable(task, plan):
                self._orderable.append(task.judge(plan))
            if len(plan) > 2 * MOST_SEARCHED_VISITS and self._best.holds:
                return
            if len(plan):
                self._within(1.0, partial(self._try, plan))
        self._within(0.75 if task.smallest.any() else 1.0, self._search_relaxed)
        is_settled = self._effort.any_will_do and self._best.holds
        relaxed = self._best_relaxed
        if relaxed.holds and not (is_settled or is_orderable(task, relaxed.plan)):
            self._within(0.75, self._search_orders)

    def _within(self, share: float, stage: Callable[[], object]) -> None:
        self._work_limit = self._task.work + share * self._effort.work
        with suppress(_Spent):
            stage()
        self._work_limit = math.inf

    def _search_relaxed(self) -> None:
        starts = Starts(self._task, self._effort.seed)
        if self._task.surcharge and len(self._best_relaxed.plan):
            # The hint was the best plan at other prices, so the new best is among its neighbours.
            self._descend(self._best_relaxed, whole=False)
        self._try_each_count(starts)
        calendar, best = self._task.calendar, self._best_relaxed
        if calendar.first == calendar.last and len(self._task.price) == 1 and best.holds:
            return
        self._try_relaxation(starts)
        ranked = sorted(self._relaxed.values(), key=lambda each: each.rank)
        distinct = {self._key(each.plan): each for each in reversed(ranked) if self._is_valid(each)}
        for start in sorted(distinct.values(), key=lambda each: each.rank)[: self._effort.descents]:
            self._descend(start, whole=False)
            if len(self._best_relaxed.plan) > _MOST_RESTARTED_VISITS:
                return
        for restart in range(self._effort.restarts):
            if self._starts_agree():
                return
            count = max(1, len(self._best_relaxed.plan) + (0, 1, 0, -1)[restart % 4])
            guesses = [starts.scattered(min(count, self._task.calendar.most)) for _ in range(3)]
            best = self._best_relaxed
            found = self._make(Move(min(guesses, key=lambda each: each.rank).plan, True), best)
            if not best.holds or (found.holds and found.value < best.value * 1.03):
                self._descend(found, whole=False)

    def _starts_agree(self) -> bool:
        """Free times slide a long way. If most starts end at one plan, more starts will too."""
        best, tried = self._best_relaxed, self._relaxed.values()
        same = sum(each.holds and not best.beats(each) for each in tried)
        is_clear = same >= max(self._effort.restarts, len(tried) / 2)
        return self._any_time and best.holds and is_clear

    def _try_each_count(self, starts: Starts) -> None:
        task, fruitless = self._task, 0
        if task.calendar.most > _RELAXED_DAYS:
            # The effort may run out before the counts get there, and many visits may be needed.
            self._orderable.append(starts.densest())
        for count in starts.counts():
            best = self._best_relaxed
            fees = task.cost_weight * count * task.visit_cost
            if (best.holds and fees > best.value) or count > MOST_SEARCHED_VISITS:
                return
            guesses = [*starts.spread(count), *(starts.scattered(count) for _ in range(2))]
            # A count that loses narrowly may still be the best start for local moves.
            lenient = replace(best, value=1.1 * best.value) if best.plan else None
            self._try(min(guesses, key=lambda each: each.rank).plan, lenient)
            is_gain = self._best_relaxed.beats(best) or not best.holds
            fruitless = 0 if is_gain else fruitless + 1
            if fruitless == 2:
                return

    def _try_relaxation(self, starts: Starts) -> None:
        """Let every day take insects for no fee, then gather them into visits."""
        task = self._task
        if task.calendar.first == task.calendar.last:
            return
        count = max(1, len(self._best_relaxed.plan))
        relaxed = starts.relaxed(min(max(_RELAXED_DAYS, 3 * count), MOST_SEARCHED_VISITS)).plan
        used = _used_days(task, relaxed)
        if not len(used):
            return
        counts = {count - 1, count, count + 1, len(used)} - {0}
        for other in sorted({min(each, len(used), task.calendar.most) for each in counts}):
            self._try(reduced_to(used, other), self._best_relaxed)
        is_combinatorial = task.visit_cost or task.calendar.gap or len(used) > task.calendar.most
        if not self._any_time and is_combinatorial:
            proposal = starts.proposed(relaxed, self._best_relaxed)
            if proposal:
                self._try(proposal, self._best_relaxed)

    def _search_orders(self) -> None:
        """A relaxed plan bounds its own whole orders, so only the best need rounding."""
        self._place(self._best_relaxed)
        self._descend(self._best, whole=True)
        for relaxed in sorted(self._relaxed.values(), key=lambda each: each.rank):
            if self._is_valid(relaxed) and relaxed.holds and relaxed.beats(self._best):
                self._spend()
                self._place(relaxed)
        self._descend(self._best, whole=True)

    def _descend(self, current: Candidate, whole: bool) -> None:
        tried: set[tuple[bytes, bool]] = set()
        refused: set[Change] = set()
        while (self._key(current.plan), whole) not in self._descended:
            if has_many_days(self._task, current.plan) and not whole:
                if self._is_fine(len(current.plan)):
                    # Shifts of one step each would take too many to get anywhere.
                    slid = self._make(Move(current.plan, slides=True), current)
                    current = slid if slid.beats(current) else current
                current = self._sweep(current, refused)
            self._descended.add((self._key(current.plan), whole))
            for move in moves(self._task, current):
                if (self._key(move.plan), move.slides) in tried:
                    continue
                tried.add((self._key(move.plan), move.slides))
                found = self._make(move, current)
                if whole and found.beats(current):
                    found = self._place(found) if found.holds else current
                if found.beats(current):
                    self._descended.discard((self._key(current.plan), whole))
                    current = found
                    break

    def _sweep(self, current: Candidate, refused: set[Change]) -> Candidate:
        """Make the small changes that a linear model favours, until none is left."""
        while True:
            base, failures = current, Counter[tuple[int, int]]()
            changes = small_changes(self._task, base.plan)
            admitted = (self._task.calendar.admit(plan) for plan in changes)
            fresh = [plan for plan in admitted if Change.between(base.plan, plan) not in refused]
            for suggested in promising(self._task, base, fresh):
                change = Change.between(base.plan, suggested)
                # The linear model flatters some kinds of change; they must not crowd out the rest.
                kind = min(len(change.dropped), 3), min(len(change.added), 3)
                plan = change.made_on(current.plan, suggested)
                if plan and failures[kind] < _FAILURES_OF_A_KIND:
                    found = self._try(plan, current)
                    if found.beats(current):
                        current = found
                    else:
                        failures[kind] += 1
                        refused.add(change)
            if current is base:
                return current

    def _is_fine(self, visits: int) -> bool:
        """Many visits slide slowly, and on a coarse calendar rounding takes back what they gain."""
        days = self._task.calendar.days
        return days is not None and visits <= min(_MOST_SLIDING_VISITS, len(days) / 4)

    def _make(self, move: Move, rival: Candidate) -> Candidate:
        found = self._try(move.plan, rival, is_neighbour=True)
        count = len(move.plan)
        may_slide = move.slides and (count <= _MOST_RESTARTED_VISITS or self._is_fine(count))
        if self._any_time or not may_slide or found.beats(rival):
            return found
        start = found.plan if len(found.plan) == len(move.plan) else move.plan
        slid = self._try(start, rival, times=True)
        if slid.beats(rival):
            # These amounts are a better start than any that those days have had.
            landing = self._key(self._task.calendar.admit(slid.plan)), False
            self._tried_as_neighbour.discard(landing)
            landed = self._try(slid.plan, rival, is_neighbour=True)
            return min(found, landed, key=lambda each: each.rank)
        return found

    def _try(
        self,
        guess: Plan,
        rival: Candidate | None = None,
        times: bool = False,
        is_neighbour: bool = False,
    ) -> Candidate:
        """The best fractional amounts near a guess. `times` frees the days from the calendar."""
        task = self._task
        plan = task.affordable(task.calendar.admit(guess))
        key = self._key(plan), times
        known = self._relaxed.get(key)
        # A solve from a rough start may have given up too soon; a neighbour's amounts get one more.
        is_second_chance = is_neighbour and key not in self._tried_as_neighbour
        if known and not (is_second_chance and rival and not known.beats(rival)):
            return known
        if is_neighbour:
            self._tried_as_neighbour.add(key)
        self._spend()
        freedom = any_amounts(task, plan, times or self._any_time)
        found = optimise(task, plan, freedom, rival)
        if known and known.beats(found):
            return known
        if times:
            self._relaxed[key] = found
            return found
        found = tidy(task, found)
        if len(found.plan) < len(plan) and task.visit_cost and task.budget < math.inf:
            # The fees of the visits that fell away can buy insects.
            found = min(found, self._try(found.plan, rival), key=lambda each: each.rank)
        self._relaxed[key] = found
        return self._keep(found)

    def _keep(self, found: Candidate) -> Candidate:
        task = self._task
        if is_orderable(task, found.plan):
            self._orderable.append(found)
        if found.beats(self._best_relaxed):
            self._best_relaxed = found
            if found.holds and not is_orderable(task, found.plan):
                self._orderable.append(rounded(task, found, False, None))
        self._report()
        return found

    def _place(self, relaxed: Candidate) -> Candidate:
        key = self._key(relaxed.plan)
        if key not in self._placed:
            self._placed[key] = placeable(self._task, relaxed, self._any_time, self._best)
            self._orderable.append(self._placed[key])
            self._report()
        return self._placed[key]

    def _is_valid(self, candidate: Candidate) -> bool:
        days = candidate.plan.days
        return len(days) > 0 and np.array_equal(self._task.calendar.nearest(days), days)

    def _key(self, plan: Plan) -> bytes:
        return (np.round(plan.days, 1) if self._any_time else plan.days).tobytes()

    def _spend(self) -> None:
        if self._task.work > self._work_limit or (self._effort.any_will_do and self._best.holds):
            raise _Spent

    def _report(self) -> None:
        best, goal = self._best, self._task.problem.objective.minimize
        tried = f"{counted(len(self._relaxed), 'set')} of days tried"
        found = f"best {goal} {number(best.value, 5)} with {counted(len(best.plan), 'visit')}"
        self._task.clock.say(f"Searching: {tried}, {found if best.holds else 'none holds yet'}")


def _used_days(task: Task, plan: Plan) -> Plan:
    outlays = plan.amounts @ task.guiding_price
    used = outlays > 1e-6 * outlays.max(initial=0)
    return Plan(plan.days[used], plan.amounts[used])
