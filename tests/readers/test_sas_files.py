"""SAS7BDAT, XPT and Dataset-JSON, on other people's files, with both readers."""

import json

import pandas as pd
import pyreadstat
import pytest
from helpers import DIABETES, assert_paper, diabetes, quietly, refused, sample, study, warned

import stand
from stand import data_step
from stand.data.source import Reading
from stand.errors import Log
from stand.readers import opening, sas_files, sas_pages
from stand.strata.levels import clean
from stand.sums.request import Key, Request
from stand.sums.tally import tally


def counts(path, name, **reading):
    """Rows by level of one variable, and the reader that counted them."""
    log = Log(quiet=True)
    source = opening.open_data(path, Reading("data", **reading), [], log)
    found = tally(source, Request((Key(source.find(name, "key"), "key"),)), log)
    levels = clean(found, name, log, exact=True).with_missing_level()
    return {
        label: found.rows[levels.codes == level].sum() for level, label in enumerate(levels.labels)
    }, found.origin.reader


def test_both_readers_count_every_variable_of_every_sample_alike():
    readers = set()
    for path in sorted(sample("sas").rglob("*.sas7bdat")):
        for name in pyreadstat.read_sas7bdat(path, metadataonly=True)[1].column_names[:15]:
            quick, reader = counts(path, name, reader="fast")
            assert quick == counts(path, name, reader="pyreadstat")[0], (path.name, name)
            readers.add(reader.split()[0])
    assert readers == {"polars-readstat", "pyreadstat"}


@pytest.mark.parametrize("name", ["test2", "test3", "test15"])
def test_compressed_and_big_endian_files_equal_pandas_reading_of_the_plain_one(name):
    expected = pd.read_sas(sample("sas/pandas_test1.sas7bdat"), encoding="latin1")
    found = data_step(sample(f"sas/pandas_{name}.sas7bdat"))
    assert found.Column2.tolist() == expected.Column2.fillna("").tolist()
    pd.testing.assert_frame_equal(found[["Column1", "Column3"]], expected[["Column1", "Column3"]])


@pytest.mark.parametrize("name", ["parso_comp_deleted", "parso_data_page_with_deleted"])
@pytest.mark.parametrize("piece", [1, 97, 500_000])
def test_deleted_rows_stay_deleted_in_pieces_of_any_size(name, piece, monkeypatch):
    monkeypatch.setattr(sas_files, "piece_rows", lambda *_: piece)
    found = data_step(sample(f"sas/{name}.sas7bdat"))
    expected = pd.read_csv(sample(f"sas/expected/{name}.csv"), keep_default_na=False)
    assert found.to_numpy().tolist() == expected.to_numpy().tolist()


def test_special_missing_values_are_missing():
    assert data_step(sample("sas/pyreadstat_missing_test.sas7bdat")).iloc[0, :8].isna().all()


def test_dates_follow_sas_calendar():
    printed = pd.read_csv(sample("sas/expected/parso_date_leap_days.tsv"), sep="\t", header=None)[0]
    months = "JAN FEB MAR APR MAY JUN JUL AUG SEP OCT NOV DEC".split()
    expected = {"" if x == "." else f"{x[5:]}-{months.index(x[2:5]) + 1:02}-{x[:2]}" for x in printed}
    assert set(counts(sample("sas/parso_date_leap_days.sas7bdat"), "d")[0]) == expected


def test_xpt_8_equals_its_twin():
    assert stand.compare(sample("sas/pyreadstat_dates_xpt.sas7bdat"), sample("sas/pyreadstat_dates_xpt_v8.xpt")).equal


def test_encodings():
    assert data_step(sample("sas/polars_cp950.sas7bdat")).VAR1[0] == "我愛你"
    assert data_step(sample("sas/sgf_carsinfo_gb.sas7bdat")).Make[0] == "讴歌"
    assert "高雄市" in counts(sample("sas/pandas_test16.sas7bdat"), "Column2", encoding="utf-8")[0]
    call = {"refdata": "equal", "stat": "mean", "mean": "Column1", "strata": "Column2"}
    with warned("looks like UTF-8"):
        stand.stdrate(sample("sas/pandas_test16.sas7bdat"), **call, where="Column1 > .")


@pytest.fixture
def xpt(tmp_path):
    pyreadstat.write_xport(study().fillna(""), tmp_path / "study.xpt", file_format_version=5)
    return tmp_path / "study.xpt"


def test_undecodable_bytes_name_the_parameter(xpt):
    xpt.write_bytes(xpt.read_bytes().replace(b"Treated", b"Trait\xe9 "))
    with refused("encoding="):
        diabetes(xpt)
    for encoding in ("latin-1", "wlatin1"):
        assert diabetes(xpt, encoding=encoding)["tb1"].group[0] == "Traité"


def test_a_file_without_rows():
    with refused("No rows are left.*0 rows read"):
        stand.stdrate(
            sample("sas/pandas_zero_rows.sas7bdat"),
            refdata="equal",
            stat="risk",
            event="num_field",
            strata="char_field",
        )


def test_format_labels_are_shown_and_matched_while_order_stays_by_the_code():
    data, catalog = (
        sample("sas/pyreadstat_test_data_linux.sas7bdat"),
        sample("sas/pyreadstat_test_formats_linux.sas7bcat"),
    )
    with quietly():
        tb1 = stand.stand(
            data,
            outcome_var="SEXB",
            measure_var="Male",
            group_var="SEXA",
            adj_varlist="ID",
            refpop="equal",
            catalog=catalog,
        )["tb1"]
    assert (tb1.group.tolist(), tb1.measure[0], tb1.events.tolist()) == (["Male", "Female"], "Male", [2, 0])


@pytest.mark.parametrize("reader", ["pyreadstat", "fast"])
@pytest.mark.parametrize("lost", [1, 4096, 8192, 40_960, 80_000, 90_000])
def test_a_cut_off_sas7bdat(lost, reader, tmp_path):
    path = tmp_path / "cut.sas7bdat"
    path.write_bytes((DIABETES / "exampdat.sas7bdat").read_bytes()[:-lost])
    with refused("cut.sas7bdat.*cut off"):
        diabetes(path, reader=reader)


@pytest.mark.parametrize("lost", [1, 80, 800, 30_001])
def test_a_cut_off_xpt(lost, xpt):
    assert_paper(diabetes(xpt))
    xpt.write_bytes(xpt.read_bytes()[:-lost])
    with refused("study.xpt.*cut off"):
        diabetes(xpt)


def test_xpt_in_pieces(xpt, monkeypatch):
    monkeypatch.setattr(sas_files, "piece_rows", lambda *_: 1937)  # half of the rows exactly
    assert_paper(diabetes(xpt))


def test_other_files_called_xpt(xpt):
    whole = xpt.read_bytes()
    xpt.write_bytes(whole + whole[240:])
    with refused("several data sets"):
        diabetes(xpt)
    xpt.write_bytes(b"**COMPRESSED** " * 10)
    with refused("PROC CPORT"):
        diabetes(xpt)


@pytest.mark.parametrize("name", ["adsl", "adtte"])
def test_dataset_json_equals_its_xpt_twin(name):
    assert stand.compare(sample(f"sas/cdisc/{name}.xpt"), sample(f"sas/cdisc/{name}.json")).equal


def test_cut_off_json(tmp_path):
    document = json.loads(sample("sas/cdisc/adsl.json").read_text(encoding="utf-8"))
    for content in (json.dumps(document)[:-50], json.dumps(document | {"rows": document["rows"][:-1]})):
        (tmp_path / "adsl.json").write_text(content)
        with refused("cut off"):
            data_step(tmp_path / "adsl.json")


def test_adsl_gives_one_result_from_each_format_against_us2000():
    call = {"outcome_var": "DSRAEFL", "measure_var": "Y", "blank_outcome": "no", "group_var": "TRT01A"}
    first, *others = (
        stand.stand(
            sample(f"sas/cdisc/adsl.{kind}"),
            **call,
            adj_varlist="AGEGR1",
            refpop="us2000",
            where="TRTSDT > '01JAN2012'd",
        )
        for kind in ("xpt", "sas7bdat", "json")
    )
    assert first["tb1"].total.sum() == 254 and "2000 US standard" in str(first)
    assert [str(other) for other in others] == [str(first)] * 2


def test_a_large_file_takes_the_fast_reader_or_gets_a_hint(monkeypatch):
    monkeypatch.setattr(opening, "LARGE_ROWS", 1000)
    result = diabetes(where="gender ne ''")
    assert_paper(result)
    assert any("3874 rows read with polars-readstat" in note for note in result.notes)
    monkeypatch.setattr(opening, "find_spec", lambda _: None)
    assert sum("extra `fast`" in note for note in diabetes().notes) == 1
    with refused("needs the extra"):
        diabetes(reader="fast")


def test_the_fast_reader_is_set_aside_when_it_loses_rows():
    found, reader = counts(sample("sas/parso_data_page_with_deleted.sas7bdat"), "VAR1", reader="fast")
    assert sum(found.values()) == 997 and reader.startswith("pyreadstat")


def test_the_headers_row_count_is_pyreadstats_or_is_not_used():
    paths = sorted(sample("sas").rglob("*.sas7bdat"))
    stated = {path: getattr(sas_pages.read(path), "rows", None) for path in paths}
    assert [path.stem for path in paths if not stated[path]] == [
        "pandas_zero_rows",
        "parso_comp_deleted",
        "parso_data_page_with_deleted",
    ]
    assert all(
        rows == pyreadstat.read_sas7bdat(path, metadataonly=True)[1].number_rows
        for path, rows in stated.items()
        if rows
    )
