"""Whole reports, byte for byte. Each is of a reference case, whose figures come from elsewhere.

After a change that is meant to alter a report, run `python tests/golden/test_golden.py`, and read the difference.
"""

import os
import warnings
from pathlib import Path

import pandas as pd
import pytest

import stand
from stand.qualify import cases

HERE = Path(__file__).parent
TITLES = {"title": ["Table 14.2.1", "Safety population"], "foot": "Source: a reference case"}
REPORTS = {
    "macro_tables": ("diabetes_stand", {"rprate": 20, "rptvar": 0.25}),
    "macro_empty_stratum": ("paper_stand_empty_stratum", {}),
    "clinical_table": ("diabetes_stand", {"shape": "columns", "total": True}),
    "stdrate_direct": ("alaska_florida_direct_rate_ratio", {"strata_stats": True, "strata_effect": True}),
    "stdrate_indirect": ("factory_indirect_risk_af", {"strata_smr": True}),
    "stdrate_mh": ("school_mh_risk_diff", {"strata_stats": True}),
    "pie": ("pie_cohort", {"agefree": 80}),
    "incidence_risk": ("paper_incidence_risk", {}),
    "incidence_rate": ("ae_on_treatment_first", {"unit": 100, "top": 6}),
    "person_time": ("lexis_edges_inclusive", {}),
}
FILES = [f"{name}{kind}" for name in [*REPORTS, "as_table"] for kind in (".lst", ".rtf")]


def write(path):
    if path.stem == "as_table":
        ages = pd.DataFrame({"Arm": ["Placebo", "Active"], "n": [86, 84], "Mean age": [75.25, None]})
        result = stand.as_table(ages, formats={"Mean age": "5.1"}, **TITLES)
    else:
        case, changes = REPORTS[path.stem]
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", stand.StandWarning)
            result = cases.call(cases.REFERENCE / "cases" / f"{case}.json", **TITLES, **changes)
    result.save(path)


@pytest.mark.parametrize("name", FILES)
def test_the_report_is_as_pinned(name, tmp_path, monkeypatch):
    monkeypatch.setenv("SOURCE_DATE_EPOCH", "0")
    write(tmp_path / name)
    assert (tmp_path / name).read_bytes().decode() == (HERE / name).read_bytes().decode()


if __name__ == "__main__":
    os.environ["SOURCE_DATE_EPOCH"] = "0"
    for name in FILES:
        write(HERE / name)
