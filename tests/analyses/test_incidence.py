"""incidence(). The R packages' figures are among the reference cases; here they are derived on paper."""

import numpy as np
import pandas as pd
import pytest
from click.testing import CliRunner
from helpers import case, quietly, refused, sample, warned
from scipy import stats

import stand
from stand.cli import main

ADSL = pd.DataFrame(
    {
        "USUBJID": list("abcdef"),
        "ARM": list("AAABBB"),
        "SEX": list("FFMFMM"),
        "TRTSDT": "2020-01-01",
        "TRTEDT": "2020-01-10",
    }
)
ADAE = pd.DataFrame(
    [
        ("a", "Skin", "Rash", "2020-01-02"),
        ("a", "Skin", "Rash ", "2020-01-02T10:30"),
        ("a", "Skin", "Itch", "2020-01-01"),
        ("c", "Skin", "Rash", "2020-01-10"),
        ("d", "Gut", "Rash", "2020-01-05"),
    ],
    columns=["USUBJID", "AEBODSYS", "AEDECOD", "ASTDT"],
)


def rates(adsl=ADSL, adae=ADAE, **call):
    return stand.incidence(adsl, adae, group="ARM", **call)["rates"]


def test_a_subject_counts_once_in_each_row_and_a_term_belongs_to_its_class():
    found = rates(total=True).query("group == 'Total'")
    assert found[["level", "term", "parent", "events"]].to_numpy().tolist() == [
        [0, "Any event", "", 3],
        [1, "Skin", "", 2],
        [2, "Rash", "Skin", 2],
        [2, "Itch", "Skin", 1],
        [1, "Gut", "", 1],
        [2, "Rash", "Gut", 1],
    ]
    assert rates(strata="SEX").adjrate[:2].tolist() == pytest.approx([75, 50])


def test_fewer_terms_never_change_a_class():
    assert rates(top=1, measure="all").query("group == 'A'").events.tolist() == [4, 4, 3]
    assert rates(min_percent=50).term.unique().tolist() == ["Any event", "Skin", "Rash"]


def test_time_ends_at_the_row_s_first_event():
    assert (rates(measure="first").query("group == 'A'").pyears[:3] * 365.25).tolist() == pytest.approx([21, 21, 22])


def test_no_events_have_the_poisson_upper_limit():
    none = rates(measure="all", unit=1).query("term == 'Gut' and group == 'A'").iloc[0]
    assert (none.crudelcl, none.crudeucl) == pytest.approx((0, stats.chi2.ppf(0.975, 2) / 2 / (30 / 365.25)))


def test_every_event_is_accounted_for():
    more = [("x", "2020-01-02"), ("f", "2020-01-02"), ("b", "2020-01"), ("b", "2019-12-31"), ("b", "2020-01-13")]
    adae = pd.concat([ADAE, pd.DataFrame([*more, ("e", "2020-01-12")], columns=["USUBJID", "ASTDT"])])
    with warned("`lag` adds days"):
        result = stand.incidence(
            ADSL, adae, group="ARM", lag=2, where="USUBJID ne 'f'", event_where="AEDECOD ne 'Itch'"
        )
    assert list(result.provenance["inputs"][1]["rows"].values()) == [11, 1, 1, 1, 1, 1, 1, 1, 4]
    assert "Uncoded" in str(result) and "not among the subjects" in " ".join(str(result).split())


@pytest.mark.parametrize(
    ("adsl", "match"),
    [
        (pd.concat([ADSL, ADSL[1:2]]), "repeats: 'b'"),
        (ADSL.assign(TRTEDT=["2019-01-01", *ADSL.TRTEDT[1:]]), "before TRTSDT for USUBJID='a'"),
        (ADSL.assign(TRTSDT="01/02/2020"), "row 1: TRTSDT is '01/02/2020'"),
        (ADSL.assign(TRTSDT=2020), "look like years"),
        (ADSL.assign(TRTSDT=20201301), "no date"),
        (ADSL.assign(USUBJID=list("uvwxyz")), "written differently"),
        (ADSL.assign(USUBJID=["", *"bcdef"]), "missing in 1"),
    ],
)
def test_refusals(adsl, match):
    with refused(match):
        rates(adsl, measure="first")


def test_dates_and_ids_of_any_type():
    numbers = dict(zip("abcdef", range(6), strict=True))
    adsl = ADSL.assign(TRTSDT=21915.0, TRTEDT=pd.to_datetime(ADSL.TRTEDT), USUBJID=ADSL.USUBJID.map(numbers) * 1.0)
    adae = ADAE.assign(USUBJID=ADAE.USUBJID.map(numbers).astype(str), ASTDT=[*ADAE.ASTDT[:4], "05JAN2020"])
    pd.testing.assert_frame_equal(rates(adsl, adae, measure="first"), rates(measure="first"))


def test_a_stratum_that_an_arm_lacks_leaves_every_arm():
    with warned("Left out of every group"):
        found = rates(ADSL.assign(SEX=list("FFMFF ")), strata="SEX")
    assert found.adjrate[:2].tolist() == pytest.approx([50, 50]) and found.total[:2].tolist() == [3, 3]


def test_no_events_at_all():
    with warned("every rate is 0"):
        assert rates(event_where="AEDECOD = 'None'", plots=True).crude.tolist() == [0, 0]


def test_the_robust_error_of_the_crude_rate():
    with quietly():  # 1.133261 is that of the R package survey
        found = case("ae_edges_all")["rates"].iloc[0]
    assert found.crudeucl == pytest.approx(found.crude * np.exp(1.959964 * 1.133261 / found.crude))


def test_the_pilot_gives_the_sponsor_s_counts(tmp_path):
    """The counts are those of samples/rtf/qcfuns_tsfae-st03.rtf, which SAS made."""
    files = [str(sample(f"sas/cdisc/{name}.xpt")) for name in ("adsl", "adae")]
    call = {"group": "TRT01A", "group_order": "TRT01AN", "event_where": "TRTEMFL='Y'", "min_percent": 5}
    result = stand.incidence(*files, **call, plots=True, effect="ratio", out=tmp_path / "a.rtf")
    events = result["rates"].events.to_numpy().reshape(-1, 3)
    assert len(events) == 29 and events[:3].tolist() == [[65, 77, 76], [21, 47, 40], [6, 22, 22]]
    assert events[-2:].tolist() == [[8, 9, 10], [1, 5, 5]] and stand.compare(tmp_path / "a.rtf", result).equal
    done = CliRunner().invoke(
        main, ["incidence", *files, "--group", "TRT01A", "--event-where", "TRTEMFL='Y'", "--total"]
    )
    assert "218 (85.8)" in done.output


def test_top_keeps_a_third_level_whole():
    graded = ADAE.assign(AESEV=np.resize(["MILD", "SEVERE", "MODERATE"], len(ADAE)))
    call = {"group": "ARM", "terms": "AEBODSYS AEDECOD AESEV"}
    with quietly():
        every, top = (stand.incidence(ADSL, graded, top=x, **call)["rates"] for x in (None, 1))
    (term,) = set(top[top.level == 2].term)
    assert set(top[top.level == 3].term) == set(every[every.parent == term].term) > {"MILD"}


def test_tables_of_two_connections():
    duckdb = pytest.importorskip("duckdb")
    with quietly():
        first, second = duckdb.connect(), duckdb.connect()
        found = stand.incidence(first.from_df(ADSL), second.from_df(ADAE), group="ARM")
        pd.testing.assert_frame_equal(found["rates"], stand.incidence(ADSL, ADAE, group="ARM")["rates"])
