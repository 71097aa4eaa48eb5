"""Tables that are arrays: in an .npz file, or handed over from Python."""

import hashlib
import io
import tempfile
import zipfile
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

import qas_bench as qb
from qas_tasks.cache import cache_folder
from qas_tasks.classification.samples import word_key
from qas_tasks.readers.tables.grid import TEXT, Grid, made_up_name
from qas_tasks.readers.text import read_bytes

Arrays = dict[str, qb.Array]

_LABEL_NAMES = ("y", "label", "labels", "target", "targets", "class")
_PARTS = ("train", "val", "valid", "validation", "test")


def read_npz(path: Path, label: int | str | None) -> Grid:
    """The arrays in the file at `path`, side by side. `x_test` and the like are its test rows."""
    raw = read_bytes(path)
    try:
        with np.load(io.BytesIO(raw), allow_pickle=False) as archive:
            arrays = {name: np.asarray(archive[name]) for name in archive.files}
    except Exception as error:  # Damage surfaces as an error of zipfile, zlib, NumPy or tokenize.
        if "Object arrays" in str(error):
            raise qb.InputError(
                f"{path} holds Python objects, and pickles are never loaded; "
                "save its arrays with a numeric or string dtype"
            ) from None
        raise qb.InputError(f"{path} is not an .npz archive, or is damaged") from None
    arrays, test = _joined_parts(arrays, path.name)
    grid = _grid(arrays, path.name)
    if label is None:
        vectors = [name for name, array in arrays.items() if array.size == len(array)]
        named = [name for name in vectors if word_key(name) in _LABEL_NAMES]
        if len(likely := named or vectors) == 1:
            grid = replace(grid, label=grid.names.index(likely[0]))
    return replace(grid, test=test)


def python_grid(rows: Any) -> Grid:
    """`rows` as a grid: an array, a data frame, a dict of columns or a list of dicts."""
    arrays = _python_arrays(rows)
    return replace(_grid(arrays, "the rows"), named=list(arrays) != ["x"])


def stored(x: Any, y: Any) -> tuple[Path, str]:
    """An .npz file in the cache that holds `x` and `y`, and the name of the labels in it.

    A run's config can name a file where it cannot hold arrays, so the run can be resumed.
    """
    arrays, label = _python_arrays(x), "y"
    while label in arrays:
        label += "_"
    arrays[label] = _plain(y, "y")
    if arrays[label].size != len(np.atleast_1d(arrays[label])):
        raise qb.InputError(f"y must hold one class per row, not have shape {arrays[label].shape}")
    _grid(arrays, "x and y")
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:  # `np.savez` takes no column named "file".
        for name, array in arrays.items():
            with archive.open(zipfile.ZipInfo(f"{name}.npy"), "w", force_zip64=True) as member:
                np.lib.format.write_array(member, array, allow_pickle=False)
    path = cache_folder() / "arrays" / f"{hashlib.sha256(content.getbuffer()).hexdigest()[:16]}.npz"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as file:
            file.write(content.getbuffer())
        Path(file.name).replace(path)
    except OSError as error:
        raise qb.InputError(
            f"cannot keep x and y in {path.parent}: {error.strerror}; set QAS_BENCH_CACHE"
        ) from None
    return path, label


def _python_arrays(rows: Any) -> Arrays:
    if isinstance(rows, Sequence) and rows and all(isinstance(row, Mapping) for row in rows):
        rows = {name: [row.get(name) for row in rows] for name in rows[0]}
    if hasattr(rows, "columns") or isinstance(rows, Mapping):
        return {str(name): np.atleast_1d(_plain(rows[name], name)) for name in rows}
    return {"x": np.atleast_2d(_plain(rows, "x"))}


def _plain(values: Any, name: object) -> qb.Array:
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
    """`x_train`, `x_val` and `x_test` as one `x`, and so on, with a mask of the test rows."""
    parts: dict[str, dict[str, qb.Array]] = {}
    for name, array in arrays.items():
        words = name.lower().split("_")
        part = next((word for word in words if word in _PARTS), None)
        if part is None:
            return arrays, None
        parts.setdefault("_".join(word for word in words if word != part), {})[part] = array
    try:
        joined = {
            name: np.concatenate([pieces[part] for part in _PARTS if part in pieces])
            for name, pieces in parts.items()
        }
    except (TypeError, ValueError) as error:
        raise qb.InputError(f"{source}: its training and test arrays do not fit: {error}") from None
    tested = {len(pieces.get("test", ())) for pieces in parts.values()}
    if len(tested) > 1:
        raise qb.InputError(f"{source}: its test arrays have {sorted(tested)} rows")
    if not any(tested):
        return joined, None
    total = len(next(iter(joined.values())))
    return joined, np.arange(total) >= total - tested.pop()


def _grid(arrays: Arrays, source: str) -> Grid:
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
        names += (
            [name] if len(flat) == 1 else [made_up_name(len(names) + j) for j in range(len(flat))]
        )
        columns.extend(flat)
    return Grid(source, names, columns)
