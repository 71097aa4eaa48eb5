"""Keeping computed data, such as ground states, from one run to the next."""

import hashlib
import json
import os
from collections.abc import Callable
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np
from filelock import FileLock
from platformdirs import user_cache_path

import qas_bench as qb

Arrays = dict[str, qb.Array]


def cache_folder() -> Path:
    """`QAS_BENCH_CACHE`, or the user's cache folder. It may not exist yet."""
    return Path(os.environ.get("QAS_BENCH_CACHE") or user_cache_path("qas_bench")).expanduser()


def cached(name: str, recipe: qb.Json, compute: Callable[[], Arrays]) -> Arrays:
    """Return the arrays of `compute`, from the disk if this `name` and `recipe` are known.

    The recipe must hold everything that the result depends on; change the name when the method
    changes. A second process waits for the first. A damaged file is computed again, and a cache
    that cannot be written only costs time.
    """
    key = hashlib.sha256(json.dumps(recipe, sort_keys=True).encode()).hexdigest()[:16]
    path = cache_folder() / "computed" / f"{name}-{key}.npz"
    if (arrays := _read(path)) is not None:
        return arrays
    with ExitStack() as stack:
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            stack.enter_context(FileLock(path.with_suffix(".lock")))
        except OSError:
            return compute()
        if (arrays := _read(path)) is None:
            arrays = compute()
            _write(path, arrays)
        return arrays


def _read(path: Path) -> Arrays | None:
    try:
        with path.open("rb") as file, np.load(file, allow_pickle=False) as archive:
            return dict(archive)
    except Exception:  # Damage surfaces as an error of zipfile, zlib, NumPy or Python's tokeniser.
        return None


def _write(path: Path, arrays: Arrays) -> None:
    scratch = path.with_suffix(".tmp")  # The lock makes this name ours.
    try:
        with scratch.open("wb") as file:
            np.savez(file, allow_pickle=False, **arrays)
        scratch.replace(path)
    except OSError:
        with suppress(OSError):
            scratch.unlink()
