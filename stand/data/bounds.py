"""Size limits on what is accepted. Each lies above real use, and docs/reference/data.md states it."""

STAND_GROUPS = 1_000
GROUPS = 10_000
PAIRS = 5_000
COMPARISONS = 2_000_000  # BY groups x pairs, and x strata for the strata's effects
PLOT_MARKS = 2_000  # of one plot in one BY group
FIGURES = 2_000
PRINTED_BY_GROUPS = 50_000
STRATA = 20_000
BY_GROUPS = 1_000_000
COMBINATIONS = 5_000_000  # distinct combinations of values in the data
CELLS = 20_000_000  # BY groups x groups x strata
AGES = 2_000  # steps of pie()'s time scale
WHERE_DEPTH = 50
HEADER_ROW = 100  # the header of a typed file lies within so many rows
XLSX_BYTES = 500 * 2**20  # unpacked
GZIP_BYTES = 20 * 2**30  # unpacked
GZIP_RATIO = 500  # unpacked to packed, once past the next limit
GZIP_RATIO_FROM = 256 * 2**20
LINE_BYTES = 8 * 2**20
JSON_VALUE = 64 * 2**20  # characters of one row, or of the columns' description
MARKUP_BYTES = 200 * 2**20  # of HTML or XML read as a workbook
SURVEYED_VALUES = 1_000_000  # up to this size, every unused variable of a table of counts is looked at
SURVEYED_VARIABLES = 30  # else so many
ENGINE_ROWS = 1_000_000  # rows fetched from an engine where sums will not do
