"""What would make an infeasible problem solvable. A verified schedule backs every figure."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from optbio.problem import Problem, Schedule
from optbio.problem.schedule import records
from optbio.simulation import Verification
from optbio.text import money, number

# Each figure's name, and the key of the problem that it is a value for.
REMEDIES = {
    "least_budget": "limits.budget",
    "lowest_eil": "limits.eil",
    "earliest_eil_from": "limits.eil_from",
    "least_visits": "visits.max",
}
NOT_FOUND = "No plan was found"


@dataclass(frozen=True)
class Remedy:
    """A value for a key of the problem, and a plan that passes with it.

    For a replan, the value is for the problem that was replanned.
    """

    key: str
    value: Any
    plan: Verification

    @property
    def gives_way(self) -> bool:
        """Whether it asks less of the plan, and not more of the grower."""
        return self.key.startswith(("limits.eil", "limits.also.", "uncertainty."))

    @property
    def rank(self) -> tuple[int, float]:
        """The cheapest that protect as was asked come first, and a looser level last."""
        endings = (".reliability", "from", "")
        place = next(i for i, each in enumerate(endings, 1) if self.key.endswith(each))
        return self.gives_way * place, self.plan.cost


@dataclass(frozen=True)
class Diagnosis:
    """Each figure that is not None would, alone, make the problem solvable.

    So would each of `other_changes`, which are by their keys in the problem. `schedules` holds,
    under the figure's name or that key, a schedule that the verifier passed with it, the most
    useful first.
    `proven` says that every possible plan was ruled out, not only that the search found none.
    """

    message: str
    least_budget: float | None = None
    lowest_eil: float | None = None
    earliest_eil_from: float | None = None
    least_visits: int | None = None
    schedules: Mapping[str, Schedule] = field(default_factory=dict, repr=False)
    proven: bool = False
    other_changes: Mapping[str, Any] = field(default_factory=dict)
    # The message without its remedies.
    _cause: str = field(default="", repr=False, compare=False)
    _remedies: tuple[Remedy, ...] = field(default=(), repr=False, compare=False)

    @property
    def changes(self) -> dict[str, Any]:
        """Every remedy, by its key in the problem, in the order of `schedules`."""
        return {each.key: each.value for each in self._remedies}

    @property
    def _nearest(self) -> Remedy | None:
        """The one that asks least beyond what was asked, and no more of the grower."""
        return next((each for each in self._remedies if each.gives_way), None)

    def to_dict(self) -> dict[str, Any]:
        return {
            "message": self.message,
            "proven": self.proven,
            **{name: getattr(self, name) for name in self.schedules if name in REMEDIES},
            **({"other_changes": dict(self.other_changes)} if self.other_changes else {}),
            "schedules": {name: records(each) for name, each in self.schedules.items()},
        }


def diagnosed(cause: str, remedies: Iterable[Remedy] = (), proven: bool = False) -> Diagnosis:
    ranked = tuple(sorted(remedies, key=lambda each: each.rank))
    names = {key: name for name, key in REMEDIES.items()}
    found = Diagnosis(
        "",
        **{names[each.key]: each.value for each in ranked if each.key in names},
        schedules={names.get(each.key, each.key): each.plan.schedule for each in ranked},
        proven=proven,
        other_changes={each.key: each.value for each in ranked if each.key not in names},
        _cause=cause,
        _remedies=ranked,
    )
    for each in (each for each in ranked if each.key == "uncertainty.reliability"):
        cost = money(each.plan.cost, each.plan.problem.currency)
        share = f"{100 * each.value:g}%"
        cause += f" The highest reliability found within the limits is {share}, for {cost}."
    fixes = as_settings(found.changes)
    lead = "Any one of these would make" if len(fixes) > 1 else "This would make"
    ending = f"{lead} it solvable: {'; '.join(fixes)}."
    if not fixes:
        ending = "No single change of those tried makes it solvable."
    return replace(found, message=f"{cause} {ending}")


def in_toml(value: float) -> str:
    return str(value).lower() if isinstance(value, bool) else f"{value:.12g}"


def as_settings(changes: Mapping[str, Any]) -> list[str]:
    return [f"{key} = {in_toml(value)}" for key, value in changes.items()]


def cap_note(capped: Mapping[str, float]) -> str:
    """Nothing, or a sentence with a space before it."""
    return "".join(
        f" The search tried at most {number(cap)} of {name} at a visit, and reached that: set "
        f"agents.{name}.max to try more."
        for name, cap in capped.items()
    )


def over_budget(lead: str, problem: Problem, goal: str, cheapest: Verification) -> str:
    budget, cost = (money(n or 0, problem.currency) for n in (problem.limits.budget, cheapest.cost))
    if problem.so_far and problem.so_far.deducted:
        return (
            f"{lead} within the {budget} left of the budget: the cheapest found that {goal} costs "
            f"{cost} from now on."
        )
    return f"{lead} within the budget of {budget}: the cheapest found that {goal} costs {cost}."
