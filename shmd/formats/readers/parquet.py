"""Parquet, through pyarrow. It is a table, whose columns may also state a unit in their metadata."""

from collections.abc import Iterator
from typing import Any

from shmd.errors import InputError
from shmd.formats.archives import MOST_BYTES
from shmd.formats.files import MOST_CHANNELS, File, Options
from shmd.formats.losses import Loss
from shmd.formats.readers.libraries import reading, require
from shmd.formats.tables.rows import read_rows
from shmd.records import Trace

NAME = "Parquet"
MOST_CELLS, BATCH_CELLS = 200_000_000, 2**17
LARGEST_GROUP_BYTES = 2**30  # of a row group, unpacked
UNNAMED_INDEX = "__index_level_0__"  # as pandas stores one
PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}


def recognises(file: File) -> bool:
    return file.head.startswith(b"PAR1") and b"\0" in file.head


def read(file: File, options: Options) -> Iterator[Trace]:
    require("a Parquet file", "parquet", "pyarrow")
    import pyarrow.parquet

    with reading("a Parquet file"), file.open() as stream:
        source = pyarrow.parquet.ParquetFile(stream, buffer_size=2**16, pre_buffer=False)
        about = source.metadata
        sizes = [about.row_group(index).total_byte_size for index in range(about.num_row_groups)]
        if (
            about.num_columns > MOST_CHANNELS
            or about.num_rows * about.num_columns > MOST_CELLS
            or max(sizes, default=0) > LARGEST_GROUP_BYTES
            or sum(sizes) > MOST_BYTES
        ):
            raise InputError(
                f"too large unpacked; the limits for Parquet are {MOST_CHANNELS:,} columns, {MOST_CELLS:,} cells, "
                f"{MOST_BYTES >> 30} GB, and {LARGEST_GROUP_BYTES >> 30} GB in a row group. Split it"
            )
        return iter(list(read_rows(file.name, _rows(source, _fields(file, source, options)), options)))


def _fields(file: File, source: Any, options: Options) -> list[Any]:
    from pyarrow import types

    fields = []
    for field in source.schema_arrow:
        if types.is_nested(field.type) or types.is_binary(field.type) or types.is_large_binary(field.type):
            options.losses.append(Loss(file.name, "column", 0, what=field.name))
        elif not (field.name == UNNAMED_INDEX and types.is_integer(field.type)):
            fields.append(field)
    # pandas stores its index last.
    return sorted(fields, key=lambda field: not (types.is_temporal(field.type) or field.name == UNNAMED_INDEX))


def _rows(source: Any, fields: list[Any]) -> Iterator[tuple[object, ...]]:
    yield tuple(map(_title, fields))
    names = [field.name for field in fields]
    for batch in source.iter_batches(BATCH_CELLS // max(len(names), 1), columns=names, use_threads=False):
        yield from zip(*map(_cells, batch.columns), strict=True)


def _title(field: Any) -> str:
    stated = {key.lower(): value for key, value in (field.metadata or {}).items()}
    unit = (stated.get(b"unit") or stated.get(b"units") or b"").decode(errors="replace")
    name = "time" if field.name == UNNAMED_INDEX else str(field.name)
    return f"{name} [{unit}]" if unit and not name.endswith(("]", ")")) else name


def _cells(column: Any) -> Any:
    from pyarrow import types

    if types.is_duration(column.type):
        ticks = PER_SECOND[column.type.unit]
        return [None if tick is None else tick / ticks for tick in column.cast("int64").to_pylist()]
    # Text keeps a timestamp's nanoseconds and its zone.
    return column.cast("string").to_pylist()
