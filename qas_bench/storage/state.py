"""The saved state of a plugin, JSON with arrays in it, as an `.npz` file. Nothing is pickled."""

import io
import json
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from qas_bench.errors import InputError, SearchError, describe
from qas_bench.storage.files import regular
from qas_bench.types import Array

_TREE, _ARRAY = "json", "__array__"


def pack_state(state: Mapping[str, Any]) -> bytes:
    """`state` as the bytes of an `.npz` file."""
    arrays: dict[str, Any] = {}

    def set_aside(value: object) -> object:
        if isinstance(value, np.generic):
            return value.item()
        if not isinstance(value, np.ndarray) or value.dtype.hasobject:
            raise SearchError(f"a saved state holds JSON and NumPy arrays, not {value!r:.80}")
        arrays[name := f"array{len(arrays)}"] = value
        return {_ARRAY: name}

    tree = json.dumps(dict(state), default=set_aside).encode()
    arrays[_TREE] = np.frombuffer(tree, np.uint8)
    content = io.BytesIO()
    np.savez(content, **arrays)
    return content.getvalue()


def unpack_state(content: bytes) -> dict[str, Any]:
    """The inverse of `pack_state`. Tuples come back as lists, and all keys as strings."""
    with np.load(io.BytesIO(content), allow_pickle=False) as arrays:

        def put_back(value: dict[str, Any]) -> dict[str, Any] | Array:
            return arrays[value[_ARRAY]] if _ARRAY in value else value

        return dict(json.loads(arrays[_TREE].tobytes(), object_hook=put_back))


def read_state(path: Path) -> dict[str, Any] | None:
    """The state in the file `path`, or None if there is no such file."""
    try:
        return unpack_state(regular(path).read_bytes())
    except FileNotFoundError:
        return None
    except (OSError, ValueError, TypeError, KeyError, EOFError, zipfile.BadZipFile) as error:
        raise InputError(f"{path} is damaged: {describe(error)}") from None
