"""Verdicts and plans on generated problems, against a simulator and a search of their own.

python -m benchmarks.generated [COUNT] [FIRST_SEED] [levers]

It exits with 1 if any verdict is wrong.
"""

import math
import os
import sys
import time
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from functools import partial

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import optbio
from references.cases import generate
from references.evolution import best_plan
from references.levers import generate_with_levers

# A third of the least-cost problems get a budget of this many times the reference's cost.
TIGHT_BUDGET = 1.03


@dataclass
class Trial:
    """`gap` is optbio's objective over the reference's, less 1, where both have a plan."""

    seed: int
    family: str
    status: str = ""
    has_reference: bool = False
    gap: float | None = None
    seconds: float = 0.0
    verdicts: int = 0
    faults: list[str] = field(default_factory=list)


def trial(seed, search=best_plan, has_levers=False):
    case = (generate_with_levers if has_levers else generate)(seed)
    reference = search(case)
    if reference and case.keys["objective"]["minimize"] == "cost" and seed % 3 == 0:
        case = case.changed("limits", budget=TIGHT_BUDGET * case.cost(reference))
    found = Trial(seed, case.name, has_reference=reference is not None)
    problem, start = optbio.Problem(**case.keys), time.perf_counter()
    result = optbio.solve(problem)
    found.status, found.seconds = result.status, time.perf_counter() - start
    plan = list(result.schedule)
    if result.status == "solved" and not case.passes(plan):
        found.faults.append("falsely solved")
    if reference is not None and result.status != "solved":
        found.faults.append(f"{result.status}, but the reference has a plan")
    elif reference is not None:
        ours, theirs = case.objective(plan), case.objective(reference)
        found.gap = ours / theirs - 1 if theirs else math.inf if ours else 0.0
        if result.optimality == "global" and found.gap > 1e-9:
            found.faults.append("falsely called global")
    for factor in (0, 0.3, 0.99, 1.01, 30):
        rows = reference or plan if factor else []
        tried = [(day, name, n if name in problem.sprays else factor * n) for day, name, n in rows]
        faults = _wrong_verdict(case, problem, tried)
        found.faults += faults or []
        found.verdicts += faults is not None
    return found


def _wrong_verdict(case, problem, plan):
    try:
        verification = optbio.verify(problem, optbio.Schedule(plan))
    except optbio.SimulationError:
        return ["no verdict"]
    if math.isinf(case.simulate(plan)[0]):
        # The reference's explicit integrator gave up.
        return None
    if verification.passed != case.passes(plan):
        return [f"falsely {'passed' if verification.passed else 'failed'}"]
    peak, scale = case.simulate(plan)[0], case.keys["limits"].get("eil", 1)
    is_same = math.isclose(verification.peak, peak, rel_tol=1e-6, abs_tol=1e-9 * scale)
    return [] if is_same else [f"a peak of {verification.peak:.9g}, not {peak:.9g}"]


def report(trials):
    done = []
    for each in trials:
        done.append(each)
        if each.faults or (each.gap or 0) > 0.005:
            print(each, flush=True)
    gaps = [each.gap for each in done if each.gap is not None]
    print(f"{len(done)} problems:", dict(Counter(each.status for each in done)))
    alone = sum(each.status == "solved" and not each.has_reference for each in done)
    print(f"Solved where the reference has no plan: {alone}")
    print(f"Schedules verified: {sum(each.verdicts for each in done)}")
    print(f"Problems with a wrong or missing verdict: {sum(bool(each.faults) for each in done)}")
    print(f"Within 0.5% of the reference: {sum(gap <= 0.005 for gap in gaps)} of {len(gaps)}")
    print(f"Better by over 0.5%: {sum(gap < -0.005 for gap in gaps)}; worst gap {max(gaps):.2%}")
    seconds = sorted(each.seconds for each in done)
    print(f"Seconds a solve: median {seconds[len(done) // 2]:.2f}, longest {seconds[-1]:.1f}")
    return any(each.faults for each in done)


def main(count="510", first="10000", levers=""):
    with ProcessPoolExecutor() as pool:
        seeds = range(int(first), int(first) + int(count))
        return report(pool.map(partial(trial, has_levers=bool(levers)), seeds))


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
