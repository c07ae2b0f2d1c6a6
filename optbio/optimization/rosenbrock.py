"""One step of the optimiser's integrator, written in CasADi so that it can be differentiated.

The method is RODAS (Hairer and Wanner, Solving Ordinary Differential Equations II): fourth order,
L-stable, and free of iteration, so a stiff start after a release costs only a few steps.
"""

from collections.abc import Callable
from functools import cached_property, lru_cache

import casadi

from optbio.models.model import ContinuousModel, Expression
from optbio.models.symbolic import dense_function, equations

_GAMMA = 0.25
_FIFTH = (1.221224509226641, 6.019134481288629, 12.53708332932087, -0.6878860361058950)
_A = (
    (),
    (1.544,),
    (0.9466785280815826, 0.2557011698983284),
    (3.314825187068521, 2.896124015972201, 0.9986419139977817),
    _FIFTH,
    (*_FIFTH, 1.0),
)
_C = (
    (),
    (-5.6688,),
    (-2.430093356833875, -0.2063599157091915),
    (-0.1073529058151375, -9.594562251023355, -20.47028614809616),
    (7.496443313967647, -10.24680431464352, -33.99990352819905, 11.70890893206160),
    (
        8.083246795921522,
        -7.981132988064893,
        -31.52159432874371,
        16.31930543123136,
        -6.058818238834054,
    ),
)
# By whether the equations depend on time: a long step could pass over a pulse of forcing.
_LONGEST_STEPS = {False: 15.0, True: 4.0}
_STAIR_WIDTH = 0.02


def smooth_floor(value: Expression) -> Expression:
    """Exact but for a narrow ramp at each stair. High stairs fade into their mean slope."""

    def ramp(fraction: Expression) -> Expression:
        clipped = casadi.fmin(casadi.fmax(fraction, 0), 1)
        return clipped**3 * (10 - 15 * clipped + 6 * clipped**2)

    stair = casadi.floor(value + 0.5)
    stairs = stair - 1 + casadi.if_else(stair == 0, value >= 0, 0)
    stairs += casadi.if_else(stair == 0, 0, ramp((value - stair) / _STAIR_WIDTH + 0.5))
    return stairs + ramp((casadi.fabs(value) - 4) / 4) * (value - 0.5 - stairs)


class Stepper:
    """CasADi functions on a point: the model's states, then pest-days, then time."""

    def __init__(self, model: ContinuousModel) -> None:
        system = equations(model, smooth_floor)
        self._system, self._parameters = system, system.parameters
        self._size = len(model.states) + 1
        self._point = casadi.vertcat(system.states, casadi.SX.sym("pest_days"), system.time)
        rates = casadi.vertcat(system.rates, system.pest, 1)
        pest_and_slope = casadi.vertcat(system.pest, casadi.jtimes(system.pest, self._point, rates))
        self._field = self._of_point(rates)
        self._jacobian = self._of_point(casadi.jacobian(rates, self._point))
        self._observe = self._of_point(pest_and_slope)
        self.rates = dense_function([self._point, self._parameters], [rates[:-1]])

    @cached_property
    def attempt(self) -> Expression:
        """Tries a step towards a stop. A rejected attempt leaves the point where it was.

        Takes (point, next length, largest sizes so far, 4 spare), parameters, (stop, tolerance).
        Gives the first again, its spare holding the pest and its slope at both ends of the step.
        """
        point, states, time = self._point, self._system.states, self._system.time
        proposed, stop, tolerance = (casadi.SX.sym(name) for name in ("h", "stop", "tolerance"))
        largest, spare = casadi.SX.sym("largest", self._size - 1), casadi.SX.sym("spare", 4)
        arrives = time + 1.05 * proposed >= stop
        length = casadi.if_else(arrives, stop - time, proposed)
        end, error = self._advance(length)
        sizes = casadi.fmax(casadi.fabs(states), casadi.fabs(end[:-2]))
        grown = casadi.fmax(largest, sizes)
        yardstick = sizes + 1e-2 * grown + 1e-3 * casadi.mmax(grown) + 1e-300
        excess = casadi.norm_2(error[:-2] / yardstick) / tolerance
        # Written so that NaN rejects the step and shrinks the next.
        accepted = excess <= 1
        factor = casadi.if_else(excess < 300, casadi.fmin(5, 0.85 * (excess + 1e-9) ** -0.25), 0.2)
        next_length = casadi.fmax(factor * length, accepted * arrives * proposed)
        reached = casadi.vertcat(end[:-1], casadi.if_else(arrives, stop, time + length))
        carried = casadi.vertcat(
            casadi.if_else(accepted, reached, point),
            casadi.fmin(_LONGEST_STEPS[casadi.depends_on(self._system.rates, time)], next_length),
            casadi.if_else(accepted, grown, largest),
            self._observe(point),
            self._observe(end),
        )
        inputs = [casadi.vertcat(point, proposed, largest, spare), self._parameters]
        return dense_function([*inputs, casadi.vertcat(stop, tolerance)], [casadi.cse(carried)])

    @cached_property
    def exact_derivative(self) -> Expression:
        """Of a step's new states, pest-days and four pest values, by its first ones; transposed.

        Takes the step's two points, end to end, and the parameters.
        """
        finish = casadi.SX.sym("finish", self._size + 1)
        end, _ = self._advance(finish[-1] - self._point[-1])
        outputs = casadi.vertcat(end[:-1], self._observe(self._point), self._observe(end))
        return self._of_step(finish, casadi.jacobian(outputs, self._point[:-1]))

    @cached_property
    def quick_derivative(self) -> Expression:
        """The same to third order, at a seventh of the cost for nine states.

        It takes one L-stable Obreshkov step of the sensitivity equations.
        """
        point, size = self._point, self._size
        finish = casadi.SX.sym("finish", size + 1)
        length = finish[-1] - point[-1]
        slope = self._jacobian(point)[:-1, :-1]
        change = casadi.jtimes(casadi.vec(slope), point, self._field(point)).reshape(slope.shape)
        last_slope, last_change = self._of_point(slope)(finish), self._of_point(change)(finish)
        curvature = last_slope @ last_slope + last_change
        identity = casadi.SX.eye(size)
        factors = _factorise(identity - 2 / 3 * length * last_slope + length**2 / 6 * curvature)
        columns = casadi.horzsplit(identity + length / 3 * slope)
        transition = casadi.horzcat(*(_solve(factors, column) for column in columns))
        observed = self._of_point(casadi.jacobian(self._observe(point), point[:-1]))
        rows = casadi.vertcat(transition, observed(point), observed(finish) @ transition)
        return self._of_step(finish, rows)

    def _advance(self, length: Expression) -> tuple[Expression, Expression]:
        """The point after a step, and an estimate of its error."""
        point = self._point
        matrix = casadi.SX.eye(self._size + 1) / (_GAMMA * length) - self._jacobian(point)
        factors = _factorise(matrix)
        stages: list[Expression] = []
        for weights, couplings in zip(_A, _C, strict=True):
            inner = point + sum(a * stage for a, stage in zip(weights, stages, strict=True))
            memory = sum(c / length * stage for c, stage in zip(couplings, stages, strict=True))
            stages.append(_solve(factors, self._field(inner) + memory))
        return inner + stages[-1], stages[-1]

    def _of_point(self, expression: Expression) -> Callable[[Expression], Expression]:
        function = casadi.Function("f", [self._point, self._parameters], [expression])
        return lambda point: function(point, self._parameters)

    def _of_step(self, finish: Expression, derivative: Expression) -> Expression:
        points = casadi.vertcat(self._point, finish)
        return dense_function([points, self._parameters], [casadi.cse(derivative.T)])


stepper = lru_cache(maxsize=32)(Stepper)


def _factorise(matrix: Expression) -> list[list[Expression]]:
    """LU factors without pivoting. A small pivot spoils the step, which is then taken shorter."""
    size = matrix.size1()
    rows = [[casadi.densify(matrix[i, j]) for j in range(size)] for i in range(size)]
    for k, pivot_row in enumerate(rows):
        pivot_row[k] = 1 / pivot_row[k]
        for row in rows[k + 1 :]:
            if not row[k].is_zero():
                row[k] = row[k] * pivot_row[k]
                for j in range(k + 1, size):
                    row[j] = row[j] - row[k] * pivot_row[j]
    return rows


def _solve(factors: list[list[Expression]], right: Expression) -> Expression:
    size = len(factors)
    values = casadi.vertsplit(casadi.densify(right))
    for i, row in enumerate(factors):
        values[i] -= sum(row[j] * values[j] for j in range(i) if not row[j].is_zero())
    for i, row in reversed(list(enumerate(factors))):
        known = sum(row[j] * values[j] for j in range(i + 1, size) if not row[j].is_zero())
        values[i] = (values[i] - known) * row[i]
    return casadi.vertcat(*values)
