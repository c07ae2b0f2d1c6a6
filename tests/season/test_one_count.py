import json

import pytest

import optbio
from references import built_in as reference


def test_a_season_that_goes_to_plan_keeps_the_rest_of_the_plan(solved):
    whole = solved("coconut-plantation")
    first, *rest = whole.schedule
    left = optbio.remaining(whole.problem, first.day + 3, optbio.Schedule([first]))
    spent = 300 + first.amount * 2e-6
    assert (left.limits.budget, left.visits.max) == (pytest.approx(12000 - spent), 3)
    result = optbio.solve(left)
    assert list(result.schedule) == rest
    assert result.verification.pest_days == pytest.approx(whole.verification.pest_days, rel=1e-8)


def test_a_new_count_replaces_the_simulated_pest():
    problem, made = optbio.load("coconut-early"), optbio.Schedule([(2, None, 1e6)])
    result = optbio.solve(optbio.remaining(problem, 8, made, count=9e6))
    states = optbio.verify(problem.replace({"horizon": 8}), made).trajectory.states
    initial = {name: values[-1] for name, values in states.items()} | {"H": 9e6}
    fresh = problem.replace({"horizon": 192, "model.initial": initial, "visits.max": 2})
    assert result.cost == pytest.approx(optbio.solve(fresh).cost, rel=1e-4)
    shifted = [(day - 8, agent, amount) for day, agent, amount in result.schedule]
    assert reference.simulate(fresh, shifted)[0] <= 2e7 * (1 + 1e-6)


def test_a_low_count_is_believed_over_a_simulated_breach():
    left = optbio.remaining(optbio.load("coconut-early"), 30, count={"H": 1e6, "P": 9e6, "I": 2e7})
    assert optbio.verify(left).passed


def test_a_count_above_the_eil_is_told_so():
    left = optbio.remaining(optbio.load("coconut-early", {"horizon": 60}), 10, count=2.5e7)
    assert "already above the EIL" in optbio.solve(left).message


def test_a_daily_model_is_recounted_by_stage_or_in_all():
    problem, made = (
        optbio.load("oleander-bay", {"horizon": 150}),
        optbio.Schedule([(0, "predator", 10)]),
    )
    left = optbio.remaining(problem, 40, made, {"pest": 4600, "adults": 1000})
    result = optbio.solve(left)
    course = result.untreated.trajectory
    assert course.pest[course.days == 40] == pytest.approx([4600])
    assert course.states["adults"][course.days == 40] == pytest.approx([1000])
    assert result.schedule
    assert all(release.day > 40 and release.day % 14 == 0 for release in result.schedule)


def test_the_command_takes_dates_and_refuses_releases_from_the_future(command, tmp_path):
    (tmp_path / "made.csv").write_text("date,amount\n2027-03-08,2500000000\n")
    common = [
        "replan",
        "coconut-plantation",
        "--made",
        "made.csv",
        "--count",
        "3e6",
        "--set",
        "agents.parasitoid.max=none",
        "--set",
        "limits.budget=3e4",
    ]
    result = json.loads(command(*common, "--day", "2027-03-11", "--json").stdout)
    assert (result["status"], result["problem"]["so_far"]["day"]) == ("solved", 10)
    assert "already made" in command(*common, "--day", "3").stderr
