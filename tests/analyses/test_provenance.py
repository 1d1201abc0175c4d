import hashlib
import json
import pickle
import shutil

from helpers import DIABETES, case, diabetes, refused, study


def test_inputs_parameters_and_rows(tmp_path):
    diabetes(refpop="total", dist="P", out=tmp_path / "p.json")
    record = json.loads((tmp_path / "p.json").read_text())
    (source,) = record["inputs"]
    content = (DIABETES / "exampdat.sas7bdat").read_bytes()
    assert (source["size"], source["sha256"]) == (len(content), hashlib.sha256(content).hexdigest())
    assert source["rows"]["read"] == sum(source["rows"].values()) / 2 == 3874
    assert source["reader"].startswith("pyreadstat") and "pandas" in record["versions"]
    assert (record["format"], record["function"], record["parameters"]["dist"]) == (1, "stand", "P")


def test_a_frame_has_no_hash_and_its_rows_are_not_kept():
    record = diabetes(study(), "total").provenance
    assert record["inputs"][0]["sha256"] is None and record["parameters"]["indat"] == "<pandas.DataFrame>"


def test_a_file_is_hashed_when_first_asked_for_and_refused_if_it_has_changed(tmp_path):
    path = shutil.copyfile(DIABETES / "exampdat.csv", tmp_path / "study.csv")
    early, late = diabetes(path), diabetes(path)
    before = early.provenance
    path.write_text(path.read_text() + "Yes,Treated,>=60,F\n")
    assert early.provenance == before
    with refused("has changed"):
        late.save(tmp_path / "p.json")


def test_results_can_be_sent_to_another_process():
    for result in (diabetes(), case("pie_cohort"), case("school_mh_risk_diff")):
        assert str(pickle.loads(pickle.dumps(result))) == str(result)
