import datetime as dt
import pickle

import numpy as np
import pytest

import optbio

CLEAN = """title = "Côte nord"
horizon = 60
[model]
name = "coconut-scale"
[limits]
eil = 2e7
[agents.parasitoid]
price = 1e-4
"""


@pytest.fixture
def read(tmp_path):
    def read(content):
        path = tmp_path / "block.toml"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return optbio.load(path)

    return read


@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-16-le"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.replace(" = ", "\xa0=\xa0"),
    ],
    ids=range(7),
)
def test_a_file_as_saved_reads_like_a_clean_one(read, content):
    assert read(content) == read(CLEAN)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("horizon", "horizn", "horizn: unknown key. Did you mean 'horizon'"),
        ("eil", "EIL", "limits.EIL: unknown key. Did you mean 'eil'"),
        ("price", "prise", "agents.parasitoid.prise: unknown key. Did you mean 'price'"),
        ("horizon = 60", "horizon = 60\nbudget = 5", r"budget: .* Move it under \[limits\]"),
        ("horizon = 60", "", "horizon: is missing. Add"),
        ("1e-4", "-1", "price: is -1.*0 or more"),
        ("2e7", "nan", "limits.eil: must be a finite number"),
        ("2e7", "inf", "limits.eil: .*leave the key out"),
        ("2e7", "0", "limits.eil: .*above 0"),
        ("2e7", '"2e7"', "limits.eil: must be a number.*without quotes"),
        ("2e7", "true", "limits.eil: must be a number"),
        ("2e7", "20,000,000", "line 6.*no separators"),
        ('"coconut-scale"', "“coconut-scale”", "line 4.*curly quotes"),
        ("coconut-scale", "coconut", "Did you mean 'coconut-scale'"),
        ("agents.parasitoid", "agents.predator", "no such agent.*parasitoid"),
        ("[limits]", "parameters = { B = 1 }\n[limits]", "parameters.B: .*Did you mean 'b'"),
        ("[limits]", "parameters = { k = 0 }\n[limits]", "parameters.k: must be positive"),
        ("[limits]", "initial = { H = -1 }\n[limits]", "initial.H: .*0 or more"),
        ("60", "1e9", "over the limit of 7,320"),
        ("60", "60\nformat = 2", "Upgrade optbio"),
        ("60", '60\nstart = "01/02/2027"', "not one clear date"),
        ("eil = 2e7", "eil = 2e7\neil = 1", "line 7.*given twice"),
        ("eil = 2e7", "eil_from = 61", "past the horizon"),
        ("eil = 2e7", "eil_from = 2027-03-05", "needs the date of day 0"),
        ("eil = 2e7", "[visits]\ndays = [0, 61]", "visits.days: day 61 is past the horizon"),
        ("eil = 2e7", "[visits]\ndays = []", "visits.days: is empty"),
        ("eil = 2e7", "[visits]\ndays = [9]\nwindow = [0, 5]", "none is inside visits.window"),
        ("eil = 2e7", "[visits]\nevery = 1e-9", "over the limit of 8,000"),
        ("eil = 2e7", "[visits]\nmax = 100000", "over the limit of 1,000"),
        ("eil = 2e7", "[visits]\nmax = 2.5", "whole number"),
        ("eil = 2e7", "[visits]\nany_time = true", "visits.max: is needed"),
        ("eil = 2e7", "[visits]\nevery = 2\ndays = [0]", "Keep one"),
        ("eil = 2e7", "[visits]\nwindow = [9, 3]", "first day and then the last"),
        ("eil = 2e7", '[objective]\nminimize = "pest_days"', "Did you mean 'pest-days'"),
        ("eil = 2e7", '[objective]\nminimize = "loss"', "objective.damage: is needed"),
        ("1e-4", "1\nmin = 5\nmax = 4", "Lower min or raise max"),
        ("1e-4", "1\npack = 5\nmax = 4", "Raise max to 5"),
    ],
)
def test_a_mistake_gets_one_line_with_the_file_the_cause_and_the_fix(read, old, new, message):
    with pytest.raises(optbio.InputError, match=message) as caught:
        read(CLEAN.replace(old, new))
    assert "block.toml" in str(caught.value)
    assert "\n" not in str(caught.value)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (CLEAN + "#" * 1_000_000, "over the limit of 1 MB"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "not readable text"),
        ("a = " + "[" * 5000, "nested too deeply"),
        ("", "horizon: is missing"),
    ],
    ids=["large", "binary", "nested", "empty"],
)
def test_a_file_that_is_no_problem_is_refused(read, content, message):
    with pytest.raises(optbio.InputError, match=message):
        read(content)


def test_a_misspelt_example_is_suggested():
    with pytest.raises(optbio.InputError, match="Did you mean 'coconut-early'"):
        optbio.load("coconut-erly")


def test_a_problem_is_a_value(read):
    problem = read(CLEAN)
    changed = problem.replace({"limits.eil": np.float32(1e7), "model.parameters.b": 0.3})
    assert (problem.limits.eil, changed.limits.eil) == (2e7, 1e7)
    assert not problem.model.parameters
    assert pickle.loads(pickle.dumps(changed)) == changed
    assert len({problem, read(CLEAN), changed}) == 2
    with pytest.raises(ValueError, match="frozen"):
        problem.limits.eil = 1
    with pytest.raises(TypeError, match="replace"):
        changed.model.parameters["b"] = 1


def test_replace_removes_switches_and_checks():
    problem = optbio.load("coconut-early")
    assert problem.replace({"limits.eil": None}).limits.eil is None
    assert not problem.replace({"visits.every": 7}).visits.any_time
    for value in (1, None):
        with pytest.raises(optbio.InputError, match="Did you mean 'budget'"):
            problem.replace({"limits.budgte": value})


def test_a_problem_is_built_in_code_with_dates_for_days():
    problem = optbio.Problem(
        title="<b>",
        horizon=60,
        start=dt.date(2027, 3, 1),
        model={"name": "coconut-scale"},
        visits={"days": [dt.date(2027, 3, 8), 10]},
        agents={"parasitoid": {}},
    )
    assert problem.visits.days == (7, 10)
    assert "<b>" not in problem._repr_html_()
    assert optbio.Problem(**problem.to_dict()).to_dict() == problem.to_dict()
