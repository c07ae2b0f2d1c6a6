import casadi
import numpy as np
import pytest

import optbio
from optbio.models import MODELS
from optbio.models.symbolic import Buffered
from optbio.optimization.rosenbrock import smooth_floor, stepper
from optbio.optimization.rounding import to_plan
from optbio.optimization.task import dynamics_of

CASES = {
    "coconut-early": [(12.3, "parasitoid", 7e6), (30, "parasitoid", 3e7)],
    "mealybug-weekly": [
        (day, agent, 700) for day in (0.5, 61) for agent in ("parasitoid", "predator")
    ],
}


def test_the_step_is_of_fourth_order():
    model = MODELS["coconut-scale"]
    call = Buffered(stepper(model).attempt)
    carry, parameters, control = call.inputs
    parameters[:-1] = [each.value for each in model.parameters]

    def final_pest(count):
        carry[:5] = [1e7, 0, 5e6, 0, 0]
        for step in range(1, count + 1):
            carry[5], control[:] = 4, (8 * step / count, 1e9)
            call.run()
            carry[:] = call.outputs[0]
        return carry[0]

    coarse, fine = (final_pest(count) - final_pest(2048) for count in (64, 128))
    assert np.log2(coarse / fine) == pytest.approx(4, abs=0.3)


def test_the_smooth_floor_is_the_floor_away_from_its_stairs():
    for value in (0, 0.001, 0.5, 0.98, 1.02, 2.7):
        assert float(smooth_floor(casadi.DM(value))) == np.floor(value)
    values = smooth_floor(casadi.DM(np.linspace(0, 12, 120_001))).full().ravel()
    assert np.diff(values).min() + 1e-5 >= 0
    assert np.diff(values).max() < 0.01


@pytest.mark.parametrize("name", CASES)
def test_the_response_agrees_with_the_verifier_even_when_stiff(name):
    problem, schedule = optbio.load(name), optbio.Schedule(CASES[name])
    plan, truth = to_plan(problem, schedule), optbio.verify(problem, schedule)
    edges = np.array([problem.limits.eil_from, problem.horizon])
    for precise, tolerance in ((False, 2e-4), (True, 3e-6)):
        response = dynamics_of(problem).respond(plan.days, plan.amounts, edges, precise)
        assert response.highest[0] == pytest.approx(truth.peak, rel=tolerance)
        assert response.pest_days == pytest.approx(truth.pest_days, rel=tolerance)


@pytest.mark.parametrize(("precise", "tolerance"), [(False, 2e-2), (True, 5e-4)])
@pytest.mark.parametrize("name", CASES)
def test_derivatives_match_finite_differences(name, precise, tolerance):
    problem = optbio.load(name)
    plan, shooting = to_plan(problem, optbio.Schedule(CASES[name])), dynamics_of(problem)
    edges = np.linspace(2.1, problem.horizon, 70)
    table = np.column_stack([plan.amounts, plan.days])
    found = shooting.respond(plan.days, plan.amounts, edges, precise).derivatives(True)

    def outputs(changed):
        response = shooting.respond(changed[:, -1], changed[:, :-1], edges, True)
        return np.append(response.highest, response.pest_days / problem.horizon)

    for cell in np.ndindex(table.shape):
        step = np.zeros_like(table)
        step[cell] = 1e-2 if cell[1] == table.shape[1] - 1 else 1e-3 * table[cell]
        expected = (outputs(table + step) - outputs(table - step)) / (2 * step[cell])
        slopes = found[:, *cell] / np.append(np.ones(69), problem.horizon)
        assert np.abs(slopes - expected).max() < tolerance * np.abs(expected).max()
