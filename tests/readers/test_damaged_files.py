"""Damaged and unusual workbooks and SAS files are read as they were written, or refused."""

import random
import re
import struct
import zipfile

import openpyxl
import pandas as pd
import pyreadstat
import pytest
import sas7bdat_files
from helpers import quietly, refused

import stand
from stand.language.formats import calendar_names, dates


def workbook(path, rows, merged=None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    if merged:
        book.active.merge_cells(merged)
    book.save(path)
    return path


def rewritten(path, part, change):
    with zipfile.ZipFile(path) as old, zipfile.ZipFile(new_path := path.with_name("new.xlsx"), "w") as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if part in name else old.read(name))
    return new_path


@pytest.mark.parametrize("seed", range(6))
def test_a_column_without_a_heading_is_read_wherever_it_starts(seed, tmp_path):
    chance = random.Random(seed)
    place, late = chance.choice([1, 3]), [48, 130, 1_050][seed % 3]
    rows = [["a", None, number, None] for number in range(1_100)]
    rows[late][place] = 777
    title = [[None, None, None, "Draft"]] * (seed % 2)
    found = stand.data_step(workbook(tmp_path / "t.xlsx", [*title, ["g", None, "n"], *rows]))
    assert found.n.tolist() == list(range(1_100))
    assert found.filter(like="VAR").dropna().T.to_dict("list") == {late: [777]}


def test_strewn_cells_are_refused_where_every_column_is_wanted(tmp_path):
    rows = [["g", "n"], *[["a", 1]] * 110, *([None] * place + [1] for place in range(2, 103))]
    with refused("101 columns without a heading"):
        stand.data_step(workbook(tmp_path / "t.xlsx", rows))


@pytest.mark.parametrize(
    ("was", "now", "cause"),
    [
        (b">77<", b">" + b"9" * 400 + b"<", "cell B2"),
        (b">77<", b">7_7<", "cell B2"),
        (b'"B2" t="n"><v>77', b'"B2" t="s"><v>-1', "cell B2"),
        (b'"B2" t="n"', b'"B2" t="b"', "cell B2"),
        (b'"B2" t="n"', b'"B2" t="?"', "cell B2"),
        (b'r="B2"', b'r="0"', "address '0'"),
        (b'r="B2"', b'r="A2"', "address 'A2'"),
        (b'r="B2"', b'r="B12"', "address 'B12'"),
        (b'<row r="2"', b'<row r="1"', "number '1'"),
        (b'ref="A2:A3"', b'ref="A3:A2"', "merged cells"),
    ],
)
def test_a_damaged_cell_is_named(was, now, cause, tmp_path):
    good = workbook(tmp_path / "t.xlsx", [["g", "n"], ["a", 77], [None, 5]], "A2:A3")
    with refused(cause):
        stand.data_step(rewritten(good, "sheet1", lambda xml: xml.replace(was, now)))


def test_any_damage_to_a_workbook_is_refused_or_leaves_its_rows(tmp_path):
    rows = [["g", "n", "day"], ["a", 77, pd.Timestamp("2020-01-31")], [None, 5, True], ["b", 1.5, None]]
    good = workbook(tmp_path / "t.xlsx", rows, "A2:A3")
    junk = [b"", b"0", b"-1", b"9" * 20, b"9" * 400, b"1e999", b"A", b"ZZZZ9", b"A0", b"nan", "²".encode(), b"<", b"d"]
    chance = random.Random(0)

    def damage(xml):
        spots = list(re.finditer(chance.choice([rb'(?<==")[^"]*', rb"(?<=>)[^<]+|<\w+/>", rb' \w+="[^"]*"']), xml))
        spot = chance.choice(spots) if spots else re.search(b"$", xml)
        return xml[: spot.start()] + chance.choice(junk) + xml[spot.end() :]

    refusals = 0
    for _ in range(300):
        part = chance.choice(["sheet1"] * 5 + ["workbook.xml", "styles", "sharedStrings", ".rels"])
        bad = rewritten(good, part, damage)
        try:
            with quietly():
                assert len(stand.data_step(bad)) == 3
        except stand.StandError:
            refusals += 1
    assert 50 < refusals < 300


COLUMNS = [("X", 8, False), ("D", 8, False), ("ID", 8, True)]
ROWS_AT = 1024 + 84  # where the pointers of the first page end


def old_release(path, rows, padding, columns=COLUMNS, order="little", release=b"8.0000M0", after=b""):
    """Write a file with these bytes before the rows of its first page."""
    content = bytearray(sas7bdat_files.content(columns, rows, order=order, word=4).replace(b"9.0401M0", release))
    size = 2 * sum(width for _, width, _ in columns)
    content[ROWS_AT : ROWS_AT + size + 4] = (padding + content[ROWS_AT + 4 :][:size] + after).ljust(size + 4, b"\0")
    path.write_bytes(content)
    return path


@pytest.mark.parametrize("padding", [b"", bytes(4), b"    ", b"zzzz", b"\xb0\n\0\0"])
@pytest.mark.parametrize("order", ["little", "big"])
@pytest.mark.parametrize("reader", ["auto", "fast"])
def test_first_rows_are_read_with_or_without_padding(padding, order, reader, tmp_path):
    for seed in range(4):
        chance = random.Random(seed)
        rows = [(chance.choice([7.0, 45.0, 1234.5, 0.1]), seed, f"S{chance.randrange(10**7):07}") for _ in range(5)]
        path = old_release(tmp_path / "t.sas7bdat", rows, padding, order=order, release=b"%d.0000M0" % (8 + seed % 2))
        assert list(stand.data_step(path).itertuples(index=False, name=None)) == rows
    with quietly():
        result = stand.stdrate(path, total="X", event="D", strata="ID", refdata="total", reader=reader)
    assert result["StrataStats"].PopTime.sum() == pytest.approx(sum(row[0] for row in rows))


def test_first_rows_that_read_both_ways_need_the_pages_own_account(tmp_path):
    rows = [("1677CTBC",), ("1834NYBC",)]
    path = old_release(tmp_path / "t.sas7bdat", rows, b"zzzz", columns=[("ID", 8, True)])
    with refused("either of two places"):
        stand.data_step(path)
    # As SAS does, state the space that the rows and a bit for each possible row leave.
    content = bytearray(path.read_bytes())
    room = struct.unpack_from("<i", content, ROWS_AT - 12)[0] - 88
    struct.pack_into("<i", content, 1024 + 12, room - 16 - -(-room // 65))
    path.write_bytes(content)
    assert stand.data_step(path).ID.tolist() == ["1677CTBC", "1834NYBC"]


@pytest.mark.parametrize("names", [(" ", " "), ("A", " "), ("A", "A"), ("A", "\x01B")])
def test_damaged_names(names, tmp_path):
    content = sas7bdat_files.content([(name, 8, False) for name in names], [(1.0, 2.0)] * 2, order="little", word=8)
    (tmp_path / "t.sas7bdat").write_bytes(content)
    with refused("damaged"):
        stand.data_step(tmp_path / "t.sas7bdat")


@pytest.mark.parametrize(
    ("unit", "names"),
    {
        86_400: "DATE MONYY YYMMDDN JULIAN NLDATE NLDATEYQL EURDFDE DEUDFWKX YYQRS WEEKV NENGO B8601DA".split(),
        1: "E8601DN B8601DN E8601DZ E8601LX NLDATM NLDATMYW EURDFDT DTDATE DTYYQC MDYAMPM IS8601DN".split(),
        0: "TIME TOD HHMM TIMEAMPM E8601TM E8601LZ B8601TZ NLTIME BEST DTHFL DATEF YEARGRP".split(),
    }.items(),
)
def test_the_kinds_of_formats(unit, names):
    assert {name: calendar_names.seconds_per_unit(name) for name in names} == dict.fromkeys(names, unit)


def test_every_format_that_is_written_has_its_kind():
    assert set(map(calendar_names.seconds_per_unit, dates.OF_DAYS)) == {86_400}
    assert set(map(calendar_names.seconds_per_unit, dates.OF_SECONDS)) == {1}


@pytest.mark.parametrize(
    ("format_", "unit"), [("MONYY7.", 1), ("JULIAN7.", 1), ("DTYEAR4.", 86_400), ("NLDATM.", 86_400)]
)
def test_a_date_under_any_format_gives_its_days(format_, unit, tmp_path):
    row = pd.DataFrame({"born": [0.0], "first": 20_000.0, "last": 20_009.0}) * unit
    pyreadstat.write_xport(row, tmp_path / "t.xpt", variable_format=dict.fromkeys(row, format_))
    cells = stand.person_time(tmp_path / "t.xpt", birth="born", entry="first", exit="last", age_breaks=[50])["cells"]
    assert cells.pyears.sum() * 365.25 == pytest.approx(10)


@pytest.mark.parametrize("format_", ["YEAR4.", "MONYY7."])
def test_a_format_of_part_of_a_date_leaves_the_levels_alone(format_, tmp_path):
    frame = pd.DataFrame({"period": [2019.0, 2020.0], "d": 1.0, "n": 10.0, "sex": "F"})
    pyreadstat.write_xport(frame, tmp_path / "t.xpt", variable_format={"period": format_})
    result = stand.stdrate(tmp_path / "t.xpt", event="d", total="n", strata="sex", by="period", refdata="total")
    assert result["StdRate"].period.tolist() == [2019, 2020]
