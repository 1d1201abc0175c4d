"""What the tests share. Expected values are never in here: each test says where its own come from."""

import os
import shutil
import subprocess
import warnings
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import pytest

import stand
from stand.qualify import cases

ROOT = Path(__file__).parents[1]
DIABETES = cases.REFERENCE / "diabetes"
SAMPLES = ROOT.parent / "shared" / "samples"
PAPER_CALL = {"outcome_var": "diabetes", "measure_var": "Yes", "group_var": "therapy", "adj_varlist": "agegrp gender"}
AWKWARD = r"{a} \b \par <c> & d_e ^f µ ≥ 漢字 𝛼 😀 $x$"


def need(available, what):
    """Skip for a user who lacks something. CI must have everything."""
    if not available:
        if os.environ.get("CI"):
            pytest.fail(f"CI needs {what}")
        pytest.skip(f"needs {what}")


def sample(name):
    need(SAMPLES.is_dir(), "the folder ../shared/samples")
    return SAMPLES / name


def case(name, **changes):
    return cases.call(case_path(name), **changes)


def case_path(name):
    return cases.REFERENCE / "cases" / f"{name}.json"


def case_table(name, table="data"):
    return pd.DataFrame(cases.load(case_path(name))["tables"][table])


def study():
    return pd.read_csv(DIABETES / "exampdat.csv")


def weights():
    return pd.read_csv(DIABETES / "stand.csv")


def diabetes(indat=DIABETES / "exampdat.sas7bdat", refpop=DIABETES / "stand.sas7bdat", **changes):
    return stand.stand(indat, refpop=refpop, **(PAPER_CALL | changes))


def assert_paper(result):
    """The figures of Mo, Li and Zimmermann."""
    tb1 = result["tb1"]
    assert (tb1.events.tolist(), tb1.total.tolist()) == ([590, 112], [2294, 608])
    assert tb1.adjrate.round(1).tolist() == [25.4, 32.0]
    assert result["tb2"].pvalue.round(3).tolist() == [0.014]


def counted(cells, names=("arm", "sex")):
    """Rows for freq='n' from {(arm, sex): (events, total)}."""
    rows = [(*key, y, n) for key, (d, total) in cells.items() for y, n in (("Yes", d), ("No", total - d))]
    return pd.DataFrame(rows, columns=[*names, "y", "n"])


def small(frame, **changes):
    call = {"outcome_var": "y", "measure_var": "Yes", "group_var": "arm", "adj_varlist": "sex", "refpop": "equal"}
    return stand.stand(frame, **(call | ({"freq": "n"} if "n" in frame else {}) | changes))


def refused(match):
    return pytest.raises(stand.StandError, match=match)


@contextmanager
def warned(match):
    """This warning must come; others may."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        yield
    messages = [str(each.message) for each in caught if each.category is stand.StandWarning]
    assert any(pd.Series(messages, dtype=object).str.contains(match)), messages


@contextmanager
def quietly():
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", stand.StandWarning)
        yield


def to_pdf(path):
    need(shutil.which("soffice") and shutil.which("pdftotext"), "LibreOffice and poppler")
    folder = path.parent / f"pdf-{path.suffix[1:]}"
    profile = f"-env:UserInstallation={(path.parents[1] / 'office').as_uri()}"
    command = ["soffice", profile, "--headless", "--convert-to", "pdf", "--outdir", folder, path]
    subprocess.run(command, check=True, capture_output=True, timeout=180)
    return folder / f"{path.stem}.pdf"


def pdf_text(pdf, *options):
    return subprocess.run(["pdftotext", *options, pdf, "-"], check=True, capture_output=True).stdout.decode()


def pages(path):
    return pdf_text(to_pdf(path), "-layout").split("\f")[:-1]
