"""MNIST and Fashion-MNIST: 70,000 images of 28 x 28 pixels each."""

import gzip
import zlib
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
from pydantic import Field

import qas_bench as qb
from qas_tasks.classification.data_files import PublicFile
from qas_tasks.classification.options import Scaling
from qas_tasks.classification.samples import DigitClasses, Samples, numeric_rows
from qas_tasks.classification.task import Classifier
from qas_tasks.readers.files import read_bytes

_SIDE = 28
_CROP = 24
_NAMES = (
    "train-images-idx3-ubyte.gz",
    "train-labels-idx1-ubyte.gz",
    "t10k-images-idx3-ubyte.gz",
    "t10k-labels-idx1-ubyte.gz",
)


def _files(folder: str, url: str, *checksums: str) -> list[PublicFile]:
    return [PublicFile(folder, n, url, sha) for n, sha in zip(_NAMES, checksums, strict=True)]


class Mnist(Classifier):
    """Handwritten digits; by default 3 against 6, on 8 principal components."""

    files: ClassVar = _files(
        "mnist",
        "https://ossci-datasets.s3.amazonaws.com/mnist",
        "440fcabf73cc546fa21475e81ea370265605f56be210a4024d2ca8f203523609",
        "3552534a0a558bbed6aed32b30c495cca23d567ec52cac8be1a0730e8010255c",
        "8d422c7b0a1c1c79245a5bcf07fe86e33eeafee792b84584aec276f5a2dbc4e6",
        "f7ae60f92e00ec6debd23a6088c31dbd2371eca3ffa0defaefb259924204aec6",
    )
    class_names: ClassVar[tuple[str, ...]] = tuple("0123456789")

    class Options(Classifier.Options):
        classes: DigitClasses = (3, 6)  # type: ignore[assignment]
        """Digits such as `[3,6]`, `even_odd`, `above_4` or `all`; inner lists join digits."""
        scaling: Scaling = "none"
        """How pixels are scaled before the selection."""
        image: int | None = Field(None, ge=2, le=_CROP)
        """Average the central 24 x 24 pixels down to an image with this many on a side."""

    options: Options

    def load(self) -> Samples:
        paths = [file.find() for file in self.files]
        parts = [self._labelled(*paths[:2]), self._labelled(*paths[2:])]
        images, labels = (np.concatenate(arrays) for arrays in zip(*parts, strict=True))
        pixels = self._downsampled(images)
        columns = [f"pixel {i}" for i in range(pixels.shape[1])]
        test = np.arange(len(labels)) >= len(parts[0][1])
        return Samples(pixels, labels, self.class_names, columns, test=test)

    def _labelled(self, images_path: Path, labels_path: Path) -> tuple[qb.Array, qb.Array]:
        images, labels = _read_idx(images_path, (_SIDE, _SIDE)), _read_idx(labels_path, ())
        if len(images) != len(labels) or labels.max() >= len(self.class_names):
            raise qb.InputError(f"{labels_path} does not hold the labels of {images_path}")
        return images, labels

    def _as_values(self, rows: Any) -> qb.Array:
        return self._downsampled(numeric_rows(rows, _SIDE**2))

    def _downsampled(self, images: qb.Array) -> qb.Array:
        """A row of pixels for each image, at the size that the options ask for."""
        side, margin = self.options.image, (_SIDE - _CROP) // 2
        if side is None:
            return images.reshape(len(images), -1)
        centre = images.reshape(-1, _SIDE, _SIDE)[:, margin:-margin, margin:-margin]
        # How many `side`ths of each old pixel fall into each new one. Whole numbers sum exactly.
        overlap = np.eye(_CROP).repeat(side, axis=0).reshape(side, _CROP, _CROP).sum(axis=1)
        chunks = np.array_split(centre, 1 + len(centre) // 4096)
        sums = np.concatenate([overlap @ chunk @ overlap.T for chunk in chunks])
        return np.asarray(sums.reshape(len(images), -1) / _CROP**2)


class FashionMnist(Mnist):
    """Zalando's pictures of clothes; by default dress against shirt."""

    files: ClassVar = _files(
        "fashion-mnist",
        "http://fashion-mnist.s3-website.eu-central-1.amazonaws.com",
        "3aede38d61863908ad78613f6a32ed271626dd12800ba2636569512369268a84",
        "a04f17134ac03560a47e3764e11b92fc97de4d1bfaf8ba1a3aa29af54cc90845",
        "346e55b948d973a97e58d2351dde16a484bd415d4595297633bb08f03db6a073",
        "67da17c76eaffca5446c3361aaab5c3cd6d1c2608764d35dfb1850b086bf8dd5",
    )
    class_names = (
        *("t-shirt", "trouser", "pullover", "dress", "coat"),
        *("sandal", "shirt", "sneaker", "bag", "boot"),
    )

    class Options(Mnist.Options):
        classes: DigitClasses = ("dress", "shirt")
        """Of t-shirt, trouser, pullover, dress, coat, sandal, shirt, sneaker, bag and boot (or
        0 to 9), or as for `mnist`."""

    options: Options


def _read_idx(path: Path, shape: tuple[int, ...]) -> qb.Array:
    """The items of an IDX file of bytes, each of which must have this `shape`."""
    raw = read_bytes(path)
    try:
        raw = gzip.decompress(raw) if raw.startswith(b"\x1f\x8b") else raw
        header = np.frombuffer(raw, ">u4", 2 + len(shape))
        if header[0] != 0x801 + len(shape) or tuple(header[2:]) != shape or not header[1]:
            raise ValueError("its header is not the one expected")
        return np.frombuffer(raw, np.uint8, offset=header.nbytes).reshape(header[1:])
    except (OSError, EOFError, ValueError, zlib.error) as error:
        raise qb.InputError(f"{path} is damaged ({error}); delete or replace it") from None
