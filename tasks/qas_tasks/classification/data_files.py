"""Finding the built-in data sets' files: in scikit-learn, on the disk, or by a checked download."""

import os
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import numpy as np

import qas_bench as qb
from qas_tasks.cache import cache_folder

_TIMEOUT_SECONDS = 15


@dataclass(frozen=True)
class PublicFile:
    """The file `folder/name` of the data folder, which is published at `url/name`.

    Attributes:
        crlf_urls: Further places, tried in turn, that hold this text file with Windows line ends.
            Those are put right before the checksum is taken.
    """

    folder: str
    name: str
    url: str
    sha256: str
    crlf_urls: tuple[str, ...] = ()

    def find(self) -> Path:
        """The path of the file, packed or unpacked. It is downloaded if it is missing.

        Only downloads are checked: a user's copy may be packed differently, and a run records
        the hash of the data that it used.
        """
        roots = [cache_folder()]
        if data_folder := os.environ.get("QAS_BENCH_DATA"):
            roots.insert(0, Path(data_folder).expanduser())
        for root in roots:
            for name in (self.name, self.name.removesuffix(".gz")):
                if (root / self.folder / name).is_file():
                    return root / self.folder / name
        urls, causes = self._urls(), []
        if os.environ.get("QAS_BENCH_OFFLINE", "0") not in ("", "0"):
            causes.append("QAS_BENCH_OFFLINE forbids a download")
        else:
            for url in urls:
                try:
                    return self._download(url, cache_folder() / self.folder)
                except OSError as error:
                    causes.append(f"the download failed ({_reason(error)})")
                except ValueError:
                    causes.append("the download had the wrong checksum and was discarded")
        cause = "; from the next source, ".join(causes)
        places = " or ".join(str(root / self.folder / self.name) for root in roots)
        raise qb.InputError(
            f"{self.name} is missing, and {cause}. Save {urls[0]}/{self.name} as {places}"
        )

    def _urls(self) -> list[str]:
        """The folders to download from, in order. The user's mirror replaces all others."""
        if mirror := os.environ.get("QAS_BENCH_MIRROR"):
            return [f"{mirror.rstrip('/')}/{self.folder}"]
        return [self.url, *self.crlf_urls]

    def _download(self, url: str, folder: Path) -> Path:
        """Download the file. Pooch names it only once it is checked, so processes may race."""
        import pooch

        def downloader(source: str, file: str, *rest: Any) -> None:
            pooch.HTTPDownloader(timeout=_TIMEOUT_SECONDS)(source, file, *rest)
            if url in self.crlf_urls:
                Path(file).write_bytes(Path(file).read_bytes().replace(b"\r\n", b"\n"))

        source, checksum = f"{url}/{self.name}", f"sha256:{self.sha256}"
        return Path(pooch.retrieve(source, checksum, self.name, folder, downloader=downloader))


def _reason(error: OSError) -> str:
    status = getattr(getattr(error, "response", None), "status_code", None)
    return f"HTTP status {status}" if status else error.strerror or type(error).__name__


def load_bundled(name: str, file: str, header_lines: int) -> tuple[qb.Array, qb.Array]:
    """The values and labels of scikit-learn's `load_NAME`.

    They are read from its `file` if that is there, which saves the second that its import takes.
    """
    spec = find_spec("sklearn")
    path = Path((spec and spec.origin) or "").parent / "datasets" / "data" / file
    if path.is_file():
        table = np.loadtxt(path, delimiter=",", skiprows=header_lines)
        return table[:, :-1], table[:, -1].astype(int)
    from sklearn import datasets

    values, labels = getattr(datasets, f"load_{name}")(return_X_y=True)
    return values, labels
