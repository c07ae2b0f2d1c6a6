"""`sensitivity`: Latin hypercube samples, and partial rank correlation coefficients."""

import math
import numbers
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import stats

from optbio.arrays import Floats
from optbio.errors import InputError
from optbio.optimization.clock import Progress
from optbio.optimization.solving import solving
from optbio.problem import Problem
from optbio.simulation import judge
from optbio.simulation.verifier import require_problem
from optbio.text import suggestion
from optbio.workers import Failure, Workers

if TYPE_CHECKING:
    import pandas

MOST_SAMPLES = 100_000


@dataclass(frozen=True)
class Sensitivity:
    """`rows` has the PRCC and its p-value for each output and input; None if the output is flat.

    A sample with no feasible plan ranks as the dearest. `failed` ones are left out.
    """

    ranges: dict[str, tuple[float, float]]
    rows: list[dict[str, Any]]
    samples: int
    infeasible: int
    failed: int
    table: list[dict[str, float]] = field(repr=False)

    def to_frame(self) -> "pandas.DataFrame":
        import pandas

        return pandas.DataFrame(self.rows)

    def to_dict(self) -> dict[str, Any]:
        counts = {name: getattr(self, name) for name in ("samples", "infeasible", "failed")}
        return {"format": 1, **counts, "ranges": self.ranges, "prcc": self.rows}


def sensitivity(
    problem: Problem,
    parameters: Iterable[str] | None = None,
    *,
    spread: float = 0.25,
    samples: int = 200,
    least_cost: bool = True,
    seed: int = 0,
    workers: int | None = None,
    progress: Progress | None = None,
) -> Sensitivity:
    """How the untreated peak, the final density and the least cost follow each parameter.

    The ranges are those under `[uncertainty]`. Without any, or for other named `parameters`, they
    are the value times 1 ± `spread`.
    """
    require_problem(problem)
    ranges = _ranges(problem, None if parameters is None else list(parameters), spread)
    if not (isinstance(samples, numbers.Integral) and len(ranges) + 10 <= samples <= MOST_SAMPLES):
        raise InputError(f"samples: give {len(ranges) + 10} to {MOST_SAMPLES:,} for these inputs.")
    if not (isinstance(seed, numbers.Integral) and seed >= 0):
        raise InputError(f"seed: is {seed!r}. Give a whole number, 0 or more.")
    cube = stats.qmc.LatinHypercube(len(ranges), rng=seed).random(samples)
    lows, highs = np.array([*ranges.values()]).T
    inputs = [
        dict(zip(ranges, row, strict=True)) for row in (lows + cube * (highs - lows)).tolist()
    ]
    plain = {"uncertainty": None, "verify": None, "objective": {}, "limits.budget": None}
    base, wants_cost = problem.replace(plain), least_cost and problem.limits.eil is not None
    jobs = (
        (i, (base.replace({f"model.{k}": v for k, v in each.items()}), wants_cost))
        for i, each in enumerate(inputs)
    )
    outcomes: dict[int, dict[str, float] | Failure] = {}
    with Workers(workers) as pool:
        for index, outcome in pool.run(_outputs, jobs):
            outcomes[index] = outcome
            if progress:
                progress(f"{len(outcomes):,} of {samples:,} samples")
    table = [inputs[i] | out for i, out in sorted(outcomes.items()) if not isinstance(out, Failure)]
    if len(table) < len(ranges) + 10:
        first = next(each for each in outcomes.values() if isinstance(each, Failure))
        raise InputError(
            f"Too few samples could be run. Narrow the ranges. One said: {first.reason}"
        )
    design = np.array([[row[name] for name in ranges] for row in table])
    rows = [
        {"output": output, "input": name, "prcc": value, "p_value": p_value}
        for output in table[0]
        if output not in ranges
        for name, (value, p_value) in zip(
            ranges, prcc(design, np.array([r[output] for r in table])), strict=True
        )
    ]
    infeasible = sum(row.get("least_cost") == math.inf for row in table)
    return Sensitivity(ranges, rows, samples, infeasible, samples - len(table), table)


def _ranges(
    problem: Problem, names: list[str] | None, spread: float
) -> dict[str, tuple[float, float]]:
    if not 0 < spread < 1:
        raise InputError(f"spread: is {spread}. Give a fraction between 0 and 1, such as 0.25.")
    given = {
        f"{table}.{name}": (ends[0], ends[1])
        for table in ("parameters", "initial")
        for name, ends in getattr(problem.uncertainty, table, {}).items()
        if ends[0] < ends[1]
    }
    if names is None and given:
        return given
    values, ranges = problem.model.parameter_values, {}
    known = {each.name: each for each in problem.model.definition.parameters}
    for name in [name for name, value in values.items() if value] if names is None else names:
        if name not in values:
            raise InputError(f"parameters: the model has no '{name}'. {suggestion(name, values)}")
        low, high = sorted(values[name] * (1 + sign * spread) for sign in (-1, 1))
        key = f"parameters.{name}"
        ranges[key] = given.get(key, (low, high if known[name].allows(high) else 1.0))
        if ranges[key][0] == ranges[key][1]:
            raise InputError(f"parameters: {name} is 0. Give it a range under [uncertainty].")
    if not ranges:
        raise InputError("parameters: there is none to vary. Give ranges under [uncertainty].")
    return ranges


def _outputs(problem: Problem, wants_cost: bool) -> dict[str, float] | Failure:
    untreated = judge(problem)
    outputs = {"peak": untreated.peak, "final": float(untreated.trajectory.pest[-1])}
    if wants_cost:
        with solving("ipopt", None, 0, None, False) as run:
            attempt = run.planner.briefly().attempt(problem)
        if attempt.best is None and not attempt.is_conclusive:
            return Failure("The solver failed.")
        outputs["least_cost"] = attempt.best.cost if attempt.best else math.inf
    return outputs


def prcc(inputs: Floats, output: Floats) -> list[tuple[float | None, float | None]]:
    """For each column of `inputs`, the coefficient and its two-sided p-value."""
    count, width = inputs.shape
    if np.allclose(output, output[0], rtol=1e-7, atol=0):
        return [(None, None)] * width
    ranks, target = stats.rankdata(inputs, axis=0), stats.rankdata(output)
    found: list[tuple[float | None, float | None]] = []
    for column in range(width):
        others = np.column_stack([np.ones(count), np.delete(ranks, column, axis=1)])
        pair = np.column_stack([ranks[:, column], target])
        left = pair - others @ np.linalg.lstsq(others, pair)[0]
        is_explained = np.abs(left[:, 1]).max() < 1e-7
        value = 0.0 if is_explained else float(np.corrcoef(left.T)[0, 1])
        freedom = count - width - 1
        statistic = abs(value) * math.sqrt(freedom / max(1 - value**2, 1e-300))
        found.append((value, float(2 * stats.t.sf(statistic, freedom))))
    return found
