"""Scores `optbio.forecast` on real cages of aphids and wasps, from each count to the next.

python -m scripts.cage_forecasts cabbage-aphid-cages.csv pea-aphid-cages.csv

Each cage is scored by a model that was trained on other cages. The cabbage aphids were counted by
M. Barbour and colleagues (CC0; mabarbour/genes-to-foodweb-stability), and the pea aphids by
L. A. Nell, A. R. Ives and colleagues (CC0; lucasnell/gameofclones-data).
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
    "parameters": {"r": 0.3, "room": 1500, "search": 0.01, "most": 15, "death": 0.2},
    "initial": {"healthy": 40, "early": 0, "late": 0, "mummy": 0, "wasp": 0},
    "terms": {"stung": "search * healthy * wasp / (1 + search * healthy / most)"},
    "equations": {
        "healthy": "r * healthy * (1 - (healthy + early + late) / room) - stung + 0.02",
        "early": "stung - early / 4",
        "late": "early / 4 - late / 4",
        "mummy": "0.3 * late / 4 - mummy / 5",
        "wasp": "mummy / 5 - death * wasp",
    },
    "agents": {"wasp": "wasp"},
}
SERIES = {"aphids": "pest", "mummies": "mummy", "wasps": "wasp"}
# The fit is to the first wave, on which the cages agree.
FITTED_DAYS = 42
# Each is tried in turn on the training cages, from the first of each.
CHOICES = {"noise": (0.2, 0.1, 0.3), "drift": (0.05, 0.1), "dispersion": (5, 2), "width": (2, 4)}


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


def fitted(cages):
    start = np.median([each["aphids"][0] for each in cages.counts])
    own = MODEL | {"initial": MODEL["initial"] | {"healthy": start}}
    problem = optbio.Problem(horizon=130, model={"own": own}, agents={"wasp": {}})
    observations = [
        (day, series, count, plot)
        for plot, cage in enumerate(cages.counts)
        for column, series in SERIES.items()
        for day, count in zip(cage["day"], cage[column], strict=True)
        if day <= FITTED_DAYS and count >= 0
    ]
    return optbio.fit(problem, observations, releases=optbio.Schedule(cages.wasps)).problem


def with_doubts(problem, noise, drift, dispersion, width):
    values = problem.model.parameter_values
    ranges = {name: {"lognormal": [each / width, each * width]} for name, each in values.items()}
    uncertainty = {"parameters": ranges, "pest_factor": {"lognormal": [0.2, 5]}, "draws": 1000}
    uncertainty |= {"noise": {"pest": noise, "wasp": noise}, "drift": {"pest": drift}}
    counts = {n: {"of": each, "sample": 1, "dispersion": dispersion} for n, each in SERIES.items()}
    return problem.replace({"uncertainty": uncertainty, "counts": counts})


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


def scored(pool, problem, cages):
    by_cage = pool.map(partial(forecasts, problem, cages.wasps), cages.counts)
    return [each for cage in by_cage for each in cage]


def trained(pool, cages):
    problem, some = fitted(cages), Cages(cages.counts[: sized(10, 1)], cages.wasps)
    best = {name: values[0] for name, values in CHOICES.items()}

    def crps(choice):
        return np.mean(scored(pool, with_doubts(problem, **choice), some), axis=0)[0]

    lowest = crps(best)
    for name, values in CHOICES.items():
        for value in values[1 : sized(None, 1)]:
            if (found := crps(best | {name: value})) < lowest:
                lowest, best = found, best | {name: value}
    print(f"Trained on {len(cages.counts)} cages: {best}", file=sys.stderr)
    return with_doubts(problem, **best)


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


def report(pool, name, cages, folds):
    found = {}
    for fold in range(sized(folds, 1)):
        tested = cages.counts[fold::folds][: sized(None, 1)]
        training = [each for place, each in enumerate(cages.counts) if place % folds != fold]
        problem = trained(pool, Cages(training[: sized(None, 2)], cages.wasps))
        filtered = {"`forecast`": scored(pool, problem, Cages(tested, cages.wasps))}
        for label, each in (baselines(training, tested) | filtered).items():
            found.setdefault(label, []).extend(each)
    yardstick = np.mean(found["No change"], axis=0)[0]
    for label, each in found.items():
        crps, held = np.mean(each, axis=0)
        row(name, label, len(each), f"{crps:.2f}", f"{crps / yardstick:.2f}", f"{held:.0%}")


if __name__ == "__main__":
    row("Cages", "Method", "Forecasts", "CRPS", "Over no change's", "90% band holds")
    row("---", "---", *["---:"] * 4)
    with ProcessPoolExecutor() as workers:
        report(workers, "Cabbage aphid", cabbage(sys.argv[1]), 2)
        report(workers, "Pea aphid", pea(sys.argv[2]), 3)
