import gzip
import io
import lzma
import pickle
import sys

import numpy as np
import openpyxl
import pandas as pd
import pytest
from numpy.testing import assert_array_equal

from scipplugin.files import limits
from scipplugin.files.errors import FileError
from scipplugin.files.tables.options import TableOptions
from scipplugin.files.tables.table import read_table

VALUES = np.array([[1.5, -2.25, 3000.0], [4.0, 0.5, 6.75], [7.125, 8.0, -0.09]])
NAMES = ["Café", "b", "c"]
BODY = "1.5,-2.25,3000\n4,0.5,6.75\n7.125,8,-0.09\n"
CLEAN = "Café,b,c\n" + BODY
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")

DIALECTS = {
    "clean": CLEAN,
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16 mark": CLEAN.encode("utf-16"),
    "utf-16 big-endian": CLEAN.encode("utf-16-be"),
    "utf-16 little-endian": CLEAN.encode("utf-16-le"),
    "utf-32": CLEAN.encode("utf-32"),
    "windows-1252": CLEAN.encode("cp1252"),
    "gzip": gzip.compress(CLEAN.encode("utf-16")),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "crcrlf": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "ctrl-z": CLEAN + "\x1a",
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": EUROPEAN,
    "decimal commas and tabs": EUROPEAN.replace(";", "\t"),
    "decimal commas and spaces": EUROPEAN.replace(";", " "),
    "decimal commas in quotes": '"'
    + EUROPEAN.strip().replace(";", '","').replace("\n", '"\n"')
    + '"',
    "tabs": CLEAN.replace(",", "\t"),
    "spaces": CLEAN.replace(",", "   "),
    "bars": CLEAN.replace(",", "|"),
    "padded": CLEAN.replace(",", " , "),
    "declared delimiter": "sep=:\n" + CLEAN.replace(",", ":"),
    "blank rows": "\n\n" + CLEAN.replace("\n", "\n,,\n\n"),
    "title": "Results for 2024\n\n" + CLEAN,
    "padded title": "Results,,\n" + CLEAN,
    "title with a comma": "Results, by quarter\n" + CLEAN,
    "export details": "Exported,2024-01-05\nRows,3\n" + CLEAN,
    "units": "Café,b,c\n(kg),(m),%\n" + BODY,
    "footnote": CLEAN + "\nSource: own data\n",
    "trailing separators": CLEAN.replace("\n", ",\n"),
    "trailing separators below the header": "Café,b,c\n" + BODY.replace("\n", ",\n"),
    "empty first column": "," + CLEAN.replace("\n", "\n,"),
    "comments": "# made by hand\n% too\n" + CLEAN.replace("6.75\n", "6.75 # checked\n// next\n"),
    "numpy header": "# " + CLEAN,
    "thousands": CLEAN.replace("3000", '"3,000.0"'),
    "european thousands": EUROPEAN.replace("3000", "3.000,0"),
    "spaced thousands": EUROPEAN.replace("3000", "3\N{NO-BREAK SPACE}000"),
    "swiss thousands": CLEAN.replace("3000", "3'000"),
    "exponents": CLEAN.replace("3000", "3E+03").replace("-0.09", "-9.0D-2"),
    "minus signs": CLEAN.replace("-2.25", "\N{MINUS SIGN}2.25").replace("-0.09", "0.09-"),
    "accounting": CLEAN.replace("-2.25", "($2.25)").replace("6.75", "6.75 €"),
    "percent": CLEAN.replace("-0.09", "-9%"),
    "index of R": '"","Café","b","c"\n"1",1.5,-2.25,3000\n"2",4,0.5,6.75\n"3",7.125,8,-0.09\n',
    "write.table": '"Café" "b" "c"\n"1" 1.5 -2.25 3000\n"2" 4 0.5 6.75\n"3" 7.125 8 -0.09\n',
    "index of pandas": pd.DataFrame(VALUES, columns=NAMES).to_csv(),
    "index saved twice": ",Unnamed: 0,Café,b,c\n0,0,1.5,-2.25,3000\n1,1,4,0.5,6.75\n"
    "2,2,7.125,8,-0.09\n",
    "counter": "id,Café,b,c\n3,1.5,-2.25,3000\n5,4,0.5,6.75\n9,7.125,8,-0.09\n",
    "text column": "Café,kind,b,c\n1.5,u,-2.25,3000\n4,v,0.5,6.75\n7.125,u,8,-0.09\n",
    "total": CLEAN.replace("\n", "\nrow,").replace("Café", ",Café")[:-4]
    + "Total,12.625,6.25,3006.66\n",
}


@pytest.mark.parametrize("dialect", DIALECTS)
def test_every_dialect_gives_the_clean_table(saved, dialect):
    table = read_table(saved(DIALECTS[dialect]))
    assert_array_equal(table.values, VALUES)
    assert table.column_names == NAMES


@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize("index", [True, False])
@pytest.mark.parametrize("separator", [",", ";", "\t", " "])
def test_with_and_without_names(saved, header, index, separator):
    frame = pd.DataFrame(VALUES, index=["first row", "q", "r"], columns=["a b", "c,d", "e"])
    table = read_table(saved(frame.to_csv(header=header, index=index, sep=separator)))
    assert_array_equal(table.values, VALUES)
    assert table.column_names == (list(frame.columns) if header else None)
    assert table.row_names == (list(frame.index) if index else None)


@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize("index", [True, False])
def test_the_numbers_that_pandas_gives_as_names_are_not_data(saved, header, index):
    values = np.random.default_rng(0).normal(size=(8, 3))
    table = read_table(saved(pd.DataFrame(values).to_csv(header=header, index=index)))
    assert_array_equal(table.values, values)


def test_a_hash_in_a_name_is_no_comment(saved):
    assert read_table(saved("a,# of rooms,c\n" + BODY)).column_names == ["a", "# of rooms", "c"]


def test_missing_values_are_nan(saved):
    table = read_table(saved("a,b,c\n1,,NA\n#N/A,2,-\n3,4,5\n"))
    assert_array_equal(table.values, [[1, np.nan, np.nan], [np.nan, 2, np.nan], [3, 4, 5]])


def test_what_was_passed_over_is_noted(saved):
    notes = read_table(saved(b"Caf\xe9 sales\n# draft\n" + CLEAN.encode("cp1252"))).notes
    assert len(notes) == 3
    for note, word in zip(notes, ["Windows-1252", "1 comment line", "'Café sales'"], strict=True):
        assert word in note


def test_a_company_called_total_is_kept(saved):
    assert read_table(saved(",a\nBP,1\nEni,2\nTotal,7\n")).row_names == ["BP", "Eni", "Total"]


@pytest.mark.parametrize(
    ("contents", "flag", "options", "expected"),
    [
        ("a;b\n1,234;2\n3;4\n", "--decimal", TableOptions(decimal=","), [[1.234, 2], [3, 4]]),
        ("a;b\n1.234;2\n3;4\n", "--decimal", TableOptions(decimal=","), [[1234, 2], [3, 4]]),
        ('a,b\n"1,234",2\n3,4\n', "--decimal", TableOptions(decimal="."), [[1234, 2], [3, 4]]),
        ("a,2020\n1,2\n3,4\n", "--header", TableOptions(header=True), [[1, 2], [3, 4]]),
        ("a:b\n1:2\n3:4\n", "--delimiter", TableOptions(delimiter=":"), [[1, 2], [3, 4]]),
        ("2024\n1,2\n3,4\n", "--skip-rows", TableOptions(skip_rows=1), [[1, 2], [3, 4]]),
    ],
)
def test_an_ambiguous_file_names_the_flag_that_settles_it(saved, contents, flag, options, expected):
    with pytest.raises(FileError, match=flag):
        read_table(saved(contents))
    assert_array_equal(read_table(saved(contents), options).values, expected)


def test_detection_can_be_overridden(saved):
    path = saved("id,a\n1,5\n2,6\n3,7\n")
    assert read_table(path).values.shape == (3, 1)
    assert read_table(path, TableOptions(row_names=False)).values.shape == (3, 2)
    path = saved("цена,вес\n1,2\n".encode("cp1251"))
    assert read_table(path, TableOptions(encoding="cp1251")).column_names == ["цена", "вес"]


def npy(array):
    stream = io.BytesIO()
    np.save(stream, array)
    return stream.getvalue()


def workbook(**sheets):
    book = openpyxl.Workbook()
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


@pytest.mark.parametrize(
    "contents",
    [
        npy(VALUES),
        npy(np.asfortranarray(VALUES)),
        npy(VALUES.astype(">f8")),
        gzip.compress(npy(VALUES), mtime=0),
    ],
    ids=["plain", "by columns", "big-endian", "gzip"],
)
def test_numpy_arrays(saved, contents):
    assert_array_equal(read_table(saved(contents)).values, VALUES)


def test_workbooks(saved):
    rows = [["A title"], [], NAMES, *VALUES.tolist()]
    table = read_table(saved(workbook(data=rows)))
    assert_array_equal(table.values, VALUES)
    assert table.column_names == NAMES
    path = saved(workbook(notes=[["none"]], data=rows))
    with pytest.raises(FileError, match="'notes', 'data' with --sheet"):
        read_table(path)
    assert_array_equal(read_table(path, TableOptions(sheet="Data")).values, VALUES)


def test_a_workbook_names_its_extra(saved, monkeypatch):
    path = saved(workbook(data=VALUES.tolist()))
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    with pytest.raises(ImportError, match="'excel' extra"):
        read_table(path)


FAULTS = {
    "empty": (b"", "is empty"),
    "blank": ("\n \n,,\n", "no data|no numbers"),
    "header alone": ("a,b\n", "no numbers"),
    "cut in a row": (CLEAN[:-7], "line 4 has 2 cells where 3 are expected"),
    "cut in a quotation": ('a,b\n1,2\n3,"4', "line 3: .* quotation mark"),
    "cut gzip": (gzip.compress(CLEAN.encode())[:-9], "truncated"),
    "cut utf-16": (CLEAN.encode("utf-16")[:-1], "truncated"),
    "cut npy": (npy(VALUES)[:-1], "truncated"),
    "cut xlsx": (workbook(data=[[1]])[:-40], "truncated"),
    "long row": (CLEAN + "1,2,3,4\n", "line 5 has 4 cells"),
    "typo": (CLEAN.replace("0.5", "O.5"), "line 3: 'O.5' is not a finite number"),
    "infinity": (CLEAN.replace("0.5", "inf"), "line 3: 'inf'"),
    "overflow": (CLEAN.replace("0.5", "1e999"), "line 3: '1e999'"),
    "underscore": (CLEAN.replace("0.5", "1_0"), "line 3: '1_0'"),
    "spreadsheet error": (CLEAN.replace("4,", "#DIV/0!,"), "line 3: '#DIV/0!'"),
    "two decimal marks": (EUROPEAN.replace("0,5", "0.5"), "line 3: '0.5' .* --decimal"),
    "escape": (CLEAN.replace("0.5", "\x1b[2J"), r"'\\x1b\[2J'"),
    "picture": (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR" + bytes(range(256)), "a PNG picture"),
    "pickled frame": (pickle.dumps([1.5]), "a Python pickle"),
    "data of R": (gzip.compress(b"RDX3\nX\n\0\0\0\3"), "an R data file"),
    "xz": (lzma.compress(CLEAN.encode()), "xz archive"),
    "matlab 7.3": (b"MATLAB 7.3".ljust(126) + b"IM\0", "'-v7'"),
    "unknown bytes": (bytes(range(256)), "not a text table"),
    "old excel": (b"\xd0\xcf\x11\xe0" + bytes(50), "save it as .xlsx"),
    "pickle": (npy(np.array([[None]])), "found object"),
    "vector": (npy(np.ones(3)), r"shape \(3,\)"),
    "huge npy header": (
        npy(VALUES).replace(b"(3, 3), }      ", b"(3, 9999999), }"),
        "limit of 10,000",
    ),
    "huge size line": ("1000000000000\n1 2 3\n", "limit of 10,000"),
    "too wide": ("1," * 10_000 + "1\n", "10,001 variables"),
}


@pytest.mark.parametrize("fault", FAULTS)
def test_a_fault_gives_one_line_with_the_file_and_the_cause(saved, fault):
    contents, cause = FAULTS[fault]
    with pytest.raises(FileError, match=f"table.csv: .*({cause})") as caught:
        read_table(saved(contents))
    assert str(caught.value).isprintable()


def test_a_missing_file_and_a_folder(tmp_path):
    with pytest.raises(FileError, match=r"absent\.csv: no such file"):
        read_table(tmp_path / "absent.csv")
    with pytest.raises(FileError, match=tmp_path.name):
        read_table(tmp_path)


def test_the_size_limit_holds_after_unpacking(saved, monkeypatch):
    monkeypatch.setattr(limits, "MAX_BYTES", 1000)
    with pytest.raises(FileError, match="limit of 1,000 bytes"):
        read_table(saved(gzip.compress(b"1,2\n" * 300)))
