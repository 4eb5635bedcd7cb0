import numpy as np
import pytest
from numpy.testing import assert_array_equal

from mcverify.completion.inputs import observe
from mcverify.datafiles import Hints, read_matrix
from mcverify.errors import UsageError

N = np.nan
CLEAN = "city,a,b,c\nZürich,1.5,,3\nOslo,-2,0,\nLima,,1234.5,6\n"
VALUES = [[1.5, N, 3], [-2, 0, N], [N, 1234.5, 6]]
PLAIN = "1.5,,3\n-2,0,\n,1234.5,6\n"
ENTRIES = [(0, 0, 1.5), (0, 2, 3), (1, 0, -2), (1, 1, 0), (2, 1, 1234.5), (2, 2, 6)]
LIST = "".join(f"{i},{j},{value}\n" for i, j, value in ENTRIES)
FROM_1 = "".join(f"{i + 1} {j + 1} {value}\n" for i, j, value in ENTRIES)
BANNER = "%%MatrixMarket matrix coordinate real general\n"
MARKET = f"{BANNER}% a note\n3 3 6\n{FROM_1}"


@pytest.fixture
def read(tmp_path):
    def read(content, **hints):
        path = tmp_path / "data.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        source = read_matrix(path, Hints(**hints))
        seen = observe(source)
        dense = np.where(seen.mask.to_dense(), seen.mask.scatter(seen.values), N)
        return dense, source.labels.rows, source.labels.columns

    return read


SAVED = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be")},
    "utf-32": CLEAN.encode("utf-32"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no final newline": CLEAN.rstrip(),
    "tabs": CLEAN.replace(",", "\t"),
    "spaces around": CLEAN.replace(",", " , "),
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs, decimal commas": CLEAN.replace(",", "\t").replace(".", ","),
    "quoted decimal commas": CLEAN.replace("1.5", '"1,5"').replace("1234.5", '"1.234,5"'),
    "thousands": CLEAN.replace("1234.5", '"1,234.5"'),
    "minus sign": CLEAN.replace("-", "\N{MINUS SIGN}"),
    "sep line": "sep=;\n" + CLEAN.replace(",", ";"),
    "title": "Survey 2024\nBy us, in May\n\n" + CLEAN,
    "padded title": "Survey,,,\n,,,\n" + CLEAN,
    "comments": "# from R, 4.2\n" + CLEAN + "# end\n",
    "empty lines": "\n" + CLEAN.replace("\n", "\n\n") + ",,,\n",
    "trailing commas": CLEAN.replace("\n", ",\n"),
    "rule": CLEAN.replace("\n", "\n,-,-,-\n", 1),
    "code fence": f"```csv\n{CLEAN}```\n",
    "no corner": CLEAN.removeprefix("city,"),
    **{gap: CLEAN.replace(",,", f",{gap},") for gap in ("NA", "NaN", "#N/A", "null", "?", "-")},
}


@pytest.mark.parametrize("name", SAVED)
def test_a_table_as_people_save_it(name, read):
    values, rows, columns = read(SAVED[name])
    assert_array_equal(values, VALUES)
    assert (rows, columns) == (["Zürich", "Oslo", "Lima"], ["a", "b", "c"])


@pytest.mark.parametrize(
    ("content", "rows", "columns"),
    [
        (PLAIN, None, None),
        ("Title\n" + PLAIN, None, None),
        ("Title,,\n,,\n" + PLAIN, None, None),
        ("1.5  NA   3\n -2   0  NA\n NA\t1234.5 6\n", None, None),
        ("a,b,c\n" + PLAIN, None, ["a", "b", "c"]),
        ("x,1.5,,3\nNA,-2,0,\nz,,1234.5,6\n", ["x", "NA", "z"], None),
        (",0,1,2\n0,1.5,,3\n1,-2,0,\n2,,1234.5,6\n", ["0", "1", "2"], ["0", "1", "2"]),
        (",7,5,6\nx,1.5,,3\ny,-2,0,\nz,,1234.5,6\n", ["x", "y", "z"], ["7", "5", "6"]),
        ("id,a,b,c\n007,1.5,,3\n3,-2,0,\n5,,1234.5,6\n", ["007", "3", "5"], ["a", "b", "c"]),
        ("# a b c\n1.5 nan 3\n-2 0 nan\nnan 1234.5 6\n", None, ["a", "b", "c"]),
        (LIST, None, None),
        (",,0\n" + LIST, None, None),
        ("level_0,level_1,0\n" + LIST, None, None),
        (",Var1,Var2,value\n" + "".join(f"9,{line}\n" for line in LIST.split()), None, None),
        (FROM_1, None, None),
        ("row,col,value\n,,-\n" + LIST, None, None),
        ("value,col,note,row\n" + "".join(f"{x},{j},7,{i}\n" for i, j, x in ENTRIES), None, None),
        ("Ratings,,\nrow,col,value\n" + LIST + "0,2,3.0\n1,2,NA\n", None, None),
        (LIST.replace(",", ";").replace(".", ","), None, None),
        ("".join(f"{i:.18e} {j:.18e} {x:.18e}\n" for i, j, x in ENTRIES), None, None),
        (MARKET, None, None),
        (MARKET.replace("\n", "\r\n\r\n").encode("utf-16"), None, None),
        (
            "%%MatrixMarket matrix array real general\n"
            "3 3\n1.5\n-2\nnan\nnan\n0\n1234.5\n3\nnan\n6",
            None,
            None,
        ),
    ],
)
def test_layouts(content, rows, columns, read):
    values, *labels = read(content)
    assert_array_equal(values, VALUES)
    assert labels == [rows, columns]


def test_a_list_with_labels(read):
    values, *labels = read("who,film,stars\nZoë,Up,1\nZoe\u0308,1917,2\nBo,Up,0\n")
    assert_array_equal(values, [[1, 2], [0, N]])
    assert labels == [["Zoë", "Bo"], ["Up", "1917"]]


def test_empty_lines_of_a_matrix_keep_their_place(read):
    assert_array_equal(
        read(",,,\n1,5,2,\n,,,\n4,3,9,\n,,,\n")[0],
        [[N] * 4, [1, 5, 2, N], [N] * 4, [4, 3, 9, N], [N] * 4],
    )
    assert_array_equal(
        read(FROM_1, index_base=0, shape=(5, 4))[0],
        np.pad(VALUES, ((1, 1), (1, 0)), constant_values=N),
    )


@pytest.mark.parametrize(
    ("kind", "body", "expected"),
    [
        ("coordinate integer symmetric", "2 2 2\n1 1 0\n2 1 5\n", [[0, 5], [5, N]]),
        ("coordinate real skew-symmetric", "2 2 1\n2 1 5\n", [[N, -5], [5, N]]),
        ("array real symmetric", "2 2\n1\n2\n3\n", [[1, 2], [2, 3]]),
    ],
)
def test_symmetric_matrix_market(kind, body, expected, read):
    assert_array_equal(read(f"%%MatrixMarket matrix {kind}\n{body}")[0], expected)


@pytest.mark.parametrize(
    ("content", "option", "hints", "first_row"),
    [
        (CLEAN.encode("cp1252"), "--encoding", {"encoding": "cp1252"}, VALUES[0]),
        ("1.234;5\n7;2.000\n", "--decimal", {"decimal": ","}, [1234, 5]),
        ("1,234\t5\n7\t2,000\n", "--decimal", {"decimal": ","}, [1.234, 5]),
        (CLEAN.replace("a,b,c", "2019,2020,2021"), "--header", {"header": True}, VALUES[0]),
        ("2.340\t282\n69\t1.200\n", "--decimal", {"decimal": ","}, [2340, 282]),
        ("t,2020,2015,2010\nx,1,,3\ny,2,4,6\n", "--header", {"header": True}, [1, N, 3]),
        (",19,90,72\n48,1,,3\n5,2,4,6\n73,,1,2\n", "--header", {"header": True}, [1, N, 3]),
        ("store_id,a,b\n7,1,2\n3,4,\n", "--row-labels", {"row_labels": True}, [1, 2]),
        ("z,a,b\n042,1,2\n039,4,\n101,3,3\n", "--row-labels", {"row_labels": True}, [1, 2]),
        ("NO,NO2,O3\n" + PLAIN, "--row-labels", {"row_labels": False}, VALUES[0]),
        ("n,a,b\n" + "".join(f"n{k},{k + 2},3\n" for k in range(30)), "--format",
         {"format": "table"}, [2, 3]),
        ("".join(f"{k // 3},{k % 3},{k}.5,900\n" for k in range(30)), "--format",
         {"format": "list"}, [0.5, 1.5, 2.5]),
        ("0,1,2\n" + PLAIN, "--header", {"header": True}, VALUES[0]),
        ("1,x,3,4\n5,6,7,8\n2,1,,9\n", "--header", {"missing": ["x"]}, [1, N, 3, 4]),
        ("t,a,b\n1,.5,2\n2,1,\n3,,7\n", "--row-labels", {"row_labels": True}, [0.5, 2]),
        ("1,2,3\n1,2,\n3,6,9\n", "--format", {"format": "table"}, [1, 2, 3]),
        ("Title,,\nx,.5,2\ny,1,\n", "--skip-rows", {"skip_rows": 1}, [0.5, 2]),
        (CLEAN.replace("\n", "\nunit,m,kg,s\n", 1), "--skip-rows", {"skip_rows": 1}, VALUES[0]),
        (CLEAN.replace(",,3", ",-999.0,3").replace("0,\n", "0,nd\n"), "--missing",
         {"missing": ["nd", "-999"]}, VALUES[0]),
    ],
)  # fmt: skip
def test_a_doubt_names_the_option_that_settles_it(content, option, hints, first_row, read):
    with pytest.raises(UsageError, match=option):
        read(content)
    assert_array_equal(read(content, **hints)[0][0], first_row)


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "is empty"),
        ("a,b,c\n", "no row"),
        ('{"a": {"x": "1", "y": null}}', "JSON"),
        ("<table>\n<tr><td>1</td><td>2</td></tr>\n</table>\n", "HTML"),
        (b"\x80\x05\x95\xd6\0\0" + b"pandas" * 9, "format that cannot be read"),
        (LIST + ",,1243\n", "line 7 has nothing in column 1"),
        (",user,item\n" + "".join(f"{k},{k // 3},{k % 3}\n" for k in range(9)), "no values"),
        (b"\x1f\x8b\x08", "compressed"),
        (CLEAN + "\0", "damaged"),
        (CLEAN[:-5], "line 4 has 3 cells.*truncated"),
        (CLEAN.encode("utf-16")[:-1], "truncated"),
        (CLEAN.replace("Oslo", '"Oslo'), "line"),
        (CLEAN.replace("-2", "-inf"), "line 3, column 2 .* infinite"),
        (CLEAN.replace("-2", "1e999"), "infinite"),
        (PLAIN.replace("3", "inf", 1), "line 1, column 3 .* infinite"),
        (CLEAN.replace("-2", "1+2j"), "complex"),
        (CLEAN.replace("-2", "1_0"), "not a number"),
        (CLEAN.replace("-2", '"2,5"'), "decimal mark"),
        (LIST + "2,2,7\n", "row 2, column 2 has conflicting duplicates, both 6.0 and 7.0"),
        (LIST + "2,2", "truncated"),
        (LIST + "-1,2,7\n", "line 7 .* out of range"),
        (LIST + "99999999999,2,7\n", "limit"),
        (MARKET.replace("3 3 6\n", "3 2 6\n", 1), "column index 3, out of range"),
        (MARKET.replace("1 1 1.5", "0 1 1.5"), "row index 0, out of range"),
        (MARKET.replace("1 3 3", "1 1 3"), "row 1, column 1 has conflicting"),
        (MARKET.replace("1.5", "1,5"), "'1,5'"),
        (MARKET.replace("1.5", "inf"), "row 1, column 1 is inf"),
        (MARKET[:-6], "truncated, with 5 entries"),
        (MARKET[:-3], "truncated"),
        (MARKET.replace("real", "complex"), "complex"),
        (BANNER + "3000000000 3 1\n1 1 1\n", "limit of 10,000,000"),
        (BANNER + "3 3 9000000000\n1 1 1\n", "limit of 100,000,000"),
        (BANNER.replace("coordinate", "array") + "100000 100000\n1\n", "limit of 100,000,000"),
    ],
)
def test_a_fault_is_named(content, cause, read):
    with pytest.raises(UsageError, match=cause):
        read(content)


def test_matrix_market_takes_a_placeholder_and_refuses_a_layout(read):
    assert_array_equal(read(MARKET, missing=["-2"])[0][1], [N, 0, N])
    with pytest.raises(UsageError, match="--index-base does not apply"):
        read(MARKET, index_base=0)
