"""Times `forecast` and `replan` as whole commands, after ten weeks of simulated counts."""

import tempfile
from pathlib import Path

from benchmarks.measure import OPTBIO, imports, measure, row
from benchmarks.size import sized
from references.mite_crop import Crop

WEEKS, START, SIZE = sized(10, 2), {"mite.egg": 12, "mite.juvenile": 5, "mite.adult": 1.2}, 2000
RELEASES = {7: 10, 14: 10, 35: 6}
SEEDS = sized(range(4), [0])


def write_season(folder, seed):
    crop, counts = Crop(seed, [*START.values()]), ["day,samples,mites,predators"]
    for day in range(7 * WEEKS):
        if day % 7 == 2:
            counts.append("{},60,{},{}".format(day, *crop.count(60)))
        crop.release(RELEASES.get(day, 0))
        crop.pass_a_day()
    made = (f"{day},{rate * SIZE}" for day, rate in RELEASES.items() if day < 7 * WEEKS - 5)
    (folder / "counts.csv").write_text("\n".join(counts))
    (folder / "made.csv").write_text("\n".join(["day,amount", *made]))


def main():
    yardstick = imports()
    print(f"Importing casadi and scipy.integrate: {yardstick.seconds:.2f} s\n")
    row("Season", "Command", "Answer", "Seconds", "× import", "MB")
    row("---", "---", "---", "---:", "---:", "---:")
    changes = [f"model.initial.{key}={each}" for key, each in START.items()]
    changes += [f"horizon={7 * WEEKS + 35}", "visits.max=none"]
    with tempfile.TemporaryDirectory() as name:
        words = ["strawberry-mites", "--counts", f"{name}/counts.csv", "--made", f"{name}/made.csv"]
        words += [word for each in changes for word in ("--set", each)]
        for seed in SEEDS:
            write_season(Path(name), seed)
            for command in ("forecast", "replan"):
                run = measure(*OPTBIO, command, *words, "--json", "--quiet", repeats=3)
                found = run.document
                answer = f"a risk of {found['risk']:.0%}" if "risk" in found else found["status"]
                answer += ", and a surprise" * ("surprise:" in run.output)
                ratio = f"{run.seconds / yardstick.seconds:.1f}"
                row(seed, command, answer, f"{run.seconds:.1f}", ratio, f"{run.megabytes:.0f}")


if __name__ == "__main__":
    main()
