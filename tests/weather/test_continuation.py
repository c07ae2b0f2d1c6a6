import datetime as dt

import numpy as np
import pytest

import optbio
from optbio import InputError

START = dt.date(2027, 4, 5)


def record(path, first, temperatures):
    days = (first + dt.timedelta(each) for each in range(len(temperatures)))
    lines = (f"{day},{n - 4},{n + 4}" for day, n in zip(days, temperatures, strict=True))
    path.write_text("\n".join(["date,tmin (°C),tmax (°C)", *lines]), encoding="utf-8")
    return str(path)


def degree_days(weather, **more):
    """The pest is the sum of the daily mean temperatures."""
    own = {"pest": "x", "initial": {"x": 0, "y": 0}, "equations": {"x": "temperature", "y": "0"}}
    keys = {"model": {"own": own | {"agents": {"enemy": "y"}}}, "agents": {"enemy": {}}}
    return optbio.Problem(horizon=30, start=START, weather=weather, **keys, **more)


def total(weather):
    return optbio.verify(degree_days(weather)).trajectory.pest[-1]


@pytest.fixture
def logger(tmp_path):
    """Ten cold days, and then 28 at 20 °C on average, of which the last ten are the season's."""
    warm = np.repeat([17, 19, 21, 23], 7)
    return record(tmp_path / "logger.csv", START - dt.timedelta(28), [*[5] * 10, *warm])


def test_a_record_that_ends_early_is_refused_with_the_fix(logger):
    with pytest.raises(InputError, match=r"weather\.then"):
        total({"file": logger})


@pytest.mark.parametrize(("then", "mean"), [("recent", 20), (25, 25), ("25,5", 25.5)])
def test_what_follows_a_record(logger, then, mean):
    assert total({"file": logger, "then": then}) == pytest.approx(3 * 21 + 7 * 23 + 20 * mean)


def test_the_result_says_which_days_were_not_recorded(logger):
    found = optbio.verify(degree_days({"file": logger, "then": "recent"})).to_dict()["weather"]
    assert "2027-04-15" in str(found["not_recorded"])


def test_earlier_years_give_the_same_dates(tmp_path):
    first = dt.date(2025, 1, 1)
    days = [first + dt.timedelta(each) for each in range((START - first).days + 10)]
    path = record(tmp_path / "years.csv", first, [(d.year - 2020) * 2 + d.month for d in days])
    assert total({"file": path, "then": "years"}) == pytest.approx(10 * 18 + 16 * 15 + 4 * 16)


def test_a_forecast_joins_the_record_and_does_not_replace_it(logger, tmp_path):
    forecast = record(tmp_path / "forecast.csv", START + dt.timedelta(8), [30] * 7)
    found = total({"file": [logger, forecast], "then": 10})
    assert found == pytest.approx(3 * 21 + 7 * 23 + 5 * 30 + 15 * 10)


def test_the_draws_vary_only_the_days_to_come(logger):
    doubts = {"counts": {"x": {"sample": 1}}, "uncertainty": {"pest_factor": [0.9, 1.1]}}
    problem = degree_days({"file": logger, "then": "recent"}, **doubts)
    course = optbio.forecast(problem, [{"day": 5, "x": 109}]).course
    assert course[5]["low"] == pytest.approx(course[5]["high"])
    assert course[-1]["low"] + 30 < 224 + 400 < course[-1]["high"] - 30
