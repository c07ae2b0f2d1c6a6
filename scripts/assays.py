"""Laboratory assays, simulated on the oleander model at a constant temperature.

python -m scripts.assays
"""

from typing import Any

import numpy as np

from optbio.models import MODELS
from optbio.models.daily import daily_system
from optbio.models.oleander.stages import FIRST_ADULT, SIZE, masses, numbers

MODEL = MODELS["oleander-scale"]
Figures = dict[str, float]
DAYS = 600
AS_IS: Figures = {}
# So much prey that none goes short, and no cannibalism.
PLENTY = {"tree": 2e4, "young_adults": 1e7}
ALONE = {"cannibal_taste": 0, "scale_shortfall": 0}


class Cage:
    def __init__(self, temperature: float, changes: Figures = AS_IS) -> None:
        self.values = {each.name: each.value for each in MODEL.parameters} | changes
        day = np.array([temperature], float)
        self._system = daily_system(MODEL, self.values, day, day, np.array([20.0]))

    def stocked(self, **initial: float) -> Any:
        return MODEL.populate(self.values, dict.fromkeys(MODEL.state_names, 0.0) | initial)

    def next_day(self, state: Any) -> Any:
        system = self._system
        return system.step(state, system.drivers[0], system.constants).full().ravel()


def egg_to_adult(
    species: str, temperature: float, food: Figures = PLENTY, changes: Figures = AS_IS
) -> Any:
    """The mean days that survivors take, the share that survives, and the prey of each."""
    cage = Cage(temperature, ALONE | changes)
    first_adult = FIRST_ADULT[species]
    grown = np.zeros(SIZE, bool)
    grown[numbers(species)][first_adult:] = grown[masses(species)][first_adult:] = True
    larder, cohort = cage.stocked(**food), np.zeros(SIZE)
    cohort[numbers(species)][0] = 1
    emerged, eaten = [], 0.0
    for _ in range(DAYS):
        with_cohort, without = cage.next_day(larder + cohort), cage.next_day(larder)
        eaten += (without - with_cohort)[numbers("scale")].sum()
        cohort = _only(species, with_cohort - without)
        emerged.append((cohort * grown)[numbers(species)].sum())
        cohort[grown] = 0
    return np.average(np.arange(DAYS) + 0.5, weights=emerged), sum(emerged), eaten


def adult_life(enemy: str, temperature: float, changes: Figures = AS_IS) -> Any:
    """Of one young adult with prey in plenty: by day, whether it lives, its eggs and its prey."""
    cage = Cage(temperature, ALONE | {"female_share": 1} | changes)
    larder, adult = cage.stocked(**PLENTY), MODEL.dose(cage.values, enemy)
    without, days = cage.next_day(larder), []
    for _ in range(DAYS):
        change = cage.next_day(larder + adult) - without
        days.append(
            [
                adult[numbers(enemy)].sum(),
                change[numbers(enemy)][0],
                -change[numbers("scale")].sum(),
            ]
        )
        adult = _only(enemy, change)
        adult[numbers(enemy)][0] = adult[masses(enemy)][0] = 0
    return np.transpose(days)


def scale_increase(temperature: float) -> float:
    """The rate of increase a day of a few scales on a tree, once their ages have settled."""
    cage = Cage(temperature)
    tree, scales, growth = cage.stocked(tree=2e4), cage.stocked(crawlers=1), 1.0
    for _ in range(3 * DAYS):
        scales = _only("scale", cage.next_day(tree + scales))
        growth = scales[numbers("scale")].sum()
        scales /= growth
    return float(np.log(growth))


def _only(species: str, state: Any) -> Any:
    kept = np.zeros(SIZE)
    for part in (numbers(species), masses(species)):
        kept[part] = state[part]
    return kept


def main() -> None:
    for species in ("scale", "parasitoid", "predator"):
        food = {"tree": 2e4} if species == "scale" else PLENTY
        print(f"{species} at 25 °C: {egg_to_adult(species, 25, food)[0]:.1f} days from the egg")
    print(f"A ladybird larva eats {egg_to_adult('predator', 25)[2]:.0f} scales")
    print(f"Unfed, {egg_to_adult('predator', 25, {})[1]:.1%} of them reach adulthood")
    for enemy, degrees in (("parasitoid", 20), ("predator", 25)):
        alive, eggs, prey = adult_life(enemy, degrees)
        print(f"A female {enemy} at {degrees} °C lives {alive.sum():.1f} days")
        print(f"  and lays {eggs.sum():.0f} eggs, at most {eggs.max():.1f} a day")
        print(f"  and kills {prey.sum():.0f} scales, at most {prey.max():.1f} a day")
    print(f"The scale's rate of increase at 25 °C is {scale_increase(25):.4f} a day")


if __name__ == "__main__":
    main()
