"""A data set as a program names it, with its options."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from stand.data.source import name_key
from stand.errors import Log, StandError, listed, unsupported
from stand.language.conditions import compiler, filtering, name_lists, where
from stand.language.conditions.expressions import Expression, ExpressionParser, Name, Operation
from stand.language.conditions.name_lists import NameList
from stand.language.conditions.remarks import Remarks
from stand.language.conditions.words import Words, is_name
from stand.language.formats.catalog import Catalog
from stand.sas.tables.table import SasTable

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
        """A WHERE statement replaces the one before, unless it says ALSO or SAME AND."""
        adds = words.take("also") or words.take("same", "and")
        own = cls.parse(words.rest())
        return before & own if adds and before else own

    def __and__(self, other: "Where") -> "Where":
        return Where(f"({self.text}) and ({other.text})", Operation("and", (self.test, other.test)))

    def applied(self, table: SasTable, catalog: Catalog, log: Log) -> SasTable:
        def column(name: Name) -> tuple[Sequence[Any], int | None]:
            found = table.find(".".join(filter(None, (name.table, name.text))), "WHERE")
            return found.values.tolist(), found.length

        met = compiler.of_columns(self.test, column, catalog, remarks := Remarks())
        remarks.tell(log)
        for name, wanted in filtering.sought_texts(where.of_tree(self.test)).items():
            own = table.find(name, "WHERE")
            filtering.check_spellings(own.variable, wanted, pd.unique(own.values).tolist(), log)
        return table.take(np.flatnonzero(np.full(table.size, met)))


@dataclass(frozen=True)
class DataSet:
    name: str = LAST
    keep: NameList = ()
    drop: NameList = ()
    rename: dict[str, str] = field(default_factory=dict, hash=False)
    where: Where | None = None
    firstobs: int = 1
    obs: int | None = None
    flag: str = ""  # IN=
    spelled: str = ""  # its options, as the program has them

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
                options[option] = name_lists.parse(words)
            elif option in ("obs", "firstobs"):
                options[option] = None if option == "obs" and words.take("max") else max(0, int(words.number()))
            elif option == "in":
                options["flag"] = words.name()
            elif option in _WITHOUT_EFFECT:
                words.next()
            else:
                raise unsupported(f"The data set option {option}")
        return cls(name, **options, spelled=words.text)

    @classmethod
    def several(cls, words: Words) -> list["DataSet"]:
        """The data sets of a statement, with lists such as year1-year9. The list year: is called year*."""
        found: list[DataSet] = []
        while words and words.peek(1) != "=" and words.peek() != "/":
            found.append(cls.parse(words))
            if words.take(":"):
                found[-1] = cls.with_options(f"{found[-1].name}*", words.bracketed())
            elif words.take("-"):
                last = cls.parse(words)
                found[-1:] = [replace(last, name=name) for name in name_lists.numbered(found[-1].name, last.name)]
        return found

    def applied(self, table: SasTable, catalog: Catalog, log: Log, *, written: bool = False) -> SasTable:
        """The table under the options, in SAS's order. Of one that is `written`, an absent variable is no error."""
        table = selected(table, self.keep, self.drop, self.rename, log if written else None)
        if self.where:
            table = self.where.applied(table, catalog, log)
        if not written and (self.firstobs > 1 or self.obs is not None):
            table = table.take(np.arange(table.size)[max(0, self.firstobs - 1) : self.obs])
        return table


def selected(table: SasTable, keep: NameList, drop: NameList, rename: dict[str, str], lenient: Log | None) -> SasTable:
    """The table after KEEP, DROP and RENAME. A name that it lacks is an error, or a warning in the log `lenient`."""
    if not (keep or drop or rename):
        return table

    def present(names: Sequence[str], what: str) -> set[str]:
        if absent := [name for name in names if not table.get(name)]:
            if lenient is None:
                table.find(absent[0], what)
            else:
                lenient.warn(
                    "unknown-variable",
                    f"{what.upper()} names {listed(absent, quote=False)}, which the step does not have.",
                )
        return set(map(name_key, names))

    kept, dropped = present(table.names(keep), "keep"), present(table.names(drop), "drop")
    table = table.having(
        x for x in table.columns if (name_key(x.name) in kept or not keep) and name_key(x.name) not in dropped
    )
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
    return name_lists.numbered(first, words.name()) if words.take("-") else (first,)
