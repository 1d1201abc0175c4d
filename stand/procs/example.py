"""The diabetes example, written out for a new user."""

import runpy
from pathlib import Path

from stand.errors import StandError, listed
from stand.procs.result import Result
from stand.report import files

_SOURCE = Path(__file__).parents[1] / "reference" / "diabetes"
_SCRIPT = "diabetes.py"


def write(folder: Path) -> Result:
    """Copy the data and programs, then run the script, so that the reports are the ones that it gives."""
    wanted = {folder / path.name: path.read_bytes() for path in sorted(_SOURCE.iterdir()) if path.is_file()}
    try:
        folder.mkdir(parents=True, exist_ok=True)
        changed = [path.name for path, content in wanted.items() if path.exists() and path.read_bytes() != content]
    except OSError as error:
        raise StandError(f"{folder} cannot be used as a folder: {error.strerror}.") from None
    if not (folder / _SCRIPT).exists():
        changed += [name for name in ("diabetes.rtf", "diabetes.docx") if (folder / name).exists()]
    if changed:
        raise StandError(
            f"{folder} has {listed(changed)} with other content, which would be lost. Name another folder."
        )
    files.write([(path, content) for path, content in wanted.items() if not path.exists()])
    result: Result = runpy.run_path(str(folder / _SCRIPT))["result"]
    return result
