"""Columns are judged by what they hold: under unknown headings, nothing is misread in silence."""

import io
import sys
import warnings
from math import inf

import numpy as np
import openpyxl
import pandas as pd
import pytest

import robustrel as rr
from tests.support import ROOT
from tests.tables.hints import arguments, first_question, pasted_options
from tests.tables.test_files import repacked, workbook
from tests.tables.test_life import lives


def units(failed=(), spared=(), between=(), entry=None):
    """Lives as `lives` gives them. A dictionary gives each its number."""

    def spread(some):
        return [each for each, count in some.items() for _ in range(count)] if isinstance(some, dict) else some

    ends = [(t, t) for t in spread(failed)] + [(t, inf) for t in spread(spared)] + list(spread(between))
    return sorted((*pair, start) for pair, start in zip(ends, entry or [0] * len(ends), strict=True))


@pytest.fixture
def attempt(tmp_path):
    """The lives, or None if the table is refused, and all that was said."""

    def call(content, **options):
        path = tmp_path / "t.csv"
        path.write_bytes(content.replace(" / ", "\n").encode() if isinstance(content, str) else content)
        with warnings.catch_warnings(record=True, action="always") as caught:
            try:
                return lives(rr.read_life_data(path, **options)), "\n".join(str(each.message) for each in caught)
            except rr.InputError as error:
                return None, str(error)

    return call


def leads_to(attempt, content, right, options=None, steps=3):
    """Whether the table is read rightly and quietly, at once or by following printed hints."""
    found, said = attempt(content, **(options or {}))
    if not said:
        return found == right
    choices = arguments(said) if steps else []
    for choice in choices:
        if "ignore" in choice:
            choice["ignore"] = [*(options or {}).get("ignore", []), choice["ignore"]]
    return any(leads_to(attempt, content, right, (options or {}) | choice, steps - 1) for choice in choices)


TABLE = units({10: 2, 20: 4, 30: 1}, {30: 23})
PLANNED = units([120, 260, 330], [400, 410])
UNKNOWN = {
    "Stückzahl": ("hours,status,Stückzahl / 10,F,2 / 20,F,4 / 30,F,1 / 30,S,23", TABLE),
    "Gesamtheit": ("Gesamtheit,hours,status / 2,10,F / 4,20,F / 1,30,F / 23,30,S", TABLE),
    "Lot magnitud": ("hours,Lot magnitud / 10,12 / 20,40 / 35,17", units({10: 12, 20: 40, 35: 17})),
    "Kiln batch": ("hours,status,Kiln batch / 10,F,2 / 20,F,4 / 30,F,1 / 30,S,23", TABLE),
    "Takeover": (
        "Takeover,age,failed / 30,33,1 / 30,55,0 / 45,51,1 / 45,57,0",
        units([33, 51], [55, 57], entry=[30, 45, 30, 45]),
    ),
    "Effectif": ("lower,upper,Effectif / 0,5,3 / 5,9,1 / 9,,6", units([], {9: 6}, {(0, 5): 3, (5, 9): 1})),
    "Porqué": ("hours,Porqué / 120,avería / 400,cambio / 260,avería / 410,cambio / 330,avería", PLANNED),
    "Unit verdict": ("hours,Unit verdict / 120,burnt / 400,shelved / 260,burnt / 410,shelved / 330,burnt", PLANNED),
    "Anlass": ("hours,Anlass / 120,Riss / 400,geplant / 260,Leck / 410,geplant / 330,Bruch", PLANNED),
    "Rationale code": (
        "hours,Rationale code / 120,4 / 400,7 / 260,4 / 410,7 / 330,4 / 90,4",
        units([90, 120, 260, 330], [400, 410]),
    ),
    "Damage mode": (
        "hours,Damage mode / 120,pitting / 400,truncado / 260,seizure / 400,truncado",
        units([120, 260], [400, 400]),
    ),
    "Defektdatum": (
        "installed,removed,Defektdatum / 2020-01-01,2020-01-09,2020-01-09 / 2020-01-01,2020-01-21,",
        units([8], [20]),
    ),
    "Eintrittsalter": (
        "Eintrittsalter,age,failed / 30,33,1 / 40,55,0 / 0,17,0",
        units([33], [55, 17], entry=[30, 40, 0]),
    ),
    "Acquired aged": (
        "age,status,Acquired aged / 12.5,F,3.5 / 9,S,8.25 / 20,F,1",
        units([12.5, 20], [9], entry=[3.5, 1, 8.25]),
    ),
    "Telemetry onset": (
        "installed,Telemetry onset,removed / 2020-01-01,2020-01-05,2020-01-11 / 2020-02-01,2020-02-03,2020-02-21",
        units([10, 20], entry=[4, 2]),
    ),
    "Tachostand": ("age,Tachostand,failed / 3,1200,1 / 9,4000,0 / 2,2600,1", units([1200, 2600], [4000])),
    "Standzeit": ("Time to mend,Standzeit / 4,400.5 / 26,260 / 2,910", units([400.5, 260, 910])),
    "Maßangabe": ("life,Maßangabe,status / 48,hrs,F / 3,days,F / 1,weeks,S", units([48, 72], [168])),
    "Unidad": ("Unidad,status,life / hrs,F,48 / days,F,3 / weeks,S,1", units([48, 72], [168])),
    "Lokomotive": (
        "Lokomotive,km,event / L1,100,1 / L1,250,1 / L1,400,0 / L2,300,1 / L2,380,0",
        units([100, 150, 300], [150, 80]),
    ),
    "Rumpf": ("Rumpf,days,event / 7,100,1 / 9,130,1 / 7,250,1 / 9,380,0 / 7,400,0", units([100, 130, 150], [250, 150])),
    "Bestand": ("hours,Bestand,Ausfälle / 10,30,2 / 20,28,4 / 25,24,0 / 30,24,1", TABLE),
    "Restantes": ("hours,failures,Restantes / 10,2,28 / 20,4,24 / 30,1,23", TABLE),
    "Cohort strength": (
        "hours,Cohort strength,failures / 10,30,2 / 20,25,4 / 30,21,1",
        units({10: 2, 20: 4, 30: 1}, {10: 3, 30: 20}),
    ),
    "Failures hitherto": ("hours,Failures hitherto / 10,2 / 20,6 / 30,7", units({10: 2, 20: 4, 30: 1})),
    "Rückläufer": (
        "months,Absatz,Rückläufer / 1,40,1 / 2,25,4 / 3,33,7",
        units([], {1: 39, 2: 21, 3: 26}, {(0, 1): 1, (0, 2): 4, (0, 3): 7}),
    ),
    "Ausstieg": ("time,Ausstieg,event / 10,100,0 / 100,250,1 / 20,90,1", units([250, 90], [100], entry=[100, 20, 10])),
}


def test_those_headings_are_nowhere_in_the_code():
    code = "".join(
        path.read_text("utf-8").casefold()
        for path in (ROOT / "robustrel" / "tables").rglob("*.[pt][yo]*")
        if path.suffix != ".pyc"
    )
    assert [heading for heading in UNKNOWN if heading.casefold() in code] == []


@pytest.mark.parametrize("heading", UNKNOWN)
def test_an_unknown_heading_is_read_or_named_with_the_setting_that_reads_it(attempt, heading):
    content, right = UNKNOWN[heading]
    found, said = attempt(content)
    assert found == right or heading in said
    assert leads_to(attempt, content, right)


@pytest.mark.parametrize("heading", UNKNOWN)
def test_every_hint_settles_what_it_answers(attempt, heading):
    content = UNKNOWN[heading][0]
    said = attempt(content)[1]
    for message in said.split("\nt.csv: "):
        for choice in arguments(message):
            found, after = attempt(content, **choice)
            assert found is not None, (choice, after)
            assert message not in after


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("Baujahr,status / 1970,F / 1982,S / 1965,F", "calendar years"),
        ("Versuch,result / 1,pass / 2,fail / 3,pass", "failures = 1, demands = 3"),
        ("Kennung,status / 100234,F / 100871,S / 101002,F", "heading does not say so"),
        ("Outage hours / 3 / 5 / 2", "spent in repair"),
        ("pump,hours,failures / A,9000,2 / B,12000,3", "failures = 5, exposure = 21000"),
        ("lower,upper / 0,5 / 5,9999", "open end"),
        ("hours,failures / 50000,1", "a total time"),
        ("hours,units,failures / 100,20,2 / 200,20,3 / 300,20,4", "read as the size of each batch"),
        ("serial,life,unit / A,,hrs / B,90,days / C,26,hrs", "row 2, column 'life': the time is missing"),
    ],
)
def test_a_column_that_holds_no_lives_is_pointed_out(attempt, content, message):
    assert message in attempt(content)[1]


@pytest.mark.parametrize(
    "content",
    [
        "serial,hours,status,site,notes / 100234,120,F,North,leak / 100871,400,S,North, / 101002,260,F,South,not oiled",
        "hours,status,Oven,Bore (mm),cost / 120,F,80,31,200 / 400,S,80,44,0 / 90,F,120,27,350 / 60,F,120,30,125",
        "No,hours,failure mode / 1,120,crack / 2,400,leak / 3,260,crack",
        "pump,hours,status / P1,400,F / P1,120,F / P2,260,F / P2,500,S / P1,300,F",
        "hours,days,status / 48,2,F / 240,10,S / 120,5,F",
        "hours,status,Repair time,built / 120,F,4,2011 / 400,S,,2009 / 260,F,9,2015",
        "made,installed,removed / 2019-06-01,2020-01-01,2020-03-01 / 2019-07-01,2020-02-01,2021-03-01",
        "time / 1 / 2 / 3 / 4",
    ],
)
def test_a_clean_table_stays_quiet(attempt, content):
    options = {"time": "hours"} if "days" in content else {}
    assert attempt(content, **options)[1] == ""


RETURNS = units([], {3: 94, 2: 85, 1: 78}, {(0, 1): 7, (1, 2): 4, (2, 3): 2})


@pytest.mark.parametrize(
    ("content", "right"),
    [
        ("hours,status,# of pieces / 10,F,2 / 20,F,4 / 30,F,1 / 30,S,23", TABLE),
        ("hours,at risk,failed / 30,24,1 / 20,28,4 / 10,30,2", TABLE),
        ("hours,cumulative failures,survivors / 10,2,28 / 20,6,24 / 30,7,23", TABLE),
        ("hours,on test,failures,suspensions / 10,9,2,1 / 20,6,1,2", units([10, 10, 20], {10: 1, 20: 5})),
        ("hours,failures,suspensions / 10,2,3 / 20,1,1 / 30,1,4", units([10, 10, 20, 30], {10: 3, 20: 1, 30: 4})),
        ("from,to,at risk,failures / 0,5,6,1 / 5,9,5,2", units([], {9: 3}, [(0, 5), (5, 9), (5, 9)])),
        ("years,survivors / 0,5 / 2,4 / 3,2", units([], [3, 3], [(0, 2), (2, 3), (2, 3)])),
        ("age,qty sold,claims / 1,9,1 / 2,5,2", units([], {1: 8, 2: 3}, [(0, 1), (0, 2), (0, 2)])),
        ("time,time2,event / 4,,0 / 5,,1 / 3,,2 / 2,6,3", units([5], [4], [(0, 3), (2, 6)])),
        ("tstart,tstop,event / 0,4,0 / 4,9,1", units([9], [4], entry=[4, 0])),
        ("lower,upper / -1,4 / 2,3 / 5,-1", units([], [5], [(0, 4), (2, 3)])),
        ("time (days),entry (h) / 30,48", units([30], entry=[2])),
        ("Last Inspected hr,State F or S,State End Time hr / 1,F,2 / 2,S,3", units([], [3], [(1, 2)])),
        ("Month,Sent,Feb-24,Mar-24,Apr-24 / Jan-24,100,3,1,2 / Feb-24,90,,2,3 / Mar-24,80,,,2", RETURNS),
        ("Lot,Sent,2024-02,2024-03,2024-04 / 2024-01,100,3,1,2 / 2024-02,90,0,2,3 / 2024-03,80,0,0,2", RETURNS),
        ("Returns,,,, / Lot,Sent,1,2,3 / A,100,3,1,2 / B,90,2,3, / C,80,2,,", RETURNS),
        ("age;qty sold;claims / 1;1.009;1 / 2,0;5;2", units([], {1: 1008, 2: 3}, [(0, 1), (0, 2), (0, 2)])),
        ("Lot,Sent,1,2,3,All / A,100,3,1,2,6 / B,90,2,3,,5 / C,80,2,,,2", RETURNS),
    ],
)
def test_layouts(attempt, content, right):
    assert attempt(content) == (right, "")


def test_a_triangle_is_converted_or_asks_for_its_period(attempt):
    dated = "Month,Sent,Feb-24,Mar-24,Apr-24 / Jan-24,100,3,1,2 / Feb-24,90,,2,3 / Mar-24,80,,,2"
    assert max(attempt(dated, time_unit="years")[0])[0] == 0.25
    numbered = "Lot,Sent,1,2,3 / A,100,3,4,6 / B,90,2,5, / C,80,2,,"
    assert leads_to(attempt, numbered, RETURNS, {"time_unit": "months"})


@pytest.mark.parametrize("end", ["9999-12-31", "31/12/9999", "2999-01-01", "2958465", "-1"])
def test_open_ends(attempt, end):
    content = f"installed,removed / 2020-01-13,2020-01-15 / 2020-01-13,{end}"
    assert attempt(content, as_of="2020-01-23") == (units([2], [10]), "")


@pytest.mark.parametrize(
    "content",
    [
        "time,status / 3,0 / 4,1 / 5,2",
        "time,event / 3,0 / 4,1 / 5,2",
        "time,status / 3,F / 4,worn / 5,moved / 6,",
        "time,status / 3,F / 4,S / 5,",
        "time,c / 3,a / 4,b / 5,c / 6,a",
        "time,failures / 3,2 / 4,0 / 5,1",
        "lower,upper,event / 3,3,2 / 4,4,0",
        "lower,upper,status / 3,3,2 / 4,6,3 / 1,1,1",
        "start,end,event / 1,2,1 / 1,3,0",
        "installed,removed / 2021-01-05,2021-01-09 / 2021-01-05,",
        "installed,removed / 03/04/2021,05/06/2021",
        "Beginn,Schluss / 2021-01-05,2021-01-09",
        "installed,removed,hours / 2021-01-05,2021-02-05,4 / 2021-01-05,,5",
        "hours,miles / 3,4 / 5,9",
        "time,lower,upper / 3,1,4",
        "time,event,status / 3,1,F / 4,1,S",
    ],
)
def test_each_hint_of_a_refusal_gets_the_table_read(attempt, content):
    found, said = attempt(content)
    assert found is None
    assert attempt(content, **pasted_options(said))[0]
    for choice in arguments(first_question(said)):
        found, after = attempt(content, **choice)
        assert after != said
        assert found or any(attempt(content, **choice | more)[0] for more in arguments(after)), choice


def random_table(rng):
    """Random lives in a random layout, with made-up headings for all but the time."""
    size = int(rng.integers(4, 25))
    times = np.unique(np.ceil(rng.weibull(rng.uniform(1, 4), size) * 1000) + 50)
    rng.shuffle(times)
    failed = rng.permutation(np.arange(len(times)) % 3 > 0)

    def made_up():
        return "".join(rng.choice(list("bgkpvz")) + rng.choice(list("aeiou")) for _ in range(4))

    codes = [("F", "S"), ("Failed", "Running"), (1, 0), ("Unplanned", "Planned"), (made_up(), made_up())][
        rng.integers(5)
    ]
    columns = {str(rng.choice(["hours", "time", "age"])): times, made_up(): np.where(failed, *codes)}
    counts, entry, ages = np.ones(len(times), dtype=int), np.zeros(len(times)), times
    match rng.integers(5):
        case 0:
            columns[made_up()] = counts = np.where(
                failed, rng.integers(1, 4, len(times)), rng.integers(4, 60, len(times))
            )
        case 1:
            columns[made_up()] = entry = np.floor(times * rng.uniform(0, 0.9, len(times)))
        case 2:
            failed = np.append(failed[:-1] | True, False)
            columns = {"hours": np.cumsum(times), "event": failed * 1, made_up(): ["M1"] * len(times)}
        case 3:
            times, counts = np.sort(times), rng.integers(1, 6, len(times))
            left = counts.sum() + 9 - np.cumsum(counts)
            columns = {"hours": times, "failures": counts, made_up(): left + counts * rng.integers(2)}
            ages, counts = np.append(times, times[-1]), np.append(counts, 9)
            failed, entry = np.arange(len(ages)) < len(times), np.zeros(len(ages))
    if rng.integers(2):
        columns["serial"] = [f"S{number}" for number in range(len(times))]
    frame = pd.DataFrame(columns)
    right = rr.LifeData.from_bounds(ages, np.where(failed, ages, inf), count=counts, entry=entry)
    return frame[rng.permutation(frame.columns)].to_csv(index=False, sep=str(rng.choice([",", "\t", "|"]))), lives(
        right
    )


def test_random_lives_in_random_layouts_come_back_or_are_asked_about(attempt):
    rng = np.random.default_rng(17)
    for _ in range(80):
        content, right = random_table(rng)
        found, said = attempt(content)
        assert found == right or said, content
        assert found == right or leads_to(attempt, content, right), content


def test_a_long_table_is_judged_too(attempt):
    rows = "".join(f"\n{100 + i % 977},F,{1 + (i > 5900) * (i % 7)}" for i in range(6000))
    assert "count='Menge'" in attempt("hours,status,Menge" + rows)[1]


def merged(rows, *ranges):
    book, stream = openpyxl.load_workbook(io.BytesIO(workbook(a=rows))), io.BytesIO()
    for each in ranges:
        book.active.merge_cells(each)
    book.save(stream)
    return stream.getvalue()


def test_merged_cells_hold_for_their_rows_but_make_no_new_ones(attempt):
    rows = [["Trial 4"], ["time", "status"], [3, "F"], [5, None], [8, "S"], [None, None]]
    assert attempt(merged(rows, "A1:B1", "B3:B4", "A5:A6", "B5:B6")) == (units([3, 5], [8]), "")


def test_a_table_far_down_a_sparse_sheet_keeps_its_row_numbers(attempt):
    book, stream = openpyxl.Workbook(), io.BytesIO()
    for place, value in {"A2990": "Report", "ZZ3000": "time", "ZZ3001": 3, "ZZ3005": -5}.items():
        book.active[place] = value
    book.save(stream)
    assert "row 3005, column" in attempt(stream.getvalue())[1]


def test_zeros_are_believed_once_a_formula_has_been_calculated(attempt):
    def stored(*values):
        left = iter(values)
        content = workbook(a=[["time", "event"], [3, "=A2<4"], [5, "=A3<4"]])

        def fill(sheet):
            first, *rest = sheet.replace(b"<v></v>", b"<v/>").replace(b"<v />", b"<v/>").split(b"<v/>")
            return first + b"".join(b"<v>%d</v>" % next(left) + piece for piece in rest)

        return attempt(repacked(content, fill))

    assert stored(1, 0) == (units([3], [5]), "")
    assert "never calculated" in stored(0, 0)[1]


def test_a_terminal_is_asked_and_told_the_line_to_keep(run, tmp_path, monkeypatch):
    (tmp_path / "a.csv").write_text("installed,removed,status\n2021-01-01,2021-01-04,1\n2021-01-01,,0\n")

    def answered(text):
        monkeypatch.setattr(sys, "stdin", type("Terminal", (io.StringIO,), {"isatty": lambda _: True})(text))
        monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
        return run("data", tmp_path / "a.csv", "--json")

    outcome = answered("1\n2021-02-01\n")
    assert (outcome.json["failures"], outcome.json["censored"]) == (1, 1)
    assert 'data = { file = "a.csv", failed = 1, as_of = "2021-02-01" }' in outcome.err
    assert "use --failed 1" in answered("\n").refusal
