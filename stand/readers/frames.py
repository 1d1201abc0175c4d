"""Opens frames as sources: pandas' own, and those of the engines that narwhals speaks to."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import narwhals as nw
import numpy as np
import pandas as pd

from stand.data import bounds
from stand.data.source import Origin, Piece, Reading, Source, Variable, objects
from stand.errors import StandError
from stand.language.formats.catalog import Catalog

# Keys of DataFrame.attrs under which data_step() and submit() hand on what SAS would know of a data set.
VARIABLES, FILES, NAME, CATALOG = "stand.variables", "stand.files", "stand.name", "stand.catalog"


def open_frame(frame: Any, origin: Origin) -> Source:
    """Open a narwhals frame. Its rows are fetched only where sums will not do."""
    lazy = frame.lazy()

    def pieces(names: Sequence[str]) -> Iterator[Piece]:
        in_memory = isinstance(frame, nw.DataFrame)
        columns = fetch(origin, lazy.select(*map(nw.col, names)), None if in_memory else bounds.ENGINE_ROWS + 1)
        size = len(columns[names[0]])
        if size > bounds.ENGINE_ROWS and not in_memory:
            raise StandError(
                f"{origin}: order='data', a reference population, a function in `where`, and numbers or dates that "
                f"are stored as text need the rows themselves, and at most {bounds.ENGINE_ROWS:,} are fetched. "
                "Sum, filter or cast the frame first."
            )
        yield Piece({name: objects(values) for name, values in columns.items()}, np.arange(1, size + 1))

    return Source(origin, tuple(map(Variable, lazy.collect_schema().names())), pieces, engine=lazy)


@contextmanager
def engine_faults(origin: Origin) -> Iterator[None]:
    """Turn whatever an engine raises inside the block into a refusal."""
    try:
        yield
    except (KeyboardInterrupt, SystemExit):
        raise
    except BaseException as error:  # a panic in Rust is no Exception
        raise StandError(f"{origin} could not be read by {origin.reader}: {error}") from error


def fetch(origin: Origin, query: Any, most: int | None) -> dict[str, list[Any]]:
    # Dask's head looks at every partition and warns when there are fewer rows than asked for.
    if most is not None and not query.implementation.is_dask():
        query = query.head(most)
    with engine_faults(origin):
        polars = query.implementation.is_polars()
        frame = query.collect(engine="streaming") if polars else query.collect(backend="pandas")
    columns: dict[str, list[Any]] = frame.to_dict(as_series=False)
    return columns


def open_pandas(frame: pd.DataFrame, reading: Reading) -> Source:
    declared = frame.attrs.get(VARIABLES, {})
    names = [str(name) for name in frame.columns]
    places = {name: place for place, name in enumerate(names)}
    indexes = [name for name in frame.index.names if isinstance(name, str) and name not in places]

    def column(name: str) -> "pd.Series[Any]":
        values = pd.Series(frame.index.get_level_values(name)) if name in indexes else frame.iloc[:, places[name]]
        if isinstance(values.dtype, pd.ArrowDtype):
            values = values.array.__arrow_array__().to_pandas(integer_object_nulls=True)
        return _widened(values) if str(values.dtype).lower() == "float32" else values

    def pieces(wanted: Sequence[str]) -> Iterator[Piece]:
        yield Piece({name: column(name) for name in wanted}, np.arange(1, len(frame) + 1))

    files = tuple(frame.attrs.get(FILES, ()))
    origin = reading.origin(frame.attrs.get(NAME, "DataFrame"), "pandas", files)
    orders = {str(name) for name, kind in frame.dtypes.items() if _has_own_order(kind)}
    variables = tuple(
        declared.get(name, Variable(name, categories_unsorted=name in orders)) for name in names + indexes
    )
    return Source(origin, variables, pieces, len(frame))


def _has_own_order(kind: object) -> bool:
    return isinstance(kind, pd.CategoricalDtype) and not kind.categories.is_monotonic_increasing


def _widened(column: "pd.Series[Any]") -> "pd.Series[Any]":
    """Turn a 32-bit 0.1 into the 0.1 that was meant, and not into 0.10000000149."""
    distinct, codes = np.unique(column.to_numpy(dtype=np.float32, na_value=np.nan), return_inverse=True)
    return pd.Series(distinct.astype(str).astype(float)[codes])


def has_formats(data: object) -> bool:
    return isinstance(data, pd.DataFrame) and any(x.format for x in data.attrs.get(VARIABLES, {}).values())


def catalog_of(data: object) -> Catalog:
    """Return the formats that PROC FORMAT had defined when submit() made a frame."""
    catalog: Catalog = data.attrs.get(CATALOG, Catalog()) if isinstance(data, pd.DataFrame) else Catalog()
    return catalog
