"""A condition applied to a source's rows, piece after piece."""

import datetime
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from stand.data.source import Piece
from stand.errors import StandError
from stand.language.conditions import computed_tests, date_texts
from stand.language.conditions.expressions import Expression
from stand.language.conditions.filtering import check_spellings, evaluate, sought_texts
from stand.language.conditions.piece_columns import PieceColumns, as_series
from stand.language.conditions.where import Among, Compare, Condition


@dataclass
class PieceFilter(PieceColumns):
    condition: Condition

    def keeps(self, piece: Piece) -> NDArray[np.bool_]:
        if not len(piece.numbers):
            return np.zeros(0, dtype=bool)
        with self.holding(piece):
            return np.asarray(evaluate(self.condition, self).to_numpy(), dtype=bool)

    def computed(self, test: Expression) -> Any:
        return as_series(np.full(len(self.piece.numbers), computed_tests.rows_that_meet(test, self), dtype=bool))

    def texts_against(self, name: str, values: Sequence[str], test: Among | Compare) -> tuple[Any, Sequence[str]]:
        # A word such as NA equals no other text, whether it is missing or not.
        texts = self.without_missing_words(name, values, quietly=all(values) and not test.is_ordering)
        if self._are_rewritten(name, texts, values, test):
            reader = self.date_reader(name)
            try:
                as_iso = [date_texts.rewritten_quoted(x, reader, test) for x in values]
                by_day = not date_texts.has_time(values)
                return self.spread(name, date_texts.rewritten(texts, reader, by_day=by_day)), as_iso
            except StandError:
                # Dates that are in doubt can still be equal as they are written.
                if test.is_ordering or not date_texts.are_alike(texts, values):
                    raise
        if wanted := sought_texts(self.condition).get(name):
            check_spellings(replace(self.variable(name), name=name), wanted, texts, self.log)
        return self.spread(name, texts), values

    def two_texts(self, name: str, other: str, test: Compare) -> tuple[Any, Any]:
        texts, others = (self.without_missing_words(each, ()) for each in (name, other))
        if any([self._are_rewritten(name, texts, others, test), self._are_rewritten(other, others, texts, test)]):
            try:
                return self._two_dates({name: texts, other: others}, name, other)
            except StandError:
                if test.is_ordering or not date_texts.are_alike(texts, others):
                    raise
        return self.spread(name, texts), self.spread(other, others)

    def _two_dates(self, texts: dict[str, list[str]], *names: str) -> tuple[Any, Any]:
        """Return two columns as ISO text. In each row, the time of day is kept only if both have one."""
        timed = np.full(len(self.piece.numbers), all(map(self.has_times, names)))
        for name in names:
            written = np.array([*(date_texts.has_time([text]) for text in texts[name]), False])
            stored = self.raw(name).map(lambda raw: isinstance(raw, datetime.datetime)).to_numpy(dtype=bool)
            timed &= written[self.distinct(name)[0]] | stored

        def column(name: str) -> Any:
            days, times = (date_texts.rewritten(texts[name], self.date_reader(name), by_day=x) for x in (True, False))
            return as_series(np.where(timed, self.spread(name, times).to_numpy(), self.spread(name, days).to_numpy()))

        return column(names[0]), column(names[1])

    def _are_rewritten(self, name: str, texts: list[str], others: Sequence[str], test: Among | Compare) -> bool:
        if isinstance(test, Compare) and test.is_ordering:
            quoted = self.source.origin.typed and isinstance(test.right, str)
            date_texts.warn_of_text_order(name, texts, others, self.log, quoted_in_file=quoted)
        if not date_texts.need_rewriting(texts, others, test):
            return False
        is_sas_text = bool(self.variable(name).length)
        if is_sas_text and test.is_ordering and date_texts.are_unsorted([*texts, *others]):
            self.log.warn_in_print(
                "where-dates",
                f"where orders the text variable {name} letter by letter, as SAS does, and not by its dates. "
                "Compare it with a date such as '31MAR2021'd, or convert it with INPUT.",
            )
        return not is_sas_text
