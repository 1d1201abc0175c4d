"""Reads a file's bytes, and unpacks them if they are a gzip or zlib stream."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from stand.data import bounds
from stand.errors import StandError

_GZIP = b"\x1f\x8b"
_ZLIB = (b"\x78\x01", b"\x78\x9c", b"\x78\xda")
_BLOCK = 2**20
# What a damaged archive of XML parts raises, such as a DOCX or an XLSX. XML's own ParseError is a SyntaxError.
ZIP_FAULTS = (zipfile.BadZipFile, zlib.error, SyntaxError, LookupError, ValueError, EOFError, RuntimeError)


def is_compressed(head: bytes) -> bool:
    return head.startswith((_GZIP, *_ZLIB))


def blocks(path: Path, name: object, block_size: int = _BLOCK) -> Iterator[bytes]:
    limit = min(bounds.GZIP_BYTES, max(bounds.GZIP_RATIO_FROM, path.stat().st_size * bounds.GZIP_RATIO))
    size = 0
    with path.open("rb") as file:
        head = file.read(2)
        file.seek(0)
        try:
            for block in _unpacked(file, head, block_size):
                size += len(block)
                if size > limit and is_compressed(head):
                    raise StandError(
                        f"{name} unpacks to more than {limit >> 20:,} MiB, the limit for a gzip file of its size. "
                        "Unpack it yourself."
                    )
                yield block
        except (EOFError, gzip.BadGzipFile, zlib.error) as error:
            raise StandError(f"{name} is cut off or damaged: {error}.") from None


def text(path: Path, name: object, encoding: str) -> IO[str]:
    """Open the file as text, with its line ends as they are."""
    return io.TextIOWrapper(io.BufferedReader(_BlockStream(blocks(path, name))), encoding=encoding, newline="")


def _unpacked(file: IO[bytes], head: bytes, size: int) -> Iterator[bytes]:
    if head not in _ZLIB:
        stream = gzip.GzipFile(fileobj=file) if head == _GZIP else file
        yield from iter(lambda: stream.read(size), b"")
        return
    inflater = zlib.decompressobj()
    while not inflater.eof:
        data = inflater.unconsumed_tail or file.read(_BLOCK)
        if block := inflater.decompress(data, size):
            yield block
        elif not data:
            raise EOFError("the compressed data end too early")


class _BlockStream(io.RawIOBase):
    def __init__(self, source: Iterator[bytes]) -> None:
        self.source = source
        self.rest = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        self.rest = self.rest or memoryview(next(self.source, b""))
        size = min(len(buffer), len(self.rest))
        buffer[:size], self.rest = self.rest[:size], self.rest[size:]
        return size
