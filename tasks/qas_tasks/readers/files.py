"""Opening a user's file: its bytes, unpacked if it is compressed, and NumPy's arrays in it."""

import bz2
import gzip
import hashlib
import lzma
import math
import re
import tempfile
import zipfile
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from io import SEEK_END, BytesIO
from os import PathLike
from pathlib import Path
from typing import IO, Any

import numpy as np

import qas_bench as qb
from qas_tasks.cache import cache_folder

MIB = 1 << 20
MAX_UNPACKED_BYTES = 256 * MIB
"""The most that a compressed file, or a workbook, may expand to."""
MAX_ARRAY_BYTES = 2048 * MIB
MAX_INLINE_LENGTH = 200_000
"""Longer text from Python is kept in the cache, since a config that held it would be slow."""

ZIP, NPY, HDF5 = b"PK\x03\x04", b"\x93NUMPY", b"\x89HDF\r\n\x1a\n"
_STREAMS: dict[tuple[bytes, ...], Callable[[IO[bytes]], Any]] = {
    (b"\x1f\x8b",): gzip.open,
    tuple(b"BZh%d1AY&SY" % level for level in range(1, 10)): bz2.open,
    (b"\xfd7zXZ\0",): lzma.open,
}


@contextmanager
def reading(path: object, what: str) -> Iterator[None]:
    """Turn any error that a library raises about a damaged file into an `InputError`."""
    try:
        yield
    except qb.InputError:
        raise
    except Exception as error:  # Each library has its own errors for damage, and many of them.
        cause = " ".join(str(error).split())[:200] or type(error).__name__
        raise qb.InputError(f"{path} is damaged, or is not {what}: {cause}") from None


@contextmanager
def naming(source: object) -> Iterator[None]:
    """Prefix `source` to the message of an `InputError` that does not name it yet."""
    try:
        yield
    except qb.InputError as error:
        if re.search(rf"(?<!\S){re.escape(str(source))}[\s:,]", str(error)):
            raise
        raise qb.InputError(f"{source}: {error}") from None


def require_size(size: float, limit: int, what: str) -> None:
    """Raise an `InputError` if `size` bytes exceed `limit`. `what` starts the message."""
    if size > limit:
        raise qb.InputError(f"{what} more than the limit of {limit // MIB} MiB")


def expansion_limit(raw: bytes, largest: int) -> int:
    """The limit on the unpacked size of the file `raw`: `largest`, or less for a small file."""
    return min(largest, max(MAX_UNPACKED_BYTES, 20 * len(raw)))


def _first_bytes(path: Path, count: int) -> bytes:
    """The start of a file as it is stored, or all of it if `count` is -1."""
    try:
        with path.open("rb") as file:
            return file.read(count)
    except (OSError, ValueError) as error:
        raise qb.InputError(f"cannot read {path}: {getattr(error, 'strerror', error)}") from None


def read_bytes(path: Path, limit: int | None = None) -> bytes:
    """The content of a file, unpacked from gzip, bzip2, xz or a zip archive of one file.

    Workbooks and `.npz` files are zip archives too, and are returned as they are.
    """
    raw = _first_bytes(path, -1 if limit is None else limit + 1)
    require_size(len(raw), limit or len(raw), f"{path} holds")
    with reading(path, "a compressed file"):
        stream = _packed_stream(raw, path)
        if stream is None:
            return raw
        with stream:
            content = stream.read(MAX_UNPACKED_BYTES + 1)
    require_size(len(content), MAX_UNPACKED_BYTES, f"{path} unpacks to")
    return content


def plain_suffix(path: Path) -> str:
    """The file's ending in lower case, without that of its compression: `.csv` for `a.csv.gz`."""
    packed = path.suffix.lower() in (".gz", ".bz2", ".xz", ".zip")
    return (Path(path.stem) if packed else path).suffix.lower()


def keep_in_cache(content: bytes, suffix: str) -> Path:
    """Store data from Python in the cache, so that a run's config can name it and be resumed."""
    path = cache_folder() / "arrays" / f"{hashlib.sha256(content).hexdigest()[:16]}{suffix}"
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        with tempfile.NamedTemporaryFile(dir=path.parent, delete=False) as file:
            file.write(content)
        Path(file.name).replace(path)
    except OSError as error:
        raise qb.InputError(
            f"cannot keep the data in {path.parent}: {error.strerror}; set QAS_BENCH_CACHE"
        ) from None
    return path


def storable(options: dict[str, Any], key: str, as_text: Callable[[Any], str]) -> dict[str, Any]:
    """Replace a Python object in `options` by text or a cached file, which a config can hold.

    The object is given as `key`, or in place of `path`.
    """
    path, value = options.get("path"), options.get(key)
    if value is None and not isinstance(path, str | PathLike | int | float | None):
        path, value = None, path
    if not isinstance(value, str | None):
        value = as_text(value)
    if path is None and value and len(value) > MAX_INLINE_LENGTH:
        path, value = keep_in_cache(value.encode(), ".txt"), None
    return {**options, "path": path, key: value}


def is_npz(raw: bytes) -> bool:
    """Whether `raw` is a zip archive of NumPy arrays."""
    try:
        return raw.startswith(ZIP) and _holds_arrays(zipfile.ZipFile(BytesIO(raw)).namelist())
    except zipfile.BadZipFile:
        return False


def is_hdf5(content: Path | bytes) -> bool:
    """Whether a file is HDF5, whose signature may follow a user block of 512, 1024, ... bytes."""
    try:
        with content.open("rb") if isinstance(content, Path) else BytesIO(content) as file:
            if file.read(len(ZIP)) == ZIP:  # An archive may hold an HDF5 file uncompressed.
                return False
            size = file.seek(0, SEEK_END)
            for offset in (0, *(1 << power for power in range(9, size.bit_length()))):
                file.seek(offset)
                if file.read(len(HDF5)) == HDF5:
                    return True
    except (OSError, ValueError):
        pass  # Reading it will say why.
    return False


def choose_key(keys: Sequence[str], asked: str | None, path: Path, what: str) -> str:
    """The entry that `task.key` names, or the only one. `what` is a plural, such as "matrices"."""
    if asked is None and len(keys) == 1:
        return keys[0]
    if asked is not None and (key := asked.strip("/")) in keys:
        return key
    if not keys:
        raise qb.InputError(f"{path} holds no {what}")
    listed = ", ".join(keys[:40])
    if len(keys) > 40:
        listed += f" and {len(keys) - 40} more"
    problem = f"holds {len(keys)} {what}" if asked is None else f"has no entry {asked!r}"
    raise qb.InputError(f"{path} {problem}; choose one with task.key=: {listed}")


class NumpyFile:
    """The arrays of an `.npz` file, or the one of an `.npy` file, which has the name "".

    An array is read only when it is asked for, and arrays of Python objects never are.

    Attributes:
        headers: The shape and type of each array.
    """

    def __init__(self, raw: bytes, path: Path) -> None:
        self._raw, self._path = raw, path
        self._limit = expansion_limit(raw, MAX_ARRAY_BYTES)
        self._read: set[str] = set()
        with reading(path, "a file of NumPy"):
            self._archive = zipfile.ZipFile(BytesIO(raw)) if raw.startswith(ZIP) else None
            members = self._archive.namelist() if self._archive else [".npy"]
            names = [member[:-4] for member in members if member.endswith(".npy")]
            self.headers = {name: self._header(name) for name in names}

    def __getitem__(self, name: str) -> qb.Array:
        shape, dtype = self.headers[name]
        where = f"{self._path}: the array {name}".rstrip()
        if dtype.hasobject:
            raise qb.InputError(
                f"{where} holds Python objects, which are pickled, and pickles are never loaded"
            )
        require_size(self._bytes([name]), self._limit, f"{where} of shape {shape} needs")
        self._read.add(name)
        self._require_room(self._read)
        with reading(self._path, "a file of NumPy"), self._open(name) as stream:
            return np.asarray(np.lib.format.read_array(stream, allow_pickle=False))

    def read_all(self) -> dict[str, qb.Array]:
        """Every array by its name. If together they are too large, none is read."""
        if len(self.headers) > 1:
            self._require_room(self.headers)
        return {name: self[name] for name in self.headers}

    def _require_room(self, names: Iterable[str]) -> None:
        require_size(self._bytes(names), self._limit, f"{self._path}: its arrays together need")

    def _bytes(self, names: Iterable[str]) -> int:
        headers = (self.headers[name] for name in names)
        return sum(math.prod(shape) * dtype.itemsize for shape, dtype in headers)

    def _open(self, name: str) -> IO[bytes]:
        return self._archive.open(f"{name}.npy") if self._archive else BytesIO(self._raw)

    def _header(self, name: str) -> tuple[tuple[int, ...], np.dtype[Any]]:
        formats = np.lib.format
        with self._open(name) as stream:
            first = formats.read_magic(stream) == (1, 0)
            read = formats.read_array_header_1_0 if first else formats.read_array_header_2_0
            shape, _, dtype = read(stream)
        return shape, dtype


def _holds_arrays(names: Sequence[str]) -> bool:
    return any(name.endswith(".npy") for name in names)


def _packed_stream(raw: bytes, path: Path) -> IO[bytes] | None:
    for starts, opener in _STREAMS.items():
        if raw.startswith(starts):
            stream: IO[bytes] = opener(BytesIO(raw))
            return stream
    if not raw.startswith(ZIP):
        return None
    archive = zipfile.ZipFile(BytesIO(raw))
    hidden = ("__MACOSX/", ".DS_Store")
    names = [n for n in archive.namelist() if not n.endswith("/") and not n.startswith(hidden)]
    if _holds_arrays(names) or {"[Content_Types].xml", "mimetype"} & set(names):
        return None
    if len(names) != 1:
        listed = ", ".join(names[:10])
        raise qb.InputError(f"{path} is a zip archive of {len(names)} files; unpack one: {listed}")
    require_size(archive.getinfo(names[0]).file_size, MAX_UNPACKED_BYTES, f"{path} unpacks to")
    return archive.open(names[0])


def library_of(value: object) -> set[str]:
    """The packages that define the class of `value` and its bases. None of them is imported."""
    return {kind.__module__.partition(".")[0] for kind in type(value).__mro__}
