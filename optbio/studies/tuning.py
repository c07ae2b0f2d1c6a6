"""`tune`: the values of a rule with the least mean cost at the wanted reliability."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import Bounds, differential_evolution

from optbio.arrays import Floats
from optbio.errors import InputError
from optbio.optimization.clock import Progress
from optbio.optimization.solving import require_seed
from optbio.problem import Problem, Rule
from optbio.problem.draws import DESIGN, draws, required_reliability
from optbio.problem.rule import Action, check_rule, count_days, ranges_of, with_values
from optbio.problem.schedule import as_written
from optbio.simulation import Verification, verify
from optbio.simulation.decisions import Decisions, count_factors
from optbio.simulation.draws import batch_of, under_rule
from optbio.simulation.reliability import failures_allowed
from optbio.simulation.verifier import require_problem
from optbio.text import money

_MOST_JUDGEMENTS = 3
# The wide search sees only so many of the draws.
_FEW_DRAWS = 255
# Members for each value to tune, and generations: in the wide search and in the close one.
_WIDE, _CLOSE = (12, 24), (7, 14)
_DIGITS = 4
# Any rule that fails ranks after any cost.
_FAILS = 1e4


@dataclass(frozen=True, repr=False)
class Tuning:
    """`verification` is on draws that had no part in the choice. Unless it passed, `rule` is only
    the nearest miss."""

    problem: Problem
    rule: Rule
    verification: Verification

    @property
    def status(self) -> str:
        return "solved" if self.verification.passed else "infeasible"

    @property
    def cost(self) -> float | None:
        """The mean over the draws."""
        return self.verification.mean_cost if self.verification.passed else None

    @property
    def message(self) -> str:
        if self.cost is None:
            return "No values were found within the ranges that hold. These came nearest."
        mean = " on average" * bool(self.verification.costs)
        return f"The rule costs {money(self.cost, self.problem.currency)}{mean}."

    def to_dict(self) -> dict[str, Any]:
        return {
            "format": 1,
            "status": self.status,
            "message": self.message,
            "rule": self.rule.to_dict(),
            "cost": self.cost,
            "verification": self.verification.to_dict(),
        }

    def __repr__(self) -> str:
        return f"<Tuning {self.status}: {self.message}>"


def tune(
    problem: Problem, rule: Rule, *, seed: int = 0, progress: Progress | None = None
) -> Tuning:
    """Choose each value of `rule` that is a range, and verify the rule on fresh draws."""
    require_problem(problem)
    require_seed(seed)
    if not isinstance(rule, Rule):
        raise InputError("tune takes a Rule. Make one with optbio.Rule.read(path).")
    check_rule(rule, problem)
    if not ranges_of(rule):
        raise InputError(
            "The rule has nothing to tune. Write a value as a range, such as when_above = "
            "[10, 200], or judge the rule as it is with `optbio verify`."
        )
    search = _Search(problem, rule, np.random.default_rng(seed), progress or (lambda text: None))
    failures = failures_allowed(len(search.drawn), required_reliability(problem))
    for _ in range(_MOST_JUDGEMENTS):
        tuned, holds = search.best(failures)
        found = verify(problem, tuned, progress=progress)
        if found.passed or not (holds and failures):
            break
        failures = failures * 2 // 3
    return Tuning(problem, tuned, found)


class _Search:
    """Differential evolution in a unit cube. Every rule meets the same draws and errors."""

    def __init__(
        self, problem: Problem, rule: Rule, random: np.random.Generator, say: Progress
    ) -> None:
        self._problem, self._rule, self._random, self._say = problem, rule, random, say
        self._ranges = ranges_of(rule)
        self.drawn = list(draws(problem, DESIGN)) if rule.error or problem.uncertainty else []
        # The first lane has the nominal figures and true counts, and must always hold.
        counts = {len(self.drawn), min(len(self.drawn), _FEW_DRAWS)}
        self._batches = {count: batch_of([problem, *self.drawn[:count]]) for count in counts}
        self._factors: dict[Any, Floats] = {}
        self._members: Floats | None = None

    def best(self, failures: int) -> tuple[Rule, bool]:
        """The best rule that fails in at most so many draws, and whether it does."""
        size, count = len(self._ranges), len(self.drawn)
        if self._members is None:
            start = self._random.random((max(20, _WIDE[0] * size), size))
            generations = _WIDE[1] * (1 if count else 3)
            self._members, _ = self._evolved(start, min(count, _FEW_DRAWS), failures, generations)
        best = self._members[: max(8, _CLOSE[0] * size)]
        shaken = (
            best
            + 0.05 * self._random.normal(size=best.shape) * np.linspace(0, 1, len(best))[:, None]
        )
        self._members, score = self._evolved(shaken.clip(0, 1), count, failures, _CLOSE[1])
        return self._decoded(self._members[0]), score < _FAILS

    def _evolved(
        self, start: Floats, count: int, failures: int, generations: int
    ) -> tuple[Floats, float]:
        """The members, best first, and the best's score."""
        allowed, scores = failures * count // max(1, len(self.drawn)), dict[Rule, float]()

        def score(point: Floats) -> float:
            rule = self._decoded(point)
            if rule not in scores:
                self._say(f"Trying rule {len(scores) + 1:,} on {count or 1:,} seasons")
                scores[rule] = self._score(rule, count, allowed)
            return scores[rule]

        found = differential_evolution(
            score,
            Bounds(np.zeros(start.shape[1]), np.ones(start.shape[1])),
            strategy="currenttobest1bin",
            init=start,
            maxiter=generations,
            recombination=0.9,
            tol=0,
            atol=1e-5,
            polish=False,
            seed=self._random,
        )
        return found.population[np.argsort(found.population_energies, kind="stable")], found.fun

    def _score(self, rule: Rule, count: int, failures: int) -> float:
        """The logarithm of the mean cost, or how far the worst draw that must hold is over."""
        problem = self._problem
        decisions = Decisions(problem, rule, self._errors(rule)[:, : 1 + count])
        strains, _ = under_rule(problem, self._batches[count], decisions, np.zeros(0))
        costs, strains = decisions.costs(), np.nan_to_num(strains, nan=math.inf)
        for used, most in (
            (costs, problem.limits.budget),
            (decisions.visits(), problem.visits.max),
        ):
            if most is not None:
                strains = np.maximum(strains, (used > most) * (1.01 + used / (most or 1)))
        worst = max([strains[0], *np.sort(strains[1:])[count - failures - 1 :][:1]])
        if worst > 1 - 1e-6:
            return _FAILS + min(math.log(worst), 700) + 1
        return math.log(costs[bool(count) :].mean() + 1e-300)

    def _errors(self, rule: Rule) -> Floats:
        if rule.scout_every not in self._factors:
            true = np.ones((len(count_days(rule, self._problem)), 1))
            drawn = count_factors(rule, self._problem, DESIGN, len(self.drawn))
            self._factors[rule.scout_every] = np.hstack([true, drawn])
        return self._factors[rule.scout_every]

    def _decoded(self, point: Floats) -> Rule:
        """Rounded first, so that the rule that is written is the one that was tried."""
        values = []
        for share, (key, (low, high)) in zip(point.tolist(), self._ranges, strict=True):
            # By ratios, as thresholds and doses act. A range from 0 has its start shifted.
            shift = 0 if low else high / 100
            value = (low + shift) * ((high + shift) / (low + shift)) ** share - shift
            is_in_days = key == "scout_every" and low.is_integer() and high.is_integer()
            values.append(
                min(max(round(value) if is_in_days else float(f"{value:.{_DIGITS}g}"), low), high)
            )
        rule = with_values(self._rule, values)
        pairs = zip(rule.action, self._rule.action, strict=True)
        return rule.model_copy(update={"action": tuple(self._in_packs(*each) for each in pairs)})

    def _in_packs(self, action: Action, asked: Action) -> Action:
        """A tuned amount is written as what would be ordered."""
        if not (isinstance(asked.amount, tuple) and isinstance(action.amount, float)):
            return action
        pack = self._problem.agents[action.lever].pack
        whole = (
            float(math.ceil(action.amount / pack - 1e-9) * as_written(pack)) if pack else math.inf
        )
        return action.model_copy(update={"amount": whole}) if whole <= asked.amount[1] else action
