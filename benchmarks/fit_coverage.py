"""How often `fit`'s 95% intervals hold the truth, in seasons with daily luck.

python -m benchmarks.fit_coverage [COUNT] [FIRST_SEED]
"""

import os
import sys
from concurrent.futures import ProcessPoolExecutor
from functools import partial

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

import numpy as np

from benchmarks.measure import row
from tests.simulated_counts import fit_to_noisy_plots


def main(count="90", first="1000"):
    seeds = range(int(first), int(first) + int(count))
    row("Daily luck", "Plots", "Intervals", "Held the truth", "High over low end, median")
    row(*["---:"] * 5)
    with ProcessPoolExecutor() as pool:
        for luck, plots in ((0, 1), (0.05, 1), (0.1, 1), (0.1, 4)):
            fits = pool.map(partial(fit_to_noisy_plots, luck=luck, plots=plots), seeds)
            held, widths = np.transpose([each for fit in fits for each in fit])
            row(f"{luck:.0%}", plots, len(held), f"{held.mean():.1%}", f"{np.median(widths):.2f}")


if __name__ == "__main__":
    main(*sys.argv[1:])
