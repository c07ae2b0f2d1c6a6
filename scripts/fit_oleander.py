"""Fits the oleander model's unpublished parameters to the paper's results for Albany.

python -m scripts.fit_oleander WEATHER

WEATHER is the daily record of San Francisco airport, the nearest full one. The paper's run at 15 to
25 °C and its regression across California are kept out, as tests of the result.
"""

import json
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from scipy.optimize import least_squares

from scripts.albany import ARRIVALS, CASES, PUBLISHED, run

TARGET = Path(__file__).parents[1] / "optbio/models/oleander/fitted.json"
# Lowest, expected and highest. The data are few, so a weak pull to the expected settles the rest.
RANGES = {
    "scale_access": (0.01, 0.2, 1),
    "scale_shortfall": (0.1, 1, 3),
    "parasitoid_access": (0.01, 0.08, 1),
    "parasitoid_search": (1e-3, 0.3, 10),
    "parasitoid_shortfall": (0.1, 1, 3),
    "predator_access": (0.01, 0.05, 1),
    "predator_search": (1e-3, 2, 30),
    "predator_shortfall": (0.1, 1, 3),
    "intraguild_taste": (0.1, 0.7, 1),
    "cannibal_taste": (0.01, 0.1, 1),
}
LOWEST, EXPECTED, HIGHEST = np.log(list(RANGES.values())).T
PULL, STARTS = 0.15, 4


def misfits(logs: Any, weather: dict[str, Any]) -> Any:
    parameters = dict(zip(RANGES, np.exp(logs).tolist(), strict=True))
    ratios, alone = [], run("alone", weather, parameters)
    for arrival in ARRIVALS:
        runs = {case: run(case, weather, parameters, arrival) for case in CASES if CASES[case]}
        runs["alone"] = alone
        ratios += [runs[case][stage].max() / value for (case, stage), value in PUBLISHED.items()]
        scales = {case: stages["immatures"].mean() for case, stages in runs.items()}
        ratios += [(scales["predator"] / scales["parasitoid"] / 0.5) ** 2]
        ratios += [(scales["both"] / scales["predator"] / 0.7) ** 3]
        # "Much reduced" is taken as 2 to 20% of what it was.
        wasps = [runs[case]["parasitoid_larvae"].mean() for case in ("both", "parasitoid")]
        left = wasps[0] / wasps[1]
        ratios += [(left / np.clip(left, 0.02, 0.2)) ** 0.5]
        # The paper's enemies cycle, and never crash: a swing of over 30-fold counts as a miss.
        for enemy in ("parasitoid", "predator"):
            all_stages = sum(n for name, n in runs[enemy].items() if name.startswith(enemy))
            ratios += [max(1, all_stages.max() / all_stages.min() / 30) ** 0.5]
    return np.concatenate([np.log(ratios), PULL * (logs - EXPECTED)])


def fit_from(seed: int, weather: dict[str, Any]) -> tuple[float, Any]:
    jitter = np.random.default_rng(seed).normal(0, 0.7, len(EXPECTED)) * bool(seed)
    start = np.clip(EXPECTED + jitter, LOWEST + 0.01, HIGHEST - 0.01)
    found = least_squares(
        misfits, start, bounds=(LOWEST, HIGHEST), args=(weather,), ftol=3e-3, max_nfev=20
    )
    print(f"start {seed}: misfit {found.cost:.3f}", np.exp(found.x).round(3).tolist(), flush=True)
    return found.cost, found.x


def main(weather_file: str) -> None:
    with ProcessPoolExecutor() as pool:
        fits = pool.map(partial(fit_from, weather={"file": weather_file}), range(STARTS))
        _, logs = min(fits, key=lambda fit: fit[0])
    values = {name: float(f"{value:.3g}") for name, value in zip(RANGES, np.exp(logs), strict=True)}
    TARGET.write_text(json.dumps(values, indent=2) + "\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
