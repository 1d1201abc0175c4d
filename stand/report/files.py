"""Writes outputs so that a failure loses nothing."""

import errno
import os
import secrets
import stat
import sys
from collections.abc import Collection, Iterable, Sequence
from contextlib import suppress
from pathlib import Path

from stand.errors import StandError, listed, warn

PathLike = str | os.PathLike[str]
_ACL = "system.posix_acl_access"


def target(name: object, parameter: str, kinds: Collection[str]) -> Path:
    """Return an output's path, checked before any work is done for it."""
    if not isinstance(name, str | os.PathLike) or "\0" in os.fspath(name):
        raise StandError(f"{parameter} must be a path, not {name!r}.")
    path = Path(os.path.expanduser(name)).absolute()  # noqa: PTH111 - Path's own raises on ~draft.rtf
    if path.suffix.lower() not in kinds:
        raise StandError(f"{parameter}={str(name)!r} must end in one of {listed(kinds, 20, quote=False)}.")
    if not os.path.isdir(path.parent):  # noqa: PTH112 - Path.is_dir raises on a name that is too long
        raise StandError(f"{parameter}={str(name)!r}: the folder {path.parent} does not exist.")
    return path


def write(outputs: Sequence[tuple[Path, bytes]], inputs: Iterable[Path] = ()) -> None:
    """Write each under a temporary name, and rename them only when all are complete."""
    paths = [Path(os.path.realpath(path)) for path, _ in outputs]
    inputs = list(inputs)
    for place, path in enumerate(paths):
        if path in paths[:place]:
            raise StandError(f"{path} is named for two outputs. Give each its own file.")
    drafts = [path.with_name(f".{secrets.token_hex(6)}.tmp") for path in paths]
    try:
        for path in paths:
            _check_replaceable(path, inputs)
        for path, draft, (_, content) in zip(paths, drafts, outputs, strict=True):
            _write_draft(draft, content, path)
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


def is_same(path: Path, other: Path) -> bool:
    """Tell whether two paths lead to one file, which need not exist yet."""
    try:
        return path.samefile(other)
    except OSError:
        return os.path.normcase(os.path.realpath(path)) == os.path.normcase(os.path.realpath(other))


def _write_draft(draft: Path, content: bytes, path: Path) -> None:
    """Write a draft, which is private until it has the owner, group and permissions of the file that it replaces."""
    replaces = path.exists()
    with open(draft, "xb", opener=lambda name, flags: os.open(name, flags, 0o600 if replaces else 0o666)) as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    if not replaces:
        return
    old = path.stat()
    mode = stat.S_IMODE(old.st_mode)
    if sys.platform != "win32":
        for owner, group in ((old.st_uid, -1), (-1, old.st_gid)):
            with suppress(OSError):  # only root may give a file away
                os.chown(draft, owner, group)
        if draft.stat().st_gid != old.st_gid:
            mode &= ~stat.S_IRWXG | (mode & stat.S_IRWXO) << 3
            text = f"{path} could not keep its group, of which you are no member. Your own group gets what others have."
            warn("file-group", text)
    if sys.platform == "linux":
        with suppress(OSError):
            os.setxattr(draft, _ACL, os.getxattr(path, _ACL))
    draft.chmod(mode)


def _check_replaceable(path: Path, inputs: list[Path]) -> None:
    if path.is_symlink():  # every other link has been followed
        raise StandError(f"{path} is a link that leads back to itself. Remove it, or choose another name.")
    if not path.exists():
        return
    if any(is_same(path, each) for each in inputs):
        raise StandError(f"{path} is an input, and an output never overwrites one. Choose another name.")
    # Finds a locked or read-only file before any of the others is replaced.
    path.open("r+b").close()
