"""Runs every benchmark and script at a toy size, so that none rots: python -m benchmarks.toys

They run in a copy of the checkout, since scripts write to it. With NAMEs, only those run.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

from benchmarks.measure import ROOT

WEATHER, ECOLOGY = (ROOT.parent / "shared" / name for name in ("weather", "ecology"))
ARGUMENTS = {
    "benchmarks.ablation": [1, 70_000],
    "benchmarks.against_release": [".", 1, "coconut-early"],
    "benchmarks.allocation": [1, 1000, 3],
    "benchmarks.bands": [2],
    "benchmarks.fit_coverage": [1],
    "benchmarks.generated": [2],
    "benchmarks.reliability": [1, 400_000],
    "benchmarks.seasons": [2],
    "benchmarks.uncertainty": [".", 1, 200],
    "benchmarks.verdicts": [5],
    "benchmarks.whole_packs": [1],
    "scripts.aphid_cages": [ECOLOGY / "pea-aphid-cages.csv"],
    "scripts.aphid_patches": [ECOLOGY / "cabbage-aphid-patches.csv"],
    "scripts.cage_forecasts": [ECOLOGY / f"{each}-aphid-cages.csv" for each in ("cabbage", "pea")],
    "scripts.calibrate": ["mosquito"],
    "scripts.fit_climates": [
        WEATHER / "california-1991-2005.csv.gz",
        WEATHER / "california-stations.csv",
    ],
    "scripts.fit_oleander": [WEATHER / "sfo.csv"],
    "scripts.validate": [WEATHER],
}


def programs():
    for path in sorted([*ROOT.glob("benchmarks/*.py"), *ROOT.glob("scripts/*.py")]):
        if path != Path(__file__) and '__name__ == "__main__"' in path.read_text("utf-8"):
            yield f"{path.parent.name}.{path.stem}"


def runs(folder, name):
    arguments, start = ARGUMENTS.get(name, []), time.perf_counter()
    if any(isinstance(each, Path) and not each.exists() for each in arguments):
        print(f"{name}: skipped, as its public data are not in ../shared")
        return True
    words = [sys.executable, "-m", name, *map(str, arguments)]
    environment = os.environ | {"OPTBIO_TOY": "1", "PYTHONPATH": str(folder)}
    run = subprocess.run(
        words, cwd=folder, env=environment, capture_output=True, text=True, check=False
    )
    outcome = f"FAILED\n{run.stdout}{run.stderr}" if run.returncode else "ran"
    print(f"{name}: {outcome} in {time.perf_counter() - start:.0f} s", flush=True)
    return not run.returncode


def main(*names):
    with tempfile.TemporaryDirectory() as name, ThreadPoolExecutor(2) as threads:
        folder = shutil.copytree(ROOT, Path(name, "optbio"), ignore=shutil.ignore_patterns(".*"))
        return not all([*threads.map(partial(runs, folder), names or programs())])


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
