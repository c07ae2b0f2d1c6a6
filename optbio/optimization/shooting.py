"""The response of a continuous model, by single shooting with adaptive steps."""

import copy
from functools import cache

import numpy as np

from optbio.arrays import Floats, Integers
from optbio.models.model import ContinuousModel
from optbio.models.symbolic import Buffered
from optbio.optimization.response import Diverged, Response
from optbio.optimization.rosenbrock import stepper
from optbio.problem import Problem, Schedule
from optbio.problem.climate import weather_of
from optbio.simulation.verifier import simulate

_MOST_ATTEMPTS = 200_000
_MOST_REJECTIONS = 60
# Up to this many states, short steps are cheap enough for the search too.
_SMALL_MODEL = 4
# By small model, then by precise. The pest's own error is about a hundredth of these.
_TOLERANCES = ((2e-3, 2e-5), (1e-4, 1e-6))


class Shooting:
    def __init__(self, problem: Problem, model: ContinuousModel) -> None:
        functions = stepper(model)
        self._attempt = Buffered(functions.attempt)
        self._rates = Buffered(functions.rates)
        self._functions = functions
        self._parameters = [*problem.model.parameter_values.values(), 0.0]
        self._temperatures = weather_of(problem).mean if model.uses_weather else None
        self._attempt.inputs[1][:] = self._rates.inputs[1][:] = self._parameters
        self._is_small = len(model.states) <= _SMALL_MODEL
        self._horizon = problem.horizon
        self._initial = np.array([*problem.model.initial_values.values(), 0.0])
        self._size = len(self._initial)
        one_insect = [np.append(model.release({}, name), 0) for name in problem.agents]
        self._per_amount = np.array(one_insect) / problem.site.size
        self._attempt_work = functions.attempt.n_instructions() + 1000
        self.work = self.begins = 0.0
        if problem.so_far:
            self.begins, self._initial = problem.so_far.day, simulate(problem, Schedule()).present

    def resumed(self, days: Floats, amounts: Floats, begin: float, end: float) -> "Shooting":
        later = copy.copy(self)
        if begin > self.begins:
            later._horizon, tolerance = begin, _TOLERANCES[self._is_small][True]
            _, ends, _ = later._integrate(days, amounts @ self._per_amount, tolerance)
            later._initial = np.append(ends[-1, : self._size - 1], 0.0)
        later.begins, later._horizon = begin, end
        return later

    def respond(self, days: Floats, amounts: Floats, edges: Floats, precise: bool) -> Response:
        tolerance = _TOLERANCES[self._is_small][precise]
        doses = amounts @ self._per_amount
        starts, ends, firsts = self._integrate(days, doses, tolerance)
        time = self._size
        steps, weights, at_end = _locate_highest(
            starts[:, time], ends[:, time], ends[:, -4:], edges
        )

        @cache
        def derivatives(times: bool) -> Floats:
            transitions = self._transitions(starts, ends, firsts, precise)
            return self._chain(transitions, doses, starts, ends, firsts, steps, weights, at_end)

        highest = np.einsum("wi,wi->w", weights, ends[steps, -4:])
        if not np.isfinite(highest).all():
            raise Diverged
        return Response(highest, float(ends[-1, time - 1]), derivatives)

    def _integrate(
        self, days: Floats, doses: Floats, tolerance: float
    ) -> tuple[Floats, Floats, list[int]]:
        """The start and end of every step, and the first step after each visit."""
        size, run = self._size, self._attempt.run
        (carry, parameters, control), (result,) = self._attempt.inputs, self._attempt.outputs
        carry[:] = 0
        carry[: size + 2] = *self._initial, self.begins, 0.05
        control[1] = tolerance
        ends, firsts = [carry.copy()], []
        time, rejections, attempts = self.begins, 0, 0
        for visit, stop in enumerate([*days.tolist(), self._horizon]):
            control[0] = stop
            while time < stop:
                if self._temperatures is not None:
                    # The temperature jumps at midnight, so no step may cross one.
                    control[0], parameters[-1] = (
                        min(stop, int(time) + 1),
                        self._temperatures[int(time)],
                    )
                run()
                carry[:] = result
                attempts += 1
                reached = result.item(size)
                if reached > time:
                    ends.append(result.copy())
                    time, rejections = reached, 0
                elif (rejections := rejections + 1) > _MOST_REJECTIONS:
                    raise Diverged
                if attempts > _MOST_ATTEMPTS:
                    raise Diverged
            if visit < len(days):
                carry[:size] += doses[visit]
                firsts.append(len(ends) - 1)
        self.work += attempts * self._attempt_work + 100_000
        log = np.array(ends)
        starts = log[:-1, : size + 1].copy()
        for first, dose in zip(firsts, doses, strict=True):
            starts[first : first + 1, :size] += dose
        return starts, log[1:], firsts

    def _chain(
        self,
        transitions: Floats,
        doses: Floats,
        starts: Floats,
        ends: Floats,
        firsts: list[int],
        steps: Integers,
        weights: Floats,
        at_end: Integers,
    ) -> Floats:
        size, agents = self._size, len(self._per_amount)
        derivatives = np.zeros((len(steps) + 1, len(firsts), agents + 1))
        rows = np.einsum("wi,wij->wj", weights, transitions[steps, size:])
        by_decision = np.zeros((size, len(firsts) * (agents + 1)))
        flat = derivatives.reshape(len(derivatives), -1)
        bounds = np.searchsorted(steps, [*firsts, len(starts)])
        for visit, (first, last) in enumerate(zip(firsts, [*firsts[1:], len(starts)], strict=True)):
            column = visit * (agents + 1)
            by_decision[:, column : column + agents] = self._per_amount.T
            if first < len(starts):
                # A later release keeps the rates from before it for that much longer.
                after = starts[first] - np.append(doses[visit + 1 : _past(firsts, visit)].sum(0), 0)
                before = after - np.append(doses[visit], 0)
                by_decision[:, column + agents] = self._rates_at(before) - self._rates_at(after)
            if last > first:
                windows = slice(bounds[visit], bounds[visit + 1])
                flat[windows] = rows[windows] @ by_decision
                by_decision = transitions[last - 1, :size] @ by_decision
        flat[-1] = by_decision[-1]
        # A peak at the instant of a release moves with that release.
        visit_at = {first: visit for visit, first in reversed(list(enumerate(firsts)))}
        for window in np.flatnonzero(at_end >= 0):
            step, side = steps[window], at_end[window]
            if step + side in visit_at:
                derivatives[window, visit_at[step + side], agents] += ends[step, 2 * side - 3]
        if not np.isfinite(derivatives).all():
            raise Diverged
        return derivatives

    def _transitions(self, starts: Floats, ends: Floats, firsts: list[int], exact: bool) -> Floats:
        """Each step's derivatives by the state just after the last visit before it."""
        size, functions = self._size, self._functions
        function = functions.exact_derivative if exact else functions.quick_derivative
        call = Buffered(function)
        points, call.inputs[1][:] = call.inputs[0], self._parameters
        matrix = call.outputs[0].reshape(size + 4, size)
        transitions = np.zeros((len(starts), size + 4, size))
        steps, restarts = range(min(firsts, default=len(starts)), len(starts)), set(firsts)
        pairs = np.hstack([starts, ends[:, : size + 1]])
        for step in steps:
            points[:] = pairs[step]
            if self._temperatures is not None:
                call.inputs[1][-1] = self._temperatures[int(pairs[step, size])]
            call.run()
            if step in restarts:
                transitions[step] = matrix
            else:
                np.dot(matrix, transitions[step - 1, :size], out=transitions[step])
        self.work += len(steps) * (function.n_instructions() + 1000) + 100_000
        return transitions

    def _rates_at(self, point: Floats) -> Floats:
        self._rates.inputs[0][:] = point
        if self._temperatures is not None:
            self._rates.inputs[1][-1] = self._temperatures[int(point[-1])]
        self._rates.run()
        return self._rates.outputs[0].copy()


def _past(firsts: list[int], visit: int) -> int:
    """The first visit that comes later than this one."""
    return visit + firsts[visit:].count(firsts[visit])


def _locate_highest(
    starts: Floats, ends: Floats, pests: Floats, edges: Floats
) -> tuple[Integers, Floats, Integers]:
    """Where the pest is highest in each window, on the cubic through each step's ends.

    Gives the step; the weights of its four pest values; and 0 or 1 if the place is that end of
    the step and lies inside the window, else -1. The pest is thus held between the steps too.
    """
    cuts = np.union1d(edges, starts[(starts > edges[0]) & (starts < edges[-1])])
    step = np.searchsorted(starts, cuts[:-1], side="right") - 1
    window = np.searchsorted(edges, cuts[:-1], side="right") - 1
    origin, length = starts[step], (ends - starts)[step]
    first, last = (cuts[:-1] - origin) / length, (cuts[1:] - origin) / length
    p0, s0, p1, s1 = pests[step].T
    c1 = s0 * length
    c2 = 3 * (p1 - p0) - 2 * c1 - s1 * length
    c3 = p1 - p0 - c1 - c2
    with np.errstate(all="ignore"):
        root = np.sqrt(c2 * c2 - 3 * c3 * c1)
        crest = np.where(c2 > 0, -(c2 + root) / (3 * c3), c1 / (root - c2))
        places = np.array([first, last, np.fmin(np.fmax(crest, first), last)])
        values = p0 + places * (c1 + places * (c2 + places * c3))
    best = values.argmax(axis=0)
    pieces = np.arange(len(step))
    order = np.lexsort((values[best, pieces], window))
    piece = order[np.searchsorted(window, np.arange(len(edges) - 1), side="right") - 1]
    u, h = places[best[piece], piece], length[piece]
    rise = u * u * (3 - 2 * u)
    weights = np.array([1 - rise, h * u * (1 - u) ** 2, rise, h * u * u * (u - 1)]).T
    at_start = (u == 0) & (cuts[piece] > edges[:-1])
    at_finish = (u == 1) & (cuts[piece + 1] < edges[1:])
    return step[piece], weights, np.where(at_start, 0, np.where(at_finish, 1, -1))
