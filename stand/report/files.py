"""Writes outputs so that a failure loses nothing."""

import errno
import os
import secrets
import shutil
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from stand.errors import StandError, listed

PathLike = str | os.PathLike[str]


def target(name: object, parameter: str, kinds: Collection[str]) -> Path:
    """An output's path, checked before any work is done for it."""
    if not isinstance(name, str | os.PathLike) or "\0" in os.fspath(name):
        raise StandError(f"{parameter} must be a path, not {name!r}.")
    path = Path(name).expanduser().absolute()
    if path.suffix.lower() not in kinds:
        raise StandError(f"{parameter}={str(name)!r} must end in one of {listed(kinds, 20, quote=False)}.")
    if not os.path.isdir(path.parent):  # noqa: PTH112 - Path.is_dir raises on a name that is too long
        raise StandError(f"{parameter}={str(name)!r}: the folder {path.parent} does not exist.")
    return path


def write(outputs: Sequence[tuple[Path, bytes]], inputs: Iterable[Path] = ()) -> None:
    """Write each under a temporary name, and rename them only when all are complete."""
    paths, inputs = [path.resolve() for path, _ in outputs], list(inputs)
    for place, path in enumerate(paths):
        if path in paths[:place]:
            raise StandError(f"{path} is named for two outputs. Give each its own file.")
    drafts = [path.with_name(f".{secrets.token_hex(6)}.tmp") for path in paths]
    try:
        for path in paths:
            _check_replaceable(path, inputs)
        for path, draft, (_, content) in zip(paths, drafts, outputs, strict=True):
            with draft.open("xb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            if path.exists():
                shutil.copymode(path, draft)
        for path, draft in zip(paths, drafts, strict=True):
            draft.replace(path)
    except OSError as error:
        locked = isinstance(error, PermissionError) or error.errno in (errno.EBUSY, errno.ETXTBSY)
        advice = " If it is open in Word or Excel, which lock it, close it and try again." if locked else ""
        raise StandError(f"{path} could not be written, and is as it was: {error.strerror or error}.{advice}") from None
    finally:
        for draft in drafts:
            with suppress(OSError):
                draft.unlink()


def _check_replaceable(path: Path, inputs: list[Path]) -> None:
    if not path.exists():
        return
    if any(each.exists() and path.samefile(each) for each in inputs):
        raise StandError(f"{path} is an input, and an output never overwrites one. Choose another name.")
    # Finds a locked or read-only file before any of the others is replaced.
    path.open("r+b").close()
