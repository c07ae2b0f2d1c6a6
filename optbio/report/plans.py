"""Summaries of one schedule: a result, or a verification."""

from collections.abc import Iterator
from pathlib import Path

from optbio.optimization import Result
from optbio.optimization.diagnosis import NOT_FOUND, REMEDIES
from optbio.optimization.rounding import round_figure
from optbio.problem import Problem, Schedule
from optbio.problem.timing import date_of
from optbio.report.layout import Listing, Summary, Tone
from optbio.simulation import Verification, judge
from optbio.simulation.rules import exact_cost, visit_days
from optbio.text import counted, exact, money, number, rounded

TONES: dict[str, Tone] = {"solved": "good", "infeasible": "bad", "stopped": "unsure"}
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


def of_result(result: Result) -> Summary:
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
    facts += setting(verification or result.untreated)
    if any(
        amount % 1 and not problem.agents[str(name)].pack for _, name, amount in result.schedule
    ):
        facts.append(("Fractions", "For whole insects or packs, give each agent a pack size."))
    if result.stopped_early and result.status != "stopped":
        facts.append(("Stopped early", "The search did not finish, and may have missed better."))
    elif result.optimality == "local":
        facts.append(("Optimality", "Local: the best that the search found."))
    elif result.optimality == "global" and result.cost:
        facts.append(("Optimality", "Global: every cheaper order was tried, and none holds."))
    listings = [order(problem, result.schedule)] if result.schedule else list(_remedies(result))
    verdict = "Solved and verified" if verification else result.status.capitalize()
    if result.message.startswith(NOT_FOUND):
        verdict = "Infeasible, as far as the search went"
    return Summary(problem.title, verdict, TONES[result.status], result.message, listings, facts)


def of_verification(verification: Verification) -> Summary:
    problem, schedule = verification.problem, verification.schedule
    facts = [("Breaks", violation) for violation in verification.violations]
    facts += _outcome(verification)
    what, listings = "With no release, the outcome", []
    if schedule:
        what, listings = "The schedule", [order(problem, schedule)]
        facts.append(("No release", _course(judge(problem))))
    facts += setting(verification)
    if verification.passed:
        return Summary(
            problem.title, "Passed", "good", f"{what} keeps every limit.", listings, facts
        )
    message = f"{what} breaks {counted(len(verification.violations), 'limit')}."
    return Summary(problem.title, "Failed", "bad", message, listings, facts)


def order(problem: Problem, schedule: Schedule, caption: str = "") -> Listing:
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
    columns = ["Day", "Date", "What", "How many", "Packs", cost_heading(problem)]
    used = [i for i in range(len(columns)) if any(row[i] for row in rows)]
    columns, total, *rows = ([row[i] for i in used] for row in (columns, total, *rows))
    return Listing(columns, rows, ("Date", "What"), total, caption)


def cost_heading(problem: Problem) -> str:
    return f"Cost ({problem.currency})" if problem.currency else "Cost"


def _outcome(verification: Verification) -> Iterator[tuple[str, str]]:
    problem = verification.problem
    yield from (("Warning", warning) for warning in verification.warnings)
    yield "Pest", _course(verification)
    yield "Pest-days", f"{rounded(verification.pest_days)} per {problem.model.definition.unit}"
    if found := verification.reliability:
        yield (
            "Reliability",
            f"Holds the EIL in {found.probability:.1%} of {found.draws:,} fresh draws "
            f"(95% interval {found.interval[0]:.1%} to {found.interval[1]:.1%}). "
            "The other figures are nominal.",
        )
    if problem.objective.minimize == "loss":
        yield "Loss", f"{money(verification.objective, problem.currency)}, releases and damage"


def setting(verification: Verification | None) -> Iterator[tuple[str, str]]:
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
        ratio = verification.peak / eil
        text += (
            f", {100 * ratio:,.1f}% of the EIL"
            if ratio < 100
            else f", {rounded(ratio, 3)} times the EIL"
        )
    if verification.days_above_eil:
        text += f"; above it for {number(verification.days_above_eil, 3)} days"
    return text + "."


def _worth(result: Result) -> Iterator[tuple[str, str]]:
    """A slope is easier to weigh over a round step of about 1% than over one unit."""
    problem = result.problem
    for name, slope in result.marginal.items():
        step = round_figure((getattr(problem.limits, name) or 0) / 100, 1, up=False)
        if slope and step and f"limits.{name}" in result.binding:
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
        columns = ["Solve again with", "Visits", cost_heading(problem)]
        yield Listing(columns, rows, columns[:1], caption="A verified plan backs each of these")
