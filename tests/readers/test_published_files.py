"""A file is what its bytes say, and stand(), data_step() and compare() read it alike."""

import datetime
import gzip
import io
import json
import os
import zipfile
import zlib

import duckdb
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from helpers import DIABETES, FIXTURES, assert_paper, diabetes, quietly, refused, study, warned
from typed_forms import FORMS, saved, text

import stand
from stand import compare, data_step
from stand.readers import dataset_json, delimited, typed_rows


def as_xlsx(frame):
    frame.to_excel(packed := io.BytesIO(), index=False, engine="openpyxl")
    return packed.getvalue()


def as_xml(frame):
    rows = [list(frame), *frame.fillna("").to_numpy().tolist()]
    cells = (
        "".join(
            f'<Cell ss:Index="{n}"><Data ss:Type="String">{x.replace("<", "&lt;")}</Data></Cell>'
            for n, x in enumerate(row, 1)
            if x
        )
        for row in rows
    )
    table = "".join(f"<Row>{row}</Row>" for row in cells)
    return (
        f'<?xml version="1.0"?><Workbook><Worksheet ss:Name="A"><Table>{table}</Table></Worksheet></Workbook>'.encode()
    )


def as_ndjson(frame):
    columns = [{"name": name, "dataType": "string"} for name in frame]
    lines = [{"records": len(frame), "columns": columns}, *frame.fillna("").to_numpy().tolist()]
    return "\n".join(map(json.dumps, lines)).encode()


MORE = {
    "html": lambda x: ("<html><body><h1>Export</h1>" + x.to_html(index=False, na_rep="")).encode(),
    "excel xml": as_xml,
    "xlsx": as_xlsx,
    "dsjc as specified": lambda x: zlib.compress(as_ndjson(x)),
    "dsjc as published": lambda x: gzip.compress(as_ndjson(x)),
    "wonder": lambda x: (
        text(x, sep="\t") + '"---"\n"Dataset: invented"\n"---"\nCaveats:\n"1. None, really."\n'
    ).encode(),
    "footnotes": lambda x: (text(x) + '\nFootnotes:\n1,"the "new" rule"\n').encode(),
}


@pytest.mark.parametrize("form", [*FORMS, *MORE])
def test_each_form_under_any_name_and_by_each_way(form, tmp_path):
    path = saved(tmp_path, (FORMS | MORE)[form](study()), "export.xls")
    if form in MORE:
        assert_paper(diabetes(path))  # with no warning
    with quietly():
        assert_paper(diabetes(data_step(path)))
        if not form.startswith(("r write", "periods")):  # their NA and . are text to a data set
            assert compare(study().fillna(""), path).equal
        assert not compare(study().fillna("").replace("Treated", "Other"), path).equal


def test_a_real_xls():
    with warned("'#DIV/0!' in d was read as missing"):
        found = data_step(FIXTURES / "workbooks" / "counts.xls")
    assert found.sex.tolist() == ["F", "F", "M"] and found.t.tolist() == [1000.5, 2000, 500]
    assert found.day.tolist() == [21914, 21915, 21916] and found.d[:2].tolist() == [1, 2]


@pytest.mark.parametrize(
    ("content", "match"),
    [
        (b"<!DOCTYPE html><html><body>Please log in</body></html>", "without a table"),
        (b"<table><tr><td>a<td>b<tr><td>1<td>2", "cut off"),
        (b"%PDF-1.7", "not a kind of file"),
        (b"\xd0\xcf\x11\xe0" + bytes(600), "damaged, locked"),
        (b"PK\x03\x04" + bytes(600), "not an XLSX"),
        (zlib.compress(b'{"columns": []}\n' * 99)[:-9], "cut off"),
        (b'{"columns": [{"name": ["a"], "dataType": "string"}]}', "not Dataset-JSON"),
        (b'{"rows": [[[1]]], "columns": [{"name": "a", "dataType": "string"}]}', "row 1: a is"),
        (
            b'{"columns": [{"name": "a", "dataType": "integer"}], "rows": [[1' + b"0" * 400 + b"]]}",
            "which is no integer",
        ),
    ],
    ids=lambda value: str(value)[:20],
)
def test_refusals(content, match, tmp_path):
    with refused(match):
        data_step(saved(tmp_path, content))


def test_json_in_pieces_with_thousands_and_long_ids(tmp_path, monkeypatch):
    monkeypatch.setattr(dataset_json, "PIECE_ROWS", 2)
    columns = [{"name": "id", "dataType": "integer"}, {"name": "t", "dataType": "decimal"}]
    rows = [[10**17 + n, "1,234.5"] for n in range(4)]
    found = data_step(saved(tmp_path, json.dumps({"rows": rows, "columns": columns})))
    assert found.id.nunique() == 4 and found.t.tolist() == [1234.5] * 4


@pytest.mark.parametrize(("name", "codec"), [("ms-932", "cp932"), ("euc-cn", "gbk"), ("pcoem850", "cp850")])
def test_sas_names_of_encodings(name, codec, tmp_path):
    label = "é" if codec == "cp850" else "治"
    path = saved(tmp_path, text(study().replace("Treated", label)).encode(codec))
    assert label in diabetes(path, encoding={"indat": name})["tb1"].group.tolist()


def test_a_semicolon_file_with_decimal_commas(tmp_path):
    content = "group;rate;lcl;ucl\nA;25,4;23,8;27,1\nB;32,0;27,0;36,9\nC;12,5;10,1;14,9\n"
    path = saved(tmp_path, content)
    assert data_step(path).rate.tolist() == [25.4, 32, 12.5]
    assert not compare(path, saved(tmp_path, content.replace("lcl;ucl", "ucl;lcl"), "b.csv")).equal


def test_columns_aligned_by_blanks_and_one_column_with_blanks(tmp_path):
    aligned = "Somewhere, Deaths (1x1), 2020\n\n  Year   Age   Total\n" + "  2001    17    4.50\n" * 9
    assert data_step(saved(tmp_path, aligned)).iloc[0].tolist() == [2001, 17, 4.5]
    assert data_step(saved(tmp_path, "Arm name\nArm A\nArm B\n")).shape == (2, 1)


def test_codes_and_long_ids_stay_apart(tmp_path):
    path = saved(tmp_path, "code,id,dose\n250.1,202400000000000001,0\n250.10,202400000000000002,10\n1,3,5\n")
    found = data_step(path, sort="dose")
    assert found.code.tolist() == ["250.1", "1", "250.10"] and found.id.nunique() == 3
    call = {"refdata": "equal", "stat": "mean", "mean": "id", "strata": "code", "group": "dose"}
    with quietly():
        assert stand.stdrate(path, **call)["StdMean"].dose.tolist() == [0, 5, 10]
    ids = pd.DataFrame({"id": [202400000000000001]})
    assert not compare(ids, ids + 1).equal
    with refused("more than 15 digits"):
        data_step(ids, where="id = 202400000000000001")


def test_no_decision_depends_on_the_piece(tmp_path, monkeypatch):
    monkeypatch.setattr(typed_rows, "PIECE_ROWS", 2)
    rows = ["x;9;10;1;1.500", "x;9;10;1;2.500", "x;z;10;1;3,5"]
    for lines in (rows, rows[::-1]):
        path = saved(tmp_path, "\n".join(["s;a;b;d;t", *lines]))
        found = stand.stdrate(path, refdata="total", event="d", total="t", strata="s", where="a > b")
        assert found["StdRate"].PopTime[0] == 4003.5


def test_a_full_row_is_no_remark_and_a_column_needs_no_heading(tmp_path):
    found = data_step(saved(tmp_path, "comment,n\nok,1\nNote: x,2\nSource: y,\nok,3\nNote: the end\n"))
    assert found.comment.tolist() == ["ok", "Note: x", "Source: y", "ok"]
    assert list(data_step(saved(tmp_path, ";;men;women\n2001;0-4;1;2\n2001;5-9;3;4\n"))) == [
        "VAR1",
        "VAR2",
        "men",
        "women",
    ]
    with warned("lack its headings"):
        data_step(saved(tmp_path, "a,73.3,5\nb,2.5,6\n"))


def test_error_cells_and_dates(tmp_path):
    frame = study().assign(day=datetime.datetime(2020, 1, 31))
    frame.loc[:27, "Therapy"] = "#DIV/0!"
    path = saved(tmp_path, as_xlsx(frame), "a.xlsx")
    for match in ("fold", "exact"):
        with warned("'#DIV/0!' in Therapy was read as missing"):
            assert len(diabetes(path, "total", match=match)["tb1"]) == 2
    with quietly():
        assert diabetes(data_step(path), group_var="day")["tb1"].group.tolist() == ["2020-01-31"]


def test_merged_columns_a_far_diagonal_and_a_long_field(tmp_path):
    book = openpyxl.load_workbook(io.BytesIO(as_xlsx(study())))
    for step in range(16_000):
        book.active.cell(4000 + step, 6 + step, 1)
    book.save(packed := io.BytesIO())
    merge = b'</sheetData><mergeCells><mergeCell ref="F1:H1048576"/></mergeCells>'
    with zipfile.ZipFile(packed) as old, zipfile.ZipFile(tmp_path / "a.xlsx", "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b"</sheetData>", merge))
    assert_paper(diabetes(tmp_path / "a.xlsx"))
    assert_paper(diabetes(saved(tmp_path, text(study().assign(story=["y" * 140_000] + ["x"] * 3873)))))


@pytest.mark.parametrize("where", [None, "therapy ne 'x'"])
def test_the_fast_reader_makes_no_level_of_undecodable_bytes(where, tmp_path):
    content = (DIABETES / "exampdat.sas7bdat").read_bytes()
    path = saved(tmp_path, content[:20_000] + content[20_000:].replace(b"Treated", b"Arm \xc0  "), "a.sas7bdat")
    with refused("encoding="):
        diabetes(
            path, "total", reader="fast", where=where, group_var="gender" if where else "therapy", adj_varlist="agegrp"
        )


def test_a_file_that_changes_while_it_is_read(tmp_path, monkeypatch):
    path, piece = saved(tmp_path, text(study())), delimited.regular_columns

    def growing(*arguments):
        os.utime(path, (0, 0))
        return piece(*arguments)

    monkeypatch.setattr(delimited, "regular_columns", growing)
    with refused("changed while it was read"):
        diabetes(path)


def test_arrow_backed_and_zoned_columns():
    days = pd.to_datetime(["2020-01-01 10:00", "2020-01-01 23:00", "2020-01-03 00:00"]).tz_localize("America/New_York")
    frame = pd.DataFrame({"s": "x", "d": [1, 2, 4], "t": [9, 8, 7], "c": pd.Categorical(list("uUv")), "day": days})
    frame["w"] = pd.Series([0.05, 0.1, 0.3], dtype="float32")
    arrow = pa.Table.from_pandas(frame)
    in_new_york = duckdb.connect()
    in_new_york.execute("SET TimeZone = 'America/New_York'")

    def events(data, where):
        return stand.stdrate(data, refdata="total", event="d", total="t", strata="s", where=where)[
            "StdRate"
        ].ObservedEvents[0]

    for data in (
        frame,
        arrow,
        arrow.to_pandas(types_mapper=pd.ArrowDtype),
        pl.from_arrow(arrow),
        in_new_york.from_df(frame),
    ):
        # 23:00 in New York is of that day, though in UTC it is the next.
        assert [events(data, where) for where in ("w <= 0.1", "day < '02JAN2020'd")] == [3, 3]
        with warned("did not match c='U'"):
            assert events(data, "c = 'u'") == 1
    with refused("cannot be read"):
        events(arrow.append_column("d", pa.array([0] * 3)), None)


def test_a_page_of_notes_is_not_the_table(tmp_path):
    with pd.ExcelWriter(path := tmp_path / "book.xlsx") as book:
        pd.DataFrame({"Read me": ["Counts by age"]}).to_excel(book, sheet_name="Notes", index=False)
        pd.DataFrame({"age": ["0-4"], "n": 3}).to_excel(book, sheet_name="Counts", index=False)
    assert list(data_step(path)) == ["age", "n"] and list(data_step(path, sheet="Notes")) == ["Read me"]
