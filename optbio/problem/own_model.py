"""A user's own model, from a TOML file or from Python."""

import math
from functools import lru_cache
from types import SimpleNamespace
from typing import Annotated, Self

import casadi
from pydantic import StrictStr, model_validator

from optbio.models.expressions import (
    FUNCTIONS,
    NAME,
    SMOOTH_FUNCTIONS,
    ExpressionError,
    Node,
    evaluate,
    parse,
)
from optbio.models.model import ContinuousModel, Enemy, Expression, Parameter, State
from optbio.problem.fields import Count, Fault, Frozen, FrozenDict, NonNegative, Real, Section
from optbio.text import quoted, suggestion

MOST_STATES, MOST_PARAMETERS, MOST_AGENTS = 30, 200, 8
_BUILT_IN = ("pi", "t", "temperature")
# These head columns of a trajectory, beside the states.
_COLUMNS = ("day", "date")


class OwnModel(Section):
    """Equations give d/dt of each state. `agents` gives the state that each one is added to."""

    format: Count = 1
    title: StrictStr = ""
    unit: StrictStr = "unit"
    pest: StrictStr
    parameters: Annotated[dict[str, Real], Frozen] = FrozenDict()
    initial: Annotated[dict[str, NonNegative], Frozen]
    equations: Annotated[dict[str, StrictStr], Frozen]
    agents: Annotated[dict[str, StrictStr], Frozen] = FrozenDict()

    @property
    def definition(self) -> ContinuousModel:
        return _compiled(self)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.format != 1:
            raise Fault("format", "this optbio reads format 1. Upgrade optbio.")
        limits = {
            "equations": (1, MOST_STATES),
            "agents": (0, MOST_AGENTS),
            "parameters": (0, MOST_PARAMETERS),
        }
        for table, (least, most) in limits.items():
            if not least <= len(getattr(self, table)) <= most:
                raise Fault(table, f"must have from {least} to {most} entries.")
            for name in getattr(self, table):
                self._check_name(table, name)
        for name in sorted(self.initial.keys() ^ self.equations.keys()):
            lacking = "equations" if name in self.initial else "initial"
            raise Fault(
                f"{lacking}.{name}", "is missing. Each state needs a start and an equation."
            )
        for agent, state in self.agents.items():
            if state not in self.equations:
                fix = suggestion(state, self.equations)
                raise Fault(f"agents.{agent}", f"{quoted(state)} is not a state. {fix}")
        pest, _ = _trees(self)
        if pest.names.isdisjoint(self.equations):
            raise Fault(
                "pest", f"uses no state. Name one, such as {quoted(next(iter(self.equations)))}."
            )
        return self

    def _check_name(self, table: str, name: str) -> None:
        pattern_holds = NAME.fullmatch(name.replace("-", "_") if table == "agents" else name)
        if not pattern_holds or name.startswith("_") or len(name) > 60:
            raise Fault(
                f"{table}.{name[:60]}", "is not a name. Use a letter, then letters, digits or _."
            )
        is_column = table == "equations" and (
            name in _COLUMNS or (name == "pest" != self.pest.strip())
        )
        is_taken = name in (*_BUILT_IN, *FUNCTIONS) or (
            table == "parameters" and name in self.equations
        )
        if is_column or (is_taken and table != "agents"):
            raise Fault(
                f"{table}.{name}", "that name already means something else. Choose another."
            )


def _trees(own: OwnModel) -> tuple[Node, dict[str, Node]]:
    names = [*own.equations, *own.parameters]
    key = "pest"
    try:
        pest = parse(own.pest, [*names, "pi"], SMOOTH_FUNCTIONS)
        rates = {}
        for state, text in own.equations.items():
            key = f"equations.{state}"
            rates[state] = parse(text, [*names, *_BUILT_IN])
    except ExpressionError as error:
        raise Fault(key, str(error)) from None
    return pest, rates


@lru_cache(maxsize=32)
def _compiled(own: OwnModel) -> ContinuousModel:
    pest, trees = _trees(own)

    def rates(x: SimpleNamespace, p: SimpleNamespace, t: Expression) -> dict[str, Expression]:
        values = vars(x) | vars(p) | {"pi": casadi.SX(math.pi), "t": t}
        return {state: evaluate(tree, values) for state, tree in trees.items()}

    return ContinuousModel(
        name="your model",
        title=own.title or "Your own model",
        source="equations given with the problem",
        unit=own.unit,
        pest_label="pests",
        pest_stages=tuple(name for name in own.equations if name in pest.names),
        states=tuple(
            State(name, own.initial[name], f"d/dt = {text}") for name, text in own.equations.items()
        ),
        parameters=tuple(
            Parameter(name, value, "", "assumed", "", "any")
            for name, value in own.parameters.items()
        ),
        agents=tuple(Enemy(name, state, name, (state,)) for name, state in own.agents.items()),
        pest=lambda x, p: evaluate(pest, vars(x) | vars(p) | {"pi": casadi.SX(math.pi)}),
        rates=rates,
        uses_weather=any("temperature" in tree.names for tree in trees.values()),
    )
