"""Files as people save them give the same table as a clean one."""

import datetime
import io
import logging
import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from robustrel.core.errors import InputError, RobustrelWarning, TooLargeError
from robustrel.tables.files import read as table_module
from robustrel.tables.files import xlsx as table_xlsx
from robustrel.tables.files.read import read_table

CLEAN = "time,status\n1234.5,F\n20,S\n7.25,F\n"
EXPECT = ("time", "status")


@pytest.fixture
def read(tmp_path):
    def call(content, **options):
        path = tmp_path / "table.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_table(path, **{"expect": EXPECT} | options)

    return call


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def repacked(content, change):
    stream = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(stream, "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if "sheet1" in name else old.read(name))
    return stream.getvalue()


ROWS = [["time", "status"], [1234.5, "F"], [20, "S"], [7.25, "F"]]
SAME = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "old line ends": CLEAN.replace("\n", "\r"),
    "decimal comma": "time;status\n1234,5;F\n20;S\n7,25;F",
    "thousands points": "time;status\n1.234,5;F\n20;S\n7,25;F",
    "thousands spaces": "time;status\n1\u00a0234,5;F\n20;S\n7,25;F",
    "thousands commas": 'time,status\n"1,234.5",F\n20,S\n7.25,F',
    "apostrophes": "time|status\n1'234.5|F\n20|S\n7.25|F",
    "aligned with spaces": "time    status\n1234.5  F\n  20    S\n7.25    F",
    "declared separator": "sep=;\n" + CLEAN.replace(",", ";"),
    "titles": "Pump test, site 4; March\nUnits tested,3\n\n" + CLEAN,
    "a title that is a heading": "Status\n" + CLEAN,
    "group names": "Values,Details\n" + CLEAN,
    "units": CLEAN.replace("\n", "\n(h),-\n", 1),
    "blank rows and spaces": "\n\n Time , STATUS ,\n\n 1234.5 , F ,\n , \n20,S\n7.25,F\n,,\n,,\n",
    "header repeated": CLEAN.replace("20", "time,status\n20"),
    "comments and totals": "# export\n" + CLEAN + "# checked\nTotal,3\n",
    "full-width digits": CLEAN.replace("20", "２０"),
    "NUL padding": CLEAN.replace("F\n", "F\0\0\n"),
    "workbook": workbook(data=ROWS),
    "workbook with notes": workbook(notes=[["Read me"], ["by the night shift"]], data=[[], ["Title"], *ROWS]),
    "workbook with text": workbook(data=[[None, *row] for row in [ROWS[0], ["1.234,5", "F"], *ROWS[2:]]]),
}


@pytest.mark.parametrize("name", SAME)
def test_same_as_a_clean_file(read, name):
    table = read(SAME[name])
    assert table.numbers(table.find("age", "Time")).tolist() == [1234.5, 20, 7.25]
    assert table.texts(table.find("status")) == ["F", "S", "F"]


def test_what_is_skipped_is_logged(read, caplog):
    with caplog.at_level(logging.INFO, "robustrel"):
        read(SAME["comments and totals"])
    assert [record.getMessage() for record in caplog.records] == [
        "table.csv: the header is row 2; skipped 1 above it, from '# export'",
        "table.csv: skipped a comment in row 6",
        "table.csv: skipped totals in row 7",
    ]


@pytest.mark.parametrize("encoding", ["cp1252", "cp1251"])
def test_code_pages(read, encoding):
    name = {"cp1252": "Kühlpumpe", "cp1251": "Насос охлаждающей воды первого контура"}[encoding]
    content = f"time,name\n1,{name}\n".encode(encoding)
    assert read(content, encoding=encoding).texts(1) == [name]
    with pytest.warns(RobustrelWarning, match="not in Unicode"):
        assert read(content).texts(1) == [name]


def test_rows_keep_the_files_own_numbers(read):
    table = read("Title\n\ntime,status\n" + "1,F\n\n" * 600 + "x,F\n2,F\n")
    values, errors = table.numbers_or_errors(0)
    assert errors == {600: "row 1204, column 'time': 'x' is not a number; correct the cell"}
    assert np.isnan(values).nonzero()[0].tolist() == [600]
    with pytest.raises(InputError, match="row 1204, column 'time'"):
        table.numbers(0)


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("time\n1,5\n2,25\n", [1.5, 2.25]),
        ("1.5\n2.25\n", [1.5, 2.25]),
        ("1,5;F\n2;S\n", [1.5, 2]),
        ("time\n1 234\n12 000\n", [1234, 12000]),
        ('time,status\n"1,234",F\n900,S\n', [1234, 900]),
        ("time;status\n1,234;F\n900;S\n", [1.234, 900]),
        ("time\tstatus\n1.234\tF\n9.000\tS\n", [1.234, 9]),
        ("time;load\n1.234;2,5\n900;3\n", [1234, 900]),
        ('time,status\n"1,23,456",F\n1E3,S\n', [123456, 1000]),
        ("time,status\n1,F\n,S\n", [1, np.nan]),
        (workbook(data=[["time"], [1.234], ["2,5"]]), [1.234, 2.5]),
    ],
)
def test_numbers(read, content, expected):
    np.testing.assert_array_equal(read(content).numbers(0), expected)


@pytest.mark.parametrize(("content", "mark"), [("time;status\n1.234;F\n900;S", ","), ("time\n1,234\n900", ".")])
def test_a_mark_that_may_be_either_is_refused_until_settled(read, content, mark):
    with pytest.raises(InputError, match=r"(?s)row 2, column 'time'.*decimals or thousands.*decimal="):
        read(content).numbers(0)
    assert read(content, decimal=mark).numbers(0).tolist() == [1234, 900]


@pytest.mark.parametrize("cell", ["nan", "inf", "1e999", "1_000", "10³", "12 h", "1 2", "1.2.3", "0x10", "#N/A"])
def test_what_is_no_number(read, cell):
    with pytest.raises(InputError, match=r"row 3, column 'time'.*not a number"):
        read(f"time,status\n1.5,F\n{cell},F\n").numbers(0)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "empty"),
        (CLEAN + "12,5,F\n", "row 5 has more cells"),
        ('time,note\n1,"open\n2,x\n3,y\n', "row 2 has a quotation mark"),
        ('time,note\n1,"open\n2,x\n3,5" pipe\n', "row 2 has a quotation mark"),
        ("<html><table>", "HTML"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\x01", "not a text file"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "xls"),
        (SAME["workbook"][:900], "damaged"),
        (workbook(a=ROWS, b=ROWS), "sheets 'a', 'b'"),
        (workbook(a=[]), "empty"),
    ],
    ids=range(10),
)
def test_refusals(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_remark_may_span_lines(read):
    assert read('time,note\n1,"leak,\nsee photo"\n2,\n').texts(1) == ["leak,\nsee photo", ""]


def test_sheet_by_name_or_number(read):
    content = workbook(a=ROWS, b=ROWS[:2])
    assert [len(read(content, sheet=sheet)) for sheet in ("B", 1, "2")] == [1, 3, 1]
    with pytest.raises(InputError, match="no sheet 'other'; there are a, b"):
        read(content, sheet="other")


def test_workbook_errors_and_uncalculated_formulas_are_not_empty_cells(read):
    rows = [[], [None, "time", "day"], [None, 1, datetime.date(2021, 3, 4)], [None, "#DIV/0!"], [None, "=B3*2"]]
    table = read(workbook(data=rows))
    assert table.texts(1)[0] == "2021-03-04"
    first, second = table.numbers_or_errors(0)[1].values()
    assert first.startswith("row 4, column 'time': '#DIV/0!'")
    assert second.startswith("row 5, column 'time': '=formula'")


def test_limits(read, monkeypatch):
    far = repacked(SAME["workbook"], lambda xml: xml.replace(b'r="B4"', b'r="XFD1048576"'))
    with pytest.raises(TooLargeError, match="1,048,576 rows and 16,384 columns"):
        read(far)
    with pytest.raises(TooLargeError, match="20,001 columns"):
        read(CLEAN + "," * 20_000)
    with pytest.raises(TooLargeError, match="line is longer"):
        read(CLEAN + "," * 2**21)
    monkeypatch.setattr(table_xlsx, "UNPACKED_LIMIT", 2**20)
    with pytest.raises(TooLargeError, match="unpacks to more than the limit of 1 MB"):
        read(repacked(SAME["workbook"], lambda xml: xml + b" " * 2**20))
    monkeypatch.setattr(table_module, "SIZE_LIMIT", 2**20)
    with pytest.raises(TooLargeError, match="limit of 1 MB"):
        read(CLEAN * 2**15 * 2)


@given(values=st.lists(st.floats(0, 1e9).map(lambda x: round(x, 2)), min_size=1), german=st.booleans())
def test_any_grouped_numbers_read_back(tmp_path_factory, values, german):
    path = tmp_path_factory.mktemp("table") / "t.csv"
    text = "time\tstatus\n" + "".join(f"{value:,.2f}\tF\n" for value in values)
    path.write_text(text.translate(str.maketrans(",.", ".,")) if german else text)
    assert read_table(path).numbers(0).tolist() == values


@pytest.mark.parametrize("title", ["", "Seals\n", "Seals\nPrinted,03-Mar-2021\nUnits,3\n\n"])
@pytest.mark.parametrize("place", range(4))
@pytest.mark.parametrize(
    ("header", "usual", "odd"),
    [
        ("Tag,Date on,Date off,Why,By", "P-{0},1{0}-Jan-2017,22-Dec-2018,Leak,JM", "P-9,08-Aug-2026,,Running,JM"),
        ("Tag,Date on,Date off,Why,By", "P-{0},1{0} Jan 2017,22 Dec 2018,Leak,JM", "P-9,,,Running,JM"),
        ("Tag,Run,Side,Why,Now", "P-{0},1{0},Top,Leak,Scrap", "P-9,70,Left,Failed,Running"),
        ("Valve,Test verdict,By", "V{0},Good,JM", "V9,Failed,AB"),
    ],
)
def test_a_record_with_heading_words_is_not_the_header(read, title, place, header, usual, odd):
    rows = [usual.format(number) for number in range(3)]
    rows.insert(place, odd)
    if header.startswith("Valve"):  # a table of words under a title with numbers is not told from a footer
        title = title[: title.find("\n") + 1]
    table = read(title + "\n".join([header, *rows]), expect=("status", "running", "left", "failed"))
    assert table.headings == tuple(header.split(","))
    assert table.texts(0) == [row.split(",")[0] for row in rows]


def test_data_above_the_header_get_a_warning(read):
    with pytest.warns(RobustrelWarning, match="row 2 and 1 more above the header in row 4 look like data"):
        assert len(read("Pumps\n5,F\n6,S\n" + CLEAN)) == 3


def test_a_title_that_is_a_heading_word_does_not_beat_a_header_with_none(read):
    assert read("Status\nTag,Run,Why\nP-1,5,Leak\nP-2,6,Wear", separator=",").headings == ("Tag", "Run", "Why")
