"""Reading one operator from an HDF5 file, in which HamLib keeps each as OpenFermion's text."""

import math
from io import BytesIO
from pathlib import Path
from typing import Any

import qas_bench as qb
from qas_tasks.readers.files import MIB, choose_key, reading, require_size
from qas_tasks.readers.hamiltonians import matrices
from qas_tasks.readers.hamiltonians.terms import TermList
from qas_tasks.readers.hamiltonians.text import MAX_TEXT_BYTES, parse_text


def hdf5_terms(content: Path | BytesIO, path: Path, key: str | None) -> TermList:
    """The terms of the dataset `key`, or of the only operator in the file."""
    import h5py

    with reading(path, "HDF5"), h5py.File(content, "r") as file:
        keys: list[str] = []

        def visit(name: str, node: Any) -> None:
            if isinstance(node, h5py.Dataset) and node.shape is not None:
                is_text = h5py.check_string_dtype(node.dtype) and node.size == 1
                if is_text or matrices.is_operator(node.shape):
                    keys.append(name)

        file.visititems(visit)  # This follows no link to another file.
        name = choose_key(keys, key, path, "operators")
        dataset = file[name]
        if dataset.size > 1:
            matrices.require_operator(dataset.shape)
            _require_readable(dataset, name, 16 << 2 * matrices.MAX_QUBITS)
            constant = dataset.attrs.get(matrices.SHIFT)
            link = file.get(matrices.SHIFT, getlink=True)
            if isinstance(link, h5py.HardLink) and file[matrices.SHIFT].size == 1:
                _require_readable(file[matrices.SHIFT], matrices.SHIFT, MIB)
                constant = file[matrices.SHIFT][()]
            return matrices.matrix_terms(dataset[()], constant)
        _require_readable(dataset, name, MAX_TEXT_BYTES)
        text = dataset.asstr()[(0,) * dataset.ndim]
        stated = int(dataset.attrs.get("nqubits", 0))
    found = parse_text(text)
    found.qubits = stated or found.qubits
    return found


def _require_readable(dataset: Any, name: str, limit: int) -> None:
    """Refuses a dataset that is in other files, or that takes more than `limit` bytes to read."""
    if dataset.external or dataset.is_virtual:
        raise qb.InputError(f"{name} is kept in other files, which are not opened")
    # A chunk is unpacked whole, and may be larger than its dataset.
    chunk = math.prod(dataset.chunks or ()) * dataset.dtype.itemsize
    require_size(max(dataset.nbytes, chunk), limit, f"{name} holds")
