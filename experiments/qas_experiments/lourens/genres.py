"""Binary trees on pairs of music genres. All accuracies are in percent."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations
from statistics import fmean
from typing import Any, NamedTuple

import numpy as np

import qas_bench as qb
from qas_experiments.experiment import Experiment
from qas_experiments.lourens.heat_maps import genre_map, tree_map
from qas_tasks.classification.gtzan import Gtzan


class Tree(NamedTuple):
    """An architecture, in the paper's notation."""

    stride: int
    filter: str
    pool_stride: int


class Accuracy(NamedTuple):
    """Of one trained tree. `score` is on the training tracks, unless some are held out."""

    score: float
    test: float


REFERENCE = Tree(1, "even", 0)
PAPERS_BEST = Tree(6, "left", 2)


def every_tree(experiment: Experiment) -> None:
    """Table II."""
    task = _task(experiment)
    runs = defaultdict(list)
    for seed in range(experiment.settings["trainings"]):
        for tree, accuracy in _trained(experiment, task, seed, budget=168):
            runs[tree].append(accuracy)
    tests = {tree: [run.test for run in own] for tree, own in runs.items()}
    means = {tree: Accuracy(*np.mean(own, axis=0)) for tree, own in sorted(runs.items())}
    experiment.record("mean of the space", *np.mean(list(tests.values()), axis=0))
    for label, tree in {
        "worst tree": min(means, key=lambda tree: means[tree].test),
        **{f"best tree, {how}": tree for how, tree in _chosen(means).items()},
        "the paper's best tree (6, left, 2)": PAPERS_BEST,
        "reference tree (1, even, 0)": REFERENCE,
    }.items():
        experiment.record(label, *tests[tree])
    if baseline := task.baseline():
        experiment.record("logistic regression", 100 * baseline.metrics["test_accuracy"])
    experiment.table("trees", [tree._asdict() | mean._asdict() for tree, mean in means.items()])
    experiment.plot("trees", tree_map({tree: mean.test for tree, mean in means.items()}))


def every_ansatz(experiment: Experiment) -> None:
    """Table I. Trees are chosen after one training each, and then trained afresh."""
    settings, task, rows = experiment.settings, _task(experiment), []
    for ansatz, alteration in settings["alterations"].items():
        searched = dict(_trained(experiment, task, 0, settings["searched"], ansatz=ansatz))
        trees = {"reference": REFERENCE, **_chosen(searched), "the paper's tree": Tree(*alteration)}
        for how, tree in trees.items():
            tests = _retrained(experiment, task, tree, ansatz=ansatz)
            experiment.record(f"{ansatz}, {how}", *tests)
            rows.append({"ansatz": ansatz, "tree": how, **tree._asdict(), "test": fmean(tests)})
        experiment.table("trees", rows)


def every_pair(experiment: Experiment) -> None:
    """Figures 3 and 4."""
    genres = experiment.settings["genres"]
    tasks = {pair: _task(experiment, classes=pair) for pair in combinations(genres, 2)}
    maps = {}
    for name in ("right", "even"):
        maps[name] = {
            pair: fmean(_retrained(experiment, task, Tree(1, name, 0)))
            for pair, task in tasks.items()
        }
        experiment.record(f"accuracy of a pair, {name}", *maps[name].values())
        experiment.record(f"pairs above 75%, {name}", sum(a > 75 for a in maps[name].values()))
    experiment.table(
        "pairs", [{"genres": " ".join(p)} | {name: maps[name][p] for name in maps} for p in tasks]
    )
    experiment.plot("pairs", genre_map(genres, maps))


def _task(experiment: Experiment, **changes: Any) -> Gtzan:
    return Gtzan(0, **experiment.settings["task"], **changes)


def _trained(
    experiment: Experiment, task: Gtzan, seed: int, budget: int, **space: Any
) -> Iterator[tuple[Tree, Accuracy]]:
    """Up to `budget` trees, each trained once."""
    result = experiment.search(
        strategy="grid",
        space={"name": "binary_tree", **experiment.settings["space"], **space},
        task=task,
        train=experiment.settings["train"],
        budget=budget,
        seed=seed,
    )
    for trial in result.trials:
        model = qb.exact_model(result.space.build(trial.genotype), trial.angles)
        accuracy = Accuracy(100 * trial.fitness, 100 * task.report(model)["test_accuracy"])
        yield Tree(*(trial.genotype[name] for name in Tree._fields)), accuracy


def _retrained(experiment: Experiment, task: Gtzan, tree: Tree, **space: Any) -> list[float]:
    """The test accuracies of one tree, from seeds that had no part in choosing it."""
    return [
        accuracy.test
        for seed in range(1, 1 + experiment.settings["trainings"])
        for _, accuracy in _trained(experiment, task, seed, 1, **tree._asdict(), **space)
    ]


def _chosen(accuracies: dict[Tree, Accuracy]) -> dict[str, Tree]:
    """The best tree as the paper chooses it, and as it is chosen without the test tracks."""
    return {
        "chosen on test": max(accuracies, key=lambda tree: accuracies[tree].test),
        "chosen on training": max(accuracies, key=lambda tree: accuracies[tree].score),
    }
