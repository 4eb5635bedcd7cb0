"""Lists of ratings and mixed tables, from the file to the completed file."""

import bz2
import csv
import gzip
import lzma
import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.io import savemat

from mcverify.cli import main
from mcverify.datafiles import Hints, packing, read_matrix

RNG = np.random.default_rng(0)
TRUTH = np.outer([3, 3, 1, 3, 2, 1, 2, 3, 1, 2, 2, 1], [2, 2, 1, 1, 1, 1, 1, 3, 1]).astype(float)
SEEN = RNG.random(TRUTH.shape) < 0.7
DATA = np.where(SEEN, TRUTH, np.nan)
TABLE = pd.DataFrame(DATA, columns=list("abcdefghi"))
ROWS, COLS = np.nonzero(SEEN)
N = len(ROWS)
RATINGS = pd.DataFrame({"userId": ROWS + 1, "movieId": COLS + 1, "rating": TRUTH[SEEN]})
TIMES = RNG.integers(1_500_000_000, 1_510_000_000, N)
UNNAMED = RATINGS.set_axis(["who", "what", "how"], axis=1)
LABELLED = RATINGS.assign(userId=[f"U {k}" for k in ROWS], movieId=[f"P{k}" for k in COLS])


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def solve(file, *options):
    return main(["solve", file, "--rank", "1", "--out", "out.csv", *options])


def solved(content, *options):
    Path("in.csv").write_text(content, encoding="utf-8")
    assert solve("in.csv", *options) == 0
    with Path("out.csv").open(encoding="utf-8", newline="") as stream:
        return np.array(list(csv.reader(stream)))


def text(frame, **options):
    return frame.to_csv(**{"index": False, **options})


def assert_completed(file, *options):
    assert solve(file, *options) == 0
    assert_allclose(read_matrix(Path("out.csv")).matrix, TRUTH, atol=1e-9)


LISTS = {
    "index": RATINGS.to_csv(),
    "shuffled index": RATINGS.sample(frac=1, random_state=0).to_csv(),
    "index saved twice": RATINGS.reset_index(names="Unnamed: 0").to_csv(),
    "index, other headings": UNNAMED.to_csv(),
    "index saved twice, other headings": UNNAMED.reset_index().to_csv(),
    "index, no header": RATINGS.to_csv(header=False),
    "R": RATINGS.to_csv(sep=" ", index_label=False),
    "timestamp": text(RATINGS.assign(timestamp=TIMES)),
    "timestamp first": text(UNNAMED.assign(at=TIMES).iloc[:, [3, 0, 1, 2]]),
    "tabs, timestamp": text(RATINGS.assign(t=TIMES), sep="\t", header=False),
    "colons": text(RATINGS.assign(t=TIMES), header=False).replace(",", "::"),
    "value first": text(RATINGS[["rating", "movieId", "userId"]]),
    "value first, no header": text(RATINGS.iloc[:, [2, 0, 1]], header=False),
    "value between": text(UNNAMED.iloc[:, [0, 2, 1]]),
    "reviews": text(RATINGS.assign(review="fine, 3 of 5", votes=TIMES % 7, day="2024-01-02")),
    "reviews, other headings": text(UNNAMED.assign(note=[f"seen {k} times" for k in range(N)])),
    "reviews, no header": text(RATINGS.assign(a="good", b="May 1", c="web"), header=False),
    "dollars": text(RATINGS.assign(rating=[f"${x}" for x in TRUTH[SEEN]])),
}


@pytest.mark.parametrize("name", LISTS)
def test_a_list_of_indices(name):
    assert_allclose(np.char.strip(solved(LISTS[name]), "$").astype(float), TRUTH, atol=1e-9)


@pytest.mark.parametrize(
    ("frame", "row", "column"),
    [
        (LABELLED[["rating", "movieId", "userId"]], "U {}", "P{}"),
        (LABELLED.set_axis(list("xyz"), axis=1)[list("zxy")], "U {}", "P{}"),
        (RATINGS.assign(userId=ROWS + 7 * 10**11, movieId=COLS + 9000), "7{:011}", "900{}"),
    ],
)
def test_a_list_of_labels(frame, row, column):
    cells = solved(text(frame))
    filled = pd.DataFrame(cells[1:, 1:].astype(float), cells[1:, 0], cells[0, 1:])
    ordered = filled.loc[map(row.format, range(12)), map(column.format, range(9))]
    assert_allclose(ordered, TRUTH, atol=1e-9)


def test_the_columns_of_a_list_can_be_named(capsys):
    content = text(UNNAMED.assign(price=RNG.random(N)))
    Path("in.csv").write_text(content)
    assert solve("in.csv") == 2
    assert "--columns ROW COLUMN VALUE" in capsys.readouterr().err
    assert_allclose(solved(content, "--columns", "what", "who", "how").astype(float), TRUTH.T)
    assert_allclose(solved(content, "--ignore", "price").astype(float), TRUTH)


CODES = [str(k) for k in RNG.choice(range(10_000, 99_999), 12)]
OTHERS = {
    "CustomerID": CODES,
    "customer": CODES,
    "order_no": [str(k) for k in RNG.permutation(12)],
    "Postal Code": [*CODES[:10], "", "SW1A 1AA"],
    "area": [f"0{code[1:]}" for code in CODES],
    "when": [f"202401{k:02}" for k in range(1, 25, 2)],
    "created": [str(t) for t in TIMES[:12]],
    "Year": ["2020", "2021", "2019"] * 4,
    "month": [f"2020.{k:02}" for k in range(1, 13)],
    "sample": [str(1001 + 3 * k) for k in range(12)],
    "t": [str(k) for k in range(12)],
    "day": [f"2024-01-{k:02} 10:00" for k in range(1, 13)],
    "site": [f"site {k}" for k in range(12)],
    "remark": ["", "a, b", 'say "c"', "-", "NA", "+44 20 7946"] * 2,
    "active": ["True", "False"] * 6,
    "visit": [f"{k}{k % 12 + 1:02}2023" for k in range(5, 29, 2)],
    "due": [f"20,240,1{k:02}" for k in range(1, 25, 2)],
    "sent": ["20240101"] * 11 + ["99999999"],
    "shipped": [f"24{k % 12 + 1:02}{k:02}" for k in range(5, 29, 2)],
    "logged": [f"{t}000000000" for t in TIMES[:12]],
}


@pytest.mark.parametrize("place", [0, 4, 9])
@pytest.mark.parametrize("heading", OTHERS)
def test_a_column_that_is_no_measurement_comes_out_in_place(heading, place):
    frame = TABLE.copy()
    frame.insert(place, heading, OTHERS[heading])
    cells = solved(text(frame))
    assert list(cells[0]) == list(frame.columns)
    assert list(cells[1:, place]) == OTHERS[heading]
    assert_allclose(np.delete(cells[1:], place, 1).astype(float), TRUTH, atol=1e-9)


@pytest.mark.parametrize("sep", [",", ";", "\t", "|"])
def test_all_of_them_at_once(sep, capsys):
    cells = solved(text(TABLE.assign(**OTHERS), sep=sep))
    assert cells[1:, 9:].T.tolist() == list(OTHERS.values())
    assert_allclose(cells[1:, :9].astype(float), TRUTH, atol=1e-9)
    assert "column 'CustomerID', 'customer'" in capsys.readouterr().out


def test_without_a_header():
    frame = TABLE.assign(x=OTHERS["site"], y=OTHERS["when"], z=CODES)
    cells = solved(text(frame, header=False))
    assert_allclose(cells[:, :9].astype(float), TRUTH, atol=1e-9)
    assert list(cells[:, 11]) == CODES


@pytest.mark.parametrize(
    "codes",
    [
        CODES,
        [code * (1 + k % 2) for k, code in enumerate(CODES)],
        ["75001", "13008", "59000", "69002"] * 3,
        [str(k) for k in (2, 3, 5, 8, 9, 14, 15, 21, 22, 23, 30, 31)],
        [str(k) for k in (4, 11, 7, 1, 12, 9, 2, 6, 10, 3, 8, 5)],
    ],
    ids=["one length", "two lengths", "postcodes", "rising", "shuffled"],
)
def test_identifiers_under_an_unknown_heading(codes, capsys):
    cells = solved(text(TABLE.assign(Kunde=codes)))
    assert list(cells[1:, 9]) == codes
    assert_allclose(cells[1:, :9].astype(float), TRUTH, atol=1e-9)
    assert "'Kunde' (perhaps identifiers)" in capsys.readouterr().out


def test_long_numbers_are_fitted_if_they_follow_the_data_or_have_a_gap():
    def read(salary, copies=1):
        Path("in.csv").write_text(text(pd.concat([TABLE] * copies).assign(salary=salary)))
        return read_matrix(Path("in.csv"))

    assert not read(20_011 * TRUTH[:, 0]).carried
    late_gap = read([*(CODES * 200)[:-1], ""], copies=200)
    assert not late_gap.carried
    assert "'salary' is fitted: set --ignore" in late_gap.notes[0]


def test_dates_are_known_in_a_short_table_with_few_other_columns():
    frame = TABLE.iloc[:5, :2].assign(start=OTHERS["when"][:5], end=OTHERS["when"][5:10])
    frame.to_csv("in.csv", index=False)
    assert_array_equal(read_matrix(Path("in.csv")).matrix, DATA[:5, :2])


def test_empty_lines_are_no_rows_where_every_row_has_a_name():
    assert len(solved(text(TABLE.assign(site=OTHERS["site"])) + ",,,,,,,,,\n" * 2)) == 13


def test_a_panel_is_a_table():
    keys = pd.DataFrame({"country": np.repeat(list("ABCDEF"), 4), "year": [*range(2000, 2004)] * 6})
    frame = pd.concat([keys, pd.concat([TABLE] * 2, ignore_index=True)], axis=1)
    assert_allclose(solved(text(frame))[1:13, 2:].astype(float), TRUTH, atol=1e-9)


@pytest.mark.parametrize("heading", ["paid", "acid", "income", "year built", "number of rooms"])
def test_a_measurement_is_fitted_whatever_its_heading_resembles(heading):
    cells = solved(text((10_000 * TABLE).rename(columns={"d": heading})))
    assert_allclose(cells[1:].astype(float), 10_000 * TRUTH)


@pytest.mark.parametrize(
    "options", [["--ignore", "x", "Y"], ["--ignore", "x,11"], ["--columns", "1-8", "code"]]
)
def test_columns_can_be_chosen(options):
    noise = [f"{x:.3f}" for x in RNG.random(12)]
    frame = TABLE.rename(columns={"i": "code" if "code" in options else "i"})
    cells = solved(text(frame.assign(x=noise, y=noise)), *options)
    assert_allclose(cells[1:, :9].astype(float), TRUTH, atol=1e-9)
    assert list(cells[1:, 10]) == noise


def test_text_that_starts_below_the_sample():
    frame = pd.concat([TABLE] * 200, ignore_index=True).assign(remark=[""] * 2399 + ["late"])
    frame.to_csv("in.csv", index=False)
    assert read_matrix(Path("in.csv")).carried[0].cells[-1] == "late"


@pytest.mark.parametrize(
    ("spell", "factor", "sep", "written"),
    [
        ("{:g}%".format, 1, ",", "6%"),
        ("${:,.0f}".format, 500, ",", "$3000"),
        (lambda x: f"(${-x:,.2f})", -500, ",", "-$3000"),
        ("{:g} SEK".format, 1, ",", "6 SEK"),
        (lambda x: f"-£{-x:g}", -1, ",", "-£6"),
        (lambda x: f"{x:.2f} €".replace(".", ","), 0.25, ";", "1.5 €"),
    ],
)
def test_percent_and_currency_signs_are_kept(spell, factor, sep, written):
    cells = solved(text((factor * TABLE).map(spell, na_action="ignore"), sep=sep))
    assert cells[1:][SEEN & (TRUTH == 6)][0] == written
    assert_allclose(read_matrix(Path("out.csv")).matrix, factor * TRUTH)


def test_percentages_may_be_labels():
    cells = solved(text(TABLE.set_axis([f"{10 * k}%" for k in range(1, 10)], axis=1)))
    assert (cells[0, 0], len(cells)) == ("10%", 13)


@pytest.mark.parametrize(
    ("content", "options", "cause"),
    [
        ("a,b,c,d\n$1,2,3,4\n€2,4,,8\n", [], "one unit"),
        ("a,b,c,d\n1,2%,3,4\n2,0.04,,8\n", [], "with and without %"),
        ("a,b,c,d\n1,nd,3,4\n2,nd,,8\n7,nd,1,1\n4,2,2,2\n5,3,1,1\n", [], "--missing"),
        (text(TABLE), ["--ignore", "z"], "no column 'z'"),
        (text(TABLE), ["--columns", "b"], "fewer than two"),
        (text(TABLE), ["--sheet", "x"], "workbooks only"),
    ],
)
def test_a_fault_is_named(content, options, cause, capsys):
    Path("in.csv").write_text(content, encoding="utf-8")
    assert solve("in.csv", *options) == 2
    assert cause in capsys.readouterr().err


@pytest.mark.parametrize("packer", [gzip, bz2, lzma])
def test_compressed_files(packer, monkeypatch, capsys):
    np.save("a.npy", DATA)
    for content in Path("a.npy").read_bytes(), text(RATINGS).encode():
        Path("in").write_bytes(packer.compress(content))
        assert_completed("in")
    Path("cut").write_bytes(Path("in").read_bytes()[:-12])
    assert solve("cut") == 2
    assert "truncated" in capsys.readouterr().err
    monkeypatch.setattr(packing, "MAX_BYTES", len(content) - 1)
    assert solve("in") == 2
    assert "when unpacked, beyond the limit" in capsys.readouterr().err


def test_a_zipped_table():
    with zipfile.ZipFile("in.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("data/in.csv", text(TABLE))
    assert_completed("in.zip")


def test_a_workbook(capsys):
    with pd.ExcelWriter("in.xlsx") as book:
        pd.DataFrame({"about": ["made up"]}).to_excel(book, sheet_name="Notes")
        dated = TABLE.assign(day=pd.date_range("2024-01-01", periods=12), id=range(7, 19))
        dated.to_excel(book, sheet_name="Data", index=False, startrow=2, startcol=1)
        (2 * TABLE).to_excel(book, sheet_name="Twice")
    assert_completed("in.xlsx")
    assert Path("out.csv").read_text().splitlines()[1].endswith(",2024-01-01,7")
    assert "--sheet chooses another of ['Notes', 'Twice']" in capsys.readouterr().out
    assert_array_equal(read_matrix(Path("in.xlsx"), Hints(sheet="Twice")).matrix, 2 * DATA)
    RATINGS.to_excel("list.xlsx")
    assert_completed("list.xlsx")


def test_a_workbook_of_excel_97(capsys):
    content = Path(__file__).with_name("sales.xls").read_bytes()
    Path("in.xls").write_bytes(content)
    assert solve("in.xls") == 0
    filled = pd.read_csv("out.csv", index_col="shop")
    assert list(filled.pop("opened")) == [f"2024-01-0{k}" for k in range(1, 5)]
    assert_allclose(filled, np.outer([2, 3, 5, 1], [1, 2, 3, 5]))
    for size in range(100, len(content) - 512, 300):
        Path("in.xls").write_bytes(content[:size])
        assert solve("in.xls") == 2
        assert "truncated" in capsys.readouterr().err


def test_a_stray_cell_far_away_takes_no_memory(capsys):
    with pd.ExcelWriter("in.xlsx") as book:
        TABLE.to_excel(book, sheet_name="Data")
        book.sheets["Data"]["XFD1000000"] = 1
    assert solve("in.xlsx") == 2
    assert "stray cells" in capsys.readouterr().err


def test_parquet():
    frame = TABLE.assign(site=OTHERS["site"], day=pd.date_range("2024-01-01", periods=12))
    frame.set_axis([f"r{k}" for k in range(12)]).to_parquet("in.parquet")
    assert_completed("in.parquet")
    assert Path("out.csv").read_text().splitlines()[1].startswith("r0,")
    RATINGS.sample(frac=1, random_state=0).to_parquet("list.parquet")
    assert_completed("list.parquet")


def test_text_that_is_stored_once_counts_each_time_it_is_used(monkeypatch, capsys):
    frame = pd.concat([TABLE] * 10).assign(note="long " * 1000)
    frame.to_parquet("in.parquet")
    cells = "".join(f'<row><c r="A{k}" t="s"><v>0</v></c></row>' for k in range(1, 121))
    with zipfile.ZipFile("in.xlsx", "w") as book:
        book.writestr("xl/workbook.xml", "")
        book.writestr("xl/worksheets/sheet1.xml", cells)
        book.writestr("xl/sharedStrings.xml", f"<sst><si><t>{'long ' * 1000}</t></si></sst>")
    monkeypatch.setattr(packing, "MAX_BYTES", 10**5)
    for name in "in.parquet", "in.xlsx":
        assert solve(name) == 2
        assert "when unpacked, beyond the limit" in capsys.readouterr().err


def test_lists_within_a_parquet_column_are_named(capsys):
    TABLE.assign(tags=[["a", "b"]] * 12).to_parquet("in.parquet")
    assert solve("in.parquet") == 2
    assert "column 'tags' holds lists" in capsys.readouterr().err


@pytest.mark.parametrize(("name", "package"), [("xlsx", "python_calamine"), ("parquet", "pyarrow")])
def test_a_missing_extra_is_named(name, package, monkeypatch, capsys):
    TABLE.to_excel("in.xlsx")
    TABLE.to_parquet("in.parquet")
    for module in [each for each in sys.modules if each.startswith(package)] + [package]:
        monkeypatch.setitem(sys.modules, module, None)
    assert solve(f"in.{name}") == 2
    assert "mcverify[data]" in capsys.readouterr().err


@pytest.mark.parametrize("how", [{}, {"do_compression": True}, {"format": "4"}])
@pytest.mark.parametrize(
    ("variables", "options"),
    [
        ({"M": DATA, "rank": 1, "about": "made up"}, []),
        ({"M": sparse.csc_array(np.nan_to_num(DATA))}, []),
        ({"M": np.nan_to_num(DATA), "W": 1.0 * SEEN}, ["--array", "M", "--missing", "0"]),
        ({"I": ROWS + 1.0, "J": COLS + 1.0, "V": TRUTH[SEEN]}, []),
        ({"train": RATINGS.to_numpy()}, []),
    ],
)
def test_matlab(variables, options, how):
    savemat("in.mat", variables, **how)
    assert_completed("in.mat", *options)


def test_matlab_faults(monkeypatch, capsys):
    savemat("two.mat", {"A": DATA, "B": DATA})
    savemat("complex.mat", {"A": 1j * TRUTH})
    savemat("large.mat", {"A": np.zeros((200, 200))}, do_compression=True)
    Path("new.mat").write_bytes(b"MATLAB 7.3".ljust(124) + b"\0\2IM")
    Path("cut.mat").write_bytes(Path("complex.mat").read_bytes()[:300])
    savemat("struct.mat", {"Problem": {"A": DATA}})
    monkeypatch.setattr(packing, "MAX_BYTES", 10**5)
    causes = {"two": "--array", "complex": "real", "large": "limit", "new": "-v7", "cut": "trunc"}
    for name, cause in {**causes, "struct": "no numeric variable"}.items():
        assert solve(f"{name}.mat") == 2
        assert cause in capsys.readouterr().err


def test_a_table_without_a_gap_gets_a_note(capsys):
    solved(text(pd.DataFrame(TRUTH, columns=TABLE.columns)))
    assert "no gap to fill" in capsys.readouterr().out
