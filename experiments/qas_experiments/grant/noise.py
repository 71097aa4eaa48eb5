"""Sections 2.7 and 2.8: the Iris tree under depolarising noise, and on a device."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import takewhile

import numpy as np

import qas_bench as qb
from qas_experiments.experiment import Experiment
from qas_experiments.grant.networks import train
from qas_tasks.classification.iris import Iris

MIN_ACCURACY = 95
"""The accuracy, in percent, by which the paper judges how much noise is tolerated."""


def run(experiment: Experiment) -> None:
    """Train a tree from each seed, then test it again and again at each strength of noise."""
    settings = experiment.settings
    task = Iris(0, **settings["task"])
    strengths = np.linspace(0, settings["strongest"], settings["points"])
    curves = []
    for seed in range(settings["seeds"]):
        trained = train(experiment, settings["network"], task, seed)
        circuit = _frozen(trained)
        experiment.record("exact accuracy (%)", 100 * trained.metrics["test_accuracy"])
        experiment.record("exact squared error", trained.metrics["test_squared_error"])
        probabilities = trained.model.measure(task.folds[0].test.inputs, qb.Probabilities())
        experiment.record("smallest distance of P(1) from 1/2", np.abs(probabilities - 0.5).min())

        device = {"backend": settings["backend"], "device": {"shots": settings["shots"]}}
        measured = experiment.evaluate(circuit, task=task, seed=seed, **device).metrics
        experiment.record("accuracy on the device (%)", 100 * measured["test_accuracy"])
        experiment.record("squared error on the device", measured["test_squared_error"])

        curves.append(_accuracies(experiment, circuit, strengths, seed))
        means = curves[-1].mean(axis=1)
        tolerated = len(list(takewhile(lambda mean: mean > MIN_ACCURACY, means)))
        experiment.record("accuracy at λ = 0 (%)", means[0])
        experiment.record("accuracy at the strongest λ (%)", means[-1])
        if tolerated:
            experiment.record(
                f"last λ with accuracy above {MIN_ACCURACY}%", strengths[tolerated - 1]
            )
    _save(experiment, strengths, np.array(curves))


def _frozen(result: qb.Result) -> qb.Circuit:
    """The winner with its trained angles fixed, so that evaluating it trains nothing."""
    angles = result.model.angles[0]
    gates = [gate._replace(angles=tuple(gate.values(angles))) for gate in result.circuit.gates]
    return replace(result.circuit, gates=tuple(gates))


class _Retested(Iris):
    """Iris with its test taken `repeats` times, each time on new shots."""

    class Options(Iris.Options):
        repeats: int = 1

    options: Options

    def report(self, model: qb.Model) -> Mapping[str, float]:
        report, repeats = super().report, range(self.options.repeats)
        return {f"repeat {i}": 100 * report(model)["test_accuracy"] for i in repeats}


def _accuracies(
    experiment: Experiment, circuit: qb.Circuit, strengths: qb.Array, seed: int
) -> qb.Array:
    """Test accuracies in percent, with a row for each strength and a column for each repeat."""
    settings, rows = experiment.settings, []
    task = _Retested(0, **settings["task"], repeats=settings["repeats"])
    for number, strength in enumerate(strengths, seed * len(strengths)):
        noise = {"depolarising": strength, "shots": settings["shots"]}
        metrics = experiment.evaluate(circuit, task=task, noise=noise, seed=number).metrics
        rows.append([metrics[f"repeat {i}"] for i in range(settings["repeats"])])
    return np.array(rows)


def _save(experiment: Experiment, strengths: qb.Array, curves: qb.Array) -> None:
    from matplotlib.figure import Figure

    means, spreads = curves.mean(axis=(0, 2)), curves.std(axis=(0, 2))
    rows = zip(strengths, means, spreads, strict=True)
    experiment.table("noise_curve", ({"lambda": x, "mean": y, "spread": s} for x, y, s in rows))
    figure = Figure(figsize=(6, 3.6), layout="constrained")
    axes = figure.subplots()
    axes.errorbar(strengths, means, spreads, fmt="o-", markersize=3, capsize=2, label="mean and sd")
    axes.axhline(MIN_ACCURACY, color="grey", linestyle=":", label=f"{MIN_ACCURACY}%")
    axes.set(
        xlabel="depolarising strength λ after each gate",
        ylabel="test accuracy (%)",
        title=f"Setosa against versicolor at {experiment.settings['shots']} shots",
    )
    axes.legend(frameon=False, loc="center left")
    experiment.plot("noise_curve", figure)
