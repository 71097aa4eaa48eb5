"""A table's file: plain NumPy arrays, a description in JSON, and a checksum over both.

docs/reference/tables.md lists the arrays.
"""

import hashlib
import io
import json
import zlib
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any
from zipfile import BadZipFile

import numpy as np
from pydantic import BaseModel, ValidationError

from qas_bench.config.overrides import differing, flattened
from qas_bench.errors import InputError, describe
from qas_bench.storage.files import first_problem, is_absolute_path, regular, write_atomically
from qas_bench.types import Array, Json

TABLE_FORMAT = 1
SIZES = ("parameters", "gates", "cx_count", "depth")
STANDARD_QUERIES = 60
"""A table's standard budget pays for this many full trainings."""

_AXES = {
    "score": ("circuit", "start", "steps"),
    "loss": ("circuit", "start", "steps"),
    "cost": ("circuit", "start", "steps"),
    "steps": ("steps",),
    "genotype": ("genotype",),
    "row": ("genotype",),
    **dict.fromkeys(("key", "scoring_cost", *SIZES), ("circuit",)),
}


class Recipe(BaseModel):
    """The settings, data and plugins that a table was made with.

    Attributes:
        settings: Those of the search that would train as the table did, with all defaults filled.
        starts: How often each circuit is trained.
        steps: The step counts at which it is scored. The last is `train.steps`.
        devices: The calibrations under which it is scored too.
        data_hash: That of the task's data.
        plugins: The hash of each plugin that came from a file, by its role.
        test_metric: The figure in `test_score`, if the task has test rows.
    """

    format: int = TABLE_FORMAT
    settings: dict[str, Any]
    starts: int
    steps: list[int]
    devices: list[str]
    data_hash: str
    plugins: dict[str, str]
    test_metric: str | None

    def require_same(self, other: "Recipe", path: Path) -> None:
        """Raise unless `other` would give the numbers that this recipe gave to `path`."""
        stored, now = self._leaves(), other._leaves()
        for key in differing([stored, now]):
            if key == "data_hash":
                raise InputError(f"the task's data has changed since the table {path} was made")
            if key.startswith("plugins."):
                role = key.removeprefix("plugins.")
                raise InputError(f"the {role}'s file has changed since the table {path} was made")
            raise InputError(
                f"the table {path} was made with {key}={stored.get(key)!r:.80}, "
                f"not {now.get(key)!r:.80}"
            )

    def _leaves(self) -> dict[str, Json]:
        leaves = flattened(self.settings | self.model_dump(exclude={"settings"}))
        # The hash says what the data is, wherever its file lies.
        moved = [key for key in leaves if self.data_hash and is_absolute_path(leaves[key])]
        return {key: value for key, value in leaves.items() if key not in moved and value != {}}


@dataclass(frozen=True, eq=False)
class ScoreTable:
    """A table that has been read and checked."""

    path: Path
    recipe: Recipe
    checksum: str
    arrays: Mapping[str, Array]

    @cached_property
    def value(self) -> Array:
        """Each circuit's final score, averaged over the starts. NaN if a training failed."""
        return np.asarray(self.arrays["score"][:, :, -1].mean(axis=1, dtype=float))

    @cached_property
    def optimum(self) -> float:
        """The highest value, from which regret is measured."""
        return float(np.nanmax(self.value))

    @cached_property
    def budget(self) -> int:
        """The standard budget, in circuit evaluations."""
        return max(1, round(STANDARD_QUERIES * np.median(self.arrays["cost"][:, :, -1])))

    def genotype(self, row: int) -> Json:
        """The first genotype of the circuit in `row`, which is the one that was trained."""
        return json.loads(self.arrays["genotype"][np.argmax(self.arrays["row"] == row)])


def genotype_text(genotype: Json) -> bytes:
    """A genotype as the array `genotype` holds it."""
    return json.dumps(genotype, separators=(",", ":")).encode()


def checksum(arrays: Mapping[str, Array]) -> str:
    """The SHA-256 of the name, type, shape and bytes of each array, in the order of the names."""
    digest = hashlib.sha256()
    for name, array in sorted(arrays.items()):
        digest.update(f"{name} {array.dtype.str} {list(array.shape)}".encode())
        digest.update(array.tobytes())
    return digest.hexdigest()


def write_arrays(path: Path, arrays: Mapping[str, Array]) -> None:
    """Replace `path` with `arrays` and their checksum."""
    whole: dict[str, Any] = {**arrays, "checksum": np.array(checksum(arrays))}
    content = io.BytesIO()
    np.savez_compressed(content, **whole)
    write_atomically(path, content.getvalue())


def read_arrays(path: Path) -> dict[str, Array]:
    """Read the arrays in `path`, and check them against the checksum that is stored with them."""
    try:
        with regular(path).open("rb") as file, np.lib.npyio.NpzFile(file) as stored:
            arrays = {name: np.asarray(stored[name]) for name in stored.files}
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from None
    except (BadZipFile, EOFError, NotImplementedError, ValueError, zlib.error) as error:
        raise InputError(f"{path} is damaged, or no table: {describe(error)}") from None
    if "checksum" not in arrays:
        raise InputError(f"{path} is no table: it has no checksum")
    if str(arrays["checksum"]) != checksum({k: v for k, v in arrays.items() if k != "checksum"}):
        raise InputError(f"{path} is damaged: its arrays do not match its checksum")
    return arrays


def recipe_in(arrays: Mapping[str, Array], path: Path) -> Recipe:
    """The recipe among the `arrays` of `path`."""
    try:
        recipe = Recipe.model_validate_json(str(arrays.get("recipe", "{}")))
    except ValidationError as error:
        raise InputError(
            f"{path} is no table: its recipe fails at {first_problem(error)}"
        ) from None
    if recipe.format != TABLE_FORMAT:
        raise InputError(f"{path} has format {recipe.format}; this version reads {TABLE_FORMAT}")
    return recipe


def read_table(path: Path) -> ScoreTable:
    """The table in `path`, or an `InputError` that says what is wrong with it."""
    arrays = read_arrays(path)
    recipe = recipe_in(arrays, path)
    lengths = {"start": recipe.starts, "steps": len(recipe.steps)}
    tested = {"test_score": ("circuit", "start")} if recipe.test_metric else {}
    for name, axes in (_AXES | tested).items():
        if name not in arrays:
            raise InputError(f"{path} is damaged: it lacks the array {name!r}")
        shape = arrays[name].shape
        expected = tuple(map(lengths.setdefault, axes, shape))
        if len(shape) != len(axes) or shape != expected:
            raise InputError(f"{path} is damaged: the array {name!r} has the shape {shape}")
    table = ScoreTable(path, recipe, str(arrays.pop("checksum")), arrays)
    if np.isnan(table.value).all():
        raise InputError(f"no circuit of {path} has a score")
    return table
