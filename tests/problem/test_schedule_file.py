import datetime as dt
import gzip

import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import optbio
from optbio.problem.schedule import resolve

PROBLEM = optbio.load("mealybug-budget", {"start": dt.date(2027, 3, 1)})
CLEAN = "day,agent,amount\n0,parasitoid,1500.5\n14,predator,2000\n"
EXPECTED = ((0, "parasitoid", 1500.5), (14, "predator", 2000))


@pytest.fixture
def read(tmp_path):
    def read(content, problem=PROBLEM, **options):
        path = tmp_path / "plan.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return resolve(optbio.Schedule.read(path, **options), problem).releases

    return read


SAVED = {
    "clean": CLEAN,
    "utf-8 with mark": CLEAN.encode("utf-8-sig"),
    "utf-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without mark": CLEAN.encode("utf-16-be"),
    "western page": ("Plan de lâchers\n" + CLEAN).encode("cp1252"),
    "cyrillic page": ("План выпусков на сезон\n" + CLEAN).encode("cp1251"),
    "gzip": gzip.compress(CLEAN.encode()),
    "old line ends": CLEAN.replace("\n", "\r"),
    "decimal commas": "day;agent;amount\n0;parasitoid;1500,5\n14;predator;2000\n",
    "dots for thousands": "day;agent;amount\n0;parasitoid;1.500,5\n14;predator;2.000\n",
    "commas for thousands": 'day,agent,amount\n0,parasitoid,"1,500.5"\n14,predator,"2,000"\n',
    "spaces for thousands": "day;agent;amount\n0;parasitoid;1\u202f500,5\n14;predator;2 000\n",
    "apostrophes": "day;agent;amount\n0;parasitoid;1'500.5\n14;predator;2'000\n",
    "declared delimiter": "sep=;\n" + CLEAN.replace(",", ";"),
    "aligned by spaces": CLEAN.replace(",", "    "),
    "case and notes": " DAY , Agent,Amount (insects)\n0,Parasitoid ,1500.5\n14,PREDATORS,2e3\n",
    "title and gaps": "Amount per day\n,,\n\n" + CLEAN.replace("\n", "\n\n,,\n") + "Total,,3500.5",
    "other columns": "note,amount,agent,day\nx,2000,predator,14\n,1500.5,parasitoid,0\n",
    "species": CLEAN.replace("predator", "Cryptolaemus montrouzieri"),
    "zero rows": CLEAN + "20,predator,0\n",
    "weekdays": "day,date,agent,amount\nMon,2027-03-01,parasitoid,1500.5\n"
    "Mon,2027-03-15,predator,2000",
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_a_schedule_as_saved_reads_like_a_clean_one(read, content):
    assert read(content) == EXPECTED


@pytest.mark.parametrize(
    "spelling",
    [
        *("%Y-%m-%d", "%Y/%m/%d", "%d/%m/%Y", "%m/%d/%Y", "%m/%d/%y", "%d.%m.%Y", "%Y%m%d"),
        *("%d %B %Y", "%d-%b-%y", "%b %d, %Y", "%A, %B %d, %Y", "%d. März %Y", "%Y年%m月%d日"),
        *("%Y-%m-%dT00:00:00Z", "%m/%d/%Y 12:00 AM", "%d de marzo de %Y"),
    ],
)
def test_usual_date_spellings(read, spelling):
    first, second = (dt.date(2027, 3, day).strftime(spelling) for day in (1, 15))
    assert read(f"Date;Agent;Amount\n{first};parasitoid;1500.5\n{second};predator;2000") == EXPECTED


def test_a_workbook_with_a_cover_sheet_and_real_dates(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("Plan")
    for row in (["Spring"], [], [None, "Date", "AGENT", "Amount"]):
        sheet.append(row)
    sheet.append([None, dt.datetime(2027, 3, 1), "parasitoid", 1500.5])
    sheet.append([None, 46461, "predator", "2000"])
    book.save(tmp_path / "plan.xlsx")
    assert resolve(optbio.Schedule.read(tmp_path / "plan.xlsx"), PROBLEM).releases == EXPECTED
    book.copy_worksheet(sheet)
    book.save(tmp_path / "plan.xlsx")
    with pytest.raises(optbio.InputError, match=r"'Plan' and 'Plan Copy'.*--sheet Plan"):
        optbio.Schedule.read(tmp_path / "plan.xlsx")
    assert len(optbio.Schedule.read(tmp_path / "plan.xlsx", sheet="plan copy")) == 2


MISTAKES = {
    "row 2.*could be 2000 or 2.*decimal": "day;agent;amount\n0;predator;2.000",
    "03 April 2027 or 04 March 2027": "date,agent,amount\n03/04/2027,predator,5",
    "row 3.*swaps day and month": "date,agent,amount\n13/04/2027,predator,5\n04/14/2027,predator,5",
    "row 2.*is not a date": "date,agent,amount\n2027-02-30,predator,5",
    "row 2.*before the start": "date,agent,amount\n2027-02-27,predator,5",
    "row 2.*more cells than the header": "day,agent,amount\n0,predator,2,000",
    "row 2.*past the horizon": "day,agent,amount\n181,predator,5",
    "row 2.*Did you mean 'predator'": "day,agent,amount\n0,predater,5",
    "row 2.*no agent is named": "day,amount\n0,5",
    "row 2.*amount is -5": "day,agent,amount\n0,predator,-5",
    "row 2.*'NaN' is not a number": "day,agent,amount\n0,predator,NaN",
    r"row 2.*'10\^6' is not a number": "day,agent,amount\n0,predator,10⁶",
    "row 2.*amount is empty": "day,agent,amount\n0,predator,",
    "another unit": "day,agent,amount (thousands)\n0,predator,5",
    "two columns": "day,agent,amount,Amount\n0,predator,5,6",
    "no header row.*amount": "0,predator,5",
    "row 3.*do not agree": "day,date,amount\n0,2027-03-01,5\n7,2027-03-09,5",
    "put day 0 on 2027-03-02": "day,date,agent,amount\n0,2027-03-02,predator,5",
    "over the limit of 10,000": "day,agent,amount\n" + "0,predator,5\n" * 10_001,
    "damaged": b"PK\x03\x04 cut short",
}


@pytest.mark.parametrize(("message", "content"), MISTAKES.items(), ids=range(len(MISTAKES)))
def test_a_mistake_or_ambiguity_is_named(read, message, content):
    with pytest.raises(optbio.InputError, match=f"plan.csv.*{message}"):
        read(content)


def test_ambiguities_that_can_be_settled(read):
    dated = "date,agent,amount\n03/04/2027,predator,5"
    assert read(dated, day_first=True)[0].day == 33
    assert read(dated, day_first=False)[0].day == 3
    assert read("day;agent;amount\n12,125;predator;5")[0].day == 12.125


def test_one_agent_needs_no_column_and_dates_need_a_start(read):
    problem = optbio.load("coconut-early")
    assert read("day,amount\n3,5", problem) == ((3, "parasitoid", 5),)
    with pytest.raises(optbio.InputError, match="start = "):
        read("date,amount\n2027-03-01,5", problem)


@given(
    st.lists(
        st.tuples(st.floats(0, 180), st.sampled_from(["predator"]), st.floats(1e-12, 1e18)),
        max_size=4,
    ),
    st.sampled_from([None, PROBLEM.start]),
)
def test_what_is_written_reads_back_exactly(tmp_path_factory, releases, start):
    path = tmp_path_factory.mktemp("round") / "schedule.csv"
    optbio.Schedule(releases, start).write(path)
    assert optbio.Schedule.read(path).releases == tuple(releases)
