"""How close the search comes to a far dearer one, on seeded random problems.

python -m benchmarks.search_quality enumeration [COUNT] [FIRST_SEED]
python -m benchmarks.search_quality longer [COUNT] [FIRST_SEED]
"""

import math
import os
import sys
from concurrent.futures import ProcessPoolExecutor

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import optbio
from optbio.optimization.solving import solving
from tests.enumeration import best_by_enumeration
from tests.random_problems import random_problem
from tests.reference import assert_keeps_every_limit

LONGER_EFFORT = 5


def gap(problem: optbio.Problem, best: float) -> tuple[float, str]:
    result = optbio.solve(problem)
    if result.objective is None:
        return (0 if best == math.inf else math.inf), result.status
    try:
        assert_keeps_every_limit(result)
    except AssertionError:
        return math.inf, "falsely solved"
    return (result.objective / best - 1 if best else result.objective), result.status


def against_enumeration(seed: int) -> tuple[float, str]:
    problem = random_problem(seed, "days")
    return gap(problem, best_by_enumeration(problem))


def against_longer(seed: int) -> tuple[float, str]:
    problem = random_problem(seed)
    with solving("ipopt", None, seed + 1, None, False) as run:
        best = run.with_effort(LONGER_EFFORT).planner.attempt(problem).best
    return gap(problem, best.objective if best else math.inf)


def main(reference: str = "enumeration", count: str = "100", first: str = "1000") -> None:
    measure = {"enumeration": against_enumeration, "longer": against_longer}[reference]
    seeds, gaps, statuses = range(int(first), int(first) + int(count)), [], []
    with ProcessPoolExecutor() as pool:
        for seed, (found, status) in zip(seeds, pool.map(measure, seeds), strict=True):
            gaps.append(found)
            statuses.append(status)
            if found > 1e-3:
                print(f"seed {seed}: {status}, {found:.3%} worse", flush=True)
    print({status: statuses.count(status) for status in sorted(set(statuses))})
    for limit in (1e-3, 5e-3):
        print(f"within {limit:.1%}: {sum(each <= limit for each in gaps)} of {len(gaps)}")
    print(f"worst gap {max(gaps):.4%}")


if __name__ == "__main__":
    main(*sys.argv[1:])
