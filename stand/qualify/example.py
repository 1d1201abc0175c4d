"""The diabetes example and the files of the guides, written out for a new user."""

import runpy
from pathlib import Path

from stand.errors import StandError, listed
from stand.report import files
from stand.results.result import Result

_REFERENCE = Path(__file__).parents[1] / "reference"
# Files that serve twice, and are shipped once.
_SHARED = {
    "published/cohort.csv": "subjects/lexis_cohort.csv",
    "published/rates.csv": "subjects/lexis_rates.csv",
    "migration/adam/adsl.xpt": "guides/clinical/adsl.xpt",
    "migration/adam/adae.xpt": "guides/clinical/adae.xpt",
}
_SCRIPT = "diabetes.py"


def write(folder: Path) -> Result:
    """Copy the data and programs, then run the diabetes script, so that the reports are the ones that it gives."""
    copy(folder)
    result: Result = runpy.run_path(str(folder / _SCRIPT))["result"]
    return result


def copy(folder: Path) -> None:
    wanted = {folder / name: path.read_bytes() for name, path in _sources().items()}
    try:
        for parent in sorted({path.parent for path in wanted}):
            parent.mkdir(parents=True, exist_ok=True)
        edited = [path for path, content in wanted.items() if path.exists() and path.read_bytes() != content]
    except OSError as error:
        raise StandError(f"{folder} cannot be used as a folder: {error.strerror}.") from None
    changed = [path.relative_to(folder).as_posix() for path in edited]
    if not (folder / _SCRIPT).exists():
        changed += [name for name in ("diabetes.rtf", "diabetes.docx") if (folder / name).exists()]
    if changed:
        names = listed(changed)
        raise StandError(f"{folder} has {names} with other content, which would be lost. Name another folder.")
    files.write([(path, content) for path, content in wanted.items() if not path.exists()])


def _sources() -> dict[str, Path]:
    found = {path.name: path for path in sorted(_REFERENCE.glob("diabetes/*"))}
    found |= {f"{path.parent.name}/{path.name}": path for path in sorted(_REFERENCE.glob("guides/*/*"))}
    found |= {name: _REFERENCE / source for name, source in _SHARED.items()}
    return {name: path for name, path in found.items() if path.is_file()}
