"""The data sets of an analysis, as arguments of its call."""

from dataclasses import dataclass, replace

from stand.language.conditions import where
from stand.language.conditions.expressions import Conversion, within
from stand.language.conditions.words import Words
from stand.language.formats.catalog import Catalog
from stand.sas.job import Data
from stand.sas.tables.data_set import DataSet
from stand.sas.translation.calls import Calls
from stand.sas.workspace.workspace import Workspace


@dataclass
class AnalysisData:
    work: Workspace
    calls: Calls

    def whole(self, data_set: DataSet, *, with_formats: bool = False) -> Data:
        """A file is handed on as it is, unless it needs options or the program's formats."""
        found, with_formats = self.work.sets.find(data_set.name), with_formats and bool(self.work.defined)
        if self.work.mode != "run":
            return self.calls.with_options(found, data_set, with_formats=with_formats)
        if isinstance(found, str) and not (data_set.spelled.strip() or with_formats):
            return found
        return replace(self.work.read(data_set), catalog=Catalog() | self.work.defined)

    def filtered(self, data_set: DataSet, *, with_formats: bool = False) -> tuple[Data, str | None]:
        """A lone where= goes to the analysis, which then need not hold the rows in memory."""
        own = data_set.where
        if (
            own
            and replace(data_set, where=None, spelled="") == DataSet(data_set.name)
            and not any(within(own, Conversion))
        ):
            where.parse(own.text)
            return self.whole(DataSet(data_set.name), with_formats=with_formats), own.text
        return self.whole(data_set, with_formats=with_formats), None


def named(text: str) -> DataSet:
    """A data set that is the value of a macro's parameter."""
    found = DataSet.parse(words := Words(text))
    words.end()
    return found
