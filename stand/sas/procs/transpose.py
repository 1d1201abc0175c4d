"""PROC TRANSPOSE."""

import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from stand.errors import StandError, counted, unsupported
from stand.language.conditions.words import NUMBER, Words, as_name, is_name
from stand.language.formats.format import Format
from stand.sas.data_step.input_output import MOST_VALUES
from stand.sas.preparation import Procedure
from stand.sas.tables import ordering
from stand.sas.tables.data_sets import SasColumn, SasTable
from stand.sas.workspace import Workspace


@dataclass(kw_only=True)
class Transpose(Procedure):
    list_statements = ("var", "id", "idlabel")
    settings: dict[str, str] = field(default_factory=dict)
    let: bool = False

    def option(self, name: str, words: Words) -> bool:
        if name == "out":
            self.output(words)
        elif name in ("prefix", "suffix", "name", "label", "delimiter", "delim"):
            self.settings[name.replace("delimiter", "delim")] = words.value()
        elif name == "let":
            self.let = True
        else:
            return False
        return True

    def finish(self) -> None:
        if not self.writes:
            raise unsupported("PROC TRANSPOSE without OUT=")

    def run(self, work: Workspace) -> None:
        table = self.input(work)
        groups = self.by.groups(table, work.catalog)
        by = self.by.columns(table)
        ids, labels, variables = (self.listed(table, keyword) for keyword in ("id", "idlabel", "var"))
        if not ids and not self.settings.keys() & {"prefix", "suffix"} and (former := table.get("_name_")):
            ids = [former]
        variables = variables or [x for x in table.columns if not x.is_text and x not in [*by, *ids, *labels]]
        if not variables:
            raise unsupported("PROC TRANSPOSE with no variable to transpose")
        count = int(groups[-1]) + 1 if table.size else int(not by)
        places, names = self._places(table, groups, ids, work)
        if count * len(variables) * len(names) > MOST_VALUES:
            raise StandError(f"The result would have more than {MOST_VALUES:,} values, which is the limit.")
        leading = np.repeat(ordering.first_rows(groups), len(variables))
        columns = [column.take(leading) for column in by] + self._name_and_label_columns(variables, count)
        model, values = _of_one_type(variables, work)
        grid = model.blank(count * len(variables) * len(names)).values.reshape(len(names), count, len(variables))
        rows = np.flatnonzero(places >= 0)
        grid[places[rows], groups[rows]] = values[rows]
        texts = ordering.texts(labels[0], work.catalog)[rows].tolist() if labels else []
        label = dict(zip(places[rows].tolist(), texts, strict=False))
        for place, name in enumerate(names):
            column = SasColumn(model.variable, grid[place].ravel())
            columns.append(column.changed(name=name, label=label.get(place, "")))
        work.write(self.writes[0], SasTable.of(columns))

    def _name_and_label_columns(self, variables: list[SasColumn], count: int) -> list[SasColumn]:
        names = [x.name for x in variables]
        labels = [x.variable.label for x in variables]
        name, label = self.settings.get("name", "_NAME_"), self.settings.get("label", "_LABEL_")
        columns = [SasColumn.texts(name, names * count, max(8, *map(len, names)), "NAME OF FORMER VARIABLE")]
        if any(labels):
            length = max(40, *map(len, labels))
            columns.append(SasColumn.texts(label, labels * count, length, "LABEL OF FORMER VARIABLE"))
        return columns

    def _places(
        self, table: SasTable, groups: ordering.Indices, ids: list[SasColumn], work: Workspace
    ) -> tuple[ordering.Indices, list[str]]:
        """Return the new column of each row, or -1, and the names of the new columns."""
        prefix, suffix = self.settings.get("prefix", ""), self.settings.get("suffix", "")
        if not ids:
            places = np.arange(table.size) - np.searchsorted(groups, groups)
            return places, [f"{prefix or 'COL'}{n + 1}{suffix}" for n in range(places.max(initial=-1) + 1)]
        absent = np.any([column.missing for column in ids], axis=0)
        if absent.any():
            work.log.warn("missing-id", f"As in SAS, {counted(absent.sum(), 'row')} with a missing ID value left out.")
        rows = np.flatnonzero(~absent)
        parts = zip(*(ordering.texts(column, work.catalog)[rows] for column in ids), strict=True)
        codes, distinct = pd.factorize(pd.Series(list(parts), dtype=object))
        delimiter = self.settings.get("delim", "")
        id_names = [as_name(prefix + delimiter.join(map(_part, each)) + suffix) for each in distinct]
        if work.any_names and any(not is_name(prefix + "".join(each) + suffix) for each in distinct):
            raise unsupported("Under VALIDVARNAME=ANY, an ID value that is no ordinary name")
        shared = pd.factorize(pd.Series([name.lower() for name in id_names], dtype=object))[0]
        names = [id_names[place] for place in ordering.first_rows(shared)]
        places = np.full(table.size, -1)
        places[rows] = shared[codes]
        repeats = rows[pd.DataFrame({"group": groups[rows], "place": places[rows]}).duplicated(keep="last")]
        if len(repeats):
            message = f"The ID value {names[places[repeats[0]]]} occurs twice in the same BY group."
            if not self.let:
                raise StandError(f"{message} With LET, the last would count.")
            work.log.warn("repeated-id", f"{message} Under LET, the last counts.")
            places[repeats] = -1
        return places, names


def _part(text: str) -> str:
    text = text.strip(" ")
    return text.translate(str.maketrans("+-.", "PND")) if re.fullmatch(f"[+-]?{NUMBER}", text, re.IGNORECASE) else text


def _of_one_type(variables: list[SasColumn], work: Workspace) -> tuple[SasColumn, Any]:
    """Return a model of the new columns, and the values side by side. If any variable is text, all become text."""
    if not any(column.is_text for column in variables):
        same = len({column.variable.format for column in variables}) == 1
        return variables[0] if same else SasColumn.numbers("", []), np.column_stack([x.values for x in variables])
    values, lengths = [], []
    for column in variables:
        format_ = column.format or Format("BEST", 12)
        lengths.append(column.variable.length if column.is_text else format_.width_in(work.catalog))
        written = (format_.put(x, work.catalog, lengths[-1]).rstrip() for x in column.values.tolist())
        values.append(np.array(column.values if column.is_text else list(written), dtype=object))
    model = variables[0] if len(variables) == 1 else SasColumn.texts("", [], max(lengths) if all(lengths) else 0)
    return model, np.column_stack(values)
