"""Tables as users mean them. The values in tests/inputs are made up."""

import datetime as dt
import json

import openpyxl
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import optbio
from optbio.analysis.observations import read_observations
from optbio.problem.schedule import resolve
from optbio.tables import Choice
from tests.places import INPUTS

GROWTH = optbio.load(INPUTS / "growth.toml")


@pytest.mark.long
def test_a_schedule_by_year_month_and_day_fails_as_one_by_date(command):
    def verdict(name):
        run = command(
            "verify", INPUTS / "growth.toml", INPUTS / name, "--set", "limits.eil=40", "--json"
        )
        return run.returncode, json.loads(run.stdout)["peak"]

    assert verdict("schedule-ymd.csv") == verdict("schedule-dates-reference.csv")
    assert verdict("schedule-ymd.csv")[0] == 1


@pytest.mark.parametrize(
    ("name", "options", "means"),
    [
        ("scout-ymd.csv", {}, {"2027-05-03": 2, "2027-06-21": 100}),
        ("scout-date-sampled.csv", {}, {"2027-05-03": 2, "2027-06-21": 100}),
        ("scout-species.csv", {"where": {"species": "Aphid"}}, {"2027-05-03": 50}),
        ("scout-species.csv", {"columns": {"ignore": "species"}}, {"2027-05-03": 25.5}),
        ("scout-freq.csv", {}, {None: 0.32}),
        ("scout-month.csv", {}, {"July": 4, "November": 10}),
        ("two-sheets.xlsx", {"sheet": "June"}, {None: 15}),
    ],
)
def test_scouting_sheets(name, options, means):
    found = optbio.scout(INPUTS / name, **options)
    assert {row["date"]: row["mean"] for row in found.densities} == pytest.approx(means)
    assert found.initial["pest"] == pytest.approx([*means.values()][-1])


def test_a_frequency_and_a_percentage(file):
    assert optbio.scout(INPUTS / "scout-freq.csv").densities[0]["leaves"] == 100
    for path in (INPUTS / "scout-percent.csv", file("count,infected\n200,10%\n300,10 %\n")):
        assert optbio.scout(path).densities[0]["parasitised_share"] == pytest.approx(0.1)


def test_samples_with_no_year_are_put_in_order(file):
    found = optbio.scout(file("Date,count\n21-Jun,10\n21-Jun,30\n3-May,1\n3-May,3\n"))
    assert found.initial == {"pest": 20}


@pytest.mark.parametrize("name", ["observed-ymd.csv", "observed-weeks.csv"])
def test_observations(name):
    assert optbio.fit(GROWTH, INPUTS / name, ["r"]).estimates[0].value == pytest.approx(
        0.1, abs=1e-3
    )


def test_feeding_trials_with_other_headings():
    found = optbio.fit_response(INPUTS / "feeding-headings.csv")
    assert found["types"]["II"]["attack_rate"]["value"] == pytest.approx(0.0209, abs=1e-4)
    assert (found["time_unit"], found["read"][0]["ignored"]) == ("hours", [])


READERS = {
    "schedule": optbio.Schedule.read,
    "scout": optbio.scout,
    "fit": lambda path, **options: optbio.fit(GROWTH, path, ["r"], **options),
    "trials": optbio.fit_response,
}
TRIALS = "".join(f"{n},{n // 3},{{0}}\n{n},{n // 2},{{1}}\n" for n in (6, 12, 24))
QUESTIONS = [
    ("scout", "scout-species.csv", "holds 'aphid' and 'ladybird'.*--where species=aphid"),
    ("scout", "two-sheets.xlsx", "sheets 'May' and 'June'.*--sheet May"),
    ("fit", "observed-bad-cell.csv", "row 3: pest '#DIV/0!' is not a number"),
    ("scout", "Visit,count\n2027-05-03,1\n2027-06-21,9\n", "holds dates.*--column date=Visit"),
    ("scout", "what,count\n" + "aphids,9\nspider mites,2\n" * 2, "--where what=aphids"),
    ("scout", "treatment,count\nsprayed,1\nnone,9\n", "--where treatment=sprayed"),
    ("scout", "count,No. of leaves\n0,80\n1,20\n", '--column "frequency=No. of leaves"'),
    ("scout", "count,parasitism\n10,3\n20,5\n", "--column parasitised=parasitism"),
    ("scout", "count (per 10 leaves)\n3\n5\n", "another unit"),
    ("scout", "Date in,Date out,count\n2027-05-03,2027-05-04,1\n", '--column "date=Date in"'),
    ("schedule", "Month,Day,amount\n5,8,20\n", "do not make a whole date"),
    ("schedule", "Year,Month,Day,amount\n2027,2,30,20\n", "row 2.*does not exist"),
    ("schedule", "Year,Day,amount\n2027,130,20\n", '--column "day of year=Day"'),
    ("fit", "Year,Week,pest\n2027,19,2\n2027,20,4\n", "weeks of the year"),
    ("scout", "Round,count\n1,1\n2,9\n", "--column date=Round"),
    ("schedule", "day,amount,unit\n0,20,thousands\n", "says 'thousands'"),
    ("schedule", "day,amount,times\n0,20,3\n", "how often.*--column ignore=times"),
    ("schedule", "site,day,amount\nA,0,20\nB,0,20\n", "--where site=A"),
    ("schedule", "day,amount per ha\n0,20\n", "another unit"),
    (
        "schedule",
        "day,amount\n(weeks),(insects)\n1,20\n",
        r"'day \(weeks\)' seems to be in another",
    ),
    ("schedule", "day,wasps\n0,20\n", "no amount among.*'wasps'.*--column amount="),
    ("fit", "time (months),pest\n1,2\n2,4\n3,9\n", "another unit"),
    ("fit", "day,pest (log10)\n1,2\n2,4\n3,9\n", "another unit"),
    ("fit", "day,pest (%)\n1,2\n2,4\n3,9\n", "another unit"),
    ("fit", "day,pest,wasps\n" + "".join(f"{d},3,yes\n{d},9,no\n" for d in range(4)), "wasps=yes"),
    ("trials", "offered,eaten,instar\n" + TRIALS.format("I", "II"), "--where instar=I"),
    ("trials", "offered,eaten,Temp (C)\n" + TRIALS.format(15, 25), r'--where "Temp \(C\)=15"'),
    ("trials", "offered,eaten,hours together\n" + TRIALS.format(2, 4), '--column "time=hours'),
    ("trials", "offered,eaten per day,days\n" + TRIALS.format(2, 4), "another unit"),
]


@pytest.mark.parametrize(("reader", "table", "message"), QUESTIONS, ids=range(len(QUESTIONS)))
def test_what_could_change_the_answer_stops_with_a_question(file, reader, table, message):
    with pytest.raises(optbio.InputError, match=message):
        READERS[reader](file(table) if "\n" in table else INPUTS / table)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"where": {"species": "thrips"}}, "no row has 'thrips'.*It holds 'aphid' and 'ladybird'"),
        ({"where": {"kind": "aphid"}}, "no column 'kind'.*'date', 'plant'"),
        ({"columns": {"cont": "count"}}, "Did you mean 'count'"),
        ({"sheet": "May"}, "not a workbook"),
    ],
)
def test_a_wrong_choice_says_what_there_is(options, message):
    with pytest.raises(optbio.InputError, match=message):
        optbio.scout(INPUTS / "scout-species.csv", **options)


def test_the_command_accounts_for_every_column_and_row(command, file):
    path = file("Who,Species,Aphids\nAnn,a,3\nAnn,b,4\nBo,a,\nBo,a,5\nTotal,,12\n")
    words = ["scout", path, "--column", "count=aphids", "--where", "species=a"]
    (read,) = json.loads(command(*words, "--json").stdout)["read"]
    assert [(each["heading"], each["meaning"]) for each in read["used"]] == [
        ("Aphids", "count"),
        ("Species", "where"),
    ]
    assert (read["ignored"], read["rows"]) == (["Who"], 2)
    assert sorted(each["rows"] for each in read["left_out"]) == [[3], [4], [6]]
    printed = command(*words).stdout
    assert all(text in printed for text in ("Aphids as count", "'Who'", "Species is not a"))


def test_each_table_of_a_fit_has_its_own_options(command, tmp_path):
    book = openpyxl.Workbook()
    for name, rows in {
        "counts": [("day", "aphids"), *((day, 10 * 1.1**day) for day in range(1, 6))],
        "made": [("day", "wasps"), (6, 20)],
    }.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(tmp_path / "trial.xlsx")
    words = ["fit", INPUTS / "growth.toml", "trial.xlsx", "--releases", "trial.xlsx"]
    words += ["--sheet", "counts", "--column", "pest=aphids", "--releases-sheet", "made", "--json"]
    assert "--releases-column amount=" in command(*words).stderr
    found = json.loads(command(*words, "--releases-column", "amount=wasps").stdout)
    assert [each["sheet"] for each in found["read"]] == ["counts", "made"]


DAYS = [3, 14, 20, 45]
DATES = [GROWTH.start + dt.timedelta(day) for day in DAYS]
VALUES = [20, 41.5, 1800, 3]
# Headings, and the cells under them for a day and its date.
TIMES = [
    (["day"], lambda day, date: [day]),
    (["Days after start"], lambda day, date: [day]),
    (["Time (h)"], lambda day, date: [24 * day]),
    (["time_hours"], lambda day, date: [24 * day]),
    (["Date"], lambda day, date: [date]),
    (["DATE COUNTED"], lambda day, date: [f"{date:%d/%m/%Y}"]),
    (["Fecha"], lambda day, date: [f"{date:%d.%m.%Y} 09:30"]),
    (["visit_date"], lambda day, date: [f"{date:%b %d %Y}"]),
    ([""], lambda day, date: [date]),
    (["Year", "Month", "Day"], lambda day, date: [date.year, date.month, date.day]),
    (["dd", "mon", "yy"], lambda day, date: [date.day, f"{date:%b}", f"{date:%y}"]),
    (["Jahr", "DOY"], lambda day, date: [date.year, f"{date:%j}"]),
    (["Date", "Month", "Day"], lambda day, date: [date, date.month, date.day]),
    (["Date", "Water year", "Year"], lambda day, date: [date, 2028, date.year + 1]),
    (["day", "date"], lambda day, date: [day, date]),
]


@settings(max_examples=150)
@given(
    time=st.sampled_from(TIMES),
    delimiter=st.sampled_from(",;\t"),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
    extras=st.sets(st.sampled_from(["title", "notes", "total", "other rows", "reversed", "upper"])),
    random=st.randoms(use_true_random=False),
)
def test_one_table_in_many_forms_has_one_meaning(
    tmp_path_factory, time, delimiter, encoding, extras, random
):
    path, where = tmp_path_factory.mktemp("forms") / "table.csv", {}

    def written(heading):
        header = [*time[0], heading]
        rows = [[*time[1](*pair), n] for *pair, n in zip(DAYS, DATES, VALUES, strict=True)]
        if "notes" in extras:
            header, rows = [*header, "Observér"], [[*row, "Zoë"] for row in rows]
        if "other rows" in extras:
            header, where["Experiment"] = [*header, "Experiment"], 2
            rows = [[*row, experiment] for row in rows for experiment in (1, 2)]
        order = random.sample(range(len(header)), len(header))
        header = [each.upper() for each in header] if "upper" in extras else header
        rows = rows[:: -1 if "reversed" in extras else 1]
        lines = [delimiter.join(str(row[i]) for i in order) for row in (header, *rows)]
        lines = (
            ["Block 4, spring", ""] * ("title" in extras) + lines + ["Total"] * ("total" in extras)
        )
        path.write_text("\r\n".join(lines), encoding=encoding, newline="")
        return path

    schedule = optbio.Schedule.read(written("Quantity"), where=where)
    expected = [*zip(DAYS, VALUES, strict=True)]
    assert [(day, amount) for day, _, amount in resolve(schedule, GROWTH)] == expected
    observed, _ = read_observations(written("pest"), GROWTH, Choice.of(None, None, where), None)
    assert sorted((round(day, 9), value) for day, _, value, _ in observed) == expected
    counted = optbio.scout(written("No. of insects"), where=where).densities
    assert [row["mean"] for row in counted] == VALUES


@pytest.mark.parametrize("header", ["Date,pest", "\nDate,pest", "\n,pest"])
def test_a_title_with_a_comma_is_not_taken_for_the_header(file, header):
    path = file(f"Block 4, spring, north\n{header}\n{DATES[0]},20\n{DATES[1]},41\n")
    observed, _ = read_observations(path, GROWTH, Choice(), None)
    assert [each[:3] for each in observed] == [(3, "pest", 20), (14, "pest", 41)]


def test_only_a_scouting_sheet_may_have_two_columns_of_stages(file):
    path, columns = file("a,b,count\nx,m,7\nx,m,9\n"), {"stage": ["a", "b"]}
    assert optbio.scout(path, columns=columns).initial == {"pest": 8}
    with pytest.raises(optbio.InputError, match="stage is given 2 headings"):
        optbio.fit_preferences(path, columns=columns)
