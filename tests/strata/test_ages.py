"""Age bands and standard populations."""

import pandas as pd
import pytest
from helpers import assert_paper, diabetes, refused, study, warned, weights

import stand
from stand.data.source import Variable
from stand.strata import ages
from stand.strata.reference import TITLES


@pytest.mark.parametrize(
    ("expected", "labels"),
    {
        "0": ["0", "< 1 year", "Under 1", "Y_LT1", "Menores de un año", "moins d'un an", "unter 1 Jahr"],
        "0-4": ["00-04", "0 - 4 yrs", "≤4", "4 and under", "Age 0 to 4", "less than 5 years"],
        "1-4": ["1-4 years", "(0, 4]", "Y1-4"],
        "20-29": ["20-<30", "[20,30)", "[20.0, 30.0)", "20 to under 30", ">=20 to <30", "20<=age<30", "20–29", "20_29"],
        "81+": [">80", "over 80", "81+"],
        "65+": [
            "≥65",
            ">= 65 years",
            "65 and over",
            "65 years or older",
            "[65,Inf)",
            "65-120",
            "65 plus",
            "+65",
            "65-",
            "65 <= age",
            "3: 65+",
        ],
        "18-64": ["Adults (18-64 years)", "18-64.9", "between 18 and 64"],
        "0-45": ["(-0.001, 45.0]"],
        "0-44": [
            ".Under 45 years",
            "unter 45 Jahre",
            "de 0 a 44 años",
            "moins de 45 ans",
            "０～４４歳",
            "45歳未満",
            "[0-44]",
        ],
        "45-64": ["45 bis unter 65 Jahre", "De 45 à 64 ans", "45To64", "45歳以上65歳未満", "entre 45 y 64 años"],
        "85+": [
            "85 Jahre und älter",
            "85 y más años",
            "85 ans ou plus",
            "85歳以上",
            "85AndOver",
            "[85+]",
            "ab 85",
            "from 85",
        ],
        "1": ["1-Jährige", "1 año", "[1]", "1歳"],
        None: ["1 4", "2a", "6 mois", "Unknown", "K-1", "30-20", "6 months", "1,5", "2024", "0.5-1"],
    }.items(),
)
def test_labels_as_ranges(expected, labels):
    assert [band and band.text for band in map(ages.parse, labels)] == [expected] * len(labels)


def test_names_that_say_age():
    names = ["age", "AGEGR1", "age_group", "entryage", "Stage", "dosage", "agent", "language"]
    assert [ages.is_age(Variable(name)) for name in names] == [True] * 4 + [False] * 4


@pytest.mark.parametrize(
    "labels",
    [
        ["20-29", "30-39", "40-49", "50-59", "60+"],
        ["20-30", "30-40", "40-50", "50-60", "60 and over"],
        ["[20,30)", "[30,40)", "[40,50)", "[50,60)", "> 59"],
    ],
)
def test_other_spellings_join_by_range(labels):
    respelled = weights().replace(dict(zip(weights().Agegrp[:5], labels, strict=True))).sample(frac=1, random_state=1)
    assert_paper(diabetes(refpop=respelled))


def test_a_finer_reference_collapses_and_a_wider_one_is_rescaled_with_a_footnote():
    halves = [
        (row.Gender, label, row.Ratio / 4)
        for row, first in zip(weights().itertuples(), [20, 30, 40, 50, 60] * 2, strict=True)
        for label in (f"{first}-{first + 4}", f"{first + 5}-{first + 9}" if first < 60 else "65+")
    ]
    result = diabetes(
        refpop=pd.DataFrame([*halves, ("f", "0-19", 0.25), ("m", "0-19", 0.25)], columns=weights().columns)
    )
    assert_paper(result)
    assert "covers ages 20+ only" in str(result)


def test_a_numeric_age_needs_breaks():
    frame = study().assign(Agegrp=lambda x: x.Agegrp.str.extract(r"(\d+)")[0].astype(float) + 9.99)
    assert_paper(diabetes(frame, age_breaks=[20, 30, 40, 50, 60]))
    assert_paper(
        diabetes(frame.rename(columns={"Agegrp": "age"}), adj_varlist="age gender", age_breaks="20 30 40 50 60")
    )
    with refused("age_breaks"):
        diabetes(frame)
    with refused("must rise"):
        diabetes(frame, age_breaks=[30, 20])


def rate(labels, refdata, **changes):
    data = pd.DataFrame({"age": labels, "d": 1, "t": 100})
    return stand.stdrate(data, refdata=refdata, event="d", total="t", strata="age", **changes)


def test_codes_for_age_groups_are_not_taken_for_ages():
    with refused("age_breaks"):
        rate([1, 2, 3], "us2000")


@pytest.mark.parametrize(
    ("labels", "match"),
    [
        (["0-19", "15-64", "65+"], "'0-19' and '15-64' overlap"),
        (["0-14", "15-30", "30+"], "'15-30' and '30\\+' overlap"),
        (["0-14", "25+"], "'0-14' and '25\\+' leave a gap at age 15-24"),
        (["0-17", "18+"], "'0-17' cuts through '15-19'"),
        (["0-4", "05-Sep", "Oct-14", "15+"], "'05-Sep', 'Oct-14'.*turned into dates"),
        (["0-64", "65+", "Unknown"], "no stratum age='Unknown'"),
        (["young", "old"], "needs age bands"),
    ],
)
def test_bands_that_do_not_fit(labels, match):
    with refused(match):
        rate(labels, "esp2013")


@pytest.mark.parametrize(
    ("labels", "match"),
    [
        (["0-4", "10-14", "15+"], "nothing for age 5"),
        (["0-9", "10-14", "15-84"], "nothing for age 85"),
        (["0-9", "0-14", "15+"], "overlap"),
    ],
)
def test_references_that_do_not_fit(labels, match):
    with refused(match):
        rate(["0-14", "15+"], pd.DataFrame({"age": labels, "t": 1}))


def test_an_open_band_above_the_references_start():
    with warned("begins at age 20"):
        rate(["<30", "30+"], pd.DataFrame({"age": ["20-24", "25-29", "30+"], "t": 1}))


def test_a_numeric_reference_is_cut_too_but_not_through_its_bands():
    single = pd.DataFrame({"age": range(100), "t": 1})
    assert rate([10, 70], single, age_breaks=[0, 65])["StrataStats"].RefPopTime.tolist() == [65, 35]
    for reference in (single[::5], single[:70]):
        with refused("has a gap"):
            rate([10, 70], reference, age_breaks=[0, 65])
    subjects = pd.DataFrame({"age": [3.5, 40.2, 77.7], "t": 1})
    for reference in (subjects, pd.DataFrame({"age": [0, 65], "t": [2, 1]})):
        assert rate([10, 70], reference, age_breaks=[0, 65])["StrataStats"].RefPopTime.tolist() == [2, 1]


# The totals that the issuing bodies publish.
TOTALS = [274_633_642, 10**6, 10**6, 10**5, 10**5, 10**5, 34_342_780, 38_239_864, 19_413_240]


@pytest.mark.parametrize(("name", "total"), list(zip(TITLES, TOTALS, strict=True)))
def test_each_standard_has_its_published_total_and_its_footnote(name, total):
    result = rate(["65+", "<15", "15-64"], name.upper())
    assert result["StdRate"].RefPopTime[0] == total
    assert result["StrataStats"].age.tolist() == ["<15", "15-64", "65+"]
    assert TITLES[name] in str(result)


def test_a_standard_has_no_weights_by_sex():
    with refused("by age alone"):
        diabetes(refpop="us2000")


def test_a_plus_in_front_is_an_open_band():
    assert rate(["0-64", "+65"], "us2000")["StdRate"].RefPopTime[0] == TOTALS[0]


def test_a_missing_age_is_no_band():
    assert rate([20, 50, None], "total", age_breaks=[0, 45], missing=True)["StrataStats"].PopTime.tolist() == [100] * 3
    with refused("no stratum age=''"):
        rate([20, 50, None], "us2000", age_breaks=[0, 45], missing=True)


def test_a_band_that_the_breaks_name_is_a_stratum_unless_the_reference_ends_before_it():
    with refused("no data in 1 stratum .65"):
        rate([20, 50], "us2000", age_breaks=[15, 45, 65], empty_strata="error")
    reference = pd.DataFrame({"age": ["15-44", "45-64"], "t": 1})
    assert len(rate([20, 50], reference, age_breaks=[0, 15, 45, 65])["StrataStats"]) == 2


def test_faults_are_found_without_a_reference_too():
    with refused("overlap"):
        rate(["0-44", "45-64", "45+"], "total")
    with warned("Is it a Total row"):
        rate(["0-44", "45+", "Grand Total"], "equal")
    with warned("nothing is adjusted"):
        rate([1, 2, 3], "total", age_breaks=[0, 18])
