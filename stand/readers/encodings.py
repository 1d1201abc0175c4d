"""Names of encodings, and the encoding of a text file."""

import codecs
import re

from stand.errors import Log, StandError

_SAS_NAMES = {
    "wlatin1": "cp1252",
    "wlatin2": "cp1250",
    "wcyrillic": "cp1251",
    "wgreek": "cp1253",
    "wturkish": "cp1254",
    "whebrew": "cp1255",
    "warabic": "cp1256",
    "wbaltic": "cp1257",
    "wvietnamese": "cp1258",
    "latin9": "iso8859-15",
    "euc-cn": "gbk",
    "euc-kr": "cp949",
    "aroman": "mac-roman",
    "ks_c_5601-1987": "cp949",
}
_CODE_PAGE = re.compile(r"(?:ms-|pcoem|msdos|ibm-|ebcdic)(\d{3,4})")
_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
WINDOWS = "cp1252"
# Western text has its accents among plain letters. Other scripts, and UTF-8, come in runs.
_NOT_WESTERN = re.compile(rb"[\x80-\x9f\xa1-\xff]{4}|\xc3[\x80-\x9f\xa1-\xbf]")


def codec(name: str) -> str:
    """Return Python's name for an encoding given by its Python or SAS name."""
    try:
        page = _CODE_PAGE.fullmatch(name.lower())
        python_name = codecs.lookup(f"cp{page[1]}" if page else _SAS_NAMES.get(name.lower(), name)).name
        "".encode(python_name)  # refuses codecs such as base64
    except (LookupError, ValueError):
        raise StandError(f"encoding={name!r} is not an encoding. Examples: 'utf-8', 'cp1252', 'wlatin1'.") from None
    return python_name


def marked(head: bytes) -> str | None:
    """Return the encoding that a file's first bytes show, by a byte-order mark or UTF-16's zero bytes."""
    for mark, name in _MARKS:
        if head.startswith(mark):
            return name
    even, odd = head[:400:2], head[1:400:2]
    for name, zeros, letters in (("utf-16-le", odd, even), ("utf-16-be", even, odd)):
        if zeros.count(0) > len(zeros) / 2 and letters.count(0) < len(letters) / 10:
            return name
    return None


def decode(data: bytes, name: str, encoding: str | None = None) -> tuple[str, bool]:
    """Return a whole file's text, and whether the Windows code page had to be assumed."""
    chosen = marked(data) or (codec(encoding) if encoding else None)
    for candidate in [chosen] if chosen else ["utf-8", WINDOWS]:
        try:
            return data.decode(candidate), candidate == WINDOWS and not chosen
        except UnicodeError:
            continue
    raise undecodable(name, chosen or "UTF-8 or Windows-1252")


def may_be_western(data: bytes) -> bool:
    """Tell whether Windows-1252 is a fair assumption for bytes that are not UTF-8."""
    return all(len(set(run[0])) == 1 for run in _NOT_WESTERN.finditer(data))


def warn_of_guess(name: object, log: Log) -> None:
    advice = "Give `encoding` to confirm or change that."
    log.warn("encoding-guessed", f"{name} is not UTF-8, and was read as Windows-1252. {advice}")


def undecodable(name: object, tried: str) -> StandError:
    return StandError(
        f"{name} holds bytes that are not {tried} text. Give the file's true encoding, "
        "such as encoding='cp1252', 'cp1251', 'gbk' or 'utf-8'."
    )


def looks_garbled(text: str) -> bool:
    """Tell whether this is UTF-8 that was read as a Western code page."""
    if text.isascii():
        return False
    for western in ("latin1", WINDOWS):
        try:
            text.encode(western).decode("utf-8")
        except UnicodeError:
            continue
        return True
    return False
