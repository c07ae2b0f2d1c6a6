"""The posterior of a linear model after counts, on a grid. No code here is optbio's."""

import numpy as np
from scipy import stats


class Posterior:
    """The start is lognormal, r normal, and each day's luck lognormal with a mean of 1.

    The grid is over r and the logarithm of the pest. Luck blurs it, and a count weighs it.
    """

    def __init__(self, start, start_spread, rate, rate_spread, luck, killing):
        """`killing(day)` is what the enemies have taken from the logarithm by that day."""
        self._rates = np.linspace(-5, 5, 161)[:, None] * rate_spread + rate
        # The logarithm, less its growth and its losses so far.
        self._levels = np.linspace(-9, 9, 1441) + np.log(start)
        self._luck, self._killing, self._day = luck, killing, 0
        self._weights = stats.norm.pdf(self._rates, rate, rate_spread) * stats.norm.pdf(
            self._levels, np.log(start), start_spread
        )

    def advance(self, day):
        if self._luck and (days := day - self._day):
            steps = self._levels - self._levels[:, None]
            blur = stats.norm.pdf(steps, -days * self._luck**2 / 2, self._luck * np.sqrt(days))
            self._weights = self._weights @ blur
        self._day = day

    def count(self, day, total, area, dispersion):
        self.advance(day)
        means = area * np.exp(self._logs())
        self._weights *= stats.nbinom.pmf(total, dispersion, dispersion / (dispersion + means))
        self._weights /= self._weights.sum()

    def pest(self):
        return np.exp(self._band(self._logs()))

    def rate(self):
        return self._band(self._rates + 0 * self._levels)

    def chance_over(self, level):
        return self._weights[self._logs() > np.log(level)].sum() / self._weights.sum()

    def chance_of_holding(self, level, days):
        """On all those days, with no more luck."""
        highest = np.max([self._logs(day) for day in days], axis=0)
        return self._weights[highest <= np.log(level)].sum() / self._weights.sum()

    def _logs(self, day=None):
        day = self._day if day is None else day
        return self._levels + self._rates * day - self._killing(day)

    def _band(self, values):
        order = values.argsort(axis=None)
        shares = self._weights.ravel()[order].cumsum()
        return np.interp([0.05, 0.5, 0.95], shares / shares[-1], values.ravel()[order])
