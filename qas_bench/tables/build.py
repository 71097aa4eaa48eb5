"""Building a table: listing the circuits, training them part by part, and joining the parts.

Until the table is whole, its parts lie in a folder beside it, from which a build goes on.
"""

import math
import shutil
from collections import deque
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np

from qas_bench.circuits.commutation import commutation_key
from qas_bench.errors import InputError, SearchError, Unsuitable, noting, shell_command
from qas_bench.loop.progress import progress_bar
from qas_bench.loop.setup import Setup
from qas_bench.runners import drive
from qas_bench.runners.base import WorkQueue
from qas_bench.storage.files import make_folder
from qas_bench.storage.folder import locked
from qas_bench.tables.format import (
    Recipe,
    genotype_text,
    read_arrays,
    read_table,
    recipe_in,
    write_arrays,
)
from qas_bench.tables.rows import RowTrainer
from qas_bench.types import Array

MAX_GENOTYPES = 2_000_000
ROWS_PER_PART = 100
_INDEX = "index.npz"


def _parts_folder(out: Path) -> Path:
    """The folder that holds the parts of the table `out` until it is whole."""
    return out.with_name(f"{out.name}.parts")


def stored_recipe(out: Path) -> Recipe | None:
    """The recipe of the table `out`, whether it is finished or not. None if it is not begun."""
    for path in (out, _parts_folder(out) / _INDEX):
        if path.exists():
            return recipe_in(read_arrays(path), path)
    return None


def build_table(setup: Setup, recipe: Recipe, out: Path, progress: bool) -> None:
    """Train the rows that the table `out` lacks, and write it."""
    if out.exists():
        read_table(out)
        return
    trainer, folder = RowTrainer(setup, recipe), _parts_folder(out)
    begun = (folder / _INDEX).exists()
    index = read_arrays(folder / _INDEX) if begun else _index(setup, recipe)
    index.pop("checksum", None)
    make_folder(folder)
    words = [f"out={out}"]
    if setup.registry.files:
        words.append(f"plugins={','.join(setup.registry.files)}")
    command = shell_command("tabulate", *words)
    with locked(folder), noting(f"The finished rows are kept. To continue: {command}"):
        if not begun:
            write_arrays(folder / _INDEX, index)
        rows, firsts = np.unique(index["row"], return_index=True)
        parts = _Parts(folder, index["genotype"][firsts[rows >= 0]])
        missing = [number for number in range(parts.count) if not parts.is_whole(number)]
        total = len(index["key"])
        done = total - sum(len(parts.genotypes(number)) for number in missing)
        with progress_bar(done, total, "circuits", progress) as advance:
            queue = _PartQueue(parts, missing, trainer, setup.registry.modules, advance)
            drive(queue, setup.config, setup.evaluator.engine.uses_gpu)
        write_arrays(out, index | parts.joined() | {"steps": np.array(recipe.steps)})
    shutil.rmtree(folder)


def _index(setup: Setup, recipe: Recipe) -> dict[str, Array]:
    """Every genotype with its row, and each row's key. A genotype without a circuit has row -1."""
    space = setup.space
    if space.size(MAX_GENOTYPES) is None:
        raise Unsuitable(
            f"the space {space.name!r} has more than {MAX_GENOTYPES:,} genotypes, too many for a "
            "table. Narrow it with its options"
        )
    texts, rows, failure = [], [], "it has no genotype"
    row_of_key: dict[int, int] = {}
    for genotype in space.enumerate():
        texts.append(genotype_text(genotype))
        try:
            circuit = setup.problem.build(genotype)
        except Unsuitable:
            raise
        except InputError as error:
            failure = str(error)
            rows.append(-1)
            continue
        if circuit.staged:
            raise Unsuitable(
                f"a table cannot hold {space.describe(genotype):.200}, which is trained in stages"
            )
        rows.append(row_of_key.setdefault(commutation_key(circuit), len(row_of_key)))
    if not row_of_key:
        raise InputError(f"the space {space.name!r} builds no circuit: {failure}")
    return {
        "recipe": np.array(recipe.model_dump_json()),
        "genotype": np.array(texts),
        "row": np.array(rows, dtype=np.int32),
        "key": np.array(list(row_of_key), dtype=np.uint64),
    }


class _Parts:
    """The files that each hold some rows of an unfinished table."""

    def __init__(self, folder: Path, genotypes: Array) -> None:
        self.count = math.ceil(len(genotypes) / ROWS_PER_PART)
        self._folder = folder
        self._genotypes = genotypes

    def path(self, number: int) -> Path:
        return self._folder / f"rows-{number * ROWS_PER_PART:07}.npz"

    def genotypes(self, number: int) -> list[bytes]:
        return list(self._genotypes[number * ROWS_PER_PART :][:ROWS_PER_PART].tolist())

    def is_whole(self, number: int) -> bool:
        try:
            return len(read_arrays(self.path(number))["score"]) == len(self.genotypes(number))
        except InputError:
            return False

    def joined(self) -> dict[str, Array]:
        parts = [read_arrays(self.path(number)) for number in range(self.count)]
        names = [name for name in parts[0] if name != "checksum"]
        return {name: np.concatenate([part[name] for part in parts]) for name in names}


class _PartQueue(WorkQueue):
    """Hands out the `missing` parts, and writes each as it comes back."""

    def __init__(
        self,
        parts: _Parts,
        missing: Iterable[int],
        trainer: RowTrainer,
        modules: Iterable[str],
        advance: Callable[[float, str], None],
    ) -> None:
        self.worker = trainer
        self.modules = frozenset(modules)
        self._parts = parts
        self._waiting = deque(missing)
        self._unwritten = set(self._waiting)
        self._advance = advance

    @property
    def done(self) -> bool:
        return not self._unwritten

    def take(self, wanted: int) -> list[tuple[int, list[bytes]]]:
        numbers = [self._waiting.popleft() for _ in range(min(wanted, len(self._waiting)))]
        return [(number, self._parts.genotypes(number)) for number in numbers]

    def give(self, number: int, result: dict[str, Array] | str) -> None:
        if isinstance(result, str):
            raise SearchError(f"the table cannot be finished: {result}")
        write_arrays(self._parts.path(number), result)
        self._unwritten.remove(number)
        self._advance(len(result["score"]), "")

    def lose(self, number: int, reason: str) -> None:
        self.give(number, reason)
