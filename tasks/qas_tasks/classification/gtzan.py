"""Music genres, as in Lourens et al.: from the GTZAN feature table, or from audio."""

import math
from dataclasses import replace
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import numpy as np
from pydantic import model_validator

import qas_bench as qb
from qas_tasks.classification import audio
from qas_tasks.classification.data_files import PublicFile
from qas_tasks.classification.samples import Classes, Samples, class_groups
from qas_tasks.classification.task import Classifier
from qas_tasks.readers.tables import read_table
from qas_tasks.readers.tables.options import ReadingOptions
from qas_tasks.readers.tables.schema import interpret

TABLE = PublicFile(
    "gtzan",
    "features_30_sec.csv",
    "https://raw.githubusercontent.com/Sudals/DS_Music/"
    "779d19c9c507d3b477debdb7105cfa32c5f72edc/Data",
    "e5fe20f4e2f61d1aa3e07b17ffdea6b565970b3a1811746bd31f182a401fc3bc",
    crlf_urls=(
        "https://media.githubusercontent.com/media/Jyve00/MIR/"
        "b7bf2a77e49245f352b062a12ad1bad520580bb9/Data",
    ),
)


class Gtzan(Classifier):
    """Genres of 30-second tracks; by default country against rock, on the paper's split."""

    class Options(Classifier.Options):
        classes: Classes = ("country", "rock")
        """Of blues, classical, country, disco, hiphop, jazz, metal, pop, reggae and rock."""
        audio: Path | None = None
        """A folder with a subfolder of tracks per genre, to use instead of the feature table."""
        form: Literal["features", "mel"] = "features"
        """The table's 57 features, or an 8 x 32 Mel image as amplitudes, which needs `audio`."""

        @model_validator(mode="before")
        @classmethod
        def _image_defaults(cls, given: dict[str, Any]) -> dict[str, Any]:
            image = {"encoding": "amplitude", "scaling": "none"}
            return image | given if given.get("form") == "mel" else given

    options: Options

    def load(self) -> Samples:
        if self.options.audio:
            return self._tracks(self.options.audio.expanduser())
        if self.options.form == "mel":
            raise qb.InputError("task.form=mel is computed from sound; give task.audio=FOLDER")
        # A file's name gives its genre away, and its length says nothing about the music.
        reading = ReadingOptions(label="label", drop=("filename", "length"))
        samples = interpret(read_table(TABLE.find(), reading), reading)[0]
        return replace(samples, test=_paper_test_rows(len(samples.labels)))

    def _tracks(self, folder: Path) -> Samples:
        """The tracks of the chosen genres. The split is drawn on all, as for the table."""
        paths = sorted(
            path
            for path in folder.glob("*/*")
            if path.suffix.lower() in audio.SUFFIXES and not path.name.startswith(".")
        )
        if not paths:
            raise qb.InputError(f"{folder} holds no tracks; they belong in {folder}/GENRE/NAME.wav")
        genres, labels = np.unique([path.parent.name for path in paths], return_inverse=True)
        wanted = self.options.classes
        groups = [range(len(genres))] if wanted == "all" else class_groups(wanted, genres.tolist())
        rows = {}
        for row in np.flatnonzero(np.isin(labels, np.concatenate(groups))):
            try:
                rows[row] = audio.describe_track(paths[row], self.options.form == "mel")
            except audio.UnreadableAudio as error:
                self.notes.append(f"left out: {error}")
        if not rows:
            raise qb.InputError(f"none of the tracks in {folder} can be decoded")
        columns = audio.MEL_COLUMNS if self.options.form == "mel" else audio.FEATURE_COLUMNS
        test = _paper_test_rows(len(paths))[list(rows)]
        values = np.array(list(rows.values()))
        return Samples(values, labels[list(rows)], genres.tolist(), columns, test=test)

    def _as_values(self, rows: Any) -> qb.Array:
        """New rows may also be a list of audio files."""
        if isinstance(rows, list) and rows and all(isinstance(r, str | PathLike) for r in rows):
            mel = self.options.form == "mel"
            return np.array([audio.describe_track(Path(row), mel) for row in rows])
        return super()._as_values(rows)


def _paper_test_rows(total: int) -> qb.Array:
    """The 30% that scikit-learn's `train_test_split` holds out with seed 42."""
    test = np.zeros(total, dtype=bool)
    count = math.ceil(3 * total / 10)
    test[np.random.RandomState(42).permutation(total)[:count]] = True
    return test
