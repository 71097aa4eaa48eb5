"""Tables that are arrays: in a NumPy file, or handed over from Python."""

import io
import math
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import qas_bench as qb
from qas_tasks.classification.samples import name_key
from qas_tasks.readers.files import NumpyFile, keep_in_cache
from qas_tasks.readers.tables.options import ReadingOptions
from qas_tasks.readers.tables.raw import TEXT, RawTable, default_name

Arrays = dict[str, qb.Array]

MAX_COLUMNS = 1_000_000
MAX_PACKED_CELLS = 32_000_000
"""A table may have more only in a file that is at least a byte for every 20 cells."""

_LABEL_NAMES = ("y", "label", "labels", "target", "targets", "class")
_PARTS = ("train", "val", "valid", "validation", "test")


def read_numpy(raw: bytes, path: Path, options: ReadingOptions) -> RawTable:
    """The arrays of a NumPy file, side by side. `x_test` and the like are its test rows."""
    stored = NumpyFile(raw, path)
    _require_table_size([shape for shape, _ in stored.headers.values()], len(raw), path)
    named_arrays = {name or "x": array for name, array in stored.read_all().items()}
    arrays, test = _joined_parts(named_arrays, path.name)
    notes = [] if options.legacy else _decode_one_hot(arrays, options.label, path.name)
    table = _to_table(arrays, path.name)
    if options.label is None:
        vectors = [name for name, array in arrays.items() if array.size == len(array)]
        named = [name for name in vectors if name_key(name) in _LABEL_NAMES]
        if len(likely := named or vectors) == 1:
            table = replace(table, label=table.names.index(likely[0]))
    return replace(table, test=test, notes=notes)


def python_table(rows: Any) -> RawTable:
    """`rows` as a table: an array, a data frame, a dict of columns or a list of dicts."""
    arrays = _python_arrays(rows)
    return replace(_to_table(arrays, "the rows"), named=list(arrays) != ["x"])


def store_arrays(x: Any, y: Any) -> tuple[Path, str]:
    """Save `x` and `y` as an .npz file in the cache. Returns its path and the label's name.

    A run's config can name a file where it cannot hold arrays, so the run can be resumed.
    """
    arrays, label = _python_arrays(x), "y"
    while label in arrays:
        label += "_"
    arrays[label] = _as_array(y, "y")
    if _is_one_hot(arrays[label]):
        names = np.array(list(map(str, getattr(y, "columns", range(arrays[label].shape[1])))))
        arrays[label] = names[arrays[label].argmax(axis=1)]
    if arrays[label].size != len(np.atleast_1d(arrays[label])):
        raise qb.InputError(f"y must hold one class per row, not have shape {arrays[label].shape}")
    _to_table(arrays, "x and y")
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:  # `np.savez` takes no column named "file".
        for name, array in arrays.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)
    return keep_in_cache(content.getvalue(), ".npz"), label


def _require_table_size(shapes: Sequence[tuple[int, ...]], file_size: int, path: Path) -> None:
    """Refuses arrays that are small as they are stored, but not as columns of doubles."""
    max_cells = max(MAX_PACKED_CELLS, 20 * file_size)
    if sum(map(math.prod, shapes)) > max_cells:
        raise qb.InputError(
            f"{path} has more than the limit of {max_cells:,} cells for a file of its size; "
            "save it without compression"
        )
    if sum(math.prod(shape[1:]) for shape in shapes) > MAX_COLUMNS:
        raise qb.InputError(f"{path} has more than the limit of {MAX_COLUMNS:,} columns")


def _is_one_hot(array: qb.Array) -> bool:
    """Whether each row has a single 1, among zeros or among minus ones."""
    if array.ndim != 2 or array.shape[1] < 2 or array.dtype.kind not in "biuf":
        return False
    return bool(((array == 1).sum(axis=1) == 1).all() and np.isin(array, (-1, 0, 1)).all())


def _decode_one_hot(arrays: Arrays, label: int | str | None, source: str) -> list[str]:
    """Replaces a matrix of one-hot labels with the position of the 1 in each row."""
    wanted = _LABEL_NAMES if label is None else [name_key(label)]
    named = [name for name in arrays if name_key(name) in wanted]
    if label is None and not named and all(array.ndim > 1 for array in arrays.values()):
        one_hot = [name for name in arrays if _is_one_hot(arrays[name])]
        named = one_hot[-1:] if len(arrays) > 1 else []
    if not named or any(arrays[name].size == len(np.atleast_1d(arrays[name])) for name in named):
        return []
    if not _is_one_hot(matrix := arrays[named[0]]):
        raise qb.InputError(
            f"{source}: {named[0]} has shape {matrix.shape}, and its rows do not each have one 1; "
            "to predict one of its columns, give that column's number as task.label="
        )
    arrays[named[0]] = matrix.argmax(axis=1)
    return [f"{named[0]} is one-hot, so its {matrix.shape[1]} columns are the classes"]


def _python_arrays(rows: Any) -> Arrays:
    if isinstance(rows, Sequence) and rows and all(isinstance(row, Mapping) for row in rows):
        rows = {name: [row.get(name) for row in rows] for name in rows[0]}
    if hasattr(rows, "columns") or isinstance(rows, Mapping):
        return {str(name): np.atleast_1d(_as_array(rows[name], name)) for name in rows}
    return {"x": np.atleast_2d(_as_array(rows, "x"))}


def _as_array(values: Any, name: object) -> qb.Array:
    """`values` as an array that needs no pickle. None becomes a missing cell."""
    try:
        array = np.asarray(values)
    except ValueError:
        raise qb.InputError(f"the rows of {name} differ in length") from None
    if array.dtype.kind not in "OTMm":
        return array
    cells = ["" if cell is None else str(cell) for cell in array.flat]
    return np.array(cells, dtype=str).reshape(array.shape)


def _joined_parts(arrays: Arrays, source: str) -> tuple[Arrays, qb.Array | None]:
    """Join `x_train`, `x_val` and `x_test` into one `x`, and so on. Also masks the test rows."""
    parts: dict[str, dict[str, qb.Array]] = {}
    for name, array in arrays.items():
        words = name.lower().split("_")
        part = next((word for word in words if word in _PARTS), None)
        if part is None:
            return arrays, None
        parts.setdefault("_".join(word for word in words if word != part), {})[part] = array
    try:
        joined = {
            name: np.concatenate([by_part[part] for part in _PARTS if part in by_part])
            for name, by_part in parts.items()
        }
    except (TypeError, ValueError) as error:
        raise qb.InputError(f"{source}: its training and test arrays do not fit: {error}") from None
    tested = {len(by_part.get("test", ())) for by_part in parts.values()}
    if len(tested) > 1:
        raise qb.InputError(f"{source}: its test arrays have {sorted(tested)} rows")
    if not any(tested):
        return joined, None
    total = len(next(iter(joined.values())))
    return joined, np.arange(total) >= total - tested.pop()


def _to_table(arrays: Arrays, source: str) -> RawTable:
    lengths = {
        name: len(array) if array.ndim and array.size else 0 for name, array in arrays.items()
    }
    if len(set(lengths.values())) != 1 or 0 in lengths.values():
        found = ", ".join(f"{name} has {length}" for name, length in lengths.items()) or "none here"
        raise qb.InputError(f"{source}: the arrays must have one row per sample, but {found}")
    names: list[str] = []
    columns: list[qb.Array] = []
    for name, array in arrays.items():
        if array.dtype.kind == "S":
            array = np.strings.decode(array, "utf-8", "replace")
        if array.dtype.kind == "U":
            array = np.strings.strip(array.astype(TEXT))
        elif array.dtype.kind not in "biuf":
            raise qb.InputError(f"{source}: {name} holds {array.dtype}, not real numbers or text")
        flat = array.reshape(len(array), -1).T
        if len(flat) == 1:
            names.append(name)
        else:
            names += [default_name(len(names) + j) for j in range(len(flat))]
        columns.extend(flat)
    return RawTable(source, names, columns)
