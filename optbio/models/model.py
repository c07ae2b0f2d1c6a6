"""What a model is: its states, parameters, agents and equations."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any, Literal

import numpy as np

from optbio.arrays import Floats

Sign = Literal["positive", "non-negative", "any", "between 0 and 1"]
# A CasADi expression, or a number.
Expression = Any
Rates = Callable[[SimpleNamespace, SimpleNamespace, Expression], Mapping[str, Expression]]


@dataclass(frozen=True)
class Parameter:
    name: str
    value: float
    unit: str
    origin: Literal["published", "derived", "assumed", "fitted"]
    meaning: str
    sign: Sign = "non-negative"

    def allows(self, value: float) -> bool:
        checks = {"positive": value > 0, "non-negative": value >= 0, "any": True}
        return checks.get(self.sign, 0 <= value <= 1)


@dataclass(frozen=True)
class State:
    name: str
    initial: float
    meaning: str


@dataclass(frozen=True)
class Enemy:
    """A natural enemy that can be released, and the state that a release adds to."""

    name: str
    state: str
    species: str
    # All the states that are this enemy.
    stages: tuple[str, ...] = ()


@dataclass(frozen=True)
class Starter:
    """Illustrative figures for the problem file that `optbio new` writes."""

    horizon: float
    initial: Mapping[str, float]
    eil: float
    eil_from: float
    visit_cost: float
    prices: Mapping[str, float]
    packs: Mapping[str, float]


@dataclass(frozen=True, eq=False, kw_only=True)
class Model:
    """What users see of a model. Its dynamics are those of one of the two kinds below."""

    name: str
    title: str
    source: str
    unit: str
    pest_label: str
    states: tuple[State, ...]
    parameters: tuple[Parameter, ...]
    agents: tuple[Enemy, ...]
    # The states that a count of the pest says something about.
    pest_stages: tuple[str, ...]
    starter: Starter | None = None
    uses_weather: bool = False
    # The pest's threshold in °C, for reporting degree-days.
    degree_day_base: float = 10
    notes: tuple[str, ...] = ()

    @property
    def state_names(self) -> list[str]:
        return [state.name for state in self.states]

    def agent(self, name: str) -> Enemy:
        return {agent.name: agent for agent in self.agents}[name]

    def release(self, values: Mapping[str, float], agent: str) -> Floats:
        """What one insect of that agent adds to the state vector."""
        raise NotImplementedError

    def state_vector(self, values: Mapping[str, float], densities: Mapping[str, float]) -> Floats:
        return np.array([densities[name] for name in self.state_names], dtype=float)

    def observe(self, vector: Floats) -> Floats:
        """The density of each of the `states`."""
        return vector

    def to_dict(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "title": self.title,
            "source": self.source,
            "unit": self.unit,
            "pest": self.pest_label,
            "states": [dict(vars(state)) for state in self.states],
            "parameters": [dict(vars(parameter)) for parameter in self.parameters],
            "agents": [{**vars(agent), "stages": list(agent.stages)} for agent in self.agents],
            "notes": list(self.notes),
        }


@dataclass(frozen=True, eq=False, kw_only=True)
class ContinuousModel(Model):
    """`rates(x, p, t)` gives d/dt of each state.

    With `uses_weather`, `p.temperature` is the day's mean in °C.
    """

    pest: Callable[[SimpleNamespace, SimpleNamespace], Expression]
    rates: Rates

    def release(self, values: Mapping[str, float], agent: str) -> Floats:
        return np.array([float(name == self.agent(agent).state) for name in self.state_names])


@dataclass(frozen=True, eq=False, kw_only=True)
class DailyModel(Model):
    """Driven by weather, a day at a time, on a state vector that may be finer than its `states`.

    The callables that take a mapping first take the parameters' values there.
    """

    uses_weather: bool = True
    # Weights on the state vector: a row for each of the `states`, and those of the pest.
    observed: Floats
    pest: Floats
    # The state vector from the initial `states`, and from one released insect.
    populate: Callable[[Mapping[str, float], Mapping[str, float]], Floats]
    dose: Callable[[Mapping[str, float], str], Floats]
    # Named values for each day, from tmin, tmax and radiation; and named values that never change.
    drivers: Callable[[Mapping[str, float], Floats, Floats, Floats], dict[str, Floats]]
    constants: Callable[[Mapping[str, float]], dict[str, Floats]]
    # The state vector a day later, in CasADi, from today's, the drivers and the constants.
    step: Callable[[Expression, SimpleNamespace, SimpleNamespace], Expression]

    def release(self, values: Mapping[str, float], agent: str) -> Floats:
        return self.dose(values, agent)

    def state_vector(self, values: Mapping[str, float], densities: Mapping[str, float]) -> Floats:
        return self.populate(values, densities)

    def observe(self, vector: Floats) -> Floats:
        return self.observed @ vector
