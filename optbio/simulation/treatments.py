"""What is done to the state, and when."""

import math
from collections.abc import Iterable, Mapping

import numpy as np

from optbio.arrays import Floats
from optbio.problem import Problem, Release
from optbio.problem.effects import one_insect, residual_loss, survival


class Treatments:
    """On their days, the state vector is multiplied by `survival` and then `doses` are added.

    In a daily model a spray acts at the start of its day, and a dose between two days is shared
    between them, the nearer getting more.
    """

    def __init__(self, problem: Problem, survival: Mapping[float, Floats]) -> None:
        self._problem, self._is_daily = problem, problem.model.is_daily
        self._insects = {name: one_insect(problem, name) for name in problem.agents}
        self.doses: dict[float, Floats] = {}
        self.survival = dict(survival)
        # The first day, the last, and the rate of death of each entry.
        self._residues: list[tuple[float, float, Floats]] = []

    def add(self, releases: Iterable[Release]) -> set[float]:
        """Gives the days on which something now changes."""
        days: set[float] = set()
        for day, name, amount in releases:
            add = self._add_spray if name in self._problem.sprays else self._add_release
            days |= add(day, str(name), amount)
        return days

    def _add_release(self, time: float, name: str, amount: float) -> set[float]:
        days: set[float] = {math.floor(time), math.ceil(time)} if self._is_daily else {time}
        for day in days:
            share = 1 - abs(time - day)
            self.doses[day] = self.doses.get(day, 0) + share * amount * self._insects[name]
        return days

    def _add_spray(self, time: float, name: str, count: float) -> set[float]:
        day, residual = (
            math.floor(time) if self._is_daily else time,
            self._problem.sprays[name].residual,
        )
        self.survival[day] = self.survival.get(day, 1) * survival(self._problem, name) ** count
        if residual is None:
            return {day}
        self._residues.append(
            (day, day + residual.days, count * residual_loss(self._problem, name))
        )
        return {day, day + residual.days}

    def acts_on(self, day: float) -> bool:
        return day in self.doses or day in self.survival

    def applied(self, day: float, state: Floats) -> Floats:
        return np.asarray(state * self.survival.get(day, 1) + self.doses.get(day, 0))

    def losses_after(self, time: float) -> Floats | float:
        """The rates of death from residues, just after that time."""
        return sum(loss for first, last, loss in self._residues if first <= time < last)

    def survival_of_day(self, day: int) -> Floats | float:
        overlaps = (
            (min(last, day + 1) - max(first, day), loss) for first, last, loss in self._residues
        )
        return np.exp(-sum(length * loss for length, loss in overlaps if length > 0))
