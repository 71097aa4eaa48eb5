"""How long `bo` takes to propose a round of 8, after some number of 25-gate circuits.

    python experiments/benchmarks/bo_proposal.py [OBSERVED ...]

The history is filled with random circuits. The first proposal after that knows no distance yet,
and the following ones are what a running search pays. The last is made by a new instance from
the saved state, as after a resume. Times are CPU seconds, without the imports.
"""

import argparse
import statistics
import time
from typing import Any

import numpy as np

import qas_bench as qb
from qas_strategies.papers.bo import BayesianOptimisation

BATCH, GATES, ROUNDS = 8, 25, 6


def measure(observed: int) -> list[float]:
    """The seconds of each proposal from `observed` trials on."""
    times = []

    class Timed(BayesianOptimisation):
        def propose(self, history: qb.History, n: int, rng: np.random.Generator) -> list[Any]:
            if len(history) < observed:
                return [self.space.draw(rng) for _ in range(min(n, observed - len(history)))]
            started, propose = time.process_time(), super().propose
            if len(times) == ROUNDS - 1:
                resumed = BayesianOptimisation(self.problem)
                resumed.restore(self.state())
                propose = resumed.propose
            batch = propose(history, n, rng)
            times.append(time.process_time() - started)
            return batch

    qb.search(
        strategy=Timed,
        space={"name": "gates", "length": GATES},
        task={"name": "iris", "qubits": 4},
        train={"steps": 1},
        budget=observed + ROUNDS * BATCH,
        runner="local",
        out=False,
    )
    return times


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("observed", nargs="*", type=int, default=[50, 200, 2000])
    sizes = parser.parse_args().observed
    measure(BATCH)
    print("| circuits observed | proposal, median s | after a resume | with no saved distances |")
    print("|---|---|---|---|")
    for observed in sizes:
        first, *later, resumed = measure(observed)
        print(f"| {observed} | {statistics.median(later):.2f} | {resumed:.2f} | {first:.2f} |")


if __name__ == "__main__":
    main()
