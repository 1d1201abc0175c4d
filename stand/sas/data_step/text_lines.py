"""Lines of text in a DATA step: parses INFILE, INPUT and PUT, and reads lines with a pointer that moves as SAS's."""

import itertools
import math
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from stand.errors import Log, StandError, Unsupported, unsupported
from stand.language.conditions.compiler import Remarks
from stand.language.conditions.expressions import ExpressionParser
from stand.language.conditions.words import NameList, Words, is_name, is_quoted
from stand.language.formats import informats
from stand.language.formats.catalog import Catalog
from stand.language.formats.format import Format
from stand.readers import encodings
from stand.sas.data_step.nodes import Field, Infile, InputStatement, Move, Node, PutStatement
from stand.sas.libraries import file_name
from stand.sas.statements import Statement


def parse_text_statement(keyword: str, parser: ExpressionParser) -> Node:
    words = parser.words
    return _infile(words) if keyword == "infile" else _input(parser) if keyword == "input" else _put(words)


def parse_delimiters(words: Words) -> str:
    words.expect("=")
    value = ExpressionParser(words).constant().value
    if not isinstance(value, str):
        raise unsupported("A delimiter that is not in quotes")
    return value or " "


def _infile(words: Words) -> Infile:
    name = file_name(words)
    options: dict[str, Any] = {"file": "" if name.lower() in ("datalines", "cards", "datalines4", "cards4") else name}
    for option in words.options():
        if option in ("dlm", "delimiter"):
            options["delimiters"] = parse_delimiters(words)
        elif option in ("dsd", "pad"):
            options[option] = True
        elif option in ("missover", "truncover", "flowover", "stopover"):
            options["short"] = option
        elif option in ("firstobs", "obs", "lrecl"):
            words.expect("=")
            options[option] = 2**31 if words.take("max") else max(1, int(words.number()))
        elif option in ("end", "encoding"):
            options[option] = words.value()
        elif option == "expandtabs":
            options["tabs"] = 8
        elif option != "termstr" or words.value().lower() not in ("crlf", "lf", "nl"):
            raise unsupported(f"The option {option} of INFILE")
    return Infile(**options)


def _hold(words: Words) -> str:
    """Take the @ or @@ that ends a statement."""
    for signs in (("@",), ("@", "@")):
        if not words.peek(len(signs)) and words.take(*signs):
            return "".join(signs)
    return ""


def _move(words: Words) -> Move | None:
    if words.take("/"):
        return Move("/")
    if words.peek() not in ("@", "+"):
        return None
    return Move(words.next(), int(words.bracketed().number()) if words.peek() == "(" else words.count())


def _input(parser: ExpressionParser) -> InputStatement:
    words = parser.words
    items: list[Field | Move] = []
    while not (hold := _hold(words)) and words:
        if move := _move(words):
            items.append(move)
        elif words.peek() == "(":
            items += _grouped(_plain_names(words.bracketed().name_list()), _informats(words.bracketed()))
        elif words.peek() in parser.arrays:
            name = words.peek()
            element = parser.primary()
            items += [replace(x, element=element) if isinstance(x, Field) else x for x in _field(name, words)]
        else:
            *others, last = _plain_names(words.list_item() if words.peek(1) == "-" else (words.name(),))
            fields = _field(last, words)
            if others and fields != [Field(name=last, is_text=fields[-1] == Field(name=last, is_text=True))]:
                raise unsupported("An informat after a list of variables", "Put both in parentheses.")
            items += [*(replace(x, name=name) for name in others for x in fields if isinstance(x, Field)), *fields]
    return InputStatement(tuple(items), hold)


def _informats(words: Words) -> list[Field | Move]:
    """Parse a list such as ($2. +1 3*4.), whose fields have no names yet."""
    items: list[Field | Move] = []
    while words:
        if move := _move(words):
            items.append(move)
        else:
            times = words.count() if words.peek(1) == "*" else 1
            words.take("*")
            start = words.at
            items += times * _field("", words)
            if words.at == start:
                words.fail("an informat")
        words.take(",")
    if not any(isinstance(item, Field) for item in items):
        words.fail("a list of informats")
    return items


def _grouped(names: list[str], informats: list[Field | Move]) -> Iterator[Field | Move]:
    """Give each variable its informat. The list is used again while variables are left, and ends with the last."""
    items = itertools.cycle(informats)
    for name in names:
        while isinstance(item := next(items), Move):
            yield item
        yield replace(item, name=name)


def _plain_names(names: NameList) -> list[str]:
    if not all(isinstance(name, str) for name in names):
        raise unsupported("Such a list of variables in INPUT")
    return list(map(str, names))


def _field(name: str, words: Words) -> list[Field | Move]:
    """Parse what follows a variable in INPUT."""
    signs = set()
    while words.peek() in ("$", ":", "&", "?"):
        signs.add(words.next())
    field = Field(name=name, is_text="$" in signs, embedded="&" in signs, quiet="?" in signs)
    if words.peek().isdigit():
        first = words.count()
        last = words.count() if words.take("-") else first
        if last < first or words.peek().startswith("."):
            words.fail("columns such as 1-5, with no decimals")
        return [Move("@", first), replace(field, width=last - first + 1, listed=False)]
    if words.peek() == "$" or not words.at_format():
        return [field]
    informat = Format.parse("$" * field.is_text + words.next())
    return [replace(field, format=informat, listed=bool(signs & {":", "&"}))]


def _put(words: Words) -> PutStatement:
    items: list[Field | Move | str] = []
    while not (hold := _hold(words)) and words:
        if move := _move(words):
            items.append(move)
        elif is_quoted(words.peek()):
            items.append(words.string())
        elif words.peek(1) == "*" and is_quoted(words.peek(2)):
            items.append(words.count() * (words.next() and words.string()))
        elif is_name(words.peek().removeprefix("first.").removeprefix("last.")):
            name = words.next()
            named = words.take("=")
            listed = words.take(":")
            format_ = words.format() if words.at_format() else None
            items.append(Field(name=name, format=format_, listed=listed or named or not format_, named=named))
        else:
            raise Unsupported(f"PUT cannot write {words.peek()!r} here. It takes variables, formats and text.")
    return PutStatement(tuple(items), bool(hold))


_IN_NUMBER = set("0123456789,.")
_PHRASE = re.compile("[^ ]+(?: [^ ]+)*")
_CARD = 80  # SAS pads a data line to a multiple of so many columns
_EDITOR_TABS = 4  # SAS's editors turn a tab into blanks when they submit a program


class EndOfData(Exception):
    """Raised to end the step."""


def lines_of(path: Path, encoding: str | None, log: Log) -> list[str]:
    data = path.read_bytes()
    try:
        codec = encodings.codec(encoding) if encoding else None
        text, assumed = (data.decode(codec), False) if codec else encodings.decode(data, path.name)
    except UnicodeError:
        raise encodings.undecodable(path.name, str(encoding)) from None
    if assumed:
        log.warn("encoding-guessed", f"{path.name} is not UTF-8, and was read as Windows-1252.")
    if "\0" in text:
        raise StandError(f"{path.name} is not a text file: it holds zero bytes.")
    lines = re.split("\r\n|\n|\r", text.removeprefix("\ufeff").rstrip("\x1a"))
    return lines if lines[-1] else lines[:-1]


def delimited_field(delimiters: str) -> re.Pattern[str]:
    """Return the pattern of a field under DSD: a value in quotes, or else all up to the next delimiter."""
    escaped = re.escape(delimiters)
    blank = "" if " " in delimiters else " *"
    return re.compile(rf"""{blank}("(?:[^"]|"")*+"|'(?:[^']|'')*+'){blank}(?=[{escaped}]|$)|[^{escaped}]*""")


def without_quotes(match: re.Match[str]) -> str:
    return match[1][1:-1].replace(match[1][0] * 2, match[1][0]) if match[1] else match[0]


class Records:
    """The lines that INPUT reads. Without INFILE they are the program's own, and a faulty one is refused."""

    def __init__(
        self, lines: Sequence[str], first_line: int, infile: Infile | None, log: Log, remarks: Remarks
    ) -> None:
        self.strict = infile is None
        self.log, self.remarks = log, remarks
        self.options = options = infile or Infile()
        self.inline = not options.file
        self.first_line = first_line + options.firstobs - 1
        self.delimiters = options.delimiters or ("," if options.dsd else " ")
        self.lines = lines[options.firstobs - 1 : options.obs]
        self.tabs = options.tabs or (_EDITOR_TABS if self.inline and "\t" not in self.delimiters else 0)
        self.word = delimited_field(self.delimiters) if options.dsd else re.compile(f"[^{re.escape(self.delimiters)}]+")
        self.line, self.at, self.read = "", 0, 0
        self.held = self.holding = ""  # by the last INPUT, and by the one that runs
        self.fresh = True  # the INPUT that runs has read no value yet
        self.cuts: list[str] = []

    @classmethod
    def of_program(cls, data: Statement, infile: Infile | None, log: Log, remarks: Remarks) -> "Records":
        return cls(data.lines, data.place.line + 1, infile, log, remarks)

    def begin(self, hold: str) -> None:
        if not self.held or (self.held == "@@" and self.at >= self._length and (self.at or not self.line)):
            self.fresh = True
            self._next_line()
        self.held = ""
        self.holding = hold
        self.fresh = True

    def end(self) -> float:
        """Close an INPUT statement, and tell whether the last line is read."""
        if self.cuts:
            self.log.warn(
                "field-cuts-number",
                f"in line {self._number}, a field cuts through a number in the line {self.line!r}: "
                f"{'; '.join(self.cuts)}. SAS reads it so too; realign the line if that is a slip.",
            )
        self.held = self.holding
        self.cuts = []
        return float(self.read >= len(self.lines))

    def release(self) -> None:
        """Let go of a line that a single @ holds, which it does for one pass of the step."""
        if self.held == "@":
            self.held = ""

    def move(self, move: Move) -> None:
        if move.sign == "/":
            self._next_line()
        else:
            self.at = max(0, move.columns - 1 if move.sign == "@" else self.at + move.columns)

    def reader(self, field: Field, is_text: bool, usual: Format | None, catalog: Catalog) -> Callable[[], float | str]:
        """Return a function that reads the field's next value. `usual` is the variable's own informat."""
        informat = field.format or (usual if field.listed else None) or Format("$" if is_text else "")
        if informat.of_text != is_text:
            raise StandError(f"{field.name} is {'text' if is_text else 'a number'}, so {informat} cannot read it.")
        if field.embedded and self.delimiters != " ":
            raise unsupported("The & modifier with a delimiter other than a blank")
        convert = informats.reader(informat, catalog)
        missing = "" if is_text else math.nan
        field = replace(field, width=field.width or informats.width(informat, catalog))
        if not field.listed and not field.width:
            raise Unsupported(f"The informat {informat} needs a width, or a colon in front.")

        def read() -> float | str:
            raw = self._listed(field) if field.listed else self._fixed(field)
            self.fresh = False
            value = informats.read_or_none(convert, raw)
            if value is None and not field.quiet:
                self._invalid(field, informat, raw)
            return missing if value is None else value

        return read

    @property
    def _number(self) -> int:
        return self.first_line + self.read - 1

    @property
    def _length(self) -> int:
        """Return the column at which @@ lets go of the line."""
        padded = self.inline and self.options.short == "flowover"
        return _CARD * max(1, math.ceil(len(self.line) / _CARD)) if padded else len(self.line)

    def _next_line(self) -> None:
        if self.read >= len(self.lines):
            if not self.fresh:
                self.log.warn(
                    "incomplete-observation", "The data end within an observation, so as in SAS that one is lost."
                )
            raise EndOfData
        line = self.lines[self.read]
        self.at = 0
        self.read += 1
        self.line = line.expandtabs(self.tabs) if self.tabs else line
        self.line = self.line.rstrip(" ") if self.inline else self.line[: self.options.lrecl]

    def _listed(self, field: Field) -> str:
        while True:
            if self.options.dsd:
                match = self.word.match(self.line, self.at) if self.line and self.at <= len(self.line) else None
            else:
                match = (_PHRASE if field.embedded else self.word).search(self.line, self.at)
            if match:
                self.at = match.end() + 1 + (field.embedded and not self.options.dsd)
                return without_quotes(match) if self.options.dsd else match[0]
            if not self._flows_over(field):
                return ""

    def _fixed(self, field: Field) -> str:
        whole = self.inline or self.options.pad or self.options.short == "truncover"
        while not whole and self.at + field.width > len(self.line):
            if not self._flows_over(field):
                if self.line[self.at :].strip():
                    self.log.warn(
                        "line-ends-in-field",
                        f"A line ends within {field.name}, which MISSOVER makes missing. TRUNCOVER reads it.",
                    )
                self.at += field.width
                return ""
        if self.inline and self.holding == "@@" and self.at >= len(self.line):
            raise Unsupported(
                f"Under @@, {field.name} is read by columns past the end of a data line, where SAS would make rows "
                "of the blanks that pad it. Put a colon in front of its informat."
            )
        start = self.at
        self.at += field.width
        if self.inline:
            self._check_field_edges(field, start)
        return self.line[start : self.at]

    def _check_field_edges(self, field: Field, start: int) -> None:
        line = self.line
        if self.tabs == _EDITOR_TABS and "\t" in self.lines[self.read - 1].rstrip():
            self.log.warn(
                "tabs-in-columns",
                f"The data lines hold tabs and are read by columns. Tab stops were set {self.tabs} apart.",
            )
        # A record with no blanks at all has its fields side by side on purpose.
        if " " in line or "," in line:
            edges = (edge for edge in (start, self.at) if 0 < edge < len(line))
            if any(set(line[edge - 1 : edge + 1]) <= _IN_NUMBER for edge in edges):
                text = line[start : self.at]
                self.cuts.append(f"{field.name} is read from columns {start + 1}-{self.at} as {text!r}")

    def _flows_over(self, field: Field) -> bool:
        """Go on to the next line for a value that this one lacks, unless INFILE says otherwise."""
        if self.options.short in ("missover", "truncover"):
            return False
        if not (self.fresh or self.holding == "@@") or self.options.short == "stopover":
            if self.strict or self.options.short == "stopover":
                raise StandError(
                    f"The data in line {self._number} have no value for {field.name}, and SAS would take one from "
                    "the next line. Write a period for a missing value, or say what is meant: INFILE DATALINES "
                    "with MISSOVER or FLOWOVER."
                )
            self.log.warn(
                "value-from-next-line",
                f"A line has no value for {field.name}, so as in SAS it is taken from the next line.",
            )
        self._next_line()
        return True

    def _invalid(self, field: Field, informat: Format, raw: str) -> None:
        if self.strict:
            kind = "a date" if informat.seconds_per_unit else "a number"
            raise StandError(
                f"In line {self._number}, {field.name} is read as {raw!r}, which is not {kind}. "
                "SAS would make it missing; correct the line or the informat, or allow it with ??."
            )
        self.remarks.invalid(f"INPUT of {field.name}", raw)
