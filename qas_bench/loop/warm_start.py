"""Opening a search with the winner of an earlier run, which may have had other qubits."""

import logging
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from qas_bench.errors import InputError
from qas_bench.loop.identity import relocated
from qas_bench.loop.result import Result, read_result
from qas_bench.loop.setup import Setup
from qas_bench.plugins.strategy import Proposal

logger = logging.getLogger(__name__)


def load_warm_start(setup: Setup) -> Proposal:
    """The winner of the run in `folder` with its angles, carried over to the space of `setup`.

    Raises:
        InputError: If that run is unfinished, searched another space or saw this one's test rows,
            or if the space cannot carry a genotype to another number of qubits.
    """
    folder = setup.config.warm_start
    assert folder
    earlier, space, problem = read_result(folder), setup.space, setup.problem
    options = dict(earlier.config["space"])
    if (name := options.pop("name")) != space.name:
        raise InputError(f"warm_start={folder} searched space={name}, not space={space.name}")
    for source_run in _lineage(folder, earlier):
        _require_same_split(source_run, folder, setup)
    qubits = earlier.circuit.qubits
    source = type(space)(qubits, min(space.reads, qubits), **{**space.former_defaults, **options})
    source.features = earlier.circuit.features
    best = earlier.best
    zeros = np.array(best.pruned, dtype=int) - np.arange(len(best.pruned))
    angles = np.insert(earlier.model.angles, zeros, 0.0, axis=1)
    genotype, angles = space.transfer(source, best.genotype, angles)
    return Proposal(genotype, angles=angles if len(angles) == problem.parts else angles[0])


def _lineage(folder: Path, run: Result) -> Iterator[Result]:
    """The `run` in `folder`, the one that it was started from, and so on. All shaped its winner."""
    visited = set()
    while folder not in visited:
        visited.add(folder)
        yield run
        if not (source := relocated(run.config, folder).get("warm_start")):
            return
        try:
            run = read_result(Path(source))
        except InputError as error:
            logger.warning("cannot check which rows the warm start of %s saw: %s", folder, error)
            return
        folder = Path(source)


def _require_same_split(earlier: Result, given: Path, setup: Setup) -> None:
    """Raise if the earlier winner may have been trained or chosen on this run's test rows."""
    task, summary = setup.task, earlier.summary
    if not task.data_hash or task.data_hash != summary["data_hash"] or task.test_split == "":
        return
    if task.test_split is None:
        tested = task.test_metric or any(n.startswith("test_") for n in summary["best"]["reported"])
        same = not tested or task.seed == summary["seed"]
    elif "test_split" in summary:
        same = task.test_split == summary["test_split"]
    else:
        same = task.test_split == earlier.task.test_split
    if not same:
        through = "" if earlier.folder == given else f" goes back to {earlier.folder}, which"
        raise InputError(
            f"warm_start={given}{through} split the same data differently, so it has been trained "
            f"on some of this run's test rows. Split them as it did (it had seed={summary['seed']})"
        )
