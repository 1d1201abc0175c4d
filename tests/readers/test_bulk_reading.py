"""The readers that work on arrays, held to the careful ones: the csv module, and pyreadstat."""

import random
import warnings

import numpy as np
import pandas as pd
import pytest
import sas7bdat_files
from helpers import DIABETES, assert_paper, diabetes, sample

import stand
from stand.data import byte_columns
from stand.data.source import Reading
from stand.errors import Log
from stand.readers import delimited, opening, sas_files, sas_pages

ODD_LINES = [
    *(
        "",
        " ",
        ",,,,",
        '"",,"",,',
        "Source: a survey",
        "Note: x,,,,",
        "---",
        "\x1a",
        "g,age,d,t,x",
        "a,1",
        "a,1,2,3,4,5",
    ),
    *(
        "a,1,2,3,4,",
        '"a\nb",1,2,3,4',
        '"a,""b""",1,2,3,4',
        'a"b,1,2,3,4',
        '"a"b,1,2,3,4',
        '"a,1,2,3,4',
        ' "a", 1, 2, 3, 4',
    ),
    *(
        "  a,1,2,3 ,4",
        "é,1,2,3,4",
        "\ufeffa,1,2,3,4",
        "a,é,,,",
        "a,\xa0,,,",
        "a,1,2,3,4\ra,1,2,3,4",
        "a" * 300 + ",1,2,3,4",
    ),
]
ODD_NUMBERS = [
    *(
        "",
        ".",
        "NA",
        ".A",
        "x",
        "-",
        "1e",
        "1e3",
        "1E3",
        "2e-2",
        "+5",
        "007",
        "-0",
        "-1.5",
        "1.50",
        ".5",
        "0.5",
        "5.",
        "1.234",
    ),
    *(
        '"1,5"',
        '"1,234.5"',
        "5%",
        " 7",
        "7 ",
        "１",
        "1e999",
        "9007199254740993",
        "0.1234567890123456789",
        "TRUE",
        "1-2",
    ),
]


def outcome(call):
    """All that a caller can see."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            found = call()
        except stand.StandError as error:
            found = str(error)
    if isinstance(found, stand.Result):
        found = found["StrataStats"].to_csv(), found.notes
    if isinstance(found, pd.DataFrame):
        found = found.to_csv(), found.dtypes.tolist()
    return found, [str(each.message) for each in caught]


def text_file(chance):
    digits = chance.choice([0, 1, 3, 7])
    lines = [
        [chance.choice(["a", "b", "two words"]), str(chance.randrange(3)), str(chance.randrange(9))]
        + [str(round(chance.uniform(10, 999), digits) if digits else chance.randrange(10, 999)) for _ in "tx"]
        for _ in range(120)
    ]
    if chance.random() < 0.3:
        lines = [[f'"{line[0]}"', *line[1:]] for line in lines]
    for _ in range(chance.randrange(3)):
        chance.choice(lines)[chance.randrange(2, 5)] = chance.choice(ODD_NUMBERS)
    texts = ["g,age,d,t,x", *map(",".join, lines)]
    for _ in range(chance.randrange(3)):
        texts.insert(chance.choice([1, len(texts), chance.randrange(len(texts))]), chance.choice(ODD_LINES))
    end = chance.choice(["\n", "\r\n"])
    text = end.join(texts) + chance.choice([end, ""])
    text = chance.choice([text, text, text.replace(",", "\t"), text.replace(",", ";").replace(".", ",")])
    return text.encode(chance.choice(["utf-8", "utf-8", "utf-8-sig", "utf-16"]))


@pytest.mark.parametrize("seeds", [range(50), range(50, 100)], ids=str)
def test_vouched_blocks_give_the_same_results_notes_and_refusals(seeds, tmp_path, monkeypatch):
    path, columns, vouched = tmp_path / "a.csv", delimited.regular_columns, []
    monkeypatch.setattr(byte_columns, "_SAMPLE", 8)

    def counting(*arguments):
        vouched.append(columns(*arguments))
        return vouched[-1]

    call = {"refdata": "equal", "event": "d", "total": "t", "strata": "age", "group": "g", "where": "x ne 500"}
    for seed in seeds:
        chance = random.Random(seed)
        path.write_bytes(text_file(chance))
        monkeypatch.setattr(delimited, "BLOCK_BYTES", chance.choice([301, 1_000, 10**6]))
        found = []
        for reader in counting, lambda *_: None:
            monkeypatch.setattr(delimited, "regular_columns", reader)
            found.append([outcome(lambda: stand.stdrate(path, **call)), outcome(lambda: stand.data_step(path))])
        assert found[0] == found[1], seed
    assert 0.3 < np.mean([each is not None for each in vouched]) < 0.95


def test_numbers_are_the_nearest_floats(tmp_path):
    values = np.random.default_rng(1).lognormal(0, 9, 5_000) % 1e15
    (tmp_path / "a.csv").write_text("n,x\n" + "".join(f"{n},{x!r}\n" for n, x in enumerate(values.tolist())))
    assert stand.data_step(tmp_path / "a.csv").x.tolist() == values.tolist()


@pytest.fixture
def scanning(monkeypatch):
    monkeypatch.setattr(sas_files, "LARGE_ROWS", 0)
    monkeypatch.setattr(sas_files, "_CHECKED_BYTES", 0)
    monkeypatch.setattr(sas_pages, "_PIECE_ROWS", 100)
    monkeypatch.setattr(sas_pages, "_BUFFER", 2**14)


def read(path, reader="auto"):
    """The values of every column or else the refusal, whether the pages were scanned, and the notes."""
    log, source = Log(quiet=True), None
    try:
        source = opening.open_data(path, Reading("data", reader=reader, whole=True), [], log)
        pieces = list(source.pieces([each.name for each in source.variables]))
        found = repr(
            {name: [x for piece in pieces for x in piece.columns[name].tolist()] for name in pieces[0].columns}
        )
    except stand.StandError as error:
        found = str(error)
    return found, bool(source and source.scanned), log.notes


def test_the_scan_of_every_sample_equals_pyreadstats_reading(scanning):
    scanned = set()
    for path in sorted(sample("sas").rglob("*.sas7bdat")):
        found, was_scanned, notes = read(path)
        assert (found, notes) == (read(path, "pyreadstat")[0], []), path.name
        scanned |= {path.stem} if was_scanned else set()
    assert {"pyreadstat_missing_test", "haven_tagged-na", "adsl"} <= scanned
    assert not scanned & {"pandas_test2", "pandas_test3", "parso_comp_deleted", "parso_data_page_with_deleted"}


@pytest.mark.parametrize("order", ["little", "big"])
@pytest.mark.parametrize("word", [4, 8])
def test_byte_orders_word_sizes_and_short_numbers(order, word, scanning, tmp_path):
    columns = [("full", 8, False), ("short", 3, False), ("text", 11, True)]
    rows = [(n / 7, float(-n), "é" * (n % 6)) for n in range(200)]
    (path := tmp_path / "a.sas7bdat").write_bytes(sas7bdat_files.content(columns, rows, order=order, word=word))
    expected = repr({name: [row[place] for row in rows] for place, (name, _, _) in enumerate(columns)})
    assert read(path) == (expected, True, []) and read(path, "pyreadstat")[0] == expected


def test_names_from_the_end_of_an_amended_file(scanning, tmp_path, monkeypatch):
    monkeypatch.setattr(sas_pages, "_HEAD", 5_000)
    rows, amended = [(float(n),) for n in range(2_000)], [(2, ["old"]), (99, ["new"])]
    content = sas7bdat_files.content([("first", 8, False)], rows, order="little", word=8, amended=amended)
    (path := tmp_path / "a.sas7bdat").write_bytes(content)
    assert read(path) == (repr({"new": [row[0] for row in rows]}), True, [])


def test_the_first_pages_describe_every_sample_as_the_whole_file_does(scanning):
    def variables(path, reader):
        return opening.open_data(path, Reading("data", reader=reader, whole=True), [], Log(quiet=True)).variables

    paths = [path for path in sorted(sample("sas").rglob("*.sas7bdat")) if read(path, "pyreadstat")[0].startswith("{")]
    assert len(paths) > 10
    for path in paths:
        assert variables(path, "auto") == variables(path, "pyreadstat"), path.name


def test_a_damaged_file_is_read_or_refused_as_by_pyreadstat(scanning, tmp_path):
    chance, path, taken_over = random.Random(2), tmp_path / "a.sas7bdat", 0
    whole, header = (DIABETES / "exampdat.sas7bdat").read_bytes(), sas_pages.read(DIABETES / "exampdat.sas7bdat")
    for _ in range(60):
        content, page = bytearray(whole), header.first_page + chance.randrange(1, header.pages) * header.page_size
        at = page + chance.choice([4 * header.word + chance.randrange(6), chance.randrange(header.page_size)])
        content[at] = chance.choice([0, 1, 2, 0x80, 0xFF])
        path.write_bytes(content[: chance.choice([None] * 5 + [at, page])])
        found, _, notes = read(path)
        assert found == read(path, "pyreadstat")[0], at
        taken_over += any(note.code == "scan-set-aside" for note in notes)
    assert taken_over > 10


def test_a_scan_that_disagrees_is_set_aside(scanning, monkeypatch):
    result = diabetes(where="gender ne ''")
    assert_paper(result)
    assert any("3874 rows read with page scan" in note for note in result.notes)
    monkeypatch.setattr(sas_pages, "MASKS", byte_columns.MASKS >> np.uint64(8))
    result = diabetes()
    assert_paper(result)
    assert any("pyreadstat took over from row 1" in note for note in result.notes)
