"""Tables 2, 3 and 4: tree and MERA classifiers on Iris, MNIST and quantum states."""

import qas_bench as qb
from qas_experiments.experiment import Experiment
from qas_experiments.grant.networks import MonitoredTask, train
from qas_tasks.classification.iris import Iris
from qas_tasks.classification.mnist import Mnist
from qas_tasks.papers.circuit_depth import CircuitDepth


def iris(experiment: Experiment) -> None:
    """Several starts on one split, as in the paper, and then one start on each of many splits."""
    settings = experiment.settings
    for pair, classes in settings["pairs"].items():
        task = Iris(0, **settings["task"], classes=classes)
        for seed in range(settings["seeds"]):
            result = train(experiment, settings["network"], task, seed)
            experiment.record(pair, _percent(result))
        for seed in range(settings["splits"]):
            task = Iris(seed, **settings["task"], classes=classes)
            result = train(experiment, settings["network"], task, seed)
            experiment.record(f"{pair}, over splits", _percent(result))


def mnist(experiment: Experiment) -> None:
    """Every network on every task, and the learning curve of Figure 3."""
    settings = experiment.settings
    for column, classes in settings["tasks"].items():
        task = Mnist(0, **settings["task"], classes=classes)
        for network in settings["networks"]:
            results = [train(experiment, network, task, seed) for seed in range(settings["seeds"])]
            experiment.record(f"{column}: {network}", *map(_percent, results))
        if baseline := task.baseline():
            experiment.record(f"{column}: logistic", 100 * baseline.metrics["test_accuracy"])
        if column == settings["curve"]["task"]:
            monitored = MonitoredTask(task)
            train(experiment, settings["curve"]["network"], monitored, seed=0)
            _plot_curves(experiment, {f"{column}, {settings['curve']['network']}": monitored})


def quantum_states(experiment: Experiment) -> None:
    """The test accuracy at the best validation check, and the paper's: the best of any check."""
    settings, curves = experiment.settings, {}
    for column, classes in settings["tasks"].items():
        task = CircuitDepth(0, **settings["task"], classes=classes)
        for network in settings["networks"]:
            for seed in range(settings["seeds"]):
                monitored = MonitoredTask(task)
                result = train(experiment, network, monitored, seed)
                best_seen = max(accuracy for _, accuracy in monitored.checks)
                experiment.record(f"{column}: {network}, best test check", 100 * best_seen)
                experiment.record(f"{column}: {network}, chosen on validation", _percent(result))
                if seed == 0 and network == settings["networks"][-1]:
                    curves[f"{column}, {network}"] = monitored
        if baseline := task.baseline():
            experiment.record(f"{column}: logistic", 100 * baseline.metrics["test_accuracy"])
    _plot_curves(experiment, curves)


def _percent(result: qb.Result) -> float:
    return 100 * result.metrics["test_accuracy"]


def _plot_curves(experiment: Experiment, curves: dict[str, MonitoredTask]) -> None:
    from matplotlib.figure import Figure

    every = experiment.settings["train"]["check_every"]
    figure = Figure(figsize=(1 + 3.6 * len(curves), 3), layout="constrained")
    panels = figure.subplots(1, len(curves), sharey=True, squeeze=False)[0]
    for axes, (title, monitored) in zip(panels, curves.items(), strict=True):
        steps = [every * (check + 1) for check in range(len(monitored.checks))]
        percents = [(100 * score, 100 * accuracy) for score, accuracy in monitored.checks]
        axes.plot(steps, percents, label=["validation", "test"], linewidth=1)
        axes.set(title=title, xlabel="training step")
    panels[0].set_ylabel("accuracy (%)")
    panels[0].legend(frameon=False)
    experiment.plot("learning_curves", figure)
