"""Kept sites: their files, and changes to them. Nothing here waits for a plan."""

import itertools
import json
import os
import shutil
from pathlib import Path

import pytest

import optbio
from optbio.app.server import application
from optbio.app.sites import journal
from optbio.app.sites.farm import Farm
from optbio.app.sites.folder import SitesFolder
from optbio.app.sites.site import Site
from tests.app.farm import TUNNEL, Tab, day, in_process
from tests.places import STORED
from tests.report.test_reports import AWKWARD

SOAP = {"name": "soap", "cost": "100", "kills": "70", "eggs": "0", "days": "0"}


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    folder = tmp_path_factory.mktemp("farm").resolve() / "sites"
    with application(None, folder) as app:
        yield app, folder


@pytest.fixture
def folder(served, monkeypatch):
    monkeypatch.setattr(Farm, "replan", lambda *_: None)
    yield served[1]
    shutil.rmtree(served[1], ignore_errors=True)


@pytest.fixture
def new_tab(served, folder):
    return lambda site="": Tab(in_process(served[0]), site)


@pytest.fixture
def tab(new_tab):
    return new_tab().add()


def texts(folder):
    return {path.name: path.read_text() for path in folder.iterdir() if path.is_file()}


def problem(folder, name="tunnel-1"):
    return optbio.load(folder / name / "problem.toml")


@pytest.mark.parametrize("key", [None, "", "wrong", "é"])
def test_without_the_key_nothing_of_a_site_is_served(served, tab, key):
    client = served[0].test_client()
    headers = {"Origin": "http://localhost"} | ({} if key is None else {"X-Optbio-Key": key})
    for action in ("farm", "site", "delete", "report"):
        assert (
            client.post(f"/sites/{action}?site=tunnel-1", json={}, headers=headers).status_code
            == 403
        )
    for path in ("/", "/sites"):
        assert not any(
            each in client.get(path).text for each in (served[0].config["KEY"], "Tunnel 1")
        )


def test_the_folder_is_named_and_is_made_only_with_the_first_site(new_tab, folder):
    assert str(folder) in new_tab().ask("farm")["panels"]["view"]
    assert not folder.exists()


def test_the_short_form_gives_the_limit_and_the_start_in_the_models_units(tab, folder):
    found = problem(folder)
    start = found.model.initial_values
    assert (found.limits.eil, found.agents["persimilis"].price) == (1000, 0.012)
    assert start["mite.juvenile"] + start["mite.adult"] == pytest.approx(9.5 / 0.6, rel=0.01)
    assert start["mite.egg"] / start["mite.adult"] == pytest.approx(10, rel=0.01)
    assert "mite.egg" in found.uncertainty.initial
    assert texts(folder / "tunnel-1")["counts.csv"] == f"date,samples,mites\n{day(0)},60,9\n"


def test_a_limit_on_cards_is_about_the_adults_alone(new_tab, folder):
    new_tab().add(pest="greenhouse-whitefly", counted="cards", limit="50", per_unit="0.5")
    found = problem(folder)
    assert (found.limits.eil, found.counts["cards"].sample) == (25, 2)
    course = optbio.verify(found.replace({"uncertainty": None})).trajectory
    assert course.pest == pytest.approx(course.states["whitefly.adult"])


def test_what_is_assumed_stays_empty_until_the_user_gives_it(tab, folder):
    assert (tab.page["typed"]["lead_time"], tab.page["typed"]["price"]) == ("", "24")
    before = texts(folder / "tunnel-1")
    assert tab.save("settings", {})["faults"] == {}
    assert texts(folder / "tunnel-1") == before
    tab.save("settings", {"lead_time": "3", "size": "4000", "per_unit": "200"})
    found = problem(folder)
    assert tab.page["typed"]["lead_time"] == "3"
    assert (found.agents["persimilis"].max, found.limits.eil) == (200_000, 2000)


@pytest.mark.parametrize(
    ("field", "text", "words"),
    [
        ("total", "1.5", "not the mean"),
        ("samples", "0", "above 0"),
        ("size", "big", "not a number"),
        ("date", "0027-04-05", "its year"),
        ("temperature", "", "or a logger's file"),
        ("temperature", "70", "out of range"),
        ("reliability", "100", "99.9%"),
        ("ends", day(-1), "after the last count"),
    ],
)
def test_a_mistake_stands_beside_its_field_and_nothing_is_saved(
    new_tab, folder, field, text, words
):
    assert words in new_tab().ask("add_site", TUNNEL | {field: text})["faults"][field]
    assert not folder.exists()


def test_a_visit_adds_its_count_and_releases_and_moves_the_horizon_on(tab, folder):
    release = {"other.0.date": day(5), "other.0.what": "persimilis", "other.0.amount": "8000"}
    order = {"other.1.date": day(12), "other.1.what": "persimilis", "other.1.amount": "4000"}
    assert tab.visit(7, 16, **release, **order)["faults"] == {}
    files = texts(folder / "tunnel-1")
    assert files["counts.csv"].endswith(f"{day(7)},60,16\n")
    assert files["made.csv"].endswith(f"{day(5)},persimilis,8000\n")
    assert files["ordered.csv"].endswith(f"{day(12)},persimilis,4000\n")
    assert problem(folder).horizon == 42
    assert "already entered" in tab.visit(7, 16)["faults"]["visit.date"]
    tab.visit(14, 11)
    files = texts(folder / "tunnel-1")
    assert (files["made.csv"].count("persimilis"), files["ordered.csv"].count("persimilis")) == (
        2,
        0,
    )


def test_earlier_entries_can_be_corrected_and_the_start_follows(tab, folder):
    tab.visit(7, 16)
    first, second = tab.field("counted", ".total.mites")
    changes = {first: "90", first.replace("total.mites", "date"): day(-2)}
    assert (
        tab.save("correct", changes | {second.replace("total.mites", "remove"): "on"})["faults"]
        == {}
    )
    found = problem(folder)
    assert texts(folder / "tunnel-1")["counts.csv"] == f"date,samples,mites\n{day(-2)},60,90\n"
    assert (str(found.start), found.model.initial["mite.adult"]) == (day(-2), 30.2)
    last = {tab.field("counted", ".date")[0].replace("date", "remove"): "on"}
    assert "at least one count" in tab.save("correct", last)["faults"]["page"]


def test_a_file_of_counts_joins_the_entries_but_may_not_contradict_them(tab, folder):
    season = f"Date;Leaves;Mites;Predators\n{day(0)};60;9;1\n{day(7)};40;20;\n"
    assert tab.save("visit", {}, {"visit.counts": {"c.csv": season}})["faults"] == {}
    assert texts(folder / "tunnel-1")["counts.csv"].splitlines()[1:] == [
        f"{day(0)},60,9,",
        f"{day(0)},60,,1",
        f"{day(7)},40,20,",
    ]
    other = {"visit.counts": {"c.csv": season.replace(";9;", ";19;")}}
    assert "differs" in tab.save("visit", {}, other)["faults"]["visit.counts"]


def test_one_file_gives_the_whole_farm_its_counts_or_none_of_it(tab, new_tab, folder):
    new_tab().add(title="Beans", pest="pea-aphid", counted="aphids")
    leaves = "".join(f"tunnel 1,{day(7)},1,{each},\n" for each in (2, 0, 5))
    table = f"House,Date,Samples,Mites,Aphids\n{leaves}Beans,{day(7)},20,,4\n"
    before = texts(folder / "tunnel-1")
    for wrong, words in (
        (table.replace("Beans", "Peas"), "'Peas'"),
        (table.replace(",4\n", ",-4\n"), "Beans: "),
    ):
        assert (
            words
            in new_tab().ask("add_counts", {}, {"farm.counts": {"c.csv": wrong}})["faults"][
                "farm.counts"
            ]
        )
    assert texts(folder / "tunnel-1") == before
    assert new_tab().ask("add_counts", {}, {"farm.counts": {"c.csv": table}})["faults"] == {}
    assert texts(folder / "tunnel-1")["counts.csv"].endswith(f"{day(7)},3,7\n")
    assert texts(folder / "beans")["counts.csv"].endswith(f"{day(7)},20,4\n")


def test_a_loggers_files_are_kept_with_the_site_and_joined(new_tab, folder):
    def logger(days):
        return {"log.csv": "date,tmin (C),tmax (C)\n" + "".join(f"{day(n)},15,27\n" for n in days)}

    late = new_tab().ask(
        "add_site", TUNNEL | {"date": day(-30)}, {"weather.file": logger(range(-9, 0))}
    )
    assert "log.csv" in late["faults"]["weather.file"]
    tab = new_tab().add({"weather.file": logger(range(-9, 0))})
    assert tab.save("visit", {}, {"visit.weather": logger(range(7))})["faults"] == {}
    weather = problem(folder).weather
    assert [Path(each).name for each in weather.files] == ["weather-1-log.csv", "weather-2-log.csv"]
    assert (weather.then, weather.constant) == ("recent", None)
    tab.save("settings", {"temperature": "18"})
    assert (problem(folder).weather.files, problem(folder).weather.constant) == ((), 18)


def test_a_spray_must_say_what_it_does_to_each_enemy(tab, folder):
    typed = {f"spray.{name}": text for name, text in SOAP.items()}
    assert tab.save("add_spray", typed)["faults"] == {"spray.harm.persimilis": "Choose one."}
    tab.save("add_spray", typed | {"spray.harm.persimilis": "3", "spray.days": "7"})
    soap = problem(folder).sprays["soap"]
    assert [soap.kills[n] for n in ("mite.egg", "mite.adult", "persimilis.adult")] == [
        0,
        0.7,
        0.625,
    ]
    assert (1 - soap.residual.kills["persimilis.adult"]) ** 7 == pytest.approx(0.375, rel=1e-4)
    assert tab.visit(7, 3, **{"other.0.date": day(2), "other.0.what": "soap"})["faults"] == {}
    assert texts(folder / "tunnel-1")["made.csv"].endswith(f"{day(2)},soap,1\n")


def test_two_tabs_never_overwrite_each_other(tab, new_tab, folder):
    other = new_tab("tunnel-1")
    other.ask("site")
    tab.visit(7, 16)
    assert "changed in another tab" in other.visit(8, 5)["faults"]["page"]
    assert other.visit(8, 5)["faults"] == {}
    assert texts(folder / "tunnel-1")["counts.csv"].count("\n") == 4


def test_an_edit_from_outside_is_seen_and_nothing_of_it_is_lost(tab, folder):
    site, noted = folder / "tunnel-1", f"date,samples,mites,note\n{day(0)},60,9,by the door\n"
    (site / "counts.csv").write_text(noted)
    text = (site / "problem.toml").read_text().replace("lead_time = 5", "lead_time = 2  # by van")
    (site / "problem.toml").write_text(text)
    assert "outside the app" in tab.visit(7, 16)["faults"]["page"]
    assert tab.page["typed"]["lead_time"] == "2"
    assert "also kept" in tab.visit(7, 16)["notice"]
    assert noted in texts(site).values()
    assert texts(site)["problem.toml"] == text.replace("horizon = 35", "horizon = 42")


@pytest.mark.parametrize("step", range(14))
def test_a_change_that_is_cut_short_at_any_step_is_whole_or_absent(tab, folder, monkeypatch, step):
    site, calls = folder / "tunnel-1", itertools.count()
    old, new = texts(site), {"counts.csv": b"new counts", "made.csv": b"new releases"}

    def mortal(function):
        def call(*arguments, **named):
            if next(calls) >= step:
                raise KeyboardInterrupt
            return function(*arguments, **named)

        return call

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):  # noqa: PT012
        for name in ("replace", "rename", "rmdir", "unlink", "fsync"):
            patch.setattr(os, name, mortal(getattr(os, name)))
        journal.change(site, new)
        raise KeyboardInterrupt
    SitesFolder(folder).read("tunnel-1")
    assert texts(site) in (old, old | {name: each.decode() for name, each in new.items()})


def test_a_deleted_site_can_be_restored_beside_a_new_one_of_its_name(tab, new_tab, folder):
    before = texts(folder / "tunnel-1")
    tab.ask("delete")
    assert "Tunnel 1" not in new_tab().ask("farm")["panels"]["sites"]
    new_tab().add(total="2")
    new_tab().ask("restore", {"deleted": SitesFolder(folder).deleted()[0]})
    assert texts(folder / "tunnel-1-2") == before


@pytest.mark.parametrize(
    ("name", "text"),
    [
        ("problem.toml", "horizon = <"),
        ("counts.csv", "date,samples,mites\nx,1,1"),
        ("site.toml", "format = 2"),
        ("made.csv", "\0" * 99 + "\1" * 99),
    ],
)
def test_a_damaged_site_is_named_and_the_others_open(tab, new_tab, folder, name, text):
    new_tab().add(title="Tunnel 2")
    (folder / "tunnel-1" / name).write_text(text)
    listing = new_tab().ask("farm")["panels"]["sites"]
    assert listing.index("Damaged.") < listing.index(name) < listing.index("Tunnel 2")
    assert "cannot be opened" in tab.ask("site")["panels"]["view"]
    assert "This week" in new_tab("tunnel-2").ask("site")["panels"]["view"]
    assert (folder / "tunnel-1" / name).read_text() == text


@pytest.mark.parametrize("way", ["site", "file", "weather", "model", "deleted", "name", "advice"])
def test_nothing_outside_the_folder_is_read_or_written(tab, new_tab, folder, tmp_path, way):
    outside, site = shutil.copytree(folder / "tunnel-1", tmp_path / "outside"), folder / "tunnel-1"
    keys = (outside / "problem.toml").read_text()
    (outside / "problem.toml").write_text(keys.replace("Tunnel 1", "Secret"))
    advice = {"inputs": "", "made_on": day(0), "tone": "good", "headline": ""}
    (outside / "advice.json").write_text(json.dumps(advice | {"last_count": [day(0), "Secret"]}))
    links = {
        "site": folder / "linked",
        "deleted": folder / "deleted-sites",
        "advice": site / "advice",
    }
    if way in links:
        links[way].symlink_to(outside)
    elif way == "file":
        (site / "problem.toml").unlink()
        (site / "problem.toml").symlink_to(outside / "problem.toml")
    elif way != "name":
        old = {"weather": "constant = 21.0", "model": 'name = "spider-mite"'}[way]
        (site / "problem.toml").write_text(keys.replace(old, f'file = "{outside}/problem.toml"'))
    before, name = texts(outside), {"site": "linked", "name": str(outside)}.get(way, "tunnel-1")
    user = new_tab(name)
    replies = [new_tab().ask("farm"), user.ask("site"), user.visit(7, 1), user.ask("delete")]
    assert "Secret" not in str(replies)
    assert way in ("advice", "deleted") or replies[2]["faults"]
    assert (texts(outside), sorted(os.listdir(outside))) == (before, sorted(before))


def test_a_users_text_stays_text(new_tab, folder):
    tab = new_tab().add(title=AWKWARD + "<img src=x>/../..")
    assert [each.parent for each in folder.rglob("problem.toml")] == [folder / tab.site]
    assert "<img" not in str(tab.page["panels"]) + str(new_tab().ask("farm")["panels"])


def test_a_stored_site_opens_whole_and_is_written_back_the_same():
    files = SitesFolder(STORED / "format-1/sites").read("tunnel-1")
    site = Site.of(files)
    assert (len(site.counts), len(site.made), len(site.ordered)) == (2, 2, 1)
    assert site.notes.assumed["lead_time"] == 5
    assert site.contents() == files.contents
    assert 0 < optbio.forecast(site.on(max(site.dates))).risk < 1
