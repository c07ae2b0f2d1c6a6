"""The message of a season with counts: what to order now, and when to count next."""

from optbio.optimization.infeasibility.diagnosis import Diagnosis, as_settings
from optbio.problem import Problem, Schedule
from optbio.problem.next_order import in_reserve, next_count, to_order_now
from optbio.problem.schedule import Release, in_order_of_work
from optbio.problem.timing import on_their_way
from optbio.simulation import Verification
from optbio.simulation.orders import exact_cost, visit_days
from optbio.text import chance, counted, exact, money


def next_steps(problem: Problem, plan: Verification | None, diagnosis: Diagnosis | None) -> str:
    if diagnosis:
        sentences = [diagnosis.message]
        if nearest := diagnosis._nearest:
            setting = as_settings({nearest.key: nearest.value})[0]
            order = _order(problem, nearest.plan.schedule)
            sentences.append(f"The nearest plan, with {setting}, is to {order}.")
        return " ".join([*sentences, *_count_again(problem)])
    assert plan is not None
    if not plan.schedule:
        return " ".join([_all_clear(problem, plan), *_count_again(problem)])
    order = _order(problem, plan.schedule)
    sentences = [f"{order[0].upper()}{order[1:]}.", *_count_again(problem)]
    now = to_order_now(problem, plan.schedule)
    if later := in_reserve(problem, plan.schedule):
        cost = money(plan.cost - float(exact_cost(problem, now)), problem.currency)
        visits = counted(len(visit_days(later)), "later visit")
        sentences.append(f"The plan keeps {visits} in reserve, for {cost}: that count decides.")
    return " ".join(sentences)


def _order(problem: Problem, schedule: Schedule) -> str:
    if not (now := to_order_now(problem, schedule)):
        return "order nothing now"
    items = "; ".join(_item(problem, each) for each in in_order_of_work(problem, now))
    verb = "order" if any(each.agent in problem.agents for each in now) else "do this"
    return f"{verb} now, for {money(float(exact_cost(problem, now)), problem.currency)}: {items}"


def _item(problem: Problem, release: Release) -> str:
    day, name, amount = release
    if name in problem.sprays:
        return f"spray {name} on day {exact(day)}"
    return f"{exact(amount)} {name} to release on day {exact(day)}"


def _count_again(problem: Problem) -> list[str]:
    day = next_count(problem)
    return [f"Count again on day {exact(day)}."] * (day < problem.horizon)


def _all_clear(problem: Problem, plan: Verification) -> str:
    if problem.objective.minimize != "cost":
        return "No release within the limits was found to be worth making."
    if problem.limits.eil is None and not problem.limits.also:
        return "The cheapest plan is to release nothing, since no limits.eil is set."
    beyond = " beyond what is on its way" * bool(on_their_way(problem))
    what = "every limit" if problem.limits.also else "the EIL"
    how = "in the likeliest season. To allow for worse ones, add [uncertainty]"
    if plan.reliability:
        how = f"with a chance of {chance(plan.reliability.probability)}"
    return f"No release is needed{beyond}: {what} holds {how}."
