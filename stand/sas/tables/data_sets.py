"""Data sets: in memory, in SAS's two types, and as a program names them, with their options."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from stand.data.source import InputFile, Source, Variable, name_key
from stand.errors import Log, StandError, closest, listed, unsupported
from stand.language.conditions import compiler, filtering, where
from stand.language.conditions.expressions import Expression, ExpressionParser, Name, Operation
from stand.language.conditions.words import NameList, Words, expand_names, is_name, numbered_names
from stand.language.formats.catalog import Catalog
from stand.language.formats.format import Format
from stand.readers import frames
from stand.sums import whole_columns

Values = NDArray[Any]


@dataclass(frozen=True, eq=False)
class SasColumn:
    """A variable's values: floats with NaN for missing, or text without its trailing blanks.

    Text of length 0 came from a frame or a typed file. Nobody declared its length, so it is never cut.
    """

    variable: Variable
    values: Values

    @classmethod
    def numbers(cls, name: str, values: Any, label: str = "") -> "SasColumn":
        return cls(Variable(name, label), np.asarray(values, dtype=float))

    @classmethod
    def texts(cls, name: str, values: Sequence[str], length: int, label: str = "") -> "SasColumn":
        return cls(Variable(name, label, length=length), np.fromiter(values, dtype=object, count=len(values)))

    @property
    def name(self) -> str:
        return self.variable.name

    @property
    def is_text(self) -> bool:
        return self.values.dtype.kind != "f"

    @property
    def length(self) -> int | None:
        return self.variable.length if self.is_text else None

    @cached_property
    def width(self) -> int:
        return self.variable.length or compiler.longest(self.values) if self.is_text else 0

    @property
    def format(self) -> Format | None:
        return Format.parse(self.variable.format) if self.variable.format else None

    @property
    def missing(self) -> NDArray[np.bool_]:
        mask: NDArray[np.bool_] = self.values == "" if self.is_text else np.isnan(self.values)
        return mask

    def as_stored(self) -> "SasColumn":
        """Return a result's column with the values and the format that the data had, instead of its labels."""
        if (stored := self.variable.stored) is None:
            return self
        variable = replace(stored.variable, name=self.name, value_labels={})
        known = stored.values()
        variable = with_format(variable, Format.parse(variable.format)) if variable.format else variable
        is_text = any(isinstance(value, str) for value in known.values())
        if not self.is_text:
            return self if is_text else SasColumn(variable, self.values)
        codes, shown = pd.factorize(self.values)
        if not set(shown) <= {"", *known}:  # it has been edited, or its levels were made by the analysis
            return self.changed(stored=None)
        values = [known.get(text, "" if is_text else np.nan) for text in shown]
        return SasColumn(variable, np.array(values, dtype=object if is_text else float)[codes])

    def changed(self, **changes: Any) -> "SasColumn":
        return SasColumn(replace(self.variable, **changes), self.values)

    def formatted(self, format_: Format | None) -> "SasColumn":
        return SasColumn(with_format(self.variable, format_), self.values)

    def take(self, rows: Any) -> "SasColumn":
        return SasColumn(self.variable, self.values[rows])

    def blank(self, size: int) -> "SasColumn":
        return SasColumn(self.variable, np.full(size, "" if self.is_text else np.nan, dtype=self.values.dtype))

    def cut(self, length: int, remarks: compiler.Remarks) -> "SasColumn":
        """Return the column as a variable of that length holds it."""
        values = self.values
        if length and not 0 < self.variable.length <= length:
            codes, distinct = pd.factorize(values)
            values = np.array([remarks.cut(self.name, length, text) for text in distinct], dtype=object)[codes]
        return SasColumn(replace(self.variable, length=length), values)


def with_format(variable: Variable, format_: Format | None) -> Variable:
    unit = format_.seconds_per_unit if format_ else 0
    variable = replace(variable, date_as_number=variable.date_as_number and not unit)
    return replace(variable, format=str(format_ or ""), seconds_per_unit=unit or variable.seconds_per_unit)


@dataclass(frozen=True, eq=False, kw_only=True)
class SasTable:
    columns: Sequence[SasColumn]
    size: int
    name: str = ""
    files: tuple[InputFile, ...] = ()  # from which it stems
    catalog: Catalog | None = None  # the formats to hand on with its frame

    def __post_init__(self) -> None:
        if len(self._by_key) < len(self.columns):
            twice = next(each for each in self.columns if self._by_key[name_key(each.name)] is not each)
            raise StandError(f"Two variables have the name {twice.name}.")

    @classmethod
    def of(cls, columns: Sequence[SasColumn]) -> "SasTable":
        return cls(columns=columns, size=len(columns[0].values) if columns else 0)

    @classmethod
    def read(cls, source: Source, variables: Iterable[Variable], log: Log) -> "SasTable":
        columns = []
        for each in whole_columns.read_typed(source, list(variables), log):
            column = SasColumn(each.variable, each.values.to_numpy()).as_stored()
            if column.variable.length and source.origin.reader == "pandas":  # it may have been edited since
                length = max(column.variable.length, compiler.longest(column.values)) if column.is_text else 0
                column = column.changed(length=length)
            columns.append(column)
        return replace(cls.of(columns), name=source.origin.name, files=source.origin.files)

    def frame(self) -> pd.DataFrame:
        columns = {x.name: pd.Series(x.values, dtype=x.values.dtype, copy=True) for x in self.columns}
        frame = pd.DataFrame(columns, index=pd.RangeIndex(self.size), copy=False)
        variables = {column.name: column.variable for column in self.columns}
        frame.attrs = {frames.VARIABLES: variables, frames.FILES: self.files, frames.NAME: self.name}
        if self.catalog:
            frame.attrs[frames.CATALOG] = self.catalog
        return frame

    def get(self, name: str) -> SasColumn | None:
        return self._by_key.get(name_key(name))

    def find(self, name: str, what: str) -> SasColumn:
        if column := self.get(name):
            return column
        names = [column.name for column in self.columns]
        raise StandError(
            f"{what}: {name!r} is not a variable of {self.name}.{closest(name, names)} "
            f"Its variables: {listed(names, 30, quote=False) or 'none'}."
        )

    def names(self, items: NameList) -> list[str]:
        return expand_names(items, {column.name: column.is_text for column in self.columns})

    def chosen(self, items: NameList, what: str, *, numbers: bool = False) -> list[SasColumn]:
        columns = [self.find(name, what) for name in self.names(items)]
        if numbers and (text := next((column for column in columns if column.is_text), None)):
            raise StandError(f"{what} needs numbers, but {text.name} is text.")
        return columns

    def having(self, columns: Iterable[SasColumn]) -> "SasTable":
        return replace(self, columns=list(columns))

    def edited(self, columns: Iterable[SasColumn]) -> "SasTable":
        """Return the table with these columns in the place of those that have their names, or else at the end."""
        return self.having((self._by_key | {name_key(column.name): column for column in columns}).values())

    def take(self, rows: NDArray[np.intp]) -> "SasTable":
        return replace(self, columns=[column.take(rows) for column in self.columns], size=len(rows))

    @cached_property
    def _by_key(self) -> dict[str, SasColumn]:
        return {name_key(column.name): column for column in self.columns}


def stacked(tables: Sequence[SasTable], remarks: compiler.Remarks) -> SasTable:
    """Stack the tables. A variable takes its spelling, label and length from the first table that has it."""
    firsts: dict[str, SasColumn] = {}
    for table in tables:
        for column in table.columns:
            if firsts.setdefault(name_key(column.name), column).is_text != column.is_text:
                raise StandError(f"{column.name} is text in one place and a number in another.")
    columns = []
    for first in firsts.values():
        parts = [table.get(first.name) or first.blank(table.size) for table in tables]
        values = [(part.cut(first.variable.length, remarks) if first.is_text else part).values for part in parts]
        columns.append(SasColumn(first.variable, np.concatenate(values)))
    files = tuple(dict.fromkeys(file for table in tables for file in table.files))
    return SasTable(columns=columns, size=sum(table.size for table in tables), name=tables[0].name, files=files)


LAST = "_last_"
_WITHOUT_EFFECT = ("label", "compress")


@dataclass(frozen=True)
class Where:
    text: str  # on one line
    test: Expression

    @classmethod
    def parse(cls, text: str) -> "Where":
        return cls(re.sub(r"[ \t]*\n\s*", " ", text).strip(), ExpressionParser(Words(text)).whole())

    @classmethod
    def of_statement(cls, words: Words, before: "Where | None") -> "Where":
        """Parse a WHERE statement, which replaces the one before unless it says ALSO or SAME AND."""
        adds = words.take("also") or words.take("same", "and")
        stated = cls.parse(words.rest())
        return before & stated if adds and before else stated

    def __and__(self, other: "Where") -> "Where":
        return Where(f"({self.text}) and ({other.text})", Operation("and", (self.test, other.test)))

    def applied(self, table: SasTable, catalog: Catalog, log: Log) -> SasTable:
        def column(name: Name) -> tuple[Sequence[Any], int | None]:
            tested = table.find(".".join(filter(None, (name.table, name.text))), "WHERE")
            return tested.values.tolist(), tested.length

        met = compiler.of_columns(self.test, column, catalog, remarks := compiler.Remarks())
        remarks.report_to(log)
        for name, wanted in filtering.sought_texts(where.of_tree(self.test)).items():
            compared = table.find(name, "WHERE")
            filtering.check_spellings(compared.variable, wanted, pd.unique(compared.values).tolist(), log)
        return table.take(np.flatnonzero(np.full(table.size, met)))


@dataclass(frozen=True, kw_only=True)
class DataSet:
    name: str = LAST
    keep: NameList = ()
    drop: NameList = ()
    rename: dict[str, str] = field(default_factory=dict, hash=False)
    where: Where | None = None
    firstobs: int = 1
    obs: int | None = None
    flag: str = ""  # IN=
    option_text: str = ""  # its options, as the program has them

    @classmethod
    def parse(cls, words: Words) -> "DataSet":
        if not re.fullmatch(r"(\w+\.)?\w+", words.peek()) or not all(map(is_name, words.peek().split("."))):
            words.fail("a data set's name")
        return cls.with_options(words.next(), words.bracketed())

    @classmethod
    def with_options(cls, name: str, words: Words) -> "DataSet":
        options: dict[str, Any] = {}
        for option in words.options():
            if option in options:
                raise unsupported(f"The data set option {option} twice")
            words.expect("=")
            if option == "where":
                options[option] = Where.parse(words.bracketed().text)
            elif option == "rename":
                options[option] = renames(words.bracketed() or Words(words.name() + words.next() + words.name()))
            elif option in ("keep", "drop"):
                options[option] = words.name_list()
            elif option in ("obs", "firstobs"):
                options[option] = None if option == "obs" and words.take("max") else max(0, int(words.number()))
            elif option == "in":
                options["flag"] = words.name()
            elif option in _WITHOUT_EFFECT:
                words.next()
            else:
                raise unsupported(f"The data set option {option}")
        return cls(name=name, **options, option_text=words.text)

    @classmethod
    def several(cls, words: Words) -> list["DataSet"]:
        """Take the data sets of a statement, with lists such as year1-year9. The list year: is called year*."""
        data_sets: list[DataSet] = []
        while words and words.peek(1) != "=" and words.peek() != "/":
            data_sets.append(cls.parse(words))
            if words.take(":"):
                data_sets[-1] = cls.with_options(f"{data_sets[-1].name}*", words.bracketed())
            elif words.take("-"):
                last = cls.parse(words)
                data_sets[-1:] = [replace(last, name=name) for name in numbered_names(data_sets[-1].name, last.name)]
        return data_sets

    def applied(self, table: SasTable, catalog: Catalog, log: Log, *, written: bool = False) -> SasTable:
        """Apply the options in SAS's order. In a data set that is `written`, an absent variable is no error."""
        table = selected(table, self.keep, self.drop, self.rename, log if written else None)
        if self.where:
            table = self.where.applied(table, catalog, log)
        if not written and (self.firstobs > 1 or self.obs is not None):
            table = table.take(np.arange(table.size)[max(0, self.firstobs - 1) : self.obs])
        return table


def selected(table: SasTable, keep: NameList, drop: NameList, rename: dict[str, str], lenient: Log | None) -> SasTable:
    """Apply KEEP, DROP and RENAME. A name that the table lacks is an error, or a warning in the log `lenient`."""
    if not (keep or drop or rename):
        return table

    def present(names: Sequence[str], what: str) -> set[str]:
        absent = [name for name in names if not table.get(name)]
        if absent and lenient is None:
            table.find(absent[0], what)  # which refuses it
        elif absent and lenient:
            shown = listed(absent, quote=False)
            lenient.warn("unknown-variable", f"{what.upper()} names {shown}, which the step does not have.")
        return set(map(name_key, names))

    kept, dropped = present(table.names(keep), "keep"), present(table.names(drop), "drop")
    columns = (column for column in table.columns if name_key(column.name) in kept or not keep)
    table = table.having(column for column in columns if name_key(column.name) not in dropped)
    present(list(rename), "rename")
    new = {name_key(old): name for old, name in rename.items()}
    try:
        return table.having(x.changed(name=new.get(name_key(x.name), x.name)) for x in table.columns)
    except StandError as error:
        raise StandError(f"After rename, {str(error)[0].lower()}{str(error)[1:]}") from None


def renames(words: Words) -> dict[str, str]:
    pairs: dict[str, str] = {}
    while words or not pairs:
        old = _names(words)
        words.expect("=")
        if len(new := _names(words)) != len(old):
            raise StandError(f"RENAME gives {len(old)} variables {len(new)} names.")
        pairs |= zip(old, new, strict=True)
    return pairs


def _names(words: Words) -> tuple[str, ...]:
    first = words.name()
    return numbered_names(first, words.name()) if words.take("-") else (first,)
