"""Start-up, and growth with the size of a problem, as ratios: python -m benchmarks.scaling"""

import sys

from benchmarks.measure import OPTBIO, Measurement, imports, measure, row, solve

# An example, with the changes that make it small and those that make it ten times as large.
GROWTH = {
    "horizon, few visits": ("coconut-early", ["horizon=200"], ["horizon=2000"]),
    "horizon, many visits": ("coconut-season", ["horizon=180"], ["horizon=1800"]),
    "possible days, coconut": ("coconut-season", ["visits.every=2"], ["visits.every=0.2"]),
    "possible days, mealybug": ("mealybug-weekly", ["visits.every=7"], ["visits.every=0.7"]),
}


def ratio(what: str, run: Measurement, base: Measurement, less: float = 0.0) -> None:
    time = (run.seconds - less) / (base.seconds - less)
    row(
        what,
        f"{base.seconds:.2f}",
        f"{run.seconds:.2f}",
        f"{time:.1f}",
        f"{run.megabytes / base.megabytes:.1f}",
    )


def main() -> None:
    row("Measure", "Base (s)", "Run (s)", "Time ratio", "Memory ratio")
    row("---", *["---:"] * 4)
    typer = measure(sys.executable, "-c", "import typer", repeats=9)
    ratio("`--help`, over importing typer", measure(*OPTBIO, "--help", repeats=9), typer)
    yardstick = imports(9)
    run = measure(*OPTBIO, "solve", "coconut-at-eil", repeats=9)
    ratio("`solve coconut-at-eil`, over importing casadi and scipy.integrate", run, yardstick)
    for what, (name, small, large) in GROWTH.items():
        base, run = solve(name, *small), solve(name, *large)
        assert run.document["status"] == "solved"
        ratio(f"Ten times the {what} (ratio without imports)", run, base, less=yardstick.seconds)


if __name__ == "__main__":
    main()
