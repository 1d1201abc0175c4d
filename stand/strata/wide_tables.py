"""Tables that have a column for each age band, year or sex, where an analysis wants a row."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from stand.data.source import Piece, Source, Variable, objects
from stand.errors import Log, listed
from stand.strata import ages, levels

_YEAR = re.compile(r"(.*?)[ _]?((?:18|19|20|21)\d\d(?:-\d{4})?)(_\w+)?")
_SEX = re.compile(r"(fe)?males?|(wo)?men|männlich|weiblich|hommes|femmes|hombres|mujeres|[男女]", re.IGNORECASE)
_PREFIXED = re.compile(r"([^\W\d]+?)[ _.]?(\d\d?(?:[-_.]|to)\d\d?)")
_SINGLE_YEARS = 15  # fewer headings that are bare numbers are no ages


def in_long_form(source: Source, strata: Sequence[str], figures: Sequence[str], log: Log) -> Source:
    """Give a source a row for each age band, if its headings are bands and it lacks one stratum and one figure.

    Any other wide table gets a hint, for the message about the variable that it lacks.
    """
    lacking, unknown = ([name for name in names if not source.has(name)] for names in (strata, figures))
    headings = _band_headings(source) if len(lacking) == len(unknown) == 1 else []
    if not (headings and all(map(source.has_one, headings))):
        return replace(source, hint=lambda: _hint(source))
    age, figure = lacking[0], unknown[0]
    text = f"{source.origin}: its headings {listed(headings, 3)} were read as {age}, and their cells as {figure}."
    log.note("wide-table", text)

    def pieces(names: Sequence[str]) -> Iterator[Piece]:
        others = [name for name in names if name not in (age, figure)]
        for piece in source.pieces([*others, *headings]):
            for heading in headings:
                bands = objects([heading] * len(piece.numbers))
                columns = {**piece.columns, age: bands, figure: piece.columns[heading]}
                yield Piece({name: columns[name] for name in names}, piece.numbers)

    merged = max(variable.merged_row for variable in source.variables if variable.name in headings)
    kept = (variable for variable in source.variables if variable.name not in headings)
    variables = (*kept, Variable(age, "Age"), Variable(figure, merged_row=merged))
    return replace(source, variables=variables, pieces=pieces, rows=None, engine=None, fallback=None)


def _band_headings(source: Source) -> list[str]:
    names = [variable.name for variable in source.variables]
    bands = ages.bands(names)
    if len(bands) < (2 if ages.has_range(bands) else _SINGLE_YEARS):
        return []
    return [name for place, name in enumerate(names) if place in bands or levels.is_unknown(name)]


def _hint(source: Source) -> str:
    """Return the form of a wide table, and the call that reshapes it; or nothing."""
    names = [variable.name for variable in source.variables][:500]
    if bands := _band_headings(replace(source, variables=source.variables[:500])):
        if len(set(bands)) < len(bands):
            return (
                "It has the same age bands under several upper headings. Give those two rows as its header, and stack "
                "them: pandas.read_csv(PATH, header=[0, 1], index_col=0).stack([0, 1]).rename('n').reset_index()."
            )
        return (
            "It has a column for each age band, which gives one figure. For two, give the denominators with "
            f"`population`; or if a variable such as MEASURE says which is which: {_melt(names, bands, 'age')}"
            ".pivot_table('n', ['age', ...], 'MEASURE').reset_index()."
        )
    stems = [match for name in names if (match := _PREFIXED.fullmatch(name))]
    if len(stems) > 1:
        prefixes = list(dict.fromkeys(match[1] for match in stems))
        separator = "_" if "_" in stems[0][0][len(prefixes[0]) :][:1] else ""
        return (
            "It has a column for each figure and age band. Reshape it with pandas.wide_to_long("
            f"data_step(PATH).reset_index(), {prefixes}, i='index', j='age', "
            f"sep={separator!r}, suffix='.+').reset_index()."
        )
    for form, pattern in (("year", _YEAR), ("sex", _SEX)):
        if len(wide := [name for name in names if pattern.fullmatch(name)]) > 1:
            return f"It has a column for each {form}. Name one of them, or reshape it with {_melt(names, wide, form)}."
    return ""


def _melt(names: list[str], wide: list[str], form: str) -> str:
    kept = [name for name in names if name not in wide and not levels.may_be_total(name)]
    columns = f", {wide}" if len(kept) + len(wide) < len(names) and len(wide) < 30 else ""
    return f"data_step(PATH).melt({kept[:12]}{columns}, var_name={form!r}, value_name='n')"
