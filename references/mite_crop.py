"""A simulated strawberry crop that is not optbio's model, and shares no code with it.

It has separate patches, stages of fixed length, egg laying that peaks early, predators that walk
between patches, and weather. Its figures are assumed, and vary from season to season.
"""

import numpy as np

PATCHES, LEAF = 30, 0.01
# Ages are in days at 21 °C. These are the first of the juveniles and of the adults, and the end.
MITE_AGES, PREDATOR_AGES = (7, 15, 42), (4, 8, 30)
_LAYING = np.arange(1, 28) * np.exp(-np.arange(1, 28) / 6)
_TASTE = np.repeat([1, 0.6, 0.1], np.diff([0, *MITE_AGES]))
_APPETITE = np.repeat([0, 4, 14], np.diff([0, *PREDATOR_AGES]))


def _by_ratios(random, low, high):
    return np.exp(random.uniform(np.log(low), np.log(high)))


class Crop:
    """Densities are per m², by patch and age. What is released does not change a season's luck."""

    def __init__(self, seed, start):
        """`start` is the density of eggs, juveniles and adults that the grower believes in."""
        self._luck, self._leaves = (np.random.default_rng([seed, each]) for each in (1, 2))
        random, lengths = self._luck, np.diff([0, *MITE_AGES])
        self._daughters = random.uniform(55, 110) * _LAYING / _LAYING.sum()
        self._search, self._leaving = _by_ratios(random, 0.004, 0.2), _by_ratios(random, 0.04, 0.3)
        self._alive, self._warmth = random.uniform(0.45, 0.95), random.normal(21, 1)
        self._weather, self._vigour = 0.0, random.normal(0, 0.15, PATCHES)
        spots = random.gamma(1, size=PATCHES)
        spots *= np.exp(random.normal(0, 0.45)) / spots.mean()
        self.mites = np.outer(spots, np.repeat(np.array(start) / lengths, lengths))
        self.predators = np.zeros((PATCHES, PREDATOR_AGES[-1]))
        self.course = [self._moving_mites().mean()]

    def release(self, density):
        self.predators[:, PREDATOR_AGES[1] + 2] += self._alive * density

    def count(self, leaves):
        """Mites and predators on leaves from random patches, with clumping within a patch."""
        patches = self._leaves.integers(PATCHES, size=leaves)
        densities = self._moving_mites(), self.predators[:, PREDATOR_AGES[0] :].sum(axis=1)
        means = (
            LEAF * each[patches] * self._leaves.gamma(1.5, 1 / 1.5, leaves) for each in densities
        )
        return [int(self._leaves.poisson(each).sum()) for each in means]

    def pass_a_day(self):
        self._weather = 0.7 * self._weather + self._luck.normal(0, 1.2)
        pace = np.clip((self._warmth + self._weather - 10) / 11, 0, 1.9)
        fed = self._hunt(pace)
        self._walk(fed)
        crowding = 1 / (1 + self.mites.sum(axis=1) / 15_000)
        eggs = (
            pace
            * crowding
            * np.exp(self._vigour)
            * (self.mites[:, MITE_AGES[1] :] @ self._daughters)
        )
        young = pace * 1.5 * fed * self.predators[:, PREDATOR_AGES[1] :].sum(axis=1)
        self.mites = _older(self.mites * (1 - 0.015 * pace), pace, eggs)
        self.predators = _older(self.predators * (1 - 0.02 * pace), pace, young)
        self.mites *= np.exp(self._luck.normal(0, 0.04) + self._luck.normal(0, 0.06, (PATCHES, 1)))
        adults = self.mites[:, MITE_AGES[1] :]
        adults += 0.02 * (adults.mean(axis=0) - adults)
        # Now and then mites blow into one patch.
        arrivals = self._luck.exponential(3) * (self._luck.random() < 0.1)
        self.mites[self._luck.integers(PATCHES), MITE_AGES[1] + 2] += arrivals
        self.course.append(self._moving_mites().mean())

    def _hunt(self, pace):
        """Gives the share of its appetite that a predator has met, by patch."""
        prey, hunger = self.mites @ _TASTE + 1e-12, pace * (self.predators @ _APPETITE) + 1e-12
        fed = self._search * prey / (self._search * prey + 14)
        risk = hunger * fed / prey
        eaten = self.mites * -np.expm1(-np.outer(risk, _TASTE))
        self.mites -= eaten
        return eaten.sum(axis=1) / hunger

    def _walk(self, fed):
        """Hungry predators starve, leave the crop, or find another patch, most often a full one."""
        hungry = (1 - fed)[:, None]
        self.predators[:, PREDATOR_AGES[0] :] *= 1 - 0.08 * hungry**3
        adults = self.predators[:, PREDATOR_AGES[1] :]
        adults *= 1 - self._leaving * hungry
        walkers, smell = 0.25 * hungry * adults, np.sqrt(self.mites.sum(axis=1) + 1e-9)
        adults += np.outer(smell / smell.sum(), walkers.sum(axis=0)) - walkers

    def _moving_mites(self):
        return self.mites[:, MITE_AGES[0] :].sum(axis=1)


def _older(ages, pace, newborn):
    whole, part = int(pace), pace % 1
    found = np.zeros_like(ages)
    for step, share in ((whole, 1 - part), (whole + 1, part)):
        found[:, step:] += share * ages[:, : ages.shape[1] - step]
    found[:, 0] += newborn
    return found
