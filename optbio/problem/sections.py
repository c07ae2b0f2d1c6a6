"""The tables of a problem file, each with the checks that need no other table."""

import math
import numbers
import os
from collections.abc import Iterable, Mapping
from typing import Annotated, Any, Literal, NoReturn, Self, TypeVar

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    StrictBool,
    StrictStr,
    model_validator,
)

from optbio.models import MODELS, Model
from optbio.models.model import DailyModel
from optbio.text import exact, quoted, suggestion
from optbio.weather.climates import climates

MOST_DAYS = 7320
MOST_VISITS = 1000
MOST_CANDIDATE_DAYS = 8000
MOST_DRAWS = 100_000
LARGEST_NUMBER = 1e30

_Value = TypeVar("_Value")


class Fault(ValueError):
    """A mistake under `key`, relative to the table that found it."""

    def __init__(self, key: str, message: str) -> None:
        super().__init__(message)
        self.key = key


class FrozenDict(dict[str, _Value]):
    def _refuse(self, *args: object, **kwargs: object) -> NoReturn:
        raise TypeError("A problem cannot be changed in place. Use problem.replace({...}).")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return FrozenDict, (dict(self),)


def _real(value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise ValueError(
            f"must be a number, not {quoted(value)}. Write it without quotes or units, "
            "such as 2500 or 2.5e7."
        )
    if not (abs(value) <= LARGEST_NUMBER and (value == 0 or abs(value) >= 1 / LARGEST_NUMBER)):  # type: ignore[operator]
        raise ValueError(
            f"must be a finite number between 1e-30 and 1e30 in size, not {quoted(value)}. "
            "Give a real figure; for no limit, leave the key out."
        )
    return float(value)


def _whole(value: object) -> int:
    if not _real(value).is_integer():
        raise ValueError(f"must be a whole number, not {value}. Round it.")
    return int(_real(value))


def _path(value: object) -> object:
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def _code(value: object) -> object:
    return str(value) if isinstance(value, int) else value


Real = Annotated[float, BeforeValidator(_real)]
NonNegative = Annotated[float, Field(ge=0), BeforeValidator(_real)]
Positive = Annotated[float, Field(gt=0), BeforeValidator(_real)]
Count = Annotated[int, Field(ge=0), BeforeValidator(_whole)]
Frozen = AfterValidator(FrozenDict)


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)


class ModelChoice(Section):
    name: StrictStr
    parameters: Annotated[dict[str, Real], Frozen] = FrozenDict()
    initial: Annotated[dict[str, NonNegative], Frozen] = FrozenDict()
    spin_up: Count | None = None

    @property
    def uses_weather(self) -> bool:
        return isinstance(self.definition, DailyModel)

    @property
    def definition(self) -> Model:
        return MODELS[self.name]

    @property
    def parameter_values(self) -> dict[str, float]:
        defaults = {each.name: float(each.value) for each in self.definition.parameters}
        return defaults | dict(self.parameters)

    @property
    def initial_values(self) -> dict[str, float]:
        defaults = {each.name: float(each.initial) for each in self.definition.states}
        return defaults | dict(self.initial)

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.name not in MODELS:
            raise Fault("name", f"no model is {quoted(self.name)}. {suggestion(self.name, MODELS)}")
        if self.spin_up and not self.uses_weather:
            raise Fault("spin_up", f"{self.name} does not use past weather. Remove it.")
        if (self.spin_up or 0) > MOST_DAYS:
            raise Fault("spin_up", f"is over the limit of {MOST_DAYS:,} days. Shorten it.")
        self.check_values(self.parameters, self.initial)
        return self

    def check_values(
        self, parameters: Mapping[str, float], initial: Iterable[str], under: str = ""
    ) -> None:
        known = {each.name: each for each in self.definition.parameters}
        for name, value in parameters.items():
            key = f"{under}parameters.{name}"
            if name not in known:
                raise Fault(key, f"{self.name} has no such parameter. {suggestion(name, known)}")
            if not known[name].allows(value):
                raise Fault(
                    key,
                    f"must be {known[name].sign}, not {exact(value)}. "
                    f"`optbio models {self.name}` shows the usual value.",
                )
        states = self.definition.state_names
        for name in initial:
            if name not in states:
                raise Fault(
                    f"{under}initial.{name}",
                    f"{self.name} has no such state. {suggestion(name, states)}",
                )


class Site(Section):
    size: Positive = 1.0


class Objective(Section):
    minimize: Literal["cost", "pest-days", "peak", "loss"] = "cost"
    damage: NonNegative | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.minimize == "loss" and self.damage is None:
            raise Fault(
                "damage", 'is needed with minimize = "loss". Give the money lost per pest per day.'
            )
        return self


class Limits(Section):
    eil: Positive | None = None
    eil_from: NonNegative = 0.0
    budget: NonNegative | None = None


class Visits(Section):
    cost: NonNegative = 0.0
    max: Count | None = None
    min_gap: NonNegative = 0.0
    window: tuple[NonNegative, ...] | None = None
    every: Positive | None = None
    days: tuple[NonNegative, ...] | None = None
    any_time: StrictBool = False

    @model_validator(mode="after")
    def _check(self) -> Self:
        modes = [key for key in ("every", "days") if getattr(self, key) is not None]
        modes += ["any_time"] * self.any_time
        if len(modes) > 1:
            raise Fault(modes[1], f"cannot be used with {modes[0]}. Keep one of the two.")
        if self.any_time and self.max is None:
            raise Fault("max", "is needed with any_time = true. Give the most visits, such as 3.")
        if self.max is not None and self.max > MOST_VISITS:
            raise Fault("max", f"{self.max:,} is over the limit of {MOST_VISITS:,}. Lower it.")
        if self.window is not None and (len(self.window) != 2 or self.window[0] > self.window[1]):
            raise Fault("window", "must be the first day and then the last, such as [0, 60].")
        if self.days == ():
            raise Fault("days", "is empty. List the days of release, such as [0, 5, 15].")
        return self


class Agent(Section):
    price: NonNegative = 1.0
    min: NonNegative = 0.0
    max: NonNegative | None = None
    pack: Positive | None = None
    supply: NonNegative | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        # A max of 0 is the way to leave an agent out of a scenario.
        if self.max and self.min > self.max:
            raise Fault("min", f"{exact(self.min)} is above max. Lower min or raise max.")
        if self.max and self.pack and self.smallest_order > self.max * (1 + 1e-12):
            raise Fault(
                "pack",
                f"no whole number of packs of {exact(self.pack)} lies between min and max. "
                f"Raise max to {exact(self.smallest_order)} or more.",
            )
        return self

    @property
    def smallest_order(self) -> float:
        """The least that can be released at a visit, if anything is."""
        if self.pack is None:
            return self.min
        return self.pack * max(1.0, -(-self.min * (1 - 1e-12) // self.pack))


class WeatherChoice(Section):
    file: Annotated[StrictStr, BeforeValidator(_path)] | None = None
    climate: StrictStr | None = None
    constant: Real | None = None
    unit: Literal["C", "F", "0.1C"] | None = None
    station: Annotated[StrictStr, BeforeValidator(_code)] | None = None
    max_gap: Count = 7
    latitude: Real | None = None
    warming: Real = 0.0
    seed: Count = 0

    @model_validator(mode="after")
    def _check(self) -> Self:
        sources = [key for key in ("file", "climate", "constant") if getattr(self, key) is not None]
        if len(sources) > 1:
            raise Fault(sources[1], f"cannot be used with {sources[0]}. Keep one of the two.")
        if self.climate is not None and self.climate not in climates():
            fix = suggestion(self.climate, climates())
            raise Fault("climate", f"no built-in climate is {quoted(self.climate)}. {fix}")
        if self.constant is not None and self.unit not in (None, "C"):
            raise Fault("unit", "is for a file; constant is in °C. Convert it and remove the unit.")
        for key, most, unit in (
            ("constant", 57, "°C"),
            ("latitude", 90, "°"),
            ("warming", 20, "°C"),
        ):
            if abs(getattr(self, key) or 0) > most:
                raise Fault(key, f"is out of range. Give it in {unit}, from -{most} to {most}.")
        return self


class Replay(Section):
    problem: Annotated[StrictStr, BeforeValidator(_path)]
    scale: Positive | None = None


def _replay(value: object) -> object:
    return {"problem": value} if isinstance(value, str | os.PathLike) else value


class Verify(Section):
    also: tuple[Annotated[Replay, BeforeValidator(_replay)], ...] = ()


def _range(ends: tuple[float, ...]) -> tuple[float, ...]:
    if len(ends) != 2 or ends[0] > ends[1]:
        raise ValueError("must be the lowest value and then the highest, such as [0.37, 0.47].")
    return ends


class Uncertainty(Section):
    parameters: Annotated[
        dict[str, Annotated[tuple[Real, ...], AfterValidator(_range)]], Frozen
    ] = FrozenDict()
    initial: Annotated[
        dict[str, Annotated[tuple[NonNegative, ...], AfterValidator(_range)]], Frozen
    ] = FrozenDict()
    years: tuple[Count, ...] | None = None
    reliability: Real = 0.95
    draws: Count | None = None
    seed: Count = 0

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not 0 < self.reliability <= 0.999:
            raise Fault("reliability", "must be above 0 and at most 0.999. Write 95% as 0.95.")
        # With fewer, even no failure at all would not show the reliability.
        least = math.ceil(math.log(0.025) / math.log(self.reliability))
        if self.draws is not None and not least <= self.draws <= MOST_DRAWS:
            raise Fault("draws", f"must be from {least:,} to {MOST_DRAWS:,} for this reliability.")
        years = self.years
        if years is not None and not (len(years) == 2 and 1800 <= years[0] <= years[1] <= 2200):
            raise Fault("years", "must be the first year and then the last, such as [1995, 2005].")
        if not (self.parameters or self.initial or years):
            raise Fault("parameters", "nothing is uncertain. Give parameters, initial or years.")
        return self
