"""Scores `optbio.forecast` on real cages of aphids and wasps, from each count to the next.

python -m scripts.cage_forecasts cabbage-aphid-cages.csv pea-aphid-cages.csv

The figures below were chosen, one at a time, for the best score on cabbage cages with even numbers.
The others are scored. A pea cage takes its room and start from the other two.

The cabbage aphids were counted by M. Barbour and colleagues (CC0;
mabarbour/genes-to-foodweb-stability), and the pea aphids by L. A. Nell, A. R. Ives and colleagues
(CC0; lucasnell/gameofclones-data).
"""

import os
import sys
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass
from functools import partial

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np
import pandas

import optbio
from benchmarks.measure import row
from benchmarks.size import sized
from scripts import aphid_cages

# Per cage. A parasitised aphid is counted as an aphid until it is a mummy.
MODEL = {
    "pest": "healthy + early + late",
    "initial": {"healthy": 40, "early": 0, "late": 0, "mummy": 0, "wasp": 0},
    "terms": {"stung": "search * healthy * wasp / (1 + search * healthy / most)"},
    "equations": {
        "healthy": "r * healthy * (1 - (healthy + early + late) / room) - stung + inflow",
        "early": "stung - early / 4",
        "late": "early / 4 - late / 4",
        "mummy": "emerging * late / 4 - mummy / 5",
        "wasp": "mummy / 5 - death * wasp",
    },
    "agents": {"wasp": "wasp"},
}
SERIES = {"aphids": "pest", "mummies": "mummy", "wasps": "wasp"}
FIGURES = {"r": 0.46, "room": 1000, "search": 0.27, "most": 34, "death": 0.25}
FIGURES |= {"inflow": 0.1, "emerging": 0.3}
DISPERSIONS = {"aphids": 8.5, "mummies": 0.88, "wasps": 0.88}
LUCK = {"noise": {"pest": 0.33, "wasp": 0.25}, "drift": {"pest": 0.1}}
# What a problem gets that states none.
USUAL_LUCK = {"uncertainty.noise": {"pest": 0.05, "wasp": 0.05}, "uncertainty.drift.pest": 0.02}


@dataclass(frozen=True)
class Cages:
    """Each cage's counts by day, and the wasps that all were given."""

    counts: list
    wasps: list


def cabbage(path):
    """An aphid that had died out was no longer counted. Two people's counts are averaged."""
    table = pandas.read_csv(path).rename(columns={"Mummy_raw": "mummies", "Ptoids_raw": "wasps"})
    table["aphids"] = table[["BRBR", "LYER"]].sum(axis=1, min_count=1)
    table["day"] = 7 * (table["Week"] - 1)
    means = table.groupby(["Cage", "day"])[list(SERIES)].mean().round().dropna(subset="aphids")
    counts = [cage.reset_index().drop(columns="Cage") for _, cage in means.groupby("Cage")]
    return Cages(counts, [(7, "wasp", 2), (14, "wasp", 2)])


def pea(path):
    counts = [cage[["day", *SERIES]] for cage in aphid_cages.cages(path).values()]
    return Cages([each.reset_index(drop=True) for each in counts], [(10, "wasp", 3)])


def problem_with(room=FIGURES["room"], start=MODEL["initial"]["healthy"]):
    values = FIGURES | {"room": room}
    widths = dict.fromkeys(values, 2) | {"r": 1.3}
    ranges = {n: {"lognormal": [each / widths[n], each * widths[n]]} for n, each in values.items()}
    own = MODEL | {"parameters": values, "initial": MODEL["initial"] | {"healthy": start}}
    return optbio.Problem(
        horizon=130,
        model={"own": own},
        agents={"wasp": {}},
        counts={
            n: {"of": of, "sample": 1, "dispersion": DISPERSIONS[n]} for n, of in SERIES.items()
        },
        uncertainty={
            "parameters": ranges,
            "pest_factor": {"lognormal": [0.2, 5]},
            "draws": 1000,
            **LUCK,
        },
    )


def scores(draws, counted):
    """The CRPS of ln(1 + aphids), and whether the central 90% holds the count."""
    draws, truth = np.sort(np.log1p(draws)), np.log1p(counted)
    spread = np.mean(draws * np.linspace(-1, 1, len(draws)))
    low, high = np.quantile(draws, [0.05, 0.95], method="nearest")
    return np.abs(draws - truth).mean() - spread, low <= truth <= high


def forecasts(problem, wasps, cage):
    random, k, found = np.random.default_rng(0), problem.counts["aphids"].dispersion, []
    for known in range(1, len(cage)):
        today, then = (int(each) for each in cage["day"][known - 1 : known + 1])
        made = optbio.Schedule(each for each in wasps if each[0] <= today)
        due = optbio.Schedule(each for each in wasps if today < each[0] < then)
        ahead = optbio.forecast(problem.replace({"horizon": then}), cage[:known], made, due)
        means = np.minimum(ahead.pest_draws(then), 1e9)
        found.append(scores(random.poisson(random.gamma(k, means / k)), cage["aphids"][known]))
    return found


def baselines(training, tested):
    """Each has the errors that it made in the training cages."""

    def steps(cages):
        logs = [np.log1p(each[list(SERIES)].fillna(0).to_numpy()) for each in cages]
        before = np.vstack([each[:-1] for each in logs])
        after = np.concatenate([each[1:, 0] for each in logs])
        return np.column_stack([before, np.ones(len(before))]), after

    (before, after), (known, counted) = steps(training), steps(tested)
    slopes = {"No change": np.eye(4)[0], "Regression": np.linalg.lstsq(before, after)[0]}
    return {
        label: [
            scores(np.expm1(centre + after - before @ each).clip(0), np.expm1(truth))
            for centre, truth in zip(known @ each, counted, strict=True)
        ]
        for label, each in slopes.items()
    }


def compared(pool, problem, wasps, training, tested):
    tested = [each[: sized(None, 3)] for each in tested[: sized(None, 1)]]
    found, untrained = baselines(training, tested), problem.replace(USUAL_LUCK)
    for label, each in (("`forecast`", problem), ("The same, with the usual luck", untrained)):
        by_cage = pool.map(partial(forecasts, each, wasps), tested)
        found[label] = [n for cage in by_cage for n in cage]
    return found


def report(name, comparisons):
    pooled = {label: [n for each in comparisons for n in each[label]] for label in comparisons[0]}
    yardstick = np.mean(pooled["No change"], axis=0)[0]
    for label, each in pooled.items():
        crps, held = np.mean(each, axis=0)
        row(name, label, len(each), f"{crps:.2f}", f"{crps / yardstick:.2f}", f"{held:.0%}")


def main(cabbage_file, pea_file):
    row("Cages", "Method", "Forecasts", "CRPS", "Over no change's", "90% band holds")
    row("---", "---", *["---:"] * 4)
    with ProcessPoolExecutor() as pool:
        cages = cabbage(cabbage_file)
        halves = cages.counts[1::2], cages.counts[::2]
        report("Cabbage aphid", [compared(pool, problem_with(), cages.wasps, *halves)])
        cages, found = pea(pea_file), []
        for cage in cages.counts:
            others = [each for each in cages.counts if each is not cage]
            aphids = [each["aphids"] for each in others]
            problem = problem_with(np.mean([*map(max, aphids)]), np.mean([n[0] for n in aphids]))
            found.append(compared(pool, problem, cages.wasps, others, [cage]))
        report("Pea aphid", found)


if __name__ == "__main__":
    main(*sys.argv[1:])
