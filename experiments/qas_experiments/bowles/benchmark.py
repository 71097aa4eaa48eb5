"""One fixed configuration on every data set, and its mean accuracy beside each published one."""

import csv
import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from statistics import fmean, stdev
from typing import Any

import qas_bench as qb
from qas_experiments.catalogue import merged
from qas_experiments.experiment import Experiment

FOLDER = "qml-benchmarks"
OURS, SEPARABLE = "accuracy", "accuracy, no entangling gates"


def run(experiment: Experiment) -> None:
    folder = _folder()
    rows: list[dict[str, Any]] = []
    with (folder / "published.csv").open(newline="") as file:
        published = list(csv.DictReader(file))[:: experiment.settings["every"]]
    search, tasks = experiment.settings["search"], []
    for entry in published:
        stem = folder / entry["family"] / entry["set"]
        files = {"name": "table", "path": f"{stem}_train.csv", "test_path": f"{stem}_test.csv"}
        result = experiment.search(**merged(search, {"task": files}))
        tasks.append(result.task)
        rows.append({"family": entry["family"], "set": entry["set"], **_figures(result)})
        for label, value in _figures(result).items():
            experiment.record(label, value)
        experiment.table("sets", rows)
    # The same search without entangling gates, on the tasks that are already loaded.
    separable = merged(search, {"space": {"entangler": "none"}})
    for row, task in zip(rows, tasks, strict=True):
        result = experiment.search(**separable | {"task": task})
        row[SEPARABLE] = result.metrics["test_accuracy"]
        experiment.record(SEPARABLE, row[SEPARABLE])
        experiment.table("sets", rows)
    models = [name for name in published[0] if name not in ("family", "set")]
    comparisons = [
        found for model in models if (found := _compare_with_model(model, published, rows))
    ]
    comparisons.sort(key=lambda row: row["lead"])
    experiment.table("models", comparisons)
    families = [_family_row(name, models, published, rows) for name in _families(published)]
    experiment.table("families", families)
    for family in families:
        label = f"{family['family']}, lead over the best published model"
        experiment.record(label, family[OURS] - family["best published"])
    for row in comparisons:
        experiment.record(f"lead over {row['model']}, on {row['sets']} sets", row["lead"])


def _folder() -> Path:
    folder = Path(os.environ.get("QAS_BENCH_DATA", ""), FOLDER)
    if not (folder / "published.csv").is_file():
        raise qb.InputError(
            f"set QAS_BENCH_DATA to a folder that holds {FOLDER}/published.csv, and for each of "
            f"its rows {FOLDER}/FAMILY/SET_train.csv and SET_test.csv"
        )
    return folder


def _figures(result: qb.Result) -> dict[str, float]:
    smallest, linear = result.summary["smallest"]["metrics"], result.baseline
    assert linear is not None
    return {
        OURS: result.metrics["test_accuracy"],
        "accuracy, smallest circuit": smallest["test_accuracy"],
        "accuracy, SVM on our features": linear.others[0].metrics["test_accuracy"],
        "accuracy, logistic regression": linear.metrics["test_accuracy"],
        "CX": result.metrics["cx_count"],
        "CX, smallest circuit": smallest["cx_count"],
    }


def _compare_with_model(
    model: str, published: Sequence[Mapping[str, str]], rows: Sequence[Mapping[str, Any]]
) -> dict[str, Any] | None:
    """Our mean and the model's on the sets that it was run on, if there are any."""
    both = zip(rows, published, strict=True)
    pairs = [(row[OURS], float(entry[model])) for row, entry in both if entry[model]]
    if not pairs:
        return None
    leads = [ours - theirs for ours, theirs in pairs]
    return {
        "model": model,
        "sets": len(pairs),
        "published": fmean(theirs for _, theirs in pairs),
        "ours": fmean(ours for ours, _ in pairs),
        "lead": fmean(leads),
        "standard error": stdev(leads) / len(leads) ** 0.5 if len(leads) > 1 else None,
    }


def _families(published: Sequence[Mapping[str, str]]) -> list[str]:
    return list(dict.fromkeys(entry["family"] for entry in published))


def _family_row(
    name: str,
    models: Sequence[str],
    published: Sequence[Mapping[str, str]],
    rows: Sequence[Mapping[str, Any]],
) -> dict[str, Any]:
    """Our means in one family, and the best of the models that were run on all of its sets."""
    entries = [entry for entry in published if entry["family"] == name]
    own = [row for row in rows if row["family"] == name]
    means = {
        model: fmean(float(entry[model]) for entry in entries)
        for model in models
        if all(entry[model] for entry in entries)
    }
    best = max(means, key=means.__getitem__)
    ours = {label: fmean(row[label] for row in own) for label in list(own[0])[2:]}
    rivals = {"SVC": means.get("SVC"), "best model": best, "best published": means[best]}
    return {"family": name, "sets": len(own), **ours, **rivals}
