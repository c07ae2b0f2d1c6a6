"""Several readings a day, reduced to each day's lowest and highest."""

import numpy as np

from optbio.arrays import Flags, Floats, Integers

# A day needs readings throughout: with a longer pause, midnight to midnight, it is a gap.
LONGEST_PAUSE_HOURS = 4


def is_covered(index: Integers, seconds: Floats, has_value: Flags) -> Flags:
    """For each day from index 0."""
    count = int(index.max()) + 1
    ends = np.arange(count)
    # Each day has twice its length, so that its own two midnights are apart from the next day's.
    times = np.concatenate(
        [2 * ends, 2 * ends + 1, 2 * index[has_value] + seconds[has_value] / 86_400]
    )
    times.sort()
    is_within = np.floor(times[:-1] / 2) == np.floor(times[1:] / 2)
    is_long = is_within & (np.diff(times) * 24 > LONGEST_PAUSE_HOURS + 1e-6)
    return ~np.isin(ends, (times[:-1][is_long] // 2).astype(int))


def extremes(index: Integers, low: Floats, high: Floats) -> tuple[Floats, Floats]:
    lowest, highest = np.full((2, index.max() + 1), np.nan)
    np.fmin.at(lowest, index, low)
    np.fmax.at(highest, index, high)
    return lowest, highest


def means(index: Integers, seconds: Floats, values: Floats) -> Floats:
    has_value = ~np.isnan(values)
    counts = np.bincount(index, has_value)
    totals = np.bincount(index, np.nan_to_num(values))
    return np.where(is_covered(index, seconds, has_value), totals / np.maximum(counts, 1), np.nan)
