"""What the tests share. Expected values are never in here: each test says where its own come from."""

import functools
import shutil
import subprocess
import tempfile
import warnings
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import pytest

import stand
from stand.qualify import cases

ROOT = Path(__file__).parents[1]
DIABETES = cases.REFERENCE / "diabetes"
FIXTURES = ROOT / "fixtures"
SAMPLES = ROOT.parent / "shared" / "samples"
NO_SHARED = "needs the folder ../shared"  # the one skip that CI allows, since nothing can install it
PAPER_CALL = {"outcome_var": "diabetes", "measure_var": "Yes", "group_var": "therapy", "adj_varlist": "agegrp gender"}
AWKWARD = r"{a} \b \par <c> & d_e ^f µ ≥ 漢字 𝛼 😀 $x$"


def need(available, what):
    """Skip for a user who lacks something. Under --last-skipped that is a failure."""
    if not available:
        pytest.skip(f"needs {what}")


def sample(name):
    if not SAMPLES.parent.is_dir():
        pytest.skip(NO_SHARED)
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
    return stand.stand(frame, **(call | ({"freq": "n"} if "n" in getattr(frame, "columns", ()) else {}) | changes))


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


def has_font(characters):
    """Whether some installed font has these characters, as far as fontconfig can tell."""
    if not shutil.which("fc-list"):
        return False
    patterns = (f":charset={ord(character):x}" for character in characters)
    return all(subprocess.run(["fc-list", pattern], capture_output=True).stdout for pattern in patterns)


def _convert(path, kind, folder, profile):
    command = ["soffice", f"-env:UserInstallation={profile.as_uri()}", "--headless", "--convert-to", kind]
    subprocess.run([*command, "--outdir", folder, path], capture_output=True, timeout=180)
    return folder / f"{path.stem}.{kind}"


@functools.cache
def _has_writer():
    """LibreOffice may be installed without its word processor."""
    if not shutil.which("soffice"):
        return False
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        (folder / "a.rtf").write_text(r"{\rtf1 a\par}")
        return _convert(folder / "a.rtf", "pdf", folder, folder / "profile").exists()


def converted(path, kind):
    """The document as LibreOffice saves it in another format."""
    need(_has_writer(), "LibreOffice Writer")
    return _convert(path, kind, path.parent / f"{kind}-{path.suffix[1:]}", path.parents[1] / "office")


@functools.cache
def has_page_fonts():
    fonts = subprocess.run(["fc-list"], capture_output=True).stdout if shutil.which("fc-list") else b""
    return b"Liberation Serif" in fonts or b"Times New Roman" in fonts


def to_pdf(path):
    """Pages are measured for Times New Roman and Arial, so they are judged only in those fonts or their twins."""
    need(shutil.which("pdftotext"), "poppler")
    need(has_page_fonts(), "the Liberation fonts")
    return converted(path, "pdf")


def pdf_text(pdf, *options):
    return subprocess.run(["pdftotext", *options, pdf, "-"], check=True, capture_output=True).stdout.decode()


def pages(path):
    return pdf_text(to_pdf(path), "-layout").split("\f")[:-1]
