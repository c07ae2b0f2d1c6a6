"""What a model is: its states, parameters, agents and equations."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any, Literal

# A CasADi expression, or a number.
Expression = Any
Floor = Callable[[Expression], Expression]
Rates = Callable[[SimpleNamespace, SimpleNamespace, Expression, Floor], Mapping[str, Expression]]


@dataclass(frozen=True)
class Parameter:
    name: str
    value: float
    unit: str
    origin: Literal["published", "derived", "assumed"]
    meaning: str
    sign: Literal["positive", "non-negative", "any"] = "non-negative"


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


@dataclass(frozen=True, eq=False)
class Model:
    """A continuous-time model.

    `rates(x, p, t, floor)` gives d/dt of each state. It must take `floor` from its arguments:
    the verifier passes an exact one and the optimiser a smooth one.
    """

    name: str
    title: str
    source: str
    unit: str
    pest_label: str
    states: tuple[State, ...]
    parameters: tuple[Parameter, ...]
    agents: tuple[Enemy, ...]
    pest: Callable[[SimpleNamespace], Expression]
    rates: Rates
    starter: Starter
    notes: tuple[str, ...] = ()

    @property
    def state_names(self) -> list[str]:
        return [state.name for state in self.states]

    def agent(self, name: str) -> Enemy:
        return {agent.name: agent for agent in self.agents}[name]

    def state_index(self, agent: str) -> int:
        return self.state_names.index(self.agent(agent).state)

    def to_dict(self) -> dict[str, Any]:
        return {
            "name": self.name,
            "title": self.title,
            "source": self.source,
            "unit": self.unit,
            "pest": self.pest_label,
            "states": [dict(vars(state)) for state in self.states],
            "parameters": [dict(vars(parameter)) for parameter in self.parameters],
            "agents": [dict(vars(agent)) for agent in self.agents],
            "notes": list(self.notes),
        }
