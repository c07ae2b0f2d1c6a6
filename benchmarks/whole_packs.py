"""Seasons of whole packs against a wide dynamic program.

python -m benchmarks.whole_packs [COUNT] [FIRST_SEED]
"""

import os
import sys
import time
from concurrent.futures import ProcessPoolExecutor

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import optbio
from references import built_in
from references.seasons import cheapest, season


def gap(seed, search=cheapest):
    keys = season(seed)
    problem, start = optbio.Problem(**keys), time.perf_counter()
    result = optbio.solve(problem)
    seconds = time.perf_counter() - start
    built_in.assert_keeps_every_limit(result)
    return result.cost / search(keys) - 1, result.verification.visits, seconds


def main(count="30", first="500"):
    seeds = range(int(first), int(first) + int(count))
    with ProcessPoolExecutor() as pool:
        gaps, visits, seconds = zip(*pool.map(gap, seeds), strict=True)
    print(f"{len(gaps)} seasons of {min(visits)} to {max(visits)} visits")
    print(
        f"No dearer: {sum(each < 1e-9 for each in gaps)}; cheaper: {sum(g < -1e-9 for g in gaps)}"
    )
    print(f"Worst gap {max(gaps):.2%}; longest solve {max(seconds):.1f} s")


if __name__ == "__main__":
    main(*sys.argv[1:])
