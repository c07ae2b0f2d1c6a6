"""A daily model with its parameters and weather filled in, ready to be stepped."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import lru_cache
from types import SimpleNamespace

import casadi
import numpy as np

from optbio.arrays import Floats
from optbio.models.model import DailyModel, Expression
from optbio.models.symbolic import dense_function

Layout = tuple[tuple[str, int], ...]


@dataclass(frozen=True, eq=False)
class DailySystem:
    """`step(state, drivers[day], constants)` is the state a day later."""

    step: Expression
    drivers: Floats
    constants: Floats


def daily_system(
    model: DailyModel, values: Mapping[str, float], tmin: Floats, tmax: Floats, radiation: Floats
) -> DailySystem:
    daily = {
        name: each.reshape(len(tmin), -1)
        for name, each in model.drivers(values, tmin, tmax, radiation).items()
    }
    fixed = model.constants(values)
    layouts = (
        tuple((name, each.shape[-1]) for name, each in named.items()) for named in (daily, fixed)
    )
    return DailySystem(
        _step(model, *layouts), np.hstack([*daily.values()]), np.concatenate([*fixed.values()])
    )


@lru_cache(maxsize=8)
def _step(model: DailyModel, daily: Layout, fixed: Layout) -> Expression:
    state = casadi.SX.sym("state", len(model.pest))
    (drivers, d), (constants, c) = _symbols(daily), _symbols(fixed)
    return dense_function([state, drivers, constants], [casadi.cse(model.step(state, d, c))])


def _symbols(layout: Layout) -> tuple[Expression, SimpleNamespace]:
    parts = {name: casadi.SX.sym(name, size) for name, size in layout}
    return casadi.vertcat(*parts.values()), SimpleNamespace(**parts)
