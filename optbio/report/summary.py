"""What to tell the user about a result."""

from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any

from optbio.optimization import Result
from optbio.optimization.diagnosis import REMEDIES
from optbio.optimization.rounding import round_figure
from optbio.problem import Problem, Schedule
from optbio.problem.problem import date_of
from optbio.report.layout import Listing, Summary, Tone
from optbio.report.overviews import of_allocation, of_region, of_study
from optbio.report.subjects import Reportable
from optbio.simulation import Verification, judge
from optbio.simulation.rules import exact_cost, visit_days
from optbio.studies.allocation import Allocation
from optbio.studies.comparison import Comparison, Row
from optbio.studies.regional import Region
from optbio.studies.scenarios import Study
from optbio.studies.trade_off import Frontier
from optbio.text import counted, exact, money, number, rounded

_TONES: dict[str, Tone] = {"solved": "good", "infeasible": "bad", "stopped": "unsure"}
_BINDING_WORDS = {
    "limits.eil": "the EIL",
    "limits.budget": "the budget",
    "visits.max": "the number of visits",
    "visits.min_gap": "the gap between visits",
    "visits.window": "the window",
    "min": "the minimum order",
    "max": "the cap per release",
    "supply": "the supply",
}


def summarise(subject: Reportable) -> Summary:
    summaries: dict[type, Callable[[Any], Summary]] = {
        Result: _of_result,
        Verification: _of_verification,
        Comparison: _of_comparison,
        Frontier: _of_frontier,
        Study: of_study,
        Allocation: of_allocation,
        Region: of_region,
    }
    return summaries[type(subject)](subject)


def overall_status(results: Sequence[Result]) -> str:
    statuses = {result.status for result in results}
    return next(status for status in ("solved", "stopped", "infeasible") if status in statuses)


def _of_result(result: Result) -> Summary:
    problem, verification = result.problem, result.verification
    facts = list(_outcome(verification)) if verification else []
    if result.untreated and (result.schedule or not verification):
        facts.append(("No release", _course(result.untreated)))
    if result.binding:
        named = (
            _BINDING_WORDS.get(key) or _BINDING_WORDS[key.split(".")[-1]] for key in result.binding
        )
        pairs = zip(named, result.binding, strict=True)
        facts.append(("Limited by", ", ".join(f"{words} ({key})" for words, key in pairs)))
    facts += _worth(result)
    if result.premium is not None and result.nominal:
        extra, nominal = (
            money(each, problem.currency) for each in (result.premium, result.nominal.cost)
        )
        facts.append(
            ("Premium", f"{extra} more than the {nominal} of the plan for nominal figures.")
        )
    facts += _setting(verification or result.untreated)
    if any(
        amount % 1 and not problem.agents[str(name)].pack for _, name, amount in result.schedule
    ):
        facts.append(("Fractions", "For whole insects or packs, give each agent a pack size."))
    if result.stopped_early and result.status != "stopped":
        facts.append(("Stopped early", "The search did not finish, and may have missed better."))
    elif result.optimality == "local":
        facts.append(("Optimality", "Local: the best that the search found."))
    listings = [_order(problem, result.schedule)] if result.schedule else list(_remedies(result))
    verdict = "Solved and verified" if verification else result.status.capitalize()
    return Summary(problem.title, verdict, _TONES[result.status], result.message, listings, facts)


def _of_verification(verification: Verification) -> Summary:
    problem, schedule = verification.problem, verification.schedule
    facts = [("Breaks", violation) for violation in verification.violations]
    facts += _outcome(verification)
    what, listings = "With no release, the outcome", []
    if schedule:
        what, listings = "The schedule", [_order(problem, schedule)]
        facts.append(("No release", _course(judge(problem))))
    facts += _setting(verification)
    if verification.passed:
        return Summary(
            problem.title, "Passed", "good", f"{what} keeps every limit.", listings, facts
        )
    message = f"{what} breaks {counted(len(verification.violations), 'limit')}."
    return Summary(problem.title, "Failed", "bad", message, listings, facts)


def _order(problem: Problem, schedule: Schedule, caption: str = "") -> Listing:
    rows = []
    for day, name, amount in schedule:
        agent = problem.agents[str(name)]
        packs = f"{exact(amount / agent.pack)} × {exact(agent.pack)}" if agent.pack else ""
        date = f"{date_of(problem.start, day):%a %Y-%m-%d}" if problem.start else ""
        rows.append(
            [exact(day), date, str(name), exact(amount), packs, money(amount * agent.price)]
        )
    if problem.visits.cost:
        count = len(visit_days(schedule))
        rows.append(["", "", counted(count, "visit"), "", "", money(count * problem.visits.cost)])
    total = ["", "", "Total", "", "", money(float(exact_cost(problem, schedule)))]
    columns = ["Day", "Date", "What", "How many", "Packs", _cost_heading(problem)]
    used = [i for i in range(len(columns)) if any(row[i] for row in rows)]
    columns, total, *rows = ([row[i] for i in used] for row in (columns, total, *rows))
    return Listing(columns, rows, ("Date", "What"), total, caption)


def _cost_heading(problem: Problem) -> str:
    return f"Cost ({problem.currency})" if problem.currency else "Cost"


def _outcome(verification: Verification) -> Iterator[tuple[str, str]]:
    problem = verification.problem
    yield "Pest", _course(verification)
    yield "Pest-days", f"{rounded(verification.pest_days)} per {problem.model.definition.unit}"
    if found := verification.reliability:
        yield (
            "Reliability",
            f"Holds the EIL in {found.probability:.1%} of {found.draws:,} fresh draws (95% interval "
            f"{found.interval[0]:.1%} to {found.interval[1]:.1%}). The other figures are nominal.",
        )
    if problem.objective.minimize == "loss":
        yield "Loss", f"{money(verification.objective, problem.currency)}, releases and damage"


def _setting(verification: Verification | None) -> Iterator[tuple[str, str]]:
    """The weather that was used, and the stress tests."""
    if verification and (weather := verification.trajectory._weather):
        yield "Weather", weather.description
    if verification and (seen := verification.problem.so_far):
        made = counted(len(seen.releases), "release")
        yield (
            "So far",
            f"{made} by day {exact(seen.day)}; the costs and limits here are for the rest.",
        )
    for test in verification.also if verification else ():
        verdict = {True: "holds the EIL", False: "breaks the EIL", None: "is not judged"}
        text = (
            f"On another system, {Path(test.problem).name}, with amounts × {number(test.scale)}, "
            f"the schedule {verdict[test.held_eil]}."
        )
        if test.verification and test.untreated:
            text += (
                f" {_course(test.verification)} With no release: {rounded(test.untreated.peak)}."
            )
        yield "Stress test", " ".join([text, *test.notes, "This does not change the verdict."])


def _course(verification: Verification) -> str:
    problem = verification.problem
    eil, eil_from = problem.limits.eil, problem.limits.eil_from
    text = f"From day {exact(eil_from)}, peaks" if eil_from else "Peaks"
    text += f" at {rounded(verification.peak)} per {problem.model.definition.unit}"
    text += f" on day {number(round(verification.peak_day, 1))}"
    if eil is not None:
        text += f", {100 * verification.peak / eil:,.1f}% of the EIL"
    if verification.days_above_eil:
        text += f"; above it for {number(verification.days_above_eil, 3)} days"
    return text + "."


def _worth(result: Result) -> Iterator[tuple[str, str]]:
    """A slope is easier to weigh over a round step of about 1% than over one unit."""
    problem = result.problem
    for name, slope in result.marginal.items():
        step = round_figure((getattr(problem.limits, name) or 0) / 100, 1, up=False)
        if slope and step:
            goal = problem.objective.minimize
            gain = rounded(-slope * step, 3)
            yield (
                "More budget" if name == "budget" else "Higher EIL",
                f"Each {exact(step)} more lowers the {goal} by about {gain}.",
            )


def _remedies(result: Result) -> Iterator[Listing]:
    diagnosis, problem = result.diagnosis, result.problem
    if diagnosis and diagnosis.schedules:
        rows = [
            [
                f"--set {REMEDIES[name]}={getattr(diagnosis, name):.12g}",
                str(len(visit_days(schedule))),
                money(float(exact_cost(problem, schedule))),
            ]
            for name, schedule in diagnosis.schedules.items()
        ]
        columns = ["Solve again with", "Visits", _cost_heading(problem)]
        yield Listing(columns, rows, columns[:1], caption="A verified plan backs each of these")


def _of_comparison(comparison: Comparison) -> Summary:
    problem = comparison.problem
    extra = ["Loss"] * (problem.objective.minimize == "loss")
    columns = ["Plan", "Visits", _cost_heading(problem), *extra, "Peak", "Days over EIL"]
    columns += ["Pest-days", "Verdict"]
    rows = [_compared(row, len(columns)) for row in comparison.rows]
    listings = [Listing(columns, rows, ("Plan", "Verdict"))]
    status = overall_status(comparison.plans)
    solved = [plan.verification for plan in comparison.plans if plan.verification]
    message = comparison.plans[-1].message
    if solved:
        least = min(each.objective for each in solved)
        best = next(each for each in solved if each.objective <= least * (1 + 1e-4))
        message = _what_splitting_buys(comparison, solved[0], best)
        listings += [_order(problem, best.schedule, "The best plan")] * bool(best.schedule)
    facts = _caveats(comparison.plans)
    return Summary(problem.title, "Compared", _TONES[status], message, listings, facts)


def _what_splitting_buys(comparison: Comparison, first: Verification, best: Verification) -> str:
    goal = comparison.problem.objective.minimize
    if not best.visits:
        return "No release is the best plan."
    if best is not first:
        saving = number(100 * (1 - best.objective / first.objective), 3)
        return (
            f"Splitting pays: with {counted(best.visits, 'visit')} the {goal} is {saving}% lower "
            f"than with {first.visits}."
        )
    rest = f"allowing more does not lower the {goal}"
    if comparison.plans[0].verification is None:
        rest = "none was found with fewer allowed"
    return f"The best plan has {counted(best.visits, 'visit')}; {rest}."


def _compared(row: Row, width: int) -> list[str]:
    found = row.verification
    if found is None:
        return [row.label, *[""] * (width - 2), row.verdict]
    broken = (violation.split(":")[0].removeprefix("limits.") for violation in found.violations)
    return [
        row.label,
        str(found.visits),
        money(found.cost),
        *[money(found.objective)] * (found.problem.objective.minimize == "loss"),
        rounded(found.peak),
        f"{found.days_above_eil:.2f}",
        rounded(found.pest_days),
        row.verdict if found.passed else f"failed: {', '.join(broken)}",
    ]


def _of_frontier(frontier: Frontier) -> Summary:
    problem, rows = frontier.problem, []
    for point in frontier.points:
        level, found = point.problem.limits.eil or 0, point.verification
        notes: list[str] = ["verified" if found else point.status]
        notes += ["your EIL"] * (level == problem.limits.eil)
        budget = problem.limits.budget
        notes += ["over budget"] * bool(found and budget is not None and found.cost > budget)
        figures = [""] * 3
        if found:
            figures = [money(found.cost), str(found.visits), rounded(found.pest_days)]
        rows.append([exact(level), *figures, ", ".join(notes)])
    unit = problem.model.definition.unit
    columns = [f"Level held per {unit}", _cost_heading(problem), "Visits", "Pest-days", "Status"]
    message = (
        f"The least cost of holding each pest level from day {exact(problem.limits.eil_from)}."
    )
    if len(rows) == 1 and not frontier.points[0].cost:
        message += " If the peak is at the start, a later limits.eil_from opens lower levels."
    tone = _TONES[overall_status(frontier.points)]
    listing = Listing(columns, rows, ("Status",))
    return Summary(problem.title, "Frontier", tone, message, [listing], _caveats(frontier.points))


def _caveats(results: Sequence[Result]) -> list[tuple[str, str]]:
    facts = [("Optimality", "Local: each plan is the best that the search found.")]
    facts += _setting(results[0].untreated)
    if any(result.stopped_early for result in results):
        facts.append(("Stopped early", "Some searches did not finish, and may have missed better."))
    return facts
