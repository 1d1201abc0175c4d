"""Skipped steps: what their text may have written, which errs on the side of too much, and so what is unknown."""

import re
from dataclasses import dataclass, field

from stand.errors import Unsupported
from stand.language.conditions.words import QUOTED, quoted, unquoted
from stand.sas.statements import SourceLine

# An unknown value travels through macro text as its number between two of Unicode's non-characters.
MARK = re.compile("\ufdee(\\d+)\ufded")
_SHOWN = 12  # steps of a chain


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Skip:
    place: SourceLine
    what: str
    reason: str
    cause: "Skip | None" = None  # the skipped step whose output this one needed
    from_data: bool = False  # it does run, but a translation cannot know the macro variable that it sets

    def __str__(self) -> str:
        return f"{self.place}: {self.what} was skipped. {self.reason}"

    def chain(self) -> list[str]:
        """Return a line for each step that led to this one, from the first."""
        lines = [str(self)]
        skip = self.cause
        while skip:
            lines = [str(skip), *lines]
            skip = skip.cause
            if len(lines) > _SHOWN:
                lines[1:3] = ["..."]
        return lines


class Unavailable(Unsupported):
    """The refusal of something that a skipped step may have written."""

    def __init__(self, what: str, skip: Skip, *, member: str = "") -> None:
        super().__init__(f"It needs {what}, which is unknown since line {skip.place.line}.")
        self.what, self.skip = what, skip
        self.member = member  # of a data set: its name without its library

    def advice(self) -> str:
        """Return the message for an analysis: the chain of skipped steps, and the way round it."""
        if self.skip.from_data:
            return (
                f"It needs {self.what}, which {self.skip.what} in line {self.skip.place.line} takes from data. "
                "A translation cannot hold text that depends on data. Use `stand run`, or set it with %let."
            )
        way = "Replace the first of these steps, or make that value known before it is needed."
        if member := self.member:
            way = (
                "Mend the cause that the first of these steps names, if you can. If not:\n    "
                f"Export {self.what} from SAS as it is at this line, as {member}.sas7bdat or {member}.xpt, "
                "and give its folder with --lib work=DIR."
            )
        return "\n    ".join([f"It needs {self.what}, which is unknown:", *(f"  {x}" for x in self.skip.chain()), way])


class Absent(Unsupported):
    """The refusal of an input that is not here."""


@dataclass
class UnknownValues:
    """The unknown values that macro text may hold."""

    causes: list[tuple[str, Skip]] = field(default_factory=list)

    def new(self, what: str, skip: Skip) -> str:
        self.causes.append((what, skip))
        return f"\ufdee{len(self.causes) - 1}\ufded"

    def refuse_if_in(self, text: str) -> None:
        if (mark := MARK.search(text)) and int(mark[1]) < len(self.causes):
            raise Unavailable(*self.causes[int(mark[1])])


_NAME = r"[\w*]+(?:\.[\w*]+)?"
_START = r"(?:^|;|%\w+:?(?:\s*\([^;()]*\))?)\s*"
_BRACKETS = r"\([^()]*\)"
_ANYTHING = re.compile(
    r"\bproc\s+(?:iml|ds2|fedsql|lua|python|groovy|cas|casutil|fcmp|copy|cimport|upload|download|migrate|optmodel)\b"
    r"|\bcall\s+execute\b|\b(?:dosubl?|rename)\s*\(|\.\s*output\s*\(|%inc(?:lude)?\b"
)
_ONLY_PRINTS = re.compile(
    r"proc\s+(?:print|report|tabulate|contents|freq|means|univariate|sg\w+|gplot|gchart|template|printto|format|export)\b"
    r"(?!.*;\s*output\b)",
    re.DOTALL,
)
_COMMENT = re.compile(r"/\*.*?\*/|%\*[^;]*;|(?:^|(?<=;))\s*\*[^;]*;", re.DOTALL)
_WRITTEN = re.compile(rf"\b(?:file\s*=?|(?:body|log|print|\w*out\w*)\s*=)\s*({QUOTED}|\w+)", re.IGNORECASE)


@dataclass(kw_only=True)
class SkipEffects:
    """What skipped text may have written. Names are in lower case, and * in them stands for any text."""

    data_sets: list[str] = field(default_factory=list)
    variables: list[str] = field(default_factory=list)
    formats: list[str] = field(default_factory=list)
    informats: list[str] = field(default_factory=list)
    references: list[str] = field(default_factory=list)  # librefs and filerefs
    files: list[str] = field(default_factory=list)  # in quotes, or by fileref
    last: bool = False  # _LAST_ may have changed
    anything: bool = False
    exports: bool = False  # it is a PROC EXPORT


def effects_of(source: str) -> SkipEffects:
    source = _COMMENT.sub(" ", source)
    text = re.sub(r"&+\w+\.?", "*", MARK.sub("*", source)).lower()
    bare = re.sub(QUOTED, "''", text)
    data_sets = _data_sets_written(bare)
    control = ["*"] if "cntlin" in bare else []
    return SkipEffects(
        data_sets=data_sets,
        variables=macro_variables_set(text),
        formats=[*re.findall(rf"{_START}(?:value|picture)\s+(\$?\s*[\w*]+)", bare), *control],
        informats=[*re.findall(rf"{_START}invalue\s+(\$?\s*[\w*]+)", bare), *control],
        references=re.findall(rf"(?:{_START}|\b(?=\w+\s*\())(?:libname|filename)[\s('\"]+(\w+)", text),
        files=_WRITTEN.findall(source),
        last=bool(data_sets) or (bool(re.search(r"\bproc\s+(?!sql\b)|syslast", bare)) and not _ONLY_PRINTS.match(bare)),
        anything=bool(_ANYTHING.search(bare)) or "''n" in bare.partition(";")[0],
    )


def effects_of_unknown_code(call: str) -> SkipEffects:
    """Return the effects of a macro or file that is not here: all that the run made, and what the call names."""
    names = re.findall(r"\b[a-z_]\w*\.[a-z_]\w*", call.lower())
    values = [value.strip() for value in re.split("[=(),]", call)]
    paths = [value if re.fullmatch(QUOTED, value) else quoted(value) for value in values if "." in value]
    return SkipEffects(data_sets=names, files=paths, anything=True)


def macro_variables_set(text: str) -> list[str]:
    names = re.findall(r"%let\s+([\w*]+)|%do\s+([\w*]+)\s*=", text)
    variables = [name for pair in names for name in pair if name]
    for computed, name, ends in re.findall(rf"\bsymput[xn]?\s*\(\s*(cats\s*\(\s*)?({QUOTED})?\s*(,?)", text):
        variables.append(unquoted(name).strip() + ("" if name and ends and not computed else "*"))
    for into in re.findall(r"\binto\s*(:.*?)\bfrom\b", re.sub(QUOTED, "", text), re.DOTALL):
        for name, more in re.findall(r":\s*([\w*]+)\s*(-|through\b|thru\b)?", into):
            variables.append(f"{name.rstrip('0123456789')}[0-9]*" if more else name)
    return [*variables, "sqlobs"] if re.search(r"\bproc\s+sql\b", text) else variables


def _data_sets_written(text: str) -> list[str]:
    written = re.findall(
        rf"\b(?:create\s+(?:table|view)|insert\s+into|delete[\s*]+from|alter\s+table)\s+({_NAME})", text
    )
    written += re.findall(rf"\bupdate\s+({_NAME})[^;]*\bset\b", text)
    flat = text
    while re.search(_BRACKETS, flat):
        flat = re.sub(_BRACKETS, " ", flat)
    if "proc" in flat or "%" in flat:
        written += re.findall(rf"\b(?:\w*out\w*|base)\s*=\s*({_NAME})", flat)
        written += re.findall(rf"\bproc\s[^;]*\bmean\s*=\s*({_NAME})", flat)
        written += [f"{name}.*" for name in re.findall(rf"\bcopy\b[^;]*\bout\s*=\s*({_NAME})", flat)]
    for names in re.findall(rf"{_START}(?:data|drop\s+(?:table|view))\s+(?!=)([^;/]*)", flat):
        written += _name_patterns(names)
    for requests in re.findall(r"\bods\s+(?:output|table)\b([^;]*)", flat):
        written += re.findall(rf"=\s*({_NAME})", requests)
    for options in re.findall(r"\bproc\s+sort\b([^;]*)", flat):
        if not re.search(r"\bout\s*=", options):
            written += re.findall(rf"\bdata\s*=\s*({_NAME})", options) or ["_last_"]
    for step in re.findall(r"\bproc\s+(?:datasets|delete)\b(.*?)(?=\bquit\b|\bproc\b|$)", flat, re.DOTALL):
        library = re.search(r"\blib(?:rary)?\s*=\s*([\w*]+)", step)
        names = ["*"] if re.search(r"\b(kill|save)\b", step) else _name_patterns(step)
        written += [name if "." in name or not library else f"{library[1]}.{name}" for name in names]
    return [name for name in written if name != "_null_"]


def _name_patterns(names: str) -> list[str]:
    """Return the names, with each list such as a1-a9 or a: as a pattern."""
    return re.findall(_NAME, re.sub(r"\d+\s*-\s*[\w.]+|:", "*", names))
