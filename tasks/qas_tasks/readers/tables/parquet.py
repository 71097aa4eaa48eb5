"""Tables in Parquet files."""

from contextlib import suppress
from io import BytesIO
from itertools import accumulate
from pathlib import Path
from typing import Any

import numpy as np

import qas_bench as qb
from qas_tasks.readers.files import MIB, expansion_limit, reading, require_size
from qas_tasks.readers.tables.raw import TEXT, RawTable

PARQUET = b"PAR1"
MAX_CELLS = 50_000_000
MAX_CONTENT_BYTES = 1024 * MIB


def read_parquet(raw: bytes, path: Path) -> RawTable:
    """The columns of a Parquet file. A column of equally long lists gives one for each position."""
    with reading(path, "a Parquet file"):
        stored = _arrow_table(raw, path)
        index = (stored.schema.pandas_metadata or {}).get("index_columns", [])
        names: list[str] = []
        columns: list[qb.Array] = []
        unused = []
        for name, column in zip(stored.column_names, stored.columns, strict=True):
            parts = _columns(column.combine_chunks())
            if name in index or not parts:
                unused.append(len(names))
            columns += parts or [np.full(stored.num_rows, np.nan)]
            names += [f"{name}[{j}]" for j in range(len(parts))] if len(parts) > 1 else [name]
    order = sorted(range(len(names)), key=lambda j: j not in unused)  # The label is often last.
    names, columns = [names[j] for j in order], [columns[j] for j in order]
    return RawTable(path.name, names, columns, unused=tuple(range(len(unused))))


def _arrow_table(raw: bytes, path: Path) -> Any:
    """The file as Arrow's table. Each limit is checked before the memory that it bounds is used."""
    from pyarrow import concat_tables, parquet

    metadata = parquet.read_metadata(BytesIO(raw))
    if not metadata.num_rows or not metadata.num_columns:
        raise qb.InputError(f"{path} is empty")
    groups = map(metadata.row_group, range(metadata.num_row_groups))
    chunks = [group.column(j) for group in groups for j in range(group.num_columns)]
    if sum(chunk.num_values for chunk in chunks) > MAX_CELLS:
        raise qb.InputError(f"{path} has more than the limit of {MAX_CELLS:,} cells")
    size = sum(chunk.total_uncompressed_size for chunk in chunks)
    require_size(size, MAX_CONTENT_BYTES, f"{path} unpacks to")

    # A file stores repeated text once. As a dictionary it is not repeated in memory either, but
    # Arrow cannot make one from the delta encodings, so those are measured a few rows at a time.
    texts = [chunk for chunk in chunks if chunk.physical_type == "BYTE_ARRAY"]
    deltas = {chunk.path_in_schema for chunk in texts if "DELTA" in " ".join(chunk.encodings)}
    dictionaries = {chunk.path_in_schema for chunk in texts} - deltas
    file = parquet.ParquetFile(BytesIO(raw), read_dictionary=list(dictionaries))
    limit, what = expansion_limit(raw, MAX_CONTENT_BYTES), f"the text in {path} takes"
    if deltas:
        longest = max(chunk.total_uncompressed_size for chunk in texts)
        batches = file.iter_batches(max(16, 16 * MIB // longest), columns=list(deltas))
        for size in accumulate(batch.nbytes for batch in batches):
            require_size(size, limit, what)
    # Nor can it read a dictionary inside a list or a record from several row groups at once.
    table = concat_tables(map(file.read_row_group, range(metadata.num_row_groups)))
    arrays = (array for column in table.columns for array in column.chunks)
    require_size(sum(map(_text_size, arrays)), limit, what)
    return table


def _text_size(column: Any) -> int:
    """The bytes of text in Arrow's column, with every repetition."""
    from pyarrow import compute, types

    kind = column.type
    if _is_list(kind):
        return _text_size(column.flatten())
    if types.is_dictionary(kind) and _is_text(kind.value_type):
        lengths = compute.binary_length(column.dictionary).take(column.indices)
        return int(compute.sum(lengths, min_count=0).as_py())
    return int(column.nbytes) if _is_text(kind) else 0


def _is_list(kind: Any) -> bool:
    from pyarrow import types

    return bool(types.is_list(kind) or types.is_large_list(kind) or types.is_fixed_size_list(kind))


def _is_text(kind: Any) -> bool:
    return str(kind) in ("string", "large_string", "string_view")


def _columns(column: Any) -> list[qb.Array]:
    """Arrow's column as numbers or text; nothing if it holds bytes, records or ragged lists."""
    from pyarrow import compute, types

    kind = column.type
    if types.is_dictionary(kind):
        if not (found := _columns(column.dictionary)):
            return []
        values = np.append(found[0], np.array(["" if found[0].dtype == TEXT else np.nan]))
        return [values[column.indices.cast("int64").fill_null(-1).to_numpy()]]
    if types.is_integer(kind) or types.is_floating(kind) or types.is_decimal(kind):
        return [column.cast("float64", safe=False).to_numpy(zero_copy_only=False)]
    if types.is_duration(kind):
        return _columns(column.cast("int64"))
    if _is_list(kind):
        lengths = compute.list_value_length(column).unique().to_pylist()
        flat = _columns(column.flatten()) if len(lengths) == 1 and lengths[0] else []
        return list(np.stack(flat, axis=1).reshape(len(column), -1).T) if flat else []
    if types.is_boolean(kind) or types.is_temporal(kind) or _is_text(kind):
        with suppress(OverflowError, ValueError):  # A date beyond Python's, as for "never".
            cells = ["" if cell is None else str(cell).strip() for cell in column.to_pylist()]
            return [np.array(cells, dtype=TEXT)]
    return []
