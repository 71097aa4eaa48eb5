"""Finding a public data file: in `QAS_BENCH_DATA`, in the cache, or by a checked download."""

import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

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
        """Where the file is, after a download if need be. It may also have been unpacked.

        Only downloads are checked: a user's copy may be packed differently, and a run records
        the hash of the data that it used.
        """
        given = os.environ.get("QAS_BENCH_DATA")
        roots = [*([Path(given).expanduser()] if given else []), cache_folder()]
        for root in roots:
            for name in (self.name, self.name.removesuffix(".gz")):
                if (root / self.folder / name).is_file():
                    return root / self.folder / name
        mirror = os.environ.get("QAS_BENCH_MIRROR")
        url = f"{mirror.rstrip('/')}/{self.folder}" if mirror else self.url
        offline = os.environ.get("QAS_BENCH_OFFLINE", "0") not in ("", "0")
        causes = ["QAS_BENCH_OFFLINE forbids a download"] * offline
        for source in () if offline else (url,) if mirror else (url, *self.crlf_urls):
            try:
                return self._download(source, roots[-1] / self.folder)
            except OSError as error:
                causes.append(f"the download failed ({_reason(error)})")
            except ValueError:
                causes.append("the download had the wrong checksum and was discarded")
        cause = "; from the next source, ".join(causes)
        places = " or ".join(str(root / self.folder / self.name) for root in roots)
        raise qb.InputError(
            f"{self.name} is missing, and {cause}. Save {url}/{self.name} as {places}"
        )

    def _download(self, url: str, folder: Path) -> Path:
        """Pooch names a file only once it is complete and checked, so processes may race."""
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
