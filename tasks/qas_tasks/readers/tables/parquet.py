"""Tables in Parquet files."""

from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np

import qas_bench as qb
from qas_tasks.readers.files import MIB, reading, require_size
from qas_tasks.readers.tables.raw import TEXT, RawTable

PARQUET = b"PAR1"
MOST_CELLS = 50_000_000
LARGEST_CONTENT = 1024 * MIB


def read_parquet(raw: bytes, path: Path) -> RawTable:
    """The columns of a Parquet file. A column of equally long lists gives one for each position."""
    from pyarrow import parquet

    with reading(path, "a Parquet file"):
        metadata = parquet.read_metadata(BytesIO(raw))
        groups = map(metadata.row_group, range(metadata.num_row_groups))
        chunks = [group.column(j) for group in groups for j in range(group.num_columns)]
        if sum(chunk.num_values for chunk in chunks) > MOST_CELLS:
            raise qb.InputError(f"{path} has more than the limit of {MOST_CELLS:,} cells")
        size = sum(chunk.total_uncompressed_size for chunk in chunks)
        require_size(size, LARGEST_CONTENT, f"{path} unpacks to")
        # Text is read as a dictionary, so that its size is known before it is repeated.
        texts = {chunk.path_in_schema for chunk in chunks if chunk.physical_type == "BYTE_ARRAY"}
        stored = parquet.ParquetFile(BytesIO(raw), read_dictionary=list(texts)).read()
        if not stored.num_rows or not stored.num_columns:
            raise qb.InputError(f"{path} is empty")
        index = (stored.schema.pandas_metadata or {}).get("index_columns", [])
        names: list[str] = []
        columns: list[qb.Array] = []
        unused = []
        for name, column in zip(stored.column_names, stored.columns, strict=True):
            parts = _columns(column.combine_chunks(), path)
            if name in index or not parts:
                unused.append(len(names))
            columns += parts or [np.full(stored.num_rows, np.nan)]
            names += [f"{name}[{j}]" for j in range(len(parts))] if len(parts) > 1 else [name]
    order = sorted(range(len(names)), key=lambda j: j not in unused)  # The label is often last.
    names, columns = [names[j] for j in order], [columns[j] for j in order]
    return RawTable(path.name, names, columns, unused=tuple(range(len(unused))))


def _columns(column: Any, path: Path) -> list[qb.Array]:
    """Arrow's column as numbers or text; nothing if it holds bytes, records or ragged lists."""
    from pyarrow import compute, types

    kind = column.type
    if types.is_dictionary(kind):
        if not (found := _columns(column.dictionary, path)):
            return []
        words = np.append(found[0], np.array(["" if found[0].dtype == TEXT else np.nan]))
        positions = column.indices.fill_null(-1).to_numpy()
        if words.dtype == TEXT:
            size = np.strings.str_len(words)[positions].sum()
            require_size(size, LARGEST_CONTENT // 4, f"a column of text in {path} holds")
        return [words[positions]]
    if types.is_integer(kind) or types.is_floating(kind) or types.is_decimal(kind):
        return [column.cast("float64", safe=False).to_numpy(zero_copy_only=False)]
    if types.is_duration(kind):
        return _columns(column.cast("int64"), path)
    if types.is_list(kind) or types.is_large_list(kind) or types.is_fixed_size_list(kind):
        lengths = compute.list_value_length(column).unique().to_pylist()
        flat = _columns(column.flatten(), path) if len(lengths) == 1 and lengths[0] else []
        return list(np.stack(flat, axis=1).reshape(len(column), -1).T) if flat else []
    if types.is_boolean(kind) or types.is_temporal(kind) or "string" in str(kind).split("<")[0]:
        cells = ["" if cell is None else str(cell).strip() for cell in column.to_pylist()]
        return [np.array(cells, dtype=TEXT)]
    return []
