"""This checkout beside an earlier commit, in one run.

python -m benchmarks.against_release [COMMIT]

Both use this environment's libraries. Each solve is a new process, and includes verification.
"""

import json
import os
import sys
import tempfile
from pathlib import Path

from benchmarks.measure import COMMAND, RELEASE, ROOT, Measurement, checked_out, measure, row
from references.best_known import HARD

NEAR_MISS = {"agents.parasitoid.max": 3000, "agents.predator.max": 500, "limits.eil": 122.5}
CASES = {
    **{name: (name, {}) for name in ("coconut-season", "mealybug-weekly", "oleander-bay")},
    "coconut-uncertain": ("coconut-uncertain", {}),
    **{f"packs-{each}": (str(HARD / f"packs-{each}.toml"), {}) for each in "abcd"},
    "mealybug-weekly, just infeasible": ("mealybug-weekly", NEAR_MISS),
}
SOLVE = """
import json, os, sys, time
os.environ["OPENBLAS_NUM_THREADS"] = "1"
sys.path.insert(0, sys.argv[1])
import optbio
problem, solve = optbio.load(sys.argv[2], json.loads(sys.argv[3])), optbio.solve
start = time.perf_counter()
result = solve(problem).to_dict()
print(json.dumps([time.perf_counter() - start, result["objective"] or result["status"]]))
"""


def solved(root: Path, name: str, changes: dict) -> Measurement:
    return measure(sys.executable, "-c", SOLVE, str(root), name, json.dumps(changes))


def first_command(root: Path) -> float:
    """With no machine code cached. Installing compiles the bytecode, so that is there."""
    seconds = []
    for _ in range(7):
        with tempfile.TemporaryDirectory() as cache:
            os.environ["XDG_CACHE_HOME"] = cache
            seconds.append(
                measure(sys.executable, "-c", COMMAND, str(root), "solve", "coconut-early").seconds
            )
    del os.environ["XDG_CACHE_HOME"]
    return sorted(seconds)[3]


def main(commit: str = RELEASE) -> None:
    with checked_out(commit) as release:
        old, new = first_command(release), first_command(ROOT)
        print(
            f"First `solve coconut-early`: {new:.2f} s against {old:.2f} s, {new / old:.2f} times\n"
        )
        row("Problem", "Objective", "Then", "Solve (s)", "× as fast", "With start-up", "Memory")
        row("---", *["---:"] * 6)
        for label, case in CASES.items():
            solved(ROOT, *case)
            then, now = solved(release, *case), solved(ROOT, *case)
            figures = (each.document[1] for each in (now, then))
            row(
                label,
                *(each if isinstance(each, str) else f"{each:,.2f}" for each in figures),
                f"{now.document[0]:.2f}",
                f"{then.document[0] / now.document[0]:.1f}",
                f"{then.seconds / now.seconds:.1f}",
                f"{now.megabytes / then.megabytes:.1f}",
            )


if __name__ == "__main__":
    main(*sys.argv[1:])
