"""Table 2, and the progress of the searches as in Figures 5 and 8."""

from matplotlib.figure import Figure

from qas_experiments.eqas.generations import best_so_far, evolve, model, record_winner
from qas_experiments.experiment import Experiment


def run(experiment: Experiment) -> None:
    datasets = experiment.settings["datasets"]
    figure = Figure(figsize=(3 * len(datasets), 5), layout="constrained")
    columns = figure.subplots(2, len(datasets), sharex="col", squeeze=False).T
    for (label, changes), (top, bottom) in zip(datasets.items(), columns, strict=True):
        for seed in range(experiment.settings["seeds"]):
            result = evolve(experiment, changes, seed)
            record_winner(experiment, label, result)
            best = best_so_far(result)
            top.plot([100 * trial.fitness for trial in best], drawstyle="steps-post")
            bottom.plot([trial.metrics["gates"] for trial in best], drawstyle="steps-post")
            if seed == 0:
                name = label.lower().replace(" ", "_")
                experiment.write(f"{name}.qasm", model(result, best[-1]).to_qasm())
        top.set_title(label)
        bottom.set(xlabel="generation", ylim=0)
    columns[0][0].set_ylabel("validation accuracy (%)")
    columns[0][1].set_ylabel("gates")
    figure.suptitle("The fittest circuit so far, a line for each seed")
    experiment.plot("searches", figure)
