"""`warm_start=`: opening a search with the winner of an earlier run, perhaps on other qubits."""

import logging
from collections.abc import Iterable, Iterator
from pathlib import Path

from qas_bench.errors import InputError
from qas_bench.loop.result import Result, read_result
from qas_bench.loop.setup import Setup
from qas_bench.loop.stored import relocated
from qas_bench.plugins.base import former_defaults_of
from qas_bench.plugins.space import Space, SpaceContext, make_space, with_pruned_slots
from qas_bench.plugins.strategy import Proposal
from qas_bench.plugins.task import Task
from qas_bench.storage.result import Summary

logger = logging.getLogger(__name__)


def load_warm_start(setup: Setup) -> Proposal:
    """The earlier run's winner with its angles, carried over to the space of `setup`.

    Raises:
        InputError: If that run is unfinished, searched another space or saw this one's test rows,
            or if the space cannot carry a genotype to another number of qubits.
    """
    folder = setup.config.warm_start
    assert folder
    earlier = read_result(folder)
    source = _source_space(earlier, setup)
    require_unseen_test_rows(earlier, [setup.task])
    angles = with_pruned_slots(earlier.model.angles, earlier.best.pruned)
    genotype, angles = setup.space.transfer(source, earlier.best.genotype, angles)
    return Proposal(genotype, angles=angles if len(angles) == setup.problem.parts else angles[0])


def require_unseen_test_rows(earlier: Result, tasks: Iterable[Task]) -> None:
    """Raise if the winner of `earlier` may have been trained or chosen on a task's test rows."""
    lineage = [(run, Summary.from_json(run.summary)) for run in _lineage(earlier)]
    for task in tasks:
        for run, summary in lineage:
            if _splits_differently(task, run, summary):
                through = "" if run is earlier else f" goes back to {run.folder}, which"
                raise InputError(
                    f"warm_start={earlier.folder}{through} split the same data differently, so it "
                    "has been trained on some of this run's test rows. Split them as it did "
                    f"(it had seed={summary.seed})"
                )


def split_of(task: Task) -> str | None:
    """The task's `test_split`, unless it uses that name for something else, such as a share."""
    split: object = task.test_split
    return split if isinstance(split, str) else None


def _source_space(earlier: Result, setup: Setup) -> Space:
    """The space that `earlier` searched, made without loading that run's data."""
    space, name = setup.space, setup.config.space["name"]
    options = dict(earlier.config["space"])
    if (searched := options.pop("name")) != name:
        raise InputError(f"warm_start={earlier.folder} searched space={searched}, not space={name}")
    if space.name != name:  # Its `for_task` chose another space, which has other options.
        options = dict(space.options)
    qubits, context = earlier.circuit.qubits, SpaceContext(features=earlier.circuit.features)
    options = {**former_defaults_of(space), **options}
    return make_space(type(space), qubits, min(space.reads, qubits), context, options)


def _lineage(run: Result) -> Iterator[Result]:
    """`run`, the run that it was started from, and so on. All of them shaped its winner."""
    visited = set()
    while run.folder and run.folder not in visited:
        visited.add(folder := run.folder)
        yield run
        if not (source := relocated(run.config, folder).get("warm_start")):
            return
        try:
            run = read_result(Path(source))
        except InputError as error:
            logger.warning("cannot check which rows the warm start of %s saw: %s", folder, error)
            return


def _splits_differently(task: Task, run: Result, summary: Summary) -> bool:
    """Whether `task` has the data of `run`, but other test rows."""
    split = split_of(task)
    if not task.data_hash or task.data_hash != summary.data_hash or split == "":
        return False
    if split is None:
        tested = task.test_metric or any(name.startswith("test_") for name in summary.best.reported)
        return bool(tested) and task.seed != summary.seed
    if summary.test_split is None:  # An older version did not store it.
        return split != split_of(run.task)
    return split != summary.test_split
