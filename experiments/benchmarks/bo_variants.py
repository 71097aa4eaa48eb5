"""What `bo`'s cheaper round and its transport kernel are worth.

    python experiments/benchmarks/bo_variants.py [PROBLEM ...]

Each variant runs on the same seeds. The figures are the mean best score, the p of Wilcoxon's
paired test against the default `bo`, and the CPU seconds of a round's proposal, without imports.
"""

import argparse
import time
from typing import Any

import numpy as np
from scipy.stats import wilcoxon

import qas_bench as qb
from qas_strategies.papers.bo import BayesianOptimisation

SEEDS = range(3000, 3010)
VARIANTS: dict[str, dict[str, Any]] = {
    "bo": {"name": "bo"},
    "thorough": {"name": "bo", **BayesianOptimisation.former_defaults},
    "gate count": {"name": "bo", "kernel": "gate_count"},
    "random": {"name": "random"},
}
GATES = {"space": {"name": "gates", "length": 16}, "budget": 64}
PROBLEMS: dict[str, dict[str, Any]] = {
    "heisenberg": GATES | {"task": {"name": "hamiltonian", "model": "heisenberg", "qubits": 4}},
    "qft": GATES | {"task": {"name": "unitary", "target": "qft", "qubits": 3}},
}


def measure(settings: dict[str, Any], strategy: dict[str, Any]) -> tuple[list[float], float]:
    """The best score at each seed, and the mean CPU seconds of a proposal."""
    scores, seconds = [], []

    class Timed(BayesianOptimisation):
        def propose(self, history: qb.History, n: int, rng: np.random.Generator) -> list[Any]:
            started = time.process_time()
            batch = super().propose(history, n, rng)
            seconds.append(time.process_time() - started)
            return batch

    if strategy["name"] == "bo":
        strategy = strategy | {"name": Timed}
    for seed in SEEDS:
        result = qb.search(**settings, strategy=strategy, seed=seed, runner="local", out=False)
        scores.append(result.best.fitness)
    return scores, float(np.mean(seconds or [0]))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("problems", nargs="*", default=list(PROBLEMS), help=", ".join(PROBLEMS))
    names = parser.parse_args().problems
    qb.search(**PROBLEMS["qft"] | {"budget": 9}, runner="local", out=False)  # The imports.
    print("| problem | variant | best score | p | seconds a round |")
    print("|---|---|---|---|---|")
    for name in names:
        default: list[float] = []
        for label, strategy in VARIANTS.items():
            scores, seconds = measure(PROBLEMS[name], strategy)
            default = default or scores
            p = "" if scores == default else f"{wilcoxon(scores, default).pvalue:.3f}"
            print(f"| {name} | {label} | {np.mean(scores):.3f} | {p} | {seconds:.2f} |", flush=True)


if __name__ == "__main__":
    main()
