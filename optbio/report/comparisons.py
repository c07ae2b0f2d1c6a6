"""Summaries of comparisons and frontiers."""

from collections.abc import Sequence

from optbio.optimization import Result
from optbio.report.layout import Listing, Summary
from optbio.report.plans import TONES, cost_heading, order, setting
from optbio.simulation import Verification
from optbio.studies.comparison import Comparison, Row
from optbio.studies.trade_off import Frontier
from optbio.text import counted, exact, money, number, rounded


def _overall_status(results: Sequence[Result]) -> str:
    statuses = {result.status for result in results}
    return next(status for status in ("solved", "stopped", "infeasible") if status in statuses)


def of_comparison(comparison: Comparison) -> Summary:
    problem = comparison.problem
    extra = ["Loss"] * (problem.objective.minimize == "loss")
    columns = ["Plan", "Visits", cost_heading(problem), *extra, "Peak", "Days over EIL"]
    columns += ["Pest-days", "Verdict"]
    rows = [_compared(row, len(columns)) for row in comparison.rows]
    listings = [Listing(columns, rows, ("Plan", "Verdict"))]
    status = _overall_status(comparison.plans)
    solved = [plan.verification for plan in comparison.plans if plan.verification]
    message, facts = comparison.plans[-1].message, _caveats(comparison.plans)
    if solved:
        least = min(each.objective for each in solved)
        best = next(each for each in solved if each.objective <= least * (1 + 1e-4))
        message = _what_splitting_buys(comparison, solved[0], best)
        listings += [order(problem, best.schedule, "The best plan")] * bool(best.schedule)
        facts = [("Warning", warning) for warning in best.warnings] + facts
    return Summary(problem.title, "Compared", TONES[status], message, listings, facts)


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


def of_frontier(frontier: Frontier) -> Summary:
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
    columns = [f"Level held per {unit}", cost_heading(problem), "Visits", "Pest-days", "Status"]
    message = (
        f"The least cost of holding each pest level from day {exact(problem.limits.eil_from)}."
    )
    if len(rows) == 1 and not frontier.points[0].cost:
        message += " If the peak is at the start, a later limits.eil_from opens lower levels."
    tone = TONES[_overall_status(frontier.points)]
    listing = Listing(columns, rows, ("Status",))
    return Summary(problem.title, "Frontier", tone, message, [listing], _caveats(frontier.points))


def _caveats(results: Sequence[Result]) -> list[tuple[str, str]]:
    is_local = any(result.optimality == "local" for result in results)
    facts = [("Optimality", "Local: each plan is the best that the search found.")] * is_local
    facts += setting(results[0].untreated)
    if any(result.stopped_early for result in results):
        facts.append(("Stopped early", "Some searches did not finish, and may have missed better."))
    return facts
