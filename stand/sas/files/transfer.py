"""What PROC IMPORT and PROC EXPORT share: a file, its kind, and statements of the form NAME=VALUE."""

from dataclasses import dataclass, field
from pathlib import Path

from stand.errors import unsupported
from stand.language.conditions.words import Words
from stand.sas.data_step.text_statements import delimiters
from stand.sas.procs.procedure import Procedure

_DELIMITERS = {"csv": ",", "tab": "\t", "dlm": " "}
_BY_SUFFIX = {".csv": "csv", ".txt": "tab", ".xlsx": "xlsx"}


@dataclass
class FileTransfer(Procedure):
    dbms: str = ""
    replaces: bool = False
    delimiter: str = ""
    settings: dict[str, str] = field(default_factory=dict)

    def option(self, name: str, words: Words) -> bool:
        self.replaces |= name == "replace"
        if name == "dbms":
            self.dbms = words.value().lower()
            if self.dbms not in (*_DELIMITERS, "xlsx"):
                raise unsupported(f"DBMS={self.dbms.upper()}", "These are: CSV, TAB, DLM, XLSX.")
        return name in ("replace", "dbms")

    def setting(self, keyword: str, words: Words, known: tuple[str, ...]) -> bool:
        if keyword == "delimiter":
            self.delimiter = delimiters(words)
        elif keyword in known:
            self.settings[keyword] = words.value()
        return keyword == "delimiter" or keyword in known

    def says_yes(self, keyword: str) -> bool:
        return self.settings.get(keyword, "yes").lower() in ("yes", "y")

    def separator(self, path: Path) -> str:
        """The delimiter, or nothing for a workbook."""
        if not (kind := self.dbms or _BY_SUFFIX.get(path.suffix.lower())):
            raise unsupported(f"A file such as {path.name} without DBMS=")
        return "" if kind == "xlsx" else self.delimiter or _DELIMITERS[kind]
